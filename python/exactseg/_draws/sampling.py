"""Exact draws from a solution, and the credible bands that come from them."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from exactseg._base.scalars import check_integer, draw_seed
from exactseg._base.types import Floats, Indices
from exactseg._draws.draws import VALUES_PER_BATCH, Draws
from exactseg._engine.solution import Solution

MAX_DRAWS = 10_000_000
MAX_CHANGEPOINTS = 500_000_000
BAND_DRAWS = 2000
_DRAWS_OUTSIDE_BAND = 20  # the fewest that the default leaves, for a level near 1
_MAX_BAND_DRAWS = 1_000_000


def sample(solution: Solution, size: int, generator: np.random.Generator) -> Draws:
    if size * len(solution.map_sites) > MAX_CHANGEPOINTS:
        raise ValueError(
            f"{size:,} draws would hold about {size * len(solution.map_sites):,} change points, "
            f"and the limit is {MAX_CHANGEPOINTS:,}. Take fewer draws."
        )
    with solution.job() as job:
        sites, offsets = solution.tables.sample(size, draw_seed(generator), job)
    return Draws._create(
        _problem=solution.problem,
        _sites=sites,
        _offsets=offsets,
        _signal_seed=draw_seed(generator),
        _n_chains=1,
    )


def _stretches(solution: Solution, draws: Draws) -> Iterator[tuple[slice, Floats]]:
    """All draws' signals, a stretch of points at a time, as (draws, points, channels)."""
    data = solution.problem.data
    step = max(1, VALUES_PER_BATCH // (len(draws) * data.channels))
    with solution.job() as job:
        for start in range(0, data.points, step):
            stop = min(start + step, data.points)
            yield slice(start, stop), draws._scaled_signals(range(len(draws)), range(start, stop))
            job.report(stop / data.points)


def _ranked(solution: Solution, draws: Draws, ranks: Indices) -> Floats:
    """The signals' values of each rank and of the next, as (ranks, 2, points, channels)."""
    series = solution.problem.series
    if series.signal_terms:
        with solution.job() as job:
            return series.ranked_signals(
                draws._sites, draws._offsets, draws._signal_seed, ranks, job
            )
    result = np.empty((*solution.problem.data.y.shape, len(ranks), 2))
    for where, signals in _stretches(solution, draws):
        ordered = np.ascontiguousarray(np.moveaxis(signals, 0, -1))
        ordered.sort()  # several times faster than numpy.quantile
        result[where] = ordered[..., np.add.outer(ranks, [0, 1])]
    return np.moveaxis(result, (-2, -1), (0, 1))


def _quantiles(solution: Solution, draws: Draws, shares: list[float]) -> Floats:
    """(shares, points, channels). The k-th of m values has k / (m + 1) of the mass below it."""
    rank = np.clip(np.array(shares) * (len(draws) + 1) - 1, 0, len(draws) - 1)
    below = np.minimum(rank.astype(np.intp), len(draws) - 2)
    low, high = np.moveaxis(_ranked(solution, draws, below), 1, 0)
    quantiles: Floats = low + (rank - below)[:, None, None] * (high - low)
    return quantiles


def _simultaneous(
    solution: Solution, level: float, size: int, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """One set of draws gives the band's shape. A second says how far to widen it, in local
    interquartile ranges, so its coverage holds whatever the shape."""
    tail = (1 - level) / 2
    problem = solution.problem
    freedom = (len(solution.map_sites) + 1) * sum(each.freedom for each in problem.bindings)
    shares = [tail / freedom, 1 - tail / freedom, 0.25, 0.75]
    lower, upper, first, third = _quantiles(solution, sample(solution, size, generator), shares)
    width = np.maximum(third - first, 1e-200)
    excess = np.zeros(size)
    for where, signals in _stretches(solution, sample(solution, size, generator)):
        outside = np.maximum(lower[where] - signals, signals - upper[where]) / width[where]
        worst = outside.max(axis=(1, 2))
        excess = worst if where.start == 0 else np.maximum(excess, worst)
    margin = np.quantile(excess, level, method="weibull") * width
    return lower - margin, upper + margin


def credible_band(
    solution: Solution,
    level: float,
    simultaneous: bool,
    generator: np.random.Generator,
    draws: int | None,
) -> tuple[Floats, Floats]:
    solution.problem.require_signal()
    if draws is None:
        draws = max(BAND_DRAWS, math.floor(_DRAWS_OUTSIDE_BAND / (1 - level)))
        if draws > _MAX_BAND_DRAWS:
            raise ValueError(f"level={level} is too near 1 to estimate from draws. Lower it.")
    size = check_integer("draws", draws, 2, _MAX_BAND_DRAWS)
    if simultaneous:
        lower, upper = _simultaneous(solution, level, size, generator)
    else:
        shares = [(1 - level) / 2, (1 + level) / 2]
        lower, upper = _quantiles(solution, sample(solution, size, generator), shares)
    problem = solution.problem
    lower, upper = (problem.data.shaped(problem.in_units(z)) for z in (lower, upper))
    return lower, upper
