"""The input and model flags that the subcommands share."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import Any

from exactseg import datasets
from exactseg._choice.keywords import KEYWORDS, PER_POINT
from exactseg._choice.names import read_value
from exactseg._choice.request import Request
from exactseg._engine.problem import Problem
from exactseg._files import Input, ReadOptions, add_reading_arguments, read_input
from exactseg._files.series import NamedSeries
from exactseg.models.paper import Model

_FLAGS = (*(name for name, keyword in KEYWORDS.items() if keyword.help), "tol", "threads")


def _value(text: str) -> Any:
    """A number, a list of them, or a word. The library checks it, and words the errors."""
    parts = [read_value(part) for part in text.split(",")]
    if any(part is None or isinstance(part, str) for part in parts):
        return text
    return parts if len(parts) > 1 else parts[0]


def add_series_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that choose the columns and the model."""
    add_reading_arguments(parser)
    add = parser.add_argument_group("model").add_argument
    for name, keyword in KEYWORDS.items():
        if keyword.help:
            kind = str if name in ("model", "prior") else _value
            add(f"--{name.replace('_', '-')}", type=kind, help=keyword.help)
    add("--tol", type=float, help="the largest error that pruning may cause (default 1e-12)")
    add("--threads", type=int, metavar="N", help="cores to use (default: all)")


def model_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `fit` that were given."""
    given = {name: getattr(arguments, name) for name in _FLAGS}
    return {name: value for name, value in given.items() if value is not None}


def data_keywords(series: NamedSeries) -> dict[str, Any]:
    return {name: getattr(series, name) for name in ("y", "x", *PER_POINT)}


def model_record(problem: Problem) -> dict[str, Any]:
    """The model and the prior, for JSON."""

    def record(given: Any) -> Any:
        if isinstance(given, tuple):
            return [record(each) for each in given]
        return given.to_dict() | ({} if isinstance(given, Model) else {"name": given._name()})

    return {"model": record(problem.public_model), "prior": record(problem.prior)}


def read_request(arguments: argparse.Namespace) -> Request:
    try:
        return Request.of(model_keywords(arguments), ("tol", "threads"))
    except TypeError as error:
        raise ValueError(str(error)) from None


def read_series(arguments: argparse.Namespace, example: str | None = None) -> Input:
    """From `arguments.file`, or from a shipped example."""
    request = read_request(arguments)
    options = replace(ReadOptions.from_arguments(arguments), labels=request.takes("labels"))
    if example is None:
        return read_input(arguments.file, options)
    columns = datasets._EXAMPLES[example]
    options = replace(options, y=options.y or columns.y, x=options.x or columns.x)
    return read_input(datasets._path(example), options)
