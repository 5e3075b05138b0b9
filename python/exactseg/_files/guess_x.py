"""Choosing x when the user has not: the likeliest column that tells the rows apart."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from .clocks import parse_durations
from .coded_dates import epoch_dates, ticks_per_second
from .notes import AmbiguityError, Caution
from .numeric import NumberReader
from .options import ReadOptions
from .order import direction, is_monotone
from .positions import PositionReader, Positions
from .spellings import day_of, split_day
from .table import CellError, Column, Table, list_names
from .ties import count_repeats, is_coarse
from .time_parts import YEAR_NAME, add_parts, count_on, part_values

# A unit may follow, as in "time_s" or "Position (kb)".
_AXIS_NAME = re.compile(
    r"[tx]|(date|datetime|timestamp|time|month|week|day|position|pos)"
    r"(_[a-z]{1,3}| ?[(\[].*[)\]])?",
    re.IGNORECASE,
)
# A spreadsheet may have formatted YYYYMMDD like any other number.
_COMPACT = re.compile(r"[12](\D?\d){5,13}([.,]0*)?|[12][.,]\d+[eE]\+?0*7")
_REVISION_NAME = re.compile("updat|modif|revis|export|publish|releas|download|retriev", re.I)
_YEAR = re.compile(r"(?<!\d)(1[6-9]|20)\d\d(?!\d)")
_TIME_LIKE = re.compile(
    rf"{_YEAR.pattern}\W|\W{_YEAR.pattern}|\d:\d\d\b|\d{8}T| ago$|\b\d\d?([-/.]\d\d?){{2}}\b"
)


class XGuesser:
    """`free` are the columns with no role yet. Unless `has_y`, one of them must be left for y."""

    def __init__(
        self,
        table: Table,
        options: ReadOptions,
        free: list[Column],
        has_y: bool,
        groups: NDArray[Any] | None,
        reader: PositionReader,
        numbers: NumberReader,
    ) -> None:
        self._table, self._options, self._free, self._has_y = table, options, free, has_y
        self._groups, self._reader, self._numbers = groups, reader, numbers
        self._failures: dict[Column, ValueError] = {}
        self._repeats: dict[Positions, int] = {}
        self.passed_over: list[Column] = []  # They hold times, so they are not y either.
        # Times that start again are not x: they may be a cycle, or belong to several series.
        self.restarting: Positions | None = None

    def guess(self, notes: list[str]) -> Positions | None:
        if self._options.date_format:
            return self._fitting_the_format()
        best = None
        for test in (
            self._is_date,
            self._is_named_axis,
            self._is_running_time,
            self._is_other_time,
        ):
            found = self._best_among([each for each in self._free if test(each)], test)
            if found and (
                best is None
                or (self._count_repeats(found) < self._count_repeats(best) and self._runs(found))
            ):
                best = found
            if best and not is_coarse(self._count_repeats(best), len(best.keys)):
                return best
        self._raise_if_order_is_in_doubt()
        first = self._table.columns[0]
        if best is None:
            self.restarting = self.restarting or self._restarting_number()
            if self.restarting and self._runs(self.restarting) < 0:
                error = ValueError("it falls and starts again; add the year or the date")
                self._failures[self.restarting.sources[0]] = error
            self._warn_of_unread_times(notes)
            if first in self._free and self._may_take(first) and self._is_counter(first):
                return self._reader.read(first)
        return best

    def _fitting_the_format(self) -> Positions:
        """--date-format asks for x as plainly as --x does."""
        errors = []
        for column in sorted(self._free, key=lambda c: (not c.is_named_as_time, c.kind != "date")):
            try:
                found = self._reader.read(column)
            except ValueError as error:
                errors.append(error)
                continue
            is_epoch = self._options.date_format == "%s"
            if is_epoch and not (column.is_named_as_time or self._is_epoch(column)):
                continue
            if len(found.keys) and not self._is_constant(found):
                return found
        raise errors[0] if errors else ValueError("name the column for --date-format with --x")

    def _best_among(
        self, columns: list[Column], test: Callable[[Column], bool]
    ) -> Positions | None:
        found = [each for column in columns if (each := self._try(column))]
        if test == self._is_other_time:
            found = list(filter(self._is_in_order, found))
        parts = [column for each in found for column in each.sources[1:]]
        found = [each for each in found if each.sources[0] not in parts]
        self.passed_over += [each.sources[0] for each in found]
        if len(found) < 2:
            return next(iter(found), None)
        if test in (self._is_running_time, self._is_other_time):
            return min(found, key=self._count_repeats)
        ranks = [(self._count_repeats(each), not _names_days(each)) for each in found]
        best = found[ranks.index(min(ranks))]
        is_only_day = sum(map(_names_days, found)) == 1 and _names_days(best)
        if ranks.count(min(ranks)) > 1 or not (is_only_day or self._runs(best)):
            listed = list_names([each.name for each in found])
            raise ValueError(f"several columns could be x ({listed}); give --x COL or --x none")
        return best

    def _is_in_order(self, x: Positions) -> bool:
        """Lap times and scores look like times too, but they are in no order."""
        column, cell = x.sources[0], x.sources[0].sample[0]
        phases = x.keys
        if phases.dtype.kind == "m":
            phases = parse_durations(column)[x.present]
        elif phases.dtype.kind == "M" and not re.search(r"\d{4}", cell):
            phases = pd.DatetimeIndex(phases).day_of_year.to_numpy()
        elif phases.dtype.kind == "M" and not re.fullmatch(r"\d{4}\D\d{3}", cell):
            return True
        if not self._runs(replace(x, values=pd.Index(phases))):
            if _is_axis(column):
                self._failures[column] = ValueError("its times are in no order; --x sorts them")
            return False
        if x.keys.dtype.kind in "Mm" or self._groups is not None or is_monotone(x.keys):
            return True
        self.restarting = self.restarting or x
        return False

    def _restarting_number(self) -> Positions | None:
        for column in self._free:
            is_time = column.is_named_as_time or column.name.lower() == "t"
            if is_time and self._may_take(column) and column.kind == "number":
                values = self._peek(column)
                if direction(values) and not is_monotone(values):
                    return Positions.of(pd.Index(self._numbers.peek(column)), (column,), [])
        return None

    def _try(self, column: Column) -> Positions | None:
        try:
            found = self._reader.read(column)
            if found.keys.dtype.kind != "M" and self._is_epoch(column) and not _is_axis(column):
                dates = epoch_dates(column, self._numbers.peek(column))
                found = Positions.of(dates, (column,), [f"Read {column.name!r} as Unix time."])
            if not len(found.keys):
                return None
            others = [each for each in self._free if self._may_take(each, beside=column)]
            found = add_parts(found, others, self._numbers, self._count_repeats)
        except ValueError as error:
            if len(pc.unique(column.values).drop_null()) > 1 or len(column.raw) == 1:
                self._failures[column] = error
            return None
        if self._is_constant(found) or self._is_bookkeeping(found):
            self.passed_over.append(column)
            return None
        return found if self._groups is not None else count_on(found, self._numbers)

    def _raise_if_order_is_in_doubt(self) -> None:
        """The file's order stands in for unread times, unless those that do read contradict it."""
        for column, error in self._failures.items():
            is_number = column.kind == "number" and not self._is_date(column)
            if isinstance(error, AmbiguityError) or (is_number and not column.is_named_as_time):
                raise error
            if isinstance(error, CellError) and error.offending.mean() < 0.5:
                rest = pc.if_else(error.offending, None, column.values.combine_chunks())
                try:
                    readable = self._reader.read(column.with_cells(rest))
                except ValueError:
                    continue
                is_time = column.kind in ("date", "number")
                if is_time and (self._runs(readable) < 1 and len(set(readable.keys[:9])) > 1):
                    raise error

    def _warn_of_unread_times(self, notes: list[str]) -> None:
        for column, error in self._failures.items():
            # A "period" that is "before" or "after" holds labels.
            is_named = column.is_named_as_time or _is_axis(column)
            is_varied = len(set(column.sample)) > min(4, len(column.sample) // 2)
            is_named_time = is_named and (is_varied or column.kind == "number")
            if is_named_time or self._is_date(column) or _looks_like_time(column):
                is_bad_cell = isinstance(error, CellError) and not error.offending.all()
                cause = str(error) if is_bad_cell or not isinstance(error, CellError) else ""
                self.passed_over.append(column)
                notes.append(
                    Caution(
                        f"Could not read {column.name!r} as time, so the file's order was taken as "
                        "time order. If the newest row is first, rises show as drops. "
                        + (f"The cause: {cause}." if cause else _remedy(column))
                    )
                )
                return

    def _count_repeats(self, x: Positions) -> int:
        if x not in self._repeats:
            groups = None if self._groups is None else self._groups[x.present]
            self._repeats[x] = count_repeats(x.keys, groups)
        return self._repeats[x]

    def _is_constant(self, x: Positions) -> bool:
        series = 1 if self._groups is None else len(pd.unique(self._groups[x.present]))
        return 0 < self._count_repeats(x) == len(x.keys) - series

    def _is_bookkeeping(self, x: Positions) -> bool:
        """A date of revision, or any two times out of order, is shared by rows of all ages."""
        repeats = self._count_repeats(x)
        if not is_coarse(repeats, len(x.keys)) or x.is_place or self._groups is not None:
            return False
        distinct = len(x.keys) - repeats
        is_pair = distinct == 2 and self._runs(x) < 1 and len(x.keys) > 9
        return is_pair or (distinct**2 <= len(x.keys) and bool(_REVISION_NAME.search(x.name)))

    def _runs(self, x: Positions) -> int:
        """The direction in which each series runs, or 0."""
        if self._groups is None:
            return direction(x.keys)
        return direction(x.keys[np.argsort(self._groups[x.present], kind="stable")])

    def _may_take(self, column: Column, beside: Column | None = None) -> bool:
        """A lone column of numbers is y, whatever it looks like, unless y can be other cells."""
        if self._has_y or column.kind != "number":
            return column is not beside
        rest = [each.kind for each in self._free if each not in (column, beside)]
        if "number" in rest or (self._options.labels and "other" in rest):
            return column is not beside
        return column is not beside and "decorated" in rest and bool(direction(self._peek(column)))

    def _peek(self, column: Column) -> NDArray[np.float64]:
        numbers = self._numbers.peek(column) if column.kind == "number" else np.empty(0)
        missing = np.isnan(numbers)
        return numbers[~missing] if missing.any() else numbers

    def _is_date(self, column: Column) -> bool:
        if column.kind != "number" or not self._may_take(column):
            return column.kind == "date"
        is_named = column.is_named_as_time
        matches = sum(
            is_named or bool(_COMPACT.fullmatch(str(cell))) for cell in column.sample[:50]
        )
        if matches <= 0.9 * len(column.sample[:50]) or self._peek(column)[:50].max(initial=0) < 1e5:
            return False
        try:
            return self._reader.read(column).keys.dtype.kind == "M"
        except ValueError:
            return True  # Reading it again tells of the cell.

    def _is_named_axis(self, column: Column) -> bool:
        if column.kind != "number" or not self._may_take(column):
            return False
        if YEAR_NAME.fullmatch(column.name):
            return True
        if not _is_axis(column):
            return False
        values = self._peek(column)
        if is_monotone(values):
            return True
        # Among many columns, an unordered "time" may well be one more measurement.
        by = self._options.by
        n_numeric = sum(
            each.kind == "number" and each.name not in by for each in self._table.columns
        )
        is_measured = not self._has_y and self._is_counter(self._table.columns[0])
        return n_numeric == 2 and not is_measured and (bool(by) or pd.Index(values).is_unique)

    def _is_running_time(self, column: Column) -> bool:
        """Numbers that are times by their name or size, and that run in order."""
        first = self._table.columns[0]
        counter = first if column is not first and self._is_counter(first) else None
        if column.kind != "number" or _is_axis(column) or not self._may_take(column):
            return column.kind == "number" and self._is_long_axis(column)
        if _is_run_of_years(column, self._peek):
            return True
        if not self._may_take(column, beside=counter):
            return False
        if self._is_epoch(column):
            return True
        if counter and not 1500 <= self._peek(column).min(initial=np.inf) <= 2200:
            return False
        return column.is_named_as_time and (
            is_monotone(self._peek(column)) or self._is_long_axis(column)
        )

    def _is_long_axis(self, column: Column) -> bool:
        """Years or stamps that start again, as each series does. Small numbers may be a cycle."""
        if not column.is_named_as_time or not self._may_take(column):
            return False
        values = self._peek(column)
        if part_values(column, "month", self._numbers) is not None:
            return any(part_values(each, "day", self._numbers) is not None for each in self._free)
        return bool(direction(values)) and (values.min() > 366 or self._groups is not None)

    def _is_epoch(self, column: Column) -> bool:
        if column.kind != "number" or len(str(column.sample[0])) < 9:
            return False
        values = self._peek(column)
        if len(values) < 3 or ticks_per_second(values) is None:
            return False
        if column.is_named_as_time and (direction(values) or column is self._table.columns[0]):
            return True
        # Under any other name, only a clock takes the same step again and again.
        steps = np.diff(values)
        step = np.median(steps)
        is_steady = np.mean(np.abs(steps - step) <= 0.1 * abs(step)) > 0.5 and abs(step) > 1
        is_close = np.ptp(values) < 0.05 * values.min()
        is_first = column is self._table.columns[0] and is_close
        return bool(direction(values) and (is_steady or is_first) and not _is_axis(column))

    def _is_other_time(self, column: Column) -> bool:
        """Text that may be times in a doubtful spelling, or in one that we cannot read."""
        if column.kind not in ("other", "decorated") or not column.holds_text or not column.sample:
            return False
        is_only_y = not self._has_y and not any(
            each.kind in ("number", "decorated") or self._options.labels
            for each in self._free
            if each is not column
        )
        if is_only_y:
            return False
        is_first = column is self._table.columns[0] and column.kind == "other"
        return column.is_named_as_time or _is_axis(column) or is_first or _looks_like_time(column)

    def _is_counter(self, column: Column) -> bool:
        return _is_evenly_rising(self._peek(column))


def _is_axis(column: Column) -> bool:
    return _AXIS_NAME.fullmatch(column.name) is not None


def _looks_like_time(column: Column) -> bool:
    cells = [str(cell) for cell in column.sample]
    return sum(len(c) < 50 and bool(_TIME_LIKE.search(c)) for c in cells) > 0.9 * len(cells)


def _names_days(x: Positions) -> bool:
    column = x.sources[0]
    if not column.holds_text:
        return x.keys.dtype.kind == "M"
    shape, numbers = split_day(day_of(column.sample[0]))
    return len(shape) == len(numbers) == 3


def _remedy(column: Column) -> str:
    return (
        f"Give --date-format for cells like {column.sample[0]!r:.40}, or --x none if the order "
        "is right."
    )


def _is_run_of_years(column: Column, peek: Callable[[Column], NDArray[np.float64]]) -> bool:
    years = peek(column)
    in_range = len(years) > 2 and years.min() >= 1500 and years.max() <= 2200
    return bool(in_range and not (years % 1).any() and _is_evenly_rising(np.sort(years)))


def _is_evenly_rising(values: NDArray[np.float64]) -> bool:
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values)
        return len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0)
