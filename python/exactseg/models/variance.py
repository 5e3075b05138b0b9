"""A spread that changes about a mean that does not."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg._input.arrays import LARGEST_VALUE
from exactseg.models import _spread
from exactseg.models._binding import Binding, CoreInput, Description, shift_of
from exactseg.models._block_model import BlockModel, Unknown, optional
from exactseg.models._channel import Channel


class Variance(BlockModel):
    """Normal noise whose variance changes, about a mean that does not.

    Each block has its own variance, with the prior InvGamma(shape, scale). The signal is the one
    mean, so look at `sigma` in `blocks()`, and at `sigma_change` in `changes()`.

    Args:
        mean: The mean of every point. The default is the mean of y.
        shape: A larger one holds the variances closer together. The default is 1.5.
        scale: `scale / shape` is a typical variance, so a larger one expects more noise. By default
            it maximises the evidence.

    Raises:
        ValueError: A setting is out of range.

    Examples:
        >>> returns = np.random.default_rng(0).normal(0, np.repeat([1, 4], 100))
        >>> exactseg.fit(returns, model="variance").blocks()["sigma"].round().tolist()
        [1.0, 4.0]
    """

    _takes = frozenset({"weights", "season"})
    mean: float | None
    shape: float | None
    scale: float | None

    def __init__(
        self, mean: float | None = None, shape: float | None = None, scale: float | None = None
    ) -> None:
        self._set(
            mean=optional("mean", mean, -LARGEST_VALUE, LARGEST_VALUE),
            shape=optional("shape", shape, 1e-12, 1e15),
            scale=optional("scale", scale, 1e-300, 1e300),
        )

    def _prepared(self, channel: Channel) -> Variance:
        return self._filled(mean=channel.mean, shape=_spread.DEFAULT_SHAPE)

    def _unknowns(self, channel: Channel) -> dict[str, Unknown]:
        if self.scale is not None:
            return {}
        assert self.mean is not None
        overall = math.hypot(channel.spread, channel.mean - self.mean) * channel.root_weight
        typical = _spread.robust_deviation((channel.y - self.mean)[channel.seen])
        starts = (typical * channel.root_weight, overall)
        return {"sigma": Unknown(starts, _spread.least_typical(channel), 10 * overall)}

    def _completed(self, channel: Channel, learned: Mapping[str, float]) -> Variance:
        assert self.shape is not None
        return self._with(scale=self.shape * learned["sigma"] ** 2) if learned else self

    def _bind(self, channel: Channel) -> Binding:
        return _VarianceBinding(self, channel)


class _VarianceBinding(Binding):
    is_signal_fixed = True

    def __init__(self, model: Variance, channel: Channel) -> None:
        assert model.mean is not None
        assert model.shape is not None
        assert model.scale is not None
        self.data, self.channels = channel.data, range(channel.number, channel.number + 1)
        self._channel, self._shape, self.centre = channel, model.shape, model.mean
        self._unit = math.sqrt(model.scale) / math.sqrt(model.shape)
        self.log_constant = _spread.log_normal_constant(channel.weights, self._unit)

    def core_input(self) -> CoreInput:
        channel = self._channel
        with np.errstate(over="ignore"):
            errors = np.sqrt(channel.weights) * (channel.y - self.centre) / self._unit
            columns = {"order": channel.seen / 2, "energy": errors**2 / 2}
        return CoreInput("scale", columns, {"shape": self._shape, "has_signal": 0.0})

    def describe(self, parameters: Floats, edges: Indices) -> Description:
        shape, rate = parameters[:, :1], parameters[:, 1:]
        sigma = _spread.sigma_estimate(np.ones_like(shape), shape, rate, self._unit)
        shift = shift_of(sigma, "sigma_change", "standard deviation")
        scatter = _spread.two_sigma(self._unit * np.sqrt(rate / shape)[:, 0])
        return Description([sigma], [shift], scatter)
