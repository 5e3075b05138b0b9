"""One partition of a series."""

from __future__ import annotations

from typing import Any

import numpy as np

from exactseg._base.frozen import Frozen, lazy, read_only
from exactseg._base.types import Floats, Indices
from exactseg._engine.solution import Solution


class Partition(Frozen):
    """The most probable way to cut a series into blocks, as `Posterior.map` returns it.

    Examples:
        >>> best = exactseg.fit([1, 2, 3, 11, 12, 13], sigma=1).map
        >>> best.changepoints, best.n_blocks
        (array([3]), 2)
        >>> best.fitted.round(2).tolist()
        [2.0, 2.0, 2.0, 12.0, 12.0, 12.0]
    """

    _solution: Solution

    @lazy
    def changepoints(self) -> Indices:
        """The indices that open a new block, in increasing order."""
        return read_only(self._solution.problem.data.site_index[self._solution.map_sites])

    @property
    def n_blocks(self) -> int:
        """The number of blocks, which is one more than the number of change points."""
        return len(self.changepoints) + 1

    @lazy
    def log_prob(self) -> float:
        """The log of this partition's posterior probability."""
        return self._solution.log_prob(self.changepoints)

    @lazy
    def fitted(self) -> Floats:
        """The signal's mean given this partition, shaped like y.

        Under the paper's model, that is each block's least-squares polynomial.

        Raises:
            ValueError: The model has no signal, or the signal's posterior has no mean.
        """
        return self._solution.problem.data.shaped(self._solution.fitted)

    def _stored(self) -> dict[str, Any]:
        return self._solution.stored()

    def _restore(self, stored: dict[str, Any]) -> None:
        self._set(_solution=Solution.restored(stored))

    def __repr__(self) -> str:
        shown = np.array2string(self.changepoints, separator=", ", threshold=12)
        return f"Partition(changepoints={shown}, log_prob={self.log_prob:.4g})"
