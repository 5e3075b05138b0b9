"""Slow references, written from the model's definition. They share no code with the package."""

import itertools
import math
from decimal import Context, Decimal, localcontext
from functools import cache, cached_property

import numpy as np
from scipy.special import logsumexp


def _solve(matrix, right_sides):
    """Gauss-Jordan on a positive definite matrix of Decimals."""
    rows = np.hstack([matrix, right_sides])
    for k in range(len(rows)):
        rows[k] = rows[k] / rows[k, k]
        for other in range(len(rows)):
            if other != k:
                rows[other] = rows[other] - rows[other, k] * rows[k]
    return rows[:, len(rows) :]


def _decimals(array):
    return np.vectorize(lambda value: Decimal(float(value)), otypes=[object])(array)


class Reference:
    """The posterior by an O(n^3) recursion in logarithms that tracks the number of blocks.

    Indices count points, and s and t count distinct observed positions.
    """

    def __init__(
        self, y, x=None, *, sigma, degree=0, lam=0.5, alpha=0.99, v=None, min_size=None,
        weights=None, n_blocks=None,
    ):  # fmt: skip
        self.shape = np.shape(y)
        y = np.array(y, float).reshape(len(y), -1)
        self.points, channels = y.shape
        self.x = np.arange(self.points, dtype=float) if x is None else np.array(x, float)
        weights = np.ones(self.points) if weights is None else np.array(weights, float)
        self.weights = np.where(np.isnan(y).any(axis=1), 0.0, weights)
        self.y = np.where(self.weights[:, None] > 0, y, 0.0)
        self.offset = self.y[self.weights.argmax()].copy()
        self.degree, self.alpha = degree, alpha
        self.min_size = min_size or degree + 1
        self.sigma = np.broadcast_to(sigma, channels).astype(float)
        v = 25 * self.sigma**2 if v is None else np.broadcast_to(v, channels)
        self.shrunk = self.sigma**2 * v / (self.sigma**2 + alpha * v)

        seen = np.flatnonzero(self.weights)
        opens = [i for before, i in itertools.pairwise(seen) if self.x[i] != self.x[before]]
        self.edges = [0, *map(int, opens), self.points]
        self.n = n = len(self.edges) - 1
        occam = (degree + 1) / 2 * np.log1p(alpha * v / self.sigma**2).sum()
        self.log_prior = np.full(n + 1, -np.inf)
        for b in range(1, n + 1) if n_blocks is None else [n_blocks]:
            log_binomial = math.log(math.comb(n - 1, b - 1))
            self.log_prior[b] = -lam * (b - 1) * math.log(n) - log_binomial - occam * b
        self.block = cache(self._block)

    def _least_squares(self, where):
        """The fit (less the offset), the leverage and the RSS per channel, by Householder QR."""
        x, root = self.x[where] - self.x[where][0], np.sqrt(self.weights[where])[:, None]
        y = self.y[where] - self.offset
        design = np.vander(2 * x / (x[-1] or 1) - 1, self.degree + 1)
        q, r = np.linalg.qr(root * design)
        basis = q / root if root.all() else design @ np.linalg.inv(r)
        fit = basis @ (q.T @ (root * y))
        return fit, (basis**2).sum(axis=1), ((root * (y - fit)) ** 2).sum(axis=0)

    def _block(self, s, t):
        """The block's fit, its signal's variance and its log weight."""
        fit, leverage, rss = self._least_squares(slice(self.edges[s], self.edges[t]))
        log_weight = -(self.alpha * rss / (2 * self.sigma**2)).sum()
        return fit, leverage[:, None] * self.shrunk, log_weight

    @cached_property
    def log_w(self):
        """[s, t] is the log weight of the block of sites s .. t - 1."""
        log_w = np.full((self.n + 1, self.n + 1), -np.inf)
        for s in range(self.n):
            for t in range(s + self.min_size, self.n + 1):
                log_w[s, t] = self.block(s, t)[2]
        return log_w

    def _layers(self, log_w, combine):
        table = np.full((self.n + 1, self.n + 1), -np.inf)
        table[0, 0] = 0.0
        for b in range(1, self.n + 1):
            table[b] = combine(table[b - 1][:, None] + log_w, axis=0)
        return table

    @cached_property
    def _forward(self):
        return self._layers(self.log_w, logsumexp)

    @cached_property
    def log_normalizer(self):
        return logsumexp(self._forward[:, -1] + self.log_prior)

    @cached_property
    def map_log_prob(self):
        best = self._layers(self.log_w, np.max)[:, -1] + self.log_prior
        return best.max() - self.log_normalizer

    @cached_property
    def n_blocks_prob(self):
        by_sites = np.exp(self._forward[:, -1] + self.log_prior - self.log_normalizer)
        return np.pad(by_sites, (0, self.points - self.n))

    @cached_property
    def site_block_prob(self):
        rest = np.full((self.n + 2, self.n + 1), -np.inf)  # [b, t]: to go on after b blocks
        for b in range(self.n, 0, -1):
            rest[b] = logsumexp(self.log_w + rest[b + 1], axis=1)
            rest[b, -1] = self.log_prior[b]
        around = np.array(
            [logsumexp(self._forward[:-1, s, None] + rest[1:-1], axis=0) for s in range(self.n + 1)]
        )
        return np.exp(around + self.log_w - self.log_normalizer)

    @cached_property
    def changepoint_prob(self):
        probability = np.zeros(self.points)
        probability[self.edges[1:-1]] = self.site_block_prob.sum(axis=0)[1:-1]
        return probability

    @cached_property
    def moments(self):
        """The mean and the standard deviation. Blocks below 1e-22 cannot move either."""
        blocks = np.argwhere(self.site_block_prob > 1e-22)

        def average(term):
            total, mass = np.zeros_like(self.y), np.zeros((self.points, 1))
            for s, t in blocks:
                where = slice(self.edges[s], self.edges[t])
                total[where] += self.site_block_prob[s, t] * term(*self.block(s, t)[:2], where)
                mass[where] += self.site_block_prob[s, t]
            return total / mass

        mean = average(lambda fit, variance, where: fit)
        variance = average(lambda fit, variance, where: (fit - mean[where]) ** 2 + variance)
        return (mean + self.offset).reshape(self.shape), np.sqrt(variance).reshape(self.shape)

    def log_prob(self, changepoints):
        sites = [0, *(self.edges.index(int(t)) for t in changepoints), self.n]
        fit = sum(self.log_w[s, t] for s, t in itertools.pairwise(sites))
        return fit + self.log_prior[len(sites) - 1] - self.log_normalizer


class PreciseReference(Reference):
    """Fits blocks by the normal equations in 100-digit arithmetic, for any clustering of x."""

    def _least_squares(self, where):
        with localcontext(Context(prec=100)):
            x = _decimals(self.x[where]) - Decimal(self.x[0]) + 1
            design = np.array([[u**k for k in range(self.degree + 1)] for u in x])
            y = _decimals(self.y[where]) - _decimals(self.offset)
            weights = _decimals(self.weights[where])
            solved = _solve((design.T * weights) @ design, design.T)
            fit = design @ ((solved * weights) @ y)
            results = fit, (design.T * solved).sum(axis=0), weights @ (y - fit) ** 2
        return [result.astype(float) for result in results]


class Enumeration(PreciseReference):
    """The same posterior by listing every partition, with no recursion."""

    @cached_property
    def _log_weights(self):
        log_weights = {}
        for count in range(self.n):
            for cuts in itertools.combinations(range(1, self.n), count):
                fit = sum(self.log_w[s, t] for s, t in itertools.pairwise((0, *cuts, self.n)))
                log_weights[cuts] = fit + self.log_prior[count + 1]
        return log_weights

    @cached_property
    def log_normalizer(self):
        return logsumexp(list(self._log_weights.values()))

    @cached_property
    def map_log_prob(self):
        return max(self._log_weights.values()) - self.log_normalizer

    @cached_property
    def partitions(self):
        """The probability of each tuple of change points."""
        return {
            tuple(self.edges[s] for s in cuts): math.exp(log_weight - self.log_normalizer)
            for cuts, log_weight in self._log_weights.items()
        }

    @cached_property
    def n_blocks_prob(self):
        probability = np.zeros(self.points + 1)
        for changepoints, value in self.partitions.items():
            probability[len(changepoints) + 1] += value
        return probability

    @cached_property
    def site_block_prob(self):
        probability = np.zeros((self.n + 1, self.n + 1))
        for cuts, value in zip(self._log_weights, self.partitions.values(), strict=True):
            for s, t in itertools.pairwise((0, *cuts, self.n)):
                probability[s, t] += value
        return probability


def assert_agrees(post, reference, *, probability=1e-9, moments=1e-7):
    """Moments are compared in units of sigma, and beyond the spacing of floats at their size."""
    close = np.testing.assert_allclose
    close(post.changepoint_prob, reference.changepoint_prob, rtol=0, atol=probability)
    close(post.n_blocks_prob, reference.n_blocks_prob, rtol=0, atol=probability)
    close(post.log_normalizer, reference.log_normalizer, rtol=1e-13, atol=probability)
    close(reference.log_prob(post.map.changepoints), reference.map_log_prob, atol=probability)
    close(post.map.log_prob, reference.map_log_prob, rtol=0, atol=probability)
    mean, std = reference.moments
    allowed = moments * np.maximum(reference.sigma, std)
    assert np.all(np.abs(post.mean - mean) <= allowed + 2 * np.spacing(np.abs(mean)))
    assert np.all(np.abs(post.std - std) <= allowed)
