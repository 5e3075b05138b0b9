"""One period of a season, and its harmonics at the points of one channel."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from exactseg._base.frozen import lazy
from exactseg._base.types import Flags, Floats, Indices
from exactseg._engine.season import phases_of

MAX_HARMONICS = 720  # any pattern over the minutes of a day
_MOST_PHASES = 8 * MAX_HARMONICS  # more are rounded, for the estimate only
_ALWAYS_TRIED = 12


@dataclass(frozen=True, eq=False)
class Cycle:
    """The points of one channel within one period."""

    times: Floats
    length: float
    shorter: tuple[float, ...] = ()  # other periods, which keep the harmonics that they share

    @lazy
    def _folded(self) -> tuple[Floats, Indices]:
        exact = phases_of(self.times, self.length)
        _, firsts, which = np.unique(np.round(exact, 9) % 1, return_index=True, return_inverse=True)
        if len(firsts) <= _MOST_PHASES:
            return exact[firsts] - (np.round(exact[firsts], 9) == 1), which
        return np.unique(np.round(exact * _MOST_PHASES) / _MOST_PHASES % 1, return_inverse=True)

    @property
    def phases(self) -> Floats:
        """The distinct ones."""
        return self._folded[0]

    @property
    def which(self) -> Indices:
        return self._folded[1]

    @lazy
    def _steps(self) -> Floats:
        steps = np.diff(np.unique(self.times))
        return steps if len(steps) else np.array([self.length])

    @lazy
    def shares(self) -> Floats:
        """Of the observed part of the cycle, for each phase."""
        gaps = np.diff(self.phases, append=self.phases[0] + 1)
        gaps = np.minimum(gaps, float(np.median(self._steps)) / self.length)
        return np.asarray(gaps / gaps.sum())

    @lazy
    def harmonics(self) -> Indices:
        """All that the points can show, with two points or more to each coefficient."""
        every = np.arange(1, MAX_HARMONICS + 1)
        nyquist = self.length / self._steps.min() / 2 * (1 + 1e-3)
        most = max(min(len(self.phases) // 2, len(self.times) // 4, nyquist), 1)
        for length in self.shorter:
            turns = every * length / self.length
            is_shared = np.abs(turns - np.round(turns)) < 1e-9
            every = every[~is_shared]
        return every[every <= most]

    def recurring(self, starts: Indices) -> Flags:
        """Which starts trace the season: they come back in most cycles, at two phases or more."""
        hits = np.bincount(self.which[starts[1:]], minlength=len(self.phases))
        is_habit = hits > max(np.ptp(self.times) / self.length / 2, 2)
        return np.asarray(is_habit[self.which[starts]] & (starts > 0) & (is_habit.sum() > 1))

    def parameters(self, count: int) -> int:
        """Of the first `count` harmonics."""
        return min(2 * count, len(self.phases) - 1)

    def table(self, count: int) -> Floats:
        """(phases, 2 count): the cosine and the sine of each of the first harmonics."""
        turn = np.exp(2j * np.pi * self.phases)[:, None]
        used = self.harmonics[:count]
        powers = np.cumprod(np.broadcast_to(turn, (len(turn), used.max(initial=0))), axis=1)
        return np.ascontiguousarray(powers[:, used - 1]).view(np.float64)

    def worth_trying(self, kept: int, innovations: Floats) -> int:
        """How many harmonics, judged from the periodogram of standardised innovations."""
        if len(self.harmonics) <= _ALWAYS_TRIED:
            return len(self.harmonics)
        size = 1 << math.ceil(math.log2(16 * self.harmonics[-1]))
        bins = np.round(self.phases * size).astype(np.intp)[self.which] % size
        spectrum = np.fft.rfft(np.bincount(bins, innovations, size))[self.harmonics[kept:]]
        gains = np.cumsum(np.append(0.0, np.abs(spectrum) ** 2 / len(bins) - 1.5))
        return min(max(_ALWAYS_TRIED, (kept + int(gains.argmax())) * 3 // 2), len(self.harmonics))
