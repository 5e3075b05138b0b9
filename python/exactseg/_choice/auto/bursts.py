"""Runs of up to three points that stand far off, and what it costs to call them outliers."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from exactseg._base.types import Flags, Floats, Indices
from exactseg._choice.roughness import NORMAL_MEDIAN_DEVIATION
from exactseg._input.data import Data

_LONGEST = 3
_PART = 20  # differences that give the noise nearby
_MOST_SHARE = 0.1  # any more, and they are a part of the noise or of the signal


def _noise_nearby(sizes: Floats) -> Floats:
    """Per point: that of the loudest of the parts around it, and at least the whole series'."""
    parts = max(len(sizes) // _PART, 1)
    size = len(sizes) // parts
    own = np.pad(np.median(sizes[: parts * size].reshape(parts, size), axis=1), 1, "edge")
    loudest = np.maximum(sliding_window_view(own, 3).max(axis=1), np.median(sizes))
    part = np.minimum(np.arange(len(sizes) + 1) // size, parts - 1)
    return np.asarray(loudest[part] / NORMAL_MEDIAN_DEVIATION)


def _stand_off(y: Floats, weights: Floats, margin: float) -> Flags:
    """A running median keeps steps and slopes, and passes over a burst."""
    padded = np.pad(y, _LONGEST, "median", stat_length=2 * _LONGEST + 1)
    level = np.sort(sliding_window_view(padded, 2 * _LONGEST + 1), axis=1)[:, _LONGEST]
    noise = _noise_nearby(np.abs(np.diff(y)) / np.sqrt(1 / weights[1:] + 1 / weights[:-1]))
    gaps = np.abs(y - level) * np.sqrt(weights)
    return np.asarray((gaps > (math.sqrt(2 * math.log(len(y))) + margin) * noise) & (noise > 0))


def find_bursts(data: Data, margin: float = 0.3) -> Indices:
    """The points of one channel that lie `margin` deviations beyond what chance gives."""
    is_out = np.zeros(data.points, bool)
    for _ in range(2):  # two bursts close together hide a part of each other
        kept = np.flatnonzero(data.observed & ~is_out)
        if len(kept) > 1 / _MOST_SHARE:
            is_out[kept] = _stand_off(data.y[kept, 0], data.weights[kept], margin)
    found = np.flatnonzero(is_out)
    return found if len(found) <= _MOST_SHARE * data.observed.sum() else found[:0]


def log_density_of_bursts(data: Data, points: Indices) -> float:
    """They may open anywhere, have any length up to three, and any value in the channel's range."""
    runs, places = int(np.sum(np.diff(points, prepend=-2) > 1)), int(data.observed.sum())
    ways = math.lgamma(places + 1) - math.lgamma(runs + 1) - math.lgamma(places - runs + 1)
    return -ways - runs * math.log(_LONGEST) - len(points) * math.log(np.ptp(data.y[data.observed]))
