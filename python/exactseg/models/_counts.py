"""What the models of counts share. Log probabilities keep their digits, as in Loader (2000)."""

from __future__ import annotations

import math

import numpy as np

from exactseg._base.types import Floats
from exactseg.models._channel import Channel

LARGEST_COUNT = 2.0**53
_LARGEST_GAP = 6.0  # in squared standard deviations; a true change counts for no more
_OVERDISPERSED = 1.6


def _stirling_error(x: Floats) -> Floats:
    from scipy.special import gammaln

    small, inverse = np.minimum(x, 30.0), 1 / np.maximum(x, 30.0)
    direct = gammaln(small) - (small - 0.5) * np.log(small) + small - math.log(2 * math.pi) / 2
    series = inverse * np.polyval([-1 / 1680, 1 / 1260, -1 / 360, 1 / 12], inverse**2)
    return np.where(x < 30, direct, series)


def log_poisson(count: Floats, mean: Floats) -> Floats:
    """Counts need not be whole."""
    has_count = count > 0
    y, m = np.where(has_count, count, 1.0), np.where(has_count, mean, 1.0)
    v = (y - m) / (y + m)
    near = (y - m) * v + 2 * y * v**3 * np.polyval(1 / np.arange(17.0, 2.0, -2.0), v**2)
    deviance = np.where(np.abs(v) < 0.1, near, y * np.log(y / m) - (y - m))
    return np.where(has_count, -deviance - _stirling_error(y) - np.log(2 * math.pi * y) / 2, -mean)


def at_site_rate(channel: Channel, counts: Floats, amounts: Floats) -> Floats:
    """Each point's expected count, at the rate of its own site."""
    edges = channel.data.first_point
    total, amount = (
        np.repeat(np.add.reduceat(each, edges[:-1]), np.diff(edges)) for each in (counts, amounts)
    )
    return np.asarray(total * np.divide(amounts, amount, np.zeros(len(amount)), where=amount > 0))


def log_binomial_at_sites(channel: Channel, successes: Floats, failures: Floats) -> float:
    """The binomial log likelihood, with each site at its own best probability."""
    trials = successes + failures
    parts = (log_poisson(k, at_site_rate(channel, k, trials)) for k in (successes, failures))
    return float(np.sum(sum(parts) - log_poisson(trials, trials)))


def check_counts(channel: Channel) -> None:
    y = channel.y
    remedy = "Counts are whole numbers from 0 up. Mark it as missing, or use another model."
    channel.refuse(y < 0, "which is negative", remedy)
    remedy = "Pass the counts themselves, and what they were divided by as exposure or trials."
    channel.refuse(y != np.round(y), "which is not a whole number", remedy)
    channel.refuse(y > LARGEST_COUNT, "which is too large for an exact count", "Use Normal.")


def check_exposed_counts(channel: Channel) -> None:
    check_counts(channel)
    exposure = channel.amounts(channel.data.exposure)
    channel.refuse(
        (exposure == 0) & (channel.y > 0),
        "but the exposure there is 0",
        "No event can happen without exposure. Correct it, or mark the point as missing.",
    )
    channel.refuse(
        (exposure > 1e30) | ((exposure > 0) & (exposure < 1e-30)),
        "where the exposure lies outside 1e-30 to 1e30",
        "Give the exposure in other units.",
    )


def overall_rate(counts: Floats, amounts: Floats) -> tuple[float, float]:
    """The mean rate, with half an event added, and the variance of the points' own rates."""
    used = amounts > 0
    if not used.any():
        return 1.0, 1.0
    rate = (float(counts.sum()) + 0.5) / float(amounts.sum())
    variance = np.average((counts[used] / amounts[used] - rate) ** 2, weights=amounts[used])
    return rate, float(variance)


def scatters_too_much(counts: Floats, amounts: Floats, is_binomial: bool) -> bool:
    """Judged from neighbours, since a partition would soak the scatter up with false changes."""
    counts, amounts = counts[amounts > 0], amounts[amounts > 0]
    pooled = (counts[1:] + counts[:-1]) / (amounts[1:] + amounts[:-1])
    variance = pooled * (1 - pooled if is_binomial else 1) * (1 / amounts[1:] + 1 / amounts[:-1])
    gaps = np.diff(counts / amounts)[variance > 0] ** 2 / variance[variance > 0]
    limit = _OVERDISPERSED + 4 * math.sqrt(2 / max(len(gaps), 1))
    return len(gaps) > 0 and float(np.minimum(gaps, _LARGEST_GAP).mean()) > limit
