"""Signs that the residuals are not independent Gaussian noise of one variance.

Each rival model of the noise gives its gain in log likelihood per degree of freedom.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from exactseg._base.types import Flags, Floats, Indices
from exactseg._choice.residuals import Residuals
from exactseg._diagnostics.sign import DEGREE, DROP, RANKS, SEASON, SPREAD, Sign, is_plain

_PARTS = 16
_LEAST_PART = 4  # points
_STARTS, _STOPS = np.triu_indices(_PARTS, 1)
_LEAST_CYCLES = 3
_SHARED = 1.5  # times the variance along one direction that chance gives
_TINY = 1e-12


class _Rival(NamedTuple):
    gain: float
    tries: int
    seen: str
    remedies: tuple[str, ...]


def _explaining(share: float) -> float:
    """The gain of explaining that share of the variance."""
    return -math.log(max(1 - share, _TINY)) / 2


def _correlation(rho: float) -> _Rival:
    seen = f"the residuals are autocorrelated ({rho:.2f} at lag 1)"
    remedy = "model=exactseg.models.Normal(rho=None)"
    return _Rival(_explaining(rho * rho), 1, seen, (remedy, DEGREE) if rho > 0 else (remedy,))


def sinusoid(values: Floats, rho: float) -> _Rival:
    """The best sinusoid in what correlation between neighbours leaves unexplained."""
    shocks = values[1:] - rho * values[:-1] if rho > 0 else values[1:]
    points = len(shocks)
    size = 2 << points.bit_length()
    slowest = min(_LEAST_CYCLES * size // points, size // 2)
    power = np.abs(np.fft.rfft(shocks, size)[slowest:]) ** 2
    power[-1 - size // (2 * points) :] /= 2  # near a period of 2 there is no sine
    peak = int(power.argmax())
    gain = _explaining(2 * power[peak] / (points * (shocks @ shocks) + _TINY))
    seen = f"a pattern repeats about every {size / (slowest + peak):.3g} points"
    return _Rival(gain * (1 - 3 / points), points, seen, (SEASON,))  # it has three coefficients


@lru_cache(maxsize=64)
def _stretches(points: int) -> tuple[int, Indices, Indices, Floats]:
    """The number of even parts, and each run of them: its start, its stop and its share."""
    parts = min(_PARTS, max(points // _LEAST_PART, 2))
    edges = np.arange(parts) * points // parts
    starts, stops = edges[_STARTS[parts > _STOPS]], edges[_STOPS[parts > _STOPS]]
    return parts, starts, stops, (stops - starts) / points


def _spread(squares: Floats) -> _Rival:
    """The stretch whose variance differs most from that of the rest."""
    parts, starts, stops, share = _stretches(len(squares))
    summed = np.concatenate([[0.0], squares.cumsum()])
    part = (summed[stops] - summed[starts]) / (summed[-1] + _TINY)
    part = np.minimum(np.maximum(part, _TINY), 1 - _TINY)
    inside, outside = part / share, (1 - part) / (1 - share)
    gains = -(share * np.log(inside) + (1 - share) * np.log(outside)) / 2
    best = gains.argmax()
    ratio = math.exp(abs(math.log(inside[best] / outside[best])) / 2)
    factor = f"{ratio:.1f}" if ratio < 100 else "over 100"
    seen = f"the residuals' spread varies along the series (by a factor of {factor})"
    return _Rival(gains[best], parts, seen, (SPREAD,))


def _two_groups(values: Floats) -> _Rival:
    """The best split of the sorted values, less the cost of saying which belongs where."""
    points = len(values)
    low = np.arange(2.0, points - 1)
    ordered = np.sort(values)
    sums = (ordered - values.sum() / points).cumsum()[1:-2]
    between = sums * sums / (low * (points - low))
    best = between.argmax()
    share = low[best] / points
    entropy = -share * math.log(share) - (1 - share) * math.log(1 - share)
    gain = _explaining(points * between[best] / (values @ values + _TINY)) - entropy
    is_low = values <= ordered[best + 1]
    # Under half of the turns that chance gives.
    if np.count_nonzero(is_low[1:] != is_low[:-1]) < points * share * (1 - share):
        seen = "the residuals stay at two levels, as if a change were missed"
        return _Rival(gain, points, seen, ("a smaller sigma",))
    return _Rival(gain, points, "the values fall into two groups that take turns", (RANKS,))


def _heavy_tails(values: Floats) -> _Rival:
    """Laplace's distribution."""
    ratio = (values @ values + _TINY) * len(values) / (np.abs(values).sum() ** 2 + _TINY)
    gain = math.log(math.pi * ratio / (2 * math.e)) / 2
    return _Rival(gain, 1, "the residuals have heavy tails", (RANKS, DROP))


def noise_signs(residuals: Residuals) -> Iterator[Sign]:
    points, channels = residuals.points, len(residuals.values)
    freedom = points - residuals.coefficients - len(residuals.cuts)  # their places are fitted too

    def best(*rivals: _Rival) -> list[_Rival]:
        plain = [
            each for each in rivals if is_plain(freedom * each.gain, points, each.tries * channels)
        ]
        return sorted(plain)[-1:]

    for channel, values in enumerate(residuals.values):
        rho = float(residuals.correlation[channel])
        shapes = _spread(residuals.squares[channel]), _two_groups(values), _heavy_tails(values)
        # A season would cause all the others.
        for rival in best(sinusoid(values, rho)) or best(_correlation(rho)) + best(*shapes):
            yield Sign(channel, rival.seen, rival.remedies)


def shared_noise_signs(residuals: Residuals, shows_noise: Flags) -> Iterator[Sign]:
    """Channels that share their noise count the same evidence several times."""
    values = (residuals.values / np.sqrt(residuals.total)[:, None])[shows_noise]
    if len(values) < 2:
        return
    correlations = values @ values.T
    # The largest eigenvalue for independent channels (Marchenko and Pastur).
    chance = (1 + math.sqrt(len(values) / (residuals.points - residuals.coefficients))) ** 2
    if np.linalg.eigvalsh(correlations)[-1] > _SHARED * chance:
        largest = np.abs(np.triu(correlations, 1)).max()
        seen = f"the channels share their noise (correlation up to {largest:.2f})"
        yield Sign(None, seen, ("fitting their mean or their principal components",))
