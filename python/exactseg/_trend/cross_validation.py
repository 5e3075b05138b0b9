"""The choice of the penalty by five-fold cross-validation."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from exactseg._base.types import Floats
from exactseg._trend.solver import Solver

FOLDS = 5
LEAST_SITES = FOLDS + 2
_GRID_SIZE = 24
_HALVINGS = 3  # of the grid's step, around the least error and at the one-standard-error limit
_LEAST_NOISE = 1e-10


def _interpolating_penalty(solver: Solver) -> float:
    """A penalty so small that the fit follows nearly all of the noise."""
    position, value = solver.position, solver.value
    roughness = np.abs(np.diff(value, solver.degree + 1)) / 2**solver.degree
    noise = max(float(np.median(roughness)), _LEAST_NOISE)
    spacing = float(np.median(np.diff(position)))
    return 0.01 * noise * float(np.median(solver.weight)) * (spacing / 2) ** solver.degree


class CrossValidation:
    """Every fifth site is held out in turn, and predicted by the line between its neighbours' fits.

    The first and last sites always stay in.
    """

    def __init__(self, solver: Solver, report: Callable[[float], None]) -> None:
        fold = np.arange(-1, len(solver.value) - 1) % FOLDS
        fold[[0, -1]] = -1
        self._solver = solver
        self._report = report
        self._folds = [(solver.subset(fold != k), solver.subset(fold == k)) for k in range(FOLDS)]
        self._errors: dict[float, Floats] = {}  # per penalty, each fold's mean squared error
        self.worst_gap = 0.0

    def _try(self, penalty: float) -> None:
        errors = np.empty(FOLDS)
        for k, (kept, held) in enumerate(self._folds):
            solved = kept.solve(penalty, needs_knots=False)
            predicted = np.interp(held.position, kept.position, solved.fitted)
            errors[k] = np.average((held.value - predicted) ** 2, weights=held.weight)
            self.worst_gap = max(self.worst_gap, solved.gap)
        self._errors[penalty] = errors
        self._report(len(self._errors) / (_GRID_SIZE + 3 * _HALVINGS))

    def _halve_step(self, penalty: float, direction: int) -> None:
        tried = sorted(self._errors)
        neighbour = tried.index(penalty) + direction
        if 0 <= neighbour < len(tried):
            self._try(math.sqrt(penalty) * math.sqrt(tried[neighbour]))

    def _largest_within(self, limit: float) -> float:
        return max(penalty for penalty, errors in self._errors.items() if errors.mean() <= limit)

    def _best(self) -> float:
        return self._largest_within(min(errors.mean() for errors in self._errors.values()))

    def choose(self, rule: str) -> float:
        highest = self._solver.polynomial_penalty
        if highest == 0:
            return 0.0
        lowest = min(_interpolating_penalty(self._solver), highest / 100)
        for penalty in np.geomspace(lowest, highest, _GRID_SIZE).tolist():
            self._try(penalty)
        for _ in range(_HALVINGS):
            best = self._best()
            self._halve_step(best, -1)
            self._halve_step(best, 1)
        if rule == "cv":
            return self._best()
        errors = self._errors[self._best()]
        limit = errors.mean() + errors.std(ddof=1) / math.sqrt(FOLDS)
        for _ in range(_HALVINGS):
            self._halve_step(self._largest_within(limit), 1)
        return self._largest_within(limit)
