"""The middle and the spread of blocks of any distribution, from their own points."""

from __future__ import annotations

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg.models._binding import Description, Estimate, Scatter, shift_of
from exactseg.models._channel import Channel

_SHARES = np.array([[0.25], [0.5], [0.75]])
_REACH = 2.0  # in standard errors of a quartile's rank


def _quartiles(channel: Channel, edges: Indices) -> tuple[Floats, Floats]:
    """With their standard errors, as (3, blocks).

    An error comes from the order statistics around its quartile. It is infinite in a block with no
    more points than there are quartiles.
    """
    lengths = np.diff(channel.data.first_point[edges])
    block = np.repeat(np.arange(len(lengths)), lengths)[channel.seen]
    values = channel.y[channel.seen]
    ordered = values[np.lexsort((values, block))]
    counts = np.bincount(block, minlength=len(lengths))

    def quantiles(shares: Floats) -> Floats:
        ranks = counts.cumsum() - counts + shares * (counts - 1)
        return np.where(counts > 0, np.interp(ranks, np.arange(len(ordered)), ordered), np.nan)

    rank_error = np.sqrt(_SHARES * (1 - _SHARES) / np.maximum(counts, 1))
    low, high = ((_SHARES + reach * rank_error).clip(0, 1) for reach in (-_REACH, _REACH))
    error = (quantiles(high) - quantiles(low)) / (high - low) * rank_error
    return quantiles(_SHARES), np.where(counts > len(_SHARES), error, np.inf)


def with_quartiles(levels: Description, channel: Channel, edges: Indices) -> Description:
    """Wild points pull a level about, so sentences and plots tell of the quartiles."""
    (lower, median, upper), errors = (each[..., None] for each in _quartiles(channel, edges))
    shifts = [
        *(shift._replace(is_last_resort=True) for shift in levels.shifts),
        shift_of(Estimate("median", median, errors[1]), "", "median"),
        shift_of(Estimate("iqr", upper - lower, np.hypot(*errors[::2])), "", "interquartile range"),
    ]
    level = levels.estimates[0].value
    scatter = Scatter("middle half", (lower - level)[:, 0], (upper - level)[:, 0], is_robust=True)
    return Description(levels.estimates, shifts, scatter)
