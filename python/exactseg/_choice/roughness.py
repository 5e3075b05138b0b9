"""What differences of neighbours say about the noise, before any partition is known."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from exactseg._base.types import Flags, Floats
from exactseg._choice.excerpt import Excerpt, middle
from exactseg._input.data import Data

NORMAL_MEDIAN_DEVIATION = 0.6745
FLOAT_ROUNDING = 8 * float(np.finfo(np.float64).eps)
# A sigma of this share of the root of the summed squared differences keeps costs below 1e12.
NOISE_FREE_SHARE = 1e-6
# Rounding in a long block's fit stays below this share of the values' spread.
_FIT_ROUNDING = 1e-10
_LEAST_NOISY_RUNS = 10
_FLICKER = 4  # in halves of the resolution: a contrast up to this is rounding, not noise
PART = 20  # differences that give the noise nearby
LOUDER = 1.5  # an estimate from so few seldom errs by more


class Roughness(NamedTuple):
    sigma: Floats  # per channel; right for independent Gaussian noise
    least: Floats  # no estimate may go below it
    is_rounded: Flags  # where `least` is half the data's resolution
    is_scattered: Flags  # where it comes from noise between stretches of equal values
    quiet: Floats  # sigma in the quietest quarter of the series
    loud: Floats  # and in its loudest tenth


def resolution(y: Floats, tolerance: Floats) -> Floats:
    """Per channel, the smallest step of values that rest and flicker by that step, else 0.

    One flicker with no larger step beside it is a spike in a noise-free signal.
    """
    steps = np.diff(y, axis=0)
    if not (np.abs(steps) <= tolerance).any():
        return np.zeros(y.shape[1])
    # Mirrored, so that the first and last points can flicker too.
    steps = np.concatenate([-steps[:1], steps, -steps[-1:]])
    is_tie = np.abs(steps) <= tolerance
    smallest = np.where(is_tie, np.inf, np.abs(steps)).min(axis=0)
    is_single = np.abs(steps) < math.sqrt(2) * smallest  # no ratio of whole numbers is near
    direction = np.where(is_tie, 0.0, np.sign(steps))
    flickers = ((direction[1:] * direction[:-1] < 0) & (is_single[1:] | is_single[:-1])).sum(axis=0)
    needed = np.where(is_single.all(axis=0), 2, 1)
    return np.where(is_tie.any(axis=0) & (flickers >= needed), smallest, 0.0)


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


def _sigma_between_ties(sizes: Floats, order: int, flicker: Floats) -> Floats:
    """For values that mostly rest. A step disturbs `order` contrasts in a row, and noise more."""
    if len(sizes) <= order:
        return np.zeros(sizes.shape[1])
    runs = np.lib.stride_tricks.sliding_window_view(sizes > flicker, order + 1, axis=0).all(axis=-1)
    noisy = [each[order:][np.asarray(runs)[:, channel]] for channel, each in enumerate(sizes.T)]
    medians = [middle(each) if len(each) >= _LEAST_NOISY_RUNS else 0.0 for each in noisy]
    return np.array(medians, np.float64) / NORMAL_MEDIAN_DEVIATION


def _quiet_and_loud(sizes: Floats) -> tuple[Floats, Floats]:
    parts = len(sizes) // PART
    if parts == 0:
        return np.zeros(sizes.shape[1]), np.zeros(sizes.shape[1])
    medians = middle(sizes[: parts * PART].reshape(parts, PART, -1).swapaxes(0, 1))
    sigmas = np.sort(medians, axis=0) / NORMAL_MEDIAN_DEVIATION
    return sigmas[parts // 4], sigmas[max(9 * parts // 10 - 1, 0)]


def roughness(excerpt: Excerpt, degree: int) -> Roughness:
    data = excerpt.data
    order = 2 if degree > 0 and data.points > 2 else 1
    if data.points == 1:
        least = np.full(data.channels, NOISE_FREE_SHARE)
        return Roughness(least, least, least < 0, least < 0, least, least)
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
    # Rare flickers of q have a tiny variance, but the tails of a Gaussian with sigma up to q / 2.
    rounding = typical * resolution(data.y, FLOAT_ROUNDING * (offset + spread)) / 2
    is_rounded = rounding > least
    least = np.maximum(least, rounding)
    scattered = np.zeros(data.channels)
    if not sigma.all():
        between = _sigma_between_ties(sizes, order, _FLICKER * rounding)
        scattered = np.where(sigma > 0, 0.0, between)
    is_scattered = scattered > least
    is_rounded &= ~is_scattered
    least = np.maximum(least, scattered)
    return Roughness(
        np.maximum(sigma, least), least, is_rounded, is_scattered, *_quiet_and_loud(sizes)
    )
