"""What makes a series or a question costly, how time grows with n, and what threads gain."""

from __future__ import annotations

import argparse
import io
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import exactseg
from measuring import (
    alternating,
    duration,
    job,
    least_times,
    peak_megabytes,
    print_header,
    print_row,
)


def beside_first(works: dict[str, Callable[[], Any]], repeats: int, **clock: Any) -> None:
    times = least_times(list(works.values()), repeats, **clock)
    for name, seconds in zip(works, times, strict=True):
        print_row([name, duration(seconds), f"{seconds / times[0]:.3g}"])


def scale() -> None:
    print_header("Blocks of 100", "Time", "Ratio")
    short, long = alternating(100_000, 100), alternating(1_000_000, 100)
    beside_first({"n = 100,000": partial(job, short), "n = 1,000,000": partial(job, long)}, 3)
    mirrored = job(long[::-1]).changepoint_prob[:0:-1]
    difference = np.abs(job(long).changepoint_prob[1:] - mirrored).max()
    print(f"\nLargest difference from the reversed series' probabilities: {difference:.1e}")


def series() -> None:
    print_header("Series", "Time", "Ratio")
    y = alternating(10_000, 1_000)
    x = np.random.default_rng(1).exponential(size=10_000).cumsum()
    works = {
        "n = 10,000 in blocks of 1,000": partial(job, y),
        "the same at degree 3": partial(job, y, 3),
        "uneven x, degree 0": partial(job, y, x=x),
        "uneven x, degree 1": partial(job, y, 1, x=x),
        "uneven x, degree 3": partial(job, y, 3, x=x),
        "weights, degree 0": partial(job, y, weights=1 + x % 1),
        "flat, n = 10,000": partial(job, alternating(10_000, 10_000)),
    }
    beside_first(works, 3)
    short = [alternating(100, 50, seed=seed) for seed in range(10_000)]
    (seconds,) = least_times([lambda: [job(each).error_bound for each in short]], 1)
    print_row(["10,000 series of 100 points", duration(seconds), ""])


def questions() -> None:
    print_header("n = 100,000 in blocks of 100", "Time", "Ratio")
    y = alternating(100_000, 100)
    fits = [job(y) for _ in range(6)]  # results are kept, so each repeat needs its own
    post = job(y)
    works = {
        "the job": partial(job, y),
        "`changes()`": post.changes,
        "`blocks()`": post.blocks,
        "`std`": lambda: fits.pop().std,
        "`n_blocks_prob`": lambda: fits.pop().n_blocks_prob,
        "`sample(1000)`": partial(post.sample, 1000, rng=0),
        "`given(n_blocks=1000)`": partial(post.given, n_blocks=1000),
        "`credible_band()`": partial(post.credible_band, rng=0),
    }
    beside_first(works, 3)


def pictures() -> None:
    print_header("n = 1,000,000 in blocks of 100", "Time", "Peak memory")
    post = job(alternating(1_000_000, 100))
    (seconds,) = least_times([lambda: post.plot().savefig(io.BytesIO())], 2)
    print_row(["`plot()`, saved", duration(seconds), ""])
    for arguments in ("", "simultaneous=True"):
        began = time.perf_counter()
        memory = peak_megabytes(f"job(alternating(1_000_000, 100)).credible_band({arguments})")
        name = f"the job and `credible_band({arguments})`"
        print_row([name, duration(time.perf_counter() - began), f"{memory:.0f} MB"])


def start_up() -> None:
    print_header("A new process", "Wall time", "Ratio")
    works = {
        f"`import {name}`": partial(subprocess.run, [sys.executable, "-c", f"import {name}"])
        for name in ("numpy", "exactseg")
    }
    beside_first(works, 15, clock=time.perf_counter)


def two_separate_jobs(y: np.ndarray, threads: int) -> None:
    """They share nothing, so their speed-up is what the machine allows."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(job, [y, y]))


def threads() -> None:
    print_header("Work", "One core", "Two cores", "Speed-up")
    many = {seed: alternating(500, 100, seed=seed) for seed in range(5_000)}
    flat = alternating(100_000, 100_000)
    works = {
        "flat, n = 100,000": (partial(job, flat), 10),
        "n = 1,000,000 in blocks of 100": (partial(job, alternating(1_000_000, 100)), 10),
        "`fit_many` of 5,000 series of 500 points": (partial(exactseg.fit_many, many), 3),
        "two separate jobs, for the machine's limit": (partial(two_separate_jobs, flat), 5),
    }
    for name, (work, repeats) in works.items():
        pair = [partial(work, threads=count) for count in (1, 2)]
        one, two = least_times(pair, repeats, time.perf_counter)
        print_row([name, duration(one), duration(two), f"{one / two:.2f}"])


def main() -> None:
    parts = {
        part.__name__: part for part in (scale, series, questions, pictures, start_up, threads)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    chosen = parser.parse_args().only
    print("Instruction set:", exactseg.build_info()["instruction_set"])
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
