"""The paper's two distances between sets of change points."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from exactseg._input.indices import read_changepoints
from exactseg._types import Indices

_LONGEST = 2**53


def _read_both(truth: Any, found: Any) -> tuple[Indices, Indices]:
    return read_changepoints(truth, _LONGEST, "truth"), read_changepoints(found, _LONGEST, "found")


def _farthest(points: Indices, others: Indices) -> int:
    """The largest distance from one of `points` to the nearest of `others`."""
    after = np.searchsorted(others, points)
    neighbours = others[np.clip([after - 1, after], 0, len(others) - 1)]
    return int(np.abs(neighbours - points).min(axis=0).max())


def hausdorff(truth: Any, found: Any) -> float:
    """The paper's Hausdorff distance, in points: the *sum* of the two directed distances.

    One is how far a true change can be from the nearest found one, and the other is the reverse.
    The usual definition takes the larger of the two. The distance is 0 if both sets are empty,
    and infinite if only one is.

    Args:
        truth: The true change points.
        found: The found change points, such as `post.map.changepoints` or `trend.knots`.
    """
    truth, found = _read_both(truth, found)
    if len(truth) == 0 or len(found) == 0:
        return 0.0 if len(truth) == len(found) else math.inf
    return float(_farthest(truth, found) + _farthest(found, truth))


def hamming(truth: Any, found: Any) -> int:
    """The number of indices that are a change point in just one of the two sets.

    A change that is found one point off therefore counts twice.

    Args:
        truth: The true change points.
        found: The found change points, such as `post.map.changepoints` or `trend.knots`.
    """
    return len(np.setxor1d(*_read_both(truth, found)))
