"""The signal at new positions. Each joins the site before it as a missing point would."""

from __future__ import annotations

from typing import Any

import numpy as np

from exactseg._base.extension import core
from exactseg._base.types import Floats, Indices
from exactseg._engine.problem import core_model
from exactseg._engine.solution import Solution
from exactseg._input.arrays import is_instance_from, refuse_if_too_large, to_floats
from exactseg._input.axis import Axis
from exactseg._input.companions import read_covariates
from exactseg._input.data import Data
from exactseg.models._binding import NewPoints

_FARTHEST = 1e18  # in steps of the series


def _locate(data: Data, x: Any) -> tuple[Any, Floats, Indices]:
    """The new positions as labels and in the units of `Data.grid`, and the site of each."""
    import pandas as pd

    refuse_if_too_large("x", x)
    if np.ndim(x) > 1 or np.size(x) == 0:
        raise ValueError("x must be one position, or a list of at least one.")
    x = [x] if np.ndim(x) == 0 else x
    axis, first = data.axis, data.site_index[0]
    known = axis.take(data.site_index).labels()
    if axis.is_time:
        labels = pd.Index([axis.comparable("x", each) for each in x])
        distance = np.asarray((labels - known[0]) / pd.Timedelta(days=1))
    else:
        values = to_floats("x", x)
        if np.isnan(values).any():
            raise ValueError(f"x is missing at index {np.isnan(values).argmax()}. Give a position.")
        labels = pd.Index(np.asarray(x) if np.asarray(x).dtype.kind == "i" else values)
        distance = np.asarray(labels - known[0], dtype=np.float64)
    position = data.grid[0][first] + distance / data.grid[1]
    if np.abs(position).max() > _FARTHEST:
        raise ValueError("x lies too far from the data. Give it in the units of the fit's x.")
    site = [known.searchsorted(each, "right") for each in labels] if axis.is_time else None
    after = np.searchsorted(known, labels, "right") if site is None else np.array(site)
    return labels.rename(axis.name or "x"), position, np.maximum(after - 1, 0)


def _covariates(data: Data, given: Any, points: int) -> Floats | None:
    names = data.covariate_names
    if (given is None) != (not names):
        raise ValueError(
            f"The fit has the covariates {', '.join(names)}. Pass their values at x."
            if names
            else "The fit has no covariates. Leave them out."
        )
    if given is None:
        return None
    if is_instance_from("pandas", given, "DataFrame"):
        given = given.rename(columns=str)
        given = given[list(names)] if set(names) <= set(given.columns) else given
    table, _ = read_covariates([given] if points == 1 and np.ndim(given) < 2 else given, points)
    if table.shape[1] != len(names) or np.isnan(table).any():
        raise ValueError(f"covariates must hold a value of {', '.join(names)} for each position.")
    return table


def predict(solution: Solution, x: Any, covariates: Any) -> tuple[Any, Floats, Floats]:
    """The labels of x, and the signal's mean and standard deviation as (positions, channels)."""
    problem, data = solution.problem, solution.problem.data
    problem.require_signal()
    labels, position, site = _locate(data, x)
    new = NewPoints(position, _covariates(data, covariates, len(position)))
    owner = np.concatenate([np.repeat(np.arange(data.sites), np.diff(data.first_point)), site])
    order = np.argsort(owner, kind="stable")
    first_point = np.searchsorted(owner[order], np.arange(data.sites + 1))
    parts, centres = [], []
    for binding in problem.bindings:
        given = binding.core_input()
        more, centre = binding.at(new)
        for name, values in given.columns.items():
            added = np.broadcast_to(more.get(name, 0.0), (*values.shape[:-1], len(site)))
            given.columns[name] = np.concatenate([values, added], axis=-1)[..., order]
        parts.append(core_model(given, first_point, problem.min_size))
        centres.append(np.broadcast_to(centre, (len(site), len(binding.channels))))
    series, wanted = core.Model.joined(parts), np.argsort(order)[data.points :]
    with solution.job() as job:
        marginals = solution.tables.marginals(series, job)
        variance = solution.tables.variance(series, marginals, job)
    mean, variance = (
        each.reshape(data.channels, -1).T[wanted] for each in (marginals.mean, variance)
    )
    mean = problem.require_finite("mean", mean) * problem.scale + np.hstack(centres)
    std = np.sqrt(problem.require_finite("variance", variance)) * problem.scale
    if problem.season is None:
        return labels, mean, std
    values = (labels.tz_convert(None) if data.axis.time_zone else labels).to_numpy()
    offset, factor = problem.season.at(Axis(values, None, data.axis.time_zone))
    return labels, mean * factor + offset, std * factor
