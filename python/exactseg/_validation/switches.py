"""Switch points as PyMC, NumPyro and Stan models hold them: a fixed number in each draw.

Unlike a change point, one may be continuous, count in the units of x, lie past an end of the
series, or fall on a missing point.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from exactseg._base.types import Flags, Indices
from exactseg._engine.solution import Solution
from exactseg._input.axis import Axis
from exactseg._validation.chains import Chains

_SLACK = 0.01  # of the draws, which may be left out beyond what their prior can explain


def _comparable(values: Any, axis: Axis) -> bool:
    is_time = values.dtype.kind in "Mm"
    return bool(values.dtype.kind == axis.values.dtype.kind if is_time else not axis.is_time)


def lie_in_x(values: Any, axis: Axis) -> bool:
    """Whether most do."""
    if not axis.is_given or not _comparable(values, axis):
        return False
    return bool(np.mean((values >= axis.values[0]) & (values <= axis.values[-1])) > 0.5)


def lie_in_indices(values: Any, points: int) -> bool:
    return values.dtype.kind not in "Mm" and bool(np.mean((values >= 0) & (values <= points)) > 0.5)


@dataclass(frozen=True, eq=False)
class Switches:
    values: Any  # (draws, switch points), chain after chain
    lengths: Indices  # draws per chain
    axis: Axis
    by_x: bool
    one_based: bool
    end_of_block: bool  # a point at the switch belongs to the old block
    flags: bool  # the user's arguments are the command's

    def argument(self, name: str, value: object = True) -> str:
        """As the user would write it."""
        if not self.flags:
            return f"{name}={value!r}".replace("'", '"')
        return f"--draws-in {value}" if name == "by" else f"--{name.replace('_', '-')}"

    @property
    def is_continuous(self) -> bool:
        return bool(np.mean(np.isin(self.values, self._positions)) < 0.5)

    @property
    def _positions(self) -> Any:
        x = self.axis.values
        if not self.by_x:
            return np.arange(len(x)) + self.one_based
        # Single precision, as JAX has, must meet x as it rounded it.
        return x.astype(self.values.dtype) if self.values.dtype.kind == "f" else x

    def chains(self, shift: int = 0) -> Chains:
        """A block opens at the first point past each switch. Two in one gap make one change."""
        points = len(self.axis.values)
        side: Any = "right" if self.end_of_block else "left"
        opens = np.sort(np.searchsorted(self._positions, self.values, side), axis=1) + shift
        is_change = (np.diff(opens, axis=1, prepend=-1) != 0) & (opens > 0) & (opens < points)
        return Chains(points, opens[is_change], is_change.sum(axis=1), self.lengths)

    def in_words(self) -> str:
        units = f"values of {self.axis.name or 'x'}" if self.by_x else "indices"
        units += " from 1" if self.one_based and not self.by_x else ""
        meaning = (
            "the old block's last point" if self.end_of_block else "the new block's first point"
        )
        if self.is_continuous:
            meaning = "a place between two points"
        return f"The switch points were read as {units}, each {meaning}."


def _without(chains: Chains, is_left_out: Flags) -> Chains:
    kept = chains.where(~is_left_out)
    return replace(kept, lengths=kept.lengths[kept.lengths > 0])


def _most_at_ends(solution: Solution, blocks: int) -> float:
    """The share with a block fewer, if the prior gave that as much as it gives to this count."""
    problem = solution.problem
    if blocks < 2:
        return 0.0
    try:
        fewer, same = (
            given.log_normalizer
            - given.problem.prior._log_masses(np.array([b]), problem.data.sites)
            for b in (blocks - 1, blocks)
            for given in [solution.given(b)]
        )
    except ValueError:  # the model rules that count out
        return 0.0
    return float(np.exp(-np.logaddexp(0.0, same - fewer))[0])


def comparable_part(solution: Solution, chains: Chains) -> tuple[Chains, list[str]]:
    """Leaves out the draws that only the sampler's prior allows, and says so.

    Given the number of changes, and that none is at a missing point, both priors are uniform on the
    same partitions. So the other draws must follow the posterior exactly. More such draws than a
    prior can explain stay in, and count against the sampler.
    """
    data, notes = solution.problem.data, []
    counts = solution.prior._counts(data.sites, solution.problem.min_size)
    if len(counts) > 1:
        return chains, []
    is_short = chains.counts + 1 < counts[0]
    if 0 < is_short.mean() < min(_most_at_ends(solution, int(counts[0])) + _SLACK, 1):
        notes.append(
            f"Left out {is_short.sum():,} draw(s) with a switch point at an end or on another one. "
            f"They have fewer than the posterior's {counts[0]} blocks."
        )
        chains = _without(chains, is_short)
    is_missing = np.bincount(chains.owner, ~data.observed[chains.changepoints], len(chains)) > 0
    # A switch at a missing point parts the data as one at the next site does.
    following = np.searchsorted(data.site_index, np.flatnonzero(~data.observed))
    expected = solution.changepoint_prob[data.site_index[following[following < data.sites]]].sum()
    if 0 < is_missing.mean() < min(2 * expected + _SLACK, 1):
        notes.append(
            f"Left out {is_missing.sum():,} draw(s) with a switch point where y is missing, since "
            "the posterior has no change there."
        )
        chains = _without(chains, is_missing)
    return chains, notes
