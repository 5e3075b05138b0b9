"""The rule behind `degree="auto"`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from exactseg._base.job import Job
from exactseg._base.types import Floats
from exactseg._choice.evidence import log_evidence
from exactseg._choice.residuals import Residuals
from exactseg._choice.sigma import LONG_BLOCK, Estimate, trial_problem
from exactseg._input.data import Data


def choose_degree(
    data: Data, highest: int, noise_at: Callable[[int], Estimate], least: Floats | None, job: Job
) -> int:
    """Raises the degree while the evidence of its MAP grows.

    `least` is the smallest sigma that the data allow, or None if sigma was given.
    """

    @cache
    def residuals(degree: int, sigma_of: int) -> Residuals:
        problem = trial_problem(data, degree, noise_at(sigma_of).sigma)
        return Residuals.of(problem, problem.find_map(job), job)

    def score(degree: int, rival: int) -> float:
        """An estimate of sigma can hide changes, so each degree may also use its rival's."""
        floor, spread = noise_at(0).sigma if least is None else least, data.y.std(axis=0)
        return max(
            log_evidence(residuals(degree, each), spread, floor, is_known=least is None)
            for each in ([degree] if least is None else [degree, rival])
        )

    def pays(degree: int) -> bool:
        noise, lower = noise_at(degree), degree - 1
        # No model is true of a series that wanders, and lines show its turns better than levels.
        if degree == 1 and noise_at(0).wanders.any() and len(residuals(1, 1).cuts):
            return True
        # Any smooth wandering would favour ever higher degrees, in blocks ever shorter.
        if degree > 1 and (
            (noise.wanders | (noise.correlation > 0)).any()
            or data.points < LONG_BLOCK * residuals(degree, degree).coefficients
        ):
            return False
        return score(degree, lower) > score(lower, degree)

    degree = 0
    # A degree needs points to spare, or it would fit them all exactly.
    while degree < highest and data.sites >= 2 * (degree + 2) and pays(degree + 1):
        degree += 1
    return degree
