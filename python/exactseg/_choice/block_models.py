"""From block models as the user gave them to a problem with nothing left open."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from exactseg._base.job import Job
from exactseg._base.types import Indices
from exactseg._choice.learning import Start, learn
from exactseg._choice.notes import about_outliers
from exactseg._choice.spikes import find_spikes
from exactseg._engine.problem import Problem
from exactseg._input.data import Data
from exactseg.models import BlockModel, MeanVariance, Normal
from exactseg.models._channel import Channel
from exactseg.models._regressors import Regressors
from exactseg.priors import Prior

LEARNED = "Learned from the data"


def _spikes(data: Data, models: tuple[BlockModel, ...]) -> Indices:
    found = []
    for number, model in enumerate(models):
        if isinstance(model, Normal | MeanVariance):
            weights = Channel(data, number).weights
            alone = replace(data, y=data.y[:, number : number + 1], weights=weights)
            found.append(find_spikes(alone, int(np.max(model.degree)), None))
    if not found:
        raise ValueError(
            'outliers="drop" needs normal noise about a level. Leave it out, or mark the spikes as '
            "missing yourself."
        )
    return np.unique(np.concatenate(found))


def _about_conditioning(data: Data, models: tuple[BlockModel, ...]) -> list[str]:
    said = []
    if data.covariates is not None:
        lacking = np.isnan(data.covariates).any(axis=1) & ~np.isnan(data.y).all(axis=1)
        if lacking.any():
            said.append(f"{lacking.sum():,} point(s) lack a covariate, and count as missing.")
    unexplained = 0
    for number, model in enumerate(models):
        if isinstance(model, Normal | MeanVariance) and model.lags:
            channel = Channel(data, number)
            unexplained += int(channel.seen.sum() - Regressors(channel, model.lags).used.sum())
    if unexplained:
        said.append(f"{unexplained:,} value(s) lack some of their lags, and are conditioned on.")
    return said


def resolve_models(
    data: Data,
    models: tuple[BlockModel, ...],
    prior: Prior,
    drops_outliers: bool,
    job: Job,
    start: Start | None = None,
) -> Problem:
    min_size = prior.min_size or 1
    outliers, notes = np.empty(0, np.intp), []
    if drops_outliers:
        outliers = _spikes(data, models)
        data = data.without(outliers)
        notes.append(about_outliers(outliers))
    if data.sites < min_size:
        raise ValueError(
            f"y has {data.sites} observed position(s), fewer than min_size={min_size}. "
            "Lower min_size, or pass more points."
        )
    open_settings: dict[str, None] = {}
    for number, model in enumerate(models):
        channel = Channel(data, number)
        if not channel.seen.any():
            raise ValueError(f"All values of {data.names[number]!r} are missing. Leave it out.")
        model._check(channel)
        open_settings |= dict.fromkeys(model._open_settings(channel))
    notes += _about_conditioning(data, models)
    learned = learn(data, models, min_size, job, start)
    if open_settings:
        where = ""
        if learned.log_evidence is not None and learned.points < data.points:
            where = f", the noise on {learned.points:,} points in stretches along the series"
        notes.append(f"{LEARNED}{where}: {', '.join(open_settings)}.")
    return Problem(data, learned.models, tuple(notes), outliers, prior)
