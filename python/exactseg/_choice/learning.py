"""Fills in the open settings of block models, by maximising the evidence.

It is an EM algorithm over the partition alone. A forward pass draws partitions, with a fixed seed,
and a Newton step raises their mean log evidence, in which each block's parameters are integrated
out. The surface can have several modes, so it sets out from many changes and from few.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from exactseg._base.extension import core
from exactseg._base.job import Job
from exactseg._base.types import Floats, Indices
from exactseg._engine.problem import DEFAULT_PRIOR, core_model
from exactseg._input.data import Data
from exactseg.models import BlockModel
from exactseg.models._block_model import Unknown
from exactseg.models._channel import Channel

# A longer series is represented by stretches along it. Then the noise is known to about 1%.
MOST_POINTS = 4000
_STRETCHES = 8
_DRAWS = 16
_TOL = 1e-3
_MOST_ROUNDS = 12
_DIFFERENCE = 0.01
_LONGEST_STEP = 1.5
_CHARGE_PER_CHANNEL = 4  # times log n
_SETTLED = 0.25  # a round that gains less log evidence than this is the last


class Learned(NamedTuple):
    models: tuple[BlockModel, ...]
    log_evidence: float | None  # approximate, of the points used, if anything had to be searched
    points: int
    typical: Indices | None  # the most probable of the partitions drawn last, in their sites


class Start(NamedTuple):
    """A good guess for one channel, which spares the search from many changes and from few."""

    values: dict[str, float]  # of the unknowns
    blocks: float


def representative_rows(data: Data) -> tuple[Data, Indices]:
    """The stretches keep their positions. A missing point before each keeps lags from crossing."""
    seen, whole = np.flatnonzero(data.observed), (data, np.arange(data.points))
    if len(seen) <= MOST_POINTS:
        return whole
    length = MOST_POINTS // _STRETCHES
    starts = np.linspace(0, len(seen) - length, _STRETCHES).astype(np.intp)
    rows = np.concatenate([np.arange(seen[s], seen[s + length - 1] + 1) for s in starts])
    part = data.take(rows).without(np.searchsorted(rows, seen[starts[1:]]))
    return whole if np.isnan(part.y[part.observed]).all(axis=0).any() else (part, rows)


def representative(data: Data) -> Data:
    return representative_rows(data)[0]


@dataclass(frozen=True, eq=False)
class _Search:
    """One channel's unknowns, as a point in logs and inverse hyperbolic tangents."""

    model: BlockModel
    whole: Channel
    part: Channel
    unknowns: dict[str, Unknown]
    min_size: int

    def point_of(self, pick: Callable[[Unknown], float]) -> Floats:
        values = [(u, min(max(pick(u), u.lowest), u.highest)) for u in self.unknowns.values()]
        return np.array([math.atanh(v) if u.is_correlation else math.log(v) for u, v in values])

    def model_at(self, point: Floats) -> BlockModel:
        learned = {
            name: math.tanh(value) if unknown.is_correlation else math.exp(value)
            for (name, unknown), value in zip(self.unknowns.items(), point.tolist(), strict=True)
        }
        return self.model._completed(self.whole, learned)

    def bound_at(self, point: Floats) -> tuple[core.Model, float]:
        binding = self.model_at(point)._bind(self.part)
        edges = self.part.data.first_point
        return core_model(binding.core_input(), edges, self.min_size), binding.log_constant


def _newton_step(
    objective: Callable[[Floats], float], point: Floats, lowest: Floats, highest: Floats
) -> tuple[Floats, float]:
    """A better point within the bounds, and its gain. Derivatives are differences within them."""
    here, size = objective(point), len(point)
    inwards = np.diag(np.where(point + 2 * _DIFFERENCE > highest, -_DIFFERENCE, _DIFFERENCE))
    near, far = (np.array([objective(point + k * step) for step in inwards]) for k in (1, 2))
    hessian = np.diag(far - 2 * near + here)
    for i, j in combinations(range(size), 2):
        corner = objective(point + inwards[i] + inwards[j])
        hessian[i, j] = hessian[j, i] = corner - near[i] - near[j] + here
    gradient = (4 * near - far - 3 * here) / 2 / np.diag(inwards)
    hessian /= np.outer(np.diag(inwards), np.diag(inwards))
    is_free = np.where(gradient > 0, point < highest, point > lowest)
    curvatures, directions = np.linalg.eigh(hessian * np.outer(is_free, is_free))
    step = directions @ (directions.T @ (gradient * is_free) / np.maximum(np.abs(curvatures), 0.1))
    step *= _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
    for share in (1.0, 0.4, 0.1):
        moved = np.clip(point + share * step, lowest, highest)
        if (gain := objective(moved) - here) > 0:
            return moved, gain
    return point, 0.0


def _improved(
    search: _Search, point: Floats, draws: tuple[Indices, Indices], job: Job
) -> tuple[Floats, float]:
    def mean_log_evidence(where: Floats) -> float:
        part, constant = search.bound_at(where)
        return constant - float(part.costs(*draws, job).mean())

    bounds = search.point_of(lambda u: u.lowest), search.point_of(lambda u: u.highest)
    return _newton_step(mean_log_evidence, point, *bounds) if len(point) else (point, 0.0)


class _State(NamedTuple):
    score: float  # the approximate log evidence
    points: list[Floats]  # one per search
    blocks: float  # their mean number
    typical: Indices | None = None


def _round(
    searches: list[_Search], state: _State, surcharge: float, steps: int, job: Job
) -> tuple[_State, float]:
    """With its gain. The hazard is the one that touches the default prior at the mean count."""
    sites, points = searches[0].part.data.sites, list(state.points)
    log_tilt = math.log(DEFAULT_PRIOR.ratio * (state.blocks - 0.5) / (sites - state.blocks + 0.5))
    bound = [search.bound_at(point) for search, point in zip(searches, points, strict=True)]
    series = core.Model.joined([part for part, _ in bound])
    log_total, cuts, offsets = series.draw_under_tilt(log_tilt - surcharge, _TOL, _DRAWS, 0, job)
    counts = np.diff(offsets) + 1
    log_prior = DEFAULT_PRIOR._log_weights(counts, sites) + math.log(1 - DEFAULT_PRIOR.ratio)
    score = log_total + sum(c for _, c in bound) + float(np.mean(log_prior - counts * log_tilt))
    gain = 0.0
    for number, search in list(enumerate(searches)) * steps:
        points[number], gained = _improved(search, points[number], (cuts, offsets), job)
        gain += gained
    best = (log_prior - series.costs(cuts, offsets, job)).argmax()
    typical = cuts[offsets[best] : offsets[best + 1]]
    return _State(score + gain, points, float(counts.mean()), typical), gain


def _climb(searches: list[_Search], state: _State, surcharge: float, job: Job) -> _State:
    for _ in range(_MOST_ROUNDS):
        before = state.blocks
        state, gain = _round(searches, state, surcharge, 1, job)
        if gain < _SETTLED * len(searches) and abs(state.blocks - before) < 1 + before / 2:
            break
    return state


def _highest_mode(searches: list[_Search], job: Job) -> _State:
    """A staircase can stand in for a channel's wandering, and with several channels the gains of
    each false stair add up. So while their correlations are learned, a change is charged more."""
    sites = searches[0].part.data.sites
    correlated = sum(u.is_correlation for search in searches for u in search.unknowns.values())
    surcharge = _CHARGE_PER_CHANNEL * max(correlated - 1, 0) * math.log(sites)
    many = _State(0.0, [s.point_of(lambda u: u.starts[0]) for s in searches], math.sqrt(sites))
    few = _State(0.0, [s.point_of(lambda u: u.starts[1]) for s in searches], min(1.5, sites))
    modes = (_climb(searches, start, surcharge, job) for start in (few, many))
    best = max(modes, key=lambda mode: mode.score)
    if not surcharge:
        return best
    # The changes that the surcharge hid inflate rho. Refit to them, unless that breeds new ones.
    refitted = _round(searches, best, 0.0, 3, job)[0]
    before, after = (_round(searches, state, 0.0, 0, job)[0] for state in (best, refitted))
    return after if after.blocks < before.blocks + 0.5 else before


def _from_start(search: _Search, start: Start, job: Job) -> _State:
    unknowns = {
        k: u._replace(starts=(start.values[k], start.values[k])) for k, u in search.unknowns.items()
    }
    point = replace(search, unknowns=unknowns).point_of(lambda u: u.starts[0])
    return _climb(
        [search], _State(0.0, [point], min(start.blocks, search.part.data.sites)), 0.0, job
    )


def learn(
    data: Data, models: tuple[BlockModel, ...], min_size: int, job: Job, start: Start | None = None
) -> Learned:
    """The result does not depend on the prior on partitions, or on the units of continuous y."""
    part = representative(data)
    searches = []
    for number, model in enumerate(models):
        whole = Channel(data, number)
        model = model._prepared(whole)
        some = whole if part is data else Channel(part, number)
        searches.append(
            _Search(model, whole, some, model._unknowns(whole), min(min_size, part.sites))
        )
    # A Custom model is asked once, about the whole series, so it takes no part in the search.
    active = [search for search in searches if search.model._name() != "custom"]
    score, found, typical = None, [np.empty(0)] * len(active), None
    if any(search.unknowns for search in active):
        state = _from_start(active[0], start, job) if start else _highest_mode(active, job)
        score, found, _, typical = state
    points = dict(zip(active, found, strict=True))
    learned = tuple(search.model_at(points.get(search, np.empty(0))) for search in searches)
    return Learned(learned, score, part.points, typical)
