"""Slow references for the block models and the priors, written from their definitions with dense
linear algebra and SciPy's distributions. They share no code with the package."""

import itertools
import math
from functools import cached_property

import numpy as np
from scipy import special, stats

from reference import Enumeration, Reference, logsumexp


def log_prior(prior, n, min_size):
    """Entry b is the log probability of one partition into b blocks."""
    kind, weights = type(prior).__name__, np.full(n + 1, -np.inf)
    for b in range(1, n // min_size + 1):
        ways = math.log(math.comb(n - 1, b - 1))
        if kind == "Decay":
            weights[b] = (b - 1) * math.log(prior.ratio) - ways
        elif kind == "Hazard":
            weights[b] = (b - 1) * math.log(prior.p) + (n - b) * math.log1p(-prior.p)
        elif kind == "BetaHazard":
            weights[b] = special.betaln(prior.a + b - 1, prior.b + n - b)
        elif prior.probabilities.get(b):
            weights[b] = math.log(prior.probabilities[b]) - ways
    allowed = [
        weights[b] + math.log(math.comb(n - b * (min_size - 1) - 1, b - 1))
        for b in range(1, n // min_size + 1)
    ]
    return weights - logsumexp(allowed)


class Column:
    """One channel. A method per model gives a block's log evidence, and its signal's moments."""

    def __init__(self, model, y, x, seen, spacing, weights, amounts, covariates):
        self.model, self.y, self.x, self.spacing = model, y, x, spacing
        self.seen, self.weights, self.amounts = seen & ~np.isnan(y), weights, amounts
        lags = getattr(model, "lags", 0)
        lagged = [
            np.r_[[np.nan] * k, np.where(self.seen, y, np.nan)[:-k]] for k in range(1, lags + 1)
        ]
        self.regressors = np.column_stack([covariates, *lagged])
        self.used = self.seen & ~np.isnan(self.regressors).any(axis=1)
        typical = self.regressors[self.used].mean(axis=0)
        self.regressors = np.where(np.isnan(self.regressors), typical, self.regressors)

    def block(self, points):
        used = points[self.used[points]]
        return getattr(self, type(self.model).__name__)(self.y[used], used, points)

    def Poisson(self, y, used, _):
        a, b, e = self.model.shape, self.model.rate, self.amounts[used]
        shape, rate = a + y.sum(), b + e.sum()
        evidence = (special.xlogy(y, e) - special.gammaln(y + 1)).sum() + a * math.log(b)
        evidence += math.lgamma(shape) - math.lgamma(a) - shape * math.log(rate)
        return evidence, shape / rate, shape / rate**2

    def Binomial(self, y, used, _):
        trials = self.amounts[used]
        a, b = self.model.a + y.sum(), self.model.b + (trials - y).sum()
        evidence = np.log(special.comb(trials, y)).sum()
        evidence += special.betaln(a, b) - special.betaln(self.model.a, self.model.b)
        return evidence, a / (a + b), a * b / (a + b) ** 2 / (a + b + 1)

    def NegativeBinomial(self, y, used, _):
        size = self.model.size * self.amounts[used]
        y, size = y[size > 0], size[size > 0]
        a, b = self.model.a + size.sum(), self.model.b + y.sum()
        evidence = (
            special.gammaln(y + size) - special.gammaln(size) - special.gammaln(y + 1)
        ).sum()
        evidence += special.betaln(a, b) - special.betaln(self.model.a, self.model.b)
        variance = b * (a + b - 1) / (a - 2) / (a - 1) ** 2
        return evidence, self.model.size * b / (a - 1), self.model.size**2 * variance

    def Exponential(self, y, used, _):
        a, b = self.model.shape, self.model.rate
        shape, rate = a + len(y), b + y.sum()
        evidence = a * math.log(b) - math.lgamma(a) + math.lgamma(shape) - shape * math.log(rate)
        return evidence, rate / (shape - 1), rate**2 / (shape - 1) ** 2 / (shape - 2)

    def _dirichlet(self, codes, values):
        c, k = self.model.concentration, len(values)
        alpha = c + np.bincount(codes, minlength=k)
        evidence = (special.gammaln(alpha) - math.lgamma(c)).sum()
        evidence += math.lgamma(k * c) - math.lgamma(alpha.sum())
        shares = alpha / alpha.sum()
        covariance = (np.diag(shares) - np.outer(shares, shares)) / (alpha.sum() + 1)
        return evidence, shares @ values, values @ covariance @ values

    def Categorical(self, y, used, _):
        values = np.unique(self.y[self.seen])
        return self._dirichlet(np.searchsorted(values, y), values)

    @cached_property
    def _bins(self):
        everything = self.y[self.seen]
        share = (stats.rankdata(everything) - 0.5) / len(everything)
        bins = np.floor((share + np.where(share < 0.5, -1e-12, 1e-12)) * self.model.bins)
        codes = np.zeros(len(self.y), int)
        codes[self.seen] = np.unique(bins, return_inverse=True)[1]
        return codes, np.array([everything[bins == each].mean() for each in np.unique(bins)])

    def Ranks(self, y, used, _):
        return self._dirichlet(self._bins[0][used], self._bins[1])

    def _noise_covariance(self, used):
        """Per unit variance. The sites' standardised mean errors are AR(1); the rest is white."""
        x, weights = self.x[used], self.weights[used]
        same = x[:, None] == x
        total = same @ weights
        steps = np.abs(x[:, None] - x) / self.spacing
        rho = getattr(self.model, "rho", 0.0)
        correlation = rho ** (np.round(steps) if rho < 0 else steps)
        return np.diag(1 / weights) + (correlation - same) / np.sqrt(np.outer(total, total))

    def _gaussian(self, errors, covariance, shape=None, scale=None):
        """The log density, and the mean factor on the variance: 1, or under InvGamma."""
        count, log_determinant = len(errors), np.linalg.slogdet(2 * np.pi * covariance)[1]
        energy = errors @ np.linalg.solve(covariance, errors) / 2
        if shape is None:
            return -log_determinant / 2 - energy, 1.0
        a, b = shape + count / 2, scale + energy
        density = shape * math.log(scale) - math.lgamma(shape) + math.lgamma(a) - a * math.log(b)
        return density - log_determinant / 2, b / (a - 1)

    def Variance(self, y, used, _):
        model, covariance = self.model, self._noise_covariance(used)
        return (
            self._gaussian(y - model.mean, covariance, model.shape, model.scale)[0],
            model.mean,
            0,
        )

    def _regression(self, y, used, points, noise, level, shape=None, scale=None):
        """A Gaussian process: the signal's covariance comes from the prior on the coefficients."""
        model, count = self.model, self.regressors.shape[1]
        prior_mean, base = np.full(len(points), model.mean), np.zeros((len(points),) * 2)
        if count:
            rows = self.regressors[points] - model.coef_origin
            given = np.array(model.coef_cov)
            prior_mean = prior_mean + rows @ np.broadcast_to(model.coef_mean, count)
            base = rows @ (given if given.ndim == 2 else given * np.eye(count)) @ rows.T
        span = np.ptp(self.x[used]) if len(used) else 0
        z = 2 * (self.x[points] - self.x[used[0]]) / span - 1 if span else np.zeros(len(points))
        inside, errors = np.searchsorted(points, used), y - prior_mean[np.isin(points, used)]
        results = []
        for degree in np.atleast_1d(model.degree):
            basis = np.polynomial.legendre.legvander(z, degree if span else 0)
            basis[:, 1:] *= model.rise / 2
            signal = base + level * basis @ basis.T
            total = signal[np.ix_(inside, inside)] + noise * self._noise_covariance(used)
            evidence, factor = self._gaussian(errors, total, shape, scale)
            gain = np.linalg.solve(total, signal[inside]).T
            variance = factor * (np.diag(signal) - (gain * signal[inside].T).sum(axis=1))
            results.append((evidence, prior_mean + gain @ errors, variance))
        evidences, means, variances = map(np.array, zip(*results, strict=True))
        shares = special.softmax(evidences)
        mean = shares @ means
        evidence = logsumexp(evidences) - math.log(len(results))
        return evidence, mean, shares @ (variances + (means - mean) ** 2)

    def Normal(self, y, used, points):
        return self._regression(y, used, points, self.model.sigma**2, self.model.scale**2)

    def MeanVariance(self, y, used, points):
        model = self.model
        return self._regression(y, used, points, 1.0, 1 / model.kappa, model.shape, model.scale)


class Blocks:
    """Every block's log evidence and moments, which all priors share."""

    def __init__(
        self, y, x=None, *, model, weights=None, exposure=None, trials=None, covariates=None
    ):
        self.shape, points = np.shape(y), len(y)
        y = np.array(y, float).reshape(points, -1)
        x = np.arange(points, dtype=float) if x is None else np.array(x, float)
        weights = np.ones(points) if weights is None else np.array(weights, float)
        covariates = np.empty((points, 0)) if covariates is None else np.array(covariates)
        seen = (weights > 0) & ~np.isnan(y).all(axis=1)
        positions, first = np.unique(x[seen], return_index=True)
        self.edges = [0, *np.flatnonzero(seen)[first[1:]].tolist(), points]
        gaps = np.sort(np.diff(positions))
        spacing = gaps[(len(gaps) - 1) // 2] if len(gaps) else 1.0
        models = model if isinstance(model, list | tuple) else [model] * y.shape[1]
        columns = []
        for each, values in zip(models, y.T, strict=True):
            amounts = trials if type(each).__name__ == "Binomial" else exposure
            amounts = np.broadcast_to(1.0 if amounts is None else amounts, points).astype(float)
            own = covariates if hasattr(each, "lags") else covariates[:, :0]
            columns.append(Column(each, values, x, seen, spacing, weights, amounts, own))
        n = len(self.edges) - 1
        self.log_w = np.full((n + 1, n + 1), -np.inf)
        self.means, self.variances = np.zeros((2, n + 1, n + 1, *y.shape))
        for s, t in itertools.combinations(range(n + 1), 2):
            within = np.arange(self.edges[s], self.edges[t])
            self.log_w[s, t] = 0.0
            for c, column in enumerate(columns):
                evidence, mean, variance = column.block(within)
                self.means[s, t, within, c], self.variances[s, t, within, c] = mean, variance
                self.log_w[s, t] += evidence


class ModelReference(Reference):
    """The recursion of `Reference`, on any block weights and under any prior."""

    def __init__(self, blocks, prior, min_size=1):
        self.blocks, self.edges, self.n = blocks, blocks.edges, len(blocks.edges) - 1
        self.points = self.edges[-1]
        starts, stops = np.indices(blocks.log_w.shape)
        self.log_w = np.where(stops - starts >= min_size, blocks.log_w, -np.inf)
        self.log_prior = log_prior(prior, self.n, min_size)

    @cached_property
    def moments(self):
        point, edges = np.arange(self.points), np.array(self.edges)
        holds = (edges[:, None, None] <= point) & (point < edges[:, None])
        shares = (self.site_block_prob[..., None] * holds)[..., None]
        mean = (shares * self.blocks.means).sum(axis=(0, 1))
        squares = self.blocks.variances + (self.blocks.means - mean) ** 2
        std = np.sqrt((shares * squares).sum(axis=(0, 1)))
        return mean.reshape(self.blocks.shape), std.reshape(self.blocks.shape)


class ModelEnumeration(ModelReference, Enumeration):
    """The same by listing every partition."""


def assert_agrees(post, reference, *, with_moments=True):
    close = np.testing.assert_allclose
    close(post.changepoint_prob, reference.changepoint_prob, rtol=0, atol=1e-9)
    close(post.n_blocks_prob, reference.n_blocks_prob, rtol=0, atol=1e-9)
    close(reference.log_prob(post.map.changepoints), reference.map_log_prob, rtol=0, atol=1e-9)
    close(post.map.log_prob, reference.map_log_prob, rtol=0, atol=1e-9)
    if post.log_evidence is not None:
        close(post.log_evidence, reference.log_normalizer, rtol=1e-12, atol=1e-9)
    if with_moments:
        mean, std = reference.moments
        close(post.mean, mean, rtol=1e-9, atol=1e-9)
        close(post.std, std, rtol=1e-7, atol=1e-9)
    assert post.error_bound <= 1e-12
