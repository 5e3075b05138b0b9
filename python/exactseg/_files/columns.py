"""Deciding which columns are y, x and the rest."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .clocks import holds_durations
from .groups import Groups, read_groups
from .guess_x import XGuesser
from .numeric import NumberReader
from .options import ReadOptions
from .positions import PositionReader, Positions
from .table import Column, Table, list_names
from .ties import count_repeats, is_coarse, keep_apart, series_labels
from .time_parts import YEAR_NAME, is_part

_ROW_NUMBER_NAME = re.compile(
    r"index|idx|id|row|record|no\.?|n|#|column 1|unnamed: 0|__index.*", re.IGNORECASE
)


class ColumnChooser:
    """Resolves the column flags against one table, and fills in those left out."""

    def __init__(self, table: Table, options: ReadOptions, notes: list[str]) -> None:
        self._table, self._options, self._notes = table, options, notes
        self.numbers = NumberReader(table, options)
        self.y = [table.find(name, "--y") for name in options.y]
        self.by = [table.find(name, "--by") for name in options.by]
        self.covariates = [table.find(name, "--covariate") for name in options.covariates]
        self.weights = self._find(options.weights, "--weights")
        self.exposure = self._find(options.exposure, "--exposure")
        self.trials = self._find(options.trials, "--trials")
        wants_no_x = options.x == "none" and all(each.name != "none" for each in table.columns)
        x = None if wants_no_x else self._find(options.x, "--x")
        roles = (*self.y, x, self.weights, self.exposure, self.trials, *self.by)
        named = [each for each in roles if each is not None]
        # x may be a covariate too, as in a regression on time.
        named += [column for column in self.covariates if column is not x]
        for column in named:
            if named.count(column) > 1:
                raise ValueError(f"column {column.name!r} is named twice; give it one role")

        self.groups: Groups | None = read_groups(self.by, table, notes) if self.by else None
        self._codes = self.groups.codes if self.groups else None
        self._free = [column for column in table.columns if column not in named]
        reader = PositionReader(table, options, self.numbers, self.by)
        self.x = None if x is None else reader.read(x)
        times: list[Column] = []
        self._restarting = None
        if options.x is None:
            has_y = bool(self.y)
            guesser = XGuesser(table, options, self._free, has_y, self._codes, reader, self.numbers)
            self.x, times = guesser.guess(notes), guesser.passed_over
            self._restarting = guesser.restarting
        self._free = [each for each in self._free if not self.x or each not in self.x.sources]
        if not self.y:
            self.y = [self._obvious_labels() if options.labels else self._obvious_y(times)]
            self._free.remove(self.y[0])
        if not options.y or options.x is None:
            x_source = f"x from {self.x.name!r}" if self.x else "the order of the rows as x"
            notes.append(f"Took y from {list_names([y.name for y in self.y])} and {x_source}.")

    def _find(self, name: str | None, flag: str) -> Column | None:
        return None if name is None else self._table.find(name, flag)

    def settle_ties(self, y: NDArray[Any]) -> Positions | None:
        """x, after a look at the rows that share it."""
        x = self.x or self._restarting
        if x is None or not len(x.keys):
            return self.x
        groups = None if self._codes is None else self._codes[x.present]
        if is_coarse(count_repeats(x.keys, groups), len(x.keys)):
            others = [column for column in self._free if column not in x.sources]
            series = series_labels(x, groups, others, self._notes)
            if self._options.x is None and self.x:
                x = keep_apart(x, groups, series, y[x.present], self._notes)
        if self.x is None:
            return None
        self._notes.extend(x.notes)
        return x

    def _obvious_y(self, times: list[Column]) -> Column:
        numeric = [column for column in self._free if column.kind == "number"]
        decorated = [column for column in self._free if column.kind == "decorated"]
        if len(numeric) + len(decorated) > 1:
            measured = [
                column
                for column in numeric
                if column not in times and not self._is_row_number(column)
                if not is_part(column, self.numbers)
            ]
            numeric = measured or decorated or numeric
        numeric = numeric or decorated or list(filter(holds_durations, self._free))
        if len(numeric) > 1:
            listed = list_names([column.name for column in numeric])
            raise ValueError(f"several columns hold numbers ({listed}); choose with --y")
        names = list_names([column.name for column in self._table.columns])
        if not numeric:
            raise ValueError(f"no column of numbers is left for y; the columns are {names}")
        name = numeric[0].name
        is_axis = YEAR_NAME.fullmatch(name) or name.lower() == "date"
        if is_axis or (len(self._free) > 1 and self._is_row_number(numeric[0])):
            raise ValueError(
                f"only {name!r} holds numbers, and it looks like x; "
                f"name the values with --y (the columns are {names})"
            )
        return numeric[0]

    def _obvious_labels(self) -> Column:
        words = [each for each in self._free if each.kind in ("other", "decorated") and each.sample]
        if len(words) > 1:
            listed = list_names([column.name for column in words])
            raise ValueError(f"several columns hold labels ({listed}); choose with --y")
        return words[0] if words else self._obvious_y([])

    def _is_row_number(self, column: Column) -> bool:
        if not _ROW_NUMBER_NAME.fullmatch(column.name):
            return False
        values = np.sort(self.numbers.peek(column))
        values = values[~np.isnan(values)]
        may_start = len(values) > 1 and (values[0] in (0, 1) or column.name.lower() == "record")
        return may_start and bool((np.diff(values) == 1).all())
