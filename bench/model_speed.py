"""CPU time of the block models on one thread, beside the paper's model and point estimates.

The job reads the change probabilities, the MAP and the mean. Every setting is given. Each series
alternates between two states that are about as easy to tell apart as a step of 2 sigma.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import lfilter

import exactseg
from exactseg import models, priors
from measuring import alternating, duration, job, least_times, model_job, print_header, print_row

SHAPES = [(10_000, 1_000), (100_000, 100)]  # points, block length


def with_fastcpd(family: str, y: np.ndarray) -> Any:
    import fastcpd

    return getattr(fastcpd, f"detect_{family}")(y).cp_set


def with_skchange(y: np.ndarray) -> Any:
    from skchange.detectors import PELT
    from skchange.interval_scorers import PoissonCost

    return PELT(cost=PoissonCost()).fit(y[:, None]).predict(y[:, None])


def cases(n: int, block_length: int) -> dict[str, tuple[Callable[[], Any], Any]]:
    """Our job and a peer's point estimate, if it has that model."""
    rng, high = np.random.default_rng(0), np.arange(n) // block_length % 2
    y, counts = alternating(n, block_length), rng.poisson(4 + 5 * high)
    wide, waits = rng.normal(0, 1 + 4 * high), rng.exponential(1 + 9 * high)
    # The step is as clear as the others against the noise's long-run standard deviation.
    correlated = lfilter([0.75**0.5], [1, -0.5], rng.normal(size=n)) + 2 * 3**0.5 * high
    reads = rng.negative_binomial(10, 10 / (20 + 17 * high))
    made = {
        "Normal": (y, models.Normal(0, 1, 1, 1.5), partial(with_fastcpd, "mean", y)),
        "Normal, AR(1)": (correlated, models.Normal(0, 1, 1.7, 2, rho=0.5), None),
        "Variance": (wide, models.Variance(0, 1.5, 3), partial(with_fastcpd, "variance", wide)),
        "Poisson": (counts, models.Poisson(3, 0.5), partial(with_skchange, counts)),
        "NegativeBinomial": (reads, models.NegativeBinomial(10, 6, 9), None),
        "Binomial": (rng.binomial(20, 0.3 + 0.22 * high), models.Binomial(4, 6), None),
        "Exponential": (
            waits,
            models.Exponential(2.5, 5),
            partial(with_fastcpd, "exponential", waits),
        ),
        "Ranks": (y, models.Ranks(), None),
        "MeanVariance": (
            y,
            models.MeanVariance(0, 1, 0.5, 1.5, 1.5),
            partial(with_fastcpd, "meanvariance", y),
        ),
        "Normal, degree 1": (y, models.Normal(1, 1, 1, 1.5), None),
    }
    return {
        name: (partial(model_job, data, model, trials=20 if name == "Binomial" else None), peer)
        for name, (data, model, peer) in made.items()
    }


def beside_the_papers(with_peers: bool = True) -> None:
    print_header(
        "Model",
        "Points",
        "Block length",
        "Time",
        "Over the paper's",
        "Under its prior",
        "Point estimate",
    )
    for n, block_length in SHAPES:
        papers = partial(job, alternating(n, block_length))
        for name, (ours, peer) in cases(n, block_length).items():
            stern = partial(ours, prior=priors.Decay(n**-0.5))
            works = [papers, ours, stern, *([peer] if peer and with_peers else [])]
            base, own, alike, *theirs = least_times(works, 4)
            ratios = f"{own / base:.2f}", f"{alike / base:.2f}"
            tool = "skchange" if name == "Poisson" else "fastcpd"
            estimate = f"{duration(theirs[0])} ({tool})" if theirs else ""
            print_row([name, f"{n:,}", block_length, duration(own), *ratios, estimate])


def rhythms(n: int, block_length: int) -> np.ndarray:
    """A noisy wave whose period and shape change from block to block."""
    rng, block = np.random.default_rng(0), np.arange(n) // block_length
    phase = np.cumsum(2 * np.pi / np.array([20, 32, 14, 45])[block % 4])
    return np.sin(phase) + 0.4 * (block % 2) * np.sin(3 * phase) + rng.normal(0, 0.2, n)


def beside_clasp() -> None:
    from claspy.segmentation import BinaryClaSPSegmentation

    print_header("Points", "Block length", "12 lags", "Changes", "ClaSP", "Changes")
    BinaryClaSPSegmentation(n_jobs=1).fit_predict(rhythms(1000, 500))  # compiles it
    for block_length in (1_000, 2_500, 5_000):
        y, found = rhythms(10_000, block_length), {}
        works = [
            lambda y=y, found=found: found.update(
                ours=model_job(y, models.MeanVariance(lags=12)).map.changepoints
            ),
            lambda y=y, found=found: found.update(
                theirs=BinaryClaSPSegmentation(n_jobs=1).fit_predict(y)
            ),
        ]
        ours, theirs = map(duration, least_times(works, 1))
        print_row(["10,000", block_length, ours, len(found["ours"]), theirs, len(found["theirs"])])


PARTS = {"models": beside_the_papers, "lags": beside_clasp}

if __name__ == "__main__":
    warnings.simplefilter("ignore", exactseg.ResidualWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
