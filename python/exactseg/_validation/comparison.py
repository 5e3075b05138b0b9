"""Tests and confidence intervals for the events' probabilities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betainc, betaincinv, ndtri, stdtr

from exactseg._base.frozen import lazy
from exactseg._base.types import Flags, Floats, Indices
from exactseg._engine.solution import Solution
from exactseg._validation.chains import Chains
from exactseg._validation.events import Family, all_families
from exactseg._validation.mixing import autocorrelation_times

LEAST_DRAWS_TO_ACCUSE = 100  # fewer say nothing about their own autocorrelation
_ROUNDING = 1e-10  # of an exact probability
_NEGLIGIBLE = 1e-6
_MOST_TIMED = 300  # per family: this many of the most variable events, and of the most deviant
_ENOUGH_VISITS = 10  # for an event's own autocorrelation time to be trusted
_UNSEEN_TIME = 25.0  # assumed for draws that move too seldom to show theirs
_COMMON_VARIANCE = 0.01
_DRAWS_PER_DEGREE_OF_FREEDOM = 5  # Geyer's estimate sums lags over about five times the time


def _binomial_tail(sampled: Floats, exact: Floats, size: Floats | int) -> Floats:
    """The probability of a share at least as far out on the same side. `size` need not be whole."""
    is_above = sampled > exact
    share, chance = np.where(is_above, sampled, 1 - sampled), np.where(is_above, exact, 1 - exact)
    tail = betainc(np.maximum(share * size, 1e-9), (1 - share) * size + 1, chance)
    return np.where(sampled == exact, 0.5, np.clip(tail, 1e-300, 0.5))


@dataclass(frozen=True, eq=False)
class _Counted:
    """A family's events, less those that are neither seen nor expected."""

    family: Family
    sizes: Indices  # draws per batch, by half chain
    slack: float  # how far off an exact value may be

    @lazy
    def draws(self) -> int:
        return int(self.sizes.sum())

    @lazy
    def events(self) -> Indices:
        is_seen = np.diff(self.family.hits.indptr) > 0
        return np.flatnonzero(is_seen | (self.family.exact > _NEGLIGIBLE))

    @lazy
    def sampled(self) -> Floats:
        return np.asarray(self.family.hits.sum(axis=1)[self.events] / self.draws)

    @lazy
    def variance(self) -> Floats:
        return self.sampled * (1 - self.sampled)

    @lazy
    def exact(self) -> Floats:
        return self.family.exact[self.events]

    @lazy
    def nearest_exact(self) -> Floats:
        return np.clip(self.sampled, self.exact - self.slack, self.exact + self.slack)

    @lazy
    def own_time(self) -> Floats:
        """Where events are too many to time each, the dull ones take the longest time found."""
        deviance = -_binomial_tail(self.sampled, self.nearest_exact, self.draws)
        timed = np.union1d(*(np.argsort(key)[-_MOST_TIMED:] for key in (self.variance, deviance)))
        found = autocorrelation_times(self.family.hits[self.events[timed], :].toarray(), self.sizes)
        times = np.where(self.variance > 0, found.max(initial=1.0), 1.0)
        times[timed] = found
        return times

    @lazy
    def visits(self) -> Floats:
        """About how many separate times the rarer outcome occurred."""
        return np.asarray(np.minimum(self.sampled, 1 - self.sampled) * self.draws / self.own_time)

    @lazy
    def is_trusted(self) -> Flags:
        return self.visits >= _ENOUGH_VISITS

    def size(self, time: Floats) -> Floats:
        """Independent draws that are worth as much, with the noise of estimated exact values."""
        return 1 / (np.minimum(time / self.draws, 1.0) + 1 / self.family.exact_draws)

    @lazy
    def slowest_common_time(self) -> float:
        """0 if no event is common."""
        return float(self.own_time[self.variance >= _COMMON_VARIANCE].max(initial=0.0))

    def p_values(self, slowest_elsewhere: float) -> Floats:
        """Two-sided. An outcome that is seen too seldom hides how long it lasts, so it borrows."""
        exact = self.nearest_exact
        borrowed = _UNSEEN_TIME / max(1.0, self.visits.max(initial=0.0) / 2)
        if self.is_trusted.any():
            borrowed = self.own_time[self.is_trusted].max()
        borrowed = max(borrowed, self.slowest_common_time)
        if not self.family.kind.startswith("n_blocks"):  # which often mixes long before the places
            borrowed = max(borrowed, slowest_elsewhere)
        is_hidden = ~self.is_trusted & (self.variance < exact * (1 - exact))
        size = self.size(np.where(is_hidden, np.maximum(self.own_time, borrowed), self.own_time))
        score = ndtri(_binomial_tail(self.sampled, exact, size))
        freedom = np.minimum(size, self.sizes.size) / _DRAWS_PER_DEGREE_OF_FREEDOM
        return np.asarray(2 * stdtr(freedom, score))  # Student's t, since the time is an estimate

    def intervals(self, level: float, slowest: float) -> tuple[Floats, Floats]:
        """Clopper and Pearson's, on the effective draws."""
        size = self.size(np.maximum(self.own_time, np.where(self.is_trusted, 1.0, slowest)))
        lower, from_top = (
            betaincinv(np.maximum(share * size, 1e-9), (1 - share) * size + 1, level / 2)
            for share in (self.sampled, 1 - self.sampled)
        )
        return np.minimum(lower, self.sampled), np.maximum(1 - from_top, self.sampled)


class Comparison:
    """Families of events side by side. Each family has an equal share of the level."""

    def __init__(self, families: list[Family], chains: Chains, error_bound: float) -> None:
        sizes = chains.batches.sizes
        self._parts = [_Counted(family, sizes, error_bound + _ROUNDING) for family in families]
        self.chains = chains

    @staticmethod
    def of(solution: Solution, chains: Chains) -> Comparison:
        return Comparison(all_families(solution, chains), chains, solution.error_bound)

    @property
    def _slowest_common_time(self) -> float:
        return max(part.slowest_common_time for part in self._parts)

    @lazy
    def p_values(self) -> Floats:
        """Per event, after Bonferroni's correction."""
        parts, slowest = self._parts, self._slowest_common_time
        adjusted = np.concatenate(
            [part.p_values(slowest) * len(part.family.exact) * len(parts) for part in parts]
        )
        least = 1.0 if len(self.chains) < LEAST_DRAWS_TO_ACCUSE else 0.0
        return np.asarray(np.clip(adjusted, least, 1.0))

    @property
    def p_value(self) -> float:
        return float(self.p_values.min())

    @lazy
    def slowest_time(self) -> float:
        """Among the common events, or among all if none is common."""
        if self.chains.never_move:
            return len(self.chains) / len(self.chains.lengths)
        return self._slowest_common_time or max(
            float(part.own_time.max(initial=1.0)) for part in self._parts
        )

    def table(self, level: float, slowest_time: float) -> dict[str, Any]:
        """Columns with a row per event."""
        parts = self._parts
        lower, upper = np.hstack([part.intervals(level, slowest_time) for part in parts])
        return {
            "kind": np.repeat([p.family.kind for p in parts], [len(p.events) for p in parts]),
            "event": np.array([p.family.describe(i) for p in parts for i in p.events.tolist()]),
            "exact": np.concatenate([part.exact for part in parts]),
            "sampled": np.concatenate([part.sampled for part in parts]),
            "lower": lower,
            "upper": upper,
            "p_value": self.p_values,
        }
