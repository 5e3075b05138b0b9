"""Reads the values of one update: one or many, in one channel or several."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from exactseg._base.types import Floats
from exactseg._input.arrays import is_instance_from, to_floats
from exactseg._input.axis import Axis, read_axis
from exactseg._input.categories import encode_labels
from exactseg._input.companions import read_amounts, read_covariates
from exactseg._input.data import MAX_CHANNELS, Data, channel_names, read_weights
from exactseg._input.labels import index_of


def dimensions(values: Any) -> int:
    if hasattr(values, "shape"):
        return len(values.shape)
    if isinstance(values, str | bytes) or not hasattr(values, "__len__"):
        return 0
    return 1 + (dimensions(next(iter(values))) if len(values) else 0)


def is_frame(values: Any) -> bool:
    return any(is_instance_from(library, values, "DataFrame") for library in ("pandas", "polars"))


def in_order(table: Any, names: tuple[str, ...]) -> Any:
    """A frame, or a row of one, with its columns in the order of `names` if it has just those."""
    is_row = is_instance_from("pandas", table, "Series")
    if not (is_row or is_frame(table)):
        return table
    own = {str(label): label for label in (table.index if is_row else table.columns)}
    return table[[own[name] for name in names]] if set(own) == set(names) else table


def time_of_row(values: Any) -> Any:
    """The label of a frame's row, if that is a time."""
    label = values.name if is_instance_from("pandas", values, "Series") else None
    return label if is_instance_from("pandas", label, "Timestamp", "Timedelta") else None


def as_one_point(given: Any) -> Any:
    """A list of length 1, from what was given for a single point."""
    if given is None or dimensions(given) == 2:
        return given
    if dimensions(given) == 1:
        return list(given) if len(given) == 1 else [list(given)]
    return [given.tolist() if isinstance(given, np.ndarray) else given]


def read_x(x: Any, values: Any, points: int) -> Axis:
    """As in `fit`, where even a single value's label may serve as x."""
    index = index_of(values)
    if x is None and points == 1 and index is not None and index.dtype.kind in "iuf" and index[0]:
        x = index
    if isinstance(x, list) and x and isinstance(x[0], str):
        raise ValueError("x must hold numbers or dates, not text. Parse it with pandas.Timestamp.")
    return read_axis(x, values, points)


def read_points(
    values: Any,
    x: Any,
    per_point: dict[str, Any],
    takes_labels: Callable[[int], bool] | None,
    is_patchy: bool,
) -> Data:
    """As `read_data`, but any number of the points may be missing."""
    labels, given = None, values
    if takes_labels is not None:
        values, labels = encode_labels(values, takes_labels)
    y = to_floats("y", values)
    if y.ndim > 2 or not 0 < y[0].size <= MAX_CHANNELS:
        raise ValueError(
            f"The values have shape {y.shape}. Give one value, n values, or n rows of 1 to "
            f"{MAX_CHANNELS:,} channels."
        )
    table: Floats = y.reshape(len(y), -1)
    is_missing = np.isnan(table)
    is_usable = ~np.asarray(is_missing.all(axis=1) if is_patchy else is_missing.any(axis=1))
    more: dict[str, Any] = {
        name: read_amounts(name, per_point.get(name), table) for name in ("exposure", "trials")
    }
    if (covariates := per_point.get("covariates")) is not None:
        more["covariates"], more["covariate_names"] = read_covariates(covariates, len(table))
        is_usable &= ~np.isnan(more["covariates"]).any(axis=1)
    weights = read_weights(per_point.get("weights"), is_usable)
    axis = read_x(x, given, len(table))
    names = channel_names(given, y.shape)
    return Data(table, weights, axis, names, y.ndim == 1, labels=labels, **more)
