"""Runs of up to three points that stand far off, and what it costs to call them outliers."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from exactseg._base.types import Flags, Floats, Indices
from exactseg._choice.roughness import LOUDER, NORMAL_MEDIAN_DEVIATION, PART
from exactseg._input.data import Data

_LONGEST = 3
_REACH = 7  # of the running median, which then passes over two bursts side by side
_MEMBER = 3.0  # deviations; ordinary noise beside a burst does not lengthen it
_MOST_SHARE = 0.2  # any more, and they are a part of the noise or of the signal


def _noise_nearby(sizes: Floats) -> Floats:
    """Per point: that of the whole series, unless a part around it is plainly louder."""
    parts = max(len(sizes) // PART, 1)
    size = len(sizes) // parts
    own = np.pad(np.median(sizes[: parts * size].reshape(parts, size), axis=1), 1, "edge")
    loudest = np.maximum(sliding_window_view(own, 3).max(axis=1) / LOUDER, np.median(sizes))
    part = np.minimum(np.arange(len(sizes) + 1) // size, parts - 1)
    return np.asarray(loudest[part] / NORMAL_MEDIAN_DEVIATION)


def _stand_off(y: Floats, weights: Floats, margin: float) -> Flags:
    """A running median keeps steps and slopes. The points of a run pool their distances from it."""
    from scipy.ndimage import median_filter

    width = 2 * _REACH + 1
    level = median_filter(np.pad(y, _REACH, "median", stat_length=width), width)[_REACH:-_REACH]
    noise = _noise_nearby(np.abs(np.diff(y)) / np.sqrt(1 / weights[1:] + 1 / weights[:-1]))
    gaps = (y - level) * np.sqrt(weights) / np.where(noise > 0, noise, np.inf)
    side = np.sign(gaps) * (np.abs(gaps) > _MEMBER)
    run = np.cumsum(np.diff(side, prepend=side[0]) != 0)
    is_far = np.sqrt(np.bincount(run, gaps * gaps)) > math.sqrt(2 * math.log(len(y))) + margin
    is_far &= np.bincount(run, side) != 0
    lengths = np.bincount(run)
    # Where bursts of some length recur, a run of twice that length is two of them.
    recurring = np.sort(np.append([0, 0], lengths[is_far & (lengths <= _LONGEST)]))[-2]
    return np.asarray((is_far & (lengths <= max(_LONGEST, 2 * recurring)))[run])


def find_bursts(data: Data, margin: float = 0.3) -> Indices:
    """The points of one channel in runs that lie `margin` deviations beyond what chance gives."""
    is_out = np.zeros(data.points, bool)
    for _ in range(2):  # bursts widen the estimate of the noise, and so hide smaller ones
        kept = np.flatnonzero(data.observed & ~is_out)
        if len(kept) > 2 * _REACH:
            is_out[kept] = _stand_off(data.y[kept, 0], data.weights[kept], margin)
    found = np.flatnonzero(is_out)
    return found if len(found) <= _MOST_SHARE * data.observed.sum() else found[:0]


def log_density_of_bursts(data: Data, points: Indices) -> float:
    """They may open anywhere, have any length up to three, and any value in the channel's range."""
    lengths = np.bincount(np.cumsum(np.diff(points, prepend=-2) > 1))
    runs, places = int(np.ceil(lengths / _LONGEST).sum()), int(data.observed.sum())
    ways = math.lgamma(places + 1) - math.lgamma(runs + 1) - math.lgamma(places - runs + 1)
    return -ways - runs * math.log(_LONGEST) - len(points) * math.log(np.ptp(data.y[data.observed]))
