"""Reads numbers from lists, NumPy, pandas and Polars without importing the last two."""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Sized
from typing import Any

import numpy as np

from exactseg._base.types import Floats

MAX_VALUES = 50_000_000
LARGEST_VALUE = 1e150  # so that squares stay finite


def is_instance_from(library: str, value: object, *classes: str) -> bool:
    """False if the library is not imported. An older version may lack some of the classes."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, c, ()) for c in classes))


def refuse_if_too_large(name: str, values: object) -> None:
    shape = getattr(values, "shape", None)
    if shape is None and isinstance(values, Sized):
        first = values[0] if isinstance(values, list | tuple) and values else None
        shape = (len(values), len(first) if isinstance(first, Sized) else 1)
    if shape is not None and math.prod(shape) > MAX_VALUES:
        raise ValueError(
            f"{name} holds {math.prod(shape):,} values, and the limit is {MAX_VALUES:,}. "
            "Fit it in parts, or average neighbouring points first."
        )


def _is_missing(item: object) -> bool:
    pandas = sys.modules.get("pandas")
    return item is None or item is np.ma.masked or (pandas is not None and item is pandas.NA)


def _from_objects(name: str, array: Any) -> Floats:
    result = np.empty(array.shape)
    for where, item in np.ndenumerate(array):
        if _is_missing(item):
            result[where] = np.nan
        elif isinstance(item, numbers.Real | np.bool_) or is_instance_from(
            "decimal", item, "Decimal"
        ):
            try:
                result[where] = float(item)
            except OverflowError:
                result[where] = np.inf
        else:
            kind = "text" if isinstance(item, str | bytes) else f"a {type(item).__name__}"
            raise ValueError(
                f"{name} must hold real numbers, but index {where[0]} holds {kind}: {item!r:.40}. "
                "Convert it to a number, or mark it as missing with NaN."
            )
    return result


def _as_numpy(name: str, values: Any) -> Any:
    if is_instance_from("pandas", values, "Series", "DataFrame", "Index"):
        columns = [column for _, column in values.items()] if values.ndim == 2 else [values]
        if columns and all(column.dtype.kind in "biuf" for column in columns):
            arrays = [column.to_numpy(np.float64, na_value=np.nan) for column in columns]
            return np.column_stack(arrays) if values.ndim == 2 else arrays[0]
    elif is_instance_from("polars", values, "Series", "DataFrame"):
        dtypes = values.dtypes if len(values.shape) == 2 else [values.dtype]
        if any(dtype.is_temporal() for dtype in dtypes):  # a frame would turn them into numbers
            raise ValueError(f"{name} must hold real numbers, not dates. Pass dates as x.")
        if any(str(dtype).endswith("Int128") for dtype in dtypes):  # NumPy has no such type
            values = values.cast(sys.modules["polars"].Float64)
        return values.to_numpy()
    try:
        return np.asarray(values)
    except ValueError:
        raise ValueError(
            f"{name} has rows of different lengths. Give every row the same shape."
        ) from None


def to_floats(name: str, values: Any) -> Floats:
    """A new float array with NaN for every missing value, and no infinity."""
    refuse_if_too_large(name, values)
    if isinstance(values, np.ma.MaskedArray):
        result = to_floats(name, values.filled(0))
        result[np.ma.getmaskarray(values)] = np.nan
        return result
    array = _as_numpy(name, values)
    if array.ndim == 0:
        kind = "text" if isinstance(values, str | bytes) else f"a {type(values).__name__}"
        raise ValueError(f"{name} must be a list or array of numbers, but it is {kind}.")
    refusals = {
        "c": "complex values. Pass the real part, or both parts as two channels",
        "U": "text. Convert it to numbers",
        "S": "text. Convert it to numbers",
        "T": "text. Convert it to numbers",
        "M": "dates. Pass dates as x",
        "m": "durations. Divide them by a unit",
        "V": "records. Pass one field",
    }
    if array.dtype.kind in refusals:
        raise ValueError(f"{name} must hold real numbers, not {refusals[array.dtype.kind]}.")
    with np.errstate(over="ignore"):
        result = _from_objects(name, array) if array.dtype == object else array.astype(np.float64)
    too_large = np.abs(result) > LARGEST_VALUE
    if too_large.any():
        where = tuple(np.argwhere(too_large)[0])
        if np.isinf(result[where]):
            raise ValueError(
                f"{name} is infinite at index {where[0]}. Give a finite value, or NaN if missing."
            )
        raise ValueError(f"{name} exceeds {LARGEST_VALUE:g} at index {where[0]}. Rescale it.")
    return result
