"""The events whose sampled and exact probabilities are compared.

They are chosen from the posterior and from exact draws, never from the draws under test.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from exactseg._base.types import Floats, Indices
from exactseg._draws.sampling import sample
from exactseg._engine.solution import Solution
from exactseg._validation.chains import Chains
from exactseg._validation.support import log_probs

MOST_CHANGEPOINTS = 20_000_000  # in the draws that are compared, and in the exact ones
_EXACT_DRAWS = (20_000, 200_000)  # four times the draws under test, within this range
_LEAST_EXACT_HITS = 20
_MOST_BLOCKS = 100
_MOST_WINDOWS = 100
_MOST_PARTITIONS = 20
_QUANTILES = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


@dataclass(frozen=True, eq=False)
class Family:
    """Events of one kind."""

    kind: str
    exact: Floats
    hits: csr_array  # [event, batch]: how many of the batch's draws have the event
    describe: Callable[[int], str]
    exact_draws: float = math.inf  # finite where `exact` is itself an estimate


def _tally(chains: Chains, draw: Indices, event: Indices, events: int) -> csr_array:
    batch = chains.batches.number
    return csr_array((np.ones(len(draw)), (event, batch[draw])), shape=(events, batch[-1] + 1))


def _tally_matches(chains: Chains, draw: Indices, keys: Indices, wanted: Indices) -> csr_array:
    """`wanted` is sorted."""
    is_match = np.isin(keys, wanted)
    return _tally(chains, draw[is_match], np.searchsorted(wanted, keys[is_match]), len(wanted))


def _tally_at_most(chains: Chains, values: Floats | Indices, limits: Floats | Indices) -> csr_array:
    bins = _tally(chains, np.arange(len(chains)), np.searchsorted(limits, values), len(limits) + 1)
    return csr_array(bins.toarray().cumsum(axis=0)[:-1])


def _commonest(keys: Indices, most: int) -> Indices:
    """Where each first occurs, in the order of the keys."""
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    return firsts[np.sort(np.argsort(-counts, kind="stable")[:most])]


def _changes(solution: Solution, chains: Chains) -> Family:
    hits = _tally(chains, chains.owner, chains.changepoints, chains.points)
    return Family("change", solution.changepoint_prob, hits, "a change at {}".format)


def count_families(exact: Floats, chains: Chains) -> list[Family]:
    """`exact[b]` is the probability of b blocks."""
    blocks = chains.counts + 1
    span = np.concatenate([np.flatnonzero(exact > 1e-6), [blocks.min(), blocks.max()]])
    counts = np.arange(span.min(), span.max() + 1)
    each = _tally(chains, np.arange(len(chains)), blocks - counts[0], len(counts))
    cumulative = np.minimum(np.cumsum(exact), 1.0)
    limits = np.unique(np.searchsorted(cumulative, _QUANTILES))
    below = _tally_at_most(chains, blocks, limits)
    return [
        Family("n_blocks", exact[counts], each, lambda i: f"n_blocks = {counts[i]}"),
        Family("n_blocks_at_most", cumulative[limits], below, lambda i: f"n_blocks <= {limits[i]}"),
    ]


def _windows(solution: Solution, chains: Chains) -> Family:
    """Stretches that expect about half a change or less. They pool thinly spread probability."""
    expected = np.cumsum(solution.changepoint_prob)
    marks = np.linspace(0, expected[-1], max(8, math.ceil(2 * expected[-1])), endpoint=False)
    edges = np.unique([*np.searchsorted(expected, marks, side="right"), 1, chains.points])
    chosen = np.arange(0, len(edges) - 1, math.ceil(len(edges) / _MOST_WINDOWS))
    window = np.searchsorted(edges, chains.changepoints, side="right") - 1
    is_first = np.diff(chains.owner * len(edges) + window, prepend=-1) != 0
    start, stop = edges[chosen], edges[chosen + 1]
    return Family(
        "window",
        np.array([solution.prob_change_in(*span) for span in zip(start, stop, strict=True)]),
        _tally_matches(chains, chains.owner[is_first], window[is_first], chosen),
        lambda i: f"a change in [{start[i]}, {stop[i]})",
    )


def _blocks(solution: Solution, chains: Chains, exact: Chains) -> Family:
    def keys(of: Chains) -> Indices:
        return of.blocks[1] * (of.points + 1) + of.blocks[2]

    chosen = _commonest(keys(exact), _MOST_BLOCKS)
    start, stop = exact.blocks[1][chosen], exact.blocks[2][chosen]
    return Family(
        "block",
        np.array([solution.block_prob(*span) for span in zip(start, stop, strict=True)]),
        _tally_matches(chains, chains.blocks[0], keys(chains), keys(exact)[chosen]),
        lambda i: f"the block [{start[i]}, {stop[i]})",
    )


def _partitions(chains: Chains, exact: Chains, exact_log_probs: Floats) -> Family:
    chosen = _commonest(exact.fingerprints, _MOST_PARTITIONS)
    wanted = exact.fingerprints[chosen]

    def describe(event: int) -> str:
        draw = exact.draw(chosen[event])
        shown = np.array2string(draw, separator=", ", threshold=6, formatter={"int": str})
        return f"the partition {shown}"

    hits = _tally_matches(chains, np.arange(len(chains)), chains.fingerprints, wanted)
    return Family("partition", np.exp(exact_log_probs[chosen]), hits, describe)


def _log_prob_levels(solution: Solution, chains: Chains, exact_log_probs: Floats) -> Family:
    """The only probabilities that come from exact draws, since no recursion gives them."""
    ordered = np.sort(exact_log_probs)
    limits = np.unique(np.quantile(ordered, _QUANTILES, method="lower"))
    below = np.searchsorted(ordered, limits, side="right")
    is_usable = np.minimum(below, len(ordered) - below) >= _LEAST_EXACT_HITS
    limits = limits[is_usable]
    return Family(
        "log_prob",
        below[is_usable] / len(ordered),
        _tally_at_most(chains, log_probs(solution, chains), limits),
        lambda i: f"log_prob <= {limits[i]:.2f}",
        len(ordered),
    )


def _exact_chains(solution: Solution, chains: Chains) -> Chains:
    """Seeded by the draws under test: a report repeats, and no one seed's luck marks them all."""
    affordable = MOST_CHANGEPOINTS // (1 + math.ceil(solution.changepoint_prob.sum()))
    size = max(1, min(int(np.clip(4 * len(chains), *_EXACT_DRAWS)), affordable))
    seed = zlib.crc32(chains.fingerprints.astype("<i8").tobytes())
    return Chains.of(sample(solution, size, np.random.default_rng(seed)))


def all_families(solution: Solution, chains: Chains) -> list[Family]:
    exact = _exact_chains(solution, chains)
    exact_log_probs = log_probs(solution, exact)
    families = [
        _changes(solution, chains),
        *count_families(solution.n_blocks_prob, chains),
        _windows(solution, chains),
        _blocks(solution, chains, exact),
        _partitions(chains, exact, exact_log_probs),
        _log_prob_levels(solution, chains, exact_log_probs),
    ]
    return [family for family in families if len(family.exact)]
