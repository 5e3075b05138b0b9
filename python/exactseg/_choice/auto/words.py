"""What was chosen and why, in words."""

from __future__ import annotations

from collections import Counter
from typing import Any

from exactseg._base.job import Job
from exactseg._base.types import Indices
from exactseg._choice.auto.candidates import (
    BURSTS,
    CORRELATION,
    CURVES,
    DRIFT,
    SLOPES,
    SPREADS,
    Candidate,
)
from exactseg._choice.auto.channel import Choice
from exactseg._choice.notes import listed
from exactseg._input.data import Data

WANDERING = (
    'model="auto" chose the paper\'s model, because the series wanders and no candidate suits it. '
    "Only its large turns are marked."
)
_MOST_NAMED = 4
_OTHERS = {
    "binomial": "a chance of success",
    "categorical": "shares of labels",
    "poisson": "Poisson counts",
    "negative_binomial": "overdispersed counts",
    "ranks": "ranks",
}


def _described(candidate: Candidate) -> str:
    has = candidate.features
    if other := _OTHERS.get(candidate.model._name()):
        return other
    signals = {CURVES: "curves", DRIFT: "gentle slopes", SLOPES: "levels and slopes"}
    signal = next((text for feature, text in signals.items() if feature in has), "levels")
    signal += f" that last at least {candidate.min_size} points" * bool(candidate.min_size)
    text = f"{signal} in {'correlated' if CORRELATION in has else 'independent'} noise"
    return text + " of changing spread" * (SPREADS in has) + " with bursts" * (BURSTS in has)


def _name_of(candidate: Candidate) -> str:
    """As a call, with the settings that set it apart."""
    has, model = candidate.features, candidate.model
    settings = [f"degree={model.to_dict()['degree']}"] if SLOPES in has else []
    settings += ["rho=None"] * (CORRELATION in has)
    settings += ["rise=1"] * (DRIFT in has)
    call = f"{type(model).__name__}({', '.join(settings)})"
    call += f" with min_size={candidate.min_size}" * bool(candidate.min_size)
    return call + " without bursts" * (BURSTS in has)


def _about_one(choice: Choice) -> str:
    best, *others = choice.trials
    chose = f'model="auto" chose {_described(best.candidate)}, because'
    if not others and best.candidate.model._name() == "normal":
        return f"{chose} the season leaves no noise by which to compare models."
    if not others:
        return f"{chose} no other candidate takes such values."
    return (
        f"{chose} its score is the best of {len(choice.trials)} candidates: "
        f"{best.score - others[0].score:.1f} above that of {_described(others[0].candidate)}."
    )


def _about_several(choices: list[Choice], data: Data) -> str:
    kinds = [_described(each.best.candidate) for each in choices]
    if len(kinds) <= _MOST_NAMED:
        parts = [f"{kind} for {name!r}" for kind, name in zip(kinds, data.names, strict=True)]
    else:
        parts = [f"{kind} for {count}" for kind, count in Counter(kinds).most_common()]
    return f'model="auto" chose for each channel by its own scores: {"; ".join(parts)}.'


def about(choices: list[Choice], data: Data, job: Job) -> list[str]:
    said = [_about_one(choices[0]) if len(choices) == 1 else _about_several(choices, data)]
    for choice, name in zip(choices, data.names, strict=True):
        opening = "A" if len(choices) == 1 else f"In {name!r} alone, a"
        if (lead := choice.walk - choice.best.score) > 0 and len(choice.best.find_changes(job)):
            return [
                *said,
                f"{opening} random walk in noise, which no model here can fit, scores {lead:.1f} "
                "more. The changes may be only its turns.",
            ]
        if found := choice.rival(job):
            rival, changes = found
            finds = f"puts the changes at {listed(changes)}" if len(changes) else "finds no change"
            lead = choice.best.score - rival.score
            return [
                *said,
                f"{opening} close rival, {_name_of(rival.candidate)}, scores only {lead:.1f} less "
                f"and {finds}.",
            ]
    return said


def about_drift(name: str) -> str:
    return (
        'model="auto" chose levels in correlated noise of changing spread for all measured '
        f"channels, because {name!r} drifts, and its bends would otherwise count as changes."
    )


def about_bursts(points: Indices) -> list[str]:
    said = f"Points in short bursts dropped as outliers: {len(points):,} ({listed(points)})."
    return [said] if len(points) else []


def table(choices: list[Choice], data: Data) -> tuple[dict[str, Any], ...]:
    return tuple(
        ({"channel": name} if len(choices) > 1 else {})
        | {
            "model": _name_of(each.candidate),
            "score": each.score,
            "log_evidence": each.log_evidence,
        }
        for choice, name in zip(choices, data.names, strict=True)
        for each in choice.trials
    )
