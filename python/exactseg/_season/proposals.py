"""Periods worth trying, from what a fit leaves unexplained. They count in median steps."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from exactseg._base.types import Floats
from exactseg._season.alternation import Fit
from exactseg.models._spread import robust_deviation

LEAST_CYCLES = 2.75  # three, with a period that is known only roughly
HARMONIC_CHARGE = 2.5  # in units of the noise's power
_FINENESS = 8  # frequencies to each independent one
_BAND = 24  # independent frequencies that give the noise's power near one
_HARMONICS = 32
_FARTHEST_STEP = 4.0  # in robust deviations
_SHORTEST_ECHO = 4  # differencing correlates nearer points


class Spectrum(NamedTuple):
    power: Floats
    size: float  # entry j is at j / size cycles a step
    span: float  # in steps

    @staticmethod
    def of(values: Floats, position: Floats) -> Spectrum:
        slot = max(float(np.ptp(position)) / (_FINENESS * len(position)), 1.0)  # for vast gaps
        slots = np.round((position - position[0]) / slot).astype(np.intp)
        span = int(slots[-1]) + 1
        size = 2 * int(fft.next_fast_len(span * _FINENESS // 2, real=True))
        power = np.abs(fft.rfft(np.bincount(slots, values - values.mean()), size)) ** 2
        return Spectrum(power, size * slot, span * slot)


def _peaks(spectrum: Spectrum) -> list[float]:
    """The period of the highest peak, and the multiple of it whose harmonics gain the most.

    Power counts against that of nearby frequencies, so that noise of any colour is flat.
    """
    power, size, span = spectrum
    bands = max(len(power) // _FINENESS // _BAND, 1)
    width = len(power) // bands
    middles = np.median(power[: bands * width].reshape(bands, width), axis=1) / math.log(2)
    noise = np.interp(np.arange(len(power)), (np.arange(bands) + 0.5) * width, middles)
    ratio = power / np.maximum(noise, 1e-200)
    lowest = math.ceil(LEAST_CYCLES * size / span)
    peak = lowest + int(ratio[lowest:].argmax())
    gains = []
    for multiple in range(1, min(peak // lowest, _HARMONICS) + 1):
        places = np.round(np.arange(1, _HARMONICS + 1) * peak / multiple).astype(np.intp)
        powers = ratio[places[places <= len(ratio) + multiple].clip(max=len(ratio) - 1)]
        gains.append(np.cumsum(powers - HARMONIC_CHARGE)[multiple - 1 :].max())
    if max(gains) < math.log(span):
        return []
    return [size / peak, size * (int(np.argmax(gains)) + 1) / peak]


def _echo(spectrum: Spectrum, points: int) -> list[float]:
    """The lag at which a sharp pattern repeats. Its many harmonics make no one peak."""
    covariance = fft.irfft(spectrum.power)
    slot = spectrum.size / len(covariance)
    lags = covariance[_SHORTEST_ECHO : int(spectrum.span / slot / LEAST_CYCLES) + 1]
    if not len(lags) or lags.max() <= covariance[0] * min(6 / math.sqrt(points), 0.4):
        return []
    return [slot * (_SHORTEST_ECHO + int((lags > 0.9 * lags.max()).argmax()))]


def proposals(fit: Fit) -> list[float]:
    """Blocks can trace a strong season, which then shows in the steps between neighbours. Large
    changes can hide a weak one, which then shows in the residuals."""
    position = fit.series.position
    steps = np.diff(fit.rest, prepend=fit.rest[0])
    steps -= np.median(steps)
    limit = _FARTHEST_STEP * robust_deviation(steps)
    kinks = np.diff(steps, prepend=0.0).clip(-4 * limit, 4 * limit)
    found: list[float] = []
    for period in (
        *_echo(Spectrum.of(kinks, position), len(position)),
        *_peaks(Spectrum.of(steps.clip(-limit, limit), position)),
        *_peaks(Spectrum.of(fit.innovations, position)),
    ):
        if all(abs(1 / period - 1 / each) * np.ptp(position) > 0.5 for each in found):
            found.append(period)
    return found
