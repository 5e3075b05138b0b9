"""What the order of the rows says about a column of times."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def _rises_and_falls(values: NDArray[Any]) -> tuple[int, int]:
    before, after = values[:-1], values[1:]
    return int(np.count_nonzero(after > before)), int(np.count_nonzero(after < before))


def is_monotone(values: NDArray[Any]) -> bool:
    return min(_rises_and_falls(values)) == 0


def direction(values: NDArray[Any]) -> int:
    """1 if the values rise and -1 if they fall, a few fresh starts aside. 0 if they do neither."""
    rises, falls = _rises_and_falls(values)
    return 1 if rises > 4 * falls else -1 if falls > 4 * rises else 0


def count_turns(phases: NDArray[Any]) -> NDArray[np.int64]:
    """Each row's cycle, from 0, for times that come round, as clocks and days without a year do.

    The rows are taken to be in order, oldest or newest first. A step the other way is then a turn.
    """
    rises, falls = _rises_and_falls(phases)
    turns = np.zeros(len(phases), dtype=np.int64)
    is_shuffled = min(rises, falls) > max(len(phases) // 4, 1)
    if is_shuffled and len(np.unique(phases)) == len(phases):
        return turns
    if falls > 1.5 * rises:
        turns[1:] = np.cumsum(phases[1:] > phases[:-1])
        return np.asarray(turns.max(initial=0) - turns)
    turns[1:] = np.cumsum(phases[1:] < phases[:-1])
    return turns
