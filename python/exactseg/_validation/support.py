"""Draws of partitions to which the posterior gives probability zero."""

from __future__ import annotations

import numpy as np

from exactseg._base.types import Flags, Floats
from exactseg._engine.solution import Solution
from exactseg._validation.chains import Chains


def find_impossible(solution: Solution, chains: Chains) -> tuple[Flags, str]:
    """Which draws are impossible, and a sentence on one of them."""
    data, min_size = solution.problem.data, solution.problem.min_size
    owner, start, stop = chains.blocks
    sites_before = np.searchsorted(data.first_point, np.arange(data.points + 1))
    is_misplaced = data.first_point[sites_before[start]] != start
    is_short = sites_before[stop] - sites_before[start] < min_size
    is_miscounted = chains.counts[owner] + 1 != (solution.n_blocks or chains.counts[owner] + 1)
    is_ruled_out = ~np.isin(chains.counts + 1, solution.problem.prior._counts(data.sites, 1))[owner]
    faults = (
        (is_misplaced, "a change at {start}, where y is missing or first observed, or x repeats"),
        (is_short, "the block [{start}, {stop}), which is shorter than min_size={min_size}"),
        (is_miscounted, "{blocks} block(s), but the posterior is given n_blocks={given}"),
        (is_ruled_out, "{blocks} block(s), which the prior rules out"),
    )
    is_impossible = np.zeros(len(chains), dtype=bool)
    is_impossible[owner[is_misplaced | is_short | is_miscounted | is_ruled_out]] = True
    for is_faulty, template in faults:
        if is_faulty.any():
            block = is_faulty.argmax()
            fault = template.format(
                start=start[block],
                stop=stop[block],
                min_size=min_size,
                blocks=chains.counts[owner[block]] + 1,
                given=solution.n_blocks,
            )
            return is_impossible, (
                f"A partition of probability zero occurs in {is_impossible.sum():,} of the draws: "
                f"{chains.name(owner[block])} has {fault}."
            )
    return is_impossible, ""


def log_probs(solution: Solution, chains: Chains) -> Floats:
    """Of each draw. Each distinct partition is computed once."""
    _, firsts, which = np.unique(chains.fingerprints, return_index=True, return_inverse=True)
    is_needed = np.zeros(len(chains), dtype=bool)
    is_needed[firsts] = True
    distinct = chains.where(is_needed)
    is_impossible, _ = find_impossible(solution, distinct)
    is_needed[is_needed] = ~is_impossible
    possible = distinct.where(~is_impossible)
    values = np.full(len(chains), -np.inf)
    if len(possible):
        sites = np.searchsorted(solution.problem.data.site_index, possible.changepoints)
        values[is_needed] = solution.log_probs(sites, possible.offsets)
    return np.asarray(values[firsts][which])
