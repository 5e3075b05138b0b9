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
    """A trend filter's estimate, from `trend_filter`.

    Attributes:
        fitted: The estimate at every point, shaped like y. A missing point lies on the polynomial
            of the observed point before it.
        knots: The indices that open a new polynomial piece, in increasing order. At degree 1 a
            knot is the corner itself, which lies on both lines.
        penalty: The penalty in force, as given or as cross-validation chose it.
        degree: Of the pieces.
        duality_gap: A bound on how far the objective is above its minimum, relative to the
            objective and rounding aside. Above 1e-6, `trend_filter` warns.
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
    """Minimise `sum(weights * (y - theta) ** 2) / 2 + penalty * sum(abs(D @ theta))`.

    D takes differences of order `degree + 1` over the distinct observed positions. On uneven x it
    is Tibshirani's (2014) operator: the jumps of the fit's derivative of order `degree`.

    Args:
        y: One channel, as in `fit`. Missing values are allowed. At most 5,000,000 positions.
        x: Positions, as in `fit`. Points with equal x share one fitted value. Times count in days.
        degree: Of the polynomial pieces: 0 to 3.
        penalty: A number from 0 up, in the units of `weights * y * x ** degree`. `"cv"` takes the
            one with the least five-fold cross-validation error, and `"1se"` the largest whose
            error is within one standard error of that.
        weights: One per point. Weight 0 means missing.
        progress: Whether cross-validation shows a bar, as in `fit`.

    Warns:
        RuntimeWarning: If a fit ends with a relative duality gap above 1e-6.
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
