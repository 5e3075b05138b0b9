"""A column's cells as dates."""

from __future__ import annotations

import datetime
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .clocks import read_clocks
from .days import LEAP_YEAR, add_years, read_days
from .order import count_turns
from .spellings import MOMENT
from .table import Column, encode, to_mask

NOT_A_DATE = "is not a date like the others; correct it, or give --date-format or another --x"

_OFFSET = re.compile(r"(?:Z|UTC|GMT|[A-Z]+(?= ?[-+]))? ?(?:([-+])([01]?\d):?([0-5]\d)?)?")
_DAY = r"^(\d{8}|\d{1,4}[-/.]\d\d?[-/.]\d{1,4})"
# A period stands for its start, and a clock gets its colons.
_REWRITES = (
    (r"^(.*\d{4}.*?) (?:-|" + "\u2013" + r"|to) .*\d{4}.*$", r"\1"),
    (r"^(\d{4}-\d\d-\d\d[^/]*)/\d{4}-\d\d-\d\d.*$", r"\1"),
    (_DAY + r"[T_ -](\d\d)[-._]?(\d\d)[-._]?(\d\d)", r"\1 \2:\3:\4"),
    (_DAY + r"[T_ -](\d\d)[-._]?(\d\d)", r"\1 \2:\3"),
    (_DAY + r"[T_ ](\d\d?)h?(Z?)$", r"\1 \2:00\3"),
)

Instants = NDArray[np.datetime64]


def parse_dates(column: Column, date_order: str | None, notes: list[str]) -> pd.Index[Any]:
    """Dates, and NaT where one is missing. Seasons such as 1960/61 give their first year."""
    if not column.holds_text:
        return pd.DatetimeIndex(column.values.to_pandas())
    first = re.match(MOMENT, column.sample[0] if column.sample else "")
    zone = first["zone"].strip() if first else ""
    instants = _parse_iso(column, has_zone=bool(zone))
    if instants is not None:
        is_one_zone = not zone or pc.all(pc.ends_with(column.values, zone)).as_py()
        return _in_zone(instants, _offset(zone) if zone else None, is_one_zone, column, notes)
    return _parse_any(column, date_order, notes)


def parse_with_format(column: Column, date_format: str, notes: list[str]) -> pd.DatetimeIndex:
    """Dates as `strptime` reads them."""
    texts, codes = encode(column.values.cast(pa.string()))
    if re.search("%[UVW]", date_format) and not re.search("%[aAuw]", date_format):
        # strptime ignores a week that comes without a day.
        texts, date_format = [text and f"{text} 1" for text in texts], f"{date_format} %u"
    date_format = date_format.replace("%Y", "%G") if "%V" in date_format else date_format
    has_year = re.search("%[YyGcx]", date_format)
    if not has_year:
        texts, date_format = [text and f"{LEAP_YEAR} {text}" for text in texts], f"%Y {date_format}"
    try:
        parsed = pd.to_datetime(texts, format=date_format, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise ValueError(f"--date-format needs codes such as %d.%m.%Y: {error}") from None
    instants = parsed.tz_convert(None).to_numpy(dtype="datetime64[us]", copy=True)
    for position in np.flatnonzero(np.isnat(instants)):
        if text := texts[position]:
            try:  # Before version 3, pandas reads no date before 1677.
                moment = datetime.datetime.strptime(text, date_format)
            except ValueError:
                raise column.error(codes == position, "does not fit --date-format") from None
            instants[position] = moment.replace(tzinfo=None)
    instants = instants[codes] if has_year else supply_years(instants[codes], column.name, notes)
    dates = pd.DatetimeIndex(instants)
    return dates.tz_localize("UTC") if re.search("%[zZ]", date_format) else dates


def supply_years(instants: Instants, name: str, notes: list[str]) -> Instants:
    """Years for days that were read as those of `LEAP_YEAR`, from the order of the rows."""
    present = ~np.isnat(instants)
    years = np.zeros(len(instants), dtype=np.int64)
    years[present] = count_turns(instants[present])
    leap_days = years[instants.astype("datetime64[D]") == np.datetime64(f"{LEAP_YEAR}-02-29")]
    years += -leap_days[0] if len(leap_days) else 1900 - LEAP_YEAR
    first = LEAP_YEAR + years[present].min(initial=0)
    notes.append(f"{name!r} names no year, so its first year is shown as {first}.")
    return add_years(instants, years)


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


def _split_moments(column: Column) -> tuple[pa.ChunkedArray, pa.ChunkedArray, pa.ChunkedArray]:
    """Each cell's day, clock and zone."""
    cells = column.values
    if not all(cell.isascii() for cell in column.sample):
        cells = pc.replace_substring_regex(cells, "[\u00a0\u202f]", " ")
    for pattern, replacement in _REWRITES:
        if any(re.search(pattern, cell) for cell in column.sample):
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    parts = pc.extract_regex(cells, MOMENT)
    before, clock, zone, after = (pc.struct_field(parts, [number]) for number in range(4))
    return pc.coalesce(pc.binary_join_element_wise(before, after, " "), cells), clock, zone


def _parse_any(column: Column, date_order: str | None, notes: list[str]) -> pd.Index[Any]:
    """Parse day, clock and zone apart: each has few distinct values, even in a long file."""
    day, clock, zone = _split_moments(column)
    present = to_mask(pc.is_valid(column.values))
    texts, codes = encode(day)
    days = read_days(column, [text.strip() for text in texts], codes, date_order)
    instants = days.values[codes]
    texts, codes = encode(clock)
    instants = instants + read_clocks(texts)[codes]
    if (invalid := present & np.isnat(instants)).any():
        raise column.error(invalid, NOT_A_DATE)
    if "y" not in days.roles:
        instants = supply_years(instants, column.name, notes)
    is_yearly = days.roles in ("y", "ye")
    if days.is_guess and present.any():
        first = int(present.argmax())
        shown = np.datetime_as_string(instants[first], unit="Y" if is_yearly else "D")
        notes.append(f"Read {column.values[first]} in {column.name!r} as {shown}.")
    if is_yearly:
        years: pd.Index[Any] = pd.DatetimeIndex(instants).year
        return years

    texts, codes = encode(pc.utf8_trim_whitespace(zone))
    zones = [text for text in texts if text]
    if not zones:
        return pd.DatetimeIndex(instants)
    if (bare := present & np.array([not text for text in texts])[codes]).any():
        raise column.error(bare, "has no time zone, unlike other rows; add its offset")
    offsets = [_offset(text) for text in texts]
    if None not in offsets:
        instants = instants - np.array(offsets, dtype="timedelta64[us]")[codes]
        return _in_zone(instants, _offset(zones[0]), len(zones) == 1, column, notes)
    # A name such as CST means several zones, but summer time is an hour ahead in all of them.
    winter, *summer = sorted(zones, key=lambda name: (name[-2:] == "DT", len(name), name == "BST"))
    if summer[1:] or not winter.isalpha() or (summer and not _is_summer_of(winter, summer[0])):
        unknown = np.array([offset is None for offset in offsets])[codes]
        raise column.error(unknown, "has an unknown time zone; write it as an offset like +01:00")
    notes.append(f"The times of {column.name!r} are shown in {winter}.")
    is_summer = np.array([text in summer for text in texts])[codes]
    return pd.DatetimeIndex(instants - is_summer * np.timedelta64(1, "h"))


def _is_summer_of(winter: str, summer: str) -> bool:
    return summer in (f"{winter[:-2]}DT", f"{winter[:-1]}ST") or (winter, summer) == ("GMT", "BST")


def _in_zone(
    instants: Instants,
    offset: datetime.timedelta | None,
    is_one_zone: bool,
    column: Column,
    notes: list[str],
) -> pd.DatetimeIndex:
    dates = pd.DatetimeIndex(instants)
    if offset is None:
        return dates
    if is_one_zone:
        return dates.tz_localize("UTC").tz_convert(datetime.timezone(offset))
    notes.append(f"Converted {column.name!r} to UTC, as its offsets differ.")
    return dates.tz_localize("UTC")


def _offset(zone: str) -> datetime.timedelta | None:
    if (match := _OFFSET.fullmatch(zone)) is None:
        return None
    offset = datetime.timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return -offset if match[1] == "-" else offset
