"""How many draws of a chain are worth one independent draw."""

from __future__ import annotations

import numpy as np

from exactseg._base.types import Floats, Indices

MOST_BATCHES = 2048


def batch_numbers(draws: int) -> Indices:
    """Cuts the draws into consecutive batches of nearly equal size."""
    return np.arange(draws) * min(draws, MOST_BATCHES) // draws


def autocorrelation_times(hits: Floats, sizes: Indices) -> Floats:
    """Per event, the variance of its count over what independent draws would give; at least 1.

    `hits[event, batch]` counts the batch's draws with that event. The variance is Geyer's (1992)
    initial monotone sequence estimate, as in ArviZ's `ess(method="mean")`. Chains lie end to end,
    so a difference between them shows as a long autocorrelation.
    """
    batches, draws = len(sizes), sizes.sum()
    share = hits.sum(axis=1) / draws
    spectrum = np.fft.rfft(hits - np.outer(share, sizes), 2 * batches)
    covariance = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)
    pairs = covariance[:, 0 : batches - 1 : 2] + covariance[:, 1:batches:2]
    variance = 2 * np.minimum.accumulate(np.maximum(pairs, 0), axis=1).sum(axis=1)
    variance -= covariance[:, 0]
    independent = draws * share * (1 - share)
    times = np.divide(variance, independent, out=np.ones(len(hits)), where=independent > 0)
    return np.asarray(np.clip(times, 1.0, draws))
