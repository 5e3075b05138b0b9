"""Turns a stream's alarms into changes that have a place and a size."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from exactseg._base.job import Job
from exactseg._base.types import Indices
from exactseg._engine.problem import PaperProblem, Problem
from exactseg._input.axis import Axis
from exactseg._input.data import Data
from exactseg._stream.follower import Alarm, Pushed
from exactseg._stream.stream import Stream
from exactseg._views.columns import shift_columns
from exactseg._views.events import about_event
from exactseg.models import BlockModel, Normal, Ranks
from exactseg.models._binding import Description
from exactseg.models._channel import Channel
from exactseg.models._quartiles import with_quartiles
from exactseg.models._regressors import Regressors
from exactseg.models._spread import robust_deviation
from exactseg.models.paper import Model

_MOST_REMEMBERED = 10_000
_COLUMNS = ("y", "weights", "exposure", "trials", "covariates")


class Change(NamedTuple):
    """Indices count from the first watched row."""

    start: int
    x: Axis | None
    row: int | None  # of the start, in the input
    seen_at: int
    probability: float
    event: str  # in words
    sizes: dict[str, float]  # as the columns of `Posterior.changes`


@dataclass
class Watcher:
    """Reports a change once the current block has opened since the last report, with a probability
    of at least the level."""

    stream: Stream
    since: int = 0
    first_watched: int = 0
    # The latest points, back to the last change. They end at the stream's end.
    window: dict[str, Any] = field(default_factory=dict)

    def recall(self, history: Data, level: float) -> None:
        """Its changes go unreported, but one that is still in doubt at its end does not."""
        pushed = self._push(history, np.zeros(history.points, np.intp), level)
        self._forget_before(pushed.alarms[-1].start if pushed.alarms else 0)
        self.first_watched = self.stream.n

    def update(self, columns: dict[str, Any], rows: Indices, level: float) -> list[Change]:
        """Takes the keywords of `fit`. On a ValueError it has taken none of the rows."""
        more = {name: columns.get(name) for name in _COLUMNS[1:]}
        data = self.stream._read(columns["y"], columns.get("x"), more)
        changes = []
        for alarm in self._push(data, rows, level).alarms:
            changes.append(self._describe(alarm, data))
            self._forget_before(alarm.start)
        self._forget_before(self.stream.n - _MOST_REMEMBERED)
        return changes

    def _push(self, data: Data, rows: Indices, level: float) -> Pushed:
        pushed = self.stream._push(data, self.since, level)
        if pushed.alarms:
            self.since = pushed.alarms[-1].point + 1
        new = {name: getattr(pushed.data, name) for name in _COLUMNS}
        new |= {"y": pushed.data.y.copy(), "position": pushed.positions, "row": rows}
        for number, alphabet in enumerate(self.stream._follower.plan.alphabets):
            if alphabet is not None and alphabet.names:  # each batch has codes of its own
                channel = Channel(pushed.data, number)
                new["y"][channel.seen, number] = alphabet.codes(channel)[channel.seen]
        for name, values in new.items():
            if values is not None:
                self.window[name] = np.concatenate([self.window.get(name, values[:0]), values])
        return pushed

    @property
    def _oldest(self) -> int:
        return self.stream.n - len(self.window["y"])

    def _forget_before(self, point: int) -> None:
        first = max(point - self._oldest, 0)
        self.window = {name: values[first:] for name, values in self.window.items()}

    def _describe(self, alarm: Alarm, latest: Data) -> Change:
        follower, inside = self.stream._follower, alarm.start - self._oldest
        x = follower.clock.axis_at(np.array([alarm.position])) if latest.axis.is_given else None
        row = int(self.window["row"][inside]) if inside >= 0 else 0
        start, seen_at = alarm.start - self.first_watched, alarm.point - self.first_watched
        change = Change(start, x, row or None, seen_at, alarm.probability, "a new block opens", {})
        part = slice(
            max(alarm.point - _MOST_REMEMBERED - self._oldest, 0), alarm.point + 1 - self._oldest
        )
        if inside <= part.start:
            return change
        taken = {name: self.window[name][part] for name in _COLUMNS if name in self.window}
        axis = follower.clock.axis_at(self.window["position"][part])
        axis = replace(axis, name=latest.axis.name, is_given=latest.axis.is_given)
        labels = tuple(each and each.names for each in follower.plan.alphabets)
        data = replace(latest, axis=axis, labels=labels, **taken)
        problem = _two_blocks(data, follower.plan.model, inside - part.start)
        if problem is None:
            return change
        sites = np.searchsorted(data.site_index, [inside - part.start])
        fits, edges = problem.fit_blocks(sites, Job(1, False)), np.array([0, *sites, data.sites])
        described = []
        for binding, rows in zip(problem.bindings, fits.parameters, strict=True):
            if binding.per == "exposure" and latest.exposure is None:  # it is the season's factor
                binding.per = ""
            described.append((binding, binding.describe(rows, edges)))
        sizes = {name: float(values[0]) for name, values in shift_columns(data, described)}
        models = follower.plan.model if isinstance(follower.plan.model, tuple) else ()
        for c, (binding, blocks) in enumerate(described):
            if models and isinstance(models[c], Ranks):
                blocks = with_quartiles(replace(blocks, shifts=[]), Channel(data, c), edges)
            described[c] = binding, _as_far_as_seen(blocks, data.site_index[sites[0] :])
        # The start is only the best guess, so the change may lie as far before it as after it.
        window = (inside - part.start - (alarm.point - alarm.start), data.points)
        return change._replace(event=about_event(data, described, 0, window), sizes=sizes)


def _as_far_as_seen(blocks: Description, new_points: Indices) -> Description:
    """A few points cannot tell a step from a slope, only how far they have left the old trend."""
    terms = [shift for shift in blocks.shifts if shift.elsewhere is not None]
    if len(terms) < 2 or not 0 < len(new_points) <= 2 * len(terms):
        return blocks
    assert terms[0].elsewhere is not None
    before, after, std = (each[:1] for each in terms[0].elsewhere(0, new_points[-1:]))
    level = terms[0]._replace(before=before, after=after, std=std, elsewhere=None)
    return replace(blocks, shifts=[level, *blocks.shifts[len(terms) :]])


def _two_blocks(data: Data, model: Any, start: int) -> Problem | None:
    """None if the points are too few to give a size."""
    before = int(np.searchsorted(data.site_index, start))
    if isinstance(model, Model):
        return PaperProblem(data, model) if before >= model.min_size else None
    for number, each in enumerate(model):
        channel = Channel(data, number)
        if not before or not Regressors(channel, getattr(each, "lags", 0)).used.any():
            return None
    return Problem(data, tuple(_with_size(each, Channel(data, c)) for c, each in enumerate(model)))


def _with_size(model: BlockModel, channel: Channel) -> BlockModel:
    """Bins cannot tell how far a level has left them, so Ranks gives way to plain means."""
    if not isinstance(model, Ranks):
        return model
    noise = robust_deviation(np.diff(channel.y[channel.seen])) / math.sqrt(2) or channel.spread
    return Normal(0, max(noise, 1e-6 * channel.spread), channel.mean, 1e3 * channel.spread)
