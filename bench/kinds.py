"""Simulated series of the kinds that users report, with lengths and sizes drawn at random.

Unless a kind says otherwise, its noise has a standard deviation of 1.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import lfilter

Floats = NDArray[np.float64]


class Series(NamedTuple):
    y: Floats
    changes: Sequence[int] = ()
    margin: int = 5  # a change found this near counts; wider where the data cannot place it

    def is_right(self, found: Sequence[int] | NDArray[np.intp]) -> bool:
        """Every change is found, and no other."""
        return len(found) == len(self.changes) and all(
            abs(a - b) <= self.margin for a, b in zip(found, self.changes, strict=True)
        )


def _length(rng: Generator, low: int = 150, high: int = 600) -> int:
    return round(math.exp(rng.uniform(math.log(low), math.log(high))))


def _places(rng: Generator, n: int, count: int) -> list[int]:
    """Each within a quarter of a block of even spacing."""
    even = np.arange(1, count + 1) + rng.uniform(-0.25, 0.25, count)
    return [round(each * n / (count + 1)) for each in even]


def _blocks(n: int, changes: Sequence[int], levels: Sequence[float] | Floats) -> Floats:
    return np.repeat(np.asarray(levels, float), np.diff([0, *changes, n]))


def _steps(rng: Generator, n: int, low: float, high: float) -> tuple[Floats, list[int]]:
    changes = _places(rng, n, int(rng.integers(1, 4)))
    jumps = rng.uniform(low, high, len(changes)) * rng.choice([-1, 1], len(changes))
    return _blocks(n, changes, np.cumsum([0, *jumps])), changes


def _correlated(rng: Generator, n: int, rho: float) -> Floats:
    shocks = rng.normal(size=n)
    shocks[1:] *= math.sqrt(1 - rho**2)
    return np.asarray(lfilter([1.0], [1.0, -rho], shocks))


def _smooth_season(rng: Generator) -> Floats:
    period = rng.choice([12, 23, 24, 52])
    angle = 2 * np.pi * (np.arange(max(120, period * rng.integers(5, 13))) / period + rng.random())
    return np.asarray(rng.uniform(2, 8) * (np.sin(angle) + rng.uniform(0, 0.3) * np.cos(2 * angle)))


def _weekends(rng: Generator) -> Floats:
    return -rng.uniform(4, 15) * ((np.arange(_length(rng, 100, 500)) + rng.integers(7)) % 7 >= 5)


def _shifted(rng: Generator, season: Floats) -> Series:
    changes = _places(rng, len(season), 1)
    shift = _blocks(len(season), changes, [0, rng.uniform(3, 6) * rng.choice([-1, 1])])
    return Series(rng.normal(season + shift), changes)


def white_noise(rng: Generator) -> Series:
    return Series(rng.normal(size=_length(rng, 30, 1000)))


def correlated_noise(rng: Generator) -> Series:
    return Series(_correlated(rng, _length(rng), rng.uniform(0.3, 0.9)))


def random_walk(rng: Generator) -> Series:
    return Series(rng.normal(size=_length(rng, 100, 600)).cumsum())


def noisy_ramp(rng: Generator) -> Series:
    return Series(rng.normal(np.linspace(0, rng.uniform(3, 30), _length(rng, 40, 600))))


def two_modes(rng: Generator) -> Series:
    n = _length(rng, 100, 600)
    return Series(rng.normal(rng.uniform(8, 30) * (rng.random(n) < rng.uniform(0.1, 0.5))))


def season_alone(rng: Generator) -> Series:
    return Series(rng.normal(_smooth_season(rng) if rng.random() < 0.7 else _weekends(rng)))


def steps_in_correlated_noise(rng: Generator) -> Series:
    n = _length(rng, 250, 800)
    signal, changes = _steps(rng, n, 4, 7)
    return Series(signal + _correlated(rng, n, rng.uniform(0.4, 0.8)), changes)


def steps_in_heavy_tails(rng: Generator) -> Series:
    n = _length(rng, 200, 600)
    signal, changes = _steps(rng, n, 3, 7)
    return Series(signal + rng.standard_t(rng.uniform(2.5, 5), n), changes)


def steps_among_bursts(rng: Generator) -> Series:
    n = _length(rng, 200, 600)
    signal, changes = _steps(rng, n, 3, 7)
    for start in rng.integers(0, n - 3, rng.integers(3, 11)):
        signal[start : start + rng.integers(2, 4)] += rng.uniform(6, 25) * rng.choice([-1, 1])
    return Series(rng.normal(signal), changes)


def jump_on_a_drift(rng: Generator) -> Series:
    return _shifted(rng, np.linspace(0, rng.uniform(4, 20), _length(rng, 100, 600)))


def plateau_then_slope(rng: Generator) -> Series:
    n = _length(rng, 80, 500)
    (knee,) = _places(rng, n, 1)
    signal = rng.uniform(8, 30) * np.maximum(np.arange(n) - knee, 0) / (n - knee)
    return Series(rng.normal(signal), [knee], n // 8)


def three_levels_in_12(rng: Generator) -> Series:
    n = int(rng.integers(11, 15))
    changes, jumps = _places(rng, n, 2), rng.uniform(8, 25, 2) * rng.choice([-1, 1], 2)
    return Series(rng.normal(_blocks(n, changes, np.cumsum([0, *jumps]))), changes, 0)


def three_levels_in_20(rng: Generator) -> Series:
    """The noise is about 10% of the level."""
    n = int(rng.integers(18, 25))
    changes, levels = _places(rng, n, 2), np.array([1, rng.uniform(3.5, 6), rng.uniform(1.5, 2.2)])
    signal = _blocks(n, changes, levels[:: rng.choice([-1, 1])])
    return Series(signal * rng.normal(1, rng.uniform(0.07, 0.12), n), changes, 0)


def knee_in_16(rng: Generator) -> Series:
    n = int(rng.integers(14, 20))
    (knee,) = _places(rng, n, 1)
    return Series(rng.normal(rng.uniform(3, 12) * np.maximum(np.arange(n) - knee, 0)), [knee], 2)


def doubled_spread(rng: Generator) -> Series:
    n = _length(rng, 200, 800)
    changes, spreads = _places(rng, n, 1), rng.permutation([1, rng.uniform(2, 2.5)])
    return Series(rng.normal(0, _blocks(n, changes, spreads)), changes, 25)


def quiet_step_beside_loud(rng: Generator) -> Series:
    """The start of the loud part is a change too."""
    n = _length(rng, 200, 600)
    changes, step = _places(rng, n, 2), rng.uniform(2.5, 5)
    spread = _blocks(n, changes, [1, 1, rng.uniform(5, 20)])
    return Series(rng.normal(_blocks(n, changes, [0, step, step]), spread), changes)


def shift_under_weekends(rng: Generator) -> Series:
    return _shifted(rng, _weekends(rng))


def shift_under_a_season(rng: Generator) -> Series:
    return _shifted(rng, _smooth_season(rng))


def rare_events(rng: Generator) -> Series:
    n = _length(rng, 1200, 3000)
    changes, rates = _places(rng, n, 1), [rng.uniform(0.005, 0.015), rng.uniform(0.07, 0.12)]
    chance = _blocks(n, changes, rng.permutation(rates))
    return Series((rng.random(n) < chance).astype(float), changes, n // 10)


def counts_with_zeros(rng: Generator) -> Series:
    n = _length(rng, 120, 500)
    changes = _places(rng, n, int(rng.integers(2, 5)))
    rates = rng.uniform(2, 10, len(changes) + 1)
    rates[rng.integers(2) :: 2] = 0
    return Series(rng.poisson(_blocks(n, changes, rates)).astype(float), changes)


def read_depth(rng: Generator) -> Series:
    """Negative binomial counts, with one stretch of half or twice the depth."""
    n = _length(rng, 300, 1000)
    changes, size = _places(rng, n, 2), rng.uniform(5, 20)
    mean = rng.uniform(20, 200) * _blocks(n, changes, [1, rng.choice([0.5, 2]), 1])
    return Series(rng.negative_binomial(size, size / (size + mean)).astype(float), changes, 10)


def comb(rng: Generator) -> Series:
    every, blocks = int(rng.integers(10, 41)), int(rng.integers(8, 31))
    signal = rng.uniform(3, 3.5) * (np.arange(every * blocks) // every % 2)
    return Series(rng.normal(signal), list(range(every, every * blocks, every)))


def steps_in_white_noise(rng: Generator, n: int) -> Series:
    """The paper's model is true of these."""
    signal, changes = _steps(rng, n, 2, 8)
    return Series(rng.normal(signal), changes)


def slow_edge(rng: Generator) -> Series:
    """One step that settles over several samples, along a line, an exponential or an S."""
    n, width = _length(rng, 100, 400), int(rng.integers(3, 11))
    (start,) = _places(rng, n, 1)
    time = (np.arange(n) - start) / width
    shapes = np.clip(time, 0, 1), 1 - np.exp(-3 * time.clip(0)), (1 + np.tanh(3 * time - 1.5)) / 2
    shape = shapes[rng.integers(3)]
    return Series(rng.normal(rng.uniform(10, 60) * shape), [start], 2 * width)


KINDS: list[Callable[[Generator], Series]] = [
    white_noise,
    correlated_noise,
    random_walk,
    noisy_ramp,
    two_modes,
    season_alone,
    steps_in_correlated_noise,
    steps_in_heavy_tails,
    steps_among_bursts,
    jump_on_a_drift,
    plateau_then_slope,
    three_levels_in_12,
    three_levels_in_20,
    knee_in_16,
    doubled_spread,
    quiet_step_beside_loud,
    shift_under_weekends,
    shift_under_a_season,
    rare_events,
    counts_with_zeros,
    read_depth,
    comb,
]


def draw(kind: Callable[[Generator], Series], seed: int) -> Series:
    return kind(np.random.default_rng([seed, zlib.crc32(kind.__name__.encode())]))
