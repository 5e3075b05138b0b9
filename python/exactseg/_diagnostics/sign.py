"""What a sign is, and the one test that it must pass."""

from __future__ import annotations

import math
from typing import NamedTuple

# A sign's gain is the log likelihood that a richer model adds. Chance passes 6 once in thousands,
# and under 0.03 a point (a correlation of 0.25) the probabilities hardly suffer.
_BEYOND_CHANCE = 6.0
_MATTERS_PER_POINT = 0.03

ANY_MODEL = 'model="auto"'
DEGREE = 'degree="auto"'
DROP = 'outliers="drop"'
RANKS = 'model="ranks"'
SEASON = 'season="auto"'
SPREAD = 'model="mean_variance"'


class Sign(NamedTuple):
    channel: int | None  # None for all of them
    seen: str
    remedies: tuple[str, ...]


def is_plain(gain: float, points: int, tries: float) -> bool:
    """`tries` counts the chances that the gain had to be large."""
    return gain > max(_BEYOND_CHANCE + math.log(tries), _MATTERS_PER_POINT * points)
