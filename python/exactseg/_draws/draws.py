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
    """Draws of partitions and signals, from `Posterior.sample` or `metropolis_hastings`.

    Every figure that comes from them has sampling error. `len(draws)` is their number.

    Examples:
        >>> draws = exactseg.fit(np.repeat([0, 10], 20), sigma=1).sample(500, rng=0)
        >>> len(draws), draws.n_blocks.shape, draws.signals.shape
        (500, (500,), (500, 40))
    """

    _problem: Problem
    _sites: Indices  # draw i is _sites[_offsets[i]:_offsets[i + 1]]
    _offsets: Indices
    _signal_seed: int
    _n_chains: int
    _acceptance_rates: Floats | None = None

    @lazy
    def changepoints(self) -> list[Indices]:
        """The change points of each draw as a read-only integer array, chain after chain."""
        flat = read_only(self._problem.data.site_index[self._sites])
        return [flat[start:stop] for start, stop in pairwise(self._offsets.tolist())]

    @lazy
    def n_blocks(self) -> Indices:
        """The number of blocks in each draw."""
        return read_only(np.diff(self._offsets) + 1)

    @property
    def n_chains(self) -> int:
        """The number of chains, which is 1 for exact draws."""
        return self._n_chains

    @property
    def acceptance_rates(self) -> Floats | None:
        """Each chain's share of accepted proposals after its burn-in, or `None` for exact draws."""
        return None if self._acceptance_rates is None else read_only(self._acceptance_rates)

    @lazy
    def signals(self) -> Floats:
        """One signal per draw, each shaped like y.

        Raises:
            ValueError: The model has no signal, or there would be over 1,000,000,000 values.
        """
        signals = self._allocate_signals()
        for first, batch in self._batches():
            signals[first : first + len(batch)] = batch
        return read_only(signals)

    def interval(
        self, function: Callable[[Floats], Any], level: float = 0.95
    ) -> tuple[float, float]:
        """Estimate the equal-tailed credible interval of any function of the signal.

        The signals are made a few at a time, so their total size has no limit here.

        Args:
            function: It takes one signal, shaped like y, and returns a real number.
            level: The probability that the interval holds. A higher one widens it.

        Returns:
            The lower and the upper end.

        Raises:
            ValueError: The model has no signal, or `function` does not return one finite number.

        Examples:
            The size of a step, with the uncertainty of its place included:

            >>> draws = exactseg.fit(np.repeat([0, 10], 8), sigma=1).sample(2000, rng=0)
            >>> lower, upper = draws.interval(lambda signal: signal[-1] - signal[0])
            >>> round(lower), round(upper)
            (9, 11)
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
        """Replace each drawn signal by the nearest monotone one, channel by channel.

        This is the paper's projection posterior. Distance is Euclidean over the observed points. A
        missing point takes the value of the observed point before it.

        Args:
            increasing: If true, the signals never fall. If false, they never rise.

        Returns:
            An array shaped like `signals`.

        Raises:
            ValueError: The model has no signal, or there would be over 1,000,000,000 values.

        Examples:
            >>> draws = exactseg.fit(np.repeat([0, 6, 4], 20), sigma=0.1).sample(100, rng=0)
            >>> draws.monotone()[0, [10, 30, 50]].round().astype(int).tolist()
            [0, 5, 5]
        """
        from exactseg._draws.monotone import project

        projected = self._allocate_signals()
        for first, batch in self._batches():
            projected[first : first + len(batch)] = project(batch, self._problem.data, increasing)
        return projected

    def monotone_mean(self, increasing: bool = True) -> Floats:
        """Average the signals of `monotone`.

        Args:
            increasing: If true, the signals never fall. If false, they never rise.

        Returns:
            Their mean, shaped like y.

        Examples:
            >>> draws = exactseg.fit(np.repeat([1, 6, 4], 20), sigma=0.1).sample(100, rng=0)
            >>> draws.monotone_mean()[[10, 30, 50]].round(1).tolist()
            [1.0, 5.0, 5.0]
        """
        return np.asarray(self.monotone(increasing).mean(axis=0))

    def monotone_band(self, level: float = 0.95, increasing: bool = True) -> tuple[Floats, Floats]:
        """Estimate the pointwise equal-tailed band of the signals of `monotone`.

        Args:
            level: The probability that the band holds each value. A higher one widens it.
            increasing: If true, the signals never fall. If false, they never rise.

        Returns:
            The lower and the upper edge, each shaped like y.

        Examples:
            >>> draws = exactseg.fit(np.repeat([0, 10], 16), sigma=1).sample(2000, rng=0)
            >>> lower, upper = draws.monotone_band()
            >>> print(f"{lower[24]:.1f} to {upper[24]:.1f}")
            9.5 to 10.5
        """
        tail = (1 - check_level(level)) / 2
        projected = self.monotone(increasing)
        lower, upper = np.quantile(projected, [tail, 1 - tail], axis=0, overwrite_input=True)
        return lower, upper

    def to_datatree(self, *, signals: bool = True) -> xarray.DataTree:
        """Convert the draws for ArviZ.

        Before ArviZ 1.0, pass the result through `arviz.from_datatree`.

        Args:
            signals: Whether to include the signals, where the model has any. Leaving them out saves
                most of the memory.

        Returns:
            A tree whose group `posterior` holds `n_blocks`, the 0/1 indicator `changepoint`, and
            `signal`. Its group `observed_data` holds `y` and its `x`.

        Raises:
            ImportError: xarray is not installed. It comes with the extra `arviz`.
            ValueError: A variable would hold over 1,000,000,000 values.

        Examples:
            >>> draws = exactseg.fit(np.repeat([0, 10], 20), sigma=1).sample(100, rng=0)
            >>> draws.to_datatree()["posterior"]["changepoint"].shape
            (1, 100, 40)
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
