"""Each model's change of units between a stream's values and the core's amount and value.

`given` is the weight, the exposure or the trials: whichever the model takes, and else 1.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from exactseg import models
from exactseg._base.types import Floats
from exactseg._input.axis import Axis
from exactseg._input.data import Data
from exactseg._stream.alphabets import Alphabet
from exactseg.models import BlockModel, _counts, _spread
from exactseg.models._binding import Binding
from exactseg.models._channel import Channel
from exactseg.models._paper_binding import PaperBinding
from exactseg.models._regression import RegressionBinding
from exactseg.models.paper import Model

_WIDEST_WEIGHT = 1e50


def _probe(y: Floats, covariates: int = 0) -> Data:
    """A binding to these data, of weight 1, holds the settings in the core's units."""
    data = Data(y, np.ones(len(y)), Axis(np.arange(len(y)), is_given=False), ("y",), True)
    names = tuple(map(str, range(covariates)))
    return replace(data, covariates=np.zeros((len(y), covariates)), covariate_names=names)


class Feed:
    """y = centre + unit * the core's value, for the prediction."""

    lags = 0
    rho = 0.0
    regressors = 0
    has_mean = True

    def __init__(self, model: Any, binding: Binding) -> None:
        self.model = model
        self.kernel, _, self.settings = binding.core_input()
        self.centre, self.unit = (
            float(np.ravel(binding.centre)[0]),
            float(np.ravel(binding.scale)[0]),
        )

    def takes(self, what: str) -> bool:
        return what in self.model._takes

    def given(self, channel: Channel) -> Floats:
        """0 where the channel has no value."""
        if not self.takes("weights"):
            name = "trials" if self.takes("trials") else "exposure"
            return channel.amounts(getattr(channel.data, name) if self.takes(name) else None)
        is_extreme = (channel.weights > _WIDEST_WEIGHT) | (channel.weights < 1 / _WIDEST_WEIGHT)
        channel.refuse(is_extreme, "where the weight lies outside 1e-50 to 1e50", "Rescale it.")
        return channel.weights

    def values(self, channel: Channel) -> Floats:
        """Raises for a value that the model cannot have given."""
        self.model._check(channel)
        return channel.y

    def is_plain(self, y: float, given: float) -> bool:
        """Whether a finite value, with a moderate amount, is sure to pass `values` unchanged."""
        return True

    def columns(self, y: Any, given: Any) -> tuple[Any, Any]:
        """The amount and the value, of floats or of arrays."""
        return given, (y - self.centre) / self.unit

    def log_constant(self, y: Floats, given: Floats) -> float:
        """What the core's cost leaves out of these points' log evidence."""
        return 0.0

    def regressed_on(self, table: Floats) -> tuple[Floats, Floats]:
        """For rows of covariates and lags: the core's covariates, and how far they move y."""
        raise NotImplementedError


class _Regression(Feed):
    def __init__(self, model: Any, binding: Binding) -> None:
        super().__init__(model, binding)
        assert isinstance(binding, RegressionBinding)
        self._binding, self.centre, self.lags, self.rho = binding, model.mean, model.lags, model.rho
        self.regressors = len(binding.data.covariate_names) + model.lags
        if self.kernel == "regression" or self.rho:
            self.kernel = "regression"
            self.settings = binding.regression_settings() | self.settings
            self.settings["covariates"] = self.regressors

    def values(self, channel: Channel) -> Floats:
        return channel.y

    def log_constant(self, y: Floats, given: Floats) -> float:
        return _spread.log_normal_constant(given, self.unit)

    def regressed_on(self, table: Floats) -> tuple[Floats, Floats]:
        covariates, centre = self._binding.regressed_on(table)
        return covariates.T, centre[:, 0] - self.centre


class _Variance(Feed):
    def __init__(self, model: models.Variance, binding: Binding) -> None:
        super().__init__(model, binding)
        assert model.scale is not None
        assert model.shape is not None
        self.unit = math.sqrt(model.scale) / math.sqrt(model.shape)

    def log_constant(self, y: Floats, given: Floats) -> float:
        return _spread.log_normal_constant(given, self.unit)


class _Exponential(Feed):
    def is_plain(self, y: float, given: float) -> bool:
        return y >= 0

    def log_constant(self, y: Floats, given: Floats) -> float:
        return -len(y) * math.log(self.unit)


def _log_at_own_rate(counts: Floats) -> Floats:
    return _counts.log_poisson(counts, counts)


def _log_at_own_share(successes: Floats, failures: Floats) -> float:
    parts = _log_at_own_rate(successes) + _log_at_own_rate(failures)
    return float(np.sum(parts - _log_at_own_rate(successes + failures)))


class _Poisson(Feed):
    def is_plain(self, y: float, given: float) -> bool:
        return 0 <= y <= _counts.LARGEST_COUNT and y.is_integer()

    def log_constant(self, y: Floats, given: Floats) -> float:
        return float(_log_at_own_rate(y).sum())


class _Binomial(Feed):
    def is_plain(self, y: float, given: float) -> bool:
        return 0 <= y <= given and y.is_integer() and given.is_integer()

    def log_constant(self, y: Floats, given: Floats) -> float:
        return _log_at_own_share(y, given - y)


class _NegativeBinomial(_Poisson):
    def __init__(self, model: models.NegativeBinomial, binding: Binding) -> None:
        super().__init__(model, binding)
        self.unit = 1.0

    def columns(self, y: Any, given: Any) -> tuple[Any, Any]:
        return self.model.size * given, y

    def log_constant(self, y: Floats, given: Floats) -> float:
        sizes = self.model.size * given
        return _log_at_own_share(sizes, y) - float(np.log1p(y / sizes).sum())


class _Labels(Feed):
    def __init__(self, model: Any, alphabet: Alphabet) -> None:
        probe = Channel(_probe(alphabet.values[:, None]), 0)
        super().__init__(model, models.Categorical(model.concentration)._bind(probe))
        self._alphabet, self.has_mean = alphabet, alphabet.names is None

    def values(self, channel: Channel) -> Floats:
        return self._alphabet.codes(channel)

    def is_plain(self, y: float, given: float) -> bool:
        return False

    def columns(self, y: Any, given: Any) -> tuple[Any, Any]:
        return given, y


class PaperFeed(Feed):
    """One channel of the paper's model. Any `centre` will do; one near the data keeps digits."""

    def __init__(self, model: Model, channel: int, centre: float) -> None:
        sigma, v = (float(np.atleast_1d(each)[channel]) for each in (model.sigma, model.v))
        alone = Model._create(**model.to_dict() | {"sigma": sigma, "v": v})
        binding = PaperBinding(alone, _probe(np.array([[centre]])))
        super().__init__(alone, binding)
        self.log_block_factor = binding.log_block_factor
        self.settings |= {"degrees": model.degree, "noise": model.alpha / 2}
        self.settings |= dict.fromkeys(("rho", "covariates", "learns_variance"), 0.0)
        self.settings |= dict.fromkeys(("kappa", "rise", "shape"), 1.0)  # of a prior it lacks

    def takes(self, what: str) -> bool:
        return what == "weights"

    def values(self, channel: Channel) -> Floats:
        return channel.y


_FEEDS: dict[type[BlockModel], type[Feed]] = {
    models.Normal: _Regression,
    models.MeanVariance: _Regression,
    models.Variance: _Variance,
    models.Exponential: _Exponential,
    models.Poisson: _Poisson,
    models.Binomial: _Binomial,
    models.NegativeBinomial: _NegativeBinomial,
}
_FROM_HISTORY = "Stream.from_posterior(exactseg.fit(history, model=...))"


def feed_of(model: BlockModel, covariates: int, alphabet: Alphabet | None) -> Feed:
    """Raises for a model that cannot follow a stream as it is."""
    name = type(model).__name__
    if isinstance(model, models.Custom):
        raise ValueError(
            "A Custom model's function reads a series that is already there, so it cannot follow "
            "a stream. Use a built-in model, or call fit on the values so far."
        )
    covariates *= "covariates" in model._takes
    probe = Channel(_probe(np.zeros((getattr(model, "lags", 0) + 1, 1)), covariates), 0)
    if missing := model._open_settings(probe):
        raise ValueError(
            f"A stream cannot learn settings from values still to come, and {name} lacks "
            f"{', '.join(missing)}. Give them, or learn them from history: {_FROM_HISTORY}."
        )
    if isinstance(model, models.Categorical | models.Ranks):
        if alphabet is not None:
            return _Labels(model, alphabet)
        what, remedy = "labels", "List them all as labels=, or take"
        if isinstance(model, models.Ranks):
            what, remedy = "bins", "Take"
        raise ValueError(
            f"{name} reads its {what} off the whole series, which a stream does not have. "
            f"{remedy} them from history: {_FROM_HISTORY}."
        )
    if "covariates" in model._takes:
        model._check(probe)
        model = model._filled(coef_origin=0.0)
    kind = next(feed for base, feed in _FEEDS.items() if isinstance(model, base))
    return kind(model, model._bind(probe))
