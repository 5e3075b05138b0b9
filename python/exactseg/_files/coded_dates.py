"""Dates that are written as numbers: 20170731, 201707, and the seconds since 1970."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .dates import NOT_A_DATE
from .days import read_days
from .notes import AmbiguityError
from .order import is_monotone
from .table import Column

_FIRST_YEAR, _LAST_YEAR = 1500, 2200
_DATE_NAME = re.compile("dat[eu]|day|month|dmy|mdy|ymd|mmyy|ddyy|yymm", re.IGNORECASE)
_EPOCH_SECONDS = (3e8, 4.2e9)  # 1979 to 2103


def compact_dates(
    column: Column, numbers: NDArray[np.float64], order: str | None
) -> pd.DatetimeIndex | None:
    """The dates that the digits spell, or None if these are just numbers."""
    dates = _from_the_year_down(column, numbers)
    if dates is not None and (np.nanmax(numbers) >= 1e7 or (dates.dropna().day == 1).all()):
        return dates
    others = _other_layouts(column, numbers, order) if _DATE_NAME.search(column.name) else None
    return dates if others is None else others


def _other_layouts(
    column: Column, numbers: NDArray[np.float64], order: str | None
) -> pd.DatetimeIndex | None:
    """31072017, 072017 and 170731, whose leading zeros may be lost."""
    present = numbers[~np.isnan(numbers)]
    if not len(present) or present.min() < 10_000 or present.max() >= 1e8 or (present % 1).any():
        return None
    codes, distinct = pd.factorize(present.astype(np.int64))
    ends_in_year = ((distinct % 10_000 >= 1900) & (distinct % 10_000 <= 2100)).all()
    if distinct.max() >= 1e6:
        layout = "{0}{1}-{2}{3}-{4}{5}{6}{7}" if ends_in_year else ""
    elif ends_in_year:
        layout = "{2}{3}-{4}{5}{6}{7}"
    else:  # Fewer digits are more likely a spreadsheet's count of days.
        layout = "{2}{3}-{4}{5}-{6}{7}" if distinct.max() >= 1e5 else ""
    texts = [layout.format(*f"{number:08}") for number in distinct]
    rows = np.zeros(len(numbers), dtype=np.int32)
    rows[~np.isnan(numbers)] = codes
    # Numbers that run in order need no sorting, so if they read two ways they stay numbers.
    try:
        year_first = "ymd" if is_monotone(present) and not ends_in_year else None
        days = read_days(column, texts, rows, order or year_first).values
    except AmbiguityError:
        if is_monotone(present):
            return None
        raise
    if np.isnat(days).any():
        return None
    instants = days[rows].astype("datetime64[us]")
    instants[np.isnan(numbers)] = np.datetime64("NaT", "us")
    return pd.DatetimeIndex(instants)


def _from_the_year_down(column: Column, numbers: NDArray[np.float64]) -> pd.DatetimeIndex | None:
    present = ~np.isnan(numbers)
    digits = len(f"{np.nanmedian(numbers[present.argmax() :][:1000]):.0f}") if present.any() else 0
    if digits not in (6, 7, 8, 10, 12, 14):
        return None
    years = numbers // 10 ** (digits - 4)
    plausible = (years >= _FIRST_YEAR) & (years <= _LAST_YEAR)
    if not plausible.sum() > 0.9 * present.sum() or (numbers[plausible] % 1).any():
        return None
    clock_digits = max(digits - 8, 0)
    days, clocks = np.divmod(np.where(plausible, numbers, 0).astype(np.int64), 10**clock_digits)
    hours, rest = np.divmod(clocks * 10 ** (6 - clock_digits), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    codes, distinct = pd.factorize(days)
    texts = [day if digits >= 8 else f"{day[:4]}-{day[4:]}" for day in map(str, distinct)]
    read = read_days(column, texts, codes.astype(np.int32), None)
    instants = read.values[codes] + (3600 * hours + 60 * minutes + seconds).astype("m8[s]")
    invalid = present & (np.isnat(instants) | (hours > 24) | (minutes > 59) | (seconds > 59))
    if digits != 8:
        # Plain counts pass for such dates by chance, so all must fit, and a name or a carry agree.
        carries = len(np.unique(years[present] if digits < 8 else days[present])) > 1
        if invalid.any() or not (column.is_named_as_time or (carries and read.roles != "yj")):
            return None
        if digits < 8 and read.roles != "ym" and years[present].min() < 1900:
            return None
    if invalid.sum() > 0.1 * present.sum():
        return None
    if invalid.any():
        raise column.error(invalid, NOT_A_DATE)
    return pd.DatetimeIndex(instants.astype("datetime64[us]"))


def ticks_per_second(numbers: NDArray[np.float64]) -> int | None:
    """The unit in which the numbers could count from 1970 to our times."""
    earliest, latest = np.fmin.reduce(numbers, initial=np.inf), np.fmax.reduce(numbers, initial=0)
    units = (1, 10**3, 10**6, 10**9)
    low, high = _EPOCH_SECONDS
    return next((unit for unit in units if low * unit < earliest <= latest < high * unit), None)


def epoch_dates(column: Column, numbers: NDArray[np.float64]) -> pd.DatetimeIndex:
    seconds = numbers / (ticks_per_second(numbers) or 1)
    if (too_far := np.abs(seconds) > 2e11).any():
        raise column.error(too_far, "is no count of seconds since 1970; correct it")
    return pd.DatetimeIndex(np.round(seconds * 1e6).astype("datetime64[us]")).tz_localize("UTC")
