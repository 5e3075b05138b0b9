"""The columns of the tables of changes and blocks, as plain arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg._engine.solution import Solution
from exactseg._input.data import Data

Columns = list[tuple[str, Any]]  # arrays or an Axis, in a list since users' names may repeat

_COEFFICIENTS = ("level", "slope", "quadratic", "cubic", "quartic", "quintic")


def per_channel(data: Data, name: str, values: Floats) -> Columns:
    if data.is_flat:
        return [(name, values[:, 0])]
    return [(f"{channel}_{name}", values[:, c]) for c, channel in enumerate(data.names)]


def map_edges(solution: Solution) -> Indices:
    """In sites, with both ends."""
    return np.concatenate([[0], solution.map_sites, [solution.problem.data.sites]])


def _estimate(
    solution: Solution, name: str, power: int, value: Floats, variance: Floats
) -> Columns:
    """An estimate and its standard deviation, per unit of x to that power."""
    problem = solution.problem
    with np.errstate(over="ignore"):
        per_unit = np.float64(problem.data.grid[1]) ** -power
    std = np.sqrt(np.maximum(variance, 0.0))[:, None] * problem.signal_std
    return per_channel(problem.data, name, value * per_unit) + per_channel(
        problem.data, f"{name}_std", std * per_unit
    )


def _step_columns(solution: Solution) -> Columns:
    """How the level and the slope jump from each block to the next, at the change."""
    data, fits = solution.problem.data, solution.map_fits
    span = np.diff(data.grid[0][data.site_index[map_edges(solution)[:-1]]])[:, None]
    powers = np.arange(solution.problem.model.degree + 1)
    derivatives = {"step": span**powers, "slope_change": powers * span ** np.maximum(powers - 1, 0)}
    columns: Columns = []
    for order, (name, design) in zip(powers.tolist(), derivatives.items(), strict=False):
        before = np.einsum("bck,bk->bc", fits.coefficients[:-1], design)
        variance = np.einsum("bj,bjk,bk->b", design, fits.covariance[:-1], design)
        jump = fits.coefficients[1:, :, order] - before
        columns += _estimate(
            solution, name, order, jump, variance + fits.covariance[1:, order, order]
        )
    return columns


def change_columns(solution: Solution, level: float) -> Columns:
    data = solution.problem.data
    changepoints = data.site_index[solution.map_sites]
    start, stop, window_prob = solution.windows(level)
    return [
        ("changepoint", changepoints),
        ("x", data.axis.take(changepoints)),
        ("prob", solution.changepoint_prob[changepoints]),
        ("start", start),
        ("stop", stop),
        ("window_prob", window_prob),
        ("x_first", data.axis.take(start)),
        ("x_last", data.axis.take(stop - 1)),
        *_step_columns(solution),
    ]


def coefficient_columns(solution: Solution) -> Columns:
    fits = solution.map_fits
    columns: Columns = []
    for k, name in enumerate(_COEFFICIENTS[: solution.problem.model.degree + 1]):
        columns += _estimate(solution, name, k, fits.coefficients[..., k], fits.covariance[:, k, k])
    return columns
