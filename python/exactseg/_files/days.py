"""The days of a column, all under one reading of their numbers."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .notes import AmbiguityError
from .spellings import ROLES, split_day
from .table import Column

LEAP_YEAR = 1904  # stands in for a year that is not written, and is plainly not the real one

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_NO_DAY = np.iinfo(np.int64).min  # NaT
_DAYS_PER_UNIT = {"d": 1, "j": 1, "k": 1, "w": 7, "m": 30.4, "q": 91.3, "h": 182.6, "y": 365.2}
_PIVOT = 69  # as in strptime, a year 68 is 2068

Spelling = tuple[str, tuple[int, ...]]


@dataclass(frozen=True)
class Days:
    values: NDArray[np.datetime64]  # one for each text; NaT if it is no day
    roles: str
    is_guess: bool  # the century, the year or the meaning of a number is not written


def read_days(
    column: Column, texts: list[str], codes: NDArray[np.int32], order: str | None
) -> Days:
    """`texts` are the distinct days in order of appearance, and `codes` each row's among them.

    The reading that fits the most texts wins. Among equals, such as March 2001 and the first of
    March for "Mar 01", it is the one under which the rows take the smallest steps.
    """
    _refuse_half_converted(column, texts, codes)
    spellings = [split_day(text) for text in texts]
    shapes = dict.fromkeys(shape for shape, _ in spellings if shape)
    options = dict.fromkeys(roles for shape in shapes for roles in _allowed(shape, order))
    if "nn" in shapes and not column.is_named_as_time:
        options.pop("ye", None)  # 10-11 is more often an age than a season.
    readings = {roles: _read_as(roles, spellings, order) for roles in options or ["ymd"]}
    failures = {roles: np.isnat(days).sum() for roles, days in readings.items()}
    best = [roles for roles in readings if failures[roles] == min(failures.values())]
    example = next((text for text in texts if text), "")
    # Nobody puts the month first between dots, and 06/01/24 has its year last.
    for unusual, mark in (("mdy", "."), ("md", "."), ("ymd", "."), ("ymd", "/")):
        if mark in example and unusual in best and len(best) > 1:
            best.remove(unusual)
    if "week" in column.name.lower():
        best.sort(key=lambda roles: "w" not in roles)

    has_short_years = not any("Y" in shape for shape in shapes)
    if has_short_years:
        readings |= {r: _keep_years_together(readings[r]) for r in best if "y" in r}
    full_dates = [roles for roles in best if sorted(roles) == ["d", "m", "y"]]
    for rival in full_dates[1:]:
        days, others = readings[full_dates[0]], readings[rival]
        differs = (days != others) & ~np.isnat(days) & ~np.isnat(others)
        if differs.any():
            choices = " or ".join(f"--date-order {roles}" for roles in full_dates)
            problem = f"reads as more than one date; give {choices}"
            raise AmbiguityError(column.error(differs[codes], problem))
    roles = min(best, key=lambda roles: _travel(roles, readings[roles]))
    is_unusual = len(roles) == 2 and roles != next(iter(readings))
    return Days(readings[roles], roles, has_short_years or is_unusual)


def _allowed(shape: str, order: str | None) -> tuple[str, ...]:
    """The roles that agree with --date-order, if any do."""
    if order == "ymd" and shape == "nbn":
        return (order,)
    agreeing = tuple(roles for roles in ROLES[shape] if order and roles in order and "d" in roles)
    return agreeing if agreeing and "b" not in shape else ROLES[shape]


def _read_as(roles: str, spellings: list[Spelling], order: str | None) -> NDArray[np.datetime64]:
    """A text of another shape counts if it names the same things, give or take the day."""
    own = {"": ""}
    for shape in {shape for shape, _ in spellings if shape}:
        alike = [each for each in _allowed(shape, order) if {*each, "d"} == {*roles, "d"}]
        own[shape] = roles if roles in alike else next(iter(alike), "")
    days = [_day_number(own[shape], shape, numbers) for shape, numbers in spellings]
    return np.array(days, dtype=np.int64).view("datetime64[D]")


def _day_number(roles: str, shape: str, numbers: tuple[int, ...]) -> int:
    if not roles:
        return _NO_DAY
    part = dict(zip(roles, numbers, strict=True))
    year = part.get("y", LEAP_YEAR)
    if "y" in part and "Y" not in shape:
        year += 1900 if year >= _PIVOT else 2000
    month = part.get("m", 3 * part.get("q", 2 * part.get("h", 1) - 1) - 2)
    try:
        day = datetime.date(year, month, part.get("d", 1)).toordinal()
    except ValueError:
        return _NO_DAY
    if "w" in part:
        # Not all calendars of weeks are ISO's, so any year may have a week 0 or 53.
        day = datetime.date.fromisocalendar(year, 1, 1).toordinal() + 7 * (part["w"] - 1)
    fits = part.get("w", 0) <= 53 and 1 <= part.get("k", 1) <= 7 and 1 <= part.get("j", 1) <= 366
    if not fits or part.get("e", year + 1) not in (year + 1, (year + 1) % 100):
        return _NO_DAY
    return day + part.get("k", 1) + part.get("j", 1) - 2 - _EPOCH


def _travel(roles: str, days: NDArray[np.datetime64]) -> int:
    """The sum of the steps from text to text, in the reading's own unit."""
    steps = np.abs(np.diff(days[~np.isnat(days)].view(np.int64)))
    if "y" not in roles:
        steps = np.minimum(steps, 366 - steps)
    unit = min(_DAYS_PER_UNIT[role] for role in roles if role != "e")
    return int(np.round(steps / unit).sum())


def _keep_years_together(days: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    """Put the turn of the century in the widest gap, or 58 to 01 would be out of order."""
    years = days.astype("datetime64[Y]")
    seen = np.unique(years[~np.isnat(years)])
    if not len(seen):
        return days
    last_year = seen[np.argmax(np.diff(seen, append=seen[0] + np.timedelta64(100, "Y")))]
    return add_years(days, np.where(years > last_year, -100, 0))


def add_years(times: NDArray[np.datetime64], years: NDArray[np.int64]) -> NDArray[np.datetime64]:
    months = times.astype("datetime64[M]")
    moved: NDArray[np.datetime64] = (
        months + (12 * years).astype("timedelta64[M]") + (times - months)
    )
    return moved


def _refuse_half_converted(column: Column, texts: list[str], codes: NDArray[np.int32]) -> None:
    """A spreadsheet that expects the other order swaps days up to 12, and leaves the rest text."""
    iso_days = [int(text[8:10]) for text in texts if re.match(r"\d{4}-\d\d-\d\d", text)]
    if iso_days and max(iso_days) <= 12:
        is_text = np.array([bool(re.fullmatch(r"(\d\d?[-/.]){2}\d{2,4}", each)) for each in texts])
        if is_text.any():
            problem = (
                "is written unlike other dates, whose day and month a spreadsheet may have "
                "swapped; import the column again as text"
            )
            raise AmbiguityError(column.error(is_text[codes], problem))
