"""The rule behind `outliers="drop"`: single points that stand far off on both sides."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from exactseg._base.types import Floats, Indices
from exactseg._choice.excerpt import Excerpt
from exactseg._choice.roughness import LOUDER, NORMAL_MEDIAN_DEVIATION, PART, roughness
from exactseg._input.data import Data

_SIDE = 3  # the fewest points whose median survives another spike
_SLOPE_REACH = 5
_LEAST_POINTS = 5
_HALF = 0.499  # whole numbers often meet 1/2 exactly, where rounding would decide
_TALLEST = 1e9  # in sigmas
_PASSES = 2  # a spike can hide a smaller one beside it


def spike_threshold(points: int) -> float:
    """In sigmas: one more than the largest of that many Gaussian values is likely to reach."""
    return math.sqrt(2 * math.log(points)) + 1


def _without_slopes(y: Floats, position: Floats, sigma: float) -> Floats:
    steps, gaps = np.diff(y), np.diff(position)
    moves = gaps > 0
    if moves.sum() > _SLOPE_REACH:
        slopes = np.pad(steps[moves] / gaps[moves], _SLOPE_REACH, "reflect")
        windows = sliding_window_view(slopes, 2 * _SLOPE_REACH + 1)
        steps[moves] -= np.sort(windows, axis=1)[:, _SLOPE_REACH] * gaps[moves]
    # A fill value would take the digits of every later point with it.
    limit = _TALLEST * sigma
    return np.concatenate([[0.0], np.cumsum(np.clip(steps, -limit, limit))])


def _local_sigma(y: Floats, root_weight: Floats, where: Indices) -> Floats:
    sizes = np.abs(np.diff(y)) / np.hypot(1 / root_weight[1:], 1 / root_weight[:-1])
    windows = sliding_window_view(sizes, min(PART, len(sizes)))
    nearest = windows[np.clip(where - PART // 2, 0, len(windows) - 1)]
    return np.asarray(np.median(nearest, axis=1) / NORMAL_MEDIAN_DEVIATION)


def _spikes_of_channel(y: Floats, root_weight: Floats, sigma: float) -> Indices:
    padded = np.pad(y, _SIDE, "reflect")
    a, b, c = padded[:-2], padded[1:-1], padded[2:]
    level = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))  # median of three
    before, after = y - level[: len(y)], y - level[_SIDE + 1 :]
    side = np.sign(before)
    height = np.minimum(side * before, side * after)
    # A neighbour that goes more than half the way makes the pair a block.
    lead = np.minimum(side * (y - padded[2:-4]), side * (y - padded[4:-2]))
    reach = height * root_weight / spike_threshold(len(y))
    # The end of a steep curve is reached by steps of like size, and a spike by one leap.
    approach = np.minimum(np.abs(padded[2:-4] - padded[1:-5]), np.abs(padded[4:-2] - padded[5:-1]))
    found = np.flatnonzero((reach > sigma) & (lead > _HALF * height) & (_HALF * lead > approach))
    # Where the noise is plainly louder than elsewhere, a spike must stand out from that.
    return found[reach[found] > _local_sigma(y, root_weight, found) / LOUDER]


def find_spikes(data: Data, degree: int, sigma: Floats | None) -> Indices:
    """The points that are a spike in any channel. Without a sigma, differences give one."""
    kept = np.flatnonzero(data.observed)
    if len(kept) < _LEAST_POINTS:
        return np.empty(0, np.intp)
    excerpt = Excerpt.of(data, np.array([[0, data.sites]]))
    rough = roughness(excerpt, degree)
    scales = rough.sigma if sigma is None else sigma / excerpt.unit
    part = excerpt.data
    is_spike = np.zeros(part.points, bool)
    for _ in range(_PASSES):
        rest = np.flatnonzero(~is_spike)
        root_weight = np.sqrt(part.weights[rest])
        for y, scale in zip(part.y[rest].T, scales, strict=True):
            flat = (
                _without_slopes(y, part.grid[0][rest], scale / root_weight.min())
                if degree > 0
                else y
            )
            is_spike[rest[_spikes_of_channel(flat, root_weight, scale)]] = True
        if not 0 < is_spike.sum() <= part.points - _LEAST_POINTS:
            break
    # Spikes are the exception: most points cannot be, whatever sigma was given.
    return kept[is_spike] if 2 * is_spike.sum() < part.points else np.empty(0, np.intp)
