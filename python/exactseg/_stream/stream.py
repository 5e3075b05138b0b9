"""The public face of a stream."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from exactseg._api.posterior import Posterior
from exactseg._base.frozen import Frozen
from exactseg._base.scalars import check_choice, check_integer
from exactseg._base.types import Floats
from exactseg._choice.request import takes_no
from exactseg._engine.problem import Problem
from exactseg._input.data import Data
from exactseg._stream import points
from exactseg._stream.clock import Clock
from exactseg._stream.follower import Follower, Pushed
from exactseg._stream.planning import follower_after, history_of, learned_hazard, plan_of, suited_to
from exactseg.models.paper import Model

if TYPE_CHECKING:
    import pandas as pd

_PLAIN_TYPES = frozenset({float, int, np.float64, np.float32, np.int64, np.int32})
_LARGEST_PLAIN = 1e30
_WIDEST_PLAIN_AMOUNT = 1e15
_LARGEST_INDEX = 2**62


def _named(*per_point: Any) -> dict[str, Any]:
    return dict(zip(("weights", "covariates", "exposure", "trials"), per_point, strict=True))


class Prediction(NamedTuple):
    """The next value's mean and standard deviation, as floats or with an entry per channel."""

    mean: float | Floats
    std: float | Floats


class Stream(Frozen):
    """Follows a series as it arrives, and knows after each value where its current block opened.

    Its probabilities are those of `fit` under `priors.Hazard` on the values so far. It can be
    pickled, so a service can restart where it stopped. Use it from one thread at a time.

    Args:
        model: One of `exactseg.models` with every setting given, a list with one per channel, or
            the `model` of a fit. To learn the settings from history, use `from_posterior`.
        hazard: The probability that a position opens a block, or a `priors.Hazard`, which can also
            hold a `min_size`. A smaller one gives fewer false alarms, and longer delays.
        tol: Unlikely starts of the current block are dropped as long as `error_bound` stays far
            below this. A larger one keeps fewer of them, and 0 keeps them all.
        max_starts: The most starts to keep, which caps the memory and the time per value. Without
            it, both grow for as long as nothing changes. A smaller cap is faster and less exact,
            which `error_bound` and `dropped_prob` report.
        spacing: The distance in x at which the noise's correlation is `rho`, as a number or a
            duration such as `"1h"`. It is needed only where x is uneven.
        labels: All the labels that `Categorical` may meet.

    Raises:
        ValueError: A setting is left open, or the model needs values that are still to come.

    Examples:
        >>> stream = exactseg.Stream(exactseg.models.Poisson(shape=1, rate=0.1), hazard=0.01)
        >>> stream.update([4, 6, 5, 3, 5, 19, 22])
        array([0, 0, 0, 0, 0, 5, 5])
        >>> stream.prob_change_since(5) > 0.99
        True
    """

    _follower: Follower

    def __init__(
        self,
        model: Any,
        *,
        hazard: Any,
        tol: float = 1e-12,
        max_starts: int | None = None,
        spacing: Any = None,
        labels: Any = None,
    ) -> None:
        plan = plan_of(model, hazard, tol, max_starts, labels)
        self._set(_follower=Follower(plan, Clock.of(spacing)))

    @classmethod
    def from_posterior(
        cls,
        post: Posterior,
        *,
        hazard: Any = None,
        tol: float = 1e-12,
        max_starts: int | None = None,
    ) -> Stream:
        """Start a stream that has a fit's settings and has seen its values.

        The indices and the season carry on. `Categorical` keeps the fit's labels, and `Ranks` keeps
        its bins.

        Args:
            post: The result of `fit` on the history.
            hazard: As in `Stream`. The default is that of the fit's `priors.Hazard`. Under another
                prior it is the rate of changes that the fit found, which is (expected changes + 1)
                / (positions + 1), or the like under `BetaHazard`.
            tol: As in `Stream`.
            max_starts: As in `Stream`.

        Returns:
            The stream, ready for the value after the history's last.

        Raises:
            ValueError: The fit's model cannot follow a stream, as `Custom` cannot.

        Examples:
            >>> history = np.random.default_rng(0).normal(0, 1, 200)
            >>> stream = exactseg.Stream.from_posterior(exactseg.fit(history))
            >>> stream.update([6.1, 5.8])
            array([200, 200])
        """
        if not isinstance(post, Posterior):
            raise TypeError(f"from_posterior takes the result of fit, not {post!r:.60}.")
        problem = post._solution.problem
        hazard = learned_hazard(post._solution) if hazard is None else hazard
        stream = cls._before(problem, hazard, tol, max_starts)
        stream._push(history_of(problem))
        return stream

    @classmethod
    def _before(cls, problem: Problem, hazard: Any, tol: float, max_starts: int | None) -> Stream:
        """With the fit's settings, but none of its values."""
        return cls._create(_follower=follower_after(problem, hazard, tol, max_starts))

    def update(
        self,
        values: Any,
        x: Any = None,
        *,
        weights: Any = None,
        covariates: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> Any:
        """Take one new value or many.

        `weights`, `covariates`, `exposure` and `trials` describe the new values, as in `fit`.

        Args:
            values: One value, or a sequence of them. NaN is a missing value. With several channels,
                one value is a row and many are a table. A stream with a single model learns the
                number of channels from its first table.
            x: The values' positions, which must not go back. Without them, each value lies one
                usual step after the last.

        Returns:
            For each value, the index at which its block most probably opened, as far as was known
            then. One value gives an integer, and many give an array.

        Raises:
            ValueError: A value cannot be used. The stream has then taken none of the values.

        Examples:
            >>> stream = exactseg.Stream(exactseg.models.Poisson(1, 0.1), hazard=0.01)
            >>> stream.update([4, 6, 5, 3])
            array([0, 0, 0, 0])
            >>> stream.update(30)
            4
        """
        follower = self._follower
        if type(values) in _PLAIN_TYPES and -_LARGEST_PLAIN < values < _LARGEST_PLAIN:
            given: float | None = 1.0
            if not (weights is covariates is exposure is trials is None):
                given = self._plain_amount(_named(weights, covariates, exposure, trials))
            if given and (start := follower.push_plain(float(values), x, given)) is not None:
                return start
        plan, more = follower.plan, _named(weights, covariates, exposure, trials)
        dimensions = points.dimensions(values)
        if dimensions and len(values) == 0:
            return np.empty(0, np.intp)
        is_one = dimensions == 0 or (dimensions == 1 and plan.channels > 1)
        if is_one and x is None:
            x = points.time_of_row(values)
        if plan.channels > 1:
            values = points.in_order(values, plan.names)
        if is_one:
            values = [None] if values is None else points.as_one_point(values)
            x = points.as_one_point(x)
        starts = self._push(self._read(values, x, more, is_one)).starts
        return int(starts[0]) if is_one else starts

    def _plain_amount(self, more: dict[str, Any]) -> float | None:
        (name, given), *others = (pair for pair in more.items() if pair[1] is not None)
        is_plain = (
            type(given) in _PLAIN_TYPES and 1 / _WIDEST_PLAIN_AMOUNT < given < _WIDEST_PLAIN_AMOUNT
        )
        is_taken = name != "covariates" and self._follower.feeds[0].takes(name)
        return float(given) if is_plain and is_taken and not others else None

    def _read(self, values: Any, x: Any, more: dict[str, Any], is_one: bool = False) -> Data:
        plan = self._follower.plan
        is_paper = isinstance(plan.model, Model)
        for name, given in more.items():
            if given is not None and not any(feed.takes(name) for feed in self._follower.feeds):
                raise takes_no(name)
        more = more | {"covariates": points.in_order(more["covariates"], plan.covariate_names)}
        if is_one:
            more = {name: points.as_one_point(given) for name, given in more.items()}
        is_text = [each is not None and each.edges is None for each in plan.alphabets]
        takes_labels = (lambda c: is_text[min(c, len(is_text) - 1)]) if any(is_text) else None
        return points.read_points(values, x, more, takes_labels, not is_paper)

    def _push(self, data: Data, *rule: Any) -> Pushed:
        follower = suited_to(self._follower, data)
        pushed = follower.push(data, *rule)
        self._set(_follower=follower)
        return pushed

    @property
    def n(self) -> int:
        """The number of values that the stream has taken, the missing ones included."""
        return self._follower.points

    @property
    def model(self) -> Any:
        """The model, or a tuple with one per channel where they differ."""
        model = self._follower.plan.model
        is_shared = isinstance(model, tuple) and all(each == model[0] for each in model)
        return model[0] if isinstance(model, tuple) and is_shared else model

    @property
    def hazard(self) -> float:
        """The probability that a position opens a block."""
        return self._follower.plan.prior.p

    @property
    def log_evidence(self) -> float | None:
        """The log marginal likelihood of the values so far, or `None` for the paper's model."""
        follower = self._follower
        return None if isinstance(follower.plan.model, Model) else follower.log_evidence()

    @property
    def error_bound(self) -> float:
        """No probability so far was further than this from the truth, rounding aside.

        It holds for the values that have arrived, whatever they are, and promises nothing about
        those to come: if they revive a dropped start, it rises. Once `max_starts` drops a start
        from within the current block, no useful bound can be proved, and it nears 1.
        """
        return float(self._follower.filter.totals()[2])

    @property
    def dropped_prob(self) -> float:
        """The sum of the probabilities that starts had when they were dropped, up to 1.

        Averaged over series drawn from the model, it bounds the error that dropping them causes,
        then or later. It is the figure to judge `max_starts` by, but no bound for one series.
        """
        return float(self._follower.filter.totals()[3])

    @property
    def start_prob(self) -> pd.Series[float]:
        """For each index, the probability that the current block opened there.

        The first block opens at 0. A start that is not listed is impossible, or was dropped.
        """
        import pandas as pd

        start, _, probability = self._follower.filter.starts().reshape(-1, 3).T
        return pd.Series(probability, pd.Index(start.astype(np.int64), name="start"), name="prob")

    def prob_change_since(self, t: Any, *, by: Literal["index", "x"] = "index") -> float:
        """Compute the probability that the current block opened at t or later.

        Args:
            t: An index. At 0 the probability is 1, since the first block opens there.
            by: With `"x"`, t is a position. Dates and date strings always mean x.

        Returns:
            The probability, given the values so far.

        Raises:
            ValueError: t is negative, or is a position and the stream has no value yet.

        Examples:
            >>> stream = exactseg.Stream(exactseg.models.Poisson(1, 0.1), hazard=0.01)
            >>> starts = stream.update([4, 6, 5, 3, 5, 19, 22])
            >>> round(stream.prob_change_since(3), 2)
            1.0
        """
        follower = self._follower
        if type(t) is int and by == "index" and 0 <= t <= _LARGEST_INDEX:
            return follower.filter.prob_since(t)
        is_number = isinstance(t, numbers.Real) and not isinstance(t, np.timedelta64)
        if check_choice("by", by, ("index", "x")) == "index" and is_number:
            return follower.filter.prob_since(check_integer("t", t, 0, _LARGEST_INDEX))
        if follower.points == 0:
            raise ValueError("The stream has no position yet. Update it first.")
        _, position, probability = follower.filter.starts().reshape(-1, 3).T
        is_later = position >= follower.clock.position_of("t", t)
        return min(float(probability[is_later].sum()), 1.0)

    def predict(
        self,
        x: Any = None,
        *,
        weights: Any = None,
        covariates: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> Prediction:
        """Forecast the next value, with its noise and the chance that it opens a block.

        The arguments describe that value, as in `update`. The paper's model has no prior for a new
        block, so it assumes that none opens.

        Returns:
            A named pair of `mean` and `std`. Each is a float, or an array with an entry per
            channel. A moment that does not exist is infinite.

        Raises:
            ValueError: The labels are not numbers, or a lag or a covariate is missing.

        Examples:
            >>> stream = exactseg.Stream(exactseg.models.Poisson(1, 0.1), hazard=0.001)
            >>> starts = stream.update([9] * 50)
            >>> mean, std = stream.predict()
            >>> round(mean), round(std)
            (9, 3)
        """
        follower = self._follower
        plan = follower.plan
        if isinstance(plan.model, Model) and follower.filter.totals()[0] <= plan.model.degree:
            raise ValueError("The paper's model predicts once it has degree + 1 positions.")
        more = _named(weights, covariates, exposure, trials)
        data = self._read(np.zeros((1, plan.channels)), points.as_one_point(x), more, True)
        if not data.observed[0]:
            raise ValueError("predict needs every covariate, and a weight above 0.")
        mean, std = suited_to(follower, data).predict(data)
        if plan.channels == 1 and plan.is_flat:
            return Prediction(float(mean[0]), float(std[0]))
        return Prediction(mean, std)

    def _stored(self) -> dict[str, Any]:
        return self._follower.stored()

    def _restore(self, stored: dict[str, Any]) -> None:
        self._set(_follower=Follower.restored(stored))

    def __repr__(self) -> str:
        text = f"<Stream of {self.n:,} value(s) with hazard {self.hazard:.3g}"
        start, _, probability = self._follower.filter.starts().reshape(-1, 3).T
        if not len(start):
            return f"{text}>"
        best = probability.argmax()
        return f"{text}: the current block opened at {start[best]:.0f} ({probability[best]:.0%})>"
