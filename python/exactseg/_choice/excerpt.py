"""The observed points that the rules look at, in units that suit any series."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg._input.axis import Axis
from exactseg._input.data import Data

# 8,000 points give sigma to about 1%, and bound the cost of a trial that finds no change.
_STRETCHES = 8
_STRETCH_SITES = 1000
_MOST_MOVES_AT_REST = 20
_MOST_SITES_TAKEN_WHOLE = 2 * _STRETCHES * _STRETCH_SITES


def stretches(data: Data) -> Indices:
    """Rows of (start, stop) in sites: all of a short series, or evenly spread parts of it.

    Where those parts mostly rest, any noise may lie between them, so the busiest are taken.
    """
    sites = data.sites
    if sites <= _MOST_SITES_TAKEN_WHOLE:
        return np.array([[0, sites]])

    def moves(starts: Indices) -> Indices:
        y = data.y[data.site_index[starts[:, None] + np.arange(_STRETCH_SITES)]]
        return np.asarray((y[:, 1:] != y[:, :-1]).sum(axis=1))  # (stretches, channels)

    starts = np.arange(_STRETCHES) * (sites - _STRETCH_SITES) // (_STRETCHES - 1)
    rests = moves(starts).max(axis=0) < _MOST_MOVES_AT_REST
    if rests.any():
        starts = np.arange(sites // _STRETCH_SITES) * _STRETCH_SITES
        starts[-1] = sites - _STRETCH_SITES
        busy = moves(starts)[:, rests].sum(axis=1)
        starts = np.sort(starts[np.argsort(-busy, kind="stable")[:_STRETCHES]])
    return np.column_stack([starts, starts + _STRETCH_SITES])


def select(data: Data, spans: Indices) -> Data:
    """The observed points of these ranges of sites, at their own positions."""
    if data.sites == data.points == spans[0, 1] - spans[0, 0]:
        return data
    points = np.concatenate([np.arange(*span) for span in data.first_point[spans]])
    points = points[data.observed[points]]
    axis = Axis(data.axis.values[points])
    return Data(data.y[points], data.weights[points], axis, data.names, data.is_flat)


def middle(values: Floats) -> Floats:
    """The median of each column, at a fraction of `numpy.median`'s overhead."""
    low, high = (len(values) - 1) // 2, len(values) // 2
    ordered = np.partition(values, high, axis=0)
    return np.asarray((ordered[: low + 1].max(axis=0) + ordered[high]) / 2)


@dataclass(frozen=True, eq=False)
class Excerpt:
    data: Data  # no missing points, values within [-1, 1], weights up to 1
    origin: Floats  # per channel, where the user's 0 lies among these values
    unit: Floats  # per channel, the user's sigma for a sigma of 1 here

    @staticmethod
    def of(data: Data, spans: Indices) -> Excerpt:
        part = select(data, spans)
        centre = middle(part.y)
        values = part.y - centre
        reach = np.abs(values).max(axis=0)
        if not reach.all():  # constant here, but perhaps not between the stretches
            reach = np.where(reach > 0, reach, np.ptp(data.y[data.observed], axis=0))
            reach = np.where(
                reach > 0, reach, np.where(np.abs(centre) > 1e-100, np.abs(centre), 1.0)
            )
        heaviest = part.weights.max()
        scaled = Data(values / reach, part.weights / heaviest, part.axis, part.names, False)
        return Excerpt(scaled, -centre / reach, reach * np.sqrt(heaviest))
