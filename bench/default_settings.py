"""False alarms and power of the default settings, with 200 seeds a case."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

import exactseg

SEEDS = 200


class Case(NamedTuple):
    n: int
    noise: str = "white"
    step: float = 0.0
    every: int = 0
    slack: int = 0  # a count of changes this near the truth is right

    @property
    def changes(self) -> int:
        return (self.n - 1) // self.every if self.every else 0


CASES = [
    *(Case(n) for n in (100, 300, 1000)),
    *(Case(n, "AR 0.7") for n in (100, 300, 1000)),
    Case(1000, "AR 0.9"),
    Case(300, "t3"),
    Case(600, step=3, every=20, slack=2),
    Case(600, step=3, every=10, slack=2),
    Case(600, "AR 0.7", step=4, every=100),
    Case(600, "t3", step=5, every=100),
]


def simulate(case: Case, seed: int) -> NDArray[np.float64]:
    """White and AR(1) noise have variance 1, and Student's t3 has scale 1."""
    rng = np.random.default_rng(seed)
    noise = rng.standard_t(3, case.n) if case.noise == "t3" else rng.normal(size=case.n)
    if case.noise.startswith("AR"):
        rho = float(case.noise.split()[1])
        noise[1:] *= math.sqrt(1 - rho**2)
        noise = np.asarray(lfilter([1.0], [1.0, -rho], noise), dtype=np.float64)
    return np.asarray(noise + case.step * (np.arange(case.n) // (case.every or case.n) % 2))


def main() -> None:
    print("noise       n  step  every   right  warned")
    for case in CASES:
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always", exactseg.ResidualWarning)
            counts = [exactseg.fit(simulate(case, seed)).map.n_blocks - 1 for seed in range(SEEDS)]
        right = float(np.mean(np.abs(np.array(counts) - case.changes) <= case.slack))
        print(
            f"{case.noise:7} {case.n:5} {case.step:5g} {case.every:6} {right:7.1%} "
            f"{len(warned) / SEEDS:7.1%}"
        )


if __name__ == "__main__":
    main()
