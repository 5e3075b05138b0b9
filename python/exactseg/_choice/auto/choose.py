"""From each channel's best candidate to a problem with nothing left open."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from exactseg._base.job import Job
from exactseg._choice.auto import words
from exactseg._choice.auto.candidates import (
    forced_model,
    may_be_counts,
)
from exactseg._choice.auto.channel import Choice, Views, choose_for
from exactseg._choice.block_models import resolve_models
from exactseg._engine.problem import Problem
from exactseg._engine.season import Season
from exactseg._input.data import Data
from exactseg._input.periods import Wanted, periods_for
from exactseg.models import BlockModel, MeanVariance, Normal, Poisson
from exactseg.models._channel import Channel
from exactseg.priors import Prior

Sought = tuple[Wanted, ...] | Literal["auto"]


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


def _seasons(data: Data, sought: Sought, free: list[int], job: Job) -> tuple[Season, Season] | None:
    """As an offset, and as a factor in the channels that may be counts."""
    from exactseg._season.finding import find_periods
    from exactseg._season.fitting import fit_season

    periods = find_periods(data, free, job) if sought == "auto" else periods_for(sought, data)
    if not periods:
        return None
    counts = [number for number in free if may_be_counts(Channel(data, number))]
    offsets = fit_season(data, periods, free if data.exposure is None else [], [], job)
    return offsets, fit_season(data, periods, counts, counts, job)


def _resolve(data: Data, choices: list[Choice], prior: Prior, job: Job) -> Problem:
    bursts = np.unique(np.concatenate([choice.bursts for choice in choices]))
    if data.without(bursts).sites < max(data.sites / 2, prior.min_size or 1):
        bursts = bursts[:0]  # those of many channels would leave too little
    guess = choices[0].best.guess
    start = guess.start if guess and len(choices) == 1 else None
    models = tuple(choice.best.candidate.model for choice in choices)
    kept = data.without(bursts) if len(bursts) else data
    problem = resolve_models(kept, models, prior, False, job, start)
    return replace(problem, outliers=bursts, notes=(*words.about_bursts(bursts), *problem.notes))


def _resolve_drifting(data: Data, choices: list[Choice], prior: Prior, job: Job) -> Problem:
    """Lines through one channel's drift would cut all channels at its bends."""
    models = [choice.best.candidate.model for choice in choices]
    cautious = (
        each if "exposure" in each._takes or "season" not in each._takes else MeanVariance(rho=None)
        for each in models
    )
    return resolve_models(data, tuple(cautious), prior, False, job)


def choose_model(
    data: Data,
    prior: Prior,
    sought: Sought,
    may_drop: bool,
    papers: Callable[[Data, Job], Problem],
    job: Job,
) -> Problem:
    """The choice does not depend on the prior, but for its min_size. `papers` fits that model."""
    min_size = prior.min_size or 1
    forced = _forced_models(data, min_size, has_season=sought not in ((), "auto"))
    free = [number for number, model in enumerate(forced) if model is None]
    seasons = _seasons(data, sought, free, job) if sought and free else None
    views = (data, *(each.adjusted() for each in seasons)) if seasons else (data,) * 3
    choices = [
        choose_for(Views(*(_alone(each, number) for each in views)), model, min_size, may_drop, job)
        for number, model in enumerate(forced)
    ]
    season = None
    if seasons:
        are_counts = ["exposure" in choice.best.candidate.model._takes for choice in choices]
        patterns = tuple(seasons[is_count].patterns[c] for c, is_count in enumerate(are_counts))
        season = replace(seasons[0], patterns=patterns)
    adjusted = season.adjusted() if season else data
    drifting = [name for name, choice in zip(data.names, choices, strict=True) if choice.drifts]
    if data.channels == 1 and data.covariates is None and choices[0].wanders:
        problem, said = papers(adjusted, job), [words.WANDERING]
    elif data.channels > 1 and drifting:
        problem = _resolve_drifting(adjusted, choices, prior, job)
        said = [words.about_drift(drifting[0])]
    else:
        problem, said = _resolve(adjusted, choices, prior, job), words.about(choices, data, job)
    if season:
        problem = problem.with_season(season, was_sought=sought == "auto")
    return replace(problem, notes=(*said, *problem.notes), candidates=words.table(choices, data))
