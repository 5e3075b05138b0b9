"""The public face of trend filtering."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np

from exactseg._base.frozen import Frozen, read_only
from exactseg._base.job import Job
from exactseg._base.scalars import check_integer, check_real
from exactseg._base.types import Floats, Indices
from exactseg._input.data import read_data
from exactseg._trend.channel import MAX_TREND_DEGREE, filter_channel


class TrendFit(Frozen):
    """A trend filter's estimate, as `trend_filter` returns it.

    Attributes:
        fitted: The estimate at every point, shaped like y. A missing point lies on the polynomial
            of the observed point before it.
        knots: The indices that open a new polynomial piece, in increasing order. At degree 1 a knot
            is the corner itself, which lies on both lines.
        penalty: The penalty in force, as given or as cross-validation chose it.
        degree: The degree of the pieces.
        duality_gap: A bound on how far the objective is above its minimum, relative to the
            objective and rounding aside. Above 1e-6, `trend_filter` warns.

    Examples:
        >>> trend = exactseg.trend_filter([0, 0, 0, 9, 9, 9], penalty=3)
        >>> trend.knots, trend.fitted.round(2).tolist()
        (array([3]), [1.0, 1.0, 1.0, 8.0, 8.0, 8.0])
    """

    fitted: Floats
    knots: Indices
    penalty: float
    degree: int
    duality_gap: float

    def _stored(self) -> dict[str, Any]:
        return dict(vars(self))

    def _restore(self, stored: dict[str, Any]) -> None:
        self._set(
            fitted=read_only(stored["fitted"]),
            knots=read_only(stored["knots"]),
            penalty=stored["penalty"],
            degree=stored["degree"],
            duality_gap=stored["duality_gap"],
        )

    def __repr__(self) -> str:
        shown = np.array2string(self.knots, separator=", ", threshold=12)
        return f"TrendFit(degree={self.degree}, penalty={self.penalty:.4g}, knots={shown})"


def _check_penalty(penalty: object) -> float | str:
    if not isinstance(penalty, str):
        return check_real("penalty", penalty, 0.0, math.inf)
    if penalty not in ("cv", "1se"):
        raise ValueError(f"penalty must be a number, 'cv' or '1se', not {penalty!r}.")
    return penalty


def trend_filter(
    y: Any,
    x: Any = None,
    *,
    degree: int = 0,
    penalty: float | Literal["cv", "1se"] = "cv",
    weights: Any = None,
    progress: bool | None = None,
) -> TrendFit:
    """Estimate a piecewise-polynomial signal by trend filtering, which is the paper's baseline.

    The estimate theta minimises
    `sum(weights * (y - theta) ** 2) / 2 + penalty * sum(abs(D @ theta))`. D takes differences of
    order `degree + 1` over the distinct observed positions. On uneven x it is Tibshirani's (2014)
    operator, which gives the jumps of the fit's derivative of order `degree`.

    Args:
        y: One channel, as in `fit`, with at most 5,000,000 positions. Values may be missing.
        x: The positions, as in `fit`. Points with equal x share one fitted value, and times count
            in days.
        degree: The degree of the polynomial pieces, from 0 to 3.
        penalty: A number from 0 up, in the units of `weights * y * x ** degree`. A larger one gives
            fewer knots, and shrinks the jumps more. `"cv"` takes the one with the least five-fold
            cross-validation error, and `"1se"` the largest whose error is within one standard
            error of that.
        weights: One weight per point. A heavier point is fitted more closely, and a weight of 0
            makes it missing.
        progress: Whether cross-validation shows a progress bar, as in `fit`.

    Returns:
        The estimate, with its knots and its penalty.

    Raises:
        ValueError: y has several channels, or the data or a setting cannot be used.

    Warns:
        RuntimeWarning: A fit ended with a relative duality gap above 1e-6.

    Examples:
        >>> y = np.abs(np.arange(-10, 11))
        >>> exactseg.trend_filter(y, degree=1, penalty=0.1).knots
        array([10])
    """
    degree = check_integer("degree", degree, 0, MAX_TREND_DEGREE)
    checked_penalty = _check_penalty(penalty)
    data = read_data(y, x, weights)
    if data.channels > 1:
        raise ValueError(
            f"y has {data.channels} channels, and trend_filter takes one. Call it on each column."
        )
    with Job(1, progress) as job:
        found = filter_channel(data, 0, degree, checked_penalty, job)
    return TrendFit._create(
        fitted=read_only(data.shaped(found.fitted[:, None])),
        knots=read_only(found.knots),
        penalty=found.penalty,
        degree=degree,
        duality_gap=found.gap,
    )
