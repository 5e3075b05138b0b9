"""Workbooks. openpyxl reads .xlsx, since it keeps error cells and streams; calamine the others."""

import datetime
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from .archives import OLD_WORKBOOK_MAGIC, choose_by_name, open_zip, reporting_damage
from .body import build_table
from .cells import is_number
from .header import HEAD_ROWS, find_header
from .notes import Caution
from .options import ReadOptions
from .source import check_shape, check_size
from .table import Table, list_names

# A program that writes formulas without computing them saves no result, or 0 for each.
_FORMULA = re.compile(rb'<c r="(\w+)"([^>]*)><f\b[^>]*?(?:/>|>[^<]*</f>)(?:<v>([^<]*)</v>)?')


@dataclass(frozen=True)
class _Sheet:
    title: str
    is_visible: bool
    values: Callable[[], Iterable[Iterable[Any]]]
    part: str = ""  # its XML in an .xlsx

    def rows(self, skipped: int) -> Iterator[list[str]]:
        """As text, because a sheet mixes typed cells with numbers and dates stored as text."""
        with reporting_damage():
            for values in islice(self.values(), skipped, None):
                row = [_cell_text(value) for value in values]
                while row and not row[-1]:
                    row.pop()
                yield row


def read_workbook(data: bytes, options: ReadOptions, notes: list[str]) -> Table:
    members = [] if data.startswith(OLD_WORKBOOK_MAGIC) else open_zip(data).infolist()
    check_size(sum(member.file_size for member in members))  # No more than this is unpacked.
    names = [member.filename for member in members]
    is_xlsx = "[Content_Types].xml" in names and "xl/workbook.bin" not in names
    with warnings.catch_warnings():
        # The warnings are about styles and extensions, which do not touch the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        with reporting_damage():
            workbook, sheets = _open_xlsx(data) if is_xlsx else _open_other(data)
        with closing(workbook):
            sheet = _choose_sheet(sheets, options)
            if options.sheet is None and len(sheets) > 1:
                notes.append(f"Took sheet {sheet.title!r}.")
            if sheet.part in names:
                _warn_of_formulas(data, sheet.part, notes)
            rows, width = [], 0
            for row in sheet.rows(options.rows_above):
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
    row_numbers = options.rows_above + np.arange(header.data_start, len(rows), dtype=np.int64) + 1
    return build_table(header, cells, row_numbers, None, notes)


def _open_xlsx(data: bytes) -> tuple[Any, list[_Sheet]]:
    import openpyxl  # Slow to import, and most runs do without it.

    def values(sheet: Any) -> Any:
        sheet.reset_dimensions()  # Some writers declare a range that leaves rows out.
        return sheet.iter_rows(values_only=True)

    workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return workbook, [
        _Sheet(
            sheet.title,
            sheet.sheet_state == "visible",
            partial(values, sheet),
            getattr(sheet, "_worksheet_path", ""),
        )
        for sheet in workbook.worksheets
    ]


def _open_other(data: bytes) -> tuple[Any, list[_Sheet]]:
    import python_calamine as calamine

    def values(name: str) -> Any:
        return workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)

    workbook = calamine.load_workbook(io.BytesIO(data))
    visible = calamine.SheetVisibleEnum.Visible
    return workbook, [
        _Sheet(sheet.name, sheet.visible == visible, partial(values, sheet.name))
        for sheet in workbook.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    ]


def _choose_sheet(sheets: list[_Sheet], options: ReadOptions) -> _Sheet:
    if options.sheet is not None:
        return sheets[choose_by_name(options.sheet, [sheet.title for sheet in sheets], "sheet")]
    visible = [sheet for sheet in sheets if sheet.is_visible]
    if not visible:
        raise ValueError("the workbook has no visible sheet; name one with --sheet")

    def has_numbers(sheet: _Sheet) -> bool:
        cells = (cell for row in islice(sheet.rows(options.rows_above), HEAD_ROWS) for cell in row)
        return any(map(is_number, cells))

    candidates = list(filter(has_numbers, visible)) if len(visible) > 1 else visible
    if len(candidates) > 1:
        listed = list_names([sheet.title for sheet in candidates])
        raise ValueError(f"several sheets hold numbers ({listed}); choose one with --sheet")
    if not candidates:
        listed = list_names([sheet.title for sheet in visible])
        raise ValueError(
            f"found no numbers in the first {HEAD_ROWS:,} rows of any sheet ({listed}); "
            "choose one with --sheet"
        )
    return candidates[0]


def _warn_of_formulas(data: bytes, part: str, notes: list[str]) -> None:
    with reporting_damage():
        xml = open_zip(data).read(part)
    formulas = _FORMULA.findall(xml) if b"<f" in xml else []
    unsaved = [cell for cell, marks, result in formulas if not result and b't="str"' not in marks]
    if len(formulas) > 9 and all(result == b"0" for _, _, result in formulas):
        unsaved = [cell for cell, _, _ in formulas]
    if unsaved:
        notes.append(
            Caution(
                f"The sheet has formulas with no saved result ({len(unsaved):,}, the first in "
                f"{unsaved[0].decode()}), which read as missing or 0. Open it in a spreadsheet "
                "program, and save it again."
            )
        )


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return "" if value is None else str(value).strip()
