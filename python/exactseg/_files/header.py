"""Finding the column names and the first row of data, in text and workbooks alike."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from .cells import MISSING, is_comment, is_text, is_value, rows_with_values, undecorate
from .options import ReadOptions
from .spellings import is_date, is_time_name
from .table import count_rows
from .wide import times_across

HEAD_ROWS = 1000

_MOST_DETAIL_ROWS = 50
_UNIT = re.compile(
    r"|\(.*\)|\[.*\]|units?|%.{0,3}|[-1]|(\u00b0|deg(rees?)?[ _]?)\w?|pp[mb]|min|sec|rpm"
    r"|[ymd]{2,4}([-/.]?[ymd]{2,4}){1,4}"
    r"|[nu\u00b5\u03bcmchkg]?([mgsvawjknl]|pa|hz|bar|wh|ohm|mol)([/ ]\w{1,3}\^?-?\d?)*",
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
    other_names: tuple[Row, ...] = ()  # more rows of names that the columns answer to


def find_header(
    rows: Sequence[Row], width: int, options: ReadOptions, delimiter: str | None, notes: list[str]
) -> Header:
    """Judge the rows below `options.rows_above` of a table whose data are `width` cells wide."""
    if not any(map(any, rows)) and options.rows_above:
        raise ValueError("no rows are left; --skip-rows and --header must be within the file")
    is_given, has_names = options.header is not None, options.header != 0
    if has_names and (across := _row_of_times(rows[:1] if is_given else rows, rows)) is not None:
        _note_skipped(rows[:across], notes)
        return Header(list(rows[across]), across + 1)
    cells = _plain_cells(rows, options)
    if not rows_with_values(cells):
        return _header_without_values(cells, width, options)
    value_columns = _value_columns(cells, width)
    start = 0 if is_given else _table_start(cells, width, value_columns)
    first_data = _first_data_row(cells, start, width, value_columns)
    if is_given:
        position = 0 if has_names else None
    else:
        if width == 1:
            _refuse_lone_zero(cells)
        position = _header_position(cells[: first_data + 1], first_data, width, value_columns)

    names = None
    if position is not None:
        names = _fit_names(rows[position], rows[first_data], width, delimiter)
        if names is None and (is_given or _should_have_fitted(rows[position], delimiter)):
            raise ValueError(
                f"row {options.rows_above + position + 1} has {len(rows[position])} names but the "
                f"data have {width} columns; quote cells that hold the delimiter, or give "
                "--skip-rows, --header or --delimiter"
            )
    if position is None or names is None:
        # A row with a bad or missing cell is still data.
        for row in reversed(cells[:first_data]):
            if not (_starts_with_value(row) or _is_gap(row, value_columns)):
                break
            first_data -= 1
        _note_skipped(rows[:first_data], notes)
        if not is_given:
            row_number = options.rows_above + first_data + 1
            notes.append(f"Found no header: the data begin in row {row_number}.")
        return Header([""] * width, first_data)

    top, end = position, position + 1
    for below in range(end, first_data if width > 1 else end):
        if _continues_header(cells[below], value_columns):
            end = below + 1
        elif any(cells[below]):
            break
    while not is_given and top > 0 and _is_like(cells[top - 1], cells[position]):
        top -= 1
    choices = [position] if is_given else [p for p in reversed(range(top, end)) if any(rows[p])]
    choices = [p for p in choices if set(options.y) & set(rows[p])] or choices
    best = max(choices, key=lambda p: _naming(rows[p]))
    if best != position:
        names = _fit_names(rows[best], rows[first_data], width, delimiter) or names
    _note_skipped(rows[:top], notes)
    if end - top > 1:
        first, last = options.rows_above + top + 1, options.rows_above + end
        notes.append(f"Took rows {first} to {last} as the header.")
    return _joined(names, [row for row in rows[top:end] if any(row)] or [names], end)


def _plain_cells(rows: Sequence[Row], options: ReadOptions) -> Sequence[Row]:
    """Without the user's own words for missing, and without units if most numbers have one."""
    words = {word for word in options.missing if not is_value(word)}
    rows = [["NA" if cell in words else cell for cell in row] for row in rows] if words else rows
    if 2 * (n_plain := len(rows_with_values(rows))) > len(rows):
        return rows
    bare = [[(undecorate(cell) or (cell,))[0] for cell in row] for row in rows]
    return bare if len(rows_with_values(bare)) >= 2 * n_plain else rows


def _header_without_values(rows: Sequence[Row], width: int, options: ReadOptions) -> Header:
    """The first row holds the names, if the rest may be labels, times or values yet to come."""
    is_long = len(rows) > HEAD_ROWS // 2
    columns = [{cell for row in rows[1:] for cell in row[i : i + 1]} for i in range(width)]
    is_waiting = is_long and any(rows[0]) and any(cells <= MISSING for cells in columns)
    has_clocks = any(cells and all(re.match(r"\d+:\d\d", c) for c in cells) for cells in columns)
    if not (options.labels or is_waiting or has_clocks):
        if is_long:
            raise ValueError(
                f"found no numbers in the first {len(rows):,} rows; "
                "if the table begins below them, give --skip-rows"
            )
        raise ValueError("the file holds no numbers; it needs a column of values")
    if options.header == 0 or (options.header is None and MISSING.issuperset(rows[0])):
        return Header([""] * width, 0)
    return Header([*rows[0], *[""] * (width - len(rows[0]))], 1)


def _row_of_times(candidates: Sequence[Row], rows: Sequence[Row]) -> int | None:
    """The header of a table whose times run across, which would pass for data."""
    for position, row in enumerate(candidates[:_MOST_DETAIL_ROWS]):
        if run := times_across(row):
            below = [each for each in rows[position + 1 : position + 4] if any(each)]
            if below and not any(
                times_across(each) or is_date(_cells_in(each, run)[0]) for each in below
            ):
                return position
        if sum(map(is_value, row)) > 3:
            break
    return None


def _continues_header(row: Row, value_columns: Sequence[int]) -> bool:
    """Units, tickers and the like. One word among labels is more likely a bad cell."""
    words = [column for column in value_columns if is_text(_cells_in(row, [column])[0])]
    if not words or _is_units(row):
        return bool(words)
    is_plain = not _is_comment_row(row) and sum(map(is_value, row)) < len(words)
    return is_plain and (len(words) > 1 or words == [0] or not row[0])


def _is_like(row: Row, names: Row) -> bool:
    """Whether a row above the names could be the names."""
    filled = [column for column, name in enumerate(names) if name and column]
    is_plain = _is_comment_row(row) == _is_comment_row(names) and not any(map(is_value, row))
    is_full = all(_cells_in(row, filled)) if filled else any(row) and _is_units(names)
    return is_plain and len(row) == len(names) and is_full


def _naming(row: Row) -> tuple[bool, bool, bool, int]:
    """How well a row names columns: it fills them, speaks of time, and has words that differ."""
    words = {cell for cell in row if not _UNIT.fullmatch(cell.lstrip("#"))}
    has_time = any(is_time_name(word) and len(word) > 2 for word in words)
    return bool(words), any(row[1:]), has_time, len(words)


def _joined(names: list[str], rows: list[Row], data_start: int) -> Header:
    """Names that are absent or alike take the cells above and below them."""
    if len(rows) == 1:
        return Header(names, data_start)
    stacks = zip(*(_cells_in(row, range(len(names))) for row in rows), strict=True)
    whole = [" ".join(filter(None, cells)) for cells in stacks]
    counts = Counter(names)
    joined = [name if name and counts[name] == 1 else whole[i] for i, name in enumerate(names)]
    for row in rows[1:]:
        if len(row) > 1 and row[0] and not any(row[1:]) and not _is_units(row):
            joined[0] = row[0]  # pandas gives the name of its index a row of its own.
    numbered = [f"{name} (column {number})" for number, name in enumerate(names, start=1)]
    return Header(joined, data_start, (*rows, whole, numbered))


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
    return any(map(is_text, row)) and all(_UNIT.fullmatch(cell) for cell in row)


def _value_columns(rows: Sequence[Row], width: int) -> list[int]:
    """The columns that hold mostly numbers or dates, judged well below any title."""
    candidates = rows_with_values(rows)
    lower = candidates[len(candidates) // 2 :][-50:]
    columns = []
    for column in range(width):
        cells = [row[column] for row in lower if column < len(row) and row[column] not in MISSING]
        if cells and 2 * sum(map(is_value, cells)) >= len(cells):
            columns.append(column)
    return columns


def _cells_in(row: Row, columns: Sequence[int]) -> list[str]:
    return [row[column] if column < len(row) else "" for column in columns]


def _table_start(rows: Sequence[Row], width: int, value_columns: Sequence[int]) -> int:
    """Details such as "Rows,100" can pass for data, until the names of a longer table follow."""
    start, n_values = 0, len(rows_with_values(rows))
    for position, row in enumerate(rows[1:_MOST_DETAIL_ROWS], start=1):
        if any(map(is_value, row)) or _is_comment_row(row) or row in rows[:position]:
            continue
        is_names = all(map(is_text, _cells_in(row, value_columns[1:] or value_columns)))
        if not is_names or len(row) < width or _filled(row) < min(width, 2):
            continue
        if _filled(rows[position - 1]) == _filled(row) and not any(map(is_time_name, row)):
            continue  # Nothing sets it apart from a row of bad cells.
        above = rows_with_values(rows[:position])
        is_list = not any(map(_starts_with_value, above))
        has_own_names = any(any(each) and not any(map(is_value, each)) for each in rows[:position])
        is_small_table = has_own_names and 3 * len(above) < n_values
        if 0 < len(above) < n_values and _filled(above[0]) > 1 and (is_list or is_small_table):
            start = position
    return start


def _filled(row: Row) -> int:
    """The row's length without its last empty cells."""
    return max((number for number, cell in enumerate(row, start=1) if cell), default=0)


def _first_data_row(
    rows: Sequence[Row], start: int, width: int, value_columns: Sequence[int]
) -> int:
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
        if all(_FREE_STANDING_DIGIT.search(cell) for cell in cells):
            return last - 1  # The last is data with bad cells.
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
