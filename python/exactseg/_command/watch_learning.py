"""Where `watch` gets its stream from: the flags alone, a history file, or the first rows."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from exactseg import models, priors
from exactseg._api.fit import fit
from exactseg._api.posterior import Posterior
from exactseg._choice.request import Request
from exactseg._command.arguments import model_keywords
from exactseg._files.live_rows import Rows, accepted
from exactseg._files.positions import sorting_keys
from exactseg._stream.planning import read_limits, read_prior
from exactseg._stream.points import read_points
from exactseg._stream.stream import Stream
from exactseg._views.text import about_model
from exactseg.models._channel import Channel

USUAL_HAZARD = 1e-4
_LEAST_REACH = 30.0  # of a learned prior on the level, in standard deviations of the noise


def _hazard(arguments: argparse.Namespace, request: Request) -> float | None:
    """As the user stated it."""
    if request.prior is None:
        return None if arguments.hazard is None else float(arguments.hazard)
    if arguments.hazard is not None or not isinstance(request.prior, priors.Hazard):
        raise ValueError("A stream's prior is a constant hazard. Give --hazard P, and no --prior.")
    return request.prior.p


def _limits(arguments: argparse.Namespace) -> dict[str, Any]:
    tol = 1e-12 if arguments.tol is None else arguments.tol
    return {"tol": tol, "max_starts": arguments.max_starts or None}


def stated_stream(arguments: argparse.Namespace, request: Request) -> Stream | None:
    """None if the flags leave something to be learned. Raises for a bad hazard or limit."""
    stated = _hazard(arguments, request)
    prior = read_prior(USUAL_HAZARD if stated is None else stated, request.min_size)
    read_limits(prior=prior, **_limits(arguments))
    model: Any = request.models
    if model is None:
        settings = request.settings(channels := len(arguments.y or "y"))
        if settings.sigma is not None and settings.degree is not None:
            model = settings.model(settings.degree, settings.sigma, channels == 1)
    if not (request.season or arguments.covariates or getattr(model, "rho", 0)):
        with suppress(ValueError):
            return Stream(model, hazard=prior, **_limits(arguments))
    return None


def _widened(given: Any, model: Any) -> Any:
    """A learned prior spans the blocks of the past, and the next may lie far beyond them."""

    def is_learned(*names: str) -> bool:
        return all(getattr(given, name, None) is None for name in names)

    if isinstance(model, models.Normal) and is_learned("scale"):
        return model._with(scale=max(model.scale or 0.0, _LEAST_REACH * (model.sigma or 0.0)))
    if isinstance(model, models.MeanVariance) and is_learned("kappa"):
        return model._with(kappa=min(model.kappa or 1.0, _LEAST_REACH**-2))
    # A prior on counts keeps its mean, and is worth about one event.
    own = model.to_dict()
    if isinstance(model, models.Poisson | models.Binomial) and is_learned(*own):
        worth = max(own["shape"] if "shape" in own else min(own.values()), 1.0)
        return model._with(**{name: value / worth for name, value in own.items()})
    if isinstance(model, models.NegativeBinomial) and is_learned("a", "b"):
        worth = max(min((own["a"] - 1) / 2, own["b"]), 1.0)
        return model._with(a=1 + (own["a"] - 1) / worth, b=own["b"] / worth)
    return model


def learned_stream(
    arguments: argparse.Namespace, request: Request, columns: dict[str, Any]
) -> tuple[Stream, Posterior, str]:
    """A stream that has seen none of these rows, their fit, and its settings in words."""
    post = fit(**columns, **model_keywords(arguments))
    solution, hazard = post._solution, _hazard(arguments, request)
    if hazard is None:  # the rate of the changes that were found, if any
        hazard = max(len(post.map.changepoints) / solution.problem.data.sites, USUAL_HAZARD)
    problem = solution.problem
    if isinstance(problem.model, tuple):
        problem = replace(problem, model=tuple(_widened(request.models, m) for m in problem.model))
    stream = Stream._before(problem, hazard, **_limits(arguments))
    words = about_model(replace(problem, chosen_prior=None))
    return stream, post, f"{words} Hazard: {hazard:.3g}."


def rows_to_learn_from(
    rows: Rows, request: Request, complain: Callable[[Rows, str], None]
) -> list[Rows]:
    """Without the rows that go back in x, or that the model cannot have given."""
    if "x" in rows.columns:
        keys = sorting_keys(rows.columns["x"])
        is_late = keys < np.maximum.accumulate(keys)
        for late in np.flatnonzero(is_late).tolist():
            complain(rows[late : late + 1], "x goes back")
        rows = rows[~is_late]
    model = request.models

    def check(part: Rows) -> Rows:
        if not request.takes("labels"):
            data = read_points(part.columns["y"], None, part.columns, None, True)
            if isinstance(model, models.BlockModel) and "covariates" not in model._takes:
                for number in range(data.channels):
                    model._check(Channel(data, number))
        return part

    return list(accepted(rows, check, complain))
