"""What makes the evidences of counts, ranks and densities comparable."""

from __future__ import annotations

import math

import numpy as np

from exactseg._base.types import Floats
from exactseg._choice.auto.candidates import may_be_counts
from exactseg._choice.roughness import FLOAT_ROUNDING, resolution
from exactseg.models._channel import Channel
from exactseg.models.categorical import quantile_bins


def rounding_errors(channel: Channel) -> Floats:
    """Seeded noise, as (points, 1), that spreads rounded values evenly over their step.

    A density could be infinite on equal values. On the spread ones it stands for the probability
    of their step, which is what a model of counts gives.
    """
    values = channel.y[channel.seen]
    tolerance = FLOAT_ROUNDING * np.abs(values).max(keepdims=True)
    step = 1.0 if may_be_counts(channel) else resolution(values[:, None], tolerance)[0]
    moves = values[values != values[0]]
    side = -1 if len(moves) and moves[0] < values[0] else 1  # so that -y is spread alike
    return np.asarray(
        side * step * np.random.default_rng(0).uniform(-0.5, 0.5, (len(channel.y), 1))
    )


def log_density_within_bins(values: Floats, bins: int) -> float:
    """Even in the inner bins, and falling off exponentially in the outer two."""
    ordered = np.sort(values)
    counts = np.bincount(quantile_bins(ordered, bins))
    if len(counts) < 2:
        return -math.inf
    firsts = counts.cumsum()[:-1]
    edges = (ordered[firsts - 1] + ordered[firsts]) / 2
    low, high = edges[0] - ordered[: firsts[0]].mean(), ordered[firsts[-1] :].mean() - edges[-1]
    widths = np.concatenate([[math.e * low], np.diff(edges), [math.e * high]])
    return -float(counts @ np.log(widths)) if widths.min() > 0 else -math.inf
