"""Says when the MAP's residuals are plainly not independent Gaussian noise of one variance.

Each sign must be both large enough to matter and far beyond chance.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exactseg._choice.excerpt import middle, select, stretches
from exactseg._choice.notes import about_degree, about_outliers, listed
from exactseg._choice.residuals import Residuals
from exactseg._choice.roughness import FLOAT_ROUNDING, NORMAL_MEDIAN_DEVIATION, resolution
from exactseg._choice.sigma import trial_problem
from exactseg._choice.spikes import spike_threshold
from exactseg._input.data import Data
from exactseg._job import Job
from exactseg._problem import Problem
from exactseg._solution import Solution
from exactseg._types import Flags, Indices

_LEAST_POINTS = 25  # of a series, and of a part whose spread is compared
_MOST_PARTS = 8
_MOST_SHOWN = 4
_NOISE_FREE = 1e-3  # in sigmas
# Each pair is a size that matters, and a number of standard errors that chance does not reach.
_CORRELATION, _CORRELATION_ERRORS = 0.25, 4.0
_SPREAD_RATIO, _SPREAD_ERRORS = 2.0, 7.0
_EXCESS_KURTOSIS, _KURTOSIS_ERRORS = 1.5, 8.0
_SPIKE_MARGIN = 1.5  # sigmas beyond what `outliers="drop"` asks for, which chance reaches at times
_ROUGHNESS = 1.5  # times what sigma allows
_SHORT_BLOCK, _SPIKY_BLOCK = 20, 5  # mean lengths, in points
# Of log(mean |e|) for Gaussian e, times the root of the count.
_LOG_SPREAD_ERROR = math.sqrt(math.pi / 2 - 1)
_DROP, _CLIP = 'outliers="drop"', "clipping extreme values"
_AUTO, _AVERAGE = 'degree="auto"', "averaging neighbouring points"


class ResidualWarning(UserWarning):
    """The data plainly depart from the model's independent Gaussian noise of one variance.

    The posterior is still exact for the model, but its probabilities may mislead. The message says
    what was seen and what to try, and `Posterior.summary` repeats it. To silence it, call
    `warnings.simplefilter("ignore", exactseg.ResidualWarning)`.
    """

    __module__ = "exactseg"


class _Sign(NamedTuple):
    channel: int
    seen: str
    remedies: tuple[str, ...]


def _sampled(problem: Problem, changepoints: Indices) -> tuple[Problem, Indices]:
    """The observed points of a bounded part of the series, cut at its changes and its seams."""
    data = problem.data
    spans = stretches(data.sites)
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


def _residual_signs(residuals: Residuals) -> Iterator[_Sign]:
    points, channels = residuals.points, len(residuals.values)
    strictness = math.sqrt(1 + math.log(channels) / 8)  # more channels, more chances
    limit = max(_CORRELATION, strictness * _CORRELATION_ERRORS / math.sqrt(points))
    for channel, rho in enumerate(residuals.correlation.tolist()):
        if abs(rho) > limit:
            seen = f"the residuals are autocorrelated ({rho:.2f} at lag 1)"
            yield _Sign(
                channel, seen, (_AUTO, "removing seasons", _AVERAGE) if rho > 0 else (_AVERAGE,)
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
            yield _Sign(channel, seen, ("weights", "a transform such as the logarithm"))
        elif kurtosis > 3 + excess:
            seen = f"the residuals have heavy tails (kurtosis {kurtosis:.1f}, against 3)"
            yield _Sign(channel, seen, (_DROP, _CLIP))


def _spike_signs(problem: Problem, changepoints: Indices) -> Iterator[_Sign]:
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
        yield _Sign(channel, f"isolated spikes count as changes ({where})", (_DROP, _CLIP))


def _small_sigma_signs(problem: Problem) -> Iterator[_Sign]:
    """Too small a sigma turns the noise into blocks, which also leaves no residual."""
    data = problem.data
    root_variance = np.sqrt(1 / data.weights[1:] + 1 / data.weights[:-1])[:, None]
    steps = np.diff(data.y, axis=0) / root_variance
    if problem.model.degree > 0:  # a change of slope, scaled as for even positions
        steps = np.diff(steps, axis=0) / math.sqrt(3)
    ratios = middle(np.abs(steps)) / NORMAL_MEDIAN_DEVIATION / problem.sigma
    for channel in np.flatnonzero(ratios > _ROUGHNESS).tolist():
        seen = f"neighbours differ {ratios[channel]:.3g} times as much as sigma allows"
        yield _Sign(channel, seen, ("a larger sigma",))


def _signs(problem: Problem, changepoints: Indices, job: Job) -> list[_Sign]:
    if problem.data.sites < _LEAST_POINTS:
        return []
    part, cuts = _sampled(problem, changepoints)
    residuals = Residuals.of(part, cuts, job)
    signs = []
    if residuals.points >= 2 * residuals.coefficients:
        signs = list(_residual_signs(residuals))
    if signs:
        shows_noise = _shows_noise(part, residuals)
        signs = [sign for sign in signs if shows_noise[sign.channel]]
    freedom = max(residuals.points - residuals.coefficients, 1)
    is_wide = residuals.variance.max() > max(_ROUGHNESS, 1 + _SPREAD_ERRORS / math.sqrt(freedom))
    if is_wide or 4 * freedom < residuals.points:
        too_small = list(_small_sigma_signs(part))
        if too_small and residuals.points < _SHORT_BLOCK * residuals.coefficients:
            return too_small  # the other signs then come from cutting the noise
        signs += too_small if residuals.variance.max() > _ROUGHNESS**2 else []
    return [*signs, *_spike_signs(problem, changepoints)]


def _about_signs(problem: Problem, signs: list[_Sign]) -> str:
    data, signs = problem.data, signs[:_MOST_SHOWN]
    seen = [
        f"in {data.names[sign.channel]!r} {sign.seen}" if data.channels > 1 else sign.seen
        for sign in signs
    ]
    tried = {
        _DROP: about_outliers(problem.outliers) in problem.notes,
        _AUTO: problem.model.degree > 0 or about_degree(0) in problem.notes,
    }
    remedies = dict.fromkeys(each for sign in signs for each in sign.remedies)
    *others, last = (each for each in remedies if not tried.get(each))
    return (
        "The noise does not look as the model assumes, so the probabilities may mislead: "
        f"{'; '.join(seen)}. Try {', '.join(others)}{' or ' if others else ''}{last}."
    )


def _about_partly_missing(data: Data) -> str | None:
    if data.channels == 1 or data.sites == data.points:
        return None
    unseen = np.flatnonzero(~data.observed)
    is_missing = np.isnan(data.y[unseen])
    partly = unseen[is_missing.any(axis=1) & ~is_missing.all(axis=1)]
    if len(partly) == 0:
        return None
    return (
        f"{len(partly):,} point(s) lack some channels and count as missing in all "
        f"({listed(partly)}). To use their other values, fit the channels one by one."
    )


def diagnose(solution: Solution) -> tuple[Solution, str | None]:
    """The text of the `ResidualWarning` that is due, if any, and the solution with it as a note."""
    problem = solution.problem
    signs = _signs(problem, solution.map_sites, Job(1, False))
    sentences = (signs and _about_signs(problem, signs), _about_partly_missing(problem.data))
    message = " ".join(each for each in sentences if each)
    return (solution.with_note(message), message) if message else (solution, None)
