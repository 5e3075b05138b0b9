"""The periods of `season="auto"`. Periodograms propose them, and the evidence decides."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from exactseg._base.frozen import lazy
from exactseg._base.job import Job
from exactseg._input.data import Data
from exactseg._input.periods import MAX_PERIODS, YEAR, Period, calendar_cycles, usual_clock
from exactseg._season.alternation import AKAIKE, Fit, Series, fit_offsets
from exactseg._season.fitting import cycles_of
from exactseg._season.lookalikes import is_noise, is_steps
from exactseg._season.proposals import LEAST_CYCLES, proposals
from exactseg._season.regression import regress
from exactseg.models._channel import Channel

_MOST_FOUND = 3
_LEAST_POINTS = 12
_POINTS_PER_PERIOD = 60  # for each after the first; with fewer, Schwarz's rule is too lenient
_LEAST_BEATS = 1.5
_MOST_POINTS = 4096  # that are searched at a time
_MOST_CORRECTIONS = 4
_ZOOM = 64
_UNDATED_CYCLES = (24, 168, YEAR, YEAR / 7)  # in steps: hourly, daily or weekly data


@dataclass(frozen=True, eq=False)
class _Search:
    data: Data
    series: Series
    step: Period  # the usual one
    job: Job
    width: int = 1  # of the runs that the series' points are averages of

    @property
    def spacing(self) -> float:
        return self.step.length * self.width

    @property
    def charge(self) -> float:
        return math.log(len(self.series))

    @lazy
    def calendar(self) -> list[float]:
        return self._dated or [each * self.step.length for each in _UNDATED_CYCLES]

    @lazy
    def _dated(self) -> list[float]:
        return calendar_cycles(self.data)

    def habits(self, lengths: list[float]) -> list[float]:
        """Periods that are expected: the calendar's or, without dates, a week where 24 steps are
        a cycle. Their plateaus, such as weekends, are no changes."""
        day = 24 * self.step.length
        return self._dated or ([day, 7 * day] if day in lengths else [])

    def _expected(self, lengths: list[float]) -> set[float]:
        found = set(lengths) & set(self.habits(lengths))
        return found if self._dated or len(found) > 1 else set()

    def fit(self, lengths: list[float]) -> Fit:
        periods = [self.step._replace(length=length) for length in lengths]
        cycles = cycles_of(self.data, self.series, periods)
        charge = AKAIKE if self._expected(lengths) else self.charge
        return fit_offsets(self.series, cycles, charge, self.job)

    def score(self, fit: Fit) -> float:
        """A habit pays Akaike's charge. Any other period was picked from as many as the points."""
        expected = self._expected(fit.lengths)
        refunds = [
            (self.charge - AKAIKE) * cycle.parameters(kept) / 2
            if cycle.length in expected
            else -self.charge
            for cycle, kept in zip(fit.cycles, fit.kept, strict=True)
        ]
        return fit.score + sum(refunds) if all(fit.kept) else -math.inf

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

    def _whole_steps(self, length: float) -> float:
        return max(round(length / self.step.length), 2) * self.step.length

    def _rounded(self, length: float, error: float) -> float:
        """To a calendar's period or a whole number of steps, where that is the likelier.

        Half of all periods are taken to be whole, so the odds are the estimate's density there.
        """
        usual = min(self.calendar, key=lambda each: abs(each - length))
        log_odds = max(math.log(self.step.length / (error * math.sqrt(2 * math.pi))), 0.5)
        for each, odds in ((usual, log_odds + self.charge), (self._whole_steps(length), log_odds)):
            if ((each - length) / error) ** 2 / 2 < odds:
                return each
        return max(length, 2 * self.spacing)

    def settled(self, known: list[float], length: float) -> Fit:
        """With one more period, near this one."""
        fit = self.fit([*known, length])
        for _ in range(_MOST_CORRECTIONS):
            if not all(fit.kept):
                return fit
            moved, error = self._corrected(fit)
            if (rounded := self._rounded(moved, error)) == length:
                return fit
            if rounded == moved and abs(moved - length) < error / 2:
                break
            length = rounded
            fit = self.fit([*known, length])
        # A sharp pattern fits only at its very period, which small steps do not lead to.
        return max(fit, self._nearly_whole(fit) or fit, key=self.score)

    def _nearly_whole(self, fit: Fit) -> Fit | None:
        """With the last period rounded, if that moves the last cycle by under a quarter."""
        *known, length = fit.lengths
        whole = self._whole_steps(length)
        drift = abs(1 / whole - 1 / length) * np.ptp(fit.cycles[-1].times)
        return self.fit([*known, whole]) if 0 < drift < 0.25 else None

    def _fits_thrice(self, length: float) -> bool:
        return length * LEAST_CYCLES <= (float(np.ptp(self.series.position)) + 1) * self.spacing

    def is_new(self, length: float, known: list[float]) -> bool:
        """A frequency right beside a known one only says that the known season drifts."""
        span = float(np.ptp(self.series.position)) * self.spacing
        return all(abs(1 / length - 1 / each) * span > _LEAST_BEATS for each in known)

    def is_season(self, fit: Fit) -> bool:
        length = fit.cycles[-1].length
        if not self._fits_thrice(length) or is_noise(fit):
            return False
        if length in self._expected(fit.lengths):
            return True
        # A period that is slightly off blurs the edges of plateaus.
        whole = self._nearly_whole(fit)
        return not is_steps(fit) and not (whole and all(whole.kept) and is_steps(whole))

    def _extensions(self, fit: Fit) -> list[Fit]:
        """Blocks can trace a habit so well that nothing proposes it."""
        known, step = fit.lengths, self.spacing
        proposed = [steps * step for steps in proposals(fit)]
        fits = [self.settled(known, each) for each in proposed if self.is_new(each, known)]
        tried = known + [each.cycles[-1].length for each in fits]
        for length in self.habits(known):
            if length not in tried and length >= 2 * step and self._fits_thrice(length):
                fits.append(self.fit([*known, length]))
        return [each for each in fits if self._is_better(each, fit)]

    def _is_better(self, fit: Fit, before: Fit) -> bool:
        cycle = fit.cycles[-1]
        if all(fit.kept) and cycle.recurring(before.blocks.starts).any():
            return True
        if self.score(fit) <= self.score(before):
            return False
        # A habit that wins only by its lower charge must show without the help of blocks.
        is_favoured = cycle.length in self._expected(fit.lengths)
        return not is_favoured or not is_noise(fit, fit.score < before.score + self.charge)

    def completed(self, fit: Fit) -> Fit:
        """With more periods while that pays. A long one can stand in for two shorter ones, so the
        search goes on from the best and from the shortest."""
        if len(fit.cycles) == _MOST_FOUND or len(self.series) < _POINTS_PER_PERIOD * len(
            fit.cycles
        ):
            return fit
        better = self._extensions(fit)
        best = max(better, key=self.score, default=None)
        if best is None or not self.is_season(best):
            return fit
        shortest = min(better, key=lambda each: each.cycles[-1].length)
        is_rival = shortest.cycles[-1].length < best.cycles[-1].length and not fit.cycles
        routes = [best, shortest] if is_rival and self.is_season(shortest) else [best]
        return max(map(self.completed, routes), key=self.score)

    def lengths(self) -> list[float]:
        if np.ptp(self.series.position) < _LEAST_POINTS - 1:
            return []
        return self.completed(self.fit([])).lengths

    def sharpened(self, known: list[float], length: float, points: int) -> float:
        """A period from that many points, made to hold over ever more of the series."""
        while length not in self.calendar and points < 8 * len(self.series):
            part = replace(self, series=self.series.middle(points))
            fit = part.fit([*known, length])
            if fit.kept[-1]:
                length = self._rounded(*part._corrected(fit))
            points *= 8
        return length

    def at_every_scale(self) -> list[float]:
        """A long series is searched in its middle, and then in averages over ever more of it."""
        if len(self.series) <= _MOST_POINTS:
            return self.lengths()
        known, points = list[float](), _MOST_POINTS
        while points < _ZOOM * len(self.series):
            part = self.series.middle(points)
            if known:
                part = replace(part, y=part.y - replace(self, series=part).fit(known).season)
            width = math.ceil(len(part) / _MOST_POINTS)
            for length in replace(self, series=part.averaged(width), width=width).lengths():
                if self.is_new(length, known):
                    known.append(self.sharpened(known, length, len(part)))
            points *= _ZOOM
        return known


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
        if series.y.any():
            search = _Search(data, series, step, job)
            found += [each for each in search.at_every_scale() if search.is_new(each, found)]
    return tuple(step._replace(length=length) for length in sorted(found[:MAX_PERIODS]))
