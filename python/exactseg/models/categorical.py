"""Labels, and numbers of any distribution as the labels of their quantile bins."""

from __future__ import annotations

import numpy as np

from exactseg._base.scalars import check_integer, check_real
from exactseg._base.types import Floats, Indices
from exactseg.models._binding import (
    Binding,
    CoreInput,
    Description,
    NewPoints,
    estimate_of,
    shift_of,
)
from exactseg.models._block_model import BlockModel, Unknown, optional
from exactseg.models._channel import Channel
from exactseg.models._quartiles import with_quartiles

MAX_LABELS = 1000


class Categorical(BlockModel):
    """Labels of any type, of which each block has its own shares.

    The shares have a symmetric Dirichlet prior. The labels are those that occur in y, at most
    1,000, and `blocks()` shows the share of each. If they are numbers, the signal is their expected
    value. Otherwise there is no signal.

    Args:
        concentration: It acts as that many earlier points of each label. A smaller one expects each
            block to use few labels, and a larger one expects even shares. By default it maximises
            the evidence, between 0.05 and 1.

    Raises:
        ValueError: The concentration is not positive, or is out of range.

    Examples:
        >>> weather = ["sun"] * 20 + ["rain", "fog"] * 10
        >>> exactseg.fit(weather, model="categorical").map.changepoints
        array([20])
    """

    _takes = frozenset({"labels"})
    concentration: float | None

    def __init__(self, concentration: float | None = None) -> None:
        self._set(concentration=optional("concentration", concentration, 1e-12, 1e15))

    def _check(self, channel: Channel) -> None:
        if (labels := len(np.unique(channel.y[channel.seen]))) > MAX_LABELS:
            raise ValueError(
                f"{channel.name} has {labels:,} different labels, and the limit is {MAX_LABELS:,}. "
                'Merge the rare ones. For measurements, use model="ranks".'
            )

    def _unknowns(self, channel: Channel) -> dict[str, Unknown]:
        return {} if self.concentration else {"concentration": Unknown((0.5, 0.5), 0.05, 1.0)}

    def _bind(self, channel: Channel) -> Binding:
        assert self.concentration is not None
        values, codes = np.unique(channel.y[channel.seen], return_inverse=True)
        texts = channel.data.labels and channel.data.labels[channel.number]
        names = [texts[int(value)] if texts else f"{value:.15g}" for value in values]
        binding = _DirichletBinding(channel, codes, values, self.concentration, names)
        if texts:
            binding.no_signal = (
                "Labels that are not numbers have no mean. blocks() gives each label's share."
            )
        return binding


def quantile_bins(values: Floats, bins: int) -> Indices:
    """Each value's bin, counting only those that hold any."""
    _, which, copies = np.unique(values, return_inverse=True, return_counts=True)
    # A value lies at the middle of its copies. On an edge it takes the outer bin, so that the
    # bins of -y mirror those of y.
    twice_below, total = (2 * copies.cumsum() - copies) * bins, 2 * len(values)
    is_low = 2 * twice_below < total * bins
    numbers = ((twice_below - is_low) // total)[which]
    return np.unique(numbers, return_inverse=True)[1]


class Ranks(BlockModel):
    """Numbers of any distribution, judged only by the quantile bins in which they fall.

    It is `Categorical` on the quantile bins of the whole series, and equal values share a bin.
    Spikes, heavy tails and several modes do it no harm, but it cannot see a block of a few points.

    The signal, `level` in `blocks()`, is the expected y with each bin at its mean. Wild points pull
    that about, so the summary tells of each block's median and interquartile range instead.
    `log_evidence` is that of the bins, so do not compare it with another model's.

    Args:
        bins: The number of bins, from 2 to 1,000. More bins see finer differences, and need longer
            blocks.
        concentration: It acts as that many earlier points in each bin. A smaller one expects each
            block to use few bins, and a larger one expects it to look like the whole series.

    Raises:
        ValueError: A setting is out of range.

    Examples:
        >>> timings = np.random.default_rng(0).standard_cauchy(200) + np.repeat([0, 6], 100)
        >>> exactseg.fit(timings, model="ranks").map.n_blocks
        2
    """

    _takes = frozenset({"season"})
    bins: int
    concentration: float

    def __init__(self, bins: int = 8, concentration: float = 0.5) -> None:
        self._set(
            bins=check_integer("bins", bins, 2, MAX_LABELS),
            concentration=check_real("concentration", concentration, 1e-12, 1e15),
        )

    def _bind(self, channel: Channel) -> Binding:
        values = channel.y[channel.seen]
        codes = quantile_bins(values, self.bins)
        means = np.bincount(codes, values - values[0]) / np.bincount(codes) + values[0]
        return _RanksBinding(channel, codes, means, self.concentration, [])


class _DirichletBinding(Binding):
    def __init__(
        self,
        channel: Channel,
        codes: Indices,
        values: Floats,
        concentration: float,
        names: list[str],
    ) -> None:
        self.data, self.channels = channel.data, range(channel.number, channel.number + 1)
        self._channel = channel
        self._labels = np.full(channel.data.points, -1.0)
        self._labels[channel.seen] = codes
        self.centre, self.scale = float(values[len(values) // 2]), float(np.ptp(values)) or 1.0
        self._values, self._concentration, self._names = values, concentration, names

    def core_input(self) -> CoreInput:
        values = (self._values - self.centre) / self.scale
        settings: dict[str, Floats | float] = {
            "values": values,
            "concentration": self._concentration,
        }
        return CoreInput("categorical", {"label": self._labels}, settings)

    def at(self, points: NewPoints) -> tuple[dict[str, Floats], Floats | float]:
        return {"label": np.full(len(points.position), -1.0)}, self.centre

    def describe(self, parameters: Floats, edges: Indices) -> Description:
        total = parameters.sum(axis=1)
        shares = parameters / total[:, None]
        described = Description(shares=(self._values, shares) if self.no_signal else None)
        if self.no_signal is None:
            mean = shares @ self._values
            variance = (shares * (self._values - mean[:, None]) ** 2).sum(axis=1) / (total + 1)
            described.estimates.append(estimate_of("level", mean, variance))
            described.shifts.append(shift_of(described.estimates[0], "step", "level"))
        for name, share in zip(self._names, shares.T, strict=False):
            estimate = estimate_of(f"share_{name}", share, share * (1 - share) / (total + 1))
            shift = shift_of(estimate, f"share_{name}_change", f"share of {name!r}")
            described.estimates.append(estimate)
            described.shifts.append(shift._replace(sides=""))
        if len(self._names) == 2:  # the last share says it all
            described.shifts[:-1] = [each._replace(noun="") for each in described.shifts[:-1]]
        return described


class _RanksBinding(_DirichletBinding):
    def describe(self, parameters: Floats, edges: Indices) -> Description:
        return with_quartiles(super().describe(parameters, edges), self._channel, edges)
