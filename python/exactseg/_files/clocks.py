"""Times of day and durations."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .order import count_turns
from .table import Column, encode

DAY = np.timedelta64(1, "D")

_CLOCK = re.compile(
    r"(\d{1,6})(?:[:h]([0-5]\d)(?::([0-5]\d|60)(?:[.,:](\d+))?)?)? ?(?:([ap])\.?m\.?)?", re.I
)
_MINUTES = re.compile(r"\d\d?:[0-5]\d[.,]\d+")
# pandas and Python write "2 days", .NET "2.", and a spreadsheet's clock runs on into January 1900.
_DAYS_THEN_CLOCK = re.compile(
    r"(?:(-?\d{1,5})(?: days?,? ?|\.(?=\d+:\d\d:))|1900-01-(\d\d) ?)?"
    r"([-+]?)(\d+:\d\d.*|\d+ ?[ap]m)?",
    re.IGNORECASE,
)
_WITH_UNITS = re.compile(
    r"P(?=.*\d)[\dT.DHMS]+|(?![\d.]+ ?m$)(\d[\d.]* ?(d|h|m|min|s|ms|us|ns) ?)+"
)


def _microseconds(text: str) -> int | None:
    """Since midnight, or since any other start: 24:00 and 100:00 count on."""
    match = _CLOCK.fullmatch(f"0:{text}" if _MINUTES.fullmatch(text) else text)
    if match is None:
        return None
    hours, minutes, seconds, fraction, half = match.groups("")
    if half and int(hours) > 12:
        return None
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    whole = 3600 * hour + 60 * int(minutes or 0) + int(seconds or 0)
    return 10**6 * whole + int(fraction[:6].ljust(6, "0"))


def read_clocks(texts: Sequence[str]) -> NDArray[np.timedelta64]:
    """NaT for a text that is no time from 0:00 to 24:00, and 0 for an empty one."""
    clocks = np.array([_microseconds(text or "0") for text in texts], dtype="timedelta64[us]")
    return np.where(clocks < DAY + np.timedelta64(1, "h"), clocks, np.timedelta64("NaT", "us"))


def _duration(text: str) -> int | None:
    text = " ".join(text.split())
    if text and (match := _DAYS_THEN_CLOCK.fullmatch(text)):
        clock = _microseconds(match[4] or "0")
        days = 86_400 * 10**6 * int(match[1] or match[2] or 0)
        return None if clock is None else days + (-clock if match[3] == "-" else clock)
    try:
        spelled = re.sub(r"(?<=[\d ])d", "D", text)
        return pd.Timedelta(spelled).value // 1000 if _WITH_UNITS.fullmatch(text) else None
    except (ValueError, OverflowError):
        return None


def holds_durations(column: Column) -> bool:
    if not column.holds_text or column.kind == "number":
        return False
    found = [cell for cell in column.sample if _duration(cell) is not None]
    return 2 * len(found) > len(column.sample) and not all(c.startswith("1900-") for c in found)


def holds_clocks(column: Column) -> bool:
    return holds_durations(column) and all(_CLOCK.fullmatch(cell) for cell in column.sample[:1])


def parse_durations(column: Column) -> NDArray[np.timedelta64]:
    """NaT where one is missing."""
    texts, codes = encode(column.values)
    durations = np.array([_duration(text) for text in texts], dtype="timedelta64[us]")
    invalid = np.isnat(durations) & np.array([bool(text) for text in texts])
    if invalid.any():
        raise column.error(invalid[codes], "is not a time like the others; correct it")
    return durations[codes]


def parse_elapsed(column: Column, notes: list[str]) -> NDArray[np.timedelta64]:
    """Durations, or times of day that count on past midnight."""
    times = parse_durations(column)
    present = ~np.isnat(times)
    if holds_clocks(column) and times[present].max() <= DAY:
        turns = count_turns(times[present])
        times[present] += turns * DAY
        if turns.any():
            notes.append(f"Began a new day wherever {column.name!r} starts again.")
    return times
