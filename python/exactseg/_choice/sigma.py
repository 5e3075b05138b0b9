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
from exactseg._choice.evidence import FEATURE_CHARGE, MOST_CORRELATION, log_evidence
from exactseg._choice.excerpt import Excerpt, middle
from exactseg._choice.residuals import Residuals
from exactseg._choice.roughness import Roughness
from exactseg._engine.problem import PaperProblem
from exactseg._input.data import Data
from exactseg.models.paper import Settings

# Steps every few points raise the median difference by up to a quarter.
_LOW_START = 0.8
# A few missed steps leave this much correlation. Allowing for it would lose more of them.
_LEAST_CORRELATION = 0.1
# Loud parts over quiet ones: about 1.6 for steady noise.
_MOST_STEADY_LOUDNESS = 3.0
# On a smooth curve the long-run deviation has no limit. These keep its large turns in sight.
_MOST_TIMES_SPREAD = 3.0
_LEAST_INDEPENDENT_PER_BLOCK = 4
# Blocks may be mere pieces of a curve if their residuals are this correlated, or if more than a few
# are so short that they follow anything. They are then believed only if neighbours differ twice as
# much across the changes as within the blocks.
_CURVE_CORRELATION = 0.6
LONG_BLOCK = 8  # points per coefficient
_FEW_CHANGES = 2
_JUMP = 2.0
# A lasting jump this many times the root mean square of all smaller ones is no mere wandering.
_LEAP = 10.0
# The best of many places fits noise as well as several coefficients would.
_SEARCH_FREEDOM = 4
_WIDER = 2.0  # a factor on sigma that a clear change survives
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
    wanders: Flags  # the series is a curve, which blocks can only trace
    is_loudest: Flags  # sigma is that of the series' loudest part
    tail_factor: float = 1.0


def trial_problem(data: Data, degree: int, sigma: Floats) -> PaperProblem:
    return PaperProblem(data, _TRIAL_SETTINGS.model(degree, sigma, is_flat=False))


def _long_run(residuals: Residuals, is_from_above: bool) -> tuple[Floats, Floats]:
    """s sqrt((1 + rho) / (1 - rho)), which sets the error of a block's mean, and rho."""
    points, seen = residuals.points, residuals.correlation
    freedom = points - residuals.coefficients
    # Blocks that were chosen to fit the noise take part of its correlation with them.
    rho = seen + (1 - seen) * 2 * residuals.coefficients / points
    error = 1 / math.sqrt(points)
    is_plain = (seen > max(error, _LEAST_CORRELATION)) & (rho > 2 * error)
    rho = np.where(is_plain, np.minimum(rho, MOST_CORRELATION), 0.0)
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

    def settle(self, sigma: Floats, *, is_from_above: bool) -> list[_Pass]:
        passes = []
        for _ in range(_MOST_PASSES):
            problem = trial_problem(self.data, self.degree, sigma)
            changepoints = problem.find_map(self.job)
            residuals = Residuals.of(problem, changepoints, self.job)
            factor, rho = _long_run(residuals, is_from_above)
            most = _MOST_TIMES_SPREAD * self.spread if rho.any() else np.inf
            tried, sigma = sigma, np.maximum(np.minimum(sigma * factor, most), self.least)
            passes.append(_Pass(sigma, rho, changepoints, residuals))
            # One block at some sigma is one block at every larger one.
            is_final = len(changepoints) == 0 and (sigma >= tried).all()
            if is_final or (np.abs(sigma / tried - 1) < _SETTLED).all():
                break
        return passes

    def changepoints_at(self, sigma: Floats) -> Indices:
        return trial_problem(self.data, self.degree, sigma).find_map(self.job)

    def _count_spikes(self, changepoints: Indices) -> int:
        sizes = np.diff(np.concatenate([[0], changepoints, [self.data.sites]]))
        return int((sizes == self.degree + 1).sum())

    def tail_factor(self, found: _Pass) -> float:
        """Widens sigma over heavy tails, if that removes some of their spikes and nothing else."""
        spikes, residuals = self._count_spikes(found.changepoints), found.residuals
        if spikes == 0 or not (residuals.kurtosis > 3 + 3 * residuals.kurtosis_error).any():
            return 1.0
        wider = self.changepoints_at(_WIDER * found.sigma)
        left = self._count_spikes(wider)
        keeps_lasting = len(wider) - 2 * left >= len(found.changepoints) - 2 * spikes
        return _WIDER if left < spikes and keeps_lasting else 1.0


def _squared_differences(data: Data) -> Floats:
    return np.diff(data.y, axis=0) ** 2 / (1 / data.weights[1:] + 1 / data.weights[:-1])[:, None]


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


def _are_jumps(data: Data, cuts: Indices) -> bool:
    if len(cuts) == 0:
        return False
    squares = _squared_differences(data)
    within = np.delete(squares, cuts - 1, axis=0).sum(axis=0) / max(len(squares) - len(cuts), 1)
    return bool((middle(squares[cuts - 1]) > _JUMP**2 * within).any())


def _wanders(data: Data, found: _Pass) -> Flags:
    """Whether the blocks only trace a curve, such as a season or a random walk."""
    residuals = found.residuals
    cuts, points = residuals.cuts, residuals.points
    are_short = len(cuts) > _FEW_CHANGES and points < LONG_BLOCK * residuals.coefficients
    # In a short series chance alone gives a large correlation.
    is_beyond_chance = residuals.correlation > 2 / math.sqrt(points)
    may_wander = are_short | ((found.correlation > _CURVE_CORRELATION) & is_beyond_chance)
    return np.asarray(may_wander & (may_wander.any() and not _are_jumps(data, cuts)))


def _is_uneven(search: _Search, found: _Pass, rough: Roughness) -> Flags:
    """Whether loud noise in a part of the series may have opened blocks."""
    is_loud = rough.loud > _MOST_STEADY_LOUDNESS * np.maximum(rough.quiet, rough.least)
    if is_loud.any():  # harmless if every change stands far above it
        is_loud &= len(search.changepoints_at(_WIDER * found.sigma)) != len(found.changepoints)
    return is_loud


def _with_lost_jumps(search: _Search, found: _Pass, passes: list[_Pass]) -> _Pass:
    """Chance correlation can lose a change or two, which then pass for more correlation."""
    data = search.data

    def score(each: _Pass) -> float:
        evidence = log_evidence(each.residuals, data.y.std(axis=0), search.least, is_known=False)
        return evidence - FEATURE_CHARGE * len(each.changepoints)

    rivals = [
        each
        for each in passes
        if len(found.changepoints) < len(each.changepoints) <= 2 * _FEW_CHANGES
        and _are_jumps(data, each.residuals.cuts)
    ]
    if not rivals or score(best := max(rivals, key=score)) <= score(found):
        return found
    plain = np.sqrt(best.residuals.variance) * best.residuals.sigma
    return best._replace(sigma=np.maximum(plain, search.least), correlation=0 * plain)


def estimate_sigma(excerpt: Excerpt, degree: int, rough: Roughness, job: Job) -> Estimate:
    """In the excerpt's units."""
    search = _Search(excerpt.data, degree, rough.least, job, leaps=np.empty(0, np.intp))
    passes = search.settle(np.maximum(_LOW_START * rough.sigma, rough.least), is_from_above=False)
    found = passes[-1]
    shows_noise = found.sigma > rough.least
    wanders = shows_noise & _wanders(search.data, found)
    is_unsteady = wanders | (shows_noise & _is_uneven(search, found, rough)) | rough.is_scattered
    if is_unsteady.any():
        # A sigma for the quiet parts would cut the loud ones to pieces.
        loud = np.where(is_unsteady, _LOW_START * rough.loud, 0.0)
        leaps = _leaps(search, passes[0].changepoints, rough)  # later passes may have lost some
        search = replace(search, least=np.maximum(rough.least, loud), leaps=leaps)
        start = np.where(is_unsteady, np.maximum(search.spread, search.least), found.sigma)
        found = search.settle(start, is_from_above=True)[-1]
    if found.correlation.any():
        found = _with_lost_jumps(search, found, passes)
    factor = search.tail_factor(found)
    correlation = np.where(found.sigma > search.least, found.correlation, 0.0)
    is_loudest = (found.sigma <= search.least) & (found.sigma > rough.least)
    return Estimate(factor * found.sigma, correlation, wanders, is_loudest, factor)
