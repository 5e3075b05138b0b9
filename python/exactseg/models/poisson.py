"""Counts at a constant rate."""

from __future__ import annotations

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg.models import _counts
from exactseg.models._binding import Binding, CoreInput, Description, estimate_of, shift_of
from exactseg.models._block_model import BlockModel, optional
from exactseg.models._channel import Channel

_LEAST_LEARNED_SHAPE = 0.5  # Jeffreys' value; a smaller one would favour blocks of zeros


class Poisson(BlockModel):
    """Counts of events, at one rate per block.

    A count is Poisson(r * exposure), and each block's rate r has the prior Gamma(shape, rate). The
    signal is r, and `blocks()` shows it as `rate`. By default the prior has the mean and the
    variance of the points' own rates.

    Args:
        shape: It acts as that many earlier events. At the same prior mean, a larger one holds the
            blocks' rates closer together.
        rate: It acts as that much earlier exposure. The prior's mean is `shape / rate`, so a larger
            one expects fewer events.

    Raises:
        ValueError: A setting is not positive, or is out of range.

    Examples:
        >>> counts = [4, 6, 5, 7, 4, 6, 0, 1, 0, 0, 1, 0]
        >>> post = exactseg.fit(counts, model=exactseg.models.Poisson(shape=1, rate=1))
        >>> post.blocks()[["start", "stop", "rate"]].round(1)
           start  stop  rate
        0      0     6   4.7
        1      6    12   0.4
    """

    _takes = frozenset({"exposure", "season"})
    shape: float | None
    rate: float | None

    def __init__(self, shape: float | None = None, rate: float | None = None) -> None:
        self._set(
            shape=optional("shape", shape, 1e-12, 1e30), rate=optional("rate", rate, 1e-50, 1e50)
        )

    def _check(self, channel: Channel) -> None:
        _counts.check_exposed_counts(channel)

    def _prepared(self, channel: Channel) -> Poisson:
        exposure = channel.amounts(channel.data.exposure)
        mean, variance = _counts.overall_rate(channel.y, exposure)
        variance = max(variance, mean / (float(exposure[channel.seen].mean()) or 1.0))
        shape = max(mean**2 / variance, _LEAST_LEARNED_SHAPE)
        shape = self.shape or (self.rate * mean if self.rate else shape)
        return self._filled(shape=shape, rate=shape / mean)

    def _bind(self, channel: Channel) -> Binding:
        return _PoissonBinding(self, channel)


class _PoissonBinding(Binding):
    def __init__(self, model: Poisson, channel: Channel) -> None:
        self.data, self.channels = channel.data, range(channel.number, channel.number + 1)
        self._model, self._counts = model, channel.y
        self._exposure = channel.amounts(channel.data.exposure)
        if channel.data.exposure is not None:
            self.per, self.amounts = "exposure", self._exposure
        expected = _counts.at_site_rate(channel, channel.y, self._exposure)
        self.log_constant = float(np.sum(_counts.log_poisson(channel.y, expected)))

    def core_input(self) -> CoreInput:
        columns = {"count": self._counts, "exposure": self._exposure}
        return CoreInput("poisson", columns, self._model.to_dict())

    def describe(self, parameters: Floats, edges: Indices) -> Description:
        shape, rate = parameters.T
        estimate = estimate_of("rate", shape / rate, shape / rate**2)
        return Description([estimate], [shift_of(estimate, "step", "rate", self.per or "point")])

    def doubt(self, fitted: Floats, parameters: Floats, edges: Indices) -> str | None:
        if _counts.scatters_too_much(self._counts, self._exposure, is_binomial=False):
            return 'the counts scatter more than Poisson allows. Try model="negative_binomial"'
        return None
