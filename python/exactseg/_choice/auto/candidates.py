"""The models among which the choice is made."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from exactseg._choice.evidence import FEATURE_CHARGE
from exactseg._engine.problem import DEFAULT_PRIOR
from exactseg._input.data import Data
from exactseg.models import Binomial, BlockModel, Categorical, MeanVariance, Normal
from exactseg.models._channel import Channel
from exactseg.models._counts import LARGEST_COUNT

SLOPES, CURVES, CORRELATION, SPREADS, BURSTS = "slopes", "curves", "rho", "spreads", "bursts"
DRIFT = "drift"  # with SLOPES: every block slopes, and rises about as much as the levels differ
EDGES = "edges"  # with CURVES: of a degree that can follow an edge while it settles
# In features. A correlation is fitted where the rest are integrated out, so it pays double. Each
# degree pays once. A variance per block is free: its prior charges it already.
_CHARGES = {SLOPES: 1, DRIFT: 0, CURVES: 2, EDGES: 2, CORRELATION: 2, SPREADS: 0, BURSTS: 1}
_DEGREES = {EDGES: (0, 1, 3, 5), CURVES: (0, 1, 2, 3), SLOPES: (0, 1)}
_MIMICRY = 5.0  # noise with bursts has heavy tails, which mimic changes of the spread


class Candidate(NamedTuple):
    model: BlockModel  # with its settings open
    charge: float = 0.0
    features: frozenset[str] = frozenset()
    min_size: int | None = None  # if it sets one


def normal_with(features: frozenset[str]) -> Candidate:
    features -= {DRIFT} if CURVES in features else set()
    kind = MeanVariance if SPREADS in features else Normal
    degree = next((each for feature, each in _DEGREES.items() if feature in features), 0)
    model = kind(degree=degree, rho=None if CORRELATION in features else 0.0)
    if DRIFT in features:
        model = model._with(degree=1, rise=1.0)
    charge = FEATURE_CHARGE * sum(_CHARGES[each] for each in features)
    return Candidate(model, charge + _MIMICRY * ({BURSTS, SPREADS} <= features), features)


def with_long_blocks(plain: Candidate, min_size: int, blocks: int, sites: int) -> Candidate:
    """Ruling out short blocks leaves more of the prior to each other partition of this count.

    That gain comes off the charge, which is double since `min_size` is fitted.
    """
    count = np.array([blocks])
    every, left = (DEFAULT_PRIOR._log_masses(count, sites, each)[0] for each in (1, min_size))
    charge = plain.charge + 2 * FEATURE_CHARGE - float(every - left)
    return plain._replace(charge=charge, min_size=min_size)


def needs_normal(data: Data) -> bool:
    """No other model takes covariates or weights."""
    return data.covariates is not None or bool((data.weights[data.observed] != 1).any())


def may_be_counts(channel: Channel) -> bool:
    """Whole numbers with a common step are measurements in small units."""
    data, y = channel.data, channel.y[channel.seen]
    if data.exposure is not None:
        return True
    if needs_normal(data) or not ((y >= 0) & (y <= LARGEST_COUNT) & (y == np.round(y))).all():
        return False
    return bool(np.gcd.reduce((y - y.min()).astype(np.int64)) <= 1)


def forced_model(channel: Channel, has_season: bool) -> BlockModel | None:
    """Where the kind of the values leaves no choice. These models take no season."""
    data = channel.data
    if data.labels and data.labels[channel.number]:
        return Categorical()
    is_binary = may_be_counts(channel) and channel.y.max() <= 1 and data.exposure is None
    return Binomial() if data.trials is not None or (is_binary and not has_season) else None
