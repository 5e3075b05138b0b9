"""Waiting times between events."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg.models import _spread
from exactseg.models._binding import Binding, CoreInput, Description, estimate_of, shift_of
from exactseg.models._block_model import BlockModel, Unknown, optional
from exactseg.models._channel import Channel

_DEFAULT_SHAPE = 2.5  # above 2, so that the mean wait has a variance in every block


class Exponential(BlockModel):
    """Waiting times between events, at one rate per block.

    A wait is exponential with the rate r, and each block's r has the prior Gamma(shape, rate). The
    signal is the mean wait, 1 / r. `blocks()` shows `rate` and `wait`.

    Args:
        shape: It acts as that many earlier waits, so a larger one holds the blocks' rates closer
            together. The default is 2.5. At 1 or less, the signal has no variance in a block of one
            point, and `std` raises an error.
        rate: It acts as the total length of those waits, so a larger one expects longer waits. By
            default it maximises the evidence.

    Raises:
        ValueError: A setting is not positive, or is out of range.

    Examples:
        >>> waits = np.random.default_rng(0).exponential(np.repeat([1, 8], 60))
        >>> exactseg.fit(waits, model="exponential").map.n_blocks
        2
    """

    shape: float | None
    rate: float | None

    def __init__(self, shape: float | None = None, rate: float | None = None) -> None:
        self._set(
            shape=optional("shape", shape, 1e-12, 1e15), rate=optional("rate", rate, 1e-200, 1e200)
        )

    def _check(self, channel: Channel) -> None:
        remedy = "Waiting times are 0 or more. Mark it as missing, or use another model."
        channel.refuse(channel.y < 0, "which is negative", remedy)

    def _prepared(self, channel: Channel) -> Exponential:
        return self._filled(shape=_DEFAULT_SHAPE)

    def _unknowns(self, channel: Channel) -> dict[str, Unknown]:
        if self.rate is not None:
            return {}
        mean = channel.mean or 1.0
        starts = (float(np.median(channel.y[channel.seen])) or mean, mean)
        return {"wait": Unknown(starts, min(channel.least_noise, mean), 10 * mean)}

    def _completed(self, channel: Channel, learned: Mapping[str, float]) -> Exponential:
        assert self.shape is not None
        return self._with(rate=self.shape * learned["wait"]) if learned else self

    def _bind(self, channel: Channel) -> Binding:
        return _ExponentialBinding(self, channel)


class _ExponentialBinding(Binding):
    no_moment = "Raise shape above 2, or raise min_size."

    def __init__(self, model: Exponential, channel: Channel) -> None:
        assert model.shape is not None
        assert model.rate is not None
        self.data, self.channels = channel.data, range(channel.number, channel.number + 1)
        self._channel, self._shape, self.scale = channel, model.shape, model.rate / model.shape
        self.log_constant = -int(channel.seen.sum()) * math.log(self.scale)

    def core_input(self) -> CoreInput:
        with np.errstate(over="ignore"):
            columns = {
                "order": np.where(self._channel.seen, 1.0, 0.0),
                "energy": self._channel.y / self.scale,
            }
        return CoreInput("scale", columns, {"shape": self._shape, "has_signal": 1.0})

    def describe(self, parameters: Floats, edges: Indices) -> Description:
        shape, total = parameters[:, 0], parameters[:, 1] * self.scale
        mean = _spread.mean_variance(shape, total)
        wait = estimate_of("wait", mean, _spread.mean_variance(shape - 1, mean**2))
        rate = estimate_of("rate", shape / total, shape / total**2)
        return Description([rate, wait], [shift_of(wait, "step", "mean wait")])
