"""The user's own block evidence."""

from __future__ import annotations

import contextlib
import pickle
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from exactseg._base.frozen import lazy
from exactseg._base.types import Floats, Indices
from exactseg.models._binding import Binding, CoreInput, Description
from exactseg.models._block_model import BlockModel
from exactseg.models._channel import Channel

MAX_CUSTOM_SITES = 20_000  # the table of all blocks then takes 1.6 GB
_LARGEST_LOG_EVIDENCE = 1e12


class Custom(BlockModel):
    """Any model of a block, given as a function that returns a block's evidence.

    The function is asked about every block, so nothing is pruned, and the series may have at most
    20,000 positions. There is no signal, so `mean`, `std`, bands and `predict` raise an error, and
    the summary cannot say what changed. One `Custom` speaks for all channels of y. A pickled
    posterior keeps the function's answers.

    Args:
        log_evidence: `log_evidence(starts, stop)` returns the log marginal likelihood of
            `y[s:stop]` for each s of the integer array `starts`. `-inf` rules a block out. For NaN
            or the wrong shape, `fit` raises a `ValueError`.

    Raises:
        TypeError: `log_evidence` is not a function.

    Examples:
        This states coin flips with a uniform prior on each block's probability.

        >>> from scipy.special import betaln
        >>> y = np.array([0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1])
        >>> ones = np.concatenate([[0], y.cumsum()])
        >>> def log_evidence(starts, stop):
        ...     heads = ones[stop] - ones[starts]
        ...     return betaln(1 + heads, 1 + stop - starts - heads)
        >>> exactseg.fit(y, model=exactseg.models.Custom(log_evidence)).map.changepoints
        array([6])
    """

    _takes = frozenset({"labels"})
    log_evidence: Callable[[Indices, int], Any]

    def __init__(self, log_evidence: Callable[[Indices, int], Any]) -> None:
        if not callable(log_evidence):
            raise TypeError(
                f"Custom takes a function log_evidence(starts, stop), not {log_evidence!r:.60}."
            )
        self._set(log_evidence=log_evidence)

    def _check(self, channel: Channel) -> None:
        if channel.data.sites > MAX_CUSTOM_SITES:
            raise ValueError(
                f"Custom takes at most {MAX_CUSTOM_SITES:,} positions, and y has "
                f"{channel.data.sites:,}. Fit it in parts, or use a built-in model."
            )

    def _bind(self, channel: Channel) -> CustomBinding:
        return CustomBinding(self, channel)

    # The function travels as bytes of its own, so that a result opens even where it cannot.
    def _stored(self) -> dict[str, Any]:
        import cloudpickle

        function = None
        with contextlib.suppress(Exception):
            function = cloudpickle.dumps(self.log_evidence)
        return {"function": function, "python": sys.version_info[:2]}

    def _restore(self, stored: dict[str, Any]) -> None:
        self._set(log_evidence=_lost)
        if stored["python"] == sys.version_info[:2]:
            with contextlib.suppress(Exception):
                self._set(log_evidence=pickle.loads(stored["function"]))


def _lost(starts: Indices, stop: int) -> Any:
    raise ValueError(
        "This Custom model's function could not be pickled, or cannot be loaded here. Make the "
        "model anew from the function, or fit in this process with threads=1."
    )


class CustomBinding(Binding):
    no_signal = (
        "A Custom model gives each block's evidence but no signal. Use changepoint_prob, blocks() "
        "or the change points of sample()."
    )
    min_size = 1

    def __init__(self, model: Custom, channel: Channel) -> None:
        self.data, self.channels = channel.data, range(channel.number, channel.number + 1)
        self._function = model.log_evidence

    def _ask(self, starts: Indices, stop: int) -> Floats:
        answer = np.asarray(self._function(starts.copy(), stop))
        if answer.shape != starts.shape or answer.dtype.kind not in "iuf":
            raise ValueError(
                f"log_evidence returned {answer.dtype} of shape {answer.shape} for stop={stop}, "
                f"where starts has shape {starts.shape}. Return one real number per start."
            )
        is_faulty = ~(answer < _LARGEST_LOG_EVIDENCE)
        if is_faulty.any():
            raise ValueError(
                f"log_evidence returned {answer[is_faulty][0]} for "
                f"y[{starts[is_faulty][0]}:{stop}]. "
                f"Return a number below {_LARGEST_LOG_EVIDENCE:g}, or -inf to rule the block out. "
                "If the block is too short for your model, raise min_size."
            )
        return answer.astype(np.float64)

    @lazy
    def costs(self) -> Floats:
        """The block of the sites s .. t - 1 is entry t (t - 1) / 2 + s."""
        edges, sites = self.data.first_point, self.data.sites
        costs = np.full(sites * (sites + 1) // 2, np.inf)
        for stop in range(self.min_size, sites + 1):
            starts, first = edges[: stop - self.min_size + 1], stop * (stop - 1) // 2
            costs[first : first + len(starts)] = -self._ask(starts, int(edges[stop]))
        return costs

    def core_input(self) -> CoreInput:
        return CoreInput("custom", {}, {"costs": self.costs})

    def describe(self, parameters: Floats, edges: Indices) -> Description:
        return Description()
