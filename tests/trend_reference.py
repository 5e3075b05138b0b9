"""Slow references for the trend filter: a general convex solver, and the optimality conditions in
100-digit arithmetic."""

import decimal
from decimal import Decimal

import numpy as np


def decimals(values):
    return np.array([Decimal(float(value)) for value in values], dtype=object)


def difference_matrix(x, degree):
    matrix = np.diff(np.eye(len(x)), axis=0)
    for order in range(1, degree + 1):
        matrix = np.diff(order / (x[order:] - x[:-order])[:, None] * matrix, axis=0)
    return matrix


def objective(theta, y, x, degree, penalty, weights=1.0):
    jumps = difference_matrix(x, degree) @ theta
    return np.sum(weights * (y - theta) ** 2) / 2 + penalty * np.abs(jumps).sum()


def convex_solution(y, x, degree, penalty, weights=1.0):
    """Replicates in x share a variable."""
    import cvxpy

    distinct, site = np.unique(x, return_inverse=True)
    theta = cvxpy.Variable(len(distinct))
    misfit = cvxpy.sum_squares(cvxpy.multiply(np.sqrt(weights), y - theta[site])) / 2
    variation = cvxpy.norm1(difference_matrix(distinct, degree) @ theta)
    problem = cvxpy.Problem(cvxpy.Minimize(misfit + penalty * variation))
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    return theta.value[site]


def difference_bands(x, degree):
    """Entry [j][i] is D[i, i + j]."""
    bands = [np.full(len(x) - 1, Decimal(sign)) for sign in (-1, 1)]
    for order in range(1, degree + 1):
        scaled = [band * order / (x[order:] - x[:-order]) for band in bands]
        zero = 0 * scaled[0]
        bands = [b[1:] - a[:-1] for a, b in zip([*scaled, zero], [zero, *scaled], strict=True)]
    return bands


def times(bands, theta):
    return sum(band * theta[j : j + len(band)] for j, band in enumerate(bands))


def transposed_times(bands, u):
    result = np.full(len(u) + len(bands) - 1, Decimal(0))
    for j, band in enumerate(bands):
        result[j : j + len(u)] += band * u
    return result


def solve_dual(bands, y, fixed):
    """Minimises |y - D' u| with the entries in `fixed` held, by banded Gaussian elimination."""
    rows, width = len(bands[0]), len(bands)
    u = np.array([fixed.get(i, Decimal(0)) for i in range(rows)], dtype=object)
    right = times(bands, y - transposed_times(bands, u))
    free = [i for i in range(rows) if i not in fixed]

    def product(i, j):
        return sum(bands[k][i] * bands[k - j + i][j] for k in range(j - i, width))

    upper = [[product(i, j) for j in free[a : a + width]] for a, i in enumerate(free)]
    for a, row in enumerate(upper):
        for b in range(1, len(row)):
            factor = row[b] / row[0]
            right[free[a + b]] -= factor * right[free[a]]
            for c in range(b, len(row)):
                upper[a + b][c - b] -= factor * row[c]
    for a, row in reversed(list(enumerate(upper))):
        known = sum(row[b] * u[free[a + b]] for b in range(1, len(row)))
        u[free[a]] = (right[free[a]] - known) / row[0]
    return u


def certified_solution(trend, y, x):
    """The exact fit with the knots of `trend`, and its relative duality gap.

    A small gap proves that it is the optimum, wherever the knots and their signs came from.
    """
    with decimal.localcontext(decimal.Context(prec=100)):
        values, fitted, penalty = decimals(y), decimals(trend.fitted), Decimal(trend.penalty)
        positions = decimals(x)
        bands = difference_bands(positions, trend.degree)
        # A jump below the rounding of the fit shows its sign in the summed residuals instead.
        jumps = times(bands, fitted)
        rounding = times([abs(band) for band in bands], abs(fitted) + max(abs(values))) / 10**14
        summed = np.cumsum(fitted - values)[:-1]
        for order in range(1, trend.degree + 1):
            summed = -np.cumsum(summed * (positions[order:] - positions[:-order]) / order)[:-1]
        signed = np.where(abs(jumps) > rounding, jumps, summed)
        u = solve_dual(bands, values, {i: penalty.copy_sign(signed[i]) for i in trend.knots - 1})

        theta = values - transposed_times(bands, u)
        primal = sum((values - theta) ** 2) / 2 + penalty * sum(abs(times(bands, theta)))
        pull = transposed_times(bands, u * penalty / max(penalty, *abs(u)))
        dual = sum(pull * values) - sum(pull**2) / 2
        return theta.astype(float), float((primal - dual) / primal)
