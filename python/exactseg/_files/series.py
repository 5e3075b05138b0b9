"""From a file to named series, each sorted by x."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .archives import is_workbook, unzip
from .arrays import NPY_MAGIC, read_npy, read_parquet
from .columns import ColumnChooser
from .delimited import read_delimited
from .missing_codes import warn_of_codes
from .notes import Caution
from .numeric import as_code
from .options import ReadOptions
from .positions import sorting_keys
from .records import is_json, read_json
from .source import read_bytes, to_utf8
from .table import Column, Table, count_rows
from .wide import unpivot
from .workbooks import read_workbook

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
    is_grouped: bool = False  # by --by, or as the rows of a table whose times run across


def read_input(source: str | Path, options: ReadOptions) -> Input:
    """Read a file, or standard input for "-". Bad or ambiguous input raises ValueError."""
    notes: list[str] = []
    try:
        table, options = unpivot(_read_table(source, options, notes), options, notes)
        series = _read_series(without_missing(table, options), options, notes)
    except ValueError as error:
        if cautions := [note for note in notes if isinstance(note, Caution)]:
            raise ValueError(f"{error}. {' '.join(cautions)}") from error
        raise
    return Input(series, notes, bool(options.by))


def _read_series(table: Table, options: ReadOptions, notes: list[str]) -> list[NamedSeries]:
    chosen = ColumnChooser(table, options, notes)

    def numbers(column: Column) -> NDArray[np.float64]:
        values = chosen.numbers.measurements(column, notes)
        warn_of_codes(column.name, values, notes)
        return values

    y = {
        each.name: read_labels(each, options) if options.labels else numbers(each)
        for each in chosen.y
    }
    for name, values in y.items():
        if pd.isna(values).all():
            raise ValueError(f"column {name!r} has no values; choose another with --y")
    weights = None
    if chosen.weights:
        weights = _read_weights(chosen.weights, numbers(chosen.weights), notes)

    x, rows = None, np.arange(len(chosen.y[0].raw))
    if positions := chosen.settle_ties(y[chosen.y[0].name]):
        x = positions.values.rename(positions.name)
        if _note_absent(positions.present, positions.sources[0], notes):
            rows = rows[positions.present]
    names, groups = [", ".join(y)], np.zeros(len(rows), dtype=np.int32)
    if chosen.groups:
        for column, labelled in zip(chosen.by, chosen.groups.labelled, strict=True):
            if _note_absent(present := labelled[rows], column, notes):
                rows, x = rows[present], None if x is None else x[present]
        names, groups = chosen.groups.names, chosen.groups.codes[rows]
    if (order := _sorting_order(groups, x, notes)) is not None:
        rows, groups, x = rows[order], groups[order], None if x is None else x[order]

    if order is not None or len(rows) < len(chosen.y[0].raw):
        y = {name: values[rows] for name, values in y.items()}
    y_frame = pd.DataFrame(y, copy=False)
    stops = [*(np.flatnonzero(groups[1:] != groups[:-1]) + 1).tolist(), len(rows)]
    parts = [slice(start, stop) for start, stop in pairwise([0, *stops])]
    ys = _split_frame(y_frame, parts) if len(y) > 1 else _split(y_frame.iloc[:, 0], parts)
    covariates = {each.name: numbers(each)[rows] for each in chosen.covariates}
    exposure, trials = (
        repeat(None) if each is None else np.split(numbers(each)[rows], stops[:-1])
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
    return [NamedSeries(*each) for each in members]


def read_labels(column: Column, options: ReadOptions) -> NDArray[Any]:
    """Text, or None where it is missing. Words such as "none" and "-" may well be categories."""
    cells = column.cells.cast(pa.string())
    is_missing = pc.is_in(cells, value_set=pa.array([*_NO_LABEL, *options.missing]))
    return np.asarray(pc.if_else(is_missing, None, cells).to_numpy(), dtype=object)


def without_missing(table: Table, options: ReadOptions) -> Table:
    """Empty the cells that hold a word of --missing. A group keeps its name."""
    words = pa.array(
        [text.strip() for text in options.missing if as_code(text) is None], pa.string()
    )
    groups = {table.position(name) for name in options.by}
    columns = [
        column.with_cells(pc.if_else(pc.is_in(column.cells, value_set=words), "", column.raw))
        if len(words) and column.holds_text and position not in groups
        else column
        for position, column in enumerate(table.columns)
    ]
    return replace(table, columns=columns)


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
    if data.startswith(b"PK\x03\x04") and not is_workbook(data):
        data, options = unzip(data, options, notes)
    if is_workbook(data):
        return read_workbook(data, options, notes)
    if options.sheet is not None:
        raise ValueError("--sheet needs a workbook or a ZIP archive, and this file is neither")
    if data.startswith(NPY_MAGIC):
        return read_npy(data)
    # A column's name may begin with PAR1 too, but text has no zero bytes.
    if data.startswith(b"PAR1") and b"\0" in data:
        return read_parquet(data)
    data = to_utf8(data, options.encoding, notes)
    if is_json(data) and not (options.delimiter or options.rows_above):
        return read_json(data, notes)
    return read_delimited(data, options, notes)


def _read_weights(
    column: Column, weights: NDArray[np.float64], notes: list[str]
) -> pd.Series[float]:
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
    keys = sorting_keys(x)
    ordered, ordered_groups = (keys, groups) if order is None else (keys[order], groups[order])
    same_group = ordered_groups[1:] == ordered_groups[:-1]
    if (same_group & (ordered[1:] < ordered[:-1])).any():
        order = np.lexsort((keys, groups))
        ordered = keys[order]
        notes.append(f"Sorted the rows by {x.name!r}; indices refer to the sorted order.")
    if repeats := int(np.count_nonzero(same_group & (ordered[1:] == ordered[:-1]))):
        notes.append(f"Took {count_rows(repeats)} with a repeated {x.name!r} as replicates.")
    return order
