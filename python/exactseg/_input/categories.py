"""Turns categories of any type into numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from exactseg._input.arrays import is_instance_from, refuse_if_too_large

Labels = tuple[tuple[str, ...] | None, ...]  # per channel, the names of the codes 0, 1, ...
_NUMERIC = ("integer", "floating", "mixed-integer-float", "boolean", "decimal", "empty")


def _as_pandas(y: Any) -> Any:
    import pandas as pd

    if is_instance_from("pandas", y, "Series", "DataFrame"):
        return y
    if is_instance_from("polars", y, "Series", "DataFrame") or hasattr(y, "to_pandas"):
        return y.to_pandas()
    if isinstance(y, np.ma.MaskedArray):
        y = np.where(np.ma.getmaskarray(y), np.array(None), y.astype(object).data)
    array = np.asarray(y, dtype=object)
    if array.ndim == 2:
        return pd.DataFrame(array, columns=[f"y{channel}" for channel in range(array.shape[1])])
    return pd.Series(array) if array.ndim == 1 else None


def encode_labels(y: Any, takes_labels: Callable[[int], bool]) -> tuple[Any, Labels | None]:
    """y with codes in those of the chosen channels that do not hold numbers already."""
    import pandas as pd

    refuse_if_too_large("y", y)
    table = _as_pandas(y)
    if table is None:
        return y, None
    columns = [table] if table.ndim == 1 else [column for _, column in table.items()]
    labels: list[tuple[str, ...] | None] = [None] * len(columns)
    for channel, column in enumerate(columns):
        values = column.astype(object)
        if not takes_labels(channel):
            continue
        if pd.api.types.infer_dtype(values, skipna=True) in _NUMERIC:
            columns[channel] = values
            continue
        try:
            codes, seen = pd.factorize(values)
        except TypeError:
            raise ValueError(
                "y holds labels that cannot be compared, such as lists. Convert them to text."
            ) from None
        names = np.array([str(label) for label in seen], dtype=object)
        order = np.argsort(names, kind="stable")
        labels[channel] = tuple(names[order])
        coded = np.where(codes < 0, np.nan, np.argsort(order)[codes])
        columns[channel] = pd.Series(coded, column.index, name=column.name)
    return columns[0] if table.ndim == 1 else pd.concat(columns, axis=1), tuple(labels)
