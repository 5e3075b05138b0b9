"""Which signs the MAP of the paper's model shows, leaving out those that follow from others."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from exactseg._base.job import Job
from exactseg._base.types import Flags, Indices
from exactseg._choice.excerpt import middle, select, stretches
from exactseg._choice.residuals import Residuals
from exactseg._choice.roughness import FLOAT_ROUNDING, NORMAL_MEDIAN_DEVIATION, resolution
from exactseg._choice.sigma import trial_problem
from exactseg._diagnostics.blocks import Steps, spike_signs
from exactseg._diagnostics.noise import noise_signs, shared_noise_signs
from exactseg._diagnostics.sign import Sign, is_plain
from exactseg._engine.problem import PaperProblem
from exactseg._input.data import Data

_LEAST_POINTS = 8
_NOISE_FREE = 1e-3  # in sigmas
_ROUGHNESS = 1.5  # times what sigma allows
_LEAST_DISPERSED = 4  # mean over variance, which is 1 for Poisson counts
_NEAR_ZERO = 3  # in deviations of the noise


def _sampled(problem: PaperProblem, changepoints: Indices) -> tuple[PaperProblem, Indices]:
    """The observed points of a bounded part of the series, cut at its changes and its seams."""
    data = problem.data
    spans = stretches(data)
    if len(spans) == 1:
        part = select(data, spans)
        return (problem if part is data else PaperProblem(part, problem.model)), changepoints
    cuts, taken, min_size = [], 0, problem.model.degree + 1
    for span in spans:
        first, last = np.searchsorted(changepoints, span + np.array([1, 0]))
        edges = np.concatenate([span[:1], changepoints[first:last], span[1:]])
        sizes = np.diff(edges)  # the pieces at both ends may be too short for a polynomial
        edges = edges[int(sizes[0] < min_size) : len(edges) - int(sizes[-1] < min_size)]
        span[:] = edges[0], edges[-1]
        cuts.append(edges[:-1] - edges[0] + taken)
        taken += edges[-1] - edges[0]
    return trial_problem(select(data, spans), problem.model.degree, problem.sigma), np.concatenate(
        cuts
    )[1:]


def _shows_noise(problem: PaperProblem, residuals: Residuals) -> Flags:
    """False where the residuals are only rounding: of floats, or to the data's resolution."""
    data = problem.data
    to_sigmas = math.sqrt(data.weights.max()) / problem.sigma
    tolerance = FLOAT_ROUNDING * np.abs(data.y).max(axis=0)
    deviation = np.sqrt(residuals.variance)
    step = resolution(data.y, tolerance) * to_sigmas
    only_flickers = (deviation < step / 2) & (residuals.squares.max(axis=1) < (2.5 * step) ** 2)
    as_float32 = np.finfo(np.float32).eps * np.ptp(data.y, axis=0)
    return np.asarray(
        (deviation > _NOISE_FREE + (tolerance + as_float32) * to_sigmas) & ~only_flickers
    )


def _duplicate_signs(data: Data, changepoints: Indices) -> Iterator[Sign]:
    """Copies pass for replicates without noise, so that every position opens a block."""
    if data.sites == data.points or 2 * len(changepoints) < data.sites:
        return
    y, x = data.y[data.observed], data.axis.values[data.observed]
    copies = np.count_nonzero((y[1:] == y[:-1]).all(axis=1) & (x[1:] == x[:-1]))
    if 2 * copies > data.sites:
        seen = f"{copies:,} points repeat the x and y of the point before"
        yield Sign(None, seen, ("removing duplicate rows",))


def _count_signs(problem: PaperProblem, residuals: Residuals) -> Iterator[Sign]:
    """Large counts are nearly Gaussian, and rounded measurements vary less than counts do."""
    data = problem.data
    for channel, y in enumerate(data.y.T):
        if y.min() < 0 or not y.any() or (y % 1).any() or np.ptp(data.weights) > 0:
            continue
        deviation = math.sqrt(residuals.variance[channel]) * problem.sigma[channel]
        if y.max() == 1:
            if np.count_nonzero(np.diff(y)) > 1:  # one clean step is right under any model
                yield Sign(channel, "the values are 0 or 1", ('model="binomial"',))
        elif (
            y.mean() < _LEAST_DISPERSED * deviation**2
            and np.sort(y)[len(y) // 4] < _NEAR_ZERO * deviation
        ):
            remedies = 'model="poisson"', 'model="negative_binomial"'
            yield Sign(channel, "the values look like counts", remedies)


def _small_sigma_signs(problem: PaperProblem, residuals: Residuals) -> Iterator[Sign]:
    """Too small a sigma leaves wide residuals, or turns the noise into blocks."""
    data, freedom = problem.data, residuals.points - residuals.coefficients
    variance = max(residuals.variance.max(), 1.0)
    is_wide = is_plain(freedom * (variance - 1 - math.log(variance)) / 2, freedom, data.channels)
    if not is_wide and 4 * freedom > residuals.points:
        return
    root_variance = np.sqrt(1 / data.weights[1:] + 1 / data.weights[:-1])[:, None]
    steps = np.diff(data.y, axis=0) / root_variance
    if problem.model.degree > 0:  # a change of slope, scaled as for even positions
        steps = np.diff(steps, axis=0) / math.sqrt(3)
    ratios = middle(np.abs(steps)) / NORMAL_MEDIAN_DEVIATION / problem.sigma
    for channel, ratio in enumerate(ratios.tolist()):
        # A median is worth about a quarter of as many independent points.
        if ratio > _ROUGHNESS and is_plain(len(steps) / 4 * math.log(ratio) ** 2, 0, len(ratios)):
            seen = f"neighbours differ {ratio:.3g} times as much as sigma allows"
            yield Sign(channel, seen, ("a larger sigma",))


def _residual_signs(problem: PaperProblem, residuals: Residuals) -> list[Sign]:
    if residuals.points < 2 * residuals.coefficients:
        return []
    signs = list(noise_signs(residuals))
    if not signs and problem.data.channels == 1:
        return []
    shows_noise = _shows_noise(problem, residuals)
    signs = [sign for sign in signs if shows_noise[sign.channel]]
    return [*signs, *shared_noise_signs(residuals, shows_noise)]


def find_signs(problem: PaperProblem, changepoints: Indices, job: Job) -> list[Sign]:
    if problem.data.sites < _LEAST_POINTS:
        return []
    if duplicates := list(_duplicate_signs(problem.data, changepoints)):
        return duplicates
    part, cuts = _sampled(problem, changepoints)
    residuals = Residuals.of(part, cuts, job)
    signs = list(_small_sigma_signs(part, residuals))
    if not signs and problem.model.degree == 0 and len(changepoints):
        steps = Steps(part, cuts, residuals, problem.data)
        signs = (
            list(steps.loud_part())
            or list(steps.season())
            or list(steps.wave())
            or list(steps.staircase(job))
            or list(steps.bursts())
            or list(steps.relative_noise(job))
        )
    signs = signs or list(spike_signs(problem, changepoints))
    return [*_count_signs(part, residuals), *signs, *_residual_signs(part, residuals)]
