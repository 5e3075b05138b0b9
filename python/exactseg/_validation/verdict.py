"""From the comparisons to a verdict."""

from __future__ import annotations

import math

import numpy as np

from exactseg._engine.solution import Solution
from exactseg._validation.causes import likely_causes
from exactseg._validation.chains import Chains
from exactseg._validation.comparison import Comparison
from exactseg._validation.events import MOST_CHANGEPOINTS
from exactseg._validation.misreadings import about_uneven_x, misreadings
from exactseg._validation.report import Validation
from exactseg._validation.support import find_impossible, log_probs
from exactseg._validation.switches import Switches, comparable_part

_LEAST_EFFECTIVE_DRAWS = 400
_LEAST_EXPECTED_MOVES = 0.01  # below it, independent draws would not differ either


def _is_stuck(solution: Solution, chains: Chains) -> bool:
    if not chains.never_move:
        return False
    elsewhere = -math.expm1(log_probs(solution, chains).min())
    return elsewhere * len(chains) >= _LEAST_EXPECTED_MOVES


def judge(
    solution: Solution, read: Chains | Switches, level: float, tolerance: float, notes: list[str]
) -> Validation:
    if isinstance(read, Switches):
        given, left_out = comparable_part(solution, read.chains())
        notes = [*notes, read.in_words(), *left_out]
    else:
        given = read
    is_impossible, impossibility = find_impossible(solution, given)
    thin = math.ceil(len(given.changepoints) / MOST_CHANGEPOINTS)
    chains = given.where(given.step % thin == 0) if thin > 1 else given
    comparison = Comparison.of(solution, chains)
    is_stuck = _is_stuck(solution, chains)
    time = 1.0 if chains.never_move and not is_stuck else comparison.slowest_time
    table = comparison.table(level, time)
    # Each interval must miss for this to fail, so it needs no correction for their number.
    bound = np.maximum(table["upper"] - table["exact"], table["exact"] - table["lower"]).max()
    max_error = min(1.0, float(bound) + solution.error_bound)
    effective_draws = len(chains) / time
    p_value = 0.0 if is_impossible.any() else comparison.p_value

    causes = [impossibility] if impossibility else []
    if is_stuck and chains.lengths.max() > 1:
        causes.append("The sampler never moves: each chain repeats one partition.")
    if p_value <= level:
        verdict = "disagrees"
        if isinstance(read, Switches) and (found := misreadings(solution, read, level, p_value)):
            causes += found
        else:
            causes += likely_causes(solution, chains, table, level, not impossibility)
            causes += about_uneven_x(read) if isinstance(read, Switches) else []
    elif is_stuck or effective_draws < _LEAST_EFFECTIVE_DRAWS or max_error > tolerance:
        verdict = "inconclusive"
    else:
        verdict = "agrees"
    shortfall = max(_LEAST_EFFECTIVE_DRAWS / effective_draws, (max_error / tolerance) ** 2)
    return Validation._create(
        verdict=verdict,
        level=level,
        tolerance=tolerance,
        p_value=p_value,
        max_error=max_error,
        n_draws=len(given),
        n_chains=len(given.lengths),
        effective_draws=effective_draws,
        causes=tuple(causes),
        notes=tuple(notes),
        _shortfall=shortfall,
        _table=table,
    )
