"""A column's cells as numbers, under the decimal mark that the file supports."""

import re
from collections import Counter
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .cells import CURRENCIES, GROUPING, NUMBER_PATTERNS, undecorate
from .clocks import holds_durations, parse_durations
from .notes import AmbiguityError
from .options import DECIMAL_MARKS, ReadOptions
from .table import CellError, Column, Table, encode, missing_as_null, to_mask

_MARK_NAMES = {mark: name for name, mark in DECIMAL_MARKS.items()}
_REMEDY = "correct it, leave the cell empty, or name it with --missing"


class NumberReader:
    """Parses each column of a table once."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table, self._options = table, options
        self._parsed: dict[Column, tuple[NDArray[np.float64], list[str]]] = {}

    def read(self, column: Column, notes: list[str]) -> NDArray[np.float64]:
        """Finite doubles, and NaN where a value is missing."""
        if column not in self._parsed:
            own: list[str] = []
            self._parsed[column] = _numbers(column, self._table, self._options.decimal, own), own
        numbers, own = self._parsed[column]
        notes.extend(note for note in own if note not in notes)
        return numbers

    def peek(self, column: Column) -> NDArray[np.float64]:
        """The numbers of a column that may go unused, so its faults do not count yet."""
        try:
            return self.read(column, [])
        except ValueError:
            return np.empty(0)

    def measurements(self, column: Column, notes: list[str]) -> NDArray[np.float64]:
        """As `read`, with the numbers of --missing as NaN."""
        numbers = self.read(column, notes)
        codes = [code for text in self._options.missing if (code := as_code(text)) is not None]
        if not codes:
            return numbers
        rounding = 0 if column.holds_text else 1e-7  # The file may hold single precision.
        is_code = np.isclose(numbers[:, np.newaxis], codes, rtol=rounding, atol=0).any(axis=1)
        return np.where(is_code, np.nan, numbers)


def as_code(text: str) -> float | None:
    """The number in a value of --missing."""
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    return number if np.isfinite(number) else None


def _numbers(
    column: Column, table: Table, decimal: str | None, notes: list[str]
) -> NDArray[np.float64]:
    if pa.types.is_timestamp(column.raw.type):
        raise ValueError(f"column {column.name!r} holds dates, not numbers; use it as --x")
    if not column.holds_text:
        numbers = _to_doubles(column.values)
    else:
        numbers = _parse_any_text(column, table, decimal, notes)
    if np.isinf(numbers).any():
        raise column.error(np.isinf(numbers), "is infinite; correct it or leave the cell empty")
    return numbers


def _parse_any_text(
    column: Column, table: Table, decimal: str | None, notes: list[str]
) -> NDArray[np.float64]:
    if column.kind != "decorated":
        with suppress(CellError):
            return _parse_text(column, table, decimal, notes)
    try:
        return _parse_text(_undecorated(column, notes), table, decimal, notes)
    except CellError:
        if not holds_durations(column):
            raise
    notes.append(f"Read the times in {column.name!r} as seconds.")
    return np.asarray(parse_durations(column) / np.timedelta64(1, "s"))


def _undecorated(column: Column, notes: list[str]) -> Column:
    """The column with plain numbers. All must have one unit, since none is converted."""
    texts, codes = encode(column.values)
    parts = [undecorate(text) or (text, None) for text in texts]
    # "1 day" and "2 days" agree, and so does 0 with any unit.
    units = [
        re.sub(r"(?<=\w{3})s$", "", unit) if unit or (unit == "" and number != "0") else None
        for number, unit in parts
    ]
    counts: Counter[str] = Counter()
    for unit, count in zip(units, np.bincount(codes).tolist(), strict=True):
        if unit is not None:
            counts[unit] += count
    usual = max(counts, key=lambda unit: counts[unit], default="")
    if len(counts) > 1:
        differs = np.array([unit not in (usual, None) for unit in units])[codes]
        problem = f"is not in {usual} like the others" if usual else "is not a number"
        raise column.error(differs, f"{problem}; {_REMEDY}")
    if usual:
        notes.append(f"Left out the unit {usual!r} of {column.name!r}.")
    return column.with_cells(pa.array([number for number, _ in parts], pa.string()).take(codes))


def _parse_text(
    column: Column, table: Table, decimal: str | None, notes: list[str]
) -> NDArray[np.float64]:
    mark = DECIMAL_MARKS[decimal] if decimal else _proven_mark(column.sample)
    if mark == "." or (mark is None and table.delimiter in (",", None)):
        with suppress(pa.ArrowInvalid):
            _to_doubles(column.raw[:1000])  # Arrow is slow to fail on a whole column.
            return _to_doubles(column.raw)
        with suppress(pa.ArrowInvalid):
            _to_doubles(missing_as_null(column.raw[:1000]))
            return _to_doubles(missing_as_null(column.raw))
    return _parse(column, mark or _decimal_mark(column, table, notes))


def _to_doubles(values: pa.ChunkedArray) -> NDArray[np.float64]:
    return np.asarray(values.cast(pa.float64(), safe=False).to_numpy(), dtype=np.float64)


def _parse(column: Column, mark: str) -> NDArray[np.float64]:
    values = column.values
    try:
        # Most columns have no thousands separators, and need no pattern matched.
        if mark == ".":
            return _to_doubles(values)
        if not pc.any(pc.match_substring(values, ".")).as_py():
            return _to_doubles(pc.replace_substring(values, ",", "."))
    except pa.ArrowInvalid:
        pass
    invalid = to_mask(pc.invert(pc.match_substring_regex(values, NUMBER_PATTERNS[mark])))
    if invalid.any():
        other_mark_fits = _marks_that_fit(values[int(np.argmax(invalid))].as_py())
        problem = f" with a decimal {_MARK_NAMES[mark]}" if other_mark_fits else ""
        raise column.error(invalid, f"is not a number{problem}; {_REMEDY}")
    thousands = "," if mark == "." else "."
    values = pc.replace_substring_regex(values, f"[{thousands}{GROUPING}{CURRENCIES}%]", "")
    return _to_doubles(pc.replace_substring(pc.replace_substring(values, ",", "."), "\u2212", "-"))


def _marks_that_fit(cell: str) -> list[str]:
    return [mark for mark, pattern in NUMBER_PATTERNS.items() if re.match(pattern, cell)]


def _proven_mark(cells: list[str]) -> str | None:
    """The mark that most of the cells which read only one way call for."""
    proofs = [marks[0] for cell in cells if len(marks := _marks_that_fit(cell)) == 1]
    return max(".,", key=proofs.count) if proofs else None


def _decimal_mark(column: Column, table: Table, notes: list[str]) -> str:
    """The mark of a column whose sample proves neither."""
    values = column.values
    has_comma = pc.any(pc.match_substring(values, ",")).as_py()
    if not has_comma and table.delimiter in (",", None):
        return "."
    marked = values.filter(pc.match_substring(values, "," if has_comma else "."))
    if len(marked) == 0:
        return "."
    fits = [pc.match_substring_regex(values, pattern) for pattern in NUMBER_PATTERNS.values()]
    if mark := _proven_mark(values.filter(pc.xor(*fits))[:100].to_pylist()):
        return mark
    example = marked[0].as_py()
    if not _marks_that_fit(example):
        return "."  # Parsing reports the cell.

    # Every marked cell is now like 1,234, which is either about one or about a thousand.
    written, other = (",", ".") if has_comma else (".", ",")
    neighbours = [each for each in table.columns if each.holds_text and each.kind == "number"]
    proofs = {_proven_mark(each.sample) for each in neighbours} - {None}
    if len(proofs) == 1:
        mark = proofs.pop()
    elif _only_large_values_are_marked(column, written):
        mark = other
    elif not has_comma and table.delimiter != ";":
        mark = "."
    if mark is None:
        problem = (
            "could have a decimal mark or a thousands separator; "
            "give --decimal point or --decimal comma"
        )
        raise AmbiguityError(column.error(to_mask(pc.equal(values, example)), problem))
    meaning = example.replace(written, "." if mark == written else "")
    notes.append(f"Read {example} in {column.name!r} as {meaning}; --decimal changes that.")
    return mark


def _only_large_values_are_marked(column: Column, written: str) -> bool:
    """Whether the column is like 963 and 1,120.

    A writer that kept the last zero of a decimal fraction would have written 963,000.
    """
    bare = [cell.lstrip("+-") for cell in column.sample if written not in cell]
    marked = [cell for cell in column.sample if written in cell]
    in_hundreds = sum(len(cell) == 3 for cell in bare)
    return 2 * in_hundreds > len(bare) and any(cell.endswith("0") for cell in marked)
