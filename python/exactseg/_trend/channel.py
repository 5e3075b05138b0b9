"""The trend filter of one channel, and the change of units between the user and the solver."""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legval, legvander

from exactseg._base.job import Job
from exactseg._base.types import Floats, Indices
from exactseg._input.data import Data
from exactseg._trend.cross_validation import LEAST_SITES, CrossValidation
from exactseg._trend.solver import EPSILON, Solver

MAX_TREND_DEGREE = 3
MAX_TREND_SITES = 5_000_000
_LARGEST_GAP = 1e-6
_LEAST_SPACING = 1e-20  # relative to the mean
_WIDEST_LOG_UNIT = 600.0


class ChannelFit(NamedTuple):
    fitted: Floats
    knots: Indices
    penalty: float
    gap: float


def _check_sites(data: Data, degree: int, is_validated: bool) -> None:
    if is_validated and data.sites < LEAST_SITES:
        raise ValueError(
            f"y has {data.sites} observed position(s), and the trend filter's cross-validation "
            f"needs {LEAST_SITES}. Pass more points, or give a number in place of the rule."
        )
    if data.sites <= degree:
        raise ValueError(
            f"y has {data.sites} observed position(s), fewer than degree + 1. "
            "Lower degree, or pass more points."
        )
    if data.sites > MAX_TREND_SITES:
        raise ValueError(
            f"y has {data.sites:,} observed positions, and the trend filter's limit is "
            f"{MAX_TREND_SITES:,}. Fit it in parts, or average neighbouring points first."
        )
    if degree > 0 and np.diff(data.grid[0][data.site_index]).min() < _LEAST_SPACING:
        raise ValueError(
            "x holds distinct positions that are too close to tell apart at its range. "
            "Round x, so that they become ties."
        )


def _rough_polynomial(position: Floats, sites: Indices, value: Floats, degree: int) -> Floats:
    """At every point, a polynomial near the sites' values. D ignores it, so it need not be best."""
    first, last = position[sites[[0, -1]]]
    unit_position = 2 * (position - first) / ((last - first) or 1.0) - 1
    basis = legvander(unit_position[sites], degree)
    return np.asarray(legval(unit_position, np.linalg.lstsq(basis, value, rcond=1e-3)[0]))


def _scaled(data: Data, channel: int, degree: int) -> tuple[Solver, Floats, float]:
    """The solver, with the baseline and scale such that y = baseline + scale * its values."""
    position, sites = data.grid[0], data.site_index
    y = data.y[:, channel]
    centre = float(np.median(y[sites]))
    weights = data.weights / data.weights.max()
    weight, value = data.merge_replicates(weights, np.where(data.observed, y - centre, 0.0))
    polynomial = _rough_polynomial(position, sites, value, degree) if degree else 0 * position
    value -= polynomial[sites]
    scale = float(np.abs(value).max())
    rounding = 8 * EPSILON * float(np.abs(y[data.observed]).max())
    if scale <= rounding:
        value, scale = np.zeros(data.sites), 1.0
    solver = Solver(degree, position[sites], weight, value / scale, rounding / scale)
    return solver, centre + polynomial, scale


def _penalty_unit(data: Data, degree: int, scale: float) -> float:
    """The user's penalty that is 1 to the solver."""
    log_unit = math.log(scale) + math.log(data.weights.max()) + degree * math.log(data.grid[1])
    if abs(log_unit) > _WIDEST_LOG_UNIT:
        raise ValueError(
            "The penalty has the units of weights * y * x ** degree, which are too far from 1 "
            "here. Rescale x or y."
        )
    return math.exp(log_unit)


def filter_channel(
    data: Data, channel: int, degree: int, penalty: float | str, job: Job
) -> ChannelFit:
    """`penalty` is a number in the user's units, "cv" or "1se"."""
    _check_sites(data, degree, isinstance(penalty, str))
    solver, baseline, scale = _scaled(data, channel, degree)
    unit = _penalty_unit(data, degree, scale)
    worst_gap = 0.0
    if isinstance(penalty, str):
        validation = CrossValidation(solver, job.report)
        penalty = validation.choose(penalty) * unit
        worst_gap = validation.worst_gap
    solved = solver.solve(penalty / unit, needs_knots=True)
    fitted = np.repeat(solved.fitted, np.diff(data.first_point))
    position = data.grid[0]
    between = position != np.repeat(solver.position, np.diff(data.first_point))
    if degree > 0:
        fitted[between] = solver.evaluate(solved, position[between])
    fitted = baseline + scale * fitted
    worst_gap = max(worst_gap, solved.gap)
    remedy = "Lower degree, round nearly equal x to ties, or bring the weights closer together."
    if not np.isfinite(fitted).all():
        raise ValueError(f"The trend filter broke down in rounding error. {remedy}")
    if worst_gap > _LARGEST_GAP:
        warnings.warn(
            f"The trend filter did not converge: a fit's relative duality gap is {worst_gap:.2g}, "
            f"above {_LARGEST_GAP:g}. {remedy}",
            RuntimeWarning,
            stacklevel=3,
        )
    return ChannelFit(
        fitted, data.site_index[1:][np.flatnonzero(solved.is_knot)], penalty, solved.gap
    )
