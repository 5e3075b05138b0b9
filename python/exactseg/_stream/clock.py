"""From a stream's x to the core's positions, which count in spacings from the first x."""

from __future__ import annotations

import datetime
import math
import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from exactseg._base.scalars import check_real
from exactseg._base.types import Floats
from exactseg._input.axis import Axis, to_array

FARTHEST = 1e18  # in spacings
_SECOND = np.timedelta64(1, "s")
_KINDS = {"M": "dates", "m": "durations"}


def _kind(values: Any, zone: Any) -> str:
    return _KINDS.get(values.dtype.kind, "numbers") + (" with a time zone" if zone else "")


@dataclass
class Clock:
    """Distances are in the units of x, or in seconds if x holds times."""

    spacing: float | None = None  # None until the first gap is seen
    spacing_is_time: bool | None = None  # None unless it was stated
    step: float | None = None  # from one value to the next, where x is left out
    origin: Any = None  # the first x, in an array
    time_zone: Any = None
    latest: float = 0.0  # its distance from the origin

    @staticmethod
    def of(spacing: Any) -> Clock:
        if spacing is None:
            return Clock()
        is_time = isinstance(spacing, np.timedelta64) or not isinstance(spacing, numbers.Real)
        if is_time:
            import pandas as pd

            try:
                spacing = pd.Timedelta(spacing) / pd.Timedelta(seconds=1)
            except (TypeError, ValueError):
                raise ValueError(
                    f"spacing must be a number, or a duration such as '1h', not {spacing!r:.40}."
                ) from None
        return Clock(check_real("spacing", spacing, 1e-200, 1e200), is_time)

    @property
    def is_time(self) -> bool:
        return self.origin is not None and self.origin.dtype.kind in "Mm"

    def _distances(self, values: Any) -> Floats:
        if self.is_time:
            return np.asarray((values - self.origin) / _SECOND)
        if values.dtype.kind == self.origin.dtype.kind == "i":  # large stamps keep their digits
            return np.asarray(values - self.origin, dtype=np.float64)
        return np.asarray(values.astype(np.float64) - self.origin.astype(np.float64))

    def distance_of(self, x: Any) -> float:
        """Of one number or date of the stream's own kind. NaN for whatever needs `after`."""
        kind = self.origin.dtype.kind
        if kind == "M" and isinstance(x, datetime.datetime):
            if (x.tzinfo is None) == (self.time_zone is None) and hasattr(x, "asm8"):
                return float((x.asm8 - self.origin[0]) / _SECOND)
        elif kind in "if" and type(x) in (int, float, np.int64, np.float64) and abs(x) < 2**53:
            origin = self.origin.item()
            return float(x - origin) if abs(origin) < 2**53 else math.nan
        return math.nan

    def after(self, axis: Axis) -> tuple[Clock, Floats]:
        """The clock once these points have passed, and their positions."""
        clock = replace(self)
        if not axis.is_given:
            distances = clock._count_on(len(axis.values))
        else:
            if clock.origin is None:
                clock.origin = axis.values[:1].copy()
                clock.time_zone = getattr(axis.time_zone, "zone", axis.time_zone)
            distances = clock._read(axis)
        clock.latest = float(distances[-1])
        positions = distances / (clock.spacing or 1.0)
        if not positions[-1] < FARTHEST:
            raise ValueError("x spans too many orders of magnitude. Correct it, or rescale it.")
        return clock, positions

    def _count_on(self, points: int) -> Floats:
        is_first = self.origin is None
        if self.spacing_is_time if is_first else (self.is_time and self.step is None):
            raise ValueError("The stream counts in times. Pass each value's time as x.")
        if is_first:
            self.origin, self.step = np.zeros(1, np.int64), 1.0
        self.step = self.step or self.spacing or 1.0
        self.spacing = self.spacing or self.step
        return self.latest + self.step * np.arange(1 - is_first, points + 1 - is_first)

    def _read(self, axis: Axis) -> Floats:
        given, known = _kind(axis.values, axis.time_zone), _kind(self.origin, self.time_zone)
        if given != known:
            raise ValueError(
                f"x holds {given}, but the stream's earlier positions are {known}. "
                "Give every update the same kind of x, from the first on."
            )
        if self.spacing_is_time not in (None, self.is_time):
            wanted = "a duration such as '1h'" if self.is_time else "a number"
            raise ValueError(f"x holds {given}, so spacing must be {wanted}.")
        distances = self._distances(axis.values)
        if distances[0] < self.latest:
            reached = self.axis_at(np.array([self.latest / (self.spacing or 1.0)]))
            raise ValueError(
                f"x goes back to {axis.text(0)}, and the stream has reached "
                f"{reached.text(0)}. Pass the values in order."
            )
        if self.spacing is None and distances[-1] > 0:
            self.spacing = float(distances[distances > 0][0])
        self.step = self.step or self.spacing
        return distances

    def axis_at(self, positions: Floats) -> Axis:
        """The x of these positions; times to the microsecond."""
        distances = positions * (self.spacing or 1.0)
        whole = np.round(distances * (1e6 if self.is_time else 1.0))
        if self.is_time:
            values = self.origin + whole.astype(np.int64).astype("m8[us]")
        elif self.origin.dtype.kind in "iu" and np.allclose(whole, distances, 1e-15, 1e-9):
            values = self.origin + whole.astype(self.origin.dtype)
        else:
            values = self.origin + distances
        return Axis(values, None, self.time_zone)

    def count_passed(self, x: Any) -> int:
        """How many of the first x lie at or before the latest."""
        values, time_zone = to_array(x)
        if self.origin is None or _kind(values, time_zone) != _kind(self.origin, self.time_zone):
            return 0
        return int(np.append(self._distances(values) > self.latest, True).argmax())

    def position_of(self, name: str, x: Any) -> float:
        """Of one x that a user asks about, which may be text."""
        value = Axis(self.origin, None, self.time_zone).comparable(name, x)
        values = np.array([value.asm8 if self.is_time else value])
        return float(self._distances(values)[0]) / (self.spacing or 1.0)
