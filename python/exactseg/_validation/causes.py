"""Likely causes of a disagreement. A cause is named only if it accounts for the draws."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, logsumexp, softmax

from exactseg._base.types import Floats
from exactseg._choice.block_models import LEARNED
from exactseg._engine.solution import Solution
from exactseg._validation.chains import Chains
from exactseg._validation.comparison import Comparison
from exactseg._validation.events import count_families
from exactseg._validation.other_settings import other_settings
from exactseg._validation.support import log_probs
from exactseg.models.paper import MAX_LAM, Model
from exactseg.priors import Decay, NBlocks

_MOST_SITES_FOR_LAM = 100_000  # takes one more fit
_MOST_SITES_FOR_SETTINGS = 2000  # takes about twenty for each
_MOST_SITES_FOR_SIGMA = 5000  # takes about a dozen
MOST_SITES_FOR_COUNT = 5000  # an unlikely count is costly
_WIDEST_SIGMA_RATIO = 4.0
_NOISE_FLOOR = 1e-13  # exact probabilities below it are too rough to reweigh
_NOTABLE, _LARGE = 0.01, 0.1  # errors in a probability


def fits(comparison: Comparison, level: float, before: float) -> bool:
    """The rejection is gone, and not just by a hair."""
    return comparison.p_value > min(0.5, max(level, 100 * before))


def _off_by_one(solution: Solution, chains: Chains) -> list[str]:
    sampled = np.bincount(chains.changepoints, minlength=chains.points) / len(chains)
    late, unshifted, early = (
        float(((np.roll(sampled, shift) - solution.changepoint_prob) ** 2).sum())
        for shift in (-1, 0, 1)
    )
    if min(late, early) >= unshifted / 4:
        return []
    if late < early:
        return ["The indices look off by one: 1 too high, as if they were 1-based."]
    return ["The indices look off by one: 1 too low, as if they marked each block's last point."]


def _papers(solution: Solution) -> Model:
    assert isinstance(solution.problem.model, Model)
    return solution.problem.model


def _refitted(solution: Solution, **settings: Any) -> Solution:
    problem = solution.problem
    model = Model._create(**vars(problem.model) | settings)
    return Solution.solve(
        replace(problem, model=model), solution.tol, solution.n_blocks, solution.options
    )


def _log_count_probabilities(solution: Solution) -> Floats:
    exact = solution.n_blocks_prob
    return np.log(exact, out=np.full(len(exact), -np.inf), where=exact > _NOISE_FLOOR)


def _likeliest_lam(solution: Solution, chains: Chains) -> float:
    """Raising lam by d multiplies the probability of b blocks by n^(-d b)."""
    log_exact, lam = _log_count_probabilities(solution), _papers(solution).lam
    excess = np.arange(len(log_exact)) - (chains.counts.mean() + 1)
    exponent = excess * math.log(solution.problem.data.sites)
    best = minimize_scalar(
        lambda other: logsumexp(log_exact - (other - lam) * exponent),
        bounds=(1e-6, min(lam + 5, MAX_LAM)),
        method="bounded",
    )
    return float(best.x)


def _with_sigma(solution: Solution, ratio: float) -> Solution:
    model = _papers(solution)
    return _refitted(solution, sigma=model.sigma * ratio, v=model.v * ratio**2)


def _likeliest_sigma_ratio(solution: Solution, chains: Chains) -> float:
    some = chains.where(np.arange(len(chains)) % math.ceil(len(chains) / 50_000) == 0)
    widest = math.log(_WIDEST_SIGMA_RATIO)
    best = minimize_scalar(
        lambda log_ratio: -log_probs(_with_sigma(solution, math.exp(log_ratio)), some).mean(),
        bounds=(-widest, widest),
        method="bounded",
        options={"xatol": 1e-3},
    )
    return math.exp(best.x)


def _another_model(solution: Solution, chains: Chains, level: float, before: float) -> list[str]:
    model, sites = solution.problem.model, solution.problem.data.sites
    if not isinstance(model, Model):
        return []
    causes = []
    if (
        solution.n_blocks is None
        and solution.problem.chosen_prior is None
        and sites <= _MOST_SITES_FOR_LAM
    ):
        lam = _likeliest_lam(solution, chains)
        if fits(Comparison.of(_refitted(solution, lam=lam), chains), level, before):
            causes.append(
                f"Another lam: the draws fit lam = {lam:.2f} in place of {model.lam:g}. "
                "Another v would have the same effect."
            )
    if sites <= _MOST_SITES_FOR_SIGMA:
        ratio = _likeliest_sigma_ratio(solution, chains)
        if fits(Comparison.of(_with_sigma(solution, ratio), chains), level, before):
            causes.append(
                f"Another sigma: the draws fit {ratio:.2f} times the posterior's sigma. "
                "Another alpha would have much the same effect."
            )
    return causes


def _other_settings(solution: Solution, chains: Chains, level: float, before: float) -> list[str]:
    if solution.problem.data.sites > _MOST_SITES_FOR_SETTINGS:
        return []
    fitting = [
        said
        for refit, said in other_settings(solution, chains)
        if fits(Comparison.of(refit, chains), level, before)
    ]
    return [f"Another setting: the draws fit {', or '.join(fitting)}."] if fitting else []


def _learned_settings(solution: Solution) -> list[str]:
    problem = solution.problem
    causes = [
        f"{note} Give the fit the sampler's own values."
        for note in problem.notes
        if note.startswith(LEARNED)
    ]
    if problem.season is not None:
        causes.append("The posterior holds its season fixed. The sampler must use that one too.")
    return causes


def _wrong_binomial(solution: Solution, chains: Chains, level: float, before: float) -> list[str]:
    sites = solution.problem.data.sites
    log_exact = _log_count_probabilities(solution)
    blocks = np.clip(np.arange(len(log_exact)), 1, sites)
    log_binomial = -gammaln(blocks) - gammaln(sites - blocks + 1)

    def counts_with(power: int) -> Comparison:
        exact = softmax(log_exact + power * log_binomial)
        return Comparison(count_families(exact, chains), chains, solution.error_bound)

    if counts_with(0).p_value > level:
        return []
    faults = {
        -1: "a birth-or-death proposal without its Hastings factor, (n - b) / b for a birth",
        1: "a prior without its factor 1 / C(n - 1, b - 1)",
    }
    if not isinstance(solution.problem.prior, Decay | NBlocks):  # a hazard has no such factor
        del faults[1]
    return [
        f"The numbers of blocks fit {fault}."
        for power, fault in faults.items()
        if fits(counts_with(power), level, before)
    ]


def _fixed_count(solution: Solution, chains: Chains, level: float, before: float) -> list[str]:
    is_fixed = solution.n_blocks is None and chains.counts.min() == chains.counts.max()
    is_fixed = is_fixed and solution.n_blocks_prob.max() < 1
    if not is_fixed or solution.problem.data.sites > MOST_SITES_FOR_COUNT:
        return []
    blocks = int(chains.counts[0]) + 1
    given = solution.given(blocks)
    if not fits(Comparison.of(given, chains), level, before):
        return []
    return [
        f"Every draw has {blocks} blocks, and they fit the posterior given that. If the number is "
        f"meant to be fixed, use given(n_blocks={blocks}) or --n-blocks {blocks}."
    ]


def _short_burn_in(solution: Solution, chains: Chains, level: float, before: float) -> list[str]:
    later = chains.where(chains.step >= chains.lengths[chains.chain] // 5)
    if not fits(Comparison.of(solution, later), level, 100 * before):
        return []
    return ["The burn-in may be too short: the draws fit without the first fifth of each chain."]


def _from_events(chains: Chains, table: dict[str, Any], level: float) -> list[str]:
    is_rejected = table["p_value"] <= level
    is_marginal = table["kind"] == "change"
    sampled, exact = table["sampled"], table["exact"]
    if not (is_rejected & is_marginal).any():
        errors = np.where(is_marginal, np.abs(exact - sampled), 0.0)
        if errors[worst := int(errors.argmax())] > _LARGE:  # yet too few visits to reject it
            return [
                f"The chains seldom move between modes: {table['event'][worst]} has probability "
                f"{exact[worst]:.3g}, and {sampled[worst]:.3g} in the draws."
            ]
        if chains.counts.max() < 2:
            return []
        return [
            "The change probabilities fit, but the changes do not occur together as they should. "
            "Were they drawn one by one from their marginals?"
        ]
    is_constant = is_rejected & is_marginal & ((sampled == 0) | (sampled == 1))
    missed = np.where(is_constant, np.abs(exact - sampled), 0.0)
    worst = int(missed.argmax())
    if missed[worst] < _NOTABLE:
        return []
    return [
        f"A mode may never have been visited: {'every' if sampled[worst] else 'no'} draw has "
        f"{table['event'][worst]}, which has probability {exact[worst]:.3g}."
    ]


def likely_causes(
    solution: Solution, chains: Chains, table: dict[str, Any], level: float, is_possible: bool
) -> list[str]:
    """For draws that disagree. `is_possible` says that none has probability zero."""
    if (shifted := _off_by_one(solution, chains)) or not is_possible:
        return shifted
    before = float(table["p_value"].min())
    suspect = (solution, chains, level, before)
    if chains.never_move:
        return _wrong_binomial(*suspect) + _from_events(chains, table, level)
    return (
        _fixed_count(*suspect)
        or _wrong_binomial(*suspect) + _another_model(*suspect) + _other_settings(*suspect)
        or _short_burn_in(*suspect)
        or _learned_settings(solution) + _from_events(chains, table, level)
    )
