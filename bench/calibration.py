"""How often the 95% windows and bands hold the truth, on simulated steps."""

from __future__ import annotations

import warnings

import numpy as np

import exactseg
from measuring import print_header, print_row

SEEDS = 400
N = 300
# degree, step in sigma, block length, lag-one correlation of the noise
CASES = [
    *((0, step, 100, 0.0) for step in (0.5, 1.0, 1.5, 2.0, 3.0)),
    (0, 1.5, 30, 0.0),
    (0, 3.0, 30, 0.0),
    (1, 1.5, 100, 0.0),
    (1, 3.0, 100, 0.0),
    (0, 3.0, 100, 0.5),
]


def noise(rho: float, rng: np.random.Generator) -> np.ndarray:
    values = rng.normal(size=N)
    for i in range(1, N):
        values[i] = rho * values[i - 1] + np.sqrt(1 - rho**2) * values[i]
    return values


def measure(degree: int, step: float, block_length: int, rho: float) -> list[str]:
    signal = step * (np.arange(N) // block_length % 2)
    truth = np.arange(block_length, N, block_length)
    windows, changes, points, signals = [], [], [], []
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        post = exactseg.fit(signal + noise(rho, rng), degree=degree)
        start, stop = post.changes()[["start", "stop"]].to_numpy().T
        holds = (start[:, None] <= truth) & (truth < stop[:, None])
        windows.extend(holds.any(axis=1))
        changes.extend(holds.any(axis=0))
        for simultaneous, results in ((False, points), (True, signals)):
            lower, upper = post.credible_band(simultaneous=simultaneous, rng=rng)
            inside = (lower <= signal) & (signal <= upper)
            results.append(inside.all() if simultaneous else inside.mean())
    return [f"{np.mean(results):.1%}" for results in (windows, changes, points, signals)]


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    print_header(
        "Degree", "Step", "Block length", "Noise correlation", "Windows that hold a true change",
        "True changes in a window", "Pointwise band", "Simultaneous band",
    )  # fmt: skip
    for case in CASES:
        print_row([*case, *measure(*case)])


if __name__ == "__main__":
    main()
