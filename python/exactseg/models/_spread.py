"""What the models with a variance per block share."""

from __future__ import annotations

import math

import numpy as np

from exactseg._base.types import Floats
from exactseg.models._binding import Estimate, Scatter, estimate_of
from exactseg.models._channel import Channel

# Three degrees of freedom: the fewest, in whole ones, at which the variance has a mean.
DEFAULT_SHAPE = 1.5
_WINDOW, _LEAST_WINDOWS = 20, 5
_NORMAL_MEDIAN_DEVIATION = 0.6744897501960817


def robust_deviation(values: Floats) -> float:
    """About zero, from the median; from the mean where most values are zero."""
    sizes = np.abs(values)
    if not sizes.any():
        return 0.0
    return float(np.median(sizes)) / _NORMAL_MEDIAN_DEVIATION or float(sizes.mean())


def least_typical(channel: Channel) -> float:
    """The floor of a learned typical deviation: half that of the quietest tenth of the series.

    Runs of nearly equal values, as a coarse sensor gives, would otherwise draw it towards zero.
    """
    steps = np.diff(channel.y[channel.seen]) / channel.spread
    width = min(_WINDOW, max(len(steps), 1))
    squares = np.mean(steps[: len(steps) // width * width].reshape(-1, width) ** 2, axis=1)
    if len(squares) < _LEAST_WINDOWS or not squares.any():  # too few to pass over the changes
        return channel.least_noise
    quiet = math.sqrt(np.quantile(squares[squares > 0], 0.1, method="lower") / 2)
    return max(quiet / 2 * channel.spread * channel.root_weight, channel.least_noise)


def mean_variance(shape: Floats, rate: Floats) -> Floats:
    """Of InvGamma(shape, rate); infinite up to a shape of 1."""
    with np.errstate(divide="ignore"):
        return np.asarray(rate / np.maximum(shape - 1, 0.0))


def sigma_estimate(shares: Floats, shape: Floats, rate: Floats, unit: float) -> Estimate:
    """Of the root of a mixture of InvGamma(shape, rate). Arrays are (blocks, components)."""
    from scipy.special import poch

    has_mean = shape > 0.5
    roots = np.sqrt(rate) / poch(np.where(has_mean, shape, 1.0) - 0.5, 0.5)
    mean = (shares * roots).sum(axis=1)
    variance = (np.maximum(shares, math.ulp(0.0)) * mean_variance(shape, rate)).sum(
        axis=1
    ) - mean**2
    return estimate_of("sigma", np.where(has_mean[:, 0], mean * unit, np.inf), variance * unit**2)


def two_sigma(noise: Floats) -> Scatter:
    return Scatter("2 sigma", -2 * noise, 2 * noise)


def log_normal_constant(weights: Floats, unit: float) -> float:
    """Of independent normal densities with the standard deviations unit / sqrt(weights)."""
    used = weights[weights > 0]
    return float(np.log(used).sum()) / 2 - len(used) * (math.log(unit) + math.log(2 * math.pi) / 2)
