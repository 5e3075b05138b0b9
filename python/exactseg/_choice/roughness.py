"""What differences of neighbours say about the noise, before any partition is known."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from exactseg._choice.excerpt import Excerpt, middle
from exactseg._input.data import Data
from exactseg._types import Flags, Floats

NORMAL_MEDIAN_DEVIATION = 0.6745
FLOAT_ROUNDING = 8 * float(np.finfo(np.float64).eps)
# A sigma of this share of the root of the summed squared differences keeps costs below 1e12.
NOISE_FREE_SHARE = 1e-6
# Rounding in a long block's fit stays below this share of the values' spread.
_FIT_ROUNDING = 1e-10
_LEAST_NOISY_RUNS = 10
# In one part of 10, the median of 20 contrasts is a third too high.
_PART, _LOUD_BY_CHANCE = 20, 4 / 3


class Roughness(NamedTuple):
    sigma: Floats  # per channel; right for independent Gaussian noise
    least: Floats  # no estimate may go below it
    is_rounded: Flags  # where `least` is the error of rounding to the data's resolution
    is_scattered: Flags  # where it comes from noise between stretches of equal values
    sizes: (
        Floats  # (contrasts, channels): absolute contrasts of neighbours, each of variance sigma^2
    )


def resolution(y: Floats, tolerance: Floats) -> Floats:
    """Per channel, the smallest step of values that rest and flicker by that step, else 0.

    It takes two flickers to tell rounded noise from a noise-free signal with one spike.
    """
    steps = np.diff(y, axis=0)
    is_tie = np.abs(steps) <= tolerance
    if not is_tie.any():
        return np.zeros(y.shape[1])
    smallest = np.where(is_tie, np.inf, np.abs(steps)).min(axis=0)
    single = np.where(is_tie | (np.abs(steps) > math.sqrt(2) * smallest), 0.0, np.sign(steps))
    flickers = (single[1:] * single[:-1] < 0).sum(axis=0)
    return np.where(is_tie.any(axis=0) & (flickers >= 2), smallest, 0.0)


def _contrasts(data: Data, follows_slopes: bool) -> tuple[Floats, Floats]:
    """Each point less its prediction from neighbours, and that gap's variance over sigma^2."""
    y, variance = data.y, 1 / data.weights[:, None]
    if not follows_slopes:
        return y[1:] - y[:-1], variance[1:] + variance[:-1]
    # The line through both neighbours (Gasser, Sroka and Jennen-Steinmetz 1986).
    gaps = np.diff(data.grid[0])[:, None]
    span = gaps[1:] + gaps[:-1]
    left = np.divide(gaps[1:], span, out=np.full_like(span, 0.5), where=span > 0)
    right = 1 - left
    return (
        y[1:-1] - left * y[:-2] - right * y[2:],
        variance[1:-1] + left**2 * variance[:-2] + right**2 * variance[2:],
    )


def _sigma_between_ties(sizes: Floats, order: int) -> Floats:
    """For values that mostly rest. A step disturbs `order` contrasts in a row, and noise more."""
    if len(sizes) <= order:
        return np.zeros(sizes.shape[1])
    runs = np.lib.stride_tricks.sliding_window_view(sizes > 0, order + 1, axis=0).all(axis=-1)
    return np.where(runs.sum(axis=0) >= _LEAST_NOISY_RUNS, np.sqrt(np.mean(sizes**2, axis=0)), 0.0)


def loud_sigma(sizes: Floats) -> Floats:
    """The noise in the loudest tenth of the series, scaled to be about sigma for steady noise."""
    parts = len(sizes) // _PART
    if parts == 0:
        return np.zeros(sizes.shape[1])
    medians = middle(sizes[: parts * _PART].reshape(parts, _PART, -1).swapaxes(0, 1))
    loud = np.sort(medians, axis=0)[9 * (parts - 1) // 10]
    return np.asarray(loud / (NORMAL_MEDIAN_DEVIATION * _LOUD_BY_CHANCE))


def roughness(excerpt: Excerpt, degree: int) -> Roughness:
    data = excerpt.data
    order = 2 if degree > 0 and data.points > 2 else 1
    if data.points == 1:
        least = np.full(data.channels, NOISE_FREE_SHARE)
        return Roughness(least, least, least < 0, least < 0, data.y[:0])
    offset = np.abs(excerpt.origin)
    contrasts, variance = _contrasts(data, order == 2)
    sizes = np.abs(contrasts)
    sizes[sizes <= FLOAT_ROUNDING * (offset + np.abs(data.y[1 : len(sizes) + 1]))] = 0.0
    sizes /= np.sqrt(variance)
    sigma = middle(sizes) / NORMAL_MEDIAN_DEVIATION
    noise_free = NOISE_FREE_SHARE * np.sqrt(np.sum(np.diff(data.y, axis=0) ** 2, axis=0))
    noise_free[noise_free == 0] = NOISE_FREE_SHARE
    # Noise that shows in most differences is real, however far the steps tower above it.
    least = np.where(sigma > 0, np.minimum(noise_free, sigma / 100), noise_free)
    typical = math.sqrt(data.weights.mean())
    spread = middle(np.abs(data.y))
    least = np.maximum(least, typical * (FLOAT_ROUNDING * offset + _FIT_ROUNDING * spread))
    # Rounding to steps of q adds an error of variance q^2 / 12, even where it hides the noise.
    rounding = typical * resolution(data.y, FLOAT_ROUNDING * (offset + spread)) / math.sqrt(12)
    is_rounded = rounding > least
    least = np.maximum(least, rounding)
    scattered = np.zeros(data.channels)
    if not sigma.all():
        scattered = np.where((sigma > 0) | is_rounded, 0.0, _sigma_between_ties(sizes, order))
    is_scattered = scattered > least
    least = np.maximum(least, scattered)
    return Roughness(np.maximum(sigma, least), least, is_rounded, is_scattered, sizes)
