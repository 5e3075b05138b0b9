"""A block model's setting, or a prior, under which draws that disagree would fit."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from exactseg._engine.problem import Problem
from exactseg._engine.solution import Solution
from exactseg._validation.chains import Chains
from exactseg._validation.support import log_probs
from exactseg.priors import Decay, Hazard

_WIDEST_RATIO = 1e4
_MOST_DRAWS = 20_000
# Those that may take any positive value. A sampler's slip is most often in a scale or a rate.
_SETTINGS = ("sigma", "rate", "scale", "shape", "kappa", "size", "a", "b", "concentration")


def _with(solution: Solution, **settled: Any) -> Solution:
    problem = solution.problem
    other = Problem.of(problem.given_data, problem.settled() | settled)
    return Solution.solve(other, solution.tol, solution.n_blocks, solution.options)


def _with_setting(solution: Solution, name: str, value: float) -> Solution:
    models = solution.problem.model
    assert isinstance(models, tuple)
    return _with(solution, model=tuple(model._with(**{name: value}) for model in models))


def _likeliest(
    refit: Callable[[float], Solution], chains: Chains, lowest: float, highest: float
) -> tuple[float, Solution]:
    some = chains.where(np.arange(len(chains)) % math.ceil(len(chains) / _MOST_DRAWS) == 0)

    def misfit(log_value: float) -> float:
        try:
            return -max(float(log_probs(refit(math.exp(log_value)), some).mean()), -1e30)
        except ValueError:  # a value so extreme that no partition can be weighed
            return 1e30

    # A setting often stops mattering towards one end, so a coarse grid comes first.
    grid = np.linspace(math.log(lowest), math.log(highest), 9)
    middle = int(np.argmin([misfit(each) for each in grid]))
    bounds = grid[max(middle - 1, 0)], grid[min(middle + 1, 8)]
    best = minimize_scalar(misfit, bounds=bounds, method="bounded", options={"xatol": 5e-3})
    return math.exp(best.x), refit(math.exp(best.x))


def other_settings(solution: Solution, chains: Chains) -> Iterator[tuple[Solution, str]]:
    """For each setting that all channels share, the refit at its likeliest value, in words too."""
    problem = solution.problem
    for name in _SETTINGS if isinstance(problem.model, tuple) else ():
        if value := getattr(problem.public_model, name, None):
            span = value / _WIDEST_RATIO, value * _WIDEST_RATIO
            found, refit = _likeliest(partial(_with_setting, solution, name), chains, *span)
            yield refit, f"{name} = {found:.3g} in place of {value:.3g}"
    if problem.chosen_prior is None or solution.n_blocks_prob.max() == 1:
        return
    sized = {"min_size": problem.chosen_prior.min_size}
    for kind, highest in ((Decay, 1.0), (Hazard, 0.5)):

        def with_prior(value: float, kind: Any = kind) -> Solution:
            return _with(solution, prior=kind(value, **sized))

        found, refit = _likeliest(with_prior, chains, 1e-8, highest)
        yield refit, f"the prior {kind.__name__}({found:.3g})"
