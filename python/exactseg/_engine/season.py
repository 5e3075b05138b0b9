"""A fitted season, which all blocks share: an offset to y, or a factor on the exposure."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from exactseg._base.frozen import lazy, read_only
from exactseg._base.types import Flags, Floats
from exactseg._input.axis import Axis
from exactseg._input.data import Data
from exactseg._input.periods import Period

_FIT_ROUNDING = 1e-11  # of the season's range
WAS_SOUGHT = "was found"  # in the summary after "auto", whether it found a season or not
_LARGEST_LOG_FACTOR = 25.0


def wave(coefficients: Any, phases: Floats) -> Floats:
    """Re sum_k coefficients[k] exp(2 pi i k phase)."""
    distinct, which = np.unique(phases, return_inverse=True)
    return np.asarray(np.polyval(coefficients[::-1], np.exp(2j * np.pi * distinct)).real[which])


def phases_of(times: Floats, length: float) -> Floats:
    return np.mod(times, length) / length


def _without_rounding(values: Floats, rounding: float) -> Floats:
    """Where a season explains all but a few steps, its rounding must not pass for a signal."""
    opens = np.append(True, np.abs(np.diff(values)) > rounding)[: len(values)]
    if 2 * opens.sum() > len(values):
        return values
    return np.asarray(values[opens][opens.cumsum() - 1])


class Pattern(NamedTuple):
    """Of one channel."""

    waves: tuple[Any, ...]  # per period, the complex coefficients of its harmonics 0, 1, ...
    is_factor: bool  # then the waves add up to its log


@dataclass(frozen=True, eq=False)
class Season:
    data: Data  # as the user gave them
    periods: tuple[Period, ...]
    patterns: tuple[Pattern, ...]

    @property
    def is_factor(self) -> Flags:
        return np.array([pattern.is_factor for pattern in self.patterns])

    def at(self, axis: Axis) -> tuple[Floats, Floats]:
        """The offset and the factor, as (positions, channels)."""
        total = np.zeros((len(axis.values), self.data.channels))
        for number, period in enumerate(self.periods):
            phases = phases_of(period.times(axis, self.data.axis.take([0])), period.length)
            total += np.column_stack([wave(each.waves[number], phases) for each in self.patterns])
        logs = np.clip(total * self.is_factor, -_LARGEST_LOG_FACTOR, _LARGEST_LOG_FACTOR)
        return read_only(total * ~self.is_factor), read_only(np.exp(logs))

    @lazy
    def _at_points(self) -> tuple[Floats, Floats]:
        return self.at(self.data.axis)

    @property
    def offset(self) -> Floats:
        return self._at_points[0]

    @property
    def factor(self) -> Floats:
        return self._at_points[1]

    def adjusted(self) -> Data:
        """The data that the blocks are fitted to."""
        y = self.data.y - self.offset
        for values, offset in zip(y.T, self.offset.T, strict=True):
            seen = self.data.observed & ~np.isnan(values)
            values[seen] = _without_rounding(values[seen], _FIT_ROUNDING * np.ptp(offset))
        data = replace(self.data, y=read_only(y))
        if not self.is_factor.any():
            return data
        exposure = self.factor * (1.0 if data.exposure is None else data.exposure)
        return replace(data, exposure=read_only(exposure))

    def in_words(self, was_sought: bool) -> str:
        *others, last = map(str, self.periods)
        named = f"periods {', '.join(others)} and {last}" if others else f"period {last}"
        size = ""
        if self.data.channels == 1:
            is_factor = self.patterns[0].is_factor
            values = (self.factor if is_factor else self.offset)[self.data.observed]
            size = f" It {'multiplies the rate by' if is_factor else 'adds'} "
            size += f"{values.min():.3g} to {values.max():.3g}."
            size = size if np.ptp(values) else " The data show no such pattern."
        verb = WAS_SOUGHT if was_sought else "was fitted"
        condition = "The posterior is conditional on the fitted season."
        return f"A season of {named} {verb}.{size} {condition}"

    def stored(self) -> dict[str, Any]:
        return {
            "periods": [tuple(period) for period in self.periods],
            "patterns": [tuple(pattern) for pattern in self.patterns],
        }

    @staticmethod
    def restored(data: Data, stored: dict[str, Any]) -> Season:
        periods = tuple(Period(*each) for each in stored["periods"])
        return Season(data, periods, tuple(Pattern(*each) for each in stored["patterns"]))
