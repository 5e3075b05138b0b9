"""Draws of partitions, and of signals given them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from exactseg._base.frozen import Frozen, lazy, read_only
from exactseg._base.job import Job
from exactseg._base.scalars import check_level
from exactseg._base.types import Floats, Indices
from exactseg._draws.datatree import to_datatree
from exactseg._engine.problem import Problem

if TYPE_CHECKING:
    import xarray

MAX_SIGNAL_VALUES = 1_000_000_000
VALUES_PER_BATCH = 2_000_000


class Draws(Frozen):
    """Draws from a posterior. Every figure that comes from them has sampling error."""

    _problem: Problem
    _sites: Indices  # draw i is _sites[_offsets[i]:_offsets[i + 1]]
    _offsets: Indices
    _signal_seed: int
    _n_chains: int
    _acceptance_rates: Floats | None = None

    @lazy
    def changepoints(self) -> list[Indices]:
        """One read-only integer array per draw, chain after chain."""
        flat = read_only(self._problem.data.site_index[self._sites])
        return [flat[start:stop] for start, stop in pairwise(self._offsets.tolist())]

    @lazy
    def n_blocks(self) -> Indices:
        """The number of blocks in each draw."""
        return read_only(np.diff(self._offsets) + 1)

    @property
    def n_chains(self) -> int:
        """1 for exact draws."""
        return self._n_chains

    @property
    def acceptance_rates(self) -> Floats | None:
        """Each chain's share of accepted proposals after its burn-in. `None` for exact draws."""
        return None if self._acceptance_rates is None else read_only(self._acceptance_rates)

    @lazy
    def signals(self) -> Floats:
        """One signal per draw, each shaped like y. At most 1,000,000,000 values."""
        signals = self._allocate_signals()
        for first, batch in self._batches():
            signals[first : first + len(batch)] = batch
        return read_only(signals)

    def interval(
        self, function: Callable[[Floats], Any], level: float = 0.95
    ) -> tuple[float, float]:
        """The equal-tailed credible interval of `function(signal)`, from these draws.

        `function` takes one signal, shaped like y, and returns a real number. The signals are made
        a few at a time, so their total size has no limit here.
        """
        tail = (1 - check_level(level)) / 2
        if not callable(function):
            raise TypeError("function must take a signal and return a number, as numpy.max does.")
        values = np.empty(len(self))
        for first, batch in self._batches():
            for number, signal in enumerate(batch, first):
                value = np.asarray(function(signal))
                if value.size != 1 or value.dtype.kind not in "biuf" or not np.isfinite(value):
                    raise ValueError(
                        f"function must return one finite real number, but for draw {number} it "
                        f"returned {value!r:.60}."
                    )
                values[number] = value.item()
        lower, upper = np.quantile(values, [tail, 1 - tail])
        return float(lower), float(upper)

    def monotone(self, increasing: bool = True) -> Floats:
        """The projection posterior: each signal's nearest monotone one, channel by channel.

        Distance is Euclidean over the observed points. A missing point takes the value of the
        observed point before it.
        """
        from exactseg._draws.monotone import project

        projected = self._allocate_signals()
        for first, batch in self._batches():
            projected[first : first + len(batch)] = project(batch, self._problem.data, increasing)
        return projected

    def monotone_mean(self, increasing: bool = True) -> Floats:
        """The mean of `monotone`, shaped like y."""
        return np.asarray(self.monotone(increasing).mean(axis=0))

    def monotone_band(self, level: float = 0.95, increasing: bool = True) -> tuple[Floats, Floats]:
        """The pointwise equal-tailed band `(lower, upper)` of `monotone`."""
        tail = (1 - check_level(level)) / 2
        projected = self.monotone(increasing)
        lower, upper = np.quantile(projected, [tail, 1 - tail], axis=0, overwrite_input=True)
        return lower, upper

    def to_datatree(self, *, signals: bool = True) -> xarray.DataTree:
        """The draws for ArviZ. Needs the extra `arviz`.

        The group `posterior` holds `n_blocks`, the 0/1 indicator `changepoint` and, unless
        `signals` is false or the model has none, `signal`.

        The group `observed_data` holds `y` and its `x`. Before
        ArviZ 1.0, pass the tree through `arviz.from_datatree`.
        """
        data = self._problem.given_data
        self._check_size("The change indicators", data.points)
        values = self.signals if signals and not self._problem.no_signal else None
        return to_datatree(data, self._sites, self.n_blocks, values, self.n_chains)

    def _check_size(self, name: str, values_per_draw: int) -> None:
        if len(self) * values_per_draw > MAX_SIGNAL_VALUES:
            raise ValueError(
                f"{name} would hold {len(self) * values_per_draw:,} values, and the limit is "
                f"{MAX_SIGNAL_VALUES:,}. Take fewer draws, or use interval or credible_band."
            )

    def _allocate_signals(self) -> Floats:
        data = self._problem.data
        self._check_size("signals", data.y.size)
        return np.empty((len(self), *data.shaped(data.y).shape))

    def _scaled_signals(self, draws: range, points: range) -> Floats:
        """(draws, points, channels) in the core's units."""
        self._problem.require_signal()
        return self._problem.series.signals(
            self._sites,
            self._offsets[draws.start : draws.stop + 1],
            self._signal_seed,
            draws.start,
            points.start,
            points.stop,
            Job(1, False),
        )

    def _batches(self) -> Iterator[tuple[int, Floats]]:
        """The signals, a few at a time, with the number of each batch's first draw."""
        problem = self._problem
        step = max(1, VALUES_PER_BATCH // problem.data.y.size)
        for first in range(0, len(self), step):
            draws = range(first, min(first + step, len(self)))
            batch = self._scaled_signals(draws, range(problem.data.points))
            yield first, problem.data.shaped(problem.in_units(batch))

    def _stored(self) -> dict[str, Any]:
        return {
            "problem": self._problem.stored(),
            "sites": self._sites,
            "offsets": self._offsets,
            "signal_seed": self._signal_seed,
            "n_chains": self._n_chains,
            "acceptance_rates": self._acceptance_rates,
        }

    def _restore(self, stored: dict[str, Any]) -> None:
        self._set(
            _problem=Problem.restored(stored["problem"]),
            _sites=stored["sites"],
            _offsets=stored["offsets"],
            _signal_seed=stored["signal_seed"],
            _n_chains=stored["n_chains"],
            _acceptance_rates=stored["acceptance_rates"],
        )

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __repr__(self) -> str:
        return (
            f"<Draws: {len(self):,} in {self.n_chains} chain(s), of {self._problem.data.points:,} "
            f"points in {self.n_blocks.min()} to {self.n_blocks.max()} blocks>"
        )
