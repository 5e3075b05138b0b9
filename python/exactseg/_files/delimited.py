"""Delimited text, split into cells by Arrow's CSV reader."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from exactseg._input.arrays import MAX_VALUES

from .body import build_table
from .cells import is_comment, is_value
from .delimiters import (
    NO_DELIMITER,
    data_width,
    detect_delimiter,
    quoted_field,
    split_rows,
    tidy_spaces,
)
from .header import HEAD_ROWS, find_header
from .notes import Caution
from .options import DELIMITERS, ReadOptions
from .source import check_length, check_shape, fits_in_limit, plain_line_ends
from .spellings import is_date
from .table import Table, count_rows, to_mask

_HEAD_BYTES = 2**20
_BLOCK_BYTES = 2**22
_LONE_CR = re.compile(rb"\r[^\n]")
_UNCLOSED_QUOTE = "a quote is never closed; the file is truncated or has a stray quote"


def read_delimited(data: bytes, options: ReadOptions, notes: list[str]) -> Table:
    """Read UTF-8 text."""
    # Arrow reads CR LF itself, which spares a plain Windows file a slow pass.
    if b'"' in data or data.endswith(b"\r") or _LONE_CR.search(data, 0, _HEAD_BYTES):
        data = plain_line_ends(data)
    declared = re.match(rb"sep=([,;\t|])\r?\n", data)
    data = _below(data, options.rows_above)
    ends_mid_line = not data.endswith(b"\n")
    if ends_mid_line:
        data += b"\n"
    if options.delimiter:
        delimiter = DELIMITERS[options.delimiter]
    elif declared:
        delimiter = declared[1].decode()
    else:
        delimiter = detect_delimiter(_head_lines(data), options.decimal)
    data = tidy_spaces(data, delimiter)
    if delimiter == NO_DELIMITER and b'"' in data:
        # Writers quote a lone empty cell to tell it from an empty line.
        data = re.sub(b'(?m)^""$', b"NA", data)

    lines = _head_lines(data)
    rows, line_counts = zip(*split_rows(lines, delimiter), strict=True)
    width = data_width(rows)
    check_shape(1, width)
    header = find_header(rows, width, options, delimiter, notes)
    width = min(width, len(header.names))
    lines_above = line_counts[header.data_start - 1] if header.data_start else 0
    start = sum(len(line.encode()) + 1 for line in lines[:lines_above])
    if start == len(data):
        raise ValueError("the file has no rows of data")
    if len(data) > MAX_VALUES or not fits_in_limit(len(data) * len(header.names)):
        n_lines = data.count(b"\n", start)  # Most files are spared the count.
        check_shape(n_lines, len(header.names))
        check_length(n_lines, options)

    first_row = options.rows_above + header.data_start + 1
    cells, ragged = _split_body(data, start, delimiter, width, first_row)
    n_rows = len(cells[0]) + len(ragged)
    row_numbers = np.arange(first_row, first_row + n_rows, dtype=np.int64)
    if b'"' in data and not data[-100:].rstrip().endswith(b'"'):
        # Arrow lets an open quote run to the end of the file.
        last_cell = cells[-1][-1].as_py() if len(cells[-1]) else ""
        if last_cell.endswith("\n"):
            raise ValueError(f"row {row_numbers[-1]}: {_UNCLOSED_QUOTE}")
    cells += [pa.chunked_array([pa.repeat("", len(cells[0]))]) for _ in header.names[width:]]
    if ragged:
        cut_row = int(row_numbers[-1]) if ends_mid_line else None
        _check_ragged(ragged, cells, width, delimiter, cut_row, notes)
        cells = _insert_rows(cells, ragged, row_numbers)
    if b'"' in data and width > 1:
        _look_for_swallowed_rows(cells, row_numbers, width, delimiter, notes)
    table = build_table(header, cells, row_numbers, delimiter, notes)
    if options.by and (b'" ' in data or b' "' in data):
        fields = {field[1:-1] for field in quoted_field(delimiter).findall(data)}
        padded = (field.replace(b'""', b'"').decode() for field in fields if field != field.strip())
        return replace(table, quoted_with_spaces=tuple(padded))
    return table


def _below(data: bytes, n_lines: int) -> bytes:
    start = 0
    for _ in range(n_lines):
        if not (start := data.find(b"\n", start) + 1):
            return b""
    return data[start:]


def _look_for_swallowed_rows(
    cells: Sequence[pa.ChunkedArray],
    row_numbers: NDArray[np.int64],
    width: int,
    delimiter: str,
    notes: list[str],
) -> None:
    """Two stray quotes make one cell of the rows between them, and the file is still valid."""
    for index, column in enumerate(cells):
        positions = np.flatnonzero(to_mask(pc.match_substring(column, "\n")))
        for position, cell in zip(positions, column.take(positions).to_pylist(), strict=True):
            first, *middle, last = (line.split(delimiter) for line in cell.split("\n"))
            has_row_widths = [len(first) + index, len(last) - index - 1] == [width, 0] and all(
                len(parts) == width for parts in middle
            )
            if not has_row_widths:
                continue
            own = [each[position].as_py() for each in cells]
            inner = [*last[:-1], own[index], *first[1:]]
            pairs = [(a.strip(), b.strip()) for a, b in zip(own, inner, strict=True) if is_value(a)]
            if pairs and all(is_value(b) and is_date(a) == is_date(b) for a, b in pairs):
                problem = f"row {row_numbers[position]}: a quote runs on into the rows below"
                if not first[0] and not last[-1]:  # Two ditto marks.
                    raise ValueError(f"{problem}; remove the stray quote")
                notes.append(Caution(f"In {problem}, which were read as one cell's text."))
                return


def _head_lines(data: bytes) -> list[str]:
    end = data.find(b"\n", _HEAD_BYTES)  # Else -1, which drops the last line end.
    return [line.decode() for line in data[:end].split(b"\n", HEAD_ROWS)[:HEAD_ROWS]]


def _split_body(
    data: bytes, start: int, delimiter: str, width: int, first_row: int
) -> tuple[list[pa.ChunkedArray], dict[int, list[str]]]:
    """The columns of the rows with `width` cells, and the other rows by number."""
    ragged_lines: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        ragged_lines[first_row + row.number - 1] = row.text
        return "skip"

    def read(handler: Callable[[pyarrow.csv.InvalidRow], str] | None) -> pa.Table:
        names = [str(position) for position in range(width)]
        return pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(start)),
            # Arrow knows the number of a row only when it reads on one thread.
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=handler is None, block_size=_BLOCK_BYTES
            ),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=b'"' in data,
                ignore_empty_lines=False,
                invalid_row_handler=handler,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )

    if len(data) > _BLOCK_BYTES:
        with suppress(pa.ArrowInvalid):
            return list(read(None).columns), {}
    try:
        table = read(set_aside)
    except pa.ArrowInvalid as error:
        raise ValueError(f"a row is megabytes long, or {_UNCLOSED_QUOTE}") from error
    ragged = {}
    for number, line in ragged_lines.items():
        if "\n" in line and line.count('"') % 2:
            raise ValueError(f"row {number}: {_UNCLOSED_QUOTE}")
        ragged[number] = next(split_rows([line], delimiter))[0]
    return list(table.columns), ragged


def _check_ragged(
    ragged: dict[int, list[str]],
    cells: Sequence[pa.ChunkedArray],
    width: int,
    delimiter: str,
    cut_row: int | None,
    notes: list[str],
) -> None:
    """Let a row differ in width only where it is clear which cell is which."""
    first_cell_lengths = set(pc.unique(pc.utf8_length(cells[0])).to_pylist())
    short = []
    for number, row in ragged.items():
        if not any(row) or is_comment(row[0]):
            continue
        if any(row[len(cells) :]):
            raise ValueError(
                f"row {number} has {len(row)} cells but the table has {len(cells)} columns; "
                "quote cells that hold the delimiter, or give --delimiter"
            )
        if len(row) >= width:
            continue
        problem = f"row {number} has only {len(row)} of {width} cells"
        if number == cut_row and delimiter != " " and not row[0].lower().startswith("source"):
            raise ValueError(f"{problem} and no line end; the file looks truncated")
        # Spaces leave no trace of an empty cell, unless the first is all that remains.
        only_first = len(row) == 1 and len(row[0]) in first_cell_lengths
        if delimiter == " " and any(map(is_value, row)) and not only_first:
            raise ValueError(f"{problem}; write NA for a missing value")
        short.append(number)
    if short:
        notes.append(
            f"Took the absent last cells of {count_rows(len(short))} as missing "
            f"(first in row {short[0]})."
        )


def _insert_rows(
    cells: Sequence[pa.ChunkedArray], ragged: dict[int, list[str]], row_numbers: NDArray[np.int64]
) -> list[pa.ChunkedArray]:
    is_ragged = np.isin(row_numbers, list(ragged))
    order = np.empty(len(row_numbers), dtype=np.int64)
    order[np.argsort(is_ragged, kind="stable")] = np.arange(len(row_numbers))
    merged = []
    for position, column in enumerate(cells):
        extra = [row[position] if position < len(row) else "" for row in ragged.values()]
        merged.append(pa.chunked_array([*column.chunks, pa.array(extra, pa.string())]).take(order))
    return merged
