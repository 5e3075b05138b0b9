"""The draws under test, whatever form they came in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exactseg._base.frozen import lazy
from exactseg._base.types import Flags, Indices
from exactseg._draws.draws import Draws
from exactseg._validation.mixing import Batches


@dataclass(frozen=True, eq=False)
class Chains:
    """Draws, chain after chain. Change points count in points, and rise within a draw."""

    points: int
    changepoints: Indices
    counts: Indices  # change points per draw
    lengths: Indices  # draws per chain

    @staticmethod
    def of(draws: Draws) -> Chains:
        data = draws._problem.data
        lengths = np.full(draws.n_chains, len(draws) // draws.n_chains)
        return Chains(data.points, data.site_index[draws._sites], draws.n_blocks - 1, lengths)

    def __len__(self) -> int:
        return len(self.counts)

    @lazy
    def offsets(self) -> Indices:
        return np.concatenate([[0], np.cumsum(self.counts)])

    @lazy
    def owner(self) -> Indices:
        """The draw of each change point."""
        return np.repeat(np.arange(len(self)), self.counts)

    @lazy
    def chain(self) -> Indices:
        """The chain of each draw."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    @lazy
    def step(self) -> Indices:
        """Each draw's number within its chain."""
        return np.arange(len(self)) - (np.cumsum(self.lengths) - self.lengths)[self.chain]

    @lazy
    def batches(self) -> Batches:
        return Batches.of(self.lengths)

    @lazy
    def blocks(self) -> tuple[Indices, Indices, Indices]:
        """The draw, start and stop of every block."""
        return (
            np.repeat(np.arange(len(self)), self.counts + 1),
            np.insert(self.changepoints, self.offsets[:-1], 0),
            np.insert(self.changepoints, self.offsets[1:], self.points),
        )

    @lazy
    def fingerprints(self) -> Indices:
        """Equal for equal partitions: a sum of random 64-bit numbers, one per change point."""
        keys = np.random.default_rng(0).integers(2**64, size=self.points, dtype=np.uint64)
        sums = np.cumsum(np.insert(keys[self.changepoints], 0, 0))
        return np.diff(sums[self.offsets]).view(np.int64)

    @lazy
    def never_move(self) -> bool:
        """Chains of one draw each count as one chain."""
        is_step = (self.step[1:] > 0) | (self.lengths.max() == 1)
        return not np.diff(self.fingerprints)[is_step].any()

    def draw(self, number: int) -> Indices:
        return self.changepoints[self.offsets[number] : self.offsets[number + 1]]

    def name(self, number: int) -> str:
        if len(self.lengths) == 1:
            return f"draw {number}"
        return f"draw {self.step[number]} of chain {self.chain[number]}"

    def where(self, is_kept: Flags) -> Chains:
        return Chains(
            self.points,
            self.changepoints[is_kept[self.owner]],
            self.counts[is_kept],
            np.bincount(self.chain[is_kept], minlength=len(self.lengths)),
        )
