"""The order in which one channel's candidates are tried, and their scores."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from exactseg._base.job import Job
from exactseg._base.types import Indices
from exactseg._choice.auto.bursts import log_density_of_bursts
from exactseg._choice.auto.candidates import (
    BURSTS,
    CORRELATION,
    CURVES,
    DRIFT,
    EDGES,
    SLOPES,
    SPREADS,
    Candidate,
    normal_with,
    with_long_blocks,
)
from exactseg._choice.auto.comparable import log_density_within_bins
from exactseg._choice.auto.guesses import Guess, Guesses
from exactseg._choice.evidence import FEATURE_CHARGE
from exactseg._choice.learning import learn
from exactseg._engine.problem import DEFAULT_PRIOR, Problem
from exactseg._engine.solution import Solution
from exactseg._input.data import Data
from exactseg.models import Ranks
from exactseg.models._channel import Channel

_TOL = 1e-2  # of a score
CLOSE = 3.0  # a candidate that trails by less is at least a twentieth as probable as the best
# An edge that settles needs a start and an end. Each further change in such a crowd is charged.
_CROWDED = 10  # sites between two changes
_CROWD_CHARGE = 6.0
_OF_TYPICAL_BLOCK = (0.5, 0.75)  # the least lengths that are tried


class Trial(NamedTuple):
    candidate: Candidate
    problem: Problem  # with the settings learned
    log_evidence: float
    partition: Indices  # a probable one, in sites
    guess: Guess | None

    @property
    def crowding(self) -> int:
        """The changes beyond two in each run of short blocks that lies between two longer ones."""
        sizes = np.diff(self.partition, prepend=0, append=self.problem.data.sites)
        long = np.flatnonzero(sizes > _CROWDED)
        between = np.diff(np.append(0, self.partition)[long]) - sizes[long[:-1]]
        is_edge = between < np.minimum(sizes[long[:-1]], sizes[long[1:]])
        return int(np.maximum(np.diff(long) - 2, 0)[is_edge].sum())

    @property
    def score(self) -> float:
        return self.log_evidence - self.candidate.charge - _CROWD_CHARGE * self.crowding

    @property
    def rho(self) -> float:
        return float(getattr(self.problem.public_model, "rho", 0.0))

    @property
    def shows_noise(self) -> bool:
        """Whether sigma is above its floor. If not, a richer noise could only get round that."""
        sigma = getattr(self.problem.public_model, "sigma", math.inf)
        return bool(sigma > (1 + _TOL) * Channel(self.problem.data, 0).least_noise)

    def find_changes(self, job: Job) -> Indices:
        return np.asarray(self.problem.data.site_index[self.problem.find_map(job)])


@dataclass(frozen=True, eq=False)
class Search:
    min_size: int
    job: Job
    trials: list[Trial] = field(default_factory=list)

    def try_model(
        self, candidate: Candidate, data: Data, log_rest: float = 0.0, guess: Guess | None = None
    ) -> Trial:
        """`log_rest` is the log density of what the model leaves out."""
        min_size = min(candidate.min_size or self.min_size, data.sites)
        learned = learn(
            data, (candidate.model,), min_size, self.job, guess.start if guess else None
        )
        problem = Problem(data, learned.models, chosen_prior=DEFAULT_PRIOR._with(min_size=min_size))
        if learned.log_evidence is None or learned.typical is None:
            solution = Solution.solve(problem, _TOL, None, self.job)
            log_evidence, cuts = solution.log_evidence or 0.0, solution.map_sites
        else:
            log_evidence, cuts = learned.log_evidence, learned.typical
            if np.diff(cuts).min(initial=data.sites) <= _CROWDED:  # is the MAP crowded too?
                cuts = problem.find_map(self.job)
        self.trials.append(Trial(candidate, problem, log_evidence + log_rest, cuts, guess))
        return self.trials[-1]

    def try_ranks(self, data: Data) -> None:
        """Each bin is charged, since its width is fitted."""
        model = Ranks()
        within = log_density_within_bins(data.y[data.observed, 0], model.bins)
        if math.isfinite(within):
            self.try_model(Candidate(model, FEATURE_CHARGE * model.bins), data, within)

    def try_normals(self, data: Data, bursts: Indices, may_set_size: bool) -> None:
        """Adds one feature at a time, while the best of them raises the score."""
        climbs = [_Climb(self, Guesses(data, self.min_size, self.job), frozenset(), 0.0)]
        if len(bursts):
            guesses = Guesses(data.without(bursts), self.min_size, self.job)
            log_rest = log_density_of_bursts(data, bursts)
            climbs.append(_Climb(self, guesses, frozenset({BURSTS}), log_rest))
        plain, climb = max(((c.start(), c) for c in climbs), key=lambda pair: pair[0].score)
        climb.guesses.add_papers(1)
        best = climb.to_top(plain)
        # A loud part or a bend can pass for bursts, or hide them, until a feature explains it.
        closest = max((each for each in self.trials if each.guess), key=lambda t: t.log_evidence)
        if has := closest.candidate.features - {BURSTS}:
            for other in (each for each in climbs if each is not climb):
                if (trial := other.take_over(has, closest)).score > best.score:
                    other.to_top(trial)
        if may_set_size:
            climb.try_long_blocks(plain)


class _Climb(NamedTuple):
    """Through the normal models, on the series with its bursts or without them."""

    search: Search
    guesses: Guesses
    features: frozenset[str]
    log_rest: float

    def _try(self, candidate: Candidate, guess: Guess) -> Trial:
        trial = self.search.try_model(candidate, self.guesses.data, self.log_rest, guess)
        self.guesses.add(trial.partition)
        return trial

    def start(self) -> Trial:
        self.guesses.add_papers(0)
        candidate = normal_with(self.features)
        return self._try(candidate, self.guesses.best(candidate))

    def take_over(self, has: frozenset[str], trial: Trial) -> Trial:
        """From a trial of the other climb."""
        points = trial.problem.data.site_index[trial.partition]
        self.guesses.add(np.searchsorted(self.guesses.data.site_index, points))
        candidate = normal_with(has | self.features)
        return self._try(candidate, self.guesses.best(candidate))

    def try_long_blocks(self, plain: Trial) -> None:
        """Among many blocks of like length, a short one is likelier a fluke than two changes.

        The search stops at the lowest limit that wins, since a high one narrows the bands.
        """
        data, best = self.guesses.data, plain
        for share in _OF_TYPICAL_BLOCK:
            sizes = np.diff(best.partition, prepend=0, append=data.sites)
            least = min(int(share * np.median(sizes)) + 1, data.sites // len(sizes))
            candidate = with_long_blocks(plain.candidate, least, len(sizes), data.sites)
            lead = max(each.score for each in self.search.trials) - plain.log_evidence
            if -candidate.charge > lead + FEATURE_CHARGE:  # or it could hardly win
                trial = self.search.try_model(candidate, data, self.log_rest, plain.guess)
                if trial.score - plain.log_evidence > lead:
                    self._spare_limit(plain, trial)
                    return
                best = max(best, trial, key=lambda each: each.score)

    def _spare_limit(self, plain: Trial, limited: Trial) -> None:
        """Where the MAP keeps to the limit anyway, short blocks stay possible in the posterior."""
        cuts, trials = plain.problem.find_map(self.search.job), self.search.trials
        sizes = np.diff(cuts, prepend=0, append=self.guesses.data.sites)
        if len(cuts) >= len(limited.partition) and sizes.min() >= limited.problem.min_size:
            candidate = plain.candidate._replace(charge=plain.log_evidence - limited.score)
            trials[:] = [each for each in trials if each is not plain and each is not limited]
            trials.append(plain._replace(candidate=candidate, partition=limited.partition))

    def to_top(self, best: Trial) -> Trial:
        while (better := self.step(best)) is not best:
            best = better
        return best

    def step(self, parent: Trial) -> Trial:
        """The best of `parent` and of the candidates that add a feature to it."""
        has, best = parent.candidate.features, parent
        further = [{CORRELATION}, {SPREADS}, {SLOPES}] if parent.shows_noise else [{SLOPES}]
        if SLOPES in has:
            self.guesses.add_change_of_spread(parent.partition)
        elif len(parent.partition) > 1:
            further.append({SLOPES, DRIFT})  # the changes may be its stairs
        if parent.crowding or (SLOPES in has and len(parent.partition) > 2):
            further.append({SLOPES, CURVES})  # the changes may be the pieces of a bend
            if parent.crowding or CURVES in has:
                further.append({SLOPES, CURVES, EDGES})
        for more in further:
            candidate = normal_with(has | more)
            if any(trial.candidate == candidate for trial in self.search.trials):
                continue
            guess = self.guesses.best(candidate)
            # Passes with slopes are slow, so those must first show promise on the guesses. But
            # none of those suits a curve, or a crowd that no correlation has explained.
            is_edge = parent.crowding and (best.crowding or best.rho == parent.rho)
            is_slow = SLOPES in has | more and not (is_edge or (SLOPES in has and CURVES in more))
            if is_slow and best.guess and self.guesses.data.covariates is None:
                lead = guess.log_weight - best.guess.log_weight
                if lead - candidate.charge + best.candidate.charge < -CLOSE * (SLOPES in more):
                    continue
            best = max(best, self._try(candidate, guess), key=lambda trial: trial.score)
        return best
