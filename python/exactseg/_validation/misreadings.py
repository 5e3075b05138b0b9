"""Switch points that are right, but were read or compared in a way that the user did not mean."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from exactseg._engine.solution import Solution
from exactseg._validation.causes import MOST_SITES_FOR_COUNT, fits
from exactseg._validation.comparison import LEAST_DRAWS_TO_ACCUSE, Comparison
from exactseg._validation.support import find_impossible
from exactseg._validation.switches import Switches, comparable_part, lie_in_x


def _off_by_one(switches: Switches, shift: int) -> str:
    """`shift` is what must be added to the draws."""
    last, first = switches.argument("end_of_block"), switches.argument("one_based")
    is_index, is_whole = not switches.by_x, not switches.is_continuous
    if shift > 0:
        as_textbook = "If a point at the switch belongs to the old block, as with `switch >= x`"
        remedies = {
            f"Leave out {first} if they count from 0.": is_index and switches.one_based,
            f"{as_textbook}, pass {last}.": is_whole and not switches.end_of_block,
        }
    else:
        remedies = {
            f"Leave out {last} if the switch opens a block.": is_whole and switches.end_of_block,
            f"If they count from 1, as in Stan, pass {first}.": is_index and not switches.one_based,
        }
    side = "low" if shift > 0 else "high"
    seen = f"The draws are merely off by one index: 1 too {side}, and they fit once moved."
    return " ".join([seen, *(remedy for remedy, applies in remedies.items() if applies)])


def _readings(switches: Switches) -> Iterator[tuple[Switches, int, list[str]]]:
    """Each with its shift, and the sentences on it."""
    yield switches, 0, []
    yield from ((switches, shift, [_off_by_one(switches, shift)]) for shift in (1, -1))
    if not switches.by_x and lie_in_x(switches.values, switches.axis):
        said = f"The draws fit as values of x. Pass {switches.argument('by', 'x')}."
        in_x = replace(switches, by_x=True)
        yield in_x, 0, [said]
        yield from ((in_x, shift, [said, _off_by_one(in_x, shift)]) for shift in (1, -1))


def _posteriors(solution: Solution, switches: Switches) -> Iterator[tuple[Solution, list[str]]]:
    yield solution, []
    problem, blocks = solution.problem, switches.values.shape[1] + 1
    sites, is_free = problem.data.sites, solution.n_blocks_prob.max() < 1
    if is_free and blocks * problem.min_size <= sites <= MOST_SITES_FOR_COUNT:
        remedy = f"--n-blocks {blocks}" if switches.flags else f"post.given(n_blocks={blocks})"
        said = (
            f"The sampler has {blocks - 1} switch point(s), but the posterior leaves their number "
            f"open. The draws fit the posterior given {blocks} blocks: use {remedy}."
        )
        yield solution.given(blocks), [said]


def misreadings(solution: Solution, switches: Switches, level: float, before: float) -> list[str]:
    """The sentences on the first other reading under which the draws fit, if any."""
    if len(switches.values) < LEAST_DRAWS_TO_ACCUSE:  # so few fit anything
        return []
    for posterior, about_posterior in _posteriors(solution, switches):
        for reading, shift, about_reading in _readings(switches):
            if not about_posterior + about_reading:
                continue
            chains, _ = comparable_part(posterior, reading.chains(shift))
            is_possible = not find_impossible(posterior, chains)[0].any()
            if is_possible and fits(Comparison.of(posterior, chains), level, before):
                return about_posterior + about_reading
    return []


def about_uneven_x(switches: Switches) -> list[str]:
    if not (switches.by_x and switches.is_continuous):
        return []
    gaps = np.diff(np.unique(switches.axis.offsets()[0]))
    if np.ptp(gaps) < 0.01 * gaps.min():
        return []
    return [
        "x is uneven. A switch point that is uniform in x favours the wide gaps, whereas the "
        "posterior's prior weighs all gaps alike. Sample the switch point as an index."
    ]
