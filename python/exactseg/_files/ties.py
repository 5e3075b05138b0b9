"""Rows that share their x: replicates, several series, or times finer than x shows."""

from __future__ import annotations

import shlex
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from .notes import Caution
from .positions import Positions
from .table import Column, encode, list_names

_MOST_LABEL_COLUMNS = 3


def count_repeats(keys: NDArray[Any], groups: NDArray[Any] | None) -> int:
    """How many rows have the x of an earlier row of their group."""
    rises = keys[1:] > keys[:-1]
    if groups is not None and (groups[1:] >= groups[:-1]).all():
        rises |= groups[1:] > groups[:-1]
    return 0 if rises.all() else len(keys) - 1 - int(_pairs(keys, groups).max())


def is_coarse(repeats: int, rows: int) -> bool:
    """A few repeats are accidents, such as the hour that comes twice in autumn."""
    return repeats > max(rows // 10, 1)


def _pairs(first: NDArray[Any], second: NDArray[Any] | None) -> NDArray[np.intp]:
    """Numbers the distinct pairs from 0."""
    codes = pd.factorize(first)[0]
    return codes if second is None else pd.factorize(codes * (int(second.max()) + 1) + second)[0]


def series_labels(
    x: Positions, groups: NDArray[Any] | None, others: list[Column], notes: list[str]
) -> NDArray[Any] | None:
    """Warn if a few columns of labels tell the rows with one x apart, and number their series."""
    cells = _pairs(x.keys, groups)
    repeats = left = len(cells) - 1 - int(cells.max())
    most_labels = min(2 * np.bincount(cells).max(), len(cells) // 2)
    labels = {}
    for column in others:
        if len(set(column.sample)) <= most_labels and not column.is_named_as_time:
            texts, codes = encode(column.cells.cast(pa.string()))
            if 1 < len(texts) <= most_labels:
                labels[column] = codes[x.present]
    # Words make better names than numbers, so they win a draw.
    names: list[str] = []
    series = groups
    while labels and len(names) < _MOST_LABEL_COLUMNS and left > repeats // 20:
        best = max(labels, key=lambda c: (_pairs(cells, labels[c]).max(), c.kind == "other"))
        codes = labels.pop(best)
        cells, series = _pairs(cells, codes), _pairs(codes, series)
        left = len(cells) - 1 - int(cells.max())
        names.append(best.name)
    if series is None or not names or left > repeats // 20 or series.max() >= len(cells) // 2:
        return None
    flags = " ".join(f"--by {shlex.quote(name)}" for name in names)
    notes.append(
        Caution(
            f"The rows look like {series.max() + 1:,} series, since each {x.name!r} comes once for "
            f"each {list_names(names)}. They were fitted together; to fit each, add {flags}."
        )
    )
    return series


def keep_apart(
    x: Positions,
    groups: NDArray[Any] | None,
    series: NDArray[Any] | None,
    y: NDArray[Any],
    notes: list[str],
) -> Positions:
    """Spread the rows of each time evenly up to the next, if the file lists them in time order.

    Merging them would move a change that falls among them, such as one in the middle of a day.
    """
    order = np.arange(len(y)) if groups is None else np.argsort(groups, kind="stable")
    keys = x.keys[order]
    inside = np.ones(len(y) - 1, np.bool_) if groups is None else np.diff(groups[order]) == 0
    rises, falls = (inside & (keys[1:] > keys[:-1])).any(), (inside & (keys[1:] < keys[:-1])).any()
    if rises and falls and series is None and not x.is_place:
        notes.append(
            Caution(
                f"Many rows share their {x.name!r}, which is in no order. They were sorted by it "
                "and taken as replicates. If the file's order is the right one, give --x none."
            )
        )
    if x.is_place or rises == falls or (series is not None and _lie_apart(y, series, order)):
        return x
    if falls:
        order, keys, inside = order[::-1], keys[::-1], inside[::-1]
    opens = np.flatnonzero(np.concatenate([[True], ~inside | (keys[1:] != keys[:-1])]))
    sizes = np.diff(opens, append=len(keys))
    shares = np.empty(len(keys))
    shares[order] = (np.arange(len(keys)) - np.repeat(opens, sizes)) / np.repeat(sizes, sizes)
    step = np.diff(keys)[inside & (keys[1:] != keys[:-1])].min()
    note = (
        f"Many rows share their {x.name!r}, so they were kept in order and spaced evenly up to the "
        f"next. If they are replicates, give --x {shlex.quote(x.name)}."
    )
    spread = replace(x, values=x.values + shares * step, notes=(*x.notes, note))
    return x if count_repeats(spread.keys, groups) else spread  # The digits may not suffice.


def _lie_apart(y: NDArray[Any], series: NDArray[Any], order: NDArray[np.intp]) -> bool:
    """Whether y steps much less along each series than from one row to the next."""
    if y.dtype.kind != "f":
        return True
    steps = [np.abs(np.diff(y[rows])) for rows in (np.argsort(series, kind="stable"), order)]
    along, across = (np.median(each[~np.isnan(each)].tolist() or [0]) for each in steps)
    return bool(1.5 * along <= across)
