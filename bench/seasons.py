"""Seasons: how often they come out right, and the time beside Rbeast's.

bash bench/run seasons [FOLDER]     FOLDER holds classics/uk_driver_deaths.csv
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import Rbeast
from scipy.signal import lfilter

import exactseg
from measuring import duration, least_times, print_header, print_row

SEEDS = 100
Generator = np.random.Generator

SEASONS: dict[str, Callable[[Generator, np.ndarray], tuple[float, np.ndarray]]] = {
    "Quiet weekends": lambda rng, t: (7, -1.0 * (t % 7 > 4)),
    "A smooth season": lambda rng, t: (
        (period := rng.uniform(8, len(t) / 4)),
        np.sin(2 * np.pi * t / period + rng.uniform(0, 7)),
    ),
}
NO_SEASON: dict[str, Callable[[Generator, np.ndarray], np.ndarray]] = {
    "White noise": lambda rng, e: e,
    "Steps": lambda rng, e: e + rng.normal(0, 4, len(e))[np.cumsum(rng.random(len(e)) < 0.02)],
    "A comb": lambda rng, e: e + 3 * (np.arange(len(e)) // rng.integers(5, 50) % 2),
    "A trend": lambda rng, e: e + np.linspace(0, rng.uniform(2, 8), len(e)) ** 2,
    "A random walk": lambda rng, e: e.cumsum(),
    "AR(1) noise": lambda rng, e: lfilter([1], [1, -rng.uniform(0.3, 0.95)], e),
}


def is_right(post: exactseg.Posterior, change: int) -> bool:
    found = post.map.changepoints
    return len(found) == 1 and abs(found[0] - change) <= 2


def accuracy() -> None:
    print_header("A shift of 5 sigma under", "No season", "The period given", '"auto"')
    for name, make in SEASONS.items():
        right = np.zeros(3, dtype=int)
        for rng in map(np.random.default_rng, range(SEEDS)):
            t = np.arange(rng.integers(120, 800))
            (period, shape), change = make(rng, t), rng.integers(15, len(t) - 15)
            y = rng.normal(rng.uniform(3, 20) * shape + 5 * (t >= change))
            right += [is_right(exactseg.fit(y, season=s), change) for s in (None, period, "auto")]
        print_row([name, *right])
    print_header("Series without a season", 'Seasons that "auto" finds')
    for name, series in NO_SEASON.items():
        rngs = map(np.random.default_rng, range(SEEDS))
        ys = (series(rng, rng.normal(size=rng.integers(120, 800))) for rng in rngs)
        print_row([name, sum(exactseg.fit(y, season="auto").season is not None for y in ys)])


def whole_job(y: np.ndarray, period: float) -> None:
    post = exactseg.fit(y, season=period, threads=1)
    _ = post.changepoint_prob, post.map.changepoints, post.mean


def speed() -> None:
    print_header("Period, in 1,000 points", "exactseg", "Rbeast", "Ratio")
    t = np.arange(1000)
    for period in (7, 12, 50, 365.25):
        y = np.random.default_rng(0).normal(5 * np.sin(2 * np.pi * t / period) + 5 * (t // 400 % 2))
        works = [partial(whole_job, y, period), partial(Rbeast.beast, y, period=period, quiet=True)]
        ours, theirs = least_times(works, repeats=4)
        print_row([period, duration(ours), duration(theirs), f"{theirs / ours:.0f}"])


def driver_deaths(folder: Path) -> None:
    y = pd.read_csv(folder / "classics" / "uk_driver_deaths.csv")["y"]
    print_header("Driver deaths, season=12 (published: 58, 169)", "Changes")
    for model in (None, "auto", "normal", "mean_variance", "negative_binomial"):
        post = exactseg.fit(y, season=12, model=model)
        print_row([model or "the paper's", post.map.changepoints.tolist()])
    print_row(["degree=1", exactseg.fit(y, season=12, degree=1).map.changepoints.tolist()])


if __name__ == "__main__":
    warnings.simplefilter("ignore", exactseg.ResidualWarning)
    speed()
    accuracy()
    if len(sys.argv) > 1:
        driver_deaths(Path(sys.argv[1]))
