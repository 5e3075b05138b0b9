"""From a file to named series, each sorted by x."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .arrays import NPY_MAGIC, read_npy, read_parquet
from .columns import ColumnChooser
from .delimited import read_delimited
from .options import ReadOptions
from .source import read_bytes, to_utf8
from .table import Column, Table, count_rows, to_mask
from .workbooks import read_workbook

_NO_TEXT = "\x1f"
_NO_LABEL = ("", "NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "NULL", "null")


@dataclass(frozen=True, eq=False)
class NamedSeries:
    """One series. Its members are indexed from 0, in the order of x."""

    name: str
    y: pd.Series[Any] | pd.DataFrame
    x: pd.Series[Any] | None
    weights: pd.Series[float] | None
    covariates: pd.DataFrame | None = None
    exposure: NDArray[np.float64] | None = None
    trials: NDArray[np.float64] | None = None


@dataclass(frozen=True, eq=False)
class Input:
    """The series of a file, and sentences that tell the user how it was read."""

    series: list[NamedSeries]
    notes: list[str]


def read_input(source: str | Path, options: ReadOptions) -> Input:
    """Read a file, or standard input for "-". Bad or ambiguous input raises ValueError."""
    notes: list[str] = []
    chosen = ColumnChooser(_read_table(source, options, notes), options, notes)
    read_y = _read_labels if options.labels else chosen.numbers
    y = {column.name: read_y(column) for column in chosen.y}
    for name, values in y.items():
        if pd.isna(values).all():
            raise ValueError(f"column {name!r} has no values; choose another with --y")
    weights = _read_weights(chosen, chosen.weights, notes) if chosen.weights else None

    x, rows = None, np.arange(len(chosen.y[0].raw))
    if chosen.x:
        x, present = chosen.positions(chosen.x)
        x = x.rename(chosen.x.name)
        if _note_absent(present, chosen.x, notes):
            rows = rows[present]
    names, groups = [", ".join(y)], np.zeros(len(rows), dtype=np.int8)
    if chosen.by:
        labels = [_group_labels(column, notes) for column in chosen.by]
        for column, each in zip(chosen.by, labels, strict=True):
            if _note_absent(present := to_mask(pc.not_equal(each, ""))[rows], column, notes):
                rows, x = rows[present], None if x is None else x[present]
        names, groups = _encode_groups(labels)
        groups = groups[rows]
    if (order := _sorting_order(groups, x, notes)) is not None:
        rows, groups, x = rows[order], groups[order], None if x is None else x[order]

    if order is not None or len(rows) < len(chosen.y[0].raw):
        y = {name: values[rows] for name, values in y.items()}
    y_frame = pd.DataFrame(y, copy=False)
    stops = [*(np.flatnonzero(groups[1:] != groups[:-1]) + 1).tolist(), len(rows)]
    parts = [slice(start, stop) for start, stop in pairwise([0, *stops])]
    ys = _split_frame(y_frame, parts) if len(y) > 1 else _split(y_frame.iloc[:, 0], parts)
    covariates = {each.name: chosen.numbers(each)[rows] for each in chosen.covariates}
    exposure, trials = (
        repeat(None) if each is None else np.split(chosen.numbers(each)[rows], stops[:-1])
        for each in (chosen.exposure, chosen.trials)
    )
    members: Iterable[tuple[str, Any, Any, Any, Any, Any, Any]] = zip(
        [names[groups[part.start]] for part in parts],
        ys,
        repeat(None) if x is None else _split(x, parts),
        repeat(None) if weights is None else _split(weights.iloc[rows], parts),
        _split_frame(pd.DataFrame(covariates), parts) if covariates else repeat(None),
        exposure,
        trials,
        strict=False,
    )
    return Input([NamedSeries(*each) for each in members], notes)


def _read_labels(column: Column) -> NDArray[Any]:
    """Text, or None where it is missing. Words such as "none" and "-" may well be categories."""
    cells = column.cells.cast(pa.string())
    is_missing = pc.is_in(cells, value_set=pa.array(_NO_LABEL))
    return np.asarray(pc.if_else(is_missing, None, cells).to_numpy(), dtype=object)


def _group_labels(column: Column, notes: list[str]) -> pa.ChunkedArray:
    """Merged cells and pivot tables name a group in its first row alone."""
    labels = column.cells.cast(pa.string()).fill_null("")
    is_blank = pc.equal(labels, "")
    blanks = to_mask(is_blank)
    if blanks[0] or 2 * blanks.sum() < len(blanks):
        return labels
    if (to_mask(pc.equal(labels[1:], labels[:-1])) & ~blanks[1:]).any():
        return labels
    notes.append(f"Filled the empty cells of {column.name!r} from above, as for merged cells.")
    return pc.fill_null_forward(pc.if_else(is_blank, pa.scalar(None, pa.string()), labels))


def _encode_groups(labels: list[pa.ChunkedArray]) -> tuple[list[str], NDArray[Any]]:
    """The groups' names, and each row's number among them."""
    joined = pc.binary_join_element_wise(*labels, _NO_TEXT) if len(labels) > 1 else labels[0]
    encoded = joined.combine_chunks().dictionary_encode()
    names = [name.replace(_NO_TEXT, " / ") for name in encoded.dictionary.to_pylist()]
    if len(set(names)) < len(names):
        raise ValueError("two groups of --by get the same name; remove ' / ' from their labels")
    return names, encoded.indices.to_numpy()


def _split(whole: pd.Series[Any] | pd.Index[Any], parts: list[slice]) -> list[pd.Series[Any]]:
    values = whole.to_numpy() if isinstance(whole.dtype, np.dtype) else whole.array
    name = whole.name
    return [pd.Series(values[part], name=name, copy=False) for part in parts]


def _split_frame(whole: pd.DataFrame, parts: list[slice]) -> list[pd.DataFrame]:
    values = whole.to_numpy()
    return [pd.DataFrame(values[part], columns=whole.columns, copy=True) for part in parts]


def _read_table(source: str | Path, options: ReadOptions, notes: list[str]) -> Table:
    """The content decides the format, so that pipes and misnamed files work."""
    data = read_bytes(source)
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, options, notes)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("the file is an old or encrypted workbook; save it as plain .xlsx or CSV")
    if options.sheet is not None:
        raise ValueError("--sheet needs an .xlsx workbook, and this file is not one")
    if data.startswith(NPY_MAGIC):
        return read_npy(data)
    # A column's name may begin with PAR1 too, but text has no zero bytes.
    if data.startswith(b"PAR1") and b"\0" in data:
        return read_parquet(data)
    return read_delimited(to_utf8(data, options.encoding, notes), options, notes)


def _read_weights(chosen: ColumnChooser, column: Column, notes: list[str]) -> pd.Series[float]:
    weights = chosen.numbers(column)
    if (weights < 0).any():
        raise column.error(weights < 0, "is negative; a weight must be 0 or more")
    if absent := int(np.isnan(weights).sum()):
        notes.append(f"Gave weight 0 to {count_rows(absent)} with no {column.name!r}.")
    return pd.Series(np.nan_to_num(weights), name=column.name)


def _note_absent(present: NDArray[np.bool_], column: Column, notes: list[str]) -> bool:
    """Whether any rows must be left out for lack of the column."""
    if not present.any():
        raise ValueError(f"column {column.name!r} has no values; choose another")
    if absent := len(present) - np.count_nonzero(present):
        notes.append(f"Left out {count_rows(int(absent))} with no {column.name!r}.")
    return bool(absent)


def _sorting_order(
    groups: NDArray[np.integer[Any]], x: pd.Index[Any] | None, notes: list[str]
) -> NDArray[np.intp] | None:
    """A stable order by group, then by x, or None if the rows have it already."""
    order = np.argsort(groups, kind="stable") if (groups[1:] < groups[:-1]).any() else None
    if x is None:
        return order
    has_zone = isinstance(x, pd.DatetimeIndex) and x.tz is not None
    keys = (pd.DatetimeIndex(x).tz_convert(None) if has_zone else x).to_numpy()
    ordered, ordered_groups = (keys, groups) if order is None else (keys[order], groups[order])
    same_group = ordered_groups[1:] == ordered_groups[:-1]
    if (same_group & (ordered[1:] < ordered[:-1])).any():
        order = np.lexsort((keys, groups))
        ordered = keys[order]
        notes.append(f"Sorted the rows by {x.name!r}; indices refer to the sorted order.")
    if repeats := int(np.count_nonzero(same_group & (ordered[1:] == ordered[:-1]))):
        notes.append(f"Took {count_rows(repeats)} with a repeated {x.name!r} as replicates.")
    return order
