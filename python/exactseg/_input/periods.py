"""The periods of a season, and where in its cycle each position lies."""

from __future__ import annotations

import datetime
import math
import numbers
import re
from typing import Any, Literal, NamedTuple

import numpy as np

from exactseg._base.types import Floats
from exactseg._input.axis import Axis
from exactseg._input.data import Data

MAX_PERIODS = 8
YEAR = 365.25
_MONTH = YEAR / 12
_CALENDAR = (1 / 24, 1.0, 7.0, YEAR)  # in days
_NEAR = 0.02  # 52 weeks, or 23 steps of 16 days, are a year
_MONTHS_IN = {"M": 1, "MS": 1, "ME": 1, "month": 1, "Q": 3, "QS": 3, "QE": 3, "quarter": 3}
_MONTHS_IN |= {"Y": 12, "YS": 12, "YE": 12, "y": 12, "A": 12, "year": 12}
_HOW = 'Give a number in the units of x, a duration such as "7D" or "1Y", a list of them, or "auto"'


class Wanted(NamedTuple):
    """A period as the user stated it."""

    length: float
    unit: Literal["number", "days", "months"]


class Period(NamedTuple):
    """`length` is in the units of its clock: those of x, days, or calendar months. The clock
    "whole months" serves monthly and quarterly data, with dates or with decimal years as x."""

    length: float
    clock: Literal["x", "days", "months", "whole months"]

    def times(self, axis: Axis, origin: Axis) -> Floats:
        """On its clock, since the origin."""
        both = Axis(np.concatenate([origin.values, axis.values]), None, axis.time_zone)
        if not axis.is_time:
            since = both.values[1:] - both.values[0]
            since = since if since.dtype.kind == "f" else since.astype(np.int64).astype(np.float64)
            return np.asarray(since if self.clock == "x" else np.round(12 * since))
        stamps = both.values
        if axis.time_zone is not None and (self.clock != "days" or self.length % 1 == 0):
            stamps = both.labels().tz_localize(None).to_numpy()  # habits follow summer time
        if self.clock == "months":
            month = stamps.astype("M8[M]")
            start, stop = month.astype(stamps.dtype), (month + 1).astype(stamps.dtype)
            return np.asarray(month.astype(np.float64) + (stamps - start) / (stop - start))[1:]
        days = np.asarray((stamps[1:] - stamps[0]) / np.timedelta64(1, "D"))
        return np.round(days / _MONTH) if self.clock == "whole months" else days

    def as_argument(self) -> float | str:
        """What `season=` takes to state it."""
        if self.clock == "x":
            return self.length
        return f"{self.length:.17g}{'D' if self.clock == 'days' else 'M'}"

    def __str__(self) -> str:
        if self.clock == "x":
            return f"{self.length:.6g}"
        length, unit = self.length, "day" if self.clock == "days" else "month"
        for smaller, factor in (("hour", 24), ("minute", 60), ("second", 60)):
            if length < 1 and unit != "month":
                length, unit = length * factor, smaller
        return f"{length:.6g} {unit}{'' if f'{length:.6g}' == '1' else 's'}"


def _read_duration(given: Any) -> Wanted:
    import pandas as pd

    if isinstance(given, np.timedelta64) and np.datetime_data(given.dtype)[0] in "YM":
        return Wanted(float(given / np.timedelta64(1, "M")), "months")
    if isinstance(given, str):
        given = given.strip()
        if match := re.fullmatch(r"(\d+\.?\d*(?:e-?\d+)?)?\s*([A-Za-z]*)", given):
            count, unit = float(match[1] or 1), match[2]
            word = unit.lower().removesuffix("s") if len(unit) > 2 else unit
            if word in _MONTHS_IN:
                return Wanted(count * _MONTHS_IN[word], "months")
            days = {"d": 1, "day": 1, "w": 7, "week": 7, "h": 1 / 24}.get(word.lower())
            if days or (match[1] and not unit):
                return Wanted(count * (days or 1), "days" if days else "number")
    return Wanted(float(pd.Timedelta(given) / pd.Timedelta(days=1)), "days")


def _read_one(given: Any) -> Wanted:
    wanted = Wanted(math.nan, "number")
    if isinstance(given, str | datetime.timedelta | np.timedelta64):
        try:
            wanted = _read_duration(given)
        except (ValueError, OverflowError):
            wanted = Wanted(math.nan, "days")
    elif isinstance(given, numbers.Real) and not isinstance(given, bool):
        wanted = Wanted(float(given), "number")
    if not 0 < wanted.length < math.inf:
        raise ValueError(f"season={given!r:.60} is no period. {_HOW}.")
    return wanted


def read_season(season: Any) -> tuple[Wanted, ...] | Literal["auto"]:
    """Empty for no season."""
    if isinstance(season, str):
        if season.strip().lower() == "auto":
            return "auto"
        season = season.split(",")
    if season is None:
        return ()
    listed = list(season) if np.iterable(season) else [season]
    if len(listed) > MAX_PERIODS:
        raise ValueError(
            f"season lists {len(listed):,} periods, and the limit is {MAX_PERIODS}. It takes the "
            "length of each cycle, such as 7 for weekdays, and not a value per point."
        )
    return tuple(_read_one(each) for each in listed)


def site_times(data: Data, period: Period) -> Floats:
    return period.times(data.axis.take(data.site_index), data.axis.take([0]))


def usual_clock(data: Data) -> Period:
    """The clock that suits x, with the median step between sites as its length."""
    unit = Period(0.5, "days" if data.axis.is_time else "x")
    times = site_times(data, unit)
    values = data.axis.values
    is_years = (
        values.dtype.kind == "f" and values[0] > 1000 and values[-1] < 3000 and (times % 1).any()
    )
    if (values.dtype.kind == "M" or is_years) and data.sites > 1:
        months = times * 12 if is_years else times / _MONTH
        if np.abs(months - np.round(months)).max() < 0.2 and np.diff(months).min() > 0.6:
            unit, times = Period(1, "whole months"), np.round(months)
    steps = np.sort(np.diff(times))
    return unit._replace(length=float(steps[(len(steps) - 1) // 2]) if len(steps) else 1.0)


def calendar_cycles(data: Data) -> list[float]:
    """The hour, the day, the week and the year on the usual clock, if x holds times."""
    return {"x": [], "days": list(_CALENDAR)}.get(usual_clock(data).clock, [12.0])


def _number_in_days(number: float, data: Data, step: float) -> float:
    """It counts days, unless it makes an hour, a day, a week or a year only as points."""
    mean_step = float(np.ptp(site_times(data, Period(0.5, "days")))) / max(data.sites - 1, 1)
    for days in (number, number * step, number * mean_step):
        for cycle in _CALENDAR:
            if abs(days / cycle - 1) < _NEAR:
                return number if days == number else cycle
    return number


def _on_clock(wanted: Wanted, data: Data) -> Period:
    (length, unit), (step, clock) = wanted, usual_clock(data)
    if clock == "x" and unit != "number":
        raise ValueError(
            "season is a duration, but x holds no dates. Pass the dates as x, or give the period "
            "as a number in the units of x, which are points if there is no x."
        )
    if clock == "whole months":
        if unit == "number" and not data.axis.is_time:  # years, unless it is a year's points
            length = 12.0 if length * step == 12 else length * 12
        elif unit == "days" or (unit == "number" and abs(length / YEAR - 1) < _NEAR):
            months = length / _MONTH
            length = round(months) if abs(round(months) / months - 1) < _NEAR else months
        elif unit == "number" and length % (12 if step < 12 else math.inf):
            length *= step  # 4 quarters, or 11 years
        return Period(float(length), clock)
    if unit == "months":
        is_calendar = length % 12 and data.axis.values.dtype.kind == "M"
        return Period(length, "months") if is_calendar else Period(length * _MONTH, "days")
    is_bare = unit == "number" and clock == "days"
    return Period(_number_in_days(length, data, step) if is_bare else length, clock)


def _check(period: Period, data: Data) -> None:
    times = site_times(data, period)
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    cycles = (float(np.ptp(times)) + step) / period.length
    if cycles < 2 - 2.5e-3:  # two years without a leap day will do
        units = ", in the units of x" if period.clock == "x" and data.axis.is_given else ""
        raise ValueError(
            f"A season needs at least two periods of data, but y spans "
            f"{math.floor(cycles * 100) / 100:g} periods of {period}{units}. With fewer, a season "
            "cannot be told from changes. Pass more data, or a shorter period."
        )
    turns = (times - times[0]) / period.length
    if cycles > 1e12 or np.abs(turns - np.round(turns)).max() < 1e-6:
        raise ValueError(
            f"Every point lies at the same place in a period of {period}, as the points are "
            f"{period._replace(length=step)} apart. Give the length of the whole cycle."
        )


def periods_for(wanted: tuple[Wanted, ...], data: Data) -> tuple[Period, ...]:
    """Checked, and the shortest first."""
    periods = {_on_clock(each, data) for each in wanted}
    ordered = sorted(periods, key=lambda p: p.length * (_MONTH if "months" in p.clock else 1))
    for period in ordered:
        _check(period, data)
    return tuple(ordered)
