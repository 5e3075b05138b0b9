"""The rule behind `sigma=None`: the sigma that the residuals of its own MAP give back.

Several sigmas can do so. The search starts below the noise, which keeps short blocks. If what it
finds there is not steps in steady noise, it starts again from the spread of the whole series.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from exactseg._base.frozen import lazy
from exactseg._base.job import Job
from exactseg._base.types import Flags, Floats, Indices
from exactseg._choice.excerpt import Excerpt
from exactseg._choice.residuals import Residuals
from exactseg._choice.roughness import Roughness
from exactseg._engine.problem import Problem
from exactseg._input.data import Data
from exactseg.models.paper import Settings

# Steps every few points raise the median difference by up to a quarter.
_LOW_START = 0.8
# A few missed steps leave this much correlation. Allowing for it would lose more of them.
_LEAST_CORRELATION = 0.1
# Above this correlation, blocks that were found from below are pieces of a smooth curve.
_MOST_STEADY_CORRELATION = 0.6
# The root mean square difference over the median one: 1 for Gaussian noise, 1.4 for Student's t3.
_MOST_STEADY_UNEVENNESS = 1.5
# Loud parts over quiet ones: about 1.6 for steady noise.
_MOST_STEADY_LOUDNESS = 3.0
# On a smooth curve the long-run deviation has no limit. These keep its large turns in sight.
_MOST_TIMES_SPREAD = 3.0
_MOST_CORRELATION = 0.98
_LEAST_INDEPENDENT_PER_BLOCK = 4
# Blocks with fewer points per coefficient leave white residuals even on a curve. More than a few
# of them are believed only if neighbours differ twice as much across changes as within blocks.
LONG_BLOCK = 8
_FEW_CHANGES = 2
_JUMP = 2.0
# A lasting jump this many times the root mean square of all smaller ones is no mere wandering.
_LEAP = 10.0
# The best of many places fits noise as well as several coefficients would.
_SEARCH_FREEDOM = 4
_WIDER = (1.5, 2.0)  # factors on sigma that a clear change survives
_NOISE_FREE_VARIANCE = 1e-2  # of residuals, over the sigma^2 that was tried
_SETTLED = 0.1  # a smaller change of sigma hardly moves the MAP
_MOST_PASSES = 8

# The estimate describes the data, so it does not follow the user's prior.
_TRIAL_SETTINGS = Settings(
    degree=None, sigma=None, lam=0.5, alpha=0.99, v=None, min_size=None, drops_outliers=False
)


class Estimate(NamedTuple):
    """Per channel."""

    sigma: Floats
    correlation: Floats  # that sigma allows for; 0 where the residuals pass as white
    is_steady: Flags
    is_loudest: Flags  # sigma is that of the series' loudest part
    tail_factor: float = 1.0


def trial_problem(data: Data, degree: int, sigma: Floats) -> Problem:
    return Problem(data, _TRIAL_SETTINGS.model(degree, sigma, is_flat=False))


def _long_run(residuals: Residuals, is_from_above: bool) -> tuple[Floats, Floats]:
    """s sqrt((1 + rho) / (1 - rho)), which sets the error of a block's mean, and rho."""
    points, seen = residuals.points, residuals.correlation
    freedom = points - residuals.coefficients
    # Blocks that were chosen to fit the noise take part of its correlation with them.
    rho = seen + (1 - seen) * 2 * residuals.coefficients / points
    error = 1 / math.sqrt(points)
    is_plain = (seen > max(error, _LEAST_CORRELATION)) & (rho > 2 * error)
    rho = np.where(is_plain, np.minimum(rho, _MOST_CORRELATION), 0.0)
    inflation = (1 + rho) / (1 - rho)
    if is_from_above:
        block = points / (len(residuals.cuts) + 1)
        inflation = np.minimum(inflation, max(block / _LEAST_INDEPENDENT_PER_BLOCK, 1.0))
    if len(residuals.cuts):
        freedom -= _SEARCH_FREEDOM
    return np.sqrt(residuals.total / max(freedom, 1) * inflation), rho


class _Pass(NamedTuple):
    sigma: Floats  # what the residuals gave back
    correlation: Floats
    neighbour_sigma: Floats
    changepoints: Indices
    residuals: Residuals


@dataclass(frozen=True, eq=False)
class _Search:
    data: Data
    degree: int
    least: Floats
    job: Job
    leaps: Indices

    @lazy
    def spread(self) -> Floats:
        """The standard deviation about one polynomial, or one between each pair of leaps."""
        problem = trial_problem(self.data, self.degree, np.ones(self.data.channels))
        return np.sqrt(Residuals.of(problem, self.leaps, self.job).variance)

    def settle(self, sigma: Floats, *, is_from_above: bool) -> _Pass:
        for _ in range(_MOST_PASSES):
            problem = trial_problem(self.data, self.degree, sigma)
            changepoints = problem.find_map(self.job)
            residuals = Residuals.of(problem, changepoints, self.job)
            factor, rho = _long_run(residuals, is_from_above)
            most = _MOST_TIMES_SPREAD * self.spread if rho.any() else np.inf
            tried, sigma = sigma, np.maximum(np.minimum(sigma * factor, most), self.least)
            # One block at some sigma is one block at every larger one.
            is_final = len(changepoints) == 0 and (sigma >= tried).all()
            is_settled = np.abs(sigma / tried - 1) < _SETTLED
            is_hopeless = (rho > _MOST_STEADY_CORRELATION) & (not is_from_above)
            if is_final or (is_settled | is_hopeless).all():
                break
        neighbour_sigma = tried * np.sqrt(residuals.neighbour_variance)
        return _Pass(sigma, rho, neighbour_sigma, changepoints, residuals)

    def changepoints_at(self, sigma: Floats) -> Indices:
        return trial_problem(self.data, self.degree, sigma).find_map(self.job)

    def _count_spikes(self, changepoints: Indices) -> int:
        sizes = np.diff(np.concatenate([[0], changepoints, [self.data.sites]]))
        return int((sizes == self.degree + 1).sum())

    def tail_factor(self, found: _Pass) -> float:
        """Widens sigma over heavy tails, as far as that removes their spikes and nothing else."""
        spikes, residuals = self._count_spikes(found.changepoints), found.residuals
        if spikes == 0:
            return 1.0
        is_heavy = residuals.kurtosis > 3 + 3 * residuals.kurtosis_error
        if not (is_heavy & (residuals.variance > _NOISE_FREE_VARIANCE)).any():
            return 1.0
        lasting, best = len(found.changepoints) - 2 * spikes, 1.0
        for factor in _WIDER:
            wider = self.changepoints_at(factor * found.sigma)
            left = self._count_spikes(wider)
            if len(wider) - 2 * left < lasting:
                break
            if left < spikes:
                spikes, best = left, factor
            if left == 0:
                break
        return best


def _squared_differences(data: Data) -> Floats:
    return np.diff(data.y, axis=0) ** 2 / (1 / data.weights[1:] + 1 / data.weights[:-1])[:, None]


def _traces_a_curve(data: Data, residuals: Residuals) -> bool:
    """Many short blocks can follow anything, such as seasons. Only jumps show them to be real."""
    cuts = residuals.cuts
    if len(cuts) <= _FEW_CHANGES or residuals.points >= LONG_BLOCK * residuals.coefficients:
        return False
    squares = _squared_differences(data)
    across = squares[cuts - 1].sum(axis=0)
    within = (squares.sum(axis=0) - across) / max(len(squares) - len(cuts), 1)
    return not (across / len(cuts) > _JUMP**2 * within).any()


def _leaps(search: _Search, changepoints: Indices, rough: Roughness) -> Indices:
    """The changes that would pass for correlation, and hide smaller ones, if left in the spread."""
    data = search.data
    squares = _squared_differences(data)
    rising = np.sort(squares, axis=0)
    below = np.cumsum(rising[:-1], axis=0) / np.arange(1, len(rising))[:, None]
    stands_out = rising[1:] > _LEAP**2 * np.maximum(below, rough.sigma**2)
    stands_out[: len(stands_out) // 2] = False
    least = np.min(rising[1:], axis=0, where=stands_out, initial=np.inf)
    tall = changepoints[(squares[data.site_index[changepoints] - 1] >= least).any(axis=1)]
    lasts = np.diff(np.concatenate([[0], tall, [data.sites]])) > search.degree + 1
    return np.compress(lasts[:-1] & lasts[1:], tall)


def _is_steady(search: _Search, found: _Pass, rough: Roughness) -> Flags:
    """Whether the search from below has found steps in noise of about one kind."""
    is_at_floor = (found.sigma <= rough.least) & ~rough.is_scattered
    if _traces_a_curve(search.data, found.residuals):
        return is_at_floor
    is_noise = (found.correlation <= _MOST_STEADY_CORRELATION) & ~rough.is_scattered
    is_even = (found.neighbour_sigma <= _MOST_STEADY_UNEVENNESS * rough.sigma) & (
        rough.loud <= _MOST_STEADY_LOUDNESS * np.maximum(rough.quiet, rough.least)
    )
    if (is_noise & ~is_even & ~is_at_floor).any():  # harmless if every change stands far above it
        wider = search.changepoints_at(_WIDER[-1] * found.sigma)
        is_even |= len(wider) == len(found.changepoints)
    return is_at_floor | (is_noise & is_even)


def estimate_sigma(excerpt: Excerpt, degree: int, rough: Roughness, job: Job) -> Estimate:
    """In the excerpt's units."""
    search = _Search(excerpt.data, degree, rough.least, job, leaps=np.empty(0, np.intp))
    found = search.settle(np.maximum(_LOW_START * rough.sigma, rough.least), is_from_above=False)
    is_steady = _is_steady(search, found, rough)
    if not is_steady.all():
        # A sigma for the quiet parts would cut the loud ones to pieces.
        least = np.where(is_steady, rough.least, np.maximum(rough.least, _LOW_START * rough.loud))
        search = replace(search, least=least, leaps=_leaps(search, found.changepoints, rough))
        start = np.where(is_steady, found.sigma, np.maximum(found.sigma, search.spread))
        found = search.settle(start, is_from_above=True)
    factor = search.tail_factor(found)
    correlation = np.where(found.sigma > search.least, found.correlation, 0.0)
    is_loudest = (found.sigma <= search.least) & (found.sigma > rough.least)
    return Estimate(factor * found.sigma, correlation, is_steady, is_loudest, factor)
