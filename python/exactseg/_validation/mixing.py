"""How many draws of the chains are worth one independent draw."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exactseg._base.types import Floats, Indices

_MOST_BATCHES = 4096  # Stan's usual four chains of 1,000 need no batching
_LEAST_BATCHES_PER_HALF = 4


@dataclass(frozen=True, eq=False)
class Batches:
    """The draws cut into consecutive batches, equally many to each half of each chain."""

    number: Indices  # each draw's batch
    sizes: Indices  # draws per batch, with a row for each half chain

    @staticmethod
    def of(lengths: Indices) -> Batches:
        """Chains too short, many or unequal to be cut alike are taken as one, end to end."""
        lengths = lengths[lengths > 0]
        halves = np.column_stack([lengths // 2, lengths - lengths // 2]).ravel()
        per_half = min(int(halves.min()), _MOST_BATCHES // len(halves))
        if per_half < _LEAST_BATCHES_PER_HALF or lengths.max() > 4 * lengths.min():
            if len(lengths) > 1:
                return Batches.of(lengths.sum(keepdims=True))
            halves, per_half = lengths, int(lengths[0])
        sizes = np.diff(np.outer(halves, np.arange(per_half + 1)) // per_half)
        return Batches(np.repeat(np.arange(sizes.size), sizes.ravel()), sizes)


def autocorrelation_times(hits: Floats, sizes: Indices) -> Floats:
    """Per event, the variance of its count over what independent draws would give; at least 1.

    `hits[event, batch]` counts the batch's draws with that event. As in Vehtari et al. (2021) and
    ArviZ's `ess(method="mean")`, the autocovariance is that within the half chains, plus at every
    lag the variance between them. Its sum is Geyer's (1992) initial monotone sequence estimate.
    """
    (halves, batches), draws = sizes.shape, sizes.sum()
    hits = hits.reshape(len(hits), halves, batches)
    shares = hits.sum(axis=2) / sizes.sum(axis=1)
    share = hits.sum(axis=(1, 2)) / draws
    spectrum = np.fft.rfft(hits - shares[..., None] * sizes, 2 * batches)
    covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).sum(axis=1))[:, :batches]
    apart = (shares - share[:, None]) ** 2
    between = apart @ (sizes**2).sum(axis=1) * halves / max(halves - 1, 1)
    # The shares of the halves would differ this much by chance alone.
    covariance[:, 1:] -= covariance[:, :1] / max(batches - 1, 1)
    covariance += between[:, None]
    pairs = covariance[:, 0 : batches - 1 : 2] + covariance[:, 1:batches:2]
    variance = 2 * np.minimum.accumulate(np.maximum(pairs, 0), axis=1).sum(axis=1)
    variance -= covariance[:, 0]
    independent = draws * share * (1 - share) + apart @ sizes.sum(axis=1) / max(halves - 1, 1)
    times = np.divide(variance, independent, out=np.ones(len(hits)), where=independent > 0)
    return np.asarray(np.clip(times, 1.0, draws))
