"""A case for each block model and each of its features, with every setting given."""

import re
from typing import Any, NamedTuple

import numpy as np

from exactseg import models, priors

PRIORS = [
    priors.Decay(0.5),
    priors.Hazard(0.05),
    priors.BetaHazard(0.7, 12),
    priors.NBlocks({1: 1, 2: 2, 3: 0, 4: 1, 7: 0.5}),
]


class Case(NamedTuple):
    model: Any
    draw: Any  # (rng, strength of each point, its amount) -> y
    takes: str = ""  # the keyword of the amounts
    covariates: int = 0

    def series(self, sites, block=4, strength=4.0, irregular=False, seed=0):
        """The keywords of `fit`. An irregular series has ties, gaps, uneven x and amounts."""
        rng = np.random.default_rng([seed, sites])
        repeats = rng.integers(1, 3, sites) if irregular else np.ones(sites, int)
        level = np.repeat(np.where(np.arange(sites) // block % 2, strength, 1.0), repeats)
        given, amounts = {"model": self.model}, np.full(len(level), 1.0)
        if irregular:
            given["x"] = np.repeat(rng.integers(1, 4, sites).cumsum() / 2, repeats)
            if (getattr(self.model, "rho", None) or 0) < 0:
                given["x"] = np.repeat(np.delete(np.arange(sites + 2.0), [2, 5]), repeats)
            if self.takes:
                amounts = rng.integers(self.takes == "weights", 4, len(level)).astype(float)
        if self.takes == "trials":
            amounts = 10 * amounts
        if self.takes and (irregular or self.takes == "trials"):
            given[self.takes] = amounts
        y = np.array(self.draw(rng, level, amounts), float)
        if self.covariates:
            given["covariates"] = rng.normal(3, 1, (len(y), self.covariates))
            y += 0.3 * given["covariates"][:, 0]
        if irregular:
            y[[0, 5, -1]] = np.nan
        return {"y": y, **given}


def _normal(rng, level, weights):
    return rng.normal(level, 1 / np.sqrt(weights))


def _spread(rng, level, weights):
    return rng.normal(level, level / np.sqrt(weights))


def _poisson(rng, level, exposure):
    return rng.poisson(level * exposure)


def _overdispersed(rng, level, exposure):
    return rng.poisson(rng.gamma(2.5 * exposure, level))


def _binomial(rng, level, trials):
    return rng.binomial(trials.astype(int), level / (level + 4))


def _waits(rng, level, _):
    return rng.exponential(level)


def _labels(rng, level, _):
    return rng.binomial(3, level / (level + 2)) ** 2


_NORMAL = {"sigma": 1.1, "mean": 2, "scale": 3}
_BOTH = {"mean": 2, "kappa": 0.3, "shape": 2, "scale": 3}
_COEFFICIENTS = {"coef_mean": 0.1, "coef_cov": 0.2, "coef_origin": 1}

CASES = {
    "normal": Case(models.Normal(**_NORMAL), _normal, "weights"),
    "normal_vague": Case(models.Normal(0, 1, -50, 300), _normal, "weights"),
    "normal_ar": Case(models.Normal(**_NORMAL, rho=0.6), _normal, "weights"),
    "normal_alternating": Case(models.Normal(**_NORMAL, rho=-0.4), _normal, "weights"),
    "normal_line": Case(models.Normal(1, **_NORMAL), _normal, "weights"),
    "normal_flat_or_line": Case(models.Normal((0, 1), **_NORMAL, rho=0.2), _normal, "weights"),
    "normal_degrees": Case(models.Normal((0, 2, 5), **_NORMAL, rho=0.3), _normal, "weights"),
    "normal_covariates": Case(
        models.Normal(
            1, **_NORMAL, rho=0.3, **_COEFFICIENTS | {"coef_cov": [[1, 0.2], [0.2, 0.5]]}
        ),
        _normal,
        "weights",
        covariates=2,
    ),
    "mean_variance": Case(models.MeanVariance(**_BOTH), _spread, "weights"),
    "mean_variance_vague": Case(models.MeanVariance(0, 0, 1e-4, 1.01, 1e-3), _spread, "weights"),
    "mean_variance_ar": Case(models.MeanVariance(**_BOTH, rho=0.5), _spread, "weights"),
    "mean_variance_line": Case(models.MeanVariance((0, 1), **_BOTH, rho=-0.3), _spread, "weights"),
    "mean_variance_lags": Case(
        models.MeanVariance((0, 1), **_BOTH, lags=2, **_COEFFICIENTS), _spread, "weights", 1
    ),
    "variance": Case(models.Variance(1, 2, 3), _spread, "weights"),
    "variance_vague": Case(models.Variance(1, 1e-3, 1e-3), _spread, "weights"),
    "poisson": Case(models.Poisson(2, 0.7), _poisson, "exposure"),
    "poisson_vague": Case(models.Poisson(1e-3, 1e-3), _poisson, "exposure"),
    "negative_binomial": Case(models.NegativeBinomial(2.5, 3, 4), _overdispersed, "exposure"),
    "binomial": Case(models.Binomial(1, 2), _binomial, "trials"),
    "binomial_vague": Case(models.Binomial(0.01, 0.01), _binomial, "trials"),
    "exponential": Case(models.Exponential(2.5, 4), _waits),
    "categorical": Case(models.Categorical(0.4), _labels),
    "ranks": Case(models.Ranks(4), _normal),
}
# These have range costs, and with them a far field.
RANGED = [name for name in CASES if not re.search("degrees|covar|lags|categ|ranks", name)]
