"""Scores of found change points against labelled ones.

`covering` and `f1` follow van den Burg and Williams (2020), "An evaluation of change point
detection algorithms". `hausdorff` and `hamming` follow Liu, Martin and Shen.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from exactseg._base.scalars import check_integer
from exactseg._base.types import Indices
from exactseg._input.indices import read_changepoints

__all__ = ["covering", "f1", "hamming", "hausdorff"]

_LONGEST = 2**53


def _read_labellers(truth: Any, n: int) -> list[Indices]:
    if isinstance(truth, str) or not isinstance(truth, Iterable):
        raise TypeError(
            f"truth must be a list of change points, or one such list per labeller, not {truth!r}."
        )
    items = list(truth.values() if isinstance(truth, Mapping) else truth)
    is_nested = any(isinstance(item, Iterable) for item in items)
    return [read_changepoints(each, n, "truth") for each in (items if is_nested else [items])]


def _covering_of_one(truth: Indices, found: Indices, n: int) -> float:
    true_sizes, found_sizes = (np.diff(each, prepend=0, append=n) for each in (truth, found))
    # Each overlap of two blocks is one block of the partition that has the changes of both.
    starts = np.union1d(np.append(truth, 0), found)
    overlap = np.diff(starts, append=n)
    true_block = np.searchsorted(truth, starts, side="right")
    found_block = np.searchsorted(found, starts, side="right")
    jaccard = overlap / (true_sizes[true_block] + found_sizes[found_block] - overlap)
    best = np.zeros(len(true_sizes))
    np.maximum.at(best, true_block, jaccard)
    return float(true_sizes @ best / n)


def covering(truth: Any, found: Any, n: int) -> float:
    """How well the found blocks cover the true ones, from 0 to 1 (the same partition).

    Each true block scores its best Jaccard overlap with a found block, weighted by its length.

    Args:
        truth: The true change points. With several labellers, a list or mapping of such lists;
            the result is then the mean over labellers.
        found: The found change points, such as `post.map.changepoints`.
        n: The length of the series.

    Returns:
        The score, from 0 to 1. Higher is better.

    Raises:
        ValueError: A change point is repeated, or is not a whole number from 1 to n - 1.

    Examples:
        >>> round(exactseg.metrics.covering([50], [50, 75], n=100), 2)
        0.75
    """
    n = check_integer("n", n, 1, _LONGEST)
    found = read_changepoints(found, n, "found")
    return float(np.mean([_covering_of_one(each, found, n) for each in _read_labellers(truth, n)]))


def _count_matches(truth: Indices, found: Indices, margin: int) -> int:
    """From left to right, each true point takes the nearest unused found point within reach."""
    used: set[int] = set()
    firsts = np.searchsorted(found, truth - margin).tolist()
    lasts = np.searchsorted(found, truth + margin, side="right").tolist()
    for point, first, last in zip(truth.tolist(), firsts, lasts, strict=True):
        free = [
            (abs(each - point), each) for each in found[first:last].tolist() if each not in used
        ]
        if free:
            used.add(min(free)[1])
    return len(used)


def f1(truth: Any, found: Any, *, margin: int = 5) -> float:
    """The harmonic mean of precision and recall, from 0 to 1 (every point matched).

    Index 0 is added to every set, so that "no change" can be scored. A found point matches at most
    one true point of a set.

    Args:
        truth: The true change points. With several labellers, give a list or mapping of such lists.
            Precision is then against their union, and recall is the mean over labellers.
        found: The found change points, such as `post.map.changepoints`.
        margin: The largest distance, in points, at which two change points match. A larger one is
            more forgiving.

    Returns:
        The score, from 0 to 1. Higher is better.

    Raises:
        ValueError: A change point is repeated, or is not a whole number from 1 up.

    Examples:
        >>> exactseg.metrics.f1([50], [53])
        1.0
        >>> exactseg.metrics.f1([50], [53], margin=2)
        0.5
    """
    margin = check_integer("margin", margin, 0, _LONGEST)
    found = np.insert(read_changepoints(found, _LONGEST, "found"), 0, 0)
    labellers = [np.insert(each, 0, 0) for each in _read_labellers(truth, _LONGEST)]
    precision = _count_matches(np.unique(np.concatenate(labellers)), found, margin) / len(found)
    recall = np.mean([_count_matches(each, found, margin) / len(each) for each in labellers])
    return float(2 * precision * recall / (precision + recall))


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

    Returns:
        The distance. Lower is better.

    Raises:
        ValueError: A change point is repeated, or is not a whole number from 1 up.

    Examples:
        >>> exactseg.metrics.hausdorff([50], [48, 60])
        12.0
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

    Returns:
        The count. Lower is better.

    Raises:
        ValueError: A change point is repeated, or is not a whole number from 1 up.

    Examples:
        >>> exactseg.metrics.hamming([20, 50], [20, 51])
        2
    """
    return len(np.setxor1d(*_read_both(truth, found)))
