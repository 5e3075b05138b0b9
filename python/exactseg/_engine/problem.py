"""A series with its model and its prior, and the change of units between the user and the core."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from exactseg._base.extension import core
from exactseg._base.frozen import lazy, read_only
from exactseg._base.job import Job
from exactseg._base.types import Floats, Indices
from exactseg._engine.season import WAS_SOUGHT, Season
from exactseg._input.data import Data
from exactseg.models import BlockModel
from exactseg.models._binding import Binding, CoreInput
from exactseg.models._channel import Channel
from exactseg.models._paper_binding import PaperBinding
from exactseg.models.custom import CustomBinding
from exactseg.models.paper import Model
from exactseg.priors import Decay, Prior

_LARGEST_IN_CORE = 1e80
DEFAULT_PRIOR = Decay(0.5)


class NoSignal(ValueError):
    """The model has no signal, or the signal lacks the moment that was asked for."""


class BlockFits(NamedTuple):
    """The posterior given one partition."""

    fitted: Floats  # (points, the core's channels), in its units
    parameters: list[Floats]  # per binding, a row per block


def check_enough_sites(data: Data, min_size: int) -> None:
    if data.sites < min_size:
        raise ValueError(
            f"y has {data.sites} observed position(s), fewer than min_size={min_size}, which is "
            "at least degree + 1. Lower degree or min_size, or pass more points."
        )


def core_model(given: CoreInput, first_point: Indices, min_size: int) -> core.Model:
    for values in given.columns.values():
        if not np.abs(values).max(initial=0.0) < _LARGEST_IN_CORE:
            raise ValueError(
                "The model's settings and the data differ by too many orders of magnitude. "
                "Give the settings in the units of the data, or leave them to be learned."
            )
    return core.Model.named(given.kernel, first_point, min_size, given.columns, given.settings)


@dataclass(frozen=True, eq=False)
class Problem:
    """Every setting is known. Change points count in sites here."""

    data: Data  # with the season taken out
    model: Model | tuple[BlockModel, ...]  # one per channel, or one Custom for all
    notes: tuple[str, ...] = ()  # sentences on how the settings were chosen
    outliers: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    chosen_prior: Prior | None = None  # it holds min_size, unless the paper's model does
    custom_costs: tuple[Floats, ...] = ()  # what Custom models answered, if they have been asked
    season: Season | None = None
    candidates: tuple[dict[str, Any], ...] = ()  # the rows of `Posterior.candidates`

    def with_season(self, season: Season | None, was_sought: bool) -> Problem:
        """For a problem that was resolved on `season.adjusted()`."""
        note = f"No season {WAS_SOUGHT}." if season is None else season.in_words(was_sought)
        return replace(self, season=season, notes=(note, *self.notes))

    @lazy
    def given_data(self) -> Data:
        """With the season still in."""
        if self.season is None:
            return self.data
        return replace(self.season.data, weights=self.data.weights)

    @lazy
    def prior(self) -> Prior:
        return self.chosen_prior or DEFAULT_PRIOR

    @property
    def min_size(self) -> int:
        return self.prior.min_size or 1

    @property
    def public_model(self) -> Model | BlockModel | tuple[BlockModel, ...]:
        """One model, unless the channels differ."""
        if isinstance(self.model, tuple) and all(each == self.model[0] for each in self.model):
            return self.model[0]
        return self.model

    @lazy
    def bindings(self) -> list[Binding]:
        assert isinstance(self.model, tuple)
        bindings = [model._bind(Channel(self.data, c)) for c, model in enumerate(self.model)]
        known = iter(self.custom_costs)
        for c, binding in enumerate(bindings):
            if self.season is not None and self.season.patterns[c].is_factor:
                exposure = self.given_data.exposure  # words and plots are per the user's own
                binding.per, binding.amounts = (
                    ("", None) if exposure is None else (binding.per, exposure[:, c])
                )
            if isinstance(binding, CustomBinding):
                binding.min_size = self.min_size
                if self.custom_costs:
                    vars(binding)["costs"] = next(known)
        return bindings

    @lazy
    def parts(self) -> list[core.Model]:
        """One per binding."""
        check_enough_sites(self.data, self.min_size)
        edges = self.data.first_point
        return [core_model(binding.core_input(), edges, self.min_size) for binding in self.bindings]

    @lazy
    def series(self) -> core.Model:
        return core.Model.joined(self.parts)

    @lazy
    def log_model_factor(self) -> float:
        """What the model charges each block besides its cost."""
        return sum(binding.log_block_factor for binding in self.bindings)

    @lazy
    def log_constant(self) -> float:
        return math.fsum(binding.log_constant for binding in self.bindings)

    def core_prior(self, n_blocks: int | None = None) -> tuple[core.Prior, float]:
        """Perhaps cut down to one count, and what the core's log weights lack of ours."""
        sites, factor = self.data.sites, self.log_model_factor
        if n_blocks is None:
            prior, lacking = self.prior._in_core(sites, self.min_size, factor)
            return prior, lacking + self.log_constant
        blocks = np.array([n_blocks])
        log_weights = self.prior._log_weights(blocks, sites) + n_blocks * factor
        return core.Prior.table(
            sites, self.min_size, factor, blocks, log_weights
        ), self.log_constant

    _no_partition = (
        "The model rules out every partition, or its settings are so far from the data that "
        "floating point cannot weigh any. Check the settings, min_size and the prior."
    )

    @contextmanager
    def naming_the_cause(self) -> Iterator[None]:
        try:
            yield
        except core.NoPartition:
            raise ValueError(self._no_partition) from None

    @property
    def no_signal(self) -> str | None:
        return next((binding.no_signal for binding in self.bindings if binding.no_signal), None)

    def require_signal(self) -> None:
        if self.no_signal:
            raise NoSignal(self.no_signal)

    def require_finite(self, moment: str, values: Floats) -> Floats:
        """`values` is (points, channels)."""
        for binding in self.bindings:
            if not np.isfinite(values[:, binding.channels.start : binding.channels.stop]).all():
                raise NoSignal(
                    f"The signal's posterior has no {moment}: its tail is too heavy in a short "
                    f"block. {binding.no_moment} credible_band needs neither moment."
                )
        return values

    @lazy
    def scale(self) -> Floats:
        """Per channel: signal = centre + scale * the core's signal."""
        return np.concatenate([np.full(len(b.channels), b.scale) for b in self.bindings])

    def in_units(self, signals: Floats) -> Floats:
        """From the core's units to those of y. The array ends in (points, channels)."""
        result = signals * self.scale
        for binding in self.bindings:
            result[..., binding.channels.start : binding.channels.stop] += binding.centre
        return result if self.season is None else result * self.season.factor + self.season.offset

    def spread_in_units(self, spread: Floats) -> Floats:
        """As `in_units`, for a standard deviation."""
        return spread * self.scale * (1.0 if self.season is None else self.season.factor)

    def by_point(self, values: Floats) -> Floats:
        """From the core's flat [channel][point] to (points, channels)."""
        return values.reshape(-1, self.data.points).T

    def find_map(self, job: Job) -> Indices:
        """The MAP alone, at about a fifth of a whole fit's cost."""
        with self.naming_the_cause():
            return self.core_prior()[0].find_map(self.series, job)

    def fit_blocks(self, changepoints: Indices, job: Job) -> BlockFits:
        fitted, parameters = zip(*(part.fit(changepoints, job) for part in self.parts), strict=True)
        blocks = len(changepoints) + 1
        rows = [each.reshape(blocks, len(each) // blocks) for each in parameters]
        return BlockFits(self.by_point(np.concatenate(fitted)), rows)

    def log_weights(self, changepoints: Indices, offsets: Indices, job: Job) -> Floats:
        """log weight(B) of the partitions `changepoints[offsets[i]:offsets[i + 1]]`."""
        blocks, which = np.unique(np.diff(offsets) + 1, return_inverse=True)
        log_prior = (
            self.prior._log_weights(blocks, self.data.sites) + blocks * self.log_model_factor
        )
        costs = self.series.costs(changepoints, offsets, job)
        return np.asarray(log_prior[which] - costs + self.log_constant)

    def settled(self) -> dict[str, Any]:
        """All but the data, as it is stored."""
        asked = tuple(each.costs for each in self.bindings if isinstance(each, CustomBinding))
        return {
            "model": self.model,
            "notes": self.notes,
            "outliers": self.outliers,
            "prior": self.chosen_prior,
            "custom_costs": asked,
            "season": self.season and self.season.stored(),
            "candidates": self.candidates,
        }

    def stored(self) -> dict[str, Any]:
        return {"data": self.given_data.stored(), **self.settled()}

    @staticmethod
    def of(data: Data, settled: dict[str, Any]) -> Problem:
        """From the data as given."""
        season = Season.restored(data, settled["season"]) if settled.get("season") else None
        return (PaperProblem if isinstance(settled["model"], Model) else Problem)(
            data if season is None else season.adjusted(),
            settled["model"],
            settled["notes"],
            read_only(settled["outliers"]),
            settled.get("prior"),  # format 1 has neither
            settled.get("custom_costs", ()),
            season,
            settled.get("candidates", ()),
        )

    @staticmethod
    def restored(stored: dict[str, Any]) -> Problem:
        return Problem.of(Data.restored(stored["data"]), stored)


@dataclass(frozen=True, eq=False)
class PaperProblem(Problem):
    """Under the paper's model, which takes all channels at once and has a prior of its own."""

    model: Model

    _no_partition = (
        "sigma is too small for these data: every partition misses them by tens of millions of "
        "sigma, which floating point cannot weigh. Raise sigma, lower min_size, or mark "
        "placeholder values as missing."
    )

    @lazy
    def prior(self) -> Prior:
        return self.chosen_prior or Decay._of_log(-self.log_first_block_refund)

    @property
    def min_size(self) -> int:
        return self.model.min_size

    @lazy
    def bindings(self) -> list[Binding]:
        return [PaperBinding(self.model, self.data)]

    @lazy
    def sigma(self) -> Floats:
        return np.atleast_1d(np.asarray(self.model.sigma, dtype=np.float64))

    @property
    def centre(self) -> Floats:
        return np.asarray(self.bindings[0].centre)

    @property
    def log_first_block_refund(self) -> float:
        """The paper's n^(-lam (b - 1)) spares one block the factor that it charges to the rest."""
        return self.model.lam * math.log(self.data.sites)

    @property
    def log_block_factor(self) -> float:
        """log of n^-lam * prod over channels of (1 + alpha v / sigma^2)^(-(degree + 1) / 2)."""
        return self.log_model_factor - self.log_first_block_refund
