"""From the user's settings to a model with nothing left open."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from exactseg._base.job import Job
from exactseg._base.types import Floats
from exactseg._choice import notes
from exactseg._choice.degree import choose_degree
from exactseg._choice.excerpt import Excerpt, stretches
from exactseg._choice.roughness import NOISE_FREE_SHARE, roughness
from exactseg._choice.seams import closed_up
from exactseg._choice.sigma import Estimate, estimate_sigma
from exactseg._choice.spikes import find_spikes
from exactseg._engine.problem import PaperProblem, check_enough_sites
from exactseg._input.arrays import LARGEST_VALUE
from exactseg._input.data import Data
from exactseg._trend.channel import MAX_TREND_DEGREE
from exactseg._trend.plug_in import plug_in_sigma
from exactseg.models.paper import MAX_DEGREE, Settings


def _usable_sigma(sigma: Floats, data: Data, degree: int, min_size: int) -> Floats:
    if min_size > degree + 1:  # blocks may be forced across steps, at a cost the core must hold
        steps = np.diff(data.y[data.observed], axis=0)
        forced = np.sqrt(np.sum(steps**2, axis=0)) * math.sqrt(min_size * data.weights.max())
        sigma = np.maximum(sigma, NOISE_FREE_SHARE * forced)
    if not ((sigma >= 1 / LARGEST_VALUE) & (sigma <= LARGEST_VALUE)).all():
        raise ValueError(
            f"The noise in y lies outside {1 / LARGEST_VALUE:g} to {LARGEST_VALUE:g}. "
            "Rescale y or the weights."
        )
    return sigma


def _choose(data: Data, settings: Settings, job: Job) -> tuple[int, Floats, list[str]]:
    """The degree, sigma and the sentences on them."""
    degree, given = settings.degree, settings.sigma
    if degree is not None and given is not None:
        return degree, given, ["sigma was given."]
    spans = stretches(data)
    excerpt = Excerpt.of(data, spans)
    rough_at = cache(lambda degree: roughness(excerpt, degree))

    @cache
    def noise_at(degree: int) -> Estimate:
        if given is None:
            return estimate_sigma(excerpt, degree, rough_at(degree), job)
        sigma = np.clip(given / excerpt.unit, rough_at(0).least / 100, 1 / NOISE_FREE_SHARE)
        return Estimate(sigma, np.zeros(data.channels), wanders=sigma < 0, is_loudest=sigma < 0)

    said = []
    if degree is None:
        limit = MAX_TREND_DEGREE if settings.plugs_in_sigma else MAX_DEGREE
        highest = min(limit, settings.min_size_for(limit) - 1)
        least = rough_at(0).least if given is None else None
        degree = choose_degree(closed_up(excerpt.data, data, job), highest, noise_at, least, job)
        said.append(notes.about_degree(degree))
    if given is not None:
        return degree, given, [*said, "sigma was given."]
    if settings.plugs_in_sigma:
        sigma = plug_in_sigma(data, degree, job)
        said.append(notes.PLUG_IN_SIGMA)
    else:
        estimate = noise_at(degree)
        used = excerpt.data.points if len(spans) > 1 else None
        said.append(notes.about_sigma(data, estimate, rough_at(degree), used))
        sigma = estimate.sigma * excerpt.unit
    return degree, _usable_sigma(sigma, data, degree, settings.min_size_for(degree)), said


def resolve(data: Data, settings: Settings, job: Job) -> PaperProblem:
    least_sites = settings.min_size_for(settings.degree or 0)
    check_enough_sites(data, least_sites)
    outliers, said = np.empty(0, np.intp), []
    if settings.drops_outliers:
        outliers = find_spikes(
            data, 1 if settings.degree is None else settings.degree, settings.sigma
        )
        if len(outliers):
            data = data.without(outliers)
        if data.sites < least_sites:
            raise ValueError(
                f"Without its spikes y has {data.sites} observed position(s), fewer than "
                f'min_size={least_sites}. Lower degree or min_size, or pass outliers="keep".'
            )
        said.append(notes.about_outliers(outliers))
    degree, sigma, chosen = _choose(data, settings, job)
    return PaperProblem(
        data, settings.model(degree, sigma, data.is_flat), (*said, *chosen), outliers
    )
