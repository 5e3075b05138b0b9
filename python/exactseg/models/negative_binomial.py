"""Counts that scatter more than Poisson allows."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg.models import _counts
from exactseg.models._binding import Binding, CoreInput, Description, estimate_of, shift_of
from exactseg.models._block_model import BlockModel, Unknown, optional
from exactseg.models._channel import Channel

_WIDEST_LEARNED_VARIATION = 2.0  # the prior's variance over its squared mean, as for Poisson


class NegativeBinomial(BlockModel):
    """Counts that scatter more than Poisson allows.

    A count follows `scipy.stats.nbinom(size * exposure, p)`, and each block's p has the prior
    Beta(a, b). The signal is the mean per unit of exposure, `size * (1 - p) / p`, and `blocks()`
    shows it as `rate`. By default `size` maximises the evidence, and the prior has the mean and the
    variance of the points' own rates.

    Args:
        size: A count with mean m has the variance `m + m ** 2 / (size * exposure)`. A smaller size
            allows more scatter within a block, and so finds fewer changes.
        a: It acts as that many earlier successes, so a larger one expects lower counts. The signal
            has a variance in every block if a is above 2.
        b: It acts as that many earlier events, so a larger one expects higher counts. Raising both
            a and b holds the blocks' rates closer together.

    Raises:
        ValueError: A setting is not positive, or is out of range.

    Examples:
        >>> reads = np.random.default_rng(0).negative_binomial(5, np.repeat([0.2, 0.05], 100))
        >>> exactseg.fit(reads, model="negative_binomial").map.n_blocks
        2
    """

    _takes = frozenset({"exposure", "season"})
    size: float | None
    a: float | None
    b: float | None

    def __init__(
        self, size: float | None = None, a: float | None = None, b: float | None = None
    ) -> None:
        self._set(
            size=optional("size", size, 1e-40, 1e40),
            a=optional("a", a, 1e-12, 1e30),
            b=optional("b", b, 1e-12, 1e30),
        )

    def _check(self, channel: Channel) -> None:
        _counts.check_exposed_counts(channel)

    def _unknowns(self, channel: Channel) -> dict[str, Unknown]:
        if self.size is not None:
            return {}
        exposure = channel.amounts(channel.data.exposure)
        mean, overall = _counts.overall_rate(channel.y, exposure)
        typical = float(exposure[channel.seen].mean()) or 1.0
        steps = np.diff(channel.y[exposure > 0] / exposure[exposure > 0])
        local = float(np.mean(steps**2)) / 2 if len(steps) else overall
        # The variance of a point's rate is (mean + mean^2 / size) / exposure.
        many, few = (mean / max(each * typical / mean - 1, 0.05) for each in (local, overall))
        return {"size": Unknown((many, few), min(many, few) / 100, max(mean, 1 / typical) * 1e3)}

    def _completed(self, channel: Channel, learned: Mapping[str, float]) -> NegativeBinomial:
        size = self.size or learned["size"]
        exposure = channel.amounts(channel.data.exposure)
        mean, variance = _counts.overall_rate(channel.y, exposure)
        variance = max(variance, mean / (float(exposure[channel.seen].mean()) or 1.0))
        variation = min(variance / mean**2, _WIDEST_LEARNED_VARIATION)
        a = self.a or 2 + (1 + size / mean) / variation
        return self._filled(size=size, a=a, b=max(a - 1, a / 2) * mean / size)

    def _bind(self, channel: Channel) -> Binding:
        return _NegativeBinomialBinding(self, channel)


class _NegativeBinomialBinding(Binding):
    no_moment = "Raise a above 2, or raise min_size."

    def __init__(self, model: NegativeBinomial, channel: Channel) -> None:
        assert model.size is not None
        self.data, self.channels = channel.data, range(channel.number, channel.number + 1)
        exposure = channel.amounts(channel.data.exposure)
        self._model, self._counts, self._sizes = model, channel.y, model.size * exposure
        self.scale = model.size
        if channel.data.exposure is not None:
            self.per, self.amounts = "exposure", exposure
        # The last trial is a success: a binomial probability, times size / (size + count).
        last = -np.log1p(channel.y[exposure > 0] / self._sizes[exposure > 0]).sum()
        self.log_constant = _counts.log_binomial_at_sites(channel, self._sizes, channel.y) + last

    def core_input(self) -> CoreInput:
        columns = {"successes": self._sizes, "failures": self._counts}
        return CoreInput("negative_binomial", columns, self._model.to_dict())

    def describe(self, parameters: Floats, edges: Indices) -> Description:
        a, b = parameters.T
        with np.errstate(divide="ignore"):
            odds = b / np.maximum(a - 1, 0.0)
            variance = odds * (odds + 1) / np.maximum(a - 2, 0.0)
        rate = estimate_of("rate", odds * self.scale, variance * self.scale**2)
        p = estimate_of("p", a / (a + b), a * b / (a + b) ** 2 / (a + b + 1))
        return Description([rate, p], [shift_of(rate, "step", "rate", self.per or "point")])
