"""One column as x: numbers, dates or durations."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .clocks import holds_clocks, holds_durations, parse_elapsed
from .coded_dates import compact_dates, epoch_dates
from .dates import parse_dates, parse_with_format
from .numeric import NumberReader
from .options import ReadOptions
from .spellings import day_of, is_time_name
from .table import Column, Table

_PLACE_NAME = re.compile(r"x|pos(ition)?([_ (\[].*)?", re.IGNORECASE)
_NUMBERED_TIME = re.compile(r"([^\W\d]+)[ ._-]*\d+")
_SHORT_TIME_WORDS = ("w", "wk", "kw", "cw", "d", "m", "t", "fy", "y")


@dataclass(frozen=True, eq=False)
class Positions:
    values: pd.Index[Any]  # those that are not missing
    present: NDArray[np.bool_]  # the rows that they stand in
    sources: tuple[Column, ...]
    notes: tuple[str, ...] = ()  # to be shown if these become x

    @staticmethod
    def of(values: pd.Index[Any], sources: tuple[Column, ...], notes: list[str]) -> Positions:
        """From a value, or NaN, for every row. Whole numbers become integers."""
        present = np.asarray(values.notna())
        values = values if present.all() else values[present]
        if values.dtype.kind in "fi" and _has_all_digits(numbers := values.to_numpy()):
            integers = numbers.astype(np.int64)
            values = pd.Index(integers, copy=False) if (integers == numbers).all() else values
        return Positions(values, present, sources, tuple(notes))

    @property
    def name(self) -> str:
        return self.sources[0].name

    @cached_property
    def keys(self) -> NDArray[Any]:
        return sorting_keys(self.values)

    @property
    def is_place(self) -> bool:
        return self.values.dtype.kind not in "Mm" and bool(_PLACE_NAME.fullmatch(self.name))


def _has_all_digits(numbers: NDArray[Any]) -> bool:
    return bool(max(-numbers.min(initial=0), numbers.max(initial=0)) < 2**53)


def sorting_keys(x: pd.Index[Any]) -> NDArray[Any]:
    has_zone = isinstance(x, pd.DatetimeIndex) and x.tz is not None
    return (pd.DatetimeIndex(x).tz_convert(None) if has_zone else x).to_numpy()


class PositionReader:
    def __init__(
        self, table: Table, options: ReadOptions, numbers: NumberReader, by: list[Column]
    ) -> None:
        self._table, self._options, self._numbers, self._by = table, options, numbers, by

    def read(self, column: Column) -> Positions:
        notes: list[str] = []
        date_format = self._options.date_format
        values: pd.Index[Any]
        if date_format == "%s":
            values = epoch_dates(column, self._numbers.read(column, notes))
        elif date_format and not pa.types.is_timestamp(column.raw.type):
            values = parse_with_format(column, date_format, notes)
        elif holds_durations(column):
            values = pd.TimedeltaIndex(parse_elapsed(column, notes))
        elif column.kind in ("number", "decorated"):
            return self._from_numbers(column, notes)
        elif _is_numbered_time(column):
            digits = pc.replace_substring_regex(column.values, r"^\D+", "")
            return replace(self._from_numbers(column.with_cells(digits), notes), sources=(column,))
        else:
            values = parse_dates(self._with_clock(column, notes), self._options.date_order, notes)
        return Positions.of(values, (column,), notes)

    def _from_numbers(self, column: Column, notes: list[str]) -> Positions:
        numbers = self._numbers.read(column, notes)
        dates = compact_dates(column, numbers, self._options.date_order)
        if dates is not None and (
            np.nanmax(numbers) >= 1e7 or not _PLACE_NAME.fullmatch(column.name)
        ):
            return Positions.of(dates, (column,), notes)
        positions = Positions.of(pd.Index(numbers, copy=False), (column,), notes)
        if positions.keys.dtype.kind == "f" and not _has_all_digits(positions.keys):
            with suppress(pa.ArrowInvalid):  # Nanosecond counts have more digits than a double.
                exact = column.values.filter(positions.present).cast(pa.int64()).to_numpy()
                return replace(positions, values=pd.Index(exact))
        return positions

    def _with_clock(self, days: Column, notes: list[str]) -> Column:
        """Loggers write the day in one column and the time of day in another, mostly the next."""
        if not days.holds_text or any(day_of(day) != day for day in days.sample):
            return days
        columns = self._table.columns
        found = [each for each in columns if each not in self._by and holds_clocks(each)]
        beside = [each for each in found if columns.index(each) == columns.index(days) + 1]
        if not beside and (len(found) != 1 or len(pc.unique(days.raw)) == len(days.raw)):
            return days
        (clocks,) = beside or found
        notes.append(f"Added the time of day in {clocks.name!r} to {days.name!r}.")
        return days.with_cells(pc.binary_join_element_wise(days.values, clocks.values, " "))


def _is_numbered_time(column: Column) -> bool:
    """Whether the cells are like "Week 5", with one word for all."""
    if not column.holds_text or column.kind == "date":
        return False
    matches = [_NUMBERED_TIME.fullmatch(cell) for cell in column.sample]
    words = {match[1].lower() if match else "" for match in matches}
    word = words.pop() if len(words) == 1 else ""
    return is_time_name(word) or (word in _SHORT_TIME_WORDS and column.is_named_as_time)
