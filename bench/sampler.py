"""The sampler's steps per second, and its time to come within 0.01 of the exact answer.

usage: bash bench/run sampler
"""

from __future__ import annotations

import math
import time
from functools import partial
from typing import Any

import numpy as np

import exactseg
from measuring import alternating, duration, least_times, print_header, print_row

TIMED_STEPS = 300_000
MOST_STEPS = 50_000_000  # over all chains
CHAINS = 4
SEEDS = 3


def run(y: np.ndarray, **settings: Any) -> exactseg.Draws:
    return exactseg.metropolis_hastings(y, sigma=1.0, threads=1, progress=False, **settings)


def steps_per_second(n: int, degree: int) -> float:
    """The difference of two runs leaves out the table, which is built once."""
    one_chain = partial(run, alternating(n, 50), degree=degree, draws=1, chains=1, rng=0)
    steps = TIMED_STEPS * (1 if degree else 4) * (1 if n < 100_000 else 2)
    idle, busy = least_times([partial(one_chain, burn_in=each) for each in (0, steps)], 2)
    return steps / (busy - idle)


def time_to_converge(y: np.ndarray, exact: np.ndarray, seed: int) -> tuple[float, float]:
    """The steps and seconds of the first run that is close enough, doubling its length."""
    kept = 1000
    while (steps := CHAINS * (kept + kept // 4)) <= MOST_STEPS:
        thin = max(1, kept // 16_000)
        began = time.process_time()
        draws = run(y, draws=kept // thin, thin=thin, burn_in=kept // 4, chains=CHAINS, rng=seed)
        seconds = time.process_time() - began
        counts = np.bincount(np.concatenate(draws.changepoints), minlength=len(y))
        if np.abs(counts / len(draws) - exact).max() <= 0.01:
            return steps, seconds
        kept *= 2
    return math.inf, math.inf


def change_probabilities(y: np.ndarray) -> np.ndarray:
    return exactseg.fit(y, sigma=1.0, threads=1, progress=False).changepoint_prob


def main() -> None:
    print_header("n", "Blocks of", "Exact fit", "Steps", "Sampler", "Multiple")
    for n, block_length in ((60, 20), (300, 100), (1000, 100), (3000, 100)):
        y = alternating(n, block_length)
        (fit_seconds,) = least_times([partial(change_probabilities, y)], 20)
        runs = [time_to_converge(y, change_probabilities(y), seed) for seed in range(SEEDS)]
        steps, seconds = sorted(runs)[SEEDS // 2]
        cells = [f"{steps:,}", duration(seconds), f"{seconds / fit_seconds:,.0f}"]
        if math.isinf(steps):
            cells = [f"over {MOST_STEPS:,}", "", ""]
        print_row([f"{n:,}", block_length, duration(fit_seconds), *cells])

    degrees = (0, 2, 5)
    print_header("n", *(f"Degree {degree}" for degree in degrees))
    for n in (100, 10_000, 1_000_000):
        print_row([f"{n:,}", *(f"{steps_per_second(n, degree) / 1e6:.2g}" for degree in degrees)])


if __name__ == "__main__":
    main()
