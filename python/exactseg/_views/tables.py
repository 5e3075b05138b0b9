"""A posterior as DataFrames."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from exactseg._solution import Solution
from exactseg._views.columns import (
    Columns,
    coefficient_columns,
    map_edges,
    per_channel,
    step_columns,
)


def _frame(columns: Columns) -> pd.DataFrame:
    """Where a name comes twice, the earlier column, which is the user's, gains an underscore."""
    unique: dict[str, Any] = {}
    for name, values in reversed(columns):
        while name in unique:
            name += "_"
        unique[name] = values
    return pd.DataFrame(dict(reversed(unique.items())))


def changes_table(solution: Solution, level: float) -> pd.DataFrame:
    data = solution.problem.data
    changepoints = data.site_index[solution.map_sites]
    start, stop, window_prob = solution.windows(level)
    return _frame(
        [
            ("changepoint", changepoints),
            ("x", data.axis.labels(changepoints)),
            ("prob", solution.changepoint_prob[changepoints]),
            ("start", start),
            ("stop", stop),
            ("window_prob", window_prob),
            ("x_first", data.axis.labels(start)),
            ("x_last", data.axis.labels(stop - 1)),
            *step_columns(solution),
        ]
    )


def blocks_table(solution: Solution) -> pd.DataFrame:
    data = solution.problem.data
    sites = map_edges(solution)
    edges = data.first_point[sites]
    return _frame(
        [
            ("start", edges[:-1]),
            ("stop", edges[1:]),
            ("x_first", data.axis.labels(data.site_index[sites[:-1]])),
            ("x_last", data.axis.labels(data.site_index[sites[1:] - 1])),
            ("n_points", np.add.reduceat(data.observed.astype(np.intp), edges[:-1])),
            ("prob", [solution.block_prob(start, stop) for start, stop in pairwise(edges)]),
            *coefficient_columns(solution),
        ]
    )


def points_table(solution: Solution) -> pd.DataFrame:
    data = solution.problem.data
    lengths = np.diff(data.first_point[map_edges(solution)])
    return _frame(
        [
            (data.axis.name or "x", data.axis.labels()),
            *zip(data.names, data.y.T, strict=True),
            *per_channel(data, "mean", solution.mean),
            *per_channel(data, "std", solution.std),
            *per_channel(data, "fitted", solution.map_fits.fitted),
            ("block", np.repeat(np.arange(len(lengths)), lengths)),
            ("changepoint_prob", solution.changepoint_prob),
        ]
    )
