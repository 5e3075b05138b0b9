"""CPU time and duality gap of the trend filter."""

import time
from typing import Any

import numpy as np

import exactseg

SIZES = (1_000, 10_000, 100_000)
PENALTIES = 8  # from nearly interpolating to one polynomial


def timed(n: int, degree: int, penalty: Any) -> tuple[float, float]:
    """Seconds and gap, on a noisy wave with one step at random positions."""
    generator = np.random.default_rng(0)
    x = np.sort(generator.uniform(0, n, n))
    y = generator.normal(np.sin(10 * x / n) + np.cos(30 * x / n) + (x > n / 3), 0.2)
    start = time.process_time()
    trend = exactseg.trend_filter(y, x, degree=degree, penalty=penalty, progress=False)
    return time.process_time() - start, trend.duality_gap


def main() -> None:
    sizes = " | ".join(f"One fit, n = {n:,}" for n in SIZES)
    print(f"| Degree | {sizes} | Cross-validation, n = {SIZES[0]:,} | Largest gap |")
    print("| ---: " * (len(SIZES) + 3) + "|")
    for degree in range(4):
        penalties = [np.geomspace(1e-3, float(n) ** (degree + 1), PENALTIES) for n in SIZES]
        runs = np.array(
            [[timed(n, degree, p) for p in each] for n, each in zip(SIZES, penalties, strict=True)]
        )
        seconds, gap = runs[..., 0].mean(axis=1), runs[..., 1].max()
        validation, _ = timed(SIZES[0], degree, "cv")
        cells = " | ".join(f"{1000 * each:.1f} ms" for each in seconds)
        print(f"| {degree} | {cells} | {validation:.2f} s | {gap:.0e} |")


if __name__ == "__main__":
    main()
