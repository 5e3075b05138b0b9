"""The models among which the choice is made."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from exactseg._input.data import Data
from exactseg.models import Binomial, BlockModel, Categorical, MeanVariance, Normal
from exactseg.models._channel import Channel
from exactseg.models._counts import LARGEST_COUNT

SLOPES, CURVES, CORRELATION, SPREADS, BURSTS = "slopes", "curves", "rho", "spreads", "bursts"
# In log evidence. A correlation is fitted where the rest are integrated out, so it pays more. A
# variance per block pays less: its prior charges it already.
_CHARGES = {SLOPES: 1.5, CURVES: 3.0, CORRELATION: 3.0, SPREADS: 1.0, BURSTS: 1.5}
_MIMICRY = 5.0  # noise with bursts has heavy tails, which mimic changes of the spread


class Candidate(NamedTuple):
    model: BlockModel  # with its settings open
    charge: float = 0.0
    features: frozenset[str] = frozenset()


def normal_with(features: frozenset[str]) -> Candidate:
    kind = MeanVariance if SPREADS in features else Normal
    degree = (0, 1, 2, 3) if CURVES in features else (0, 1) if SLOPES in features else 0
    model = kind(degree=degree, rho=None if CORRELATION in features else 0.0)
    charge = sum(_CHARGES[each] for each in sorted(features))
    return Candidate(model, charge + _MIMICRY * ({BURSTS, SPREADS} <= features), features)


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
