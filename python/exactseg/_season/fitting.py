"""A season for every channel of a series."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from exactseg._base.job import Job
from exactseg._engine.season import Pattern, Season
from exactseg._input.data import Data
from exactseg._input.periods import Period
from exactseg._season.alternation import AKAIKE, Fit, Series, fit_factors, fit_offsets, reweighted
from exactseg._season.cycle import Cycle
from exactseg.models._channel import Channel

_LEAST_POINTS = 4


def cycles_of(data: Data, series: Series, periods: Sequence[Period]) -> list[Cycle]:
    axis, origin = data.axis.take(series.index), data.axis.take([0])
    return [
        Cycle(
            period.times(axis, origin),
            period.length,
            tuple(p.length for p in periods if p.clock == period.clock and p < period),
        )
        for period in periods
    ]


def _waves(fit: Fit, is_factor: bool) -> tuple[Any, ...]:
    """Over the observed part of its cycle, an offset has the mean 0 and a factor the mean 1."""
    waves, unit = [], fit.series.unit
    for cycle, pairs, profile in zip(fit.cycles, fit.coefficients.waves, fit.profiles, strict=True):
        harmonics = cycle.harmonics[: len(pairs) // 2]
        wave = np.zeros(harmonics.max(initial=0) + 1, dtype=np.complex128)
        wave[harmonics] = (pairs[::2] - 1j * pairs[1::2]) * unit
        values = profile * unit
        wave[0] = -(math.log(cycle.shares @ np.exp(values)) if is_factor else cycle.shares @ values)
        waves.append(wave)
    return tuple(waves)


def _pattern(
    channel: Channel, periods: Sequence[Period], is_count: bool, job: Job
) -> Pattern | None:
    if channel.seen.sum() < _LEAST_POINTS:
        return None
    series = Series.of(channel, is_count)
    if len(series) < _LEAST_POINTS or not series.y.any():
        return None
    cycles = cycles_of(channel.data, series, periods)
    if is_count:
        return Pattern(_waves(fit_factors(series, cycles, job), True), True)
    fit = reweighted(fit_offsets(series, cycles, AKAIKE, job))
    return Pattern(_waves(fit, False), False)


def fit_season(
    data: Data, periods: tuple[Period, ...], seasonal: list[int], counts: list[int], job: Job
) -> Season:
    """The channels in `seasonal` get a season. It is a factor for those in `counts`."""
    flat = (np.zeros(1, dtype=np.complex128),) * len(periods)
    fitted = {c: _pattern(Channel(data, c), periods, c in counts, job) for c in seasonal}
    patterns = (fitted.get(c) or Pattern(flat, c in counts) for c in range(data.channels))
    return Season(data, periods, tuple(patterns))
