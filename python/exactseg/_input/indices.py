"""Checks of change points and ranges that users give."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np

from exactseg._base.scalars import check_choice, check_integer
from exactseg._base.types import Indices
from exactseg._input.arrays import is_instance_from, to_floats
from exactseg._input.data import Data


def read_changepoints(changepoints: Any, points: int, name: str = "changepoints") -> Indices:
    """Distinct indices in 1 .. points - 1, sorted."""
    if isinstance(changepoints, set | frozenset):
        changepoints = list(changepoints)
    values = to_floats(name, changepoints)
    if values.ndim != 1 or np.asarray(changepoints).dtype == bool:
        raise ValueError(f"{name} must be a flat list of indices, such as numpy.flatnonzero gives.")
    values.sort()
    wrong = ~((values >= 1) & (values < points) & (values == np.floor(values)))
    if wrong.any():
        raise ValueError(
            f"{name} holds {values[wrong][0]:.15g}, but a change point is a whole number from 1 "
            f"to {points - 1}: the index that opens a block. Leave out 0 and the length."
        )
    repeated = values[1:][values[1:] == values[:-1]]
    if repeated.size:
        raise ValueError(f"{name} repeats {repeated[0]:.0f}. List each change point once.")
    return values.astype(np.intp)


def _is_time(value: Any) -> bool:
    times = (str, datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
    return isinstance(value, times) or is_instance_from("pandas", value, "Period")


def read_span(data: Data, start: Any, stop: Any, by: str) -> tuple[int, int]:
    """A half-open range of indices, from indices or from values of x."""
    check_choice("by", by, ("index", "x"))
    reversed_span = f"The span from {start} to {stop} is reversed. Put start before stop."
    if by == "index" and not _is_time(start) and not _is_time(stop):
        note = ' (pass by="x" to give values of x)'
        first = check_integer("start", start, 0, data.points, note)
        last = check_integer("stop", stop, 0, data.points, note)
        if first > last:
            raise ValueError(reversed_span)
        return first, last
    axis = data.axis
    low, high = axis.comparable("start", start), axis.comparable("stop", stop)
    if low > high:
        raise ValueError(reversed_span)
    labels = axis.labels()
    if high < labels[0] or low > labels[-1]:
        raise ValueError(
            f"The span from {start} to {stop} lies outside the data. "
            f"Choose one that meets {axis.text(0)} to {axis.text(data.points - 1)}."
        )
    return int((labels < low).sum()), int((labels < high).sum())
