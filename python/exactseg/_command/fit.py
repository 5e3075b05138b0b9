"""Find where a series changes, and how sure that is."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from exactseg import datasets
from exactseg._api.fit import fit
from exactseg._api.posterior import Posterior
from exactseg._base.optional import require
from exactseg._base.scalars import check_level
from exactseg._command.arguments import (
    add_series_arguments,
    data_keywords,
    model_keywords,
    model_record,
    read_series,
)
from exactseg._command.output import prepare_plot, save_plot, show_notes, table_text, tell
from exactseg._files import TABLE_SUFFIXES, Input, check_output_path, to_strict_json, write_table
from exactseg._many.fit_many import fit_all
from exactseg._views import text

if TYPE_CHECKING:
    import pandas as pd

_MOST_PLOTTED_PANELS = 60
_CHANGES_IN_WORDS = 3  # the table that follows has them all
_SECONDS_TO_CONNECT = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", metavar="FILE", help="a table, or - for standard input")
    source.add_argument("--example", choices=datasets._EXAMPLES, help="a series that ships with it")
    add_series_arguments(parser)
    add = parser.add_argument_group("output").add_argument
    add("--level", type=float, default=0.95, help="of the windows and the band (default 0.95)")
    add("--json", action="store_true", help="print JSON and nothing else")
    add("--out", metavar="TABLE", help="save the table of changes as .csv, .parquet or .xlsx")
    add("--plot", metavar="IMAGE", help="save a picture as .png, .svg, .pdf or .jpg")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="fit the series of --by on Dask")


def _check_before_reading(arguments: argparse.Namespace) -> None:
    check_level(arguments.level)
    inputs = [arguments.file or str(datasets._path(arguments.example))]
    if arguments.out is not None:
        check_output_path(arguments.out, suffixes=TABLE_SUFFIXES, inputs=inputs)
    if arguments.plot is not None:
        prepare_plot(arguments.plot, inputs)
    if arguments.scheduler is not None and arguments.by is None:
        raise ValueError("--scheduler shares out the series of --by. Add --by, or leave it out.")


@contextlib.contextmanager
def _executor(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    distributed = require("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {address}. Start one, or correct --scheduler."
        ) from error
    with client:
        if not client.nthreads():
            tell("note", "The scheduler has no workers yet. Waiting for one; Ctrl-C stops.")
        yield client


def _record(name: Hashable, post: Posterior, changes: list[dict[Any, Any]]) -> dict[str, Any]:
    problem = post._solution.problem
    return {
        "name": name,
        "n": problem.data.points,
        **model_record(problem),
        "changepoints": post.map.changepoints,
        "changes": changes,
        "outliers": post.outliers,
        "log_normalizer": post.log_normalizer,
        "log_evidence": post.log_evidence,
        "error_bound": post.error_bound,
        "notes": problem.notes,
    }


def _print_json(records: list[dict[str, Any]], errors: Mapping[Hashable, str], read: Input) -> None:
    failed = [{"name": name, "error": error} for name, error in errors.items()]
    print(to_strict_json({"series": records, "failed": failed, "notes": read.notes}))


def _print_text(summary: str, table: pd.DataFrame) -> None:
    print(f"{summary}\n\n{table_text(table)}" if len(table) else summary)


def _run_one(arguments: argparse.Namespace, read: Input) -> int:
    (series,) = read.series
    post = fit(**data_keywords(series), **model_keywords(arguments))
    table = post.changes(arguments.level)
    if arguments.out is not None:
        write_table(table, arguments.out)
    if arguments.plot is not None:
        save_plot(post.plot(level=arguments.level), arguments.plot)
    show_notes(read.notes, arguments.json)
    if arguments.json:
        _print_json([_record(series.name, post, table.to_dict("records"))], {}, read)
    else:
        _print_text(text.summary(post._solution, _CHANGES_IN_WORDS, arguments.level), table)
    return 0


def _run_many(arguments: argparse.Namespace, read: Input) -> int:
    panels = len(read.series) * max(len(arguments.y or ()), 1)
    if arguments.plot is not None and panels > _MOST_PLOTTED_PANELS:
        raise ValueError(
            f"--plot holds at most {_MOST_PLOTTED_PANELS} panels, and this needs {panels:,}. "
            "Plot a part of the file, or use fit_many and plot from Python."
        )
    series = {each.name: data_keywords(each) for each in read.series}
    with _executor(arguments.scheduler) as executor:
        posts = fit_all(series, executor, model_keywords(arguments), arguments.level)
    for name, error in posts.errors.items():
        tell("error", f"Series {name!r} failed: {error}")
    table = posts.changes(arguments.level)
    if arguments.out is not None:
        write_table(table, arguments.out)
    if arguments.plot is not None and posts:
        from exactseg._views.plots import plot_many

        solutions = {name: post._solution for name, post in posts.items()}
        save_plot(plot_many(solutions, arguments.level), arguments.plot)
    show_notes(read.notes, arguments.json)
    if arguments.json:
        changes: dict[Hashable, list[dict[Any, Any]]] = {name: [] for name in posts}
        for row in table.to_dict("records"):
            changes[row.pop("series")].append(row)
        _print_json([_record(n, post, changes[n]) for n, post in posts.items()], posts.errors, read)
    else:
        _print_text(posts.summary(), table)
    return 1 if posts.errors else 0


def run(arguments: argparse.Namespace) -> int:
    _check_before_reading(arguments)
    read = read_series(arguments, arguments.example)
    return _run_many(arguments, read) if read.is_grouped else _run_one(arguments, read)
