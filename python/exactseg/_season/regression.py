"""The season given a partition: generalised least squares on harmonics, beside a line per block."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from exactseg._base.frozen import lazy
from exactseg._base.types import Flags, Floats, Indices
from exactseg._engine.season import phases_of

MAX_HARMONICS = 720  # any pattern over the minutes of a day
_MOST_PHASES = 8 * MAX_HARMONICS  # more are rounded, for the estimate only
_ALWAYS_TRIED = 12
_RIDGE = 1e-11  # as a share of the largest curvature, so that collinear columns factorise


@dataclass(frozen=True, eq=False)
class Cycle:
    """The points of one channel within one period."""

    times: Floats
    length: float
    shorter: tuple[float, ...] = ()  # other periods, which keep the harmonics that they share

    @lazy
    def _folded(self) -> tuple[Floats, Indices]:
        for levels in (1e9, _MOST_PHASES):
            rounded = np.round(phases_of(self.times, self.length) * levels) % levels / levels
            phases, which = np.unique(rounded, return_inverse=True)
            if len(phases) <= _MOST_PHASES:
                break
        return phases, which

    @property
    def phases(self) -> Floats:
        """The distinct ones."""
        return self._folded[0]

    @property
    def which(self) -> Indices:
        return self._folded[1]

    @lazy
    def shares(self) -> Floats:
        """Of the observed part of the cycle, for each phase."""
        steps = np.diff(np.unique(self.times))
        gaps = np.diff(self.phases, append=self.phases[0] + 1)
        gaps = np.minimum(gaps, float(np.median(steps)) / self.length if len(steps) else 1.0)
        return np.asarray(gaps / gaps.sum())

    @lazy
    def harmonics(self) -> Indices:
        """All that the points can show, with two points or more to each coefficient."""
        every = np.arange(1, MAX_HARMONICS + 1)
        most = max(min(len(self.phases) // 2, len(self.times) // 4), 1)
        for length in self.shorter:
            turns = every * length / self.length
            is_shared = np.abs(turns - np.round(turns)) < 1e-9
            every = every[~is_shared]
        return every[every <= most]

    def table(self, count: int) -> Floats:
        """(phases, 2 count): the cosine and the sine of each of the first harmonics."""
        turn = np.exp(2j * np.pi * self.phases)[:, None]
        used = self.harmonics[:count]
        powers = np.cumprod(np.broadcast_to(turn, (len(turn), used.max(initial=0))), axis=1)
        return np.ascontiguousarray(powers[:, used - 1]).view(np.float64)

    def worth_trying(self, kept: int, innovations: Floats) -> int:
        """How many harmonics, judged from the periodogram of standardised innovations."""
        if len(self.harmonics) <= _ALWAYS_TRIED:
            return len(self.harmonics)
        size = 1 << math.ceil(math.log2(16 * self.harmonics[-1]))
        bins = np.round(self.phases * size).astype(np.intp)[self.which] % size
        spectrum = np.fft.rfft(np.bincount(bins, innovations, size))[self.harmonics[kept:]]
        gains = np.cumsum(np.append(0.0, np.abs(spectrum) ** 2 / len(bins) - 1.5))
        return min(max(_ALWAYS_TRIED, (kept + int(gains.argmax())) * 3 // 2), len(self.harmonics))


@dataclass(frozen=True, eq=False)
class Blocks:
    """A level per block, and perhaps a slope, in AR(1) noise that starts afresh in each block."""

    starts: Indices  # in points, from 0
    position: Floats
    weights: Floats
    correlation: Floats  # of each point with the one before
    is_sloped: Flags

    @lazy
    def owner(self) -> Indices:
        lengths = np.diff(self.starts, append=len(self.position))
        return np.repeat(np.arange(len(lengths)), lengths)

    @lazy
    def _bands(self) -> tuple[Floats, Floats]:
        """The whitening matrix's diagonal, and the entries left of it."""
        carried = self.correlation.copy()
        carried[self.starts] = 0.0
        root, scale = np.sqrt(self.weights), 1 / np.sqrt(1 - carried**2)
        return root * scale, -np.roll(root, 1) * carried * scale

    @property
    def log_determinant(self) -> float:
        return float(np.log(self._bands[0]).sum())

    def whiten(self, values: Floats) -> Floats:
        own, left = self._bands
        return own * values + left * np.roll(values, 1)

    def whitened_indicators(self, which: Indices, size: int) -> Any:
        """Sparse (points, size), for the matrix with a 1 in column `which[i]` of row i."""
        columns = np.column_stack([which, np.roll(which, 1)]).ravel()
        parts = np.column_stack(self._bands).ravel(), columns, 2 * np.arange(len(which) + 1)
        return sparse.csr_array(parts, shape=(len(which), size))

    def _sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    @lazy
    def _lines(self) -> tuple[Floats, Floats]:
        """A constant and a ramp, which are orthonormal in each block once whitened."""
        ones = self.whiten(np.ones(len(self.position)))
        level = (1 / np.sqrt(self._sums(ones**2)))[self.owner]
        ramp = self.position - self.position[self.starts][self.owner]
        ramp = ramp - self._sums(self.whiten(ramp) * ones)[self.owner] * level**2
        norm = np.sqrt(self._sums(self.whiten(ramp) ** 2))
        return level, ramp / np.where(norm > 0, norm, np.inf)[self.owner]

    def slope_gains(self, values: Floats) -> Floats:
        """How far a slope lowers each block's sum of squared innovations."""
        return self._sums(self.whiten(self._lines[1]) * self.whiten(values)) ** 2

    @lazy
    def _used(self) -> list[tuple[Floats, Floats]]:
        level, ramp = self._lines
        lines = [level, ramp * self.is_sloped[self.owner]] if self.is_sloped.any() else [level]
        return [(line, self.whiten(line)) for line in lines]

    def fit(self, values: Floats) -> Floats:
        white = self.whiten(values)
        parts = (line * self._sums(white * w)[self.owner] for line, w in self._used)
        return sum(parts, np.zeros(len(values)))

    def projections(self) -> list[Any]:
        """Sparse (blocks, points), onto each whitened line."""
        points = len(self.position)
        layout = np.arange(points), np.append(self.starts, points)
        return [sparse.csr_array((white, *layout)) for _, white in self._used]


class Coefficients(NamedTuple):
    waves: list[Floats]  # per cycle, of the columns of its table
    covariates: Floats
    covariate_variance: Floats  # per unit of the noise's


def _normal_equations(
    values: Floats, covariates: Floats, cycles: list[Cycle], counts: list[int], blocks: Blocks
) -> Floats:
    """X'X of the columns (covariates, harmonics, values), with the blocks' lines taken out.

    Sums run over distinct phases, so the work on the points does not grow with the harmonics.
    """
    dense = np.column_stack([blocks.whiten(c - blocks.fit(c)) for c in (*covariates.T, values)])
    tables = [cycle.table(count) for cycle, count in zip(cycles, counts, strict=True)]
    marks = [blocks.whitened_indicators(cycle.which, len(cycle.phases)) for cycle in cycles]
    pairs = list(zip(marks, tables, strict=True))
    gram = np.block([[t.T @ ((m.T @ n) @ u) for n, u in pairs] for m, t in pairs])
    for projection in blocks.projections():
        along = np.hstack([(projection @ mark) @ table for mark, table in pairs])
        gram -= along.T @ along
    cross = np.vstack([table.T @ (mark.T @ dense) for mark, table in pairs])
    whole = np.block([[gram, cross], [cross.T, dense.T @ dense]])
    order = np.r_[len(gram) : len(whole) - 1, : len(gram), len(whole) - 1]
    return np.asarray(whole[np.ix_(order, order)])


def regress(
    values: Floats,
    covariates: Floats,
    cycles: list[Cycle],
    counts: tuple[list[int], list[int]],
    blocks: Blocks,
    noise: float,
    charge: float,
) -> Coefficients:
    """Keeps between `counts[0]` and `counts[1]` of the first harmonics of each cycle.

    A coefficient must lower the sum of squares by `charge` times the noise's variance. Harmonic k
    has the prior variance 1 / k, which only settles what the points leave open.
    """
    least, tried = counts
    whole = _normal_equations(values, covariates, cycles, tried, blocks)
    first = covariates.shape[1]
    orders = [np.repeat(c.harmonics[:count], 2) for c, count in zip(cycles, tried, strict=True)]
    precision = np.concatenate([np.full(first, 1e-4), *orders]) * noise**2
    ridge = np.maximum(precision, _RIDGE * max(np.diag(whole)[:-1].max(initial=0.0), 1.0))
    gram, target = whole[:-1, :-1] + np.diag(ridge), whole[:-1, -1]
    edges = first + 2 * np.cumsum([0, *tried])
    is_kept = np.ones(len(gram), dtype=bool)
    for number in reversed(range(len(cycles))):  # with its columns last, the gains are nested
        own = np.arange(edges[number], edges[number + 1])
        is_kept[own] = False
        order = np.concatenate([np.flatnonzero(is_kept), own])
        root = np.linalg.cholesky(gram[np.ix_(order, order)])
        scores = linalg.solve_triangular(root, target[order], lower=True, check_finite=False)
        is_seen = np.diag(root) ** 2 > 4 * ridge[order]  # a redundant column is free
        gains = ((scores / noise) ** 2 - charge * is_seen)[len(order) - len(own) :]
        totals = np.cumsum(np.append(0.0, gains))[::2][min(least[number], tried[number]) :]
        is_kept[own[: len(own) - 2 * int(totals[::-1].argmax())]] = True
    solution, kept = np.zeros(len(gram)), np.flatnonzero(is_kept)
    sides = np.column_stack([target[kept], np.eye(len(kept), first)])
    solved = np.linalg.solve(gram[np.ix_(kept, kept)], sides)
    solution[kept] = solved[:, 0]
    waves = [solution[a:b][is_kept[a:b]] for a, b in pairwise(edges)]
    return Coefficients(waves, solution[:first], np.diag(solved[:first, 1:]))
