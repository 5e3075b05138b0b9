"""A posterior as DataFrames."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from exactseg._engine.prediction import predict
from exactseg._engine.problem import NoSignal
from exactseg._engine.solution import Solution
from exactseg._input.axis import Axis
from exactseg._input.data import Data
from exactseg._views.columns import (
    Columns,
    change_columns,
    coefficient_columns,
    per_channel,
)


def _frame(columns: Columns) -> pd.DataFrame:
    """Where a name comes twice, the earlier column, which is the user's, gains an underscore."""
    unique: dict[str, Any] = {}
    for name, values in reversed(columns):
        while name in unique:
            name += "_"
        unique[name] = values.labels() if isinstance(values, Axis) else values
    return pd.DataFrame(dict(reversed(unique.items())))


def changes_table(solution: Solution, level: float) -> pd.DataFrame:
    return _frame(change_columns(solution, level))


def _joined(parts: list[Any]) -> Any:
    first = parts[0]
    if not isinstance(first, Axis):
        return np.concatenate(parts)
    if all((a.values.dtype, a.time_zone) == (first.values.dtype, first.time_zone) for a in parts):
        return Axis(np.concatenate([axis.values for axis in parts]), None, first.time_zone)
    return pd.Index([label for axis in parts for label in axis.labels()])


def combined_table(tables: Mapping[Hashable, Columns], key: str) -> pd.DataFrame:
    """The rows of all tables, under a first column `key` that names their series."""
    if not tables:
        return pd.DataFrame(columns=[key, "changepoint"])
    # Series with the same columns are joined as arrays: a frame each would cost more than a fit.
    alike: dict[tuple[str, ...], list[tuple[int, Columns]]] = {}
    for number, columns in enumerate(tables.values()):
        alike.setdefault(tuple(name for name, _ in columns), []).append((number, columns))
    names = pd.Index(list(tables), tupleize_cols=False)
    frames = []
    for labels, group in alike.items():
        owner = np.repeat([number for number, _ in group], [len(c[0][1]) for _, c in group])
        joined = [_joined([columns[i][1] for _, columns in group]) for i in range(len(labels))]
        frame = _frame([(key, names[owner]), *zip(labels, joined, strict=True)])
        frames.append(frame.set_axis(owner))
    frames = [frame for frame in frames if len(frame)] or frames[:1]
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)


def blocks_table(solution: Solution) -> pd.DataFrame:
    data = solution.problem.data
    sites = solution.map_edges
    edges = data.first_point[sites]
    return _frame(
        [
            ("start", edges[:-1]),
            ("stop", edges[1:]),
            ("x_first", data.axis.take(data.site_index[sites[:-1]])),
            ("x_last", data.axis.take(data.site_index[sites[1:] - 1])),
            ("n_points", np.add.reduceat(data.observed.astype(np.intp), edges[:-1])),
            ("prob", [solution.block_prob(start, stop) for start, stop in pairwise(edges)]),
            *coefficient_columns(solution),
        ]
    )


def _as_given(data: Data, channel: int) -> Any:
    labels = data.labels and data.labels[channel]
    values = data.y[:, channel]
    if not labels:
        return values
    return np.array([*labels, None], dtype=object)[np.nan_to_num(values, nan=-1).astype(np.intp)]


def _signal_columns(solution: Solution) -> Columns:
    """Those that exist."""
    columns: Columns = []
    for name in ("mean", "std", "fitted", *(["seasonal"] if solution.problem.season else [])):
        with contextlib.suppress(NoSignal):
            columns += per_channel(solution.problem.data, name, getattr(solution, name))
    return columns


def prediction_table(solution: Solution, x: Any, covariates: Any) -> pd.DataFrame:
    data = solution.problem.data
    labels, mean, std = predict(solution, x, covariates)
    return _frame([*per_channel(data, "mean", mean), *per_channel(data, "std", std)]).set_axis(
        labels
    )


def points_table(solution: Solution) -> pd.DataFrame:
    data = solution.problem.given_data
    lengths = np.diff(data.first_point[solution.map_edges])
    return _frame(
        [
            (data.axis.name or "x", data.axis),
            *((name, _as_given(data, c)) for c, name in enumerate(data.names)),
            *_signal_columns(solution),
            ("block", np.repeat(np.arange(len(lengths)), lengths)),
            ("changepoint_prob", solution.changepoint_prob),
        ]
    )
