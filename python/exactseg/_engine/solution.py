"""The core's posterior for one problem, with its results in the user's points and units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from exactseg._base.extension import core
from exactseg._base.frozen import lazy, read_only
from exactseg._base.job import Job
from exactseg._base.types import Floats, Indices
from exactseg._engine.problem import BlockFits, PaperProblem, Problem
from exactseg.models._binding import Binding, Description
from exactseg.priors import NBlocks, Prior

_SOLVED = ("log_normalizer", "error_bound", "map_sites")
_COSTLY = ("changepoint_prob", "n_blocks_prob", "mean", "std")


@dataclass(frozen=True, eq=False)
class Solution:
    problem: Problem
    tol: float
    n_blocks: int | None  # the condition, if any
    options: Job

    @staticmethod
    def solve(problem: Problem, tol: float, n_blocks: int | None, options: Job) -> Solution:
        """Runs the passes now, so that their errors arise here."""
        solution = Solution(problem, tol, n_blocks, options)
        for name in _SOLVED:
            getattr(solution, name)
        return solution

    def with_note(self, note: str) -> Solution:
        """With one more sentence for the summary, and all that has been computed so far."""
        problem = replace(self.problem)
        vars(problem).update(vars(self.problem), notes=(*problem.notes, note))
        solution = replace(self)
        vars(solution).update(vars(self), problem=problem)
        return solution

    def job(self) -> Job:
        return self.options.again(self.problem.data.points)

    def given(self, n_blocks: int) -> Solution:
        """The paper's prior keeps its weights. Any other gives way: it may forbid the count."""
        problem = self.problem
        if problem.chosen_prior is not None:
            prior = NBlocks({n_blocks: 1}, min_size=problem.chosen_prior.min_size)
            problem = Problem.of(problem.given_data, problem.settled() | {"prior": prior})
        return Solution.solve(problem, self.tol, n_blocks, self.options)

    @property
    def prior(self) -> Prior:
        prior = self.problem.prior
        return NBlocks({self.n_blocks: 1}, min_size=prior.min_size) if self.n_blocks else prior

    @lazy
    def _core_prior(self) -> tuple[core.Prior, float]:
        return self.problem.core_prior(self.n_blocks)

    @lazy
    def tables(self) -> core.Posterior:
        with self.job() as job, self.problem.naming_the_cause():
            return core.Posterior(self.problem.series, self._core_prior[0], self.tol, job)

    @lazy
    def marginals(self) -> core.Marginals:
        with self.job() as job:
            return self.tables.marginals(self.problem.series, job)

    @lazy
    def log_normalizer(self) -> float:
        return self.tables.log_normalizer + self._core_prior[1]

    @lazy
    def log_evidence(self) -> float | None:
        problem = self.problem
        if isinstance(problem, PaperProblem):  # its prior is centred on the data
            return None
        return self.log_normalizer - problem.prior._log_total(problem.data.sites, problem.min_size)

    @lazy
    def error_bound(self) -> float:
        return self.tables.error_bound

    @lazy
    def map_sites(self) -> Indices:
        return read_only(self.tables.map)

    @lazy
    def map_fits(self) -> BlockFits:
        with self.job() as job:
            return self.problem.fit_blocks(self.map_sites, job)

    @property
    def map_edges(self) -> Indices:
        """In sites, with both ends."""
        return np.concatenate([[0], self.map_sites, [self.problem.data.sites]])

    @lazy
    def fitted(self) -> Floats:
        """The signal's mean given the MAP partition."""
        self.problem.require_signal()
        fitted = self.problem.require_finite("mean", self.map_fits.fitted)
        return read_only(self.problem.in_units(fitted))

    @lazy
    def described(self) -> list[tuple[Binding, Description]]:
        """The MAP's blocks and changes."""
        pairs = zip(self.problem.bindings, self.map_fits.parameters, strict=True)
        return [(binding, binding.describe(rows, self.map_edges)) for binding, rows in pairs]

    @lazy
    def changepoint_prob(self) -> Floats:
        data = self.problem.data
        probability = np.zeros(data.points)
        probability[data.site_index] = self.marginals.changepoint
        return read_only(probability)

    @lazy
    def n_blocks_prob(self) -> Floats:
        with self.job() as job:
            by_sites = self.tables.count_probabilities(job)
        data = self.problem.data
        return read_only(np.pad(by_sites, (0, data.points - data.sites)))

    @lazy
    def mean(self) -> Floats:
        problem = self.problem
        problem.require_signal()
        mean = problem.require_finite("mean", problem.by_point(self.marginals.mean))
        return read_only(problem.in_units(mean))

    @lazy
    def std(self) -> Floats:
        problem = self.problem
        problem.require_signal()
        marginals = self.marginals
        with self.job() as job:
            variance = self.tables.variance(problem.series, marginals, job)
        variance = problem.require_finite("variance", problem.by_point(variance))
        return read_only(problem.spread_in_units(np.sqrt(variance)))

    @lazy
    def seasonal(self) -> Floats | None:
        """The mean, less what it would be without the season."""
        season = self.problem.season
        if season is None or not season.is_factor.any():
            return None if season is None else season.offset
        return read_only(season.offset + self.mean * (1 - 1 / season.factor))

    def log_probs(self, sites: Indices, offsets: Indices) -> Floats:
        """Of the partitions `sites[offsets[i]:offsets[i + 1]]`."""
        with self.job() as job:
            log_weights = self.problem.log_weights(sites, offsets, job)
        if self.n_blocks is not None:
            log_weights[np.diff(offsets) != self.n_blocks - 1] = -np.inf
        return np.minimum(log_weights - self.log_normalizer, 0.0)

    def log_prob(self, changepoints: Indices) -> float:
        data = self.problem.data
        sites = np.minimum(np.searchsorted(data.site_index, changepoints), data.sites - 1)
        if (sites == 0).any() or (data.site_index[sites] != changepoints).any():
            return -np.inf
        return float(self.log_probs(sites, np.array([0, len(sites)]))[0])

    def prob_change_in(self, start: int, stop: int) -> float:
        first, last = np.searchsorted(self.problem.data.site_index, [start, stop]).tolist()
        marginals = self.marginals
        with self.job() as job:
            return self.tables.change_probability(marginals, max(first, 1), last, job)

    def block_prob(self, start: int, stop: int) -> float:
        edges = self.problem.data.first_point
        first, last = np.searchsorted(edges, [start, stop]).tolist()
        if edges[first] != start or edges[last] != stop:
            return 0.0
        marginals = self.marginals
        with self.job() as job:
            return self.tables.block_probability(marginals, first, last, job)

    def windows(self, level: float) -> tuple[Indices, Indices, Floats]:
        """Each MAP change's window as start, stop and probability."""
        data = self.problem.data
        marginals = self.marginals
        with self.job() as job:
            first, last, reached = self.tables.windows(marginals, data.site_index, level, job)
        start, stop = data.site_index[first], data.site_index[last - 1] + 1
        edges = data.first_point[self.map_edges]
        is_short = reached < level  # these span both blocks, with their missing points
        return (
            np.where(is_short, edges[:-2] + 1, start),
            np.where(is_short, edges[2:], stop),
            reached,
        )

    def results(self) -> dict[str, Any]:
        """The tables are left out, and computed again when a new question needs them."""
        known = vars(self)
        return {name: known[name] for name in _SOLVED + _COSTLY if name in known}

    def with_results(self, results: dict[str, Any]) -> Solution:
        for name, value in results.items():
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value
        return self

    def stored(self) -> dict[str, Any]:
        return {
            "problem": self.problem.stored(),
            "tol": self.tol,
            "n_blocks": self.n_blocks,
            "results": self.results(),
        }

    @staticmethod
    def restored(stored: dict[str, Any]) -> Solution:
        problem = Problem.restored(stored["problem"])
        solution = Solution(problem, stored["tol"], stored["n_blocks"], Job())
        return solution.with_results(stored["results"])
