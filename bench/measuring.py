"""What the speed benchmarks share: the series, the job, clocks and tables."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

import exactseg


def alternating(n: int, block_length: int, degree: int = 0, seed: int = 0) -> np.ndarray:
    """Unit noise on a level that alternates between 0 and 2; from degree 1, on a slope of 0.002."""
    index = np.arange(n)
    signal = 2.0 * (index // block_length % 2) + (0.002 * index if degree else 0.0)
    return signal + np.random.default_rng(seed).normal(size=n)


def job(y: np.ndarray, degree: int = 0, threads: int = 1, **settings: Any) -> exactseg.Posterior:
    """The fit, with its change probabilities, MAP and mean read."""
    post = exactseg.fit(y, degree=degree, sigma=1.0, threads=threads, progress=False, **settings)
    _ = post.changepoint_prob, post.map.changepoints, post.mean
    return post


def model_job(y: np.ndarray, model: Any, **given: Any) -> exactseg.Posterior:
    """The same under another model."""
    post = exactseg.fit(y, model=model, threads=1, progress=False, **given)
    _ = post.changepoint_prob, post.map.changepoints, post.mean
    return post


def least_times(
    works: list[Callable[[], Any]], repeats: int, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Each work's shortest time. They take turns, so that a busy spell meets them all."""
    times = np.full((repeats, len(works)), np.inf)
    for turn, number in np.ndindex(times.shape):
        began = clock()
        works[number]()
        times[turn, number] = clock() - began
    return times.min(axis=0).tolist()


def peak_megabytes(statement: str) -> float:
    """The peak resident memory of a new process that runs this. Linux only."""
    report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run(
        [sys.executable, "-c", f"from measuring import *\n{statement}\n{report}"],
        env={**os.environ, "PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), *sys.path])},
        capture_output=True,
        check=True,
    )
    return int(done.stdout) * 1024 / 1e6


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(names)
    print_row(["---"] * len(names))
