"""Checks many series, has them fitted, and gathers the results."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from exactseg._api.fit import DEFAULT_TOL, check_tol
from exactseg._api.posterior import Posterior
from exactseg._base.job import Job
from exactseg._choice.keywords import PER_POINT
from exactseg._choice.request import Request
from exactseg._diagnostics.warning import ResidualWarning
from exactseg._input.arrays import is_instance_from
from exactseg._input.data import Data
from exactseg._many.batches import Outcome, Task, describe
from exactseg._many.groupby import is_groupby, split_groups
from exactseg._many.posteriors import Posteriors, some_of


def _read_one(series: Any, shared: dict[str, Any], request: Request) -> Data:
    parts = series if isinstance(series, Mapping) else {"y": series}
    if "y" not in parts or not set(parts) <= {"y", *shared}:
        raise ValueError(
            f"A series given as a dict needs the key 'y', "
            f"and may have {', '.join(map(repr, shared))}."
        )
    return request.read(**{**shared, **parts})


def _warn_of_residuals(messages: dict[Hashable, str]) -> None:
    if messages:
        name, message = next(iter(messages.items()))
        warnings.warn(
            f"{len(messages):,} series drew a warning, which each one's summary repeats: "
            f"{some_of(messages)}. For {name!r}: {message}",
            ResidualWarning,
            stacklevel=4,
        )


def fit_all(series: Any, executor: Any, keywords: dict[str, Any], level: float) -> Posteriors:
    """As `fit_many`, but it leaves the report of failed series to its caller."""
    # Imported here: concurrent.futures and multiprocessing would slow `import exactseg`.
    from exactseg._many.scheduling import as_executor, run_tasks

    if is_instance_from("polars", series, "DataFrame"):
        series = series.to_dict()
    shared = {name: keywords.get(name) for name in ("x", *PER_POINT)}
    if is_groupby(series):
        series = split_groups(series, shared)
    if not callable(getattr(series, "items", None)):
        raise TypeError(
            "series must map names to series. For a list, pass dict(enumerate(series))."
        )
    executor = as_executor(executor)
    request = Request.of(keywords, ("x", "tol", "threads", "progress"))  # a bad one fails at once
    job = Job(keywords.get("threads"), keywords.get("progress"))
    tol = check_tol(keywords.get("tol", DEFAULT_TOL))

    names: list[Hashable] = []
    tasks: dict[int, Task] = {}
    outcomes: dict[int, Outcome] = {}
    for number, (name, each) in enumerate(series.items()):
        names.append(name)
        try:
            data = _read_one(each, shared, request)
            check_tol(tol, data.sites)
            tasks[number] = Task(number, replace(data), request, tol, level)
        except (ValueError, TypeError) as error:
            outcomes[number] = describe(error)
    if len(set(names)) < len(names):
        raise ValueError("Two series have the same name. Give each its own.")
    with job:
        outcomes.update(run_tasks(list(tasks.values()), executor, job))

    posteriors, changes, errors, doubts = {}, {}, {}, {}
    for number, name in enumerate(names):
        outcome = outcomes[number]
        if isinstance(outcome, str):
            errors[name] = outcome
        else:
            posteriors[name] = Posterior._create(_solution=outcome.solution(tasks[number], job))
            changes[name] = outcome.changes
            if outcome.warning:
                doubts[name] = outcome.warning
    _warn_of_residuals(doubts)
    return Posteriors._create(_posteriors=posteriors, _errors=errors, _changes={level: changes})


def fit_many(
    series: Mapping[Any, Any] | Iterable[Any], *, executor: Any = None, **settings: Any
) -> Posteriors:
    """Fit many series in parallel.

    A series that fails is named in a warning and listed in the result's `errors`, and the others
    finish. The results do not depend on the number of workers. The workers compute `map`,
    `changepoint_prob`, `mean` and the combined `changes()`. Any other question repeats that series'
    fit in this process.

    Args:
        series: A mapping from names to series, such as a dict or a DataFrame. Each series is a `y`
            for `fit`, or a dict with the key `"y"` and optionally `"x"`, `"weights"`,
            `"covariates"`, `"exposure"` and `"trials"`. A pandas `groupby` gives a series for each
            group, and `x=table["date"]` and the like are then split with it.
        executor: Any `concurrent.futures` executor, or a Dask client. It is left running. `None`
            uses this machine's cores.
        **settings: Keywords of `fit`, which hold for every series. `threads` is the number of local
            workers.

    Returns:
        A mapping from each fitted series' name to its posterior.

    Raises:
        ValueError: A setting cannot be used, or two series have the same name.
        TypeError: `series` is not a mapping, or a keyword is unknown.

    Warns:
        ResidualWarning: `fit` would warn of some series. One warning speaks for them all.
        UserWarning: Some series failed.

    Examples:
        >>> sales = {"north": [5] * 10 + [20] * 10, "south": [7] * 20}
        >>> posts = exactseg.fit_many(sales, model="poisson")
        >>> posts.changes()[["series", "changepoint"]]
          series  changepoint
        0  north           10
    """
    posts = fit_all(series, executor, settings, 0.95)
    if posts.errors:
        first = next(iter(posts.errors.values()))
        warnings.warn(
            f"{len(posts.errors):,} series failed: {some_of(posts.errors)}. The result's `errors` "
            f"has each cause. The first: {first}",
            stacklevel=2,
        )
    return posts
