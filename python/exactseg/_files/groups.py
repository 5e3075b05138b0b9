"""The series that --by asks for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .table import Column, Table, encode, to_mask

_NO_TEXT = "\x1f"


@dataclass(frozen=True, eq=False)
class Groups:
    names: list[str]
    codes: NDArray[np.int32]  # each row's number among the names
    labelled: list[NDArray[np.bool_]]  # for each column, the rows that have a label


def read_groups(columns: list[Column], table: Table, notes: list[str]) -> Groups:
    labels = [_fill_merged(_labels(column, table), column.name, notes) for column in columns]
    joined = pc.binary_join_element_wise(*labels, _NO_TEXT) if len(labels) > 1 else labels[0]
    texts, codes = encode(joined)
    names = [text.replace(_NO_TEXT, " / ") for text in texts]
    if len(set(names)) < len(names):
        raise ValueError("two groups of --by get the same name; remove ' / ' from their labels")
    return Groups(names, codes, [to_mask(pc.not_equal(each, "")) for each in labels])


def _labels(column: Column, table: Table) -> pa.ChunkedArray:
    """Spaces around a label are padding, unless they are in quotes and set it apart."""
    labels = column.cells.cast(pa.string()).fill_null("")
    if table.quoted_with_spaces and column.holds_text:
        is_quoted = pc.is_in(column.raw, value_set=pa.array(table.quoted_with_spaces))
        exact = pc.if_else(is_quoted, column.raw, labels)
        if len(pc.unique(exact)) > len(pc.unique(labels)):
            return exact
    return labels


def _fill_merged(labels: pa.ChunkedArray, name: str, notes: list[str]) -> pa.ChunkedArray:
    """Merged cells and pivot tables name a group in its first row alone."""
    is_blank = pc.equal(labels, "")
    blanks = to_mask(is_blank)
    if blanks[0] or 2 * blanks.sum() < len(blanks):
        return labels
    if (to_mask(pc.equal(labels[1:], labels[:-1])) & ~blanks[1:]).any():
        return labels
    notes.append(f"Filled the empty cells of {name!r} from above, as for merged cells.")
    return pc.fill_null_forward(pc.if_else(is_blank, pa.scalar(None, pa.string()), labels))
