"""A column's cells as dates."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .cells import DATE_PATTERN
from .table import Column, to_mask

# Formats are tried after every run of separators has become one space.
_DAY_FORMATS = ("%Y %m %d", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%Y %m", "%m %Y", "%b %Y", "%Y %b")
_SHORT_YEAR_FORMATS = ("%d %b %y", "%b %d %y", "%b %y")
_ORDERED_FORMATS = {
    "dmy": ("%d %m %Y", "%d %m %y"),
    "mdy": ("%m %d %Y", "%m %d %y"),
    "ymd": ("%y %m %d",),
}
_CLOCK_FORMATS = ("%H:%M:%S", "%H:%M", "%H:%M:%S.%f", "%I:%M:%S%p", "%I:%M%p", "%I:%M:%S.%f%p")
_OFFSET = re.compile(r"(?:Z|UTC|GMT)? ?(?:([-+])([01]?\d):?([0-5]\d)?)?")
_NOT_A_DATE = "is not a date like the others; correct it, or choose another --x"

Instants = NDArray[np.datetime64]


def parse_dates(column: Column, date_order: str | None, notes: list[str]) -> pd.DatetimeIndex:
    """Dates, and NaT where one is missing."""
    if not column.holds_text:
        return pd.DatetimeIndex(column.values.to_pandas())
    first = re.match(DATE_PATTERN, column.sample[0] if column.sample else "")
    first_zone = first["zone"] if first else None
    instants = _parse_iso(column, has_zone=bool(first_zone))
    if instants is None:
        instants = _parse_any(column, date_order, notes)
    dates = pd.DatetimeIndex(instants)
    if not first_zone:
        return dates
    dates = dates.tz_localize("UTC")
    if pc.all(pc.ends_with(column.values, first_zone)).as_py():
        return dates.tz_convert(datetime.timezone(_offset(first_zone) or datetime.timedelta()))
    notes.append(f"Converted {column.name!r} to UTC, as its offsets differ.")
    return dates


def compact_dates(column: Column, numbers: NDArray[np.float64]) -> pd.DatetimeIndex | None:
    """The dates that numbers such as 19580329 spell, or None if they are just numbers."""
    present = ~np.isnan(numbers)
    plausible = (numbers >= 1500_01_01) & (numbers <= 2200_12_31)
    if not plausible.sum() > 0.9 * present.sum() or (numbers[plausible] % 1).any():
        return None
    codes, distinct = pd.factorize(np.where(plausible, numbers, 0).astype(np.int64))
    instants = _try_formats([str(number) for number in distinct], ["%Y%m%d"])[codes]
    invalid = present & np.isnat(instants)
    if invalid.sum() > 0.1 * present.sum():
        return None
    if invalid.any():
        raise column.error(invalid, _NOT_A_DATE)
    return pd.DatetimeIndex(instants)


def _parse_iso(column: Column, has_zone: bool) -> Instants | None:
    def convert(cells: pa.ChunkedArray) -> Instants:
        timestamp = pa.timestamp("us", "UTC" if has_zone else None)
        cells[:1000].cast(timestamp)  # Arrow is slow to fail on a whole column.
        return np.asarray(cells.cast(timestamp).cast(pa.timestamp("us")).to_numpy())

    with suppress(pa.ArrowInvalid):
        return convert(column.raw)
    with suppress(pa.ArrowInvalid):
        return convert(column.values)
    return None


def _parse_any(column: Column, date_order: str | None, notes: list[str]) -> Instants:
    """Parse day, clock and zone apart: each has few distinct values, even in a long file."""
    parts = pc.extract_regex(column.values, DATE_PATTERN)
    present = to_mask(pc.is_valid(column.values))

    def distinct(part: str) -> tuple[list[str], NDArray[np.int32]]:
        encoded = pc.struct_field(parts, part).fill_null("").combine_chunks().dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    instants = _parse_days(column, *distinct("day"), date_order, notes)

    texts, codes = distinct("clock")
    texts = [text.replace(",", ".").replace(" ", "") or "0:00" for text in texts]
    clocks = _try_formats(texts, _CLOCK_FORMATS)
    instants = instants + (clocks - clocks.astype("datetime64[D]"))[codes]
    if (invalid := present & np.isnat(instants)).any():
        raise column.error(invalid, _NOT_A_DATE)

    texts, codes = distinct("zone")
    offsets = [_offset(text) for text in texts]
    if (unknown := np.array([offset is None for offset in offsets])[codes]).any():
        raise column.error(unknown, "has an unknown time zone; write it as an offset like +01:00")
    zoned = np.array([bool(text) for text in texts])[codes]
    if zoned.any() and (present & ~zoned).any():
        raise column.error(present & ~zoned, "has no time zone, unlike other rows; add its offset")
    shifted: Instants = instants - np.array(offsets, dtype="timedelta64[us]")[codes]
    return shifted


def _offset(zone: str) -> datetime.timedelta | None:
    if (match := _OFFSET.fullmatch(zone)) is None:
        return None
    offset = datetime.timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return -offset if match[1] == "-" else offset


def _words(text: str) -> str:
    if quarter := re.search("Q([1-4])", text):
        return f"{text.replace(quarter[0], '').strip('-/ ')} {3 * int(quarter[1]) - 2}"
    # Three letters name a month, whether it is written Sep, Sept or September.
    return " ".join(w if w.isdigit() else w[:3] for w in re.findall(r"\d+|[A-Za-z]+", text))


def _refuse_half_converted(column: Column, texts: list[str], codes: NDArray[np.int32]) -> None:
    """A spreadsheet that expects the other order swaps days up to 12, and leaves the rest text."""
    iso_days = [int(text[8:]) for text in texts if re.fullmatch(r"\d{4}-\d\d-\d\d", text)]
    if iso_days and max(iso_days) <= 12:
        is_text = np.array([bool(re.fullmatch(r"(\d\d?[-/.]){2}\d{2,4}", each)) for each in texts])
        if is_text.any():
            raise column.error(
                is_text[codes],
                "is written unlike other dates, whose day and month a spreadsheet may have "
                "swapped; import the column again as text",
            )


def _parse_days(
    column: Column,
    texts: list[str],
    codes: NDArray[np.int32],
    date_order: str | None,
    notes: list[str],
) -> Instants:
    _refuse_half_converted(column, texts, codes)
    words = [_words(text) for text in texts]
    example = next((text for text in texts if text), "")
    has_short_years = bool(example) and not any(re.search(r"\d{4}", text) for text in texts)
    readings = {}
    for order in [date_order] if date_order else _ORDERED_FORMATS:
        formats = (*_DAY_FORMATS, *_SHORT_YEAR_FORMATS, *_ORDERED_FORMATS[order])
        formats = tuple(each for each in formats if ("%y" in each) == has_short_years)
        readings[order] = _try_formats(words, formats)
    failures = {order: int(np.isnat(days).sum()) for order, days in readings.items()}
    orders = [order for order in readings if failures[order] == min(failures.values())]
    # Nobody puts the month first between dots, and 06/01/24 has its year last.
    for unusual, mark in (("mdy", "."), ("ymd", "."), ("ymd", "/")):
        if mark in example and unusual in orders and len(orders) > 1:
            orders.remove(unusual)

    days = readings[orders[0]]
    for rival in orders[1:]:
        differs = (days != readings[rival]) & ~np.isnat(days) & ~np.isnat(readings[rival])
        if differs.any():
            choices = " or ".join(f"--date-order {order}" for order in orders)
            raise column.error(differs[codes], f"reads as more than one date; give {choices}")
    if has_short_years and not np.isnat(days).all():
        days = _keep_years_together(days)
        day = np.datetime_as_string(days[texts.index(example)], unit="D")
        notes.append(f"Read {example} in {column.name!r} as {day}.")
    return days[codes]


def _keep_years_together(days: Instants) -> Instants:
    """Put the turn of the century in the widest gap: strptime would read 58 to 01 out of order."""
    dates = pd.DatetimeIndex(days)
    years = np.unique(dates.dropna().year)
    last_year = years[np.argmax(np.diff(years, append=years[0] + 100))]
    earlier = (dates - pd.DateOffset(years=100)).to_numpy(dtype=days.dtype)
    return np.where(dates.year > last_year, earlier, days)


def _try_formats(texts: Sequence[str], formats: Sequence[str]) -> Instants:
    """Each text under the first format that fits it, or NaT."""
    remaining = np.array(texts, dtype=object)
    instants = np.full(len(texts), np.datetime64("NaT", "us"))
    for date_format in formats:
        unread = np.isnat(instants)
        parsed = pd.to_datetime(remaining[unread], format=date_format, errors="coerce")
        instants[unread] = parsed.to_numpy(dtype="datetime64[us]")
    return instants
