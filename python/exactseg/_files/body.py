"""Leaving out the rows below the header that are not data: gaps, comments and footers."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .cells import is_comment, is_text, is_value
from .header import Header
from .table import Table, count_rows, shorten, to_mask

_TOTAL = re.compile(
    r"((grand )?totale?s?|sum|summe|suma|somme|gesamt|average|avg|mean|mittelwert|moyenne|median"
    r"|sd|std\.? ?(dev)?|variance|min(imum)?|max(imum)?|count)[.:]?",
    re.IGNORECASE,
)
_REMARK = re.compile(r"(source|note)s?\b|```", re.IGNORECASE)
_MOST_FOOTER_ROWS = 20


def build_table(
    header: Header,
    cells: Sequence[pa.ChunkedArray],
    row_numbers: NDArray[np.int64],
    delimiter: str | None,
    notes: list[str],
) -> Table:
    """The table of the data rows among text cells."""
    names = header.names
    if len(row_numbers) == 0:
        raise ValueError("the file has no rows of data")
    empty = np.ones(len(row_numbers), dtype=np.bool_)
    for column in cells:
        if empty.any():
            empty &= _is_blank(column)
    keep = ~empty
    if comments := _comment_rows(cells):
        keep[comments] = False
        notes.append(f"Skipped {count_rows(len(comments))} of comments.")
    for position, text in _footer_rows(cells, keep):
        keep[position] = False
        notes.append(f"Skipped row {row_numbers[position]} below the data: {shorten(text)!r}.")

    end = len(keep) - int(np.argmax(keep[::-1])) if keep.any() else 0
    if gaps := int(empty[:end].sum()):
        used = [name or not _is_blank(col).all() for name, col in zip(names, cells, strict=True)]
        if sum(map(bool, used)) == 1:
            # A spreadsheet saves an empty cell of a lone column as an empty line.
            keep[:end] |= empty[:end]
            notes.append(f"Took {count_rows(gaps)} with nothing in the only column as missing.")
        else:
            notes.append(f"Skipped {count_rows(gaps)} with no content.")
    if not keep.all():
        selection = pa.array(keep)
        cells, row_numbers = [column.filter(selection) for column in cells], row_numbers[keep]
    return Table.from_cells(names, cells, row_numbers, delimiter, header.other_names)


def _is_blank(column: pa.ChunkedArray) -> NDArray[np.bool_]:
    return to_mask(pc.or_(pc.equal(pc.binary_length(column), 0), pc.ascii_is_space(column)))


def _comment_rows(cells: Sequence[pa.ChunkedArray]) -> list[int]:
    first = cells[0]
    marked = to_mask(pc.starts_with(first, "#"))
    if not marked.any():
        return []
    positions = np.flatnonzero(marked)
    # Among labels, "#12" is one more label if its row holds a value. Among numbers it must recur.
    unmarked = first.filter(pa.array(~marked))[:50].to_pylist()
    among_values = any(is_value(cell.strip()) for cell in unmarked)
    rows = list(zip(*(column.take(positions).to_pylist() for column in cells), strict=True))
    labels = Counter(row[0] for row in rows)

    def is_data(row: Sequence[str]) -> bool:
        is_label = not among_values or labels[row[0]] > 1
        return is_label and any(is_value(cell.strip()) for cell in row)

    return [
        int(position)
        for position, row in zip(positions, rows, strict=True)
        if is_comment(row[0]) and not is_data(row)
    ]


def _footer_rows(
    cells: Sequence[pa.ChunkedArray], keep: NDArray[np.bool_]
) -> list[tuple[int, str]]:
    """The position and label of each total or remark at the very end."""
    footer = []
    last_rows = (position for position in reversed(range(len(keep))) if keep[position])
    for position in islice(last_rows, _MOST_FOOTER_ROWS):
        filled = [(column, text) for column in cells if (text := column[position].as_py().strip())]
        if not filled:
            continue
        column, label = filled[0]
        is_remark = _REMARK.match(label) and (":" in label or all(is_text(t) for _, t in filled))
        # A label that recurs is a group of that name.
        is_total = (
            _TOTAL.fullmatch(label) and to_mask(pc.equal(column, column[position])).sum() == 1
        )
        if not (is_remark or is_total):
            break
        footer.append((position, label))
    return footer[::-1]
