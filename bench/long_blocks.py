"""What long stretches without a change cost, as ratios within one run."""

from __future__ import annotations

import argparse
import contextlib
import os
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import exactseg
from costs import beside_first
from exactseg import models
from measuring import (
    alternating,
    duration,
    job,
    model_job,
    peak_megabytes,
    print_header,
    print_row,
)

N = 100_000
_TIME_PROFILE = """
import sys, time, pandas, exactseg
probes = pandas.read_csv(sys.argv[1])
began = time.process_time()
post = exactseg.fit(
    probes["logratio"], probes["position"], outliers="drop", threads=1, progress=False
)
post.changepoint_prob, post.map.changepoints, post.mean
print(time.process_time() - began)
"""


def lengths() -> None:
    print_header("Series", "Time", "Ratio")
    works = {
        "n = 100,000 in blocks of 100": partial(job, alternating(N, 100)),
        "in blocks of 10,000": partial(job, alternating(N, 10_000)),
        "flat": partial(job, alternating(N, N)),
        "flat, n = 1,000,000": partial(job, alternating(10 * N, 10 * N)),
    }
    beside_first(works, 4)
    memory = peak_megabytes("job(alternating(1_000_000, 1_000_000))")
    print(f"\nA flat million points peak at {memory:.0f} MB.")


def kinds() -> None:
    print_header("Flat, n = 100,000", "Time", "Ratio")
    y = alternating(N, N)
    counts = np.random.default_rng(0).poisson(3, N)
    works = {
        "the job": partial(job, y),
        "`tol=1e-4`": partial(job, y, tol=1e-4),
        "degree 1": partial(job, y, 1),
        "two channels": partial(job, np.c_[y, alternating(N, N, seed=1)]),
        "`Normal`": partial(model_job, y, models.Normal(0, 1, 0, 1)),
        "`Normal` with `rho`": partial(model_job, y, models.Normal(0, 1, 0, 1, rho=0.1)),
        "`Normal(degree=1)`": partial(model_job, y, models.Normal(1, 1, 0, 1, rise=1)),
        "`Poisson`": partial(model_job, counts, models.Poisson(1, 1)),
        "`MeanVariance`": partial(model_job, y, models.MeanVariance(0, 0, 1, 2, 2)),
    }
    beside_first(works, 4)


def given(post: exactseg.Posterior, blocks: int) -> None:
    with contextlib.suppress(ValueError):  # a refusal is timed too
        _ = post.given(n_blocks=blocks).mean
        return
    print(f"given(n_blocks={blocks}) was refused.", file=sys.stderr)


def questions() -> None:
    print_header("n = 100,000 with four steps of 0.1 sigma", "Time", "Ratio")
    y = alternating(N, N) + 0.1 * (np.arange(N) // 20_000 % 2)
    fits = [job(y) for _ in range(2)]  # results are kept, so each needs its own
    post = fits[0]
    post.blocks()  # imports pandas
    works = {
        "the job": partial(job, y),
        "`std`": lambda: fits[0].std,
        "`n_blocks_prob`": lambda: fits[1].n_blocks_prob,
        "`changes()`": post.changes,
        "`sample(1000)`": partial(post.sample, 1000, rng=0),
        "`credible_band()`": partial(post.credible_band, rng=0),
        "`given(n_blocks=2)`": partial(given, post, 2),
        "`given(n_blocks=12)`": partial(given, post, 12),
    }
    beside_first(works, 1)


def profile(folder: Path, other: str | None) -> None:
    """With sigma estimated and spikes dropped."""
    print_header("The neuroblastoma profile", "Time", "Ratio")
    path = folder / "copy_number" / "neuroblastoma.csv"
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    runs = {"this version": (sys.executable, os.environ)}
    runs |= {"the other": (other, clean)} if other else {}
    times = []
    for name, (python, environment) in runs.items():
        command = [python, "-W", "ignore", "-c", _TIME_PROFILE, str(path)]
        times.append(float(subprocess.check_output(command, env=environment)))
        print_row([name, duration(times[-1]), f"{times[-1] / times[0]:.3g}"])


def main() -> None:
    parts = {part.__name__: part for part in (lengths, kinds, questions)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", choices=parts, default=list(parts))
    parser.add_argument("--data", type=Path, help="the folder that holds copy_number/")
    parser.add_argument("--other", help="the Python of another version, to time on those data")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.only:
        parts[name]()
    if arguments.data:
        profile(arguments.data, arguments.other)


if __name__ == "__main__":
    main()
