"""From each channel's best candidate to a problem with nothing left open."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from exactseg._base.job import Job
from exactseg._choice.auto import words
from exactseg._choice.auto.candidates import SLOPES, forced_model
from exactseg._choice.auto.channel import Allowed, Choice, Views, choose_for
from exactseg._choice.auto.seasons import Sought, fit_seasons
from exactseg._choice.block_models import resolve_models
from exactseg._engine.problem import DEFAULT_PRIOR, Problem
from exactseg._input.data import Data
from exactseg.models import BlockModel, MeanVariance, Normal, Poisson, Ranks
from exactseg.models._channel import Channel
from exactseg.priors import Prior

Resolver = Callable[[Data, Job], Problem]


def _alone(data: Data, number: int) -> Data:
    one = slice(number, number + 1)
    return replace(
        data,
        y=data.y[:, one],
        weights=Channel(data, number).weights,
        names=data.names[one],
        exposure=None if data.exposure is None else data.exposure[:, one],
        trials=None if data.trials is None else data.trials[:, one],
        labels=data.labels and data.labels[one],
    )


def _forced_models(data: Data, min_size: int, has_season: bool) -> list[BlockModel | None]:
    """Also refuses what no candidate could take."""
    if data.sites < min_size:
        raise ValueError(
            f"y has {data.sites} observed position(s), fewer than min_size={min_size}. "
            "Lower min_size, or pass more points."
        )
    forced = []
    for number, name in enumerate(data.names):
        channel = Channel(data, number)
        if not channel.seen.any():
            raise ValueError(f"All values of {name!r} are missing. Leave it out.")
        forced.append(forced_model(channel, has_season))
        (forced[-1] or (Normal() if data.exposure is None else Poisson()))._check(channel)
    if has_season and all(forced):
        raise ValueError("The models of labels and of trials take no season. Leave it out.")
    return forced


def _resolve(data: Data, choices: list[Choice], prior: Prior, job: Job) -> Problem:
    bursts = np.unique(np.concatenate([choice.bursts for choice in choices]))
    if data.without(bursts).sites < max(data.sites / 2, prior.min_size or 1):
        bursts = bursts[:0]  # those of many channels would leave too little
    guess, min_size = choices[0].best.guess, choices[0].best.candidate.min_size
    prior = prior._with(min_size=min_size) if min_size else prior
    start = guess.start if guess and len(choices) == 1 else None
    models = tuple(choice.best.candidate.model for choice in choices)
    kept = data.without(bursts) if len(bursts) else data
    problem = resolve_models(kept, models, prior, False, job, start)
    return replace(problem, outliers=bursts, notes=(*words.about_bursts(bursts), *problem.notes))


def _fallback(
    data: Data, choices: list[Choice], prior: Prior, papers: Resolver
) -> tuple[Resolver, list[str]] | None:
    """A cautious model and the reason for it, where no candidate is true."""
    if data.channels == 1:
        return (
            (papers, [words.WANDERING]) if choices[0].wanders and data.covariates is None else None
        )
    some_are_flat = any(SLOPES not in choice.best.candidate.features for choice in choices)
    named = zip(data.names, choices, strict=True)
    drifting = [name for name, choice in named if choice.drifts(some_are_flat)]
    if not drifting:
        return None
    # Lines through one channel's drift would cut all channels at its bends.
    models = tuple(
        MeanVariance(rho=None) if isinstance(each, Normal | MeanVariance | Ranks) else each
        for each in (choice.best.candidate.model for choice in choices)
    )

    def resolve(data: Data, job: Job) -> Problem:
        return resolve_models(data, models, prior, False, job)

    return resolve, [words.about_drift(drifting[0])]


def _is_bolder(fallback: Problem, choices: list[Choice], job: Job) -> bool:
    """Whether it has twice the changes of the one channel's best candidate, and so is no help."""
    choice = choices[0]
    if len(choices) > 1 or len(choice.rows) < fallback.data.points:
        return False
    return len(fallback.find_map(job)) > 2 * len(choice.best.partition)


def choose_model(
    data: Data,
    given_prior: Prior | None,
    sought: Sought,
    may_drop: bool,
    papers: Resolver,
    job: Job,
) -> Problem:
    """The choice does not depend on the prior, but for its min_size. `papers` fits that model."""
    prior = given_prior or DEFAULT_PRIOR
    min_size = prior.min_size or 1
    allowed = Allowed(min_size, may_drop, given_prior is None and data.channels == 1)
    forced = _forced_models(data, min_size, has_season=sought not in ((), "auto"))
    free = [number for number, model in enumerate(forced) if model is None]
    seasons = fit_seasons(data, sought, free, job) if sought and free else None
    views = (data, *(each.adjusted() for each in seasons)) if seasons else (data,) * 3
    choices = [
        choose_for(Views(*(_alone(each, number) for each in views)), model, allowed, job)
        for number, model in enumerate(forced)
    ]
    are_counts = ["exposure" in choice.best.candidate.model._takes for choice in choices]
    season = seasons.for_models(are_counts) if seasons else None
    adjusted = season.adjusted() if season else data
    problem = None
    if fallback := _fallback(data, choices, prior, papers):
        resolve, said = fallback
        problem = resolve(adjusted, job)
        if _is_bolder(problem, choices, job):
            problem = None
        # A season that was found under an untrue model must earn its place by sparing changes.
        elif season and sought == "auto":
            plain = resolve(data, job)
            if len(plain.find_map(job)) <= len(problem.find_map(job)):
                problem, season = plain, None
    if problem is None:
        problem, said = _resolve(adjusted, choices, prior, job), words.about(choices, data, job)
    if season:
        problem = problem.with_season(season, was_sought=sought == "auto")
    return replace(problem, notes=(*said, *problem.notes), candidates=words.table(choices, data))
