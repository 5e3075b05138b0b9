"""Lines of a table as they arrive, read as the same lines of a whole file would be."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .cells import MISSING, is_comment, is_value
from .columns import ColumnChooser
from .delimiters import data_width, detect_delimiter, split_rows, tidy_spaces
from .header import find_header
from .live_lines import Lines
from .options import DELIMITERS, ReadOptions
from .positions import Positions
from .records import is_json, record_cells
from .series import read_labels, without_missing
from .table import CellError, Table

_ANCHOR_ROWS = 100
_LEAST_UNIX_TIME = 1e8  # a named column of numbers is read as times only with a format

Cells = list[tuple[int, list[str]]]  # each row with its number
Columns = tuple[tuple[str, ...], str | None, bool]  # y, x, and whether x holds dates
Complain = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Rows:
    numbers: Any
    columns: dict[str, Any]  # by the keywords of `fit`: pandas objects, or arrays

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, part: Any) -> Rows:
        def cut(values: Any) -> Any:
            is_table = isinstance(values, pd.Series | pd.DataFrame)
            return values.iloc[part].reset_index(drop=True) if is_table else values[part]

        return Rows(self.numbers[part], {name: cut(each) for name, each in self.columns.items()})

    @staticmethod
    def joined(parts: list[Rows]) -> Rows:
        def join(pieces: list[Any]) -> Any:
            if isinstance(pieces[0], pd.Series | pd.DataFrame):
                return pd.concat(pieces, ignore_index=True)
            return (
                pieces[0].append(pieces[1:])
                if isinstance(pieces[0], pd.Index)
                else np.concatenate(pieces)
            )

        columns = {name: join([part.columns[name] for part in parts]) for name in parts[0].columns}
        return Rows(np.concatenate([part.numbers for part in parts]), columns)


def accepted(
    rows: Any, attempt: Callable[[Any], Any], complain: Callable[[Any, str], None]
) -> Iterator[Any]:
    """What `attempt` gives for runs of the rows, in order. A row that it refuses is left out."""
    if not len(rows):
        return
    try:
        result = attempt(rows)
    except ValueError as error:
        if len(rows) == 1:
            complain(rows, str(error))
            return
        cuts = [len(rows) // 2]
        if isinstance(error, CellError) and error.offending[-len(rows) :].any():
            faulty = np.flatnonzero(error.offending[-len(rows) :])
            cuts = np.union1d(faulty, faulty + 1).tolist()
        for first, last in pairwise([0, *cuts, len(rows)]):
            yield from accepted(rows[first:last], attempt, complain)
    else:
        yield result


def _decoded(line: bytes, options: ReadOptions) -> str:
    try:
        return line.decode(options.encoding or "utf-8").lstrip("\ufeff").rstrip("\r")
    except UnicodeError:
        return line.decode("cp1252", errors="replace").rstrip("\r")


def _split(text: str, delimiter: str) -> list[str]:
    return next(split_rows([tidy_spaces(text.encode(), delimiter).decode()], delimiter))[0]


def has_heading(lines: Lines) -> bool:
    """Whether a line without digits stands above one with some."""
    has_digits = [re.search(rb"\d", line) is not None for _, line in (lines[0], lines[-1])]
    return has_digits == [False, True] and lines[0][1].strip().decode("latin-1") not in MISSING


def _read_y(chosen: ColumnChooser, options: ReadOptions) -> dict[str, Any]:
    if options.labels:
        return {column.name: read_labels(column, options) for column in chosen.y}
    return {column.name: chosen.numbers.measurements(column, []) for column in chosen.y}


@dataclass
class RowReader:
    """New rows are parsed below the first good ones and the latest, which settle the decimal mark
    and the order of day and month, and tell when a clock has passed midnight."""

    options: ReadOptions  # with the columns named
    names: list[str]
    delimiter: str | None  # None for a JSON object per line
    lines_above: int
    headings: list[str]  # the lines that a fresh input repeats above its data
    anchor: Cells = field(default_factory=list)
    anchor_keys: Any = None  # their x, as `Positions.keys`

    @staticmethod
    def of(
        lines: Lines, options: ReadOptions, earlier: Columns | None, notes: list[str]
    ) -> RowReader:
        """From the first lines. It prefers the columns of an earlier table."""
        try:
            codecs.lookup(options.encoding or "utf-8")
        except LookupError:
            raise ValueError(f"unknown encoding {options.encoding!r}; try cp1252") from None
        texts = [_decoded(line, options) for _, line in lines]
        above, texts = options.rows_above, texts[options.rows_above :]
        if not any(map(str.strip, texts)):
            raise ValueError("the input is empty")
        if is_json(first := next(filter(str.strip, texts)).encode()) and not options.delimiter:
            reader = RowReader(options, list(record_cells(first.decode())), None, above, [])
        else:
            delimiter = DELIMITERS.get(options.delimiter or "") or detect_delimiter(
                texts, options.decimal
            )
            rows = [_split(text, delimiter) for text in texts]
            width = data_width(rows)
            header = find_header(rows, width, options, delimiter, notes)
            headings = [text for text in texts[: header.data_start] if not is_value(text)]
            if options.labels and width == 1:  # the name may be a label too
                headings = []
            reader = RowReader(
                options, header.names, delimiter, above + header.data_start, headings
            )
        cells = reader._cells(lines, lambda _: None)
        if earlier is None:
            return reader._with_columns(cells, options, notes)
        y, x, has_dates = earlier
        options = options if x else replace(options, x=options.x or "none")
        if set(y) <= set(reader.names):
            options = replace(options, y=options.y or y)
        own: list[str] = []
        with suppress(ValueError):
            guessed = reader._with_columns(cells, options, own, has_dates)
            if x not in reader.names or guessed.options.x in (x, None):
                notes += own
                return guessed
        if x in reader.names:
            options = replace(options, x=options.x or x)
        return reader._with_columns(cells, options, notes, has_dates)

    def _with_columns(
        self, cells: Cells, options: ReadOptions, notes: list[str], has_dates: bool = False
    ) -> RowReader:
        while True:
            own: list[str] = []
            try:
                chosen = ColumnChooser(self._table(cells), options, own)
                x = chosen.settle_ties(_read_y(chosen, options)[chosen.y[0].name])
                break
            except CellError as error:
                if not 0 < 2 * error.offending.sum() < len(cells):
                    raise
                cells = [
                    row for row, is_bad in zip(cells, error.offending, strict=True) if not is_bad
                ]
        notes += own
        x_name = "none" if x is None else x.name if len(x.sources) == 1 else None
        named = replace(options, y=tuple(column.name for column in chosen.y), x=x_name)
        if x_name and x and (has_dates or x.keys.dtype.kind == "M"):
            by_name = ColumnChooser(self._table(cells), named, []).x
            if by_name and by_name.keys.dtype.kind in "if" and by_name.keys[0] > _LEAST_UNIX_TIME:
                named = replace(named, date_format="%s")
        return replace(self, options=named)

    def _cells(self, lines: Lines, complain: Complain) -> Cells:
        rows, width = [], len(self.names)
        for number, line in lines:
            text = _decoded(line, self.options)
            if number <= self.lines_above or text in self.headings:
                continue
            if not text.strip() or is_comment(text):
                continue
            try:
                if self.delimiter is None:
                    record = record_cells(text)
                    if record.keys().isdisjoint(self.names):
                        raise ValueError("it has none of the first row's fields")
                    row = [record.get(name, "") for name in self.names]
                else:
                    row = _split(text, self.delimiter)
                if len(row) < width or any(row[width:]):
                    raise ValueError(
                        f"it has {len(row)} cell(s), and the table has {width} column(s)"
                    )
                rows.append((number, row[:width]))
            except ValueError as error:
                complain(f"row {number}: {error}")
        return rows

    def _table(self, cells: Cells) -> Table:
        numbers = np.array([number for number, _ in cells], dtype=np.int64)
        columns = zip(*(row for _, row in cells), strict=True)
        arrays = [pa.chunked_array([column], pa.string()) for column in columns]
        table = Table.from_cells(self.names, arrays, numbers, self.delimiter)
        return without_missing(table, self.options)

    def _positions(self, x: Positions, known: int) -> tuple[pd.Index[Any], Any]:
        """The x of the rows below the anchor, and the keys of all."""
        if not x.present.all():
            raise x.sources[0].error(~x.present, "is missing, and a row needs its x")
        if not known:
            return x.values, x.keys
        if (x.keys[: known - 1] != self.anchor_keys[:-1]).any():
            raise ValueError(f"it changes how {x.name!r} reads; give --date-order or --date-format")
        turns = self.anchor_keys[-1] - x.keys[known - 1]  # of a clock, since the first rows
        keys = np.concatenate([self.anchor_keys, x.keys[known:] + turns])
        return x.values[known:] + turns, keys

    def _parse(self, cells: Cells) -> Rows:
        known, everything = len(self.anchor), self.anchor + cells
        chosen = ColumnChooser(self._table(everything), self.options, [])
        y = pd.DataFrame(
            {name: each[known:] for name, each in _read_y(chosen, self.options).items()}
        )
        columns: dict[str, Any] = {"y": y if y.shape[1] > 1 else y.iloc[:, 0]}
        for name in ("weights", "exposure", "trials"):
            if column := getattr(chosen, name):
                columns[name] = chosen.numbers.measurements(column, [])[known:]
        if chosen.covariates:
            columns["covariates"] = pd.DataFrame(
                {c.name: chosen.numbers.measurements(c, [])[known:] for c in chosen.covariates}
            )
        kept = [*range(min(_ANCHOR_ROWS, len(everything) - 1)), -1]
        if chosen.x:
            x, keys = self._positions(chosen.x, known)
            columns["x"], self.anchor_keys = x.rename(chosen.x.name), keys[kept]
        self.anchor = [everything[number] for number in kept]
        return Rows(np.array([number for number, _ in cells]), columns)

    def read(self, lines: Lines, complain: Complain) -> Iterator[Rows]:
        """The good rows, in runs. Each bad one is named to `complain`."""

        def name(cells: Cells, fault: str) -> None:
            number = cells[0][0]
            complain(fault if fault.startswith(f"row {number},") else f"row {number}: {fault}")

        return accepted(self._cells(lines, complain), self._parse, name)

    def stored(self) -> dict[str, Any]:
        return vars(self) | {"options": vars(self.options)}

    @staticmethod
    def restored(stored: dict[str, Any]) -> RowReader:
        return replace(RowReader(**stored), options=ReadOptions(**stored["options"]))
