"""A time that is spread over several columns, such as year, month, day and hour."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .clocks import holds_clocks, parse_durations
from .dates import supply_years
from .days import LEAP_YEAR
from .numeric import NumberReader
from .order import count_turns, direction, is_monotone
from .positions import Positions
from .spellings import month_number
from .table import Column, encode, list_names

YEAR_NAME = re.compile(r"#?(years?|yr|yy|yyyy|jahr|ann[eé]e|a[nñ]n?o)", re.IGNORECASE)


@dataclass(frozen=True)
class _Part:
    names: str
    marks: str  # the words that cells put before their number, as in Q1
    lowest: int
    highest: int
    follows: tuple[str, ...]


_PARTS = {
    "month": _Part("month|mon?|mnth|mth|mm|monat|mois|mes|mese", "m", 1, 12, ("year",)),
    "week": _Part("week|wk|woche|kw|semaine|semana", "w|wk|kw|week", 0, 53, ("year",)),
    "day of year": _Part("doy|yday|jday|julian ?day|day of year|day", "", 1, 366, ("year",)),
    "quarter": _Part("quarter|qtr|q|quartal|trimestre", "q|qtr|quarter", 1, 4, ("year",)),
    "day": _Part("day( of month)?|dd|dy|da|d|tag|jour|d[ií]a", "", 1, 31, ("month",)),
    "hour": _Part(
        "hour( ending)?|hh|hr|h|stunde|heure|hora", "h|he", 0, 24, ("day", "day of year")
    ),
    "minute": _Part("minute|min|mi|mn|mm", "", 0, 59, ("hour",)),
    "second": _Part("second|sec|ss", "", 0, 59, ("minute",)),
}
_SECONDS = {"week": 7 * 86_400, "day of year": 86_400, "day": 86_400, "hour": 3600, "minute": 60}
_AROUND_NAME = re.compile(r"^(iso|epi|mmwr|calendar|fiscal) ?| ?(no|nr|num|number|name)$")


def part_values(column: Column, part: str, numbers: NumberReader) -> NDArray[np.float64] | None:
    """The column's numbers, if its name or its cells say that it is this part of a time."""
    rule = _PARTS[part]
    name = _AROUND_NAME.sub("", re.sub(r"[\W_]+", " ", column.name.lower()).strip())
    is_named = re.fullmatch(rule.names, name) is not None
    if column.kind == "number":
        values = numbers.peek(column) if is_named else np.empty(0)
    elif column.holds_text and column.sample and _number_in(column.sample[0], part) >= 0:
        texts, codes = encode(column.values)
        values = np.array([_number_in(text, part) if text else np.nan for text in texts])[codes]
    else:
        return None
    fits = (values >= rule.lowest) & (values <= rule.highest) & (values % 1 == 0)
    return values if fits.any() and (fits | np.isnan(values)).all() else None


def _number_in(cell: str, part: str) -> int:
    if match := re.fullmatch(rf"(?:{_PARTS[part].marks})[ -]?(\d\d?)", cell, re.IGNORECASE):
        return int(match[1])
    return (month_number(cell) if part == "month" else None) or -1


def is_part(column: Column, numbers: NumberReader) -> bool:
    """Short names such as "min" and "hr" are more often measurements."""
    if YEAR_NAME.fullmatch(column.name):
        return True
    is_plain = column.kind != "number" or column.is_named_as_time
    return is_plain and any(part_values(column, part, numbers) is not None for part in _PARTS)


def add_parts(
    start: Positions,
    others: list[Column],
    numbers: NumberReader,
    count_repeats: Callable[[Positions], int],
) -> Positions:
    """Add finer and finer columns to a year, a month or a day, until the rows are told apart."""
    if not others or not count_repeats(start) or (begun := _begin(start, numbers)) is None:
        return start
    (last, times), result = begun, start
    has_year = last != "month" or start.values.dtype.kind == "M"
    sources = start.sources
    while count_repeats(result):
        unused = [column for column in others if column not in sources]
        if (found := _next_part(last, times, unused, start.present, numbers)) is None:
            break
        last, column, times = found
        sources += (column,)
        notes = [*start.notes, f"Combined {list_names([each.name for each in sources])} as x."]
        dates = pd.DatetimeIndex(times if has_year else supply_years(times, start.name, notes))
        finer = Positions(dates, start.present, sources, tuple(notes))
        if count_repeats(finer) < count_repeats(result):
            result = finer
    if len(result.sources) > 1 and not count_repeats(result) and _turns_in_mid_year(start, result):
        return replace(start, sources=result.sources)
    return result


def _begin(start: Positions, numbers: NumberReader) -> tuple[str, NDArray[Any]] | None:
    """What the positions name, and the moments at which they begin."""
    keys = start.keys
    if keys.dtype.kind == "M":
        if getattr(start.values, "tz", None) or (keys != keys.astype("M8[D]")).any():
            return None
        return "month" if (keys == keys.astype("M8[M]")).all() else "day", keys.astype("M8[us]")
    if keys.dtype.kind == "i" and keys.min() >= 1000 and keys.max() <= 2200:
        return "year", (keys - 1970).astype("M8[Y]").astype("M8[us]")
    if keys.dtype.kind == "i" and part_values(start.sources[0], "month", numbers) is not None:
        return "month", (12 * (LEAP_YEAR - 1970) + keys - 1).astype("M8[M]").astype("M8[us]")
    return None


def _next_part(
    last: str,
    times: NDArray[Any],
    columns: list[Column],
    present: NDArray[np.bool_],
    numbers: NumberReader,
) -> tuple[str, Column, NDArray[Any]] | None:
    # A date on the first of a month may be a day too.
    above = {last, "day"} if last == "month" else {last}
    for part in (part for part, rule in _PARTS.items() if above & set(rule.follows)):
        for column in columns:
            values = part_values(column, part, numbers)
            if values is not None and not np.isnan(values[present]).any():
                finer = _advance(times, part, values[present].astype(np.int64))
                is_plain = column.kind != "number" or column.is_named_as_time
                if is_plain or is_monotone(finer) or direction(finer):
                    return part, column, finer
    for column in columns if above & {"day", "day of year"} else []:
        if (clocks := _clocks(column, numbers)) is not None:
            finer = times + clocks[present]
            if not np.isnat(finer).any() and direction(finer):
                return "second", column, finer
    return None


def _advance(times: NDArray[Any], part: str, values: NDArray[np.int64]) -> NDArray[Any]:
    if part in ("month", "quarter"):
        months = (values - 1) * (3 if part == "quarter" else 1)
        return np.asarray(times.astype("M8[M]") + months.astype("m8[M]"), dtype="M8[us]")
    if part == "week":  # The first week is the one with January 4.
        fourth = times.astype("M8[D]") + np.timedelta64(3, "D")
        times = np.busday_offset(fourth, 0, roll="backward", weekmask="Mon").astype("M8[us]")
    steps = values - (part not in ("hour", "minute", "second"))
    return np.asarray(times + (steps * _SECONDS.get(part, 1)).astype("m8[s]"))


def _clocks(column: Column, numbers: NumberReader) -> NDArray[np.timedelta64] | None:
    """Times of day, written as 13:30, 1330 or 13."""
    if holds_clocks(column):
        return parse_durations(column)
    if column.kind != "number" or not column.is_named_as_time:
        return None
    values = numbers.peek(column)
    if not len(values) or not ((values >= 0) & (values <= 2400) & (values % 1 == 0)).all():
        return None
    hours, minutes = np.divmod(values * (100 if values.max() <= 24 else 1), 100)
    return (60 * hours + minutes).astype("m8[m]") if minutes.max() < 60 else None


def _turns_in_mid_year(years: Positions, dates: Positions) -> bool:
    """Whether December is followed by January of the same year, as in fiscal and water years."""
    if years.keys.dtype.kind != "i" or not is_monotone(years.keys) or is_monotone(dates.keys):
        return False
    forward = 1 if years.keys[-1] >= years.keys[0] else -1
    steps = forward * np.diff(dates.keys) / np.timedelta64(1, "D")
    turns = (steps < -270) & (np.diff(years.keys) == 0)
    return bool(turns.any() and (turns == (steps < 0)).all())


def count_on(start: Positions, numbers: NumberReader) -> Positions:
    """Weeks 51, 52, 1, 2 are in order as they stand. So are the other parts of a time."""
    keys = start.keys
    if keys.dtype.kind != "i" or is_monotone(keys) or len(np.unique(keys)) < len(keys):
        return start
    period = keys.max() - keys.min() + 1
    turns = count_turns(keys)
    if turns.max() != 1 or np.abs(np.diff(keys)).max() != period - 1:
        return start
    for part, rule in _PARTS.items():
        is_full_cycle = rule.highest - 1 <= keys.max() and keys.min() <= 1
        if is_full_cycle and part_values(start.sources[0], part, numbers) is not None:
            note = f"{start.name!r} starts again after {keys.max()}, and x counts on from there."
            values = pd.Index(keys + period * turns)
            return replace(start, values=values, notes=(*start.notes, note))
    return start
