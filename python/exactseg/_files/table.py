"""The table that every format is read into, before its cells are interpreted."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .cells import MISSING, are_dotted_months, is_number, undecorate
from .spellings import is_date, is_time_name

_SAMPLE_SIZE = 200
_MOST_NAMES_LISTED = 20


class CellError(ValueError):
    """Some cells of a column cannot be read."""

    offending: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Column:
    """Text, or the typed values of a format that has types.

    Clean text converts straight from `raw`, so trimming and missing values wait until needed.
    """

    name: str
    raw: pa.ChunkedArray
    row_numbers: NDArray[np.int64]
    other_names: tuple[str, ...] = ()  # from the other rows of a header

    def with_cells(self, cells: pa.ChunkedArray | pa.Array) -> "Column":
        chunked = pa.chunked_array([cells]) if isinstance(cells, pa.Array) else cells
        return replace(self, raw=chunked.fill_null("") if self.holds_text else chunked)

    @cached_property
    def is_named_as_time(self) -> bool:
        return any(map(is_time_name, (self.name, *self.other_names)))

    @property
    def holds_text(self) -> bool:
        return bool(pa.types.is_string(self.raw.type))

    @cached_property
    def cells(self) -> pa.ChunkedArray:
        return pc.utf8_trim_whitespace(self.raw) if self.holds_text else self.raw

    @cached_property
    def values(self) -> pa.ChunkedArray:
        """The cells, with null for each spelling of a missing value."""
        return missing_as_null(self.cells) if self.holds_text else self.cells

    @cached_property
    def sample(self) -> list[Any]:
        """Values that are not missing, taken evenly from top to bottom."""
        cells = _spread(self.raw)
        if self.holds_text:
            cells = [cell.strip() for cell in cells if cell]
        present = [cell for cell in cells if cell is not None and cell not in MISSING]
        return present if 2 * len(present) > _SAMPLE_SIZE else _spread(self.values.drop_null())

    @cached_property
    def kind(self) -> Literal["number", "date", "decorated", "other"]:
        """What most cells are. The others are errors, should the column be used.

        Decorated numbers, such as "5 kg" or "True", are taken for y only if no plain ones are.
        """
        if not self.sample:
            return "other"
        if pa.types.is_timestamp(self.raw.type):
            return "date"
        if not self.holds_text:
            return "number"
        if are_dotted_months(self.sample):
            return "date"
        if 2 * sum(map(is_number, self.sample)) >= len(self.sample):
            return "number"
        if 2 * sum(map(is_date, self.sample)) >= len(self.sample):
            return "date"
        decorated = sum(undecorate(cell) is not None for cell in self.sample)
        return "decorated" if 2 * decorated > len(self.sample) else "other"

    def error(self, offending: NDArray[np.bool_], problem: str) -> CellError:
        """An error that points at the first offending cell."""
        position = int(np.argmax(offending))
        cell = shorten(str(self.cells[position]))
        error = CellError(
            f"row {self.row_numbers[position]}, column {self.name!r}: {cell!r} {problem}"
        )
        error.offending = offending
        return error


def encode(cells: pa.ChunkedArray) -> tuple[list[str], NDArray[np.int32]]:
    """The distinct texts in order of appearance, with "" for null, and each cell's number."""
    encoded = cells.fill_null("").combine_chunks().dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def missing_as_null(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    missing = pc.is_in(cells, value_set=pa.array(sorted(MISSING)))
    return pc.if_else(missing, pa.scalar(None, pa.string()), cells)


def _spread(cells: pa.ChunkedArray) -> list[Any]:
    positions = np.linspace(0, len(cells) - 1, min(len(cells), _SAMPLE_SIZE))
    if pa.types.is_timestamp(cells.type):
        cells = cells.cast(pa.int64())  # Python has no place for some dates and zones.
    return [cells[int(position)].as_py() for position in positions]


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    delimiter: str | None = None
    quoted_with_spaces: tuple[str, ...] = ()  # such cells of a text, if --by may need them

    @classmethod
    def from_cells(
        cls,
        names: Sequence[str],
        cells: Sequence[pa.ChunkedArray],
        row_numbers: NDArray[np.int64] | None = None,
        delimiter: str | None = None,
        other_names: Sequence[Sequence[str]] = (),
    ) -> "Table":
        """Give each column a name of its own. Rows count from 1 unless numbered."""
        if not cells or len(cells[0]) == 0:
            raise ValueError("the file has no rows of data")
        if row_numbers is None:
            row_numbers = np.arange(1, len(cells[0]) + 1, dtype=np.int64)
        names = [" ".join(name.split()) for name in names]
        counts = Counter(names)
        columns = []
        for number, (name, column) in enumerate(zip(names, cells, strict=True), start=1):
            others = [row[number - 1] for row in other_names if any(row[number - 1 : number])]
            if not name:
                name = f"column {number}"
            elif counts[name] > 1:
                name = f"{name} (column {number})"
            columns.append(Column(name, column, row_numbers, tuple(others)))
        return cls(columns, delimiter)

    def position(self, name: str) -> int | None:
        """Where the column with this name is, in any row of the header, or with this number."""
        names = [column.name for column in self.columns]
        others = [(each, i) for i, column in enumerate(self.columns) for each in column.other_names]
        if (position := match_name(name, names)) is not None:
            return position
        matches = {i for each, i in others if match_name(name, [each]) is not None}
        return matches.pop() if len(matches) == 1 else match_name(f"column {name}", names)

    def find(self, name: str, flag: str) -> Column:
        if (position := self.position(name)) is None:
            names = list_names([column.name for column in self.columns])
            raise ValueError(f"{flag}: no column {name!r}; the columns are {names}")
        return self.columns[position]


def match_name(wanted: str, names: Sequence[str]) -> int | None:
    """The position of the name, or of the only one that differs just in case and spaces."""
    if wanted in names:
        return names.index(wanted)
    words = wanted.casefold().split()
    matches = [index for index, name in enumerate(names) if name.casefold().split() == words]
    return matches[0] if len(matches) == 1 else None


def list_names(names: Sequence[str]) -> str:
    listed = ", ".join(repr(shorten(name)) for name in names[:_MOST_NAMES_LISTED])
    left_out = len(names) - _MOST_NAMES_LISTED
    return f"{listed} and {left_out:,} more" if left_out > 0 else listed


def shorten(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


def count_rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def to_mask(condition: pa.ChunkedArray) -> NDArray[np.bool_]:
    """An Arrow condition as a NumPy mask, false where it is null."""
    return np.array(condition.fill_null(False).to_numpy(), dtype=np.bool_)
