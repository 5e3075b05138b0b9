"""Tables as CSV, Parquet or Excel."""

import datetime
import io
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from .output_paths import atomic_output, check_suffix

TABLE_SUFFIXES = (".csv", ".parquet", ".xlsx")
ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the header.

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LARGEST_EXACT_INTEGER = 10**15


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write the columns, without the index, in the format that the suffix names."""
    suffix = check_suffix(path, TABLE_SUFFIXES)
    frame = frame.rename(columns=str)
    with atomic_output(path) as temporary:
        if suffix == ".csv":
            _write_csv(frame, temporary)
        elif suffix == ".parquet":
            frame.to_parquet(temporary, engine="pyarrow", index=False)
        else:
            _write_workbook(frame, temporary)


def _keep_as_text(value: Any) -> Any:
    is_formula = isinstance(value, str) and value.startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    frame = frame.rename(columns=_keep_as_text)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OU":
            values = [_keep_as_text(value) for value in frame.iloc[:, position]]
            frame.isetitem(position, pd.array(values, dtype=object))
    # With CR LF, the csv module quotes either character inside a cell, so neither starts a row.
    frame.to_csv(path, index=False, encoding="utf-8", errors="replace", lineterminator="\r\n")


def _write_workbook(frame: pd.DataFrame, path: Path) -> None:
    import openpyxl  # Slow to import, and most runs do without it.
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    def to_cell(sheet: Any, value: Any) -> Any:
        value = _excel_value(value)
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        cell.data_type = "s"  # openpyxl takes "=..." for a formula and "#N/A" for an error.
        if value.startswith(_FORMULA_STARTS):
            cell.quotePrefix = True  # It stays text when someone edits the cell.
        return cell

    workbook = openpyxl.Workbook(write_only=True)
    # If a write fails, whatever openpyxl has left open fails again when it is collected, with a
    # traceback. So the archive is built in memory, and the sheets' temporary files are closed here.
    archive = io.BytesIO()
    try:
        for number, start in enumerate(range(0, max(len(frame), 1), ROWS_PER_SHEET), start=1):
            sheet = workbook.create_sheet(f"Sheet{number}")
            sheet.append([to_cell(sheet, name) for name in frame.columns])
            part = frame.iloc[start : start + ROWS_PER_SHEET]
            for row in part.itertuples(index=False, name=None):
                sheet.append([to_cell(sheet, value) for value in row])
            sheet.close()
    except OSError:
        for stream in (sheet._rows, sheet._writer):
            with suppress(Exception):
                stream.close()
        raise
    workbook.save(archive)
    path.write_bytes(archive.getbuffer())


def _excel_value(value: Any) -> Any:
    """The value, or its text where Excel has no way to hold it."""
    if not pd.api.types.is_scalar(value):
        return str(value)
    if pd.isna(value):
        return None
    if isinstance(value, datetime.datetime) and (value.tzinfo or value.year < 1900):
        return value.isoformat()
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    if pd.api.types.is_integer(value) and abs(int(value)) > _LARGEST_EXACT_INTEGER:
        return str(value)
    return str(value) if isinstance(value, pd.Period | pd.Interval) else value
