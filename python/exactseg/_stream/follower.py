"""A stream's state: the core's filter, and what turns points into its rows."""

from __future__ import annotations

import math
import sys
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from exactseg._base.extension import core
from exactseg._base.types import Floats, Indices
from exactseg._engine.season import Season
from exactseg._input.data import Data
from exactseg._stream.alphabets import Alphabet
from exactseg._stream.clock import FARTHEST, Clock
from exactseg._stream.feeds import Feed, PaperFeed, feed_of
from exactseg.models import BlockModel
from exactseg.models._channel import Channel
from exactseg.models.paper import Model
from exactseg.priors import Hazard

_LARGEST_IN_CORE = 1e60
_MOST_PENDING = 8192
_OFF_GRID = 1e-4  # of a spacing
_NEVER = 2.0  # as an alarm's level
_TOO_FAR = (
    "A value lies so far from what the model expects that floating point cannot weigh it. "
    "Mark it as missing, or give the model's settings in the units of the data."
)


class Alarm(NamedTuple):
    point: int  # at which it rang
    start: int
    position: float  # of the start
    probability: float


class Pushed(NamedTuple):
    starts: Indices  # per point, the most probable
    alarms: list[Alarm]
    data: Data  # with the season taken out
    positions: Floats


@dataclass(frozen=True)
class Plan:
    """What is fixed for a stream's life."""

    model: Model | tuple[BlockModel, ...]  # one per channel
    prior: Hazard
    tol: float
    max_starts: int | None
    alphabets: tuple[Alphabet | None, ...]  # per channel
    covariates: int
    names: tuple[str, ...] = ()  # of the channels and the covariates, once they are known
    covariate_names: tuple[str, ...] = ()
    is_flat: bool = True
    centres: tuple[float, ...] = ()  # for the paper's model: its first observed point
    season: dict[str, Any] | None = None  # as `Season` stores it

    @property
    def channels(self) -> int:
        return len(self.alphabets)

    def feeds(self) -> list[Feed]:
        if isinstance(self.model, Model):
            centres = self.centres or (0.0,) * self.channels
            return [PaperFeed(self.model, c, centre) for c, centre in enumerate(centres)]
        pairs = zip(self.model, self.alphabets, strict=True)
        return [feed_of(model, self.covariates, alphabet) for model, alphabet in pairs]


class Follower:
    """Nothing changes until all that can fail has passed."""

    def __init__(self, plan: Plan, clock: Clock) -> None:
        self.plan, self.clock, self.feeds = plan, clock, plan.feeds()
        self.points = 0
        self.filter = core.Filter.of(
            [(feed.kernel, feed.settings) for feed in self.feeds],
            plan.prior.p,
            sum(feed.log_block_factor for feed in self.feeds if isinstance(feed, PaperFeed)),
            plan.prior.min_size or 1,
            plan.tol,
            plan.max_starts or sys.maxsize,
        )
        self._recent = np.full((max(feed.lags for feed in self.feeds), plan.channels), np.nan)
        self._log_constant = 0.0
        self._pending: list[float] = []  # values and amounts whose constant is not in it yet
        self._is_simple = plan.channels == 1 and not (
            self.feeds[0].regressors or plan.season or self.awaits_centres
        )

    @property
    def awaits_centres(self) -> bool:
        return isinstance(self.plan.model, Model) and not self.plan.centres

    def push_plain(self, y: float, x: Any, given: float) -> int | None:
        """A short way for one ordinary number. None if it needs `push`."""
        feed, clock = self.feeds[0], self.clock
        if not (self._is_simple and clock.step and clock.spacing and feed.is_plain(y, given)):
            return None
        latest = clock.latest + clock.step if x is None else clock.distance_of(x)
        position = latest / clock.spacing
        amount, value = feed.columns(y, given)
        if not (abs(value) < _LARGEST_IN_CORE and latest >= clock.latest and position < FARTHEST):
            return None
        if feed.rho and abs(position - round(position)) >= _OFF_GRID:
            return None
        try:
            start = self.filter.push_one(position, amount, value)
        except core.NoPartition:
            raise ValueError(_TOO_FAR) from None
        clock.latest = latest
        self.points += 1
        self._pending += y, given
        if len(self._pending) >= _MOST_PENDING:
            self._settle()
        return start

    def _settle(self) -> None:
        if self._pending:
            y, given = np.reshape(self._pending, (-1, 2)).T
            self._log_constant += self.feeds[0].log_constant(y, given)
            self._pending = []

    def _table(self, feed: Feed, channel: Channel) -> Floats:
        """The covariates and then the lags of each point."""
        data, known = channel.data, len(self._recent)
        y = np.append(self._recent[:, channel.number], np.where(channel.seen, channel.y, np.nan))
        lagged = [y[known - k : len(y) - k] for k in range(1, feed.lags + 1)]
        return np.column_stack(lagged if data.covariates is None else [data.covariates, *lagged])

    def _check_steps(self, clock: Clock, positions: Floats) -> None:
        rhos = [feed.rho for feed in self.feeds if feed.rho]
        if not rhos or np.abs(positions - np.round(positions)).max() < _OFF_GRID:
            return
        if min(rhos) < 0:
            raise ValueError(
                "A negative rho needs points a whole number of steps apart, and x is uneven. "
                "Leave x out, or use a rho from 0 up."
            )
        if clock.spacing_is_time is None:
            raise ValueError(
                "rho is the correlation of points one spacing apart, and x is uneven. Start the "
                "stream with spacing=, the usual distance between points."
            )

    def _season(self, data: Data, clock: Clock, positions: Floats) -> tuple[Data, Any]:
        """The points with the season taken out, and the offset that was subtracted."""
        if self.plan.season is None:
            return data, np.zeros((1, 1))
        axis = data.axis if data.axis.is_given else clock.axis_at(positions)
        first = replace(data, axis=clock.axis_at(np.zeros(1)))
        offset, factor = Season.restored(first, self.plan.season).at(axis)
        exposure = factor * (1.0 if data.exposure is None else data.exposure)
        return replace(data, y=data.y - offset, exposure=exposure), offset

    def push(self, data: Data, since: int = 0, level: float = _NEVER) -> Pushed:
        """`since` and `level` are the core's `AlarmRule`."""
        clock, positions = self.clock.after(data.axis)
        self._check_steps(clock, positions)
        data, _ = self._season(data, clock, positions)
        columns: list[Any] = [positions, data.observed]
        log_constant = 0.0
        for number, feed in enumerate(self.feeds):
            channel = Channel(data, number)
            y, given = feed.values(channel), feed.given(channel)
            covariates, shift = np.empty((data.points, 0)), np.zeros(data.points)
            with np.errstate(over="ignore", invalid="ignore"):
                if feed.regressors:
                    table = self._table(feed, channel)
                    given = np.where(np.isnan(table).any(axis=1), 0.0, given)
                    covariates, shift = feed.regressed_on(table)
                own = np.column_stack([*feed.columns(y - shift, given), covariates])
            own[given == 0] = 0.0
            if not np.abs(own[:, 1:]).max() < _LARGEST_IN_CORE:
                raise ValueError(_TOO_FAR)
            columns.append(own)
            log_constant += feed.log_constant(y[given > 0], given[given > 0])
        seen = np.where(data.observed[:, None], data.y, np.nan)[-len(self._recent) or data.points :]
        recent = np.concatenate([self._recent, seen])[len(seen) :]
        try:
            starts, alarms = self.filter.push(np.column_stack(columns), since, level)
        except core.NoPartition:
            raise ValueError(_TOO_FAR) from None
        self.clock, self._recent = clock, recent
        self.points += data.points
        self._log_constant += log_constant
        numbers = alarms.reshape(-1, 4).tolist()
        rung = [Alarm(int(point), int(start), *rest) for point, start, *rest in numbers]
        return Pushed(starts, rung, data, positions)

    def log_evidence(self) -> float:
        self._settle()
        sites, log_total = self.filter.totals()[:2].tolist()
        prior, min_size = self.plan.prior, self.plan.prior.min_size or 1
        log_prior = max(sites - 1, 0) * math.log1p(-prior.p)
        if min_size > 1:  # renormalised, as in `fit`
            log_prior -= prior._log_total(int(sites), min_size) if sites >= min_size else log_prior
        return float(log_total + log_prior + self._log_constant)

    def predict(self, data: Data) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each channel, at one point whose y is ignored."""
        clock, positions = self.clock.after(data.axis)
        self._check_steps(clock, positions)
        if self.points and clock.latest == self.clock.latest:
            raise ValueError("predict looks ahead. Give an x beyond the latest.")
        data, offset = self._season(data, clock, positions)
        row, centres, is_given = [positions[0], 1.0], [], []
        for number, feed in enumerate(self.feeds):
            if not feed.has_mean:
                raise ValueError("Labels that are not numbers have no mean to predict.")
            channel = Channel(data, number)
            if feed.takes("trials") or feed.takes("exposure"):
                feed.values(channel)  # checks them too
            given = float(feed.given(channel)[0])
            row += [feed.columns(0.0, given or 1.0)[0], 0.0]
            centres.append(feed.centre)
            is_given.append(given > 0)
            if feed.regressors:
                table = self._table(feed, channel)
                if np.isnan(table).any():
                    raise ValueError(
                        f"The prediction needs the latest {feed.lags} value(s), and one is "
                        "missing. Predict again once they are all there."
                    )
                covariates, shift = feed.regressed_on(table)
                row += covariates[0].tolist()
                centres[-1] += float(shift[0])
        may_open = not isinstance(self.plan.model, Model)
        mean, variance = self.filter.next(np.array(row), may_open).reshape(-1, 2).T
        units = np.array([feed.unit for feed in self.feeds])
        mean, std = offset[0] + centres + units * mean, units * np.sqrt(np.maximum(variance, 0.0))
        return np.where(is_given, mean, 0.0), np.where(is_given, std, 0.0)

    def stored(self) -> dict[str, Any]:
        self._settle()
        alphabets = [each and tuple(each) for each in self.plan.alphabets]
        return {
            "plan": vars(self.plan) | {"alphabets": alphabets},
            "clock": asdict(self.clock),
            "points": self.points,
            "filter": self.filter.saved(),
            "recent": self._recent,
            "log_constant": self._log_constant,
        }

    @staticmethod
    def restored(stored: dict[str, Any]) -> Follower:
        alphabets = tuple(each and Alphabet(*each) for each in stored["plan"]["alphabets"])
        follower = Follower(
            Plan(**stored["plan"] | {"alphabets": alphabets}), Clock(**stored["clock"])
        )
        follower.filter.restore(stored["filter"])
        follower.points, follower._recent = stored["points"], stored["recent"]
        follower._log_constant = stored["log_constant"]
        return follower
