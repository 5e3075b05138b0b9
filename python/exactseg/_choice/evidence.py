"""How well a partition explains a series, on a scale on which degrees and sigmas compare.

The paper's weights cannot do that, since its prior is centred on the fit and follows sigma. This is
Laplace's approximation to the evidence of independent normal blocks, from the residuals alone.
"""

from __future__ import annotations

import math

import numpy as np

from exactseg._base.types import Floats
from exactseg._choice.residuals import Residuals

# What a slope, a correlation or any other feature must add to the log evidence to be believed.
FEATURE_CHARGE = 1.5
MOST_CORRELATION = 0.98


def _log_prior(points: int, changes: int) -> float:
    """All partitions of a size are equally likely.

    The prior halves with each block, but a change could about as well lie at a second place.
    """
    return math.lgamma(changes + 1) + math.lgamma(points - changes) - math.lgamma(points)


def _at_correlation(
    residuals: Residuals, rho: Floats, spread: Floats, least: Floats, is_known: bool
) -> Floats:
    """AR(1) noise starts afresh in each block, and a coefficient is about as large as `spread`."""
    values, firsts = residuals.values, residuals.firsts
    shocks = values.copy()
    shocks[:, 1:] -= rho[:, None] * values[:, :-1]
    shocks[:, firsts] = values[:, firsts] * np.sqrt(1 - rho**2)[:, None]
    squares = (shocks**2).sum(axis=1) * residuals.sigma**2
    freedom = max(residuals.points - residuals.coefficients, 1)
    variance = least**2 if is_known else np.maximum(squares / freedom, least**2)
    sizes = residuals.sizes[:, None]
    information = (1 - rho**2 + (sizes - 1) * (1 - rho) ** 2) / variance
    occam = residuals.terms * (np.log1p(information * spread**2) + 1).sum(axis=0)
    misfit = residuals.points * np.log(variance) + squares / variance
    return np.asarray((len(firsts) * np.log1p(-(rho**2)) - misfit - occam) / 2)


def log_evidence(
    residuals: Residuals, spread: Floats, least: Floats, *, is_known: bool, is_white: bool = False
) -> float:
    """In white or AR(1) noise, whichever fits. Sigma is at least `least`, or known to be that."""
    evidence = _at_correlation(residuals, np.zeros_like(spread), spread, least, is_known)
    if not (is_known or is_white) and residuals.correlation.max() > 0:
        rho = np.clip(residuals.correlation, 0.0, MOST_CORRELATION)
        correlated = _at_correlation(residuals, rho, spread, least, is_known)
        evidence = np.maximum(evidence, correlated - FEATURE_CHARGE)
    charge = FEATURE_CHARGE * (residuals.terms - 1)
    return float(evidence.sum()) + _log_prior(residuals.points, len(residuals.cuts)) - charge
