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

    The default model is that of Liu, Martin and Shen's paper, in which each block is a polynomial
    in Gaussian noise. Its settings are `degree`, `sigma`, `lam`, `alpha` and `v`. Passing `model`
    replaces it, and those five settings must then be left out.

    Args:
        y: The series, as any array-like, Series or DataFrame. Its shape is (n,), or (n, d) for d
            channels that share their change points. NaN, masked and `pd.NA` values are missing.
            Under the paper's model a point is missing if any of its channels is. Under any other
            model, each channel uses the points that it has.
        x: The positions of the points, as numbers or dates that never decrease. Points with equal x
            always share a block. The default is a pandas object's index, if that holds dates or
            increasing numbers, and otherwise 0 to n - 1.
        model: How the data behave within a block. Give one of `exactseg.models`, its name such as
            `"poisson"`, or a list with one per channel. `None` is the paper's model. `"auto"`
            chooses the model by its evidence, finds a season, and drops short bursts of
            spikes unless `outliers="keep"` is passed.
        prior: How many changes to expect, as one of `exactseg.priors`. `None` is the paper's prior
            under the paper's model, and `Decay(0.5)` under any other.
        season: The period of a pattern that repeats through all blocks. Give a number in the units
            of x, a duration such as `"7D"`, a list of those, or `"auto"`. Calendar months have a
            period of 12. The season is added to the signal, or multiplies the rate of counts. The
            posterior is conditional on its estimate.
        degree: The degree of each block's polynomial, from 0 to 5, or `"auto"`. 0 fits levels and 1
            fits lines. A higher degree follows a curve with fewer changes, but places them less
            sharply.
        sigma: The noise's standard deviation, as one value or one per channel. A larger one finds
            fewer changes. `None` estimates it. `"trend_filter"` estimates it as the paper does, by
            the root mean squared residual of `trend_filter`, for degrees up to 3.
        lam: The prior on b blocks is proportional to `n ** (-lam * (b - 1))`, so a larger value
            finds fewer changes.
        alpha: The power to which the likelihood is raised, above 0 and at most 1. A smaller one
            trusts the data less, which gives fewer changes and wider windows.
        v: The prior variance of a block's signal about its least-squares fit, in the units of y
            squared. A larger one charges more for each block, and so finds fewer changes. `None` is
            `25 * sigma ** 2`.
        min_size: The fewest observed positions in a block. Raise it to rule out short blocks. The
            default is also the least allowed, which is `degree + 1` under the paper's model and 1
            under any other.
        outliers: `"keep"` uses every point. `"drop"` treats isolated spikes as missing, and lists
            them in `Posterior.outliers`.
        weights: Point i has the variance `sigma ** 2 / weights[i]`, so a heavier point counts for
            more. A weight of 0 makes it missing.
        covariates: Predictors of y, as an array of shape (n, p) or a DataFrame. They need the model
            `Normal` or `MeanVariance`, and each block has its own coefficients. A point that lacks
            a covariate is missing.
        exposure: The time or size behind each count, for `Poisson` and `NegativeBinomial`. A point
            with an exposure of 0 says nothing, but unlike a missing one it can hold a change.
        trials: The number of trials behind each count, for `Binomial`. 0 acts as for exposure.
        tol: The largest error that skipping negligible terms may cause in any probability. A larger
            one saves some time. 0 skips nothing, and takes at most 50,000 points.
        threads: The number of threads. `None` uses all usable cores. Results do not depend on it.
        progress: `None` shows a progress bar on a terminal or in a notebook once the work passes
            1.5 seconds. `True` shows it anywhere, and `False` never does.

    Returns:
        The posterior. Its costly parts are computed when they are first asked for.

    Raises:
        ValueError: The data or a setting cannot be used. The message names the remedy.
        TypeError: A keyword is unknown, or an argument has the wrong type.

    Warns:
        ResidualWarning: The data plainly do not follow the model, or points count as missing
            because only some of their channels are.

    Examples:
        The Nile's flow drops in 1899.

        >>> nile = exactseg.datasets.load("nile")
        >>> post = exactseg.fit(nile["volume"], nile["year"])
        >>> post.changes()["x"].tolist()
        [1899]

        Counts have a model of their own.

        >>> exactseg.fit([4, 6, 5, 7, 4, 6, 0, 1, 0, 0, 1, 0], model="poisson").map.changepoints
        array([6])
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
