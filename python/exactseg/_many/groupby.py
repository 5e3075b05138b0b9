"""A pandas groupby as named series."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from exactseg._input.arrays import is_instance_from


def is_groupby(value: object) -> bool:
    return is_instance_from("pandas.core.groupby", value, "SeriesGroupBy", "DataFrameGroupBy")


def split_groups(groupby: Any, shared: dict[str, Any]) -> dict[Hashable, dict[str, Any]]:
    """Each group's y, and its part of each shared argument that has a row per row of the table."""
    numbers = groupby.ngroup().to_numpy(dtype=np.float64, na_value=np.inf)
    order = np.argsort(numbers, kind="stable")
    whole = {
        name: each if hasattr(each, "iloc") else np.asarray(each)
        for name, each in shared.items()
        if np.ndim(each) and len(each) == len(numbers)
    }
    keys = groupby.keys if isinstance(groupby.keys, list) else [groupby.keys]
    labels = [getattr(key, "name", getattr(key, "key", key)) for key in keys]
    labels += [getattr(each, "name", None) for each in whole.values()]
    labels += [name for each in whole.values() for name in getattr(each, "columns", ())]
    series, start = {}, 0
    for name, group in groupby:
        if len(group):
            rows, start = order[start : start + len(group)], start + len(group)
            own = {key: getattr(each, "iloc", each)[rows] for key, each in whole.items()}
            series[name] = _columns(group, labels) | own
    return series


def _columns(group: Any, taken: list[Any]) -> dict[str, Any]:
    """A table's one column of times is x, and the others that have no role yet are y."""
    if group.ndim == 1:
        return {"y": group}
    y = group.drop(columns=[each for each in taken if isinstance(each, Hashable)], errors="ignore")
    times = [name for name, dtype in y.dtypes.items() if dtype.kind in "Mm"]
    x = {"x": y.pop(times[0])} if len(times) == 1 else {}
    return {"y": y.iloc[:, 0] if y.shape[1] == 1 else y, **x}
