"""What the user asked for: checked at once, then applied to each series."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from exactseg import models, priors
from exactseg._base.job import Job
from exactseg._base.scalars import check_choice, check_integer
from exactseg._base.specification import Specification
from exactseg._choice.auto.choose import choose_model
from exactseg._choice.auto.reading import read_any
from exactseg._choice.block_models import resolve_models
from exactseg._choice.keywords import KEYWORDS, refuse_unknown
from exactseg._choice.names import from_text
from exactseg._choice.resolve import resolve
from exactseg._engine.problem import DEFAULT_PRIOR, Problem
from exactseg._engine.season import Season
from exactseg._input.arrays import MAX_VALUES
from exactseg._input.categories import encode_labels
from exactseg._input.data import Data, read_data
from exactseg._input.periods import Wanted, periods_for, read_season
from exactseg.models import BlockModel
from exactseg.models._channel import Channel
from exactseg.models.paper import Model, Settings, read_settings

_PAPERS = tuple(name for name, keyword in KEYWORDS.items() if keyword.is_papers)
_WHO_TAKES = {
    "covariates": 'model="normal" or "mean_variance"',
    "exposure": 'model="poisson" or "negative_binomial"',
    "season": 'the paper\'s model, or model="normal", "mean_variance", "ranks" or "poisson"',
    "trials": 'model="binomial"',
    "weights": 'model="normal", "mean_variance" or "variance"',
}


def takes_no(name: str) -> ValueError:
    return ValueError(f"This model takes no {name}. Use {_WHO_TAKES[name]}, or leave {name} out.")


def _read_one(argument: str, given: Any, module: Any, base: type[Any]) -> Any:
    if isinstance(given, type) and issubclass(given, Specification):
        given = given._name()
    if isinstance(given, str):
        return from_text(argument, given, module)
    if not isinstance(given, base):
        raise TypeError(
            f"{argument} must come from {module.__name__}, or name one, not {given!r:.60}."
        )
    return given


def _as_code(model: Any) -> str:
    if isinstance(model, tuple):
        return f"[{', '.join(map(_as_code, model))}]"
    return f"models.{model!r}" if isinstance(model, BlockModel) else repr(model)


def _right_call(model: Any, given: dict[str, Any]) -> str:
    """The call that does what these settings of the paper's would."""
    kind = type(model) if isinstance(model, models.Normal | models.MeanVariance) else models.Normal
    takes = ("degree", "sigma") if kind is models.Normal else ("degree",)
    inside = ", ".join(f"{name}={given[name]!r}" for name in takes if name in given)
    call = f"model=models.{kind.__name__}({inside})" if inside else f"model={_as_code(model)}"
    prior = f", prior=priors.Decay(len(y) ** -{given['lam']})" if "lam" in given else ""
    return f"fit(y, {call}{prior})"


@dataclass(frozen=True, eq=False)
class Request:
    models: BlockModel | tuple[BlockModel, ...] | None  # None for the paper's
    paper: dict[str, Any]  # the arguments of `read_settings`
    prior: priors.Prior | None
    min_size: int | None
    drops_outliers: bool
    season: tuple[Wanted, ...] | Literal["auto"] = ()
    is_auto: bool = False  # the model is to be chosen, and `models` is None

    @staticmethod
    def of(keywords: Mapping[str, Any], others: tuple[str, ...] = ()) -> Request:
        """`others` are the caller's own keywords, which an error lists too."""
        refuse_unknown(keywords, others)
        value = {name: keywords.get(name, keyword.default) for name, keyword in KEYWORDS.items()}
        model, prior, min_size = value["model"], value["prior"], value["min_size"]
        papers = {name: value[name] for name in _PAPERS if keywords.get(name) is not None}
        is_auto = isinstance(model, str) and model.strip().lower() == "auto"
        if isinstance(model, list | tuple):
            model = tuple(_read_one("model", each, models, BlockModel) for each in model)
        elif model is not None and not isinstance(model, Model) and not is_auto:
            model = _read_one("model", model, models, BlockModel)
        if model is not None and papers:
            raise ValueError(
                f"{', '.join(papers)} {'belong' if len(papers) > 1 else 'belongs'} to the paper's "
                "model, which model= replaces. "
                f"Give the settings to the model itself: {_right_call(model, papers)}."
            )
        if prior is not None:
            prior = _read_one("prior", prior, priors, priors.Prior)
            if "lam" in papers:
                raise ValueError(
                    "lam sets the paper's prior, which prior= replaces. Leave one out."
                )
            if None not in (min_size, prior.min_size) and min_size != prior.min_size:
                raise ValueError("min_size differs from the prior's own. Leave one out.")
            min_size = prior.min_size if min_size is None else min_size
        if isinstance(model, Model):
            value |= model.to_dict()
            min_size = value["min_size"] if min_size is None else min_size
            model = None
        paper = {name: value[name] for name in (*_PAPERS, "outliers")} | {"min_size": min_size}
        if model is None:
            read_settings(max(np.size(paper["sigma"]), np.size(paper["v"])), **paper)
        if min_size is not None:
            min_size = check_integer("min_size", min_size, 1, MAX_VALUES)
        drops = check_choice("outliers", value["outliers"], ("keep", "drop")) == "drop"
        season = read_season(value["season"])
        if is_auto:  # it seeks a season and drops bursts, unless told otherwise
            season = "auto" if value["season"] is None else season
            model, drops = None, keywords.get("outliers") != "keep"
        request = Request(model, paper, prior, min_size, drops, season, is_auto)
        if request.season and not request.takes("season"):
            raise ValueError(f"This model takes no season. Use {_WHO_TAKES['season']}.")
        return request

    @property
    def _block_prior(self) -> priors.Prior:
        return (self.prior or DEFAULT_PRIOR)._with(min_size=self.min_size)

    def settings(self, channels: int) -> Settings:
        return read_settings(channels, **self.paper)

    def takes(self, what: str, channel: int | None = None) -> bool:
        """Whether that channel's model, or any, can use labels, weights, exposure and so on."""
        if self.is_auto:
            return what != "labels"  # those it takes only if they cannot be numbers
        if self.models is None:
            return what in ("weights", "season")
        chosen = self.models if isinstance(self.models, tuple) else (self.models,)
        if channel is not None and isinstance(self.models, tuple):
            chosen = chosen[channel : channel + 1]
        return any(what in model._takes for model in chosen)

    def read(self, y: Any, x: Any = None, **per_point: Any) -> Data:
        for name, given in per_point.items():
            if given is not None and not self.takes(name):
                raise takes_no(name)
        if self.is_auto:
            return read_any(y, x, per_point)
        labels = None
        if self.takes("labels"):
            y, labels = encode_labels(y, lambda channel: self.takes("labels", channel))
        data = read_data(y, x, **per_point, is_patchy=self.models is not None)
        return data if labels is None else replace(data, labels=labels)

    def _per_channel(self, channels: int) -> tuple[BlockModel, ...]:
        assert self.models is not None
        if not isinstance(self.models, tuple):
            return (self.models,) * (1 if isinstance(self.models, models.Custom) else channels)
        if len(self.models) != channels:
            raise ValueError(
                f"model lists {len(self.models)} model(s), but y has {channels} channel(s). "
                "Give one model, or one per channel."
            )
        return self.models

    def fit_season(self, data: Data, job: Job) -> Season | None:
        """None if none was asked for, or found."""
        from exactseg._season.finding import find_periods
        from exactseg._season.fitting import fit_season

        if self.models is not None:
            for number, model in enumerate(self._per_channel(data.channels)):
                if "exposure" in model._takes:  # the season must not meet bad counts
                    model._check(Channel(data, number))
        seasonal = [c for c in range(data.channels) if self.takes("season", c)]
        if self.season == "auto":
            periods = find_periods(data, seasonal, job)
        else:
            periods = periods_for(self.season, data)
        counts = [c for c in seasonal if self.takes("exposure", c)]
        return fit_season(data, periods, seasonal, counts, job) if periods else None

    def resolve(self, data: Data, job: Job) -> Problem:
        """With every open setting chosen."""
        if self.is_auto:
            paper = self.paper | {"degree": "auto", "outliers": "keep"}
            papers = replace(self, paper=paper, drops_outliers=False)._resolve_blocks
            prior = self._block_prior if self.prior or self.min_size else None
            return choose_model(data, prior, self.season, self.drops_outliers, papers, job)
        if not self.season:
            return self._resolve_blocks(data, job)
        season = self.fit_season(data, job)
        problem = self._resolve_blocks(data if season is None else season.adjusted(), job)
        return problem.with_season(season, was_sought=self.season == "auto")

    def _resolve_blocks(self, data: Data, job: Job) -> Problem:
        if self.models is None:
            problem = resolve(data, self.settings(data.channels), job)
            return problem if self.prior is None else replace(problem, chosen_prior=self.prior)
        return resolve_models(
            data, self._per_channel(data.channels), self._block_prior, self.drops_outliers, job
        )
