"""Slow references, written from the model's definition. They share no code with the package."""

import itertools
import math
from decimal import Context, Decimal, localcontext
from functools import cached_property
from typing import NamedTuple

import numpy as np


def logsumexp(terms, axis=None):
    """As SciPy's, whose checks cost more than the sums here."""
    terms = np.asarray(terms)
    top = terms.max(axis=axis, keepdims=True)
    # Beside the top term's 1, e^-700 is nothing, and exp is slow where it underflows.
    shifted = np.maximum(terms - np.where(np.isfinite(top), top, 0.0), -700.0)
    return top.squeeze(axis) + np.log(np.exp(shifted).sum(axis=axis))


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


class Fits(NamedTuple):
    """Blocks of equally many points, one to a row."""

    starts: np.ndarray
    stops: np.ndarray
    where: np.ndarray  # their points
    fit: np.ndarray  # less the offset
    variance: np.ndarray  # of the signal
    log_weight: np.ndarray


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

    def _least_squares(self, where):
        """The fit (less the offset), the leverage and the RSS per channel, by Householder QR."""
        x, root = self.x[where] - self.x[where[:, :1]], np.sqrt(self.weights[where])[..., None]
        y = self.y[where] - self.offset
        u = 2 * x / np.where(x[:, -1:] > 0, x[:, -1:], 1) - 1
        design = np.polynomial.polynomial.polyvander(u, self.degree)
        q, r = np.linalg.qr(root * design)
        basis = q / root if root.all() else design @ np.linalg.inv(r)
        fit = basis @ (q.swapaxes(1, 2) @ (root * y))
        return fit, (basis**2).sum(axis=2), ((root * (y - fit)) ** 2).sum(axis=1)

    def _fit(self, starts, stops):
        size = self.edges[stops[0]] - self.edges[starts[0]]
        where = np.array(self.edges)[starts, None] + np.arange(size)
        fit, leverage, rss = self._least_squares(where)
        log_weight = -(self.alpha * rss / (2 * self.sigma**2)).sum(axis=1)
        return Fits(starts, stops, where, fit, leverage[..., None] * self.shrunk, log_weight)

    def block(self, s, t):
        """The block's fit, its signal's variance and its log weight."""
        fits = self._fit([s], [t])
        return fits.fit[0], fits.variance[0], fits.log_weight[0]

    @cached_property
    def fits(self):
        """Of every allowed block. Each is solved by itself, but NumPy loops over them."""
        s, t = np.triu_indices(self.n + 1, self.min_size)
        sizes = np.array(self.edges)[t] - np.array(self.edges)[s]
        return [self._fit(s[sizes == size], t[sizes == size]) for size in np.unique(sizes)]

    @cached_property
    def log_w(self):
        """[s, t] is the log weight of the block of sites s .. t - 1."""
        log_w = np.full((self.n + 1, self.n + 1), -np.inf)
        for fits in self.fits:
            log_w[fits.starts, fits.stops] = fits.log_weight
        return log_w

    def _layers(self, log_w, combine):
        table = np.full((self.n + 1, self.n + 1), -np.inf)
        table[0, 0] = 0.0
        for b in range(1, self.n + 1):  # b blocks need b sites
            table[b, b:] = combine(table[b - 1, b - 1 :, None] + log_w[b - 1 :, b:], axis=0)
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
            rest[b, b:] = logsumexp(self.log_w[b:, b:] + rest[b + 1, b:], axis=1)
            rest[b, -1] = self.log_prior[b]
        around = np.full_like(self.log_w, -np.inf)
        for s in range(self.n):  # at most s blocks come before s
            around[s, s:] = logsumexp(self._forward[: s + 1, s, None] + rest[1 : s + 2, s:], axis=0)
        return np.exp(around + self.log_w - self.log_normalizer)

    @cached_property
    def changepoint_prob(self):
        probability = np.zeros(self.points)
        probability[self.edges[1:-1]] = self.site_block_prob.sum(axis=0)[1:-1]
        return probability

    @cached_property
    def moments(self):
        """The mean and the standard deviation."""

        def total(term):
            sums = np.zeros_like(self.y)
            for fits in self.fits:
                terms = self.site_block_prob[fits.starts, fits.stops, None, None] * term(fits)
                for channel, each in enumerate(terms.T):
                    sums[:, channel] += np.bincount(fits.where.T.ravel(), each.ravel(), self.points)
            return sums

        mass = total(lambda fits: np.ones_like(fits.fit))
        mean = total(lambda fits: fits.fit) / mass
        variance = total(lambda fits: (fits.fit - mean[fits.where]) ** 2 + fits.variance) / mass
        return (mean + self.offset).reshape(self.shape), np.sqrt(variance).reshape(self.shape)

    def log_prob(self, changepoints):
        sites = [0, *(self.edges.index(int(t)) for t in changepoints), self.n]
        fit = sum(self.log_w[s, t] for s, t in itertools.pairwise(sites))
        return fit + self.log_prior[len(sites) - 1] - self.log_normalizer


class PreciseReference(Reference):
    """Fits blocks by the normal equations in 100-digit arithmetic, for any clustering of x."""

    def _least_squares(self, where):
        return map(np.array, zip(*map(self._precise_fit, where), strict=True))

    def _precise_fit(self, where):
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
