"""Trend filtering of one value per site, with positions about 1 apart and weights up to 1."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from exactseg._base._portable import TrendSites
from exactseg._base.frozen import lazy
from exactseg._base.job import Job
from exactseg._base.types import Flags, Floats

EPSILON = float(np.finfo(np.float64).eps)


class Solved(NamedTuple):
    fitted: Floats
    is_knot: Flags  # per row of D
    gap: float


@dataclass(frozen=True, eq=False)
class Solver:
    degree: int
    position: Floats
    weight: Floats
    value: Floats
    rounding: float  # how far the values may be from those that were meant

    def subset(self, kept: Flags) -> Solver:
        position, weight, value = self.position[kept], self.weight[kept], self.value[kept]
        return Solver(self.degree, position, weight, value, self.rounding)

    @lazy
    def _core(self) -> TrendSites:
        return TrendSites(self.degree, self.position, self.weight, self.value)

    @lazy
    def polynomial_penalty(self) -> float:
        """The least penalty that leaves a single polynomial."""
        return self._core.polynomial_penalty()

    def _span(self, order: int) -> Floats:
        return (self.position[order:] - self.position[:-order]) / order

    @lazy
    def _row_sums(self) -> Floats:
        """Of the magnitudes in D."""
        sums = np.ones(len(self.value))
        for order in range(1, self.degree + 1):
            sums = (sums[1:] + sums[:-1]) / self._span(order)
        return sums[1:] + sums[:-1]

    def _interpolate(self) -> Solved:
        difference = self.value
        for order in range(1, self.degree + 1):
            difference = np.diff(difference) / self._span(order)
        return Solved(self.value, np.abs(np.diff(difference)) > self.rounding * self._row_sums, 0.0)

    def solve(self, penalty: float, *, needs_knots: bool) -> Solved:
        # w (y - theta) = D' u with |u| <= penalty, so a small enough penalty moves no digit.
        most_pull = penalty * (self.degree + 2) * float(self._row_sums.max(initial=0.0))
        if not most_pull > EPSILON * self.weight.min():
            return self._interpolate()
        fitted, sign, gap = self._core.solve(penalty, needs_knots, Job(1, False))
        return Solved(fitted, sign != 0, gap)

    def evaluate(self, solved: Solved, position: Floats) -> Floats:
        """At each position, the polynomial piece that the site before it belongs to."""
        knots = np.flatnonzero(solved.is_knot) + 1
        piece = np.searchsorted(self.position[knots], position, side="right")
        # Neighbouring pieces share `degree` sites. Nodes far apart keep the rounding small.
        first = np.concatenate([[0], knots])
        last = np.concatenate([knots + self.degree, [len(self.value)]]) - 1
        steps = np.arange(self.degree + 1)[:, None]
        nodes = (first + (last - first) * steps // max(self.degree, 1))[:, piece]
        at, table = self.position[nodes], solved.fitted[nodes]
        for order in range(1, self.degree + 1):  # Newton's divided differences
            table[order:] = np.diff(table[order - 1 :], axis=0) / (at[order:] - at[:-order])
        result = table[-1]
        for order in reversed(range(self.degree)):
            result = table[order] + (position - at[order]) * result
        return np.asarray(result)
