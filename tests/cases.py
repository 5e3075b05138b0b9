"""Series on which exact inference goes wrong easily. Each gives y and its settings."""

import numpy as np
from scipy.optimize import brentq

from reference import Reference


def flat_noise(n, degree, rng):
    return rng.normal(size=n), {"sigma": 1.0}


def steps(n, degree, rng):
    return rng.normal(size=n) + 4.0 * (np.arange(n) * 4 // n % 2), {"sigma": 1.0}


def random_walk(n, degree, rng):
    return rng.normal(size=n).cumsum(), {"sigma": 0.7, "lam": 0.2, "alpha": 1.0, "v": 3.0}


def sigma_too_small(n, degree, rng):
    return rng.normal(size=n), {"sigma": 0.1}


def two_modes(n, degree, rng):
    """A comb, with the sigma at which one block has probability one half."""
    y = 0.05 * rng.normal(size=n) + np.arange(n) // (min(n // 2, degree + 5) or 1) % 2
    if n < 2 * (degree + 1):
        return y, {"sigma": 1.0}
    unit = Reference(y, sigma=1.0, degree=degree)

    def excess(sigma):
        scaled = Reference(y, sigma=sigma, degree=degree)
        scaled.log_w = unit.log_w / sigma**2
        return scaled.n_blocks_prob[1] - 0.5

    return y, {"sigma": brentq(excess, 1e-3, 3.0, xtol=1e-5)}


def spike(n, degree, rng):
    y = rng.normal(size=n)
    y[n // 2] += 400.0
    return y, {"sigma": 1.0, "min_size": min(n, degree + 3)}


def blocks_below_min_size(n, degree, rng):
    y = rng.normal(size=n) + 8.0 * (np.arange(n) // 3 % 2)
    return y, {"sigma": 1.0, "min_size": min(n, max(degree + 1, 5))}


def large_min_size(n, degree, rng):
    y = rng.normal(size=n) + 12.0 * (np.arange(n) // 17 % 2)
    return y, {"sigma": 1.0, "min_size": min(n, 19)}


def offset_quadratic(n, degree, rng):
    return 1e9 + 0.01 * (np.arange(n) - n / 3) ** 2 + rng.normal(size=n), {"sigma": 1.0}


CASES = [
    flat_noise,
    steps,
    random_walk,
    sigma_too_small,
    two_modes,
    spike,
    blocks_below_min_size,
    large_min_size,
    offset_quadratic,
]


def make(case, n, degree, seed=0):
    y, settings = case(n, degree, np.random.default_rng([seed, n, degree]))
    return y, {"degree": degree, **settings}


def alternating(n, block_length, step=2.0, seed=0):
    return np.random.default_rng(seed).normal(size=n) + step * (np.arange(n) // block_length % 2)


def irregular(sites, features, seed=0):
    """A step at that many observed positions, with any of uneven, ties, gaps, weights, channels."""
    rng = np.random.default_rng([seed, sites])
    missing = 4 if "gaps" in features else 0
    count = sites + missing
    x = rng.exponential(size=count).cumsum() if "uneven" in features else np.arange(count) * 0.1
    is_missing = np.isin(np.arange(count), [0, 4, 5, count - 1][:missing])
    repeats = rng.integers(1, 4, count) if "ties" in features else 1
    x, is_missing = np.repeat(x, repeats), np.repeat(is_missing, repeats)
    settings = {"x": x, "sigma": 1.0}
    y = rng.normal(size=len(x)) + 3.0 * (x > np.median(x))
    y[is_missing] = np.nan
    if "weights" in features:
        settings["weights"] = rng.lognormal(size=len(x))
    if "channels" in features:
        y = np.c_[y, 50 * rng.normal(size=len(x)) + 1000 - 80 * (x > np.median(x))]
        settings.update(sigma=np.array([1.0, 50.0]), v=np.array([9.0, 1e5]))
    return y, settings
