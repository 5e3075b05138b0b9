"""What comes with each point besides y: its exposure, its trials and its covariates."""

from __future__ import annotations

from typing import Any

import numpy as np

from exactseg._base.frozen import read_only
from exactseg._base.types import Floats
from exactseg._input.arrays import is_instance_from, to_floats
from exactseg._input.axis import name_of

MAX_COVARIATES = 100


def read_amounts(name: str, given: Any, y: Floats) -> Floats | None:
    """Exposure or trials, shaped like the table y, with 0 where both are missing."""
    if given is None:
        return None
    values = to_floats(name, [given] if np.ndim(given) == 0 else given)
    if np.ndim(given) > 0 and values.shape not in (y.shape, y.shape[:1]):
        raise ValueError(
            f"{name} has shape {values.shape}, but y has length {len(y)}. "
            "Give one number, one per point, or one per value of y."
        )
    values = np.broadcast_to(values.reshape(len(values), -1), y.shape)
    for fault, where in (("negative", values < 0), ("missing", np.isnan(values) & ~np.isnan(y))):
        if where.any():
            raise ValueError(
                f"{name} is {fault} at index {where.any(axis=1).argmax()}. "
                "Give a number from 0 up, or mark y as missing there."
            )
    return read_only(np.nan_to_num(values))


def read_covariates(given: Any, points: int) -> tuple[Floats, tuple[str, ...]]:
    """A table of shape (points, covariates) with NaN where missing, and its columns' names."""
    values = to_floats("covariates", given)
    if values.ndim > 2 or len(values) != points or values.size == 0:
        raise ValueError(
            f"covariates has shape {values.shape}, but there are {points} points. "
            "Give one row per point, and one column per covariate."
        )
    table = values.reshape(points, -1)
    if table.shape[1] > MAX_COVARIATES:
        raise ValueError(
            f"There are {table.shape[1]:,} covariates, and the limit is {MAX_COVARIATES}. "
            "Leave some out."
        )
    if any(is_instance_from(library, given, "DataFrame") for library in ("pandas", "polars")):
        names = tuple(str(column) for column in given.columns)
    elif name := name_of(given):
        names = (name,)
    else:
        names = tuple(f"covariate{number}" for number in range(table.shape[1]))
    return read_only(table), names
