"""Reduces long series to what a picture can show, and keeps every extreme."""

from __future__ import annotations

import numpy as np

from exactseg._base.types import Floats, Indices

COLUMNS = 2000  # more than a figure has pixels
_ROWS = 400
MOST_POINTS_DRAWN = 20_000


def _cells(values: Floats, count: int) -> Indices:
    low, span = values.min(), np.ptp(values)
    return np.asarray(np.minimum((values - low) / (span or 1.0) * count, count - 1), dtype=np.intp)


def column_starts(x: Floats) -> Indices:
    """The first index in each column that holds a point; every index of a short series."""
    if len(x) <= MOST_POINTS_DRAWN:
        return np.arange(len(x))
    return np.flatnonzero(np.diff(_cells(x, COLUMNS), prepend=-1))


def line_points(x: Floats, y: Floats) -> Indices:
    """Each column's first, last, lowest and highest point."""
    starts = column_starts(x)
    if len(starts) == len(x):
        return starts
    stops = np.append(starts[1:], len(x))
    picks = [
        (start, stop - 1, start + y[start:stop].argmin(), start + y[start:stop].argmax())
        for start, stop in zip(starts, stops, strict=True)
    ]
    return np.unique(picks)


def scatter_points(x: Floats, y: Floats) -> Indices:
    """One point from each cell of a grid finer than a marker, and each column's extremes."""
    if len(x) <= MOST_POINTS_DRAWN:
        return np.arange(len(x))
    owner = np.full(COLUMNS * _ROWS // 2, -1)
    owner[_cells(x, COLUMNS // 2) * _ROWS + _cells(y, _ROWS)] = np.arange(len(x))
    return np.union1d(owner[owner >= 0], line_points(x, y))
