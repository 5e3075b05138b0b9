"""What a season can fit well without being one: coloured noise, and evenly spaced changes."""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from exactseg._base.types import Floats
from exactseg._season import partition
from exactseg._season.alternation import HIGHEST_RHO, WHOLE, Fit
from exactseg._season.blocks import Blocks
from exactseg._season.proposals import HARMONIC_CHARGE, Spectrum

_NEIGHBOURS = 16  # independent frequencies that a harmonic is compared with
_LOG_ODDS = 3.5  # beyond what the highest of the noise's own peaks reaches
_SHORTEST_PLATEAU = 4
_MOST_BINS = 1000


def is_noise(fit: Fit, without_blocks: bool = False) -> bool:
    """Whether the last cycle's harmonics fail to stand out from the frequencies beside them."""
    series, cycle = fit.series, fit.cycles[-1]
    # A chain of lines takes the noise's slow waves away.
    if without_blocks or fit.blocks.is_sloped.sum() > 2:
        fit = fit.within(series.blocks(WHOLE, series.weights, HIGHEST_RHO, True))
    wave = fit.profiles[-1][cycle.which]
    own = Spectrum.of(fit.blocks.whiten(wave - fit.blocks.fit(wave)), series.position)
    rest, size, span = Spectrum.of(fit.innovations, series.position)
    noise = uniform_filter1d(rest, round(_NEIGHBOURS * size / span), mode="mirror")
    noise /= max(1 - fit.parameters / len(series), 0.25)
    cycles = float(np.ptp(cycle.times)) / cycle.length * size / float(np.ptp(series.position))
    places = np.round(cycle.harmonics[: fit.kept[-1]] * cycles).astype(np.intp)
    places = places[places <= len(rest)].clip(max=len(rest) - 1)
    ratios = own.power[places] / np.maximum(noise[places], 1e-200)
    freedom = min(_NEIGHBOURS, span / 2 - len(places))
    gains = np.cumsum(freedom * np.log1p(ratios / max(freedom, 1)) - HARMONIC_CHARGE)
    return bool(gains.max(initial=0.0) < math.log(span) + _LOG_ODDS)


def _plateaus(shape: Floats, whole: Blocks, noise: float) -> tuple[int, Floats]:
    """Their number and their fit. One that is too short joins the neighbour nearer its level."""
    starts, weights = partition.lines(shape, whole, noise, may_slope=False), whole.weights
    while True:
        lengths = np.diff(starts, append=len(shape))
        levels = np.add.reduceat(weights * shape, starts) / np.add.reduceat(weights, starts)
        if lengths.min() >= _SHORTEST_PLATEAU or len(starts) == 1:
            return len(starts), np.repeat(levels, lengths)
        is_beside_short = np.minimum(lengths[1:], lengths[:-1]) < _SHORTEST_PLATEAU
        jumps = np.where(is_beside_short, np.abs(np.diff(levels)), np.inf)
        starts = np.delete(starts, 1 + jumps.argmin())


def is_steps(fit: Fit) -> bool:
    """Whether the last cycle is a few plateaus: a comb, or with the trend a staircase."""
    series, cycle = fit.series, fit.cycles[-1]
    steps = cycle.length * float(np.ptp(series.position) / np.ptp(cycle.times))
    bins = min(round(steps), _MOST_BINS)
    if bins < _SHORTEST_PLATEAU:
        return False
    slot = np.round(cycle.phases * bins).astype(np.intp)[cycle.which] % bins
    slot = np.unique(slot, return_inverse=True)[1]
    weights: Floats = np.bincount(slot, series.weights).astype(np.float64)
    smooth: Floats = np.bincount(slot, series.weights * fit.profiles[-1][cycle.which]) / weights
    folded: Floats = smooth + np.bincount(slot, series.weights * fit.residuals) / weights
    turn = -1 - int(np.abs(np.diff(folded, append=folded[0])).argmax())  # to start at an edge
    folded, smooth, weights = (np.roll(each, turn) for each in (folded, smooth, weights))
    rise = float(np.median(np.diff(fit.rest - fit.residuals))) * steps
    zeros = np.zeros(len(folded))
    whole = Blocks(WHOLE, zeros, weights, zeros, np.zeros(1, dtype=bool))
    for shape in (folded, folded + rise * np.arange(len(folded)) / len(folded)):
        count, plateaus = _plateaus(shape, whole, fit.noise)
        misfit = weights @ ((shape - plateaus) ** 2 - (folded - smooth) ** 2) / fit.noise**2
        if misfit < (2 * (fit.kept[-1] - count) + 1) * math.log(len(series)):
            return True
    return False
