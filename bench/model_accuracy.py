"""How often the block models are right on simulated series, and whether they are calibrated."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

import exactseg
from exactseg import models, priors
from measuring import print_header, print_row

Rng = np.random.Generator
SEEDS = 100


def rare_events(rng: Rng) -> tuple[dict[str, Any], list[int], int]:
    return {"y": rng.binomial(1, np.repeat([0.01, 0.08], 1000)), "model": "binomial"}, [1000], 150


def two_modes(rng: Rng) -> tuple[dict[str, Any], list[int], int]:
    return {"y": rng.normal(size=300) + 20 * (rng.random(300) < 0.3), "model": "ranks"}, [], 0


def heavy_tails(rng: Rng) -> tuple[dict[str, Any], list[int], int]:
    y = rng.standard_t(3, 300) + np.repeat([0, 5, 0], 100)
    return {"y": y, "model": "ranks"}, [100, 200], 5


def patchy_channels(rng: Rng) -> tuple[dict[str, Any], list[int], int]:
    y = rng.normal(size=(400, 8)) + (np.arange(400) >= 200)[:, None]
    return {"y": np.where(rng.random(y.shape) < 0.4, np.nan, y), "model": "normal"}, [200], 5


def taking_turns(rng: Rng) -> tuple[dict[str, Any], list[int], int]:
    y = rng.normal(size=(400, 2)) + 2.0 * (np.arange(400) >= 200)[:, None]
    y[::2, 0] = y[1::2, 1] = np.nan
    return {"y": y, "model": "normal"}, [200], 5


KINDS = {
    "Events that go from 1% to 8%, 1,000 trials each": rare_events,
    "300 timings, 30% of them 20 sigma slower": two_modes,
    "Steps of 5 every 100 points in Student's t with 3 degrees of freedom": heavy_tails,
    "Eight channels that each lack 40% of their values": patchy_channels,
    "Two sensors that take turns": taking_turns,
}


def accuracy() -> None:
    print_header("Series", "Margin", f"Right, of {SEEDS}")
    for name, make in KINDS.items():
        right = 0
        for seed in range(SEEDS):
            given, truth, margin = make(np.random.default_rng(seed))
            found = exactseg.fit(**given).map.changepoints
            right += len(found) == len(truth) and bool(np.all(np.abs(found - truth) <= margin))
        print_row([name, margin, right])


def regression(model: Any, rng: Rng, covariates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    size = len(covariates)
    if isinstance(model, models.Normal):
        sigma, level, unit = model.sigma, model.scale, 1.0
    else:
        sigma = unit = np.sqrt(model.scale / rng.gamma(model.shape))
        level = sigma / np.sqrt(model.kappa)
    degree = rng.choice(np.atleast_1d(model.degree)) if size > 1 else 0
    spreads = level * np.where(np.arange(degree + 1), model.rise / 2, 1)
    signal = model.mean + np.polynomial.legendre.legval(
        np.linspace(-1, 1, size), rng.normal(0, spreads)
    )
    if model.coef_cov is not None:
        signal = signal + covariates * rng.normal(model.coef_mean, unit * model.coef_cov**0.5)
    noise = rng.normal(size=size)
    for i in range(1, size):
        noise[i] = model.rho * noise[i - 1] + np.sqrt(1 - model.rho**2) * noise[i]
    return signal + sigma * noise, signal


def simulate_block(model: Any, rng: Rng, covariates: np.ndarray) -> tuple[np.ndarray, Any]:
    """Its values and its signal, from the model's own prior."""
    size = len(covariates)
    match model:
        case models.Poisson():
            rate = rng.gamma(model.shape) / model.rate
            return rng.poisson(rate, size), rate
        case models.NegativeBinomial():
            p = rng.beta(model.a, model.b)
            return rng.negative_binomial(model.size, p, size), model.size * (1 - p) / p
        case models.Binomial():
            p = rng.beta(model.a, model.b)
            return rng.binomial(1, p, size), p
        case models.Exponential():
            wait = model.rate / rng.gamma(model.shape)
            return rng.exponential(wait, size), wait
        case models.Variance():
            return rng.normal(model.mean, np.sqrt(model.scale / rng.gamma(model.shape)), size), None
        case models.Categorical():
            shares = rng.dirichlet([model.concentration] * 3)
            return rng.choice(3, size, p=shares), shares @ np.arange(3)
    return regression(model, rng, covariates)


CALIBRATED = [
    models.Normal(0, 1, 0, 2),
    models.Normal((0, 1), 1, 0, 2, rho=0.6),
    models.Normal(0, 1, 0, 2, coef_mean=1, coef_cov=1),
    models.MeanVariance(0, 0, 0.3, 2, 2),
    models.MeanVariance((0, 2), 0, 0.3, 2, 2, rho=0.4, coef_mean=0, coef_cov=0.5),
    models.Variance(0, 1.5, 1.5),
    models.Poisson(1.5, 0.3),
    models.NegativeBinomial(4, 3, 3),
    models.Binomial(0.5, 0.5),
    models.Exponential(2.5, 1),
    models.Categorical(0.5),
]


def calibration(series: int = 1000, size: int = 100, hazard: float = 0.04) -> None:
    """Each cell is the mean probability of the changes in its range, and how many were real."""
    edges = [0.0, 0.05, 0.2, 0.5, 0.9, 1.01]
    ranges = (f"{low:g} to {min(high, 1):g}" for low, high in pairwise(edges))
    print_header("Model", *ranges, "Squared error / variance")
    for model in CALIBRATED:
        rng, stated, happened, errors = np.random.default_rng(0), [], [], []
        for _ in range(series):
            opens, covariates = rng.random(size - 1) < hazard, rng.normal(size=size)
            parts = np.split(covariates, np.flatnonzero(opens) + 1)
            blocks = [simulate_block(model, rng, part) for part in parts]
            post = exactseg.fit(
                np.concatenate([y for y, _ in blocks]),
                model=model,
                prior=priors.Hazard(hazard),
                covariates=covariates if getattr(model, "coef_cov", None) else None,
            )
            stated.append(post.changepoint_prob[1:])
            happened.append(opens)
            if blocks[0][1] is not None:
                signal = np.concatenate([np.broadcast_to(each, len(y)) for y, each in blocks])
                errors.append(np.mean(((signal - post.mean) / post.std.clip(1e-300)) ** 2))
        stated, happened = np.ravel(stated), np.ravel(happened)
        ranges = np.digitize(stated, edges) == np.arange(1, len(edges))[:, None]
        cells = [f"{stated[each].mean():.3f} / {happened[each].mean():.3f}" for each in ranges]
        print_row([model._in_words(), *cells, f"{np.mean(errors):.2f}" if errors else ""])


PARTS: dict[str, Callable[[], None]] = {"accuracy": accuracy, "calibration": calibration}

if __name__ == "__main__":
    warnings.simplefilter("ignore", exactseg.ResidualWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
