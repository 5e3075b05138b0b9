"""From the user's settings to a model with nothing left open."""

from __future__ import annotations

import numpy as np

from exactseg._input.data import Data
from exactseg._job import Job
from exactseg._model import Settings
from exactseg._problem import Problem, check_enough_sites
from exactseg._trend.plug_in import plug_in_sigma
from exactseg._types import Floats


def _difference_sigma(data: Data) -> Floats:
    steps = np.abs(np.diff(data.y[data.observed], axis=0))
    if len(steps) == 0:
        return np.ones(data.channels)
    robust = np.median(steps, axis=0) / (0.6745 * np.sqrt(2))
    fallback = np.where(steps.any(axis=0), np.sqrt(np.mean(steps**2, axis=0) / 2), 1.0)
    return np.where(robust > 0, robust, fallback)


def resolve(data: Data, settings: Settings, job: Job) -> Problem:
    if settings.degree is None or settings.drops_outliers:
        raise ValueError('degree="auto" and outliers="drop" are not available.')
    check_enough_sites(data, settings.min_size_for(settings.degree))
    sigma, note = settings.sigma, "sigma was given."
    if settings.plugs_in_sigma:
        sigma = plug_in_sigma(data, settings.degree, job)
    if sigma is None:
        sigma = _difference_sigma(data)
        note = "sigma was estimated from the median absolute difference of neighbours."
    return Problem(data, settings.model(settings.degree, sigma, data.is_flat), (note,))
