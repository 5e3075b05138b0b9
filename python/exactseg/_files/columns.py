"""Deciding which columns are y and x, and reading them."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .cells import CLOCK
from .dates import compact_dates, parse_dates
from .numeric import parse_numbers
from .options import ReadOptions
from .table import Column, Table, list_names

_YEAR_NAME = re.compile(r"years?|yr|jahr|ann[eé]e|a[nñ]o", re.IGNORECASE)
# A unit may follow, as in "time_s" or "Position (kb)".
_AXIS_NAME = re.compile(
    r"[tx]|(date|datetime|timestamp|time|month|week|day|position|pos)"
    r"(_[a-z]{1,3}| ?[(\[].*[)\]])?",
    re.IGNORECASE,
)
# A spreadsheet may have formatted YYYYMMDD like any other number.
_EIGHT_DIGITS = re.compile(r"[12]\d(\D?\d{3}){2}([.,]0*)?|[12][.,]\d+[eE]\+?0*7")
_ROW_NUMBER_NAME = re.compile(r"index|idx|id|row|no\.?|n|#|column 1|unnamed: 0|__index.*", re.I)


class ColumnChooser:
    """Resolves the column flags against one table, and fills in those left out."""

    def __init__(self, table: Table, options: ReadOptions, notes: list[str]) -> None:
        self._table, self._options, self._notes = table, options, notes
        self._parsed: dict[Column, NDArray[np.float64]] = {}
        self._compact: dict[Column, pd.DatetimeIndex | None] = {}

        self.y = [table.find(name, "--y") for name in options.y]
        self.by = [table.find(name, "--by") for name in options.by]
        self.covariates = [table.find(name, "--covariate") for name in options.covariates]
        self.weights = self._find(options.weights, "--weights")
        self.exposure = self._find(options.exposure, "--exposure")
        self.trials = self._find(options.trials, "--trials")
        wants_no_x = options.x == "none" and all(each.name != "none" for each in table.columns)
        self.x = None if options.x is None or wants_no_x else table.find(options.x, "--x")
        roles = (*self.y, self.x, self.weights, self.exposure, self.trials, *self.by)
        named = [each for each in roles if each is not None]
        # x may be a covariate too, as in a regression on time.
        named += [column for column in self.covariates if column is not self.x]
        for column in named:
            if named.count(column) > 1:
                raise ValueError(f"column {column.name!r} is named twice; give it one role")

        free = [column for column in table.columns if column not in named]
        if options.x is None:
            self.x = self._obvious_x(free)
        if not self.y:
            guess = self._obvious_labels if options.labels else self._obvious_y
            self.y = [guess([column for column in free if column is not self.x])]
        if not options.y or options.x is None:
            x_source = f"x from {self.x.name!r}" if self.x else "the order of the rows as x"
            notes.append(f"Took y from {list_names([y.name for y in self.y])} and {x_source}.")
        if self.x is None and options.x is None:
            for column in free:
                if column.kind == "other" and _AXIS_NAME.fullmatch(column.name):
                    notes.append(f"Could not read {column.name!r} as dates, so rows are unsorted.")

    def _find(self, name: str | None, flag: str) -> Column | None:
        return None if name is None else self._table.find(name, flag)

    def numbers(self, column: Column) -> NDArray[np.float64]:
        if column not in self._parsed:
            decimal = self._options.decimal
            self._parsed[column] = parse_numbers(column, self._table, decimal, self._notes)
        return self._parsed[column]

    def positions(self, column: Column) -> tuple[pd.Index[Any], NDArray[np.bool_]]:
        """The values of an x column that are not missing, and the rows they stand in."""
        if _holds_clocks(column):
            raise ValueError(
                f"column {column.name!r} holds times of day; give their dates as --x, or --x none"
            )
        dates: pd.DatetimeIndex | None = None
        if column.kind == "date":
            dates = parse_dates(self._with_clock(column), self._options.date_order, self._notes)
        elif self._is_compact_date(column):
            dates = self._compact_dates(column)
        if dates is not None:
            return dates.dropna(), np.asarray(dates.notna())
        numbers = self.numbers(column)
        present = ~np.isnan(numbers)
        numbers = _without_nan(numbers)
        if max(-numbers.min(initial=0), numbers.max(initial=0)) < 2**53:
            integers = numbers.astype(np.int64)
            return pd.Index(
                integers if (integers == numbers).all() else numbers, copy=False
            ), present
        with suppress(pa.ArrowInvalid):  # Nanosecond counts have more digits than a double.
            return pd.Index(column.values.filter(present).cast(pa.int64()).to_numpy()), present
        return pd.Index(numbers), present

    def _with_clock(self, days: Column) -> Column:
        """Loggers write the day in one column and the time of day in another, mostly the next."""
        if not days.holds_text or any(":" in day for day in days.sample):
            return days
        columns = self._table.columns
        found = [each for each in columns if each not in self.by and _holds_clocks(each)]
        beside = [each for each in found if columns.index(each) == columns.index(days) + 1]
        if not beside and (len(found) != 1 or len(pc.unique(days.raw)) == len(days.raw)):
            return days
        (clocks,) = beside or found
        self._notes.append(f"Added the time of day in {clocks.name!r} to {days.name!r}.")
        joined = pc.binary_join_element_wise(days.values, clocks.values, " ").fill_null("")
        return Column(days.name, joined, days.row_numbers)

    def _compact_dates(self, column: Column) -> pd.DatetimeIndex | None:
        if column not in self._compact:
            self._compact[column] = compact_dates(column, self.numbers(column))
        return self._compact[column]

    def _obvious_x(self, free: list[Column]) -> Column | None:
        numeric = [column for column in free if column.kind == "number"]
        candidates = [column for column in free if column.kind == "date"]
        has_labels = self._options.labels and any(each.kind == "other" for each in free)
        # A lone numeric column is y, whatever it looks like.
        if self.y or has_labels or len(numeric) > 1:
            candidates += [column for column in numeric if self._is_compact_date(column)]
            for test in (self._is_named_as_axis, self._is_run_of_years, self._is_first_counter):
                candidates = candidates or [column for column in numeric if test(column)]
        if len(candidates) > 1:
            listed = list_names([column.name for column in candidates])
            raise ValueError(f"several columns could be x ({listed}); give --x COL or --x none")
        return candidates[0] if candidates else None

    def _obvious_y(self, free: list[Column]) -> Column:
        numeric = [column for column in free if column.kind == "number"]
        if len(numeric) > 1:
            numeric = [column for column in numeric if not self._is_row_number(column)] or numeric
        if len(numeric) > 1:
            listed = list_names([column.name for column in numeric])
            raise ValueError(f"several columns hold numbers ({listed}); choose with --y")
        names = list_names([column.name for column in self._table.columns])
        if not numeric:
            raise ValueError(f"no column of numbers is left for y; the columns are {names}")
        name = numeric[0].name
        others = [column for column in free if column is not numeric[0]]
        is_axis = _YEAR_NAME.fullmatch(name) or name.lower() == "date"
        if is_axis or (others and self._is_row_number(numeric[0])):
            raise ValueError(
                f"only {name!r} holds numbers, and it looks like x; "
                f"name the values with --y (the columns are {names})"
            )
        return numeric[0]

    def _obvious_labels(self, free: list[Column]) -> Column:
        words = [column for column in free if column.kind == "other" and column.sample]
        if len(words) > 1:
            listed = list_names([column.name for column in words])
            raise ValueError(f"several columns hold labels ({listed}); choose with --y")
        return words[0] if words else self._obvious_y(free)

    def _peek(self, column: Column) -> NDArray[np.float64]:
        """The numbers of a column that may go unused, so its faults do not count yet."""
        if column not in self._parsed:
            notes: list[str] = []
            try:
                numbers = parse_numbers(column, self._table, self._options.decimal, notes)
            except ValueError:
                return np.empty(0)
            if not notes:
                self._parsed[column] = numbers
        else:
            numbers = self._parsed[column]
        return _without_nan(numbers)

    def _is_compact_date(self, column: Column) -> bool:
        matches = sum(bool(_EIGHT_DIGITS.fullmatch(str(cell))) for cell in column.sample)
        return matches > 0.9 * len(column.sample) and self._compact_dates(column) is not None

    def _is_named_as_axis(self, column: Column) -> bool:
        if _YEAR_NAME.fullmatch(column.name):
            return True
        if column.name.lower() in ("quarter", "month", "week", "day") and any(
            _YEAR_NAME.fullmatch(each.name) and each not in self.by for each in self._table.columns
        ):
            return True  # A rival to the year, which alone would merge its points.
        if not _AXIS_NAME.fullmatch(column.name):
            return False
        # Among many columns, an unordered "time" may well be one more measurement.
        n_numeric = sum(
            each.kind == "number" for each in self._table.columns if each not in self.by
        )
        values = pd.Index(self._peek(column), copy=False)
        if values.is_monotonic_increasing or values.is_monotonic_decreasing:
            return True
        return n_numeric == 2 and (bool(self.by) or values.is_unique)

    def _is_run_of_years(self, column: Column) -> bool:
        years = np.sort(self._peek(column))
        in_range = len(years) > 2 and years[0] >= 1500 and years[-1] <= 2200
        return bool(in_range and not (years % 1).any() and _is_evenly_rising(years))

    def _is_first_counter(self, column: Column) -> bool:
        return column is self._table.columns[0] and _is_evenly_rising(self._peek(column))

    def _is_row_number(self, column: Column) -> bool:
        if not _ROW_NUMBER_NAME.fullmatch(column.name):
            return False
        values = np.sort(self._peek(column))
        return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _holds_clocks(column: Column) -> bool:
    sample = column.sample if column.holds_text and column.kind == "other" else []
    return 2 * sum(bool(re.fullmatch(CLOCK, cell)) for cell in sample) > len(sample)


def _without_nan(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    missing = np.isnan(numbers)
    return numbers[~missing] if missing.any() else numbers


def _is_evenly_rising(values: NDArray[np.float64]) -> bool:
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values)
        return len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0)
