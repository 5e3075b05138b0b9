"""What a partition leaves unexplained."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from exactseg._base.frozen import lazy
from exactseg._base.job import Job
from exactseg._base.types import Floats, Indices
from exactseg._engine.problem import PaperProblem

_TINY = 1e-100


@dataclass(frozen=True, eq=False)
class Residuals:
    """Every statistic has one entry per channel, in units of the problem's sigma."""

    values: Floats  # (channels, points), times the root of the weight
    cuts: Indices  # the points that open a block
    terms: int  # coefficients per block
    sigma: Floats  # the problem's

    @staticmethod
    def of(problem: PaperProblem, changepoints: Indices, job: Job) -> Residuals:
        """The problem's data must have no missing points."""
        data = problem.data
        fitted = problem.series.fit(changepoints, job)[0].reshape(data.channels, -1)
        values = (data.y.T - problem.centre[:, None]) / problem.scale[:, None] - fitted
        values *= np.sqrt(data.weights * (2 / problem.model.alpha / data.weights.max()))
        return Residuals(
            values, data.site_index[changepoints], problem.model.degree + 1, problem.sigma
        )

    @property
    def points(self) -> int:
        return int(self.values.shape[1])

    @property
    def coefficients(self) -> int:
        return (len(self.cuts) + 1) * self.terms

    @lazy
    def firsts(self) -> Indices:
        """Each block's first point."""
        return np.concatenate([[0], self.cuts])

    @lazy
    def sizes(self) -> Indices:
        """In points."""
        return np.asarray(np.concatenate([self.cuts, [self.points]]) - self.firsts)

    @lazy
    def squares(self) -> Floats:
        return self.values * self.values

    @lazy
    def total(self) -> Floats:
        return np.asarray(self.squares.sum(axis=1) + _TINY)

    @lazy
    def variance(self) -> Floats:
        return self.total / max(self.points - self.coefficients, 1)

    @lazy
    def neighbour_variance(self) -> Floats:
        """Half the mean squared difference of neighbours within a block."""
        steps = self.values[:, 1:] - self.values[:, :-1]
        steps[:, self.cuts - 1] = 0.0
        pairs = max(self.points - 1 - len(self.cuts), 1)
        return np.asarray(((steps * steps).sum(axis=1) + _TINY) / (2 * pairs))

    @lazy
    def correlation(self) -> Floats:
        """At lag 1, from von Neumann's ratio: near 0 for white noise, also in short blocks."""
        return 1 - self.neighbour_variance / self.variance

    @lazy
    def kurtosis(self) -> Floats:
        """3 for Gaussian noise."""
        shares = self.squares / self.total[:, None]
        return np.asarray((shares * shares).sum(axis=1) * self.points)

    @property
    def kurtosis_error(self) -> float:
        """The standard error for Gaussian noise."""
        return math.sqrt(24 / self.points)
