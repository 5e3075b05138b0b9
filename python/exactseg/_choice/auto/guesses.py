"""Partitions that are cheap to find, and the settings that each suggests to a normal model."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from exactseg._base.frozen import lazy
from exactseg._base.job import Job
from exactseg._base.types import Floats, Indices
from exactseg._choice.auto.candidates import CORRELATION, SLOPES, SPREADS, Candidate
from exactseg._choice.excerpt import Excerpt
from exactseg._choice.learning import Start
from exactseg._choice.roughness import NORMAL_MEDIAN_DEVIATION, roughness
from exactseg._choice.sigma import trial_problem
from exactseg._engine.problem import Problem
from exactseg._input.data import Data
from exactseg.models._channel import Channel

_SIGMAS = (0.85, 3.0)  # times the noise between neighbours: for faint steps, and for correlation
_MOST_CORRELATION = 0.995


class Guess(NamedTuple):
    log_weight: float  # of the data and this one partition together
    changepoints: Indices  # in sites
    start: Start


@dataclass(frozen=True, eq=False)
class Guesses:
    data: Data  # of one channel
    min_size: int
    job: Job
    partitions: dict[bytes, Indices] = field(default_factory=lambda: {b"": np.empty(0, np.intp)})

    @lazy
    def _channel(self) -> Channel:
        return Channel(self.data, 0)

    def add(self, changepoints: Indices) -> None:
        if np.diff(changepoints, prepend=0, append=self.data.sites).min() >= self.min_size:
            self.partitions[changepoints.tobytes()] = changepoints

    def add_papers(self, degree: int) -> None:
        """MAPs of the paper's model, whose passes are the fastest."""
        if self.data.sites > 2 * degree + 1:
            excerpt = Excerpt.of(self.data, np.array([[0, self.data.sites]]))
            sigma = roughness(excerpt, degree).sigma
            for factor in _SIGMAS:
                self.add(trial_problem(excerpt.data, degree, factor * sigma).find_map(self.job))

    def add_change_of_spread(self, cuts: Indices) -> None:
        """These cuts, and the one at which the squared residuals change most."""
        squares = self._residuals(cuts, has_slopes=True) ** 2
        strongest = np.abs(np.cumsum(squares - squares.mean())).argmax()
        point = np.flatnonzero(self._channel.seen)[strongest]
        self.add(np.union1d(cuts, np.searchsorted(self.data.site_index, point, side="right")))

    def _residuals(self, cuts: Indices, has_slopes: bool) -> Floats:
        """About each block's level or line, in units of the channel's spread."""
        channel = self._channel
        seen, weights = channel.seen, channel.weights[channel.seen]
        block = np.searchsorted(self.data.site_index[cuts], np.flatnonzero(seen), side="right")

        def without(values: Floats, basis: Floats) -> Floats:
            size = np.bincount(block, weights * basis * basis)
            share = np.bincount(block, weights * basis * values) / np.where(size > 0, size, 1.0)
            return np.asarray(values - share[block] * basis)

        ones = np.ones(len(block))
        residuals = without((channel.y[seen] - channel.mean) / channel.spread, ones)
        if has_slopes:
            residuals = without(residuals, without(self.data.grid[0][seen], ones))
        return np.asarray(residuals * np.sqrt(weights))

    def _values(self, cuts: Indices, features: frozenset[str]) -> dict[str, float]:
        residuals = self._residuals(cuts, SLOPES in features)
        total, coefficients = (
            float(residuals @ residuals),
            (len(cuts) + 1) * (1 + (SLOPES in features)),
        )
        sigma = math.sqrt(total / max(len(residuals) - coefficients, 1))
        if SPREADS in features:  # the typical variance lies nearer to that of the quiet points
            sigma = min(sigma, float(np.median(abs(residuals))) / NORMAL_MEDIAN_DEVIATION or sigma)
        values = {"sigma": max(sigma * self._channel.spread, self._channel.least_noise)}
        if CORRELATION in features:
            rho = 1 - float(np.sum(np.diff(residuals) ** 2)) / (2 * total) if total else 0.0
            values["rho"] = min(max(rho, 0.0), _MOST_CORRELATION)
        return values

    def best(self, candidate: Candidate) -> Guess:
        model = candidate.model._prepared(self._channel)

        def guess(cuts: Indices) -> Guess:
            values = self._values(cuts, candidate.features)
            problem = Problem(self.data, (model._completed(self._channel, values),))
            log_weight = problem.log_weights(cuts, np.array([0, len(cuts)]), self.job)[0]
            return Guess(float(log_weight), cuts, Start(values, len(cuts) + 1.5))

        return max(map(guess, self.partitions.values()), key=lambda each: each.log_weight)
