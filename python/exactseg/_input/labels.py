"""The labels that come with y, and whether they can serve as x."""

from __future__ import annotations

import re
from typing import Any

from exactseg._input.arrays import is_instance_from

_LEAST_YEAR = 1000
_ISO_DATE = re.compile(r"\d{4}-\d\d")


def index_of(y: Any) -> Any:
    """A pandas index, or an xarray's coordinate along its first dimension. Else None."""
    if is_instance_from("xarray", y, "DataArray"):
        index = y.indexes.get(y.dims[0])
    else:
        index = y.index if is_instance_from("pandas", y, "Series", "DataFrame") else None
    if is_instance_from("pandas", index, "MultiIndex"):  # Such as one group's rows.
        levels = map(index.get_level_values, range(index.nlevels))
        varying = [level for level in levels if level.nunique() > 1]
        return varying[0] if len(varying) == 1 else None
    return index


def _holds_times(index: Any) -> bool:
    return index.dtype.kind in "Mm" or index.inferred_type in ("date", "datetime", "period")


def labels_as_x(y: Any) -> tuple[Any, str | None]:
    """y's labels if they are its positions, and a warning if they say that y is out of order."""
    index = index_of(y)
    if index is None:
        return None, None
    # These are x even when out of order, which is then an error.
    is_arrow = is_instance_from("pandas", index.dtype, "ArrowDtype")
    is_strict = not is_arrow and index is getattr(y, "index", None)
    is_time, is_number = _holds_times(index), index.dtype.kind in "iuf"
    if is_time and is_strict:
        return index, None
    if index.is_monotonic_increasing and not index.hasnans:
        is_default = is_instance_from("pandas", index, "RangeIndex") and index[-1] == len(index) - 1
        is_axis = is_number and index[0] < index[-1] and not (is_default and index[0] == 0)
        return index if is_time or is_axis else None, None
    if is_time or (index.is_monotonic_decreasing and _means_position(index)):
        remedy = "y.sort_index()" if hasattr(y, "sort_index") else f"y.sortby({y.dims[0]!r})"
        return None, (
            f"y's labels run from {index[0]!s:.40} to {index[-1]!s:.40} and do not rise, so the "
            "order of the rows was taken as time order. If the newest is first, rises show as "
            f"drops. Fit {remedy}, or give x if the order is right."
        )
    return None, None


def _means_position(index: Any) -> bool:
    """Falling row numbers do not: they are what reversing a newest-first table leaves."""
    if index.dtype.kind in "iu":
        return bool(index.name is not None or (index[-1] >= _LEAST_YEAR and index[0] < 2200))
    return index.dtype.kind == "f" or bool(_ISO_DATE.match(str(index[0])))
