"""Successes among a known number of trials."""

from __future__ import annotations

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg.models import _counts
from exactseg.models._binding import Binding, CoreInput, Description, estimate_of, shift_of
from exactseg.models._block_model import BlockModel, optional
from exactseg.models._channel import Channel

_LEAST_LEARNED_SHAPE = 0.5  # Jeffreys' value


class Binomial(BlockModel):
    """Successes among a known number of trials, with one probability of success per block.

    A count is Binomial(trials, p), and each block's p has the prior Beta(a, b). Without `trials` in
    `fit`, each point is one trial, and y is 0 or 1. The signal is p, and `blocks()` shows it as
    `p`. By default the prior has the mean and the variance of the points' own proportions, with
    neither a nor b below one half.

    Args:
        a: It acts as that many earlier successes, so a larger one expects a higher p.
        b: It acts as that many earlier failures, so a larger one expects a lower p. Raising both a
            and b holds the blocks' proportions closer together.

    Raises:
        ValueError: A setting is not positive, or is out of range.

    Examples:
        >>> sales = [3, 5, 4, 2, 19, 22, 17, 21]
        >>> exactseg.fit(sales, model="binomial", trials=200).blocks()["p"].round(2).tolist()
        [0.02, 0.1]
    """

    _takes = frozenset({"trials"})
    a: float | None
    b: float | None

    def __init__(self, a: float | None = None, b: float | None = None) -> None:
        self._set(a=optional("a", a, 1e-12, 1e30), b=optional("b", b, 1e-12, 1e30))

    def _check(self, channel: Channel) -> None:
        _counts.check_counts(channel)
        trials = channel.amounts(channel.data.trials)
        channel.refuse(
            (trials != np.round(trials)) | (trials > _counts.LARGEST_COUNT),
            "where trials is not a whole number below 9e15",
            "Pass the number of trials behind each count.",
        )
        remedy = "Correct it, or mark it as missing."
        if channel.data.trials is None:
            remedy = "Pass the number of trials as trials, which is 1 by default."
        channel.refuse(channel.y > trials, "which is more successes than trials", remedy)

    def _prepared(self, channel: Channel) -> Binomial:
        trials = channel.amounts(channel.data.trials)
        successes, total = float(channel.y.sum()), float(trials.sum())
        p, q = (successes + 0.5) / (total + 1), (total - successes + 0.5) / (total + 1)
        noise = p * q / (float(trials[channel.seen].mean()) or 1.0)
        variance = max(_counts.overall_rate(channel.y, trials)[1], noise)
        worth = max(p * q / variance - 1, _LEAST_LEARNED_SHAPE / min(p, q))
        worth = self.a / p if self.a else self.b / q if self.b else worth
        return self._filled(a=worth * p, b=worth * q)

    def _bind(self, channel: Channel) -> Binding:
        return _BinomialBinding(self, channel)


class _BinomialBinding(Binding):
    def __init__(self, model: Binomial, channel: Channel) -> None:
        self.data, self.channels = channel.data, range(channel.number, channel.number + 1)
        self._model, self._successes = model, channel.y
        self._trials = channel.amounts(channel.data.trials)
        if channel.data.trials is not None:
            self.per, self.amounts = "trial", self._trials
        self.log_constant = _counts.log_binomial_at_sites(
            channel, channel.y, self._trials - channel.y
        )

    def core_input(self) -> CoreInput:
        columns = {"successes": self._successes, "failures": self._trials - self._successes}
        return CoreInput("binomial", columns, self._model.to_dict())

    def describe(self, parameters: Floats, edges: Indices) -> Description:
        a, b = parameters.T
        estimate = estimate_of("p", a / (a + b), a * b / (a + b) ** 2 / (a + b + 1))
        return Description([estimate], [shift_of(estimate, "step", "proportion")])

    def doubt(self, fitted: Floats, parameters: Floats, edges: Indices) -> str | None:
        if _counts.scatters_too_much(self._successes, self._trials, is_binomial=True):
            return (
                "the counts scatter more than Binomial allows. Try y / trials under "
                'model="normal", with trials as weights'
            )
        return None
