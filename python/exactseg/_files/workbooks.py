"""Excel workbooks, read by openpyxl."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from .body import build_table
from .cells import is_number
from .header import HEAD_ROWS, find_header
from .options import ReadOptions
from .source import check_shape, check_size
from .table import Table, list_names, match_name


def read_workbook(data: bytes, options: ReadOptions, notes: list[str]) -> Table:
    import openpyxl  # Slow to import, and most runs do without it.

    with _reporting_damage(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than a member declares.
        unpacked_size = sum(member.file_size for member in archive.infolist())
    check_size(unpacked_size)
    with warnings.catch_warnings():
        # The warnings are about styles and extensions, which do not touch the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        with _reporting_damage():
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        with closing(workbook):
            sheet = _choose_sheet(workbook.worksheets, options)
            if options.sheet is None and len(workbook.worksheets) > 1:
                notes.append(f"Took sheet {sheet.title!r}.")
            rows, width = [], 0
            for row in _text_rows(sheet):
                rows.append(row)
                width = max(width, len(row))
                check_shape(len(rows), max(width, 1))

    rows = [row + [""] * (width - len(row)) for row in rows]
    # Empty columns in the margin would hide that a table has just one column.
    used = [position for position in range(width) if any(row[position] for row in rows)]
    rows = [row[used[0] :] for row in rows] if used else rows
    width -= used[0] if used else 0
    header = find_header(rows[:HEAD_ROWS], width, options, None, notes)
    body = rows[header.data_start :]
    cells = [pa.chunked_array([column], pa.string()) for column in zip(*body, strict=True)]
    row_numbers = np.arange(header.data_start + 1, len(rows) + 1, dtype=np.int64)
    return build_table(header.names, cells, row_numbers, None, notes)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML readers raise.
        raise ValueError(
            "the file is a damaged workbook or another kind of ZIP archive; "
            "unpack it, or save it again as .xlsx or CSV"
        ) from error


def _choose_sheet(sheets: list[Any], options: ReadOptions) -> Any:
    wanted, is_data = options.sheet, bool if options.labels else is_number
    titles = [sheet.title for sheet in sheets]
    if wanted is not None:
        position = match_name(wanted, titles)
        if position is None and wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
            position = int(wanted) - 1
        if position is None:
            raise ValueError(f"--sheet: no sheet {wanted!r}; the sheets are {list_names(titles)}")
        return sheets[position]
    candidates = [
        sheet
        for sheet in sheets
        if sheet.sheet_state == "visible"
        and any(any(map(is_data, row)) for row in islice(_text_rows(sheet), HEAD_ROWS))
    ]
    if not candidates:
        raise ValueError("the workbook holds no numbers; it needs a column of values")
    if len(candidates) > 1:
        listed = list_names([sheet.title for sheet in candidates])
        raise ValueError(f"several sheets hold numbers ({listed}); choose one with --sheet")
    return candidates[0]


def _text_rows(sheet: Any) -> Iterator[list[str]]:
    """Rows as text, because a sheet mixes typed cells with numbers and dates stored as text."""
    with _reporting_damage():
        sheet.reset_dimensions()  # Some writers declare a range that leaves rows out.
        for values in sheet.iter_rows(values_only=True):
            row = [_cell_text(value) for value in values]
            while row and not row[-1]:
                row.pop()
            yield row


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return "" if value is None else str(value).strip()
