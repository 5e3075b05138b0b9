"""The rule behind `degree="auto"`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from exactseg._base.job import Job
from exactseg._base.types import Floats
from exactseg._choice.sigma import LONG_BLOCK, Estimate, trial_problem
from exactseg._input.data import Data

# A parabola mimics one turn of a trend, so curves must save more changes than that.
_LEAST_CHANGES_SAVED_BY_CURVES = 2


class _Score(NamedTuple):
    log_weight: float
    changes: int


def _score(data: Data, degree: int, sigma: Floats, job: Job) -> _Score:
    """The MAP's log weight, with each coefficient charged at least Schwarz's log(n) / 2."""
    problem = trial_problem(data, degree, sigma)
    changepoints = problem.find_map(job)
    log_weight = problem.log_weights(changepoints, np.array([0, len(changepoints)]), job)[0]
    charged = -problem.log_block_factor - problem.log_first_block_refund
    schwarz = (degree + 1) * data.channels * math.log(data.sites) / 2
    surcharge = (len(changepoints) + 1) * max(schwarz - charged, 0.0)
    return _Score(float(log_weight) - surcharge, len(changepoints))


def choose_degree(data: Data, highest: int, noise_at: Callable[[int], Estimate], job: Job) -> int:
    """Raises the degree while that scores better, both at the smaller of their two sigmas."""
    degree = 0
    # A degree needs points to spare, or it would fit them all exactly.
    while degree < highest and data.sites >= 2 * (degree + 2):
        noise = noise_at(degree + 1)
        is_curve = degree >= 1
        if is_curve and (noise.correlation.any() or not noise.is_steady.all()):
            break  # any smooth wandering would favour ever higher degrees
        sigma = np.minimum(noise_at(degree).sigma, noise.sigma)
        lower, higher = (_score(data, each, sigma, job) for each in (degree, degree + 1))
        coefficients = (higher.changes + 1) * (degree + 2)
        curves_pay = (
            lower.changes - higher.changes >= _LEAST_CHANGES_SAVED_BY_CURVES
            and data.points >= LONG_BLOCK * coefficients
        )
        if higher.log_weight <= lower.log_weight or (is_curve and not curves_pay):
            break
        degree += 1
    return degree
