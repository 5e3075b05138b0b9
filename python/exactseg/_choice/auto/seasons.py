"""The season, which is fitted once and shared by all candidates."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from exactseg._base.job import Job
from exactseg._base.types import Floats
from exactseg._choice.auto.candidates import may_be_counts
from exactseg._engine.season import Season
from exactseg._input.data import Data
from exactseg._input.periods import Period, Wanted, calendar_cycles, periods_for, usual_clock
from exactseg.models._channel import Channel

Sought = tuple[Wanted, ...] | Literal["auto"]
_LEAST_POINTS = 21  # three weeks; in fewer, noise or a few steps often look like a season
_NEARBY, _MOST_BINS = 15, 200  # bound the work of the search for a comb


class Seasons(NamedTuple):
    offsets: Season
    factors: Season  # in the channels that may be counts

    def for_models(self, are_counts: list[bool]) -> Season:
        patterns = (self[is_count].patterns[c] for c, is_count in enumerate(are_counts))
        return replace(self.offsets, patterns=tuple(patterns))


def _square_wave_gain(values: Floats, weights: Floats, turns: Floats, bins: int) -> float:
    """The sum of squares that the best two plateaus per cycle explain, in values of mean 0."""
    slot = (turns % 1 * bins + 0.5).astype(np.intp) % bins
    total, mass = (np.bincount(slot, each, bins).cumsum() for each in (weights * values, weights))
    first, last = np.triu_indices(bins, 1)
    inside = mass[last] - mass[first]
    spread = np.maximum(inside * (1 - inside / mass[-1]), weights.min() / 2)
    return float(((total[last] - total[first]) ** 2 / spread).max())


def _is_comb(data: Data, period: Period, job: Job) -> bool:
    """Faint plateaus look like a wave if the period is slightly off, so nearby ones are tried."""
    from exactseg._season.alternation import Series, fit_offsets
    from exactseg._season.fitting import cycles_of

    series = Series.of(Channel(data, 0), is_count=False)
    steps, charge = period.length / usual_clock(data).length, math.log(len(series))
    slack = steps**2 / float(np.ptp(series.position)) / 4  # moves the last cycle by a quarter
    if period.length in calendar_cycles(data) or slack < 1:
        return False
    fit = fit_offsets(series, cycles_of(data, series, [period]), charge, job)
    weights, values = series.weights, fit.season + fit.residuals
    values = values - np.average(values, weights=weights)
    square = max(
        _square_wave_gain(values, weights, series.position / each, min(int(each), _MOST_BINS))
        for each in np.unique(np.round(steps + np.linspace(-slack, slack, _NEARBY)))
    )
    return bool(square - weights @ (values**2 - fit.residuals**2) > charge * fit.noise**2)


def _found_periods(data: Data, channels: list[int], job: Job) -> tuple[Period, ...]:
    from exactseg._season.finding import find_periods

    periods = find_periods(data, channels, job) if data.sites >= _LEAST_POINTS else ()
    return () if len(periods) == data.channels == 1 and _is_comb(data, periods[0], job) else periods


def fit_seasons(data: Data, sought: Sought, channels: list[int], job: Job) -> Seasons | None:
    from exactseg._season.fitting import fit_season

    periods = _found_periods(data, channels, job) if sought == "auto" else periods_for(sought, data)
    if not periods:
        return None
    counts = [number for number in channels if may_be_counts(Channel(data, number))]
    offsets = fit_season(data, periods, channels if data.exposure is None else [], [], job)
    return Seasons(offsets, fit_season(data, periods, counts, counts, job))
