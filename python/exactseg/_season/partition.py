"""A quick working partition, by least cost among candidate changes. It is never reported."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg._season.blocks import Blocks
from exactseg.models._spread import robust_deviation

PARAMETERS_PER_BLOCK = 3  # its level, and two for a place that is picked from all the points
_WINDOW = 96  # candidates that are weighed at a time, which keeps the work linear
_EVENLY = 24  # candidates whatever the data, so that a bend has one nearby
_WIDEST_GAP = 200
_PLAIN = 3.0  # in standard deviations

# From the edges, in points, to the log-likelihood cost of the block from each edge to each other.
_Costs = Callable[[Indices], Floats]


def _candidates(sums: Floats, weights: Floats) -> Indices:
    """Even steps, and where the means to the left and the right differ most, at each scale."""
    points = len(sums)
    totals, masses = (np.append(0.0, np.cumsum(each)) for each in (sums, weights))
    is_candidate = np.zeros(points, dtype=bool)
    is_candidate[:: min(max(points // _EVENLY, 1), _WIDEST_GAP)] = True
    noise, width = None, 1
    while 2 * width < points:
        mass = np.maximum(masses[width:] - masses[:-width], 1e-300)
        means = (totals[width:] - totals[:-width]) / mass
        gaps = (means[width:] - means[:-width]) / np.sqrt(1 / mass[width:] + 1 / mass[:-width])
        noise = robust_deviation(gaps) if noise is None else noise
        rows = np.append(np.abs(gaps), np.zeros(-len(gaps) % width)).reshape(-1, width)
        peaks = width * np.arange(len(rows)) + rows.argmax(axis=1)
        is_candidate[width + peaks[rows.max(axis=1) > _PLAIN * noise]] = True
        width *= 3
    return np.flatnonzero(is_candidate)


def _block_sums(terms: Floats, edges: Indices) -> Floats:
    """(start, stop). `terms` runs from the first edge to the last."""
    totals = np.append(0.0, np.cumsum(np.add.reduceat(terms, edges[:-1] - edges[0])))
    return np.asarray(totals - totals[:, None])


def _least_cost(costs: Floats, charge: float) -> list[int]:
    """The edges that open a block, but for the first."""
    best, previous = np.zeros(len(costs)), [0]
    for stop in range(1, len(costs)):
        totals = best[:stop] + costs[:stop, stop]
        previous.append(int(totals.argmin()))
        best[stop] = totals[previous[-1]] + charge
    cuts = [previous[-1]]
    while cuts[-1]:
        cuts.append(previous[cuts[-1]])
    return cuts[-2::-1]


def _search(candidates: Indices, points: int, costs: _Costs) -> Indices:
    """Each window looks a third of its length past the changes that it settles."""
    edges, starts = np.append(candidates, points), [0]
    charge, stride = PARAMETERS_PER_BLOCK * math.log(points) / 2, 2 * _WINDOW // 3
    for first in range(1, len(edges), stride):
        window = np.append(max(starts[-1], edges[max(first - stride, 0)]), edges[first:][:_WINDOW])
        cuts = _least_cost(costs(window), charge)
        is_last = window[-1] == points
        starts += [window[cut] for cut in cuts if is_last or cut <= stride]
        if is_last:
            break
    return np.array(starts, dtype=np.intp)


def lines(values: Floats, whole: Blocks, noise: float, may_slope: bool = True) -> Indices:
    """The starts of flat or sloped blocks, in the noise of `whole`, which is one block."""
    own, left = whole.bands
    root, slope_charge = np.sqrt(whole.weights), math.log(len(values)) / 2

    def costs(edges: Indices) -> Floats:
        part, opens = slice(edges[0], edges[-1]), np.minimum(edges, edges[-1] - 1) - edges[0]
        columns = [np.ones(edges[-1] - edges[0])]
        columns += [each[part] - each[part].mean() for each in (whole.position, values)]
        linked = [own[part] * c + left[part] * np.append(0.0, c[:-1]) for c in columns]
        opened = [root[part][opens] * c[opens] for c in columns]

        def product(i: int, j: int) -> Floats:
            terms = linked[i] * linked[j]
            afresh: Floats = opened[i] * opened[j] - terms[opens]
            return _block_sums(terms, edges) + afresh[:, None]

        ones, ramp, level = np.abs(product(0, 0)) + 1e-300, product(0, 1), product(0, 2)
        flat = (product(2, 2) - level**2 / ones) / (2 * noise**2)
        flat += np.log(own[part] / root[part])[opens, None]
        if not may_slope:
            return np.asarray(flat)
        spread = np.abs(product(1, 1) - ramp**2 / ones) + 1e-3
        gain = (product(1, 2) - ramp * level / ones) ** 2 / spread / (2 * noise**2)
        return np.asarray(flat - np.maximum(gain - slope_charge, 0.0))

    with np.errstate(all="ignore"):  # in the half of the table where stop <= start
        return _search(_candidates(whole.weights * values, whole.weights), len(values), costs)


def _gamma_costs(counts: Floats, amounts: Floats) -> _Costs:
    """For a likelihood of the form rate ** count * exp(-rate * amount), at its best rate."""

    def costs(edges: Indices) -> Floats:
        part = slice(edges[0], edges[-1])
        count, amount = (np.abs(_block_sums(each[part], edges)) for each in (counts, amounts))
        return np.asarray(count * np.log((amount + 1e-12) / (count + 1e-12)))

    return costs


def rates(counts: Floats, exposure: Floats) -> Indices:
    """The starts of blocks with one Poisson rate."""
    return _search(_candidates(counts, exposure), len(counts), _gamma_costs(counts, exposure))


def variances(values: Floats) -> Indices:
    """The starts of blocks with one variance about zero. Overall it is 1."""
    ones, squares = np.ones(len(values)), values**2 + 0.01
    return _search(_candidates(np.sqrt(squares), ones), len(ones), _gamma_costs(ones / 2, squares))
