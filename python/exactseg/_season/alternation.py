"""Estimates one channel's season and a working partition in turn.

The working model is the same whatever model the user fits, so the season depends on the data and
the periods alone. That is why a fit's own model, given again, repeats its posterior.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from exactseg._base.frozen import lazy
from exactseg._base.job import Job
from exactseg._base.types import Flags, Floats, Indices
from exactseg._season import partition
from exactseg._season.blocks import Blocks
from exactseg._season.cycle import Cycle
from exactseg._season.regression import LEAST_NOISE, Coefficients, regress
from exactseg.models._channel import Channel
from exactseg.models._spread import robust_deviation

AKAIKE = 2.0
WHOLE = np.zeros(1, np.intp)  # the starts of one block
_MOST_ROUNDS = 8
_SMALL_GAIN = 0.005  # per point: 1% of the noise's variance
HIGHEST_RHO = 0.995
_LOG_RATE_UNIT = 4.0  # the prior standard deviation of a log factor's first harmonic


@dataclass(frozen=True, eq=False)
class Series:
    """The observed points of one channel. Measurements and covariates are standardised."""

    index: Indices
    y: Floats
    weights: Floats  # or the exposure of counts
    position: Floats  # in median steps
    covariates: Floats
    unit: float

    @staticmethod
    def of(channel: Channel, is_count: bool) -> Series:
        data = channel.data
        weights = channel.amounts(data.exposure) if is_count else channel.weights
        index = np.flatnonzero(weights > 0)
        covariates = np.empty((len(index), 0))
        if data.covariates is not None and not is_count:
            covariates = data.covariates[index] - data.covariates[index].mean(axis=0)
            covariates /= np.maximum(np.abs(covariates).max(axis=0), 1e-300)
        y, unit = channel.y[index], _LOG_RATE_UNIT
        if not is_count:
            y, unit = (y - channel.mean) / channel.spread, channel.spread
        position = data.grid[0][index] / channel.spacing
        weights = weights[index] / (np.median(weights[index]) if len(index) else 1.0)
        return Series(index, y, weights, position, covariates, unit)

    def __len__(self) -> int:
        return len(self.y)

    def middle(self, points: int) -> Series:
        """At most that many points."""
        first = max(len(self) - points, 0) // 2
        part = slice(first, first + points)
        columns = (each[part] for each in (self.y, self.weights, self.position, self.covariates))
        y, weights, position, covariates = columns
        return Series(self.index[part], y, weights, position, covariates, self.unit)

    def averaged(self, width: int) -> Series:
        """A point for each `width` points."""
        runs = np.arange(len(self) // width * width).reshape(-1, width)
        weights, middles = self.weights[runs], runs[:, width // 2]
        y = np.average(self.y[runs], 1, weights)
        position, covariates = self.position[middles] / width, self.covariates[runs].mean(axis=1)
        return Series(self.index[middles], y, weights.mean(axis=1), position, covariates, self.unit)

    @lazy
    def _gaps(self) -> Floats:
        return np.maximum(np.diff(self.position, prepend=self.position[0]), 1.0)

    def blocks(
        self, starts: Indices, weights: Floats, rho: float, is_sloped: Flags | bool = False
    ) -> Blocks:
        is_sloped = np.broadcast_to(is_sloped, len(starts))
        return Blocks(starts, self.position, weights, rho**self._gaps, is_sloped)


@dataclass(frozen=True, eq=False)
class Fit:
    """series.y = season + the covariates' effect + the blocks' lines + residuals."""

    series: Series
    cycles: list[Cycle]
    coefficients: Coefficients
    blocks: Blocks
    values: Floats  # y, or the working response of counts

    @lazy
    def profiles(self) -> list[Floats]:
        """Each cycle's wave at its distinct phases."""
        pairs = zip(self.cycles, self.coefficients.waves, strict=True)
        return [cycle.table(len(wave) // 2) @ wave for cycle, wave in pairs]

    @lazy
    def season(self) -> Floats:
        parts = (each[cycle.which] for cycle, each in zip(self.cycles, self.profiles, strict=True))
        return sum(parts, np.zeros(len(self.values)))

    @lazy
    def rest(self) -> Floats:
        """What the blocks have to explain."""
        return self.values - self.season - self.series.covariates @ self.coefficients.covariates

    @lazy
    def residuals(self) -> Floats:
        return self.rest - self.blocks.fit(self.rest)

    @property
    def lengths(self) -> list[float]:
        return [cycle.length for cycle in self.cycles]

    @property
    def kept(self) -> list[int]:
        return [len(wave) // 2 for wave in self.coefficients.waves]

    @lazy
    def parameters(self) -> int:
        """Of the season."""
        pairs = zip(self.cycles, self.kept, strict=True)
        return sum(cycle.parameters(count) for cycle, count in pairs)

    @lazy
    def innovations(self) -> Floats:
        return self.blocks.whiten(self.residuals)

    @lazy
    def noise(self) -> float:
        used = self.parameters + len(self.blocks.starts) + int(self.blocks.is_sloped.sum())
        freedom = max(len(self.values) - used, len(self.values) / 4)
        return max(math.sqrt(float(self.innovations @ self.innovations) / freedom), LEAST_NOISE)

    @lazy
    def score(self) -> float:
        """About the log evidence, by Schwarz's rule."""
        points, blocks = len(self.values), self.blocks
        variance = max(float(np.mean(self.innovations**2)), LEAST_NOISE**2)
        count = (
            self.parameters
            + partition.PARAMETERS_PER_BLOCK * len(blocks.starts)
            + int(blocks.is_sloped.sum())
        )
        return blocks.log_determinant - (points * math.log(variance) + count * math.log(points)) / 2

    @lazy
    def correlation(self) -> float:
        """Of neighbouring residuals in a block."""
        scaled = self.residuals * np.sqrt(self.blocks.weights)
        is_pair = (np.diff(self.blocks.owner) == 0) & (np.diff(self.series.position) < 1.5)
        before, after = scaled[:-1][is_pair], scaled[1:][is_pair]
        energy = float(before @ before + after @ after) / 2 + LEAST_NOISE**2 * len(scaled)
        return min(max(float(before @ after) / energy, 0.0), HIGHEST_RHO)

    def within(self, blocks: Blocks) -> Fit:
        """The same season with other blocks."""
        fit = replace(self, blocks=blocks)
        vars(fit).update(profiles=self.profiles, season=self.season)
        return fit

    def refitted(self, blocks: Blocks, charge: float, least: list[int] | None = None) -> Fit:
        here = self.within(blocks)
        if not self.cycles and not self.series.covariates.size:
            return here
        scaled = here.innovations / here.noise
        tried = [c.worth_trying(k, scaled) for c, k in zip(self.cycles, self.kept, strict=True)]
        counts = least or [0] * len(tried), tried
        covariates = self.series.covariates
        found = regress(self.values, covariates, self.cycles, counts, blocks, here.noise, charge)
        return replace(here, coefficients=found)


def _unfitted(series: Series, cycles: list[Cycle], values: Floats, blocks: Blocks) -> Fit:
    none = np.zeros(series.covariates.shape[1])
    return Fit(
        series, cycles, Coefficients([np.empty(0)] * len(cycles), none, none), blocks, values
    )


def _with_partition(fit: Fit, starts: Indices, weights: Floats, charge: float) -> Fit:
    """The season for these blocks, with the correlation and the slopes that they show."""
    series = fit.series
    rho = fit.within(series.blocks(starts, weights, 0.0, True)).correlation
    fit = fit.within(series.blocks(starts, weights, rho, True))
    is_sloped = fit.blocks.slope_gains(fit.rest) > math.log(len(series)) * fit.noise**2
    return fit.refitted(series.blocks(starts, weights, rho, is_sloped), charge)


def _next_partition(fit: Fit, is_white: bool) -> Indices:
    series, weights = fit.series, fit.blocks.weights
    sigma, rho = fit.noise, fit.correlation
    if is_white:
        steps = np.diff(fit.residuals) / np.sqrt(1 / weights[1:] + 1 / weights[:-1])
        sigma, rho = max(robust_deviation(steps), sigma / 100, LEAST_NOISE), 0.0
    starts = partition.lines(fit.rest, series.blocks(WHOLE, weights, rho), sigma)
    for cycle in fit.cycles:  # or blocks would replace a season whose size drifts
        starts = starts[~cycle.recurring(starts)]
    return starts


def _climb(fit: Fit, charge: float, is_white: bool, job: Job) -> Fit:
    for number in range(_MOST_ROUNDS):
        job.report(number / _MOST_ROUNDS)
        starts = _next_partition(fit, is_white and number == 0)
        is_settled = abs(fit.correlation - fit.blocks.correlation.max()) < (1 - fit.correlation) / 4
        if is_settled and np.array_equal(starts, fit.blocks.starts):
            break
        better = _with_partition(fit, starts, fit.blocks.weights, charge)
        if number > 0 and better.score < fit.score + 1 + _SMALL_GAIN * len(fit.series):
            return max(fit, better, key=lambda each: each.score)
        fit = better
    return fit


def fit_offsets(series: Series, cycles: list[Cycle], charge: float, job: Job) -> Fit:
    """Sets out from one block. Where the noise then seems correlated, that may be changes which
    were missed, so it also sets out from the blocks that white noise would need."""
    first = _unfitted(series, cycles, series.y, series.blocks(WHOLE, series.weights, 0.0))
    fit = _climb(_with_partition(first, WHOLE, series.weights, charge), charge, False, job)
    if fit.correlation > max(3 / math.sqrt(len(series)), 0.1):
        fit = max(fit, _climb(fit, charge, True, job), key=lambda each: each.score)
    return fit


def reweighted(fit: Fit) -> Fit:
    """So that a loud part of the series does not lend its noise to the season of a quiet part."""
    scaled = fit.innovations / fit.noise
    starts = partition.variances(scaled)
    if len(starts) == 1:
        return fit
    lengths = np.diff(starts, append=len(scaled))
    variance = (np.add.reduceat(scaled**2, starts) + 1) / (lengths + 1)
    weights = fit.blocks.weights / np.repeat(variance, lengths)
    return _with_partition(fit, fit.blocks.starts, weights, AKAIKE)


def _count_step(fit: Fit, starts: Indices, least: list[int]) -> Fit:
    """One step of iteratively reweighted least squares for log factors, with a rate per block."""
    series = fit.series
    exposure = series.weights * np.exp(fit.season * series.unit)
    rates = (np.add.reduceat(series.y, starts) + 1e-3) / np.add.reduceat(exposure, starts)
    expected = exposure * np.repeat(rates, np.diff(starts, append=len(series)))
    errors = (series.y - expected) / expected
    # Sums at a phase that lie far above what is expected would overshoot on the log scale.
    damping = max(
        float(np.max(np.bincount(c.which, series.y) / (np.bincount(c.which, expected) + 5)))
        for c in fit.cycles
    )
    values = fit.season + errors / series.unit / max(damping / 3, 1.0)
    blocks = series.blocks(starts, expected, 0.0)
    return replace(fit, values=values).refitted(blocks, AKAIKE, least)


def fit_factors(series: Series, cycles: list[Cycle], job: Job) -> Fit:
    """Quasi-Poisson: counts that scatter more are scaled down until they scatter as Poisson's."""
    starts = WHOLE
    fit = _unfitted(series, cycles, series.y, series.blocks(starts, series.weights, 0.0))
    for number in range(_MOST_ROUNDS):
        job.report(number / _MOST_ROUNDS)
        for _ in range(2 * _MOST_ROUNDS):
            before, fit = fit, _count_step(fit, starts, fit.kept)
            if fit.blocks.weights @ (fit.season - before.season) ** 2 < 1e-3 / series.unit**2:
                break
        steps = np.diff(fit.innovations) * series.unit
        scatter = max(float(np.mean(steps**2)) / 2 if len(steps) else 0.0, 1.0)
        exposure = series.weights * np.exp(fit.season * series.unit) / scatter
        found = partition.rates(series.y / scatter, exposure)
        if np.array_equal(found, starts):
            break
        starts = found
    return fit
