"""How often `validate` gives each verdict, to right samplers and to wrong ones.

usage: bash bench/run verdicts [--seeds 200] [--other-seeds 12]
"""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

import exactseg
from measuring import print_header, print_row

POINTS = 60
VERDICTS = ("agrees", "inconclusive", "disagrees")
Sampler = Callable[[np.ndarray, exactseg.Posterior, np.random.Generator], Any]


def series(seed: int) -> np.ndarray:
    """Three blocks in unit noise, with steps of 0, 1, 2 or 4 by turns."""
    step = (0, 1, 2, 4)[seed % 4]
    return step * (np.arange(POINTS) // 20 % 2) + np.random.default_rng(seed).normal(size=POINTS)


def exact(size: int, **settings: Any) -> Sampler:
    return lambda y, _, rng: exactseg.fit(y, **{"sigma": 1.0} | settings).sample(size, rng=rng)


def chain(draws: int, proposal: Any) -> Sampler:
    return lambda y, _, rng: exactseg.metropolis_hastings(
        y, sigma=1.0, draws=draws // 4, burn_in=10_000, proposal=proposal, rng=rng, threads=1
    )


def sticky(_: np.ndarray, post: exactseg.Posterior, rng: np.random.Generator) -> Any:
    which = np.cumsum(rng.random(20_000) < 0.1)
    fresh = post.sample(which[-1] + 1, rng=rng).changepoints
    return [fresh[number] for number in which]


def off_by_one(_: np.ndarray, post: exactseg.Posterior, rng: np.random.Generator) -> Any:
    return [each[each < POINTS - 1] + 1 for each in post.sample(20_000, rng=rng).changepoints]


def independent(_: np.ndarray, post: exactseg.Posterior, rng: np.random.Generator) -> Any:
    return rng.random((20_000, POINTS)) < post.changepoint_prob


RIGHT: dict[str, Sampler] = {
    "5,000 exact draws": exact(5000),
    "20,000 that repeat for about ten steps": sticky,
    "10 exact draws": exact(10),
}
OTHERS: dict[str, Sampler] = {
    '200,000 of `"birth_death_shift"`': chain(200_000, "birth_death_shift"),
    '200,000 of `"birth_death"`': chain(200_000, "birth_death"),
    '20,000 of `"paper"`': chain(20_000, "paper"),
    "20,000 off by one": off_by_one,
    "20,000 with `lam=0.6` for 0.5": exact(20_000, lam=0.6),
    "20,000 with `sigma=1.1` for 1": exact(20_000, sigma=1.1),
    "20,000 independent indicators": independent,
    "20,000 stuck at the MAP": lambda _, post, __: [post.map.changepoints] * 20_000,
}


def count_verdicts(sampler: Sampler, seeds: int) -> Counter[str]:
    verdicts: Counter[str] = Counter()
    for seed in range(seeds):
        y = series(seed)
        post = exactseg.fit(y, sigma=1.0)
        draws = sampler(y, post, np.random.default_rng([seed, 1]))
        verdicts[exactseg.validate(post, draws).verdict] += 1
    return verdicts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="for exact and sticky draws")
    parser.add_argument("--other-seeds", type=int, default=12, help="for the other samplers")
    arguments = parser.parse_args()
    print_header("Draws", *VERDICTS)
    for samplers, seeds in ((OTHERS, arguments.other_seeds), (RIGHT, arguments.seeds)):
        for name, sampler in samplers.items():
            verdicts = count_verdicts(sampler, seeds)
            print_row([name, *(verdicts[verdict] for verdict in VERDICTS)])


if __name__ == "__main__":
    main()
