"""The season given a partition: generalised least squares on harmonics, beside a line per block."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from exactseg._base.types import Floats
from exactseg._season.blocks import Blocks
from exactseg._season.cycle import Cycle

_FEW_ENTRIES = 20_000  # with more, adding up duplicates first pays
LEAST_NOISE = 1e-6  # as a share of the spread of y
_REFINEMENTS = 8
_RIDGE = 1e-11  # as a share of the largest curvature, so that collinear columns factorise


class Coefficients(NamedTuple):
    waves: list[Floats]  # per cycle, of the columns of its table
    covariates: Floats
    covariate_variance: Floats  # per unit of the noise's


def _gram(one: Cycle, other: Cycle, blocks: Blocks) -> Any:
    """Sparse (one's phases, the other's): the products of their whitened indicators."""
    own, left = blocks.bands
    beside = own[1:] * left[1:]
    values = np.concatenate([own**2 + np.append(left[1:] ** 2, 0.0), beside, beside])
    rows = np.concatenate([one.which, one.which[1:], one.which[:-1]])
    columns = np.concatenate([other.which, other.which[:-1], other.which[1:]])
    matrix = sparse.coo_array((values, (rows, columns)), (len(one.phases), len(other.phases)))
    return matrix.tocsr() if len(values) > _FEW_ENTRIES else matrix


def _normal_equations(
    values: Floats, covariates: Floats, cycles: list[Cycle], counts: list[int], blocks: Blocks
) -> Floats:
    """X'X of the columns (covariates, harmonics, values), with the blocks' lines taken out.

    The harmonics are tabulated at the distinct phases, and never at the points.
    """
    dense = np.array([blocks.whiten(c - blocks.fit(c)) for c in (*covariates.T, values)])
    if not cycles:
        return np.asarray(dense @ dense.T)
    pairs = [(cycle, cycle.table(count)) for cycle, count in zip(cycles, counts, strict=True)]
    gram = np.vstack(
        [t.T @ np.hstack([_gram(c, d, blocks) @ u for d, u in pairs]) for c, t in pairs]
    )
    edges = np.append(blocks.starts, len(values))
    for _, line in blocks.lines:
        loads = blocks.whiten_transposed(line)
        along = np.hstack([sparse.csr_array((loads, c.which, edges)) @ t for c, t in pairs])
        gram -= along.T @ along
    loaded = [blocks.whiten_transposed(row) for row in dense]
    cross = np.hstack(
        [np.array([np.bincount(c.which, row) for row in loaded]) @ t for c, t in pairs]
    )
    whole = np.vstack([np.hstack([gram, cross.T]), np.hstack([cross, dense @ dense.T])])
    order = np.r_[len(gram) : len(whole) - 1, : len(gram), len(whole) - 1]
    return np.asarray(whole[order][:, order])


def _solve(gram: Floats, ridge: Floats, target: Floats) -> Floats:
    """Iterated, so that the ridge in `gram` leaves no bias where the points settle the answer."""
    factor, solution = linalg.cho_factor(gram, check_finite=False), np.zeros(len(target))
    for _ in range(_REFINEMENTS if len(target) else 0):
        solution = linalg.cho_solve(factor, target + ridge * solution, check_finite=False)
    return solution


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
    # The noise so far may hold much of the season. What all the harmonics leave does not.
    left = whole[-1, -1] - _solve(gram, ridge, target) @ target
    freedom = max(len(values) - len(gram) - len(blocks.starts), len(values) / 4)
    noise = min(max(math.sqrt(max(left, 0.0) / freedom), LEAST_NOISE), noise)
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
    gram = gram[kept][:, kept]
    solution[kept] = _solve(gram, ridge[kept], target[kept])
    variance = np.diag(np.linalg.solve(gram, np.eye(len(kept), first))) if first else np.empty(0)
    waves = [solution[a:b][is_kept[a:b]] for a, b in pairwise(edges)]
    return Coefficients(waves, solution[:first], variance)
