"""The library's front door."""

from __future__ import annotations

import warnings
from typing import Any, Literal

from exactseg._api.posterior import Posterior
from exactseg._base.job import Job
from exactseg._base.scalars import check_real
from exactseg._base.types import PerChannel
from exactseg._choice.resolve import resolve
from exactseg._diagnostics.warning import ResidualWarning, diagnose
from exactseg._engine.solution import Solution
from exactseg._input.data import read_data
from exactseg.models.paper import read_settings

# Without pruning and with every node, the work grows like n^2.5.
_MAX_SITES_WITHOUT_PRUNING = 50_000


def check_tol(tol: object, sites: int = 0) -> float:
    checked = check_real("tol", tol, 0.0, 1.0, "[)")
    if checked == 0 and sites > _MAX_SITES_WITHOUT_PRUNING:
        raise ValueError(
            f"tol=0 takes at most {_MAX_SITES_WITHOUT_PRUNING:,} points, and y has "
            f"{sites:,}. Use tol=1e-16, which is below rounding."
        )
    if 0 < checked < 1e-100:
        raise ValueError(f"tol must be 0 or at least 1e-100, not {checked}.")
    return checked


def fit(
    y: Any,
    x: Any = None,
    *,
    degree: int | Literal["auto"] = 0,
    sigma: PerChannel | Literal["trend_filter"] | None = None,
    lam: float = 0.5,
    alpha: float = 0.99,
    v: PerChannel | None = None,
    min_size: int | None = None,
    weights: Any = None,
    outliers: Literal["keep", "drop"] = "keep",
    tol: float = 1e-12,
    threads: int | None = None,
    progress: bool | None = None,
) -> Posterior:
    """Compute the exact posterior of a piecewise-polynomial signal in Gaussian noise.

    Args:
        y: Shape (n,), or (n, d) for channels that share their change points. Any array-like,
            Series or DataFrame. NaN, masked and `pd.NA` values are missing, and a point is
            missing if any of its channels is.
        x: Positions, numbers or dates, not decreasing. Points with equal x never part. The default
            is a pandas object's date index or increasing numeric index, else 0..n-1.
        degree: Of each block's polynomial: 0 to 5, or `"auto"`.
        sigma: The noise's standard deviation, one value or one per channel. `None` estimates it.
            `"trend_filter"` is the paper's plug-in: the root mean squared residual of
            `trend_filter`, for degrees up to 3.
        lam: The prior on b blocks is proportional to `n ** (-lam * (b - 1))`.
        alpha: The power of the likelihood, in (0, 1].
        v: The prior variance of a block's signal about its fit, in the units of y squared.
            `None` is `25 * sigma ** 2`.
        min_size: The fewest observed positions in a block. Default and least: `degree + 1`.
        weights: Point i has variance `sigma ** 2 / weights[i]`. Weight 0 means missing.
        outliers: `"drop"` treats isolated spikes as missing and lists them in `outliers`.
        tol: The largest total-variation error that pruning and skipped nodes may cause.
            0 turns both off.
        threads: `None` uses the usable cores. Results do not depend on it.
        progress: `None` shows a bar on a terminal or in a notebook once work passes 1.5 seconds.
            `True` shows it anywhere, `False` never.

    Warns:
        ResidualWarning: The residuals are plainly not independent Gaussian noise of one variance,
            or points count as missing because only some of their channels are.
    """
    options = Job(threads, progress)
    data = read_data(y, x, weights)
    settings = read_settings(
        data.channels,
        degree=degree,
        sigma=sigma,
        lam=lam,
        alpha=alpha,
        v=v,
        min_size=min_size,
        outliers=outliers,
    )
    tol = check_tol(tol, data.sites)
    with options.again(data.points) as job:
        problem = resolve(data, settings, job)
    solution, warning = diagnose(Solution.solve(problem, tol, None, options))
    if warning:
        warnings.warn(warning, ResidualWarning, stacklevel=2)
    return Posterior._create(_solution=solution)
