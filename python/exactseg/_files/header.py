"""Finding the column names and the first row of data, in text and workbooks alike."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from .cells import MISSING, is_comment, is_text, is_value, rows_with_values
from .options import ReadOptions
from .table import count_rows

HEAD_ROWS = 1000

_UNIT = re.compile(
    r"|\(.*\)|\[.*\]|units?|%|-|\u00b0\w|pp[mb]|[mkc]?[mg]|m?s|[ymd]{2,4}([-/.]?[ymd]{2,4})+",
    re.IGNORECASE,
)
_FRACTION = re.compile(r"-?\d+(\.\d+|(\.\d+)?e[-+]\d+)")
_FAR = 5  # times the median step
_FREE_STANDING_DIGIT = re.compile(r"(?<![\w^])\d")

Row = Sequence[str]


@dataclass(frozen=True)
class Header:
    names: list[str]
    data_start: int


def find_header(
    rows: Sequence[Row], width: int, options: ReadOptions, delimiter: str | None, notes: list[str]
) -> Header:
    """Judge the first rows of a table whose data are `width` cells wide."""
    header_row = options.header
    if header_row is not None and not 0 <= header_row <= len(rows):
        raise ValueError(f"--header must be a row from 1 to {len(rows)}, or 0 for none")
    if options.labels and not rows_with_values(rows):
        # Names cannot be told from labels, so the first row holds them unless the user says not.
        start = 1 if header_row is None else header_row
        return Header(list(rows[start - 1]) if start else [""] * width, start)
    value_columns = _value_columns(rows, width)
    first_data = _first_data_row(rows, width, value_columns)
    if header_row is None:
        if width == 1:
            _refuse_lone_zero(rows)
        position = _header_position(rows[: first_data + 1], first_data, width, value_columns)
    else:
        position = header_row - 1 if header_row else None

    names = None
    if position is not None:
        names = _fit_names(rows[position], rows[first_data], width, delimiter)
        if names is None and (header_row or _should_have_fitted(rows[position], delimiter)):
            raise ValueError(
                f"row {position + 1} has {len(rows[position])} names but the data have {width} "
                "columns; quote cells that hold the delimiter, or give --header or --delimiter"
            )
    if position is None or names is None:
        # A row with a bad or missing cell is still data.
        for row in reversed(rows[:first_data]):
            if not (_starts_with_value(row) or _is_gap(row, value_columns)):
                break
            first_data -= 1
        _note_skipped(rows[:first_data], notes)
        if header_row is None:
            notes.append(f"Found no header: the data begin in row {first_data + 1}.")
        return Header([""] * width, first_data)

    _note_skipped(rows[:position], notes)
    if width > 1 and position + 1 < first_data and _is_units(rows[position + 1]):
        notes.append(f"Skipped row {position + 2}, which holds units.")
        return Header(names, position + 2)
    return Header(names, position + 1)


def _refuse_lone_zero(rows: Sequence[Row]) -> None:
    """pandas writes the name 0 above an unnamed column."""
    cells = [row[0] for row in rows if row and row[0] not in MISSING]
    if len(cells) > 3 and cells[0] == "0" and all(map(_FRACTION.fullmatch, cells[1:])):
        values = [float(cell) for cell in cells[1:]]
        steps = sorted(abs(after - before) for before, after in pairwise(values))
        if abs(values[0]) > _FAR * steps[len(steps) // 2]:
            raise ValueError(
                "the 0 in row 1 could be a name or a value; give --header 1 or --header 0"
            )


def _note_skipped(rows: Sequence[Row], notes: list[str]) -> None:
    if count := sum(map(any, rows)):
        notes.append(f"Skipped {count_rows(count)} above the table.")


def _starts_with_value(row: Row) -> bool:
    return bool(row) and is_value(row[0])


def _is_gap(row: Row, value_columns: Sequence[int]) -> bool:
    """Whether the row spells out that its values are missing."""
    cells = _cells_in(row, value_columns)
    return any(cells) and MISSING.issuperset(cells)


def _is_comment_row(row: Row) -> bool:
    return bool(row) and is_comment(row[0])


def _is_units(row: Row) -> bool:
    return any(row) and all(_UNIT.fullmatch(cell) for cell in row)


def _value_columns(rows: Sequence[Row], width: int) -> list[int]:
    """The columns that hold mostly numbers or dates, judged well below any title."""
    candidates = rows_with_values(rows)
    if not candidates:
        raise ValueError("the file holds no numbers; it needs a column of values")
    lower = candidates[len(candidates) // 2 :][-50:]
    columns = []
    for column in range(width):
        cells = [row[column] for row in lower if column < len(row) and row[column] not in MISSING]
        if cells and 2 * sum(map(is_value, cells)) >= len(cells):
            columns.append(column)
    return columns


def _cells_in(row: Row, columns: Sequence[int]) -> list[str]:
    return [row[column] if column < len(row) else "" for column in columns]


def _first_data_row(rows: Sequence[Row], width: int, value_columns: Sequence[int]) -> int:
    start = 0
    # Details such as "Rows,100" can pass for data until an empty row and the header follow.
    for position, row in enumerate(rows[:50]):
        if _starts_with_value(row):
            break
        after_gap = position > 0 and not any(rows[position - 1])
        if width > 1 and after_gap and all(map(is_text, _cells_in(row, range(width)))):
            start = position
            break
    fallback = None
    for position, row in enumerate(rows[start:], start):
        cells = _cells_in(row, value_columns)
        if _is_comment_row(row) and 0 in value_columns:
            continue
        if not any(map(is_text, cells)) and any(map(is_value, cells)):
            if not _is_comment_row(row) or len(row) == width:
                return position
        elif fallback is None and any(map(is_value, row)):
            fallback = position
    return start if fallback is None else fallback


def _header_position(
    rows: Sequence[Row], first_data: int, width: int, value_columns: Sequence[int]
) -> int | None:
    """The row of names: as a rule, the last row of text above the data."""
    if width > 1 and list(rows[first_data]) == ["", *map(str, range(width - 1))]:
        return first_data  # What pandas writes above unnamed columns.
    above = [p for p in range(first_data) if any(rows[p]) and not _is_gap(rows[p], value_columns)]
    plain = [p for p in above if not _is_comment_row(rows[p])]
    worded = [p for p in plain if not any(map(is_value, _cells_in(rows[p], value_columns)))]
    full = [p for p in worded if all(_cells_in(rows[p], value_columns[1:] or value_columns))]
    if not full:
        # Some names may be numbers, as in "date,2023,2024".
        named = [p for p in plain if len(rows[p]) == width and is_text(rows[p][0])]
        named = [p for p in named if all(_cells_in(rows[p], value_columns))]
        commented = [p for p in above[-1:] if _is_comment_row(rows[p])]
        return next(reversed(named or commented or [p for p in worded if all(rows[p])]), None)
    last = full[-1]
    if last - 1 in full and len(rows[last - 1]) == len(rows[last]):
        cells = _cells_in(rows[last], value_columns)
        is_bad_data = all(_FREE_STANDING_DIGIT.search(cell) for cell in cells)
        if is_bad_data or (width > 1 and _is_units(rows[last])):
            return last - 1
    return last


def _fit_names(row: Row, first_data: Row, width: int, delimiter: str | None) -> list[str] | None:
    """One name for each column, or None if the row cannot be their header."""
    names = list(row)
    if _is_comment_row(names):
        names[0] = names[0].lstrip("#`").strip()
        if delimiter == " " and not names[0]:
            del names[0]
    if len(names) >= width:
        # Rows may leave out their empty last cells, but spaces also split a name or a title.
        return None if delimiter == " " and len(names) > width else names
    if len(first_data) == len(names):
        return names  # The wider rows are at fault.
    if not any(first_data[len(names) :]):
        return names + [""] * (width - len(names))
    has_row_names = first_data[0] == "1" or is_text(first_data[0])
    if delimiter in (" ", "\t") and len(names) == width - 1 and has_row_names:
        return ["", *names]  # R's write.table leaves the row names without a heading.
    return None


def _should_have_fitted(row: Row, delimiter: str | None) -> bool:
    """Whether a row of the wrong width is a sign of damage, and not just a title."""
    return delimiter != " " and len(row) > 1 and not _is_comment_row(row)
