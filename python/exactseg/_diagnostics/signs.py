"""Signs that the MAP's residuals are not independent Gaussian noise of one variance.

Each sign must be both large enough to matter and far beyond chance.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exactseg._base.job import Job
from exactseg._base.types import Flags, Indices
from exactseg._choice.excerpt import middle, select, stretches
from exactseg._choice.notes import listed
from exactseg._choice.residuals import Residuals
from exactseg._choice.roughness import FLOAT_ROUNDING, NORMAL_MEDIAN_DEVIATION, resolution
from exactseg._choice.sigma import trial_problem
from exactseg._choice.spikes import spike_threshold
from exactseg._engine.problem import Problem
from exactseg._input.data import Data

_LEAST_POINTS = 25  # of a series, and of a part whose spread is compared
_MOST_PARTS = 8
_NOISE_FREE = 1e-3  # in sigmas
# Each pair is a size that matters, and a number of standard errors that chance does not reach.
_CORRELATION, _CORRELATION_ERRORS = 0.25, 4.0
_SPREAD_RATIO, _SPREAD_ERRORS = 2.0, 7.0
_EXCESS_KURTOSIS, _KURTOSIS_ERRORS = 1.5, 8.0
_SPIKE_MARGIN = 1.5  # sigmas beyond what `outliers="drop"` asks for, which chance reaches at times
_ROUGHNESS = 1.5  # times what sigma allows
_SHARED = 1.5  # times the variance along one direction that chance gives
_SHORT_BLOCK, _SPIKY_BLOCK = 20, 5  # mean lengths, in points
# Of log(mean |e|) for Gaussian e, times the root of the count.
_LOG_SPREAD_ERROR = math.sqrt(math.pi / 2 - 1)
DROP, _CLIP = 'outliers="drop"', "clipping extreme values"
AUTO, _AVERAGE = 'degree="auto"', "averaging neighbouring points"


class Sign(NamedTuple):
    channel: int | None  # None for all of them
    seen: str
    remedies: tuple[str, ...]


def _sampled(problem: Problem, changepoints: Indices) -> tuple[Problem, Indices]:
    """The observed points of a bounded part of the series, cut at its changes and its seams."""
    data = problem.data
    spans = stretches(data)
    if len(spans) == 1:
        part = select(data, spans)
        return (problem if part is data else Problem(part, problem.model)), changepoints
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


def _shows_noise(problem: Problem, residuals: Residuals) -> Flags:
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


def _residual_signs(residuals: Residuals) -> Iterator[Sign]:
    points, channels = residuals.points, len(residuals.values)
    strictness = math.sqrt(1 + math.log(channels) / 8)  # more channels, more chances
    limit = max(_CORRELATION, strictness * _CORRELATION_ERRORS / math.sqrt(points))
    for channel, rho in enumerate(residuals.correlation.tolist()):
        if abs(rho) > limit:
            seen = f"the residuals are autocorrelated ({rho:.2f} at lag 1)"
            yield Sign(
                channel, seen, (AUTO, "removing seasons", _AVERAGE) if rho > 0 else (_AVERAGE,)
            )

    parts = min(_MOST_PARTS, points // _LEAST_POINTS)
    size = points // parts
    spread = np.abs(residuals.values[:, : parts * size]).reshape(channels, parts, size).sum(axis=2)
    error = _LOG_SPREAD_ERROR / math.sqrt(size * (1 - residuals.coefficients / points))
    limit = max(_SPREAD_RATIO, math.exp(strictness * _SPREAD_ERRORS * error))
    excess = max(_EXCESS_KURTOSIS, strictness**2 * _KURTOSIS_ERRORS * residuals.kurtosis_error)
    for channel, (each, kurtosis) in enumerate(
        zip(spread.tolist(), residuals.kurtosis.tolist(), strict=True)
    ):
        if max(each) > limit * min(each):
            ratio = f"{max(each) / min(each):.1f}" if max(each) < 100 * min(each) else "over 100"
            seen = f"the residuals' spread varies along the series (by a factor of {ratio})"
            yield Sign(channel, seen, ("weights", "a transform such as the logarithm"))
        elif kurtosis > 3 + excess:
            seen = f"the residuals have heavy tails (kurtosis {kurtosis:.1f}, against 3)"
            yield Sign(channel, seen, (DROP, _CLIP))


def _shared_noise_signs(residuals: Residuals, shows_noise: Flags) -> Iterator[Sign]:
    """Channels that share their noise count the same evidence several times."""
    values = (residuals.values / np.sqrt(residuals.total)[:, None])[shows_noise]
    if len(values) < 2:
        return
    correlations = values @ values.T
    # The largest eigenvalue for independent channels (Marchenko and Pastur).
    chance = (1 + math.sqrt(len(values) / (residuals.points - residuals.coefficients))) ** 2
    if np.linalg.eigvalsh(correlations)[-1] > _SHARED * chance:
        largest = np.abs(np.triu(correlations, 1)).max()
        seen = f"the channels share their noise (correlation up to {largest:.2f})"
        yield Sign(None, seen, ("fitting their mean or their principal components",))


def _duplicate_signs(data: Data, changepoints: Indices) -> Iterator[Sign]:
    """Copies pass for replicates without noise, so that every position opens a block."""
    if data.sites == data.points or 2 * len(changepoints) < data.sites:
        return
    y, x = data.y[data.observed], data.axis.values[data.observed]
    copies = np.count_nonzero((y[1:] == y[:-1]).all(axis=1) & (x[1:] == x[:-1]))
    if 2 * copies > data.sites:
        seen = f"{copies:,} points repeat the x and y of the point before"
        yield Sign(None, seen, ("removing duplicate rows",))


def _spike_signs(problem: Problem, changepoints: Indices) -> Iterator[Sign]:
    """A spike that gets a block of its own leaves no residual."""
    data, terms = problem.data, problem.model.degree + 1
    if len(changepoints) == 0:
        return
    edges = np.concatenate([[0], changepoints, [data.sites]])
    starts = edges[:-1][edges[1:] - edges[:-1] == terms]
    # Where short blocks are the rule, a shortest one is no spike.
    if len(starts) == 0 or data.sites < _SPIKY_BLOCK * len(edges):
        return
    sites = (starts[:, None] + np.arange(terms)).ravel()
    last = data.sites - 1
    neighbours = np.abs(sites - 1), last - np.abs(last - sites - 1)  # mirrored at the ends
    points = data.site_index[sites]
    before, after = (data.y[points] - data.y[data.site_index[each]] for each in neighbours)
    height = np.minimum(np.sign(before) * before, np.sign(before) * after)
    sigmas = spike_threshold(data.sites) + _SPIKE_MARGIN
    limit = sigmas * problem.sigma / np.sqrt(data.weights[points, None])
    is_spike = height > limit
    for channel in np.flatnonzero(is_spike.any(axis=0)).tolist():
        where = listed(points[is_spike[:, channel]])
        yield Sign(channel, f"isolated spikes count as changes ({where})", (DROP, _CLIP))


def _small_sigma_signs(problem: Problem) -> Iterator[Sign]:
    """Too small a sigma turns the noise into blocks, which also leaves no residual."""
    data = problem.data
    root_variance = np.sqrt(1 / data.weights[1:] + 1 / data.weights[:-1])[:, None]
    steps = np.diff(data.y, axis=0) / root_variance
    if problem.model.degree > 0:  # a change of slope, scaled as for even positions
        steps = np.diff(steps, axis=0) / math.sqrt(3)
    ratios = middle(np.abs(steps)) / NORMAL_MEDIAN_DEVIATION / problem.sigma
    for channel in np.flatnonzero(ratios > _ROUGHNESS).tolist():
        seen = f"neighbours differ {ratios[channel]:.3g} times as much as sigma allows"
        yield Sign(channel, seen, ("a larger sigma",))


def find_signs(problem: Problem, changepoints: Indices, job: Job) -> list[Sign]:
    if problem.data.sites < _LEAST_POINTS:
        return []
    if duplicates := list(_duplicate_signs(problem.data, changepoints)):
        return duplicates
    part, cuts = _sampled(problem, changepoints)
    residuals = Residuals.of(part, cuts, job)
    signs = []
    if residuals.points >= 2 * residuals.coefficients:
        signs = list(_residual_signs(residuals))
        if signs or problem.data.channels > 1:
            shows_noise = _shows_noise(part, residuals)
            signs = [sign for sign in signs if shows_noise[sign.channel]]
            signs += _shared_noise_signs(residuals, shows_noise)
    freedom = max(residuals.points - residuals.coefficients, 1)
    is_wide = residuals.variance.max() > max(_ROUGHNESS, 1 + _SPREAD_ERRORS / math.sqrt(freedom))
    if is_wide or 4 * freedom < residuals.points:
        too_small = list(_small_sigma_signs(part))
        if too_small and residuals.points < _SHORT_BLOCK * residuals.coefficients:
            return too_small  # the other signs then come from cutting the noise
        signs += too_small if residuals.variance.max() > _ROUGHNESS**2 else []
    return [*signs, *_spike_signs(problem, changepoints)]
