"""The choice for one channel."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exactseg._base.job import Job
from exactseg._base.types import Indices
from exactseg._choice.auto.bursts import find_bursts
from exactseg._choice.auto.candidates import (
    BURSTS,
    CORRELATION,
    CURVES,
    SLOPES,
    SPREADS,
    Candidate,
    may_be_counts,
    needs_normal,
)
from exactseg._choice.auto.comparable import rounding_errors
from exactseg._choice.auto.search import CLOSE, Search, Trial
from exactseg._choice.auto.walk import score_of_walk
from exactseg._choice.evidence import FEATURE_CHARGE
from exactseg._choice.learning import representative_rows
from exactseg._choice.seams import closed_up
from exactseg._input.data import Data
from exactseg.models import BlockModel, NegativeBinomial, Poisson
from exactseg.models._channel import Channel

# The correlation past which a series wanders. Slopes take up much of it.
_WANDERS, _WANDERS_ABOUT_SLOPES = 0.9, 0.5
_FEW_BENDS = 4
_UNMISTAKABLE = 2.0  # the margin of a burst that the stretches of a long series have missed
_SAME_PLACE = 0.02  # of the series' length


class Views(NamedTuple):
    """One channel alone, with any season taken out."""

    given: Data
    measured: Data  # as an offset
    counted: Data  # as a factor on the exposure


class Allowed(NamedTuple):
    min_size: int
    may_drop: bool  # bursts
    may_set_size: bool  # min_size is open


class Choice(NamedTuple):
    trials: list[Trial]  # best first
    rows: Indices  # the points that they saw
    bursts: Indices  # to be dropped
    walk: float = -math.inf  # the score of a random walk in noise

    @property
    def best(self) -> Trial:
        return self.trials[0]

    @property
    def wanders(self) -> bool:
        """Whether the changes are only in the size or the bend of a walk's small steps.

        No candidate is true of such a series, and nobody would mark those changes.
        """
        has = self.best.candidate.features
        limit = _WANDERS_ABOUT_SLOPES if SLOPES in has else _WANDERS
        return (
            bool(has & {SPREADS, CURVES}) and self.best.rho > limit and len(self.best.partition) > 0
        )

    def drifts(self, some_are_flat: bool) -> bool:
        """Whether it walks, or has bends that lines follow badly or that others do not share."""
        has, bends = self.best.candidate.features, len(self.best.partition)
        is_rough = bool(has & {CORRELATION, CURVES}) and bends > 1
        is_alone = some_are_flat and bends > _FEW_BENDS
        return (
            self.wanders or self.best.rho > _WANDERS or (SLOPES in has and (is_rough or is_alone))
        )

    def rival(self, job: Job) -> tuple[Trial, Indices] | None:
        """The best of the close candidates that put the changes elsewhere, and its changes."""
        close = [each for each in self.trials[1:] if self.best.score - each.score < CLOSE]
        ours = self.best.find_changes(job) if close else self.rows[:0]
        margin = max(_SAME_PLACE * len(self.rows), 1)
        for each in close:
            theirs = each.find_changes(job)
            if len(theirs) != len(ours) or (np.abs(theirs - ours) > margin).any():
                return each, self.rows[theirs]
        return None


def choose_for(views: Views, forced: BlockModel | None, allowed: Allowed, job: Job) -> Choice:
    min_size, may_drop, may_set_size = allowed
    given, rows = representative_rows(views.given)
    search, channel, bursts = Search(min_size, job), Channel(given, 0), rows[:0]
    if forced is not None:
        adjusted = replace(given, y=views.measured.y[rows])
        return Choice([search.try_model(Candidate(forced), adjusted)], rows, bursts)
    if may_be_counts(Channel(views.given, 0)):
        counted = representative_rows(views.counted)[0]
        search.try_model(Candidate(Poisson()), counted)
        search.try_model(Candidate(NegativeBinomial(), FEATURE_CHARGE), counted)
    walk = -math.inf
    if given.exposure is None:
        measured = replace(given, y=views.measured.y[rows] + rounding_errors(channel))
        measured = closed_up(measured, views.measured, job, if_busy=True)
        bursts = find_bursts(measured) if may_drop else bursts
        # A short block could lie between the stretches of a long series.
        search.try_normals(measured, bursts, may_set_size and given is views.given)
        if not needs_normal(views.given):
            search.try_ranks(measured)
            walk = score_of_walk(measured)
    trials = sorted(search.trials, key=lambda trial: -trial.score)
    drops = BURSTS in trials[0].candidate.features
    if given is not views.given and may_drop and trials[0].guess:
        whole = replace(
            views.measured, y=views.measured.y + rounding_errors(Channel(views.given, 0))
        )
        bursts, drops = find_bursts(whole) if drops else find_bursts(whole, _UNMISTAKABLE), True
    return Choice(trials, rows, bursts if drops else bursts[:0], walk)
