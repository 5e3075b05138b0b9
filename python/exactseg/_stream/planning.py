"""A stream's plan: from the user's arguments or from a fit, and then from its first points."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from exactseg import models, priors
from exactseg._base.scalars import check_integer, check_real
from exactseg._choice.request import Request
from exactseg._engine.problem import Problem
from exactseg._engine.solution import Solution
from exactseg._input.arrays import MAX_VALUES
from exactseg._input.data import Data
from exactseg._stream.alphabets import Alphabet
from exactseg._stream.clock import Clock
from exactseg._stream.follower import Follower, Plan
from exactseg.models import BlockModel
from exactseg.models._channel import Channel
from exactseg.models.paper import Model

_SECONDS_PER_DAY = 86_400


def read_prior(hazard: Any, min_size: int | None) -> priors.Hazard:
    if isinstance(hazard, priors.Hazard):
        return hazard._with(min_size=hazard.min_size or min_size)
    return priors.Hazard(check_real("hazard", hazard, 0.0, 1.0, "()"), min_size=min_size)


def read_limits(tol: Any, max_starts: Any, prior: priors.Hazard) -> tuple[float, int | None]:
    if max_starts is not None:
        max_starts = check_integer("max_starts", max_starts, 2 * (prior.min_size or 1), MAX_VALUES)
    return check_real("tol", tol, 0.0, 1.0, "[)"), max_starts


def _stated_covariates(model: BlockModel) -> int:
    """As many as its prior on coefficients suggests."""
    if not isinstance(model, models.Normal | models.MeanVariance) or model.coef_mean is None:
        return 0
    lengths = [len(each) for each in (model.coef_mean, model.coef_cov) if np.ndim(each)]
    return max(max(lengths, default=1) - model.lags, 0)


def plan_of(model: Any, hazard: Any, tol: Any, max_starts: Any, labels: Any) -> Plan:
    if model is None or (isinstance(model, str) and model == "auto"):
        raise ValueError(
            "A stream cannot choose its model or its settings from values still to come. Give "
            "a model, or learn from history: Stream.from_posterior(exactseg.fit(history, ...))."
        )
    if isinstance(model, Model):
        prior = read_prior(hazard, model.min_size)
        if (prior.min_size or 1) != model.min_size:
            raise ValueError("min_size differs from the model's own. Leave it out of the hazard.")
        limits = read_limits(tol, max_starts, prior)
        return Plan(model, prior, *limits, (None,) * np.size(model.sigma), 0)
    read = Request.of({"model": model}).models
    assert read is not None
    chosen = read if isinstance(read, tuple) else (read,)
    if not chosen:
        raise ValueError("model is an empty list. Give one model, or one per channel.")
    takes_labels = [isinstance(each, models.Categorical) for each in chosen]
    if labels is not None and not any(takes_labels):
        raise ValueError("Only Categorical takes labels. Leave them out.")
    alphabet = None if labels is None else Alphabet.of(labels)
    alphabets = tuple(alphabet if takes else None for takes in takes_labels)
    prior = read_prior(hazard, None)
    covariates = max(map(_stated_covariates, chosen))
    return Plan(chosen, prior, *read_limits(tol, max_starts, prior), alphabets, covariates)


def learned_hazard(solution: Solution) -> float:
    """The posterior mean of p, given the expected number of changes. Without a prior on p of the
    fit's own, it starts uniform."""
    prior = solution.prior
    if isinstance(prior, priors.Hazard):
        return prior.p
    a, b = (prior.a, prior.b) if isinstance(prior, priors.BetaHazard) else (1.0, 1.0)
    changes = float(solution.changepoint_prob.sum())
    return (changes + a) / (solution.problem.data.sites - 1 + a + b)


def follower_after(problem: Problem, hazard: Any, tol: Any, max_starts: Any) -> Follower:
    """With that fit's settings, before any of its points."""
    data = problem.data
    prior = read_prior(hazard, problem.min_size)
    if (prior.min_size or 1) != problem.min_size:
        raise ValueError("min_size differs from the fit's own. Leave it out of the hazard.")
    alphabets: tuple[Alphabet | None, ...] = (None,) * data.channels
    if isinstance(problem.model, tuple):
        pairs = enumerate(problem.model)
        alphabets = tuple(Alphabet.in_history(model, Channel(data, c)) for c, model in pairs)
    limits = read_limits(tol, max_starts, prior)
    plan = Plan(problem.model, prior, *limits, alphabets, len(data.covariate_names))
    plan = replace(plan, season=problem.season.stored() if problem.season else None)
    clock = Clock()
    if data.sites > 1:
        spacing = Channel(data, 0).spacing * data.grid[1]
        if data.axis.is_time:
            spacing = round(spacing * _SECONDS_PER_DAY, 9)
        clock = Clock(spacing, data.axis.is_time)
    return Follower(plan, clock)


def history_of(problem: Problem) -> Data:
    """The fit's points with their season, and without the outliers that it dropped."""
    return replace(problem.given_data, weights=problem.data.weights)


def suited_to(follower: Follower, data: Data) -> Follower:
    """The follower itself, or a new one if these points settle what its plan left open."""
    plan, covariates = follower.plan, len(data.covariate_names)
    if follower.points == 0:
        if plan.channels == 1 and isinstance(plan.model, tuple):
            plan = replace(
                plan, model=plan.model * data.channels, alphabets=plan.alphabets * data.channels
            )
        plan = replace(
            plan,
            covariates=covariates,
            names=data.names,
            covariate_names=data.covariate_names,
            is_flat=data.is_flat,
        )
    if data.channels != plan.channels:
        raise ValueError(
            f"The values have {data.channels} channel(s), and the stream has {plan.channels}. "
            "Give each point a row with one value per channel."
        )
    if covariates != plan.covariates:
        raise ValueError(
            f"The values have {covariates} covariate(s), and the stream has {plan.covariates}. "
            "Give every update the same covariates."
        )
    if follower.awaits_centres and data.observed.any():
        plan = replace(plan, centres=tuple(data.y[data.observed.argmax()].tolist()))
    if plan is follower.plan:
        return follower
    suited = Follower(plan, follower.clock)
    if follower.points:  # all of them missing
        suited.filter.restore(follower.filter.saved())
        suited.points = follower.points
    return suited
