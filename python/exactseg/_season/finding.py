"""The periods of `season="auto"`. Periodograms propose them, and the evidence decides."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from exactseg._base.job import Job
from exactseg._base.types import Floats
from exactseg._input.data import Data
from exactseg._input.periods import MAX_PERIODS, YEAR, Period, calendar_cycles, usual_clock
from exactseg._season.alternation import Fit, Series, fit_offsets
from exactseg._season.fitting import cycles_of
from exactseg._season.regression import regress
from exactseg.models import Normal
from exactseg.models._channel import Channel
from exactseg.models._spread import robust_deviation

MOST_FOUND = 3
LEAST_CYCLES = 3
_LEAST_POINTS = 12
_FINENESS = 8  # frequencies to each independent one
_NEIGHBOURS = 24  # independent frequencies that give the noise's power near one
_HARMONICS = 32
_HARMONIC_CHARGE = 2.5  # in units of the noise's power
_FARTHEST_STEP = 4.0  # in robust deviations
_SHORTEST_PLATEAU = 4
_ROUND_PERIODS = (YEAR, YEAR / 7)  # in steps, for daily and weekly series without dates


@dataclass(frozen=True)
class _Spectrum:
    """Power over that of the noise at nearby frequencies, so that noise of any colour is flat."""

    ratio: Floats
    size: float  # entry j is at j / size cycles a step
    span: float  # in steps

    @staticmethod
    def of(values: Floats, position: Floats) -> _Spectrum:
        slot = max(float(np.ptp(position)) / (_FINENESS * len(position)), 1.0)  # for vast gaps
        slots = np.round((position - position[0]) / slot).astype(np.intp)
        span = int(slots[-1]) + 1
        size = int(fft.next_fast_len(span * _FINENESS, real=True))
        power = np.abs(fft.rfft(np.bincount(slots, values - values.mean()), size)) ** 2
        bands = max(span // 2 // _NEIGHBOURS, 1)
        width = len(power) // bands
        middles = np.median(power[: bands * width].reshape(bands, width), axis=1)
        noise = np.interp(np.arange(len(power)), (np.arange(bands) + 0.5) * width, middles)
        return _Spectrum(power / np.maximum(noise / math.log(2), 1e-300), size * slot, span * slot)

    def proposals(self) -> list[float]:
        """The period of the highest peak, and the multiple of it whose harmonics gain the most."""
        lowest = math.ceil((LEAST_CYCLES - 0.25) * self.size / self.span)
        peak = lowest + int(self.ratio[lowest:].argmax())
        gains = []
        for multiple in range(1, min(peak // lowest, _HARMONICS) + 1):
            places = np.round(np.arange(1, _HARMONICS + 1) * peak / multiple).astype(np.intp)
            powers = self.ratio[places.clip(max=len(self.ratio) - 1)]
            totals = np.cumsum(powers[places <= len(self.ratio)] - _HARMONIC_CHARGE)
            gains.append(totals[multiple - 1 :].max())
        multiple = int(np.argmax(gains)) + 1
        if max(gains) < math.log(self.span):
            return []
        return sorted({self.size / peak, self.size * multiple / peak})


def _spectra(fit: Fit) -> Iterator[_Spectrum]:
    """Blocks can trace a strong season, which then shows in the steps between neighbours. Large
    changes can hide a weak one, which then shows in the residuals."""
    position = fit.series.position
    steps = np.diff(fit.rest)
    steps -= np.median(steps)
    limit = _FARTHEST_STEP * robust_deviation(steps)
    yield _Spectrum.of(np.append(0.0, steps.clip(-limit, limit)), position)
    yield _Spectrum.of(fit.innovations, position)


def _is_comb(fit: Fit, job: Job) -> bool:
    """Whether the last cycle is a few plateaus, which are better reported as changes."""
    cycle, series = fit.cycles[-1], fit.series
    steps = cycle.length / (np.ptp(cycle.times) / np.ptp(series.position))
    bins = min(round(steps), 1000)
    if bins < 2 * _SHORTEST_PLATEAU:
        return False
    slot = np.round(cycle.phases * bins).astype(np.intp)[cycle.which] % bins
    wave = fit.profiles[-1][cycle.which]
    slot = np.unique(slot, return_inverse=True)[1]
    weights: Floats = np.bincount(slot, series.weights).astype(np.float64)
    smooth: Floats = np.bincount(slot, series.weights * wave) / weights
    folded: Floats = smooth + np.bincount(slot, series.weights * fit.residuals) / weights
    turn = -1 - int(np.abs(np.diff(folded, append=folded[0])).argmax())  # to start at an edge
    folded, smooth, weights = (np.roll(each, turn) for each in (folded, smooth, weights))
    flat = replace(series, y=folded, position=np.arange(float(len(folded))))
    model = Normal(0, fit.noise, float(folded.mean()), max(float(folded.std()), fit.noise))
    starts = flat.partition(folded, weights, model, job)
    lengths = np.diff(starts, append=len(folded))
    levels = np.add.reduceat(weights * folded, starts) / np.add.reduceat(weights, starts)
    misfit = weights @ ((folded - np.repeat(levels, lengths)) ** 2 - (folded - smooth) ** 2)
    saved = 2 * (fit.kept[-1] - len(starts)) + 1
    is_flat = misfit / fit.noise**2 < saved * math.log(len(series))
    return bool(is_flat and len(starts) > 1 and lengths.min() >= _SHORTEST_PLATEAU)


@dataclass(frozen=True, eq=False)
class _Search:
    data: Data
    series: Series
    step: Period  # the usual one
    job: Job

    @property
    def charge(self) -> float:
        return math.log(len(self.series))

    def fit(self, lengths: list[float]) -> Fit:
        periods = [self.step._replace(length=length) for length in lengths]
        cycles = cycles_of(self.data, self.series, periods)
        return fit_offsets(self.series, cycles, self.charge, self.job)

    def score(self, fit: Fit) -> float:
        """Each period was picked from about as many as there are points."""
        return fit.score - self.charge * len(fit.cycles) if all(fit.kept) else -math.inf

    def _corrected(self, fit: Fit) -> tuple[float, float]:
        """The last period after a Gauss-Newton step, and its standard error."""
        cycle, wave = fit.cycles[-1], fit.coefficients.waves[-1]
        turned = (wave.reshape(-1, 2)[:, ::-1] * [1, -1]) * cycle.harmonics[: len(wave) // 2, None]
        slope = 2 * np.pi * (cycle.table(len(wave) // 2) @ turned.ravel())[cycle.which]
        span = float(np.ptp(cycle.times))
        drift = slope * (cycle.times - cycle.times.mean()) / span  # per cycle gained over the span
        values = fit.rest + fit.season
        counts = fit.kept, fit.kept
        found = regress(values, drift[:, None], fit.cycles, counts, fit.blocks, fit.noise, 0.0)
        gained = float(np.clip(found.covariates[0], -0.25, 0.25))
        length = 1 / (1 / cycle.length + gained / span)
        return length, fit.noise * math.sqrt(found.covariate_variance[0]) * length**2 / span

    def _round_lengths(self, length: float) -> list[float]:
        step = self.step.length
        usual = calendar_cycles(self.data) or [each * step for each in _ROUND_PERIODS]
        return [
            min(usual, key=lambda each: abs(each - length)),
            max(round(length / step), 2) * step,
        ]

    def settled(self, known: list[float], length: float) -> Fit:
        """With one more period: a calendar's or a whole number of steps, if that fits as well."""
        fit = self.fit([*known, length])
        if not all(fit.kept):
            return fit
        for _ in range(2):
            length, error = self._corrected(fit)
            length = max(length, 2 * self.step.length)
            near = [each for each in self._round_lengths(length) if abs(each - length) < 4 * error]
            if near or not all((fit := self.fit([*known, length])).kept):
                break
        span = float(np.ptp(fit.cycles[-1].times))
        for each in self._round_lengths(length):
            if each in near or abs(1 / each - 1 / length) * span < 0.25:
                rounded = self.fit([*known, each])
                if self.score(rounded) > self.score(fit) - self.charge:
                    return rounded
        return fit

    def is_season(self, fit: Fit) -> bool:
        cycle = fit.cycles[-1]
        cycles = (float(np.ptp(cycle.times)) + self.step.length) / cycle.length
        is_calendar = cycle.length in calendar_cycles(self.data)
        return cycles > LEAST_CYCLES - 0.25 and (is_calendar or not _is_comb(fit, self.job))

    def extended(self, best: Fit) -> Iterator[Fit]:
        known = [cycle.length for cycle in best.cycles]
        tried: list[float] = []
        for spectrum in _spectra(best):
            for steps in spectrum.proposals():
                if all(abs(1 / steps - 1 / each) * spectrum.span > 0.5 for each in tried):
                    tried.append(steps)
                    yield self.settled(known, steps * self.step.length)

    def lengths(self) -> list[float]:
        best = self.fit([])
        while len(best.cycles) < MOST_FOUND:
            better = [f for f in self.extended(best) if self.score(f) > self.score(best)]
            chosen = max(better, key=self.score, default=None)
            if chosen is None or not self.is_season(chosen):
                break
            best = chosen
        return [cycle.length for cycle in best.cycles]


def _measurements(channel: Channel) -> Channel:
    """Counts are searched as their square roots, whose noise does not grow with the rate."""
    data, y = channel.data, channel.y
    if (y < 0).any() or (y % 1).any():
        return channel
    amounts = channel.amounts(data.exposure) * channel.weights
    roots = np.sqrt(y / np.where(amounts > 0, channel.amounts(data.exposure), np.nan))
    alone = replace(data, y=roots[:, None], names=(data.names[channel.number],))
    return Channel(replace(alone, weights=amounts) if amounts.any() else alone, 0)


def find_periods(data: Data, channels: list[int], job: Job) -> tuple[Period, ...]:
    """Those that any of these channels shows, the shortest first."""
    step, found = usual_clock(data), list[float]()
    for number in channels:
        channel = _measurements(Channel(data, number))
        if channel.seen.sum() < _LEAST_POINTS:
            continue
        series = Series.of(channel, is_count=False)
        span = float(np.ptp(series.position))
        if span < _LEAST_POINTS - 1 or not series.y.any():
            continue
        for length in _Search(data, series, step, job).lengths():
            if all(abs(1 / length - 1 / each) * span * step.length > 0.5 for each in found):
                found.append(length)
    return tuple(step._replace(length=length) for length in sorted(found[:MAX_PERIODS]))
