"""The library's front door."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

from exactseg._api.posterior import Posterior
from exactseg._base.job import Job
from exactseg._base.scalars import check_real
from exactseg._choice.keywords import PER_POINT, ModelKeywords, with_model_keywords
from exactseg._choice.request import Request
from exactseg._diagnostics.warning import ResidualWarning, diagnose
from exactseg._engine.solution import Solution

if TYPE_CHECKING:
    from typing_extensions import Unpack

DEFAULT_TOL = 1e-12
_OWN_KEYWORDS = ("tol", "threads", "progress")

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


@with_model_keywords
def fit(
    y: Any,
    x: Any = None,
    *,
    tol: float = DEFAULT_TOL,
    threads: int | None = None,
    progress: bool | None = None,
    **keywords: Unpack[ModelKeywords],
) -> Posterior:
    """Compute the exact posterior over the places where a series changes.

    By default the model is the paper's: a piecewise-polynomial signal in Gaussian noise, with the
    settings `degree`, `sigma`, `lam`, `alpha` and `v`. `model` replaces it and those settings.

    Args:
        y: Shape (n,), or (n, d) for channels that share their change points. Any array-like,
            Series or DataFrame. NaN, masked and `pd.NA` values are missing. Under the paper's
            model a point is missing if any of its channels is; under any other, each channel uses
            the points that it has.
        x: Positions, numbers or dates, not decreasing. Points with equal x never part. The default
            is a pandas object's date index or increasing numeric index, else 0..n-1.
        model: One of `exactseg.models`, its name such as `"poisson"`, or a list with one per
            channel. `None` is the paper's. `"auto"` chooses the model by its evidence, finds a
            season, and drops bursts of up to three points unless `outliers="keep"` is passed.
        prior: One of `exactseg.priors`. `None` is the paper's under its model, else `Decay(0.5)`.
        season: A period that all blocks share: a number in the units of x, a duration such as
            `"7D"`, a list of them, or `"auto"`. Calendar months are a period of 12. The season is
            an offset, or for counts a factor, and the posterior is conditional on its estimate.
        degree: Of each block's polynomial: 0 to 5, or `"auto"`.
        sigma: The noise's standard deviation, one value or one per channel. `None` estimates it.
            `"trend_filter"` is the paper's plug-in: the root mean squared residual of
            `trend_filter`, for degrees up to 3.
        lam: The prior on b blocks is proportional to `n ** (-lam * (b - 1))`.
        alpha: The power of the likelihood, in (0, 1].
        v: The prior variance of a block's signal about its fit, in the units of y squared.
            `None` is `25 * sigma ** 2`.
        min_size: The fewest observed positions in a block. Default and least: 1, or
            `degree + 1` under the paper's model.
        weights: Point i has variance `sigma ** 2 / weights[i]`. Weight 0 means missing.
        covariates: Shape (n, p), or a DataFrame. Under `Normal` and `MeanVariance`, each block has
            its own coefficients. A point that lacks a covariate is missing.
        exposure: The time or size behind each count, for `Poisson` and `NegativeBinomial`. At 0 a
            point says nothing, but unlike a missing one it can hold a change.
        trials: The number of trials behind each count, for `Binomial`. 0 acts as for exposure.
        outliers: `"drop"` treats isolated spikes as missing and lists them in `outliers`.
        tol: The largest total-variation error that pruning and skipped nodes may cause.
            0 turns both off.
        threads: `None` uses the usable cores. Results do not depend on it.
        progress: `None` shows a bar on a terminal or in a notebook once work passes 1.5 seconds.
            `True` shows it anywhere, `False` never.

    Returns:
        The posterior. Its costly parts are computed when they are first asked for.

    Raises:
        ValueError: The data or a setting cannot be used. The message names the remedy.

    Warns:
        ResidualWarning: The data plainly do not follow the model, or points count as missing
            because only some of their channels are.

    Example:
        >>> nile = exactseg.datasets.load("nile")
        >>> exactseg.fit(nile["volume"], nile["year"]).changes()["x"].tolist()
        [1899]
    """
    options = Job(threads, progress)
    request = Request.of(keywords, _OWN_KEYWORDS)
    data = request.read(y, x, **{name: keywords.get(name) for name in PER_POINT})
    tol = check_tol(tol, data.sites)
    with options.again(data.points) as job:
        problem = request.resolve(data, job)
    solution, warning = diagnose(Solution.solve(problem, tol, None, options))
    if warning:
        warnings.warn(warning, ResidualWarning, stacklevel=2)
    return Posterior._create(_solution=solution)
