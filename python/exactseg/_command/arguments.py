"""The input and model flags that the subcommands share."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import Any

from exactseg import datasets
from exactseg._files import Input, ReadOptions, add_reading_arguments, read_input

_MODEL_FLAGS = ("degree", "sigma", "lam", "alpha", "v", "min_size", "outliers", "tol", "threads")


def _number_or_word(text: str) -> float | str:
    """The library checks the value, so that its messages serve here too."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def _per_channel(text: str) -> float | str | list[float]:
    return [float(part) for part in text.split(",")] if "," in text else _number_or_word(text)


_per_channel.__name__ = "number or list of numbers"  # argparse quotes it in errors


def add_series_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that choose the columns and the model."""
    add_reading_arguments(parser)
    add = parser.add_argument_group("model").add_argument
    add("--degree", type=_number_or_word, help="of each block: 0 to 5, or auto (default 0)")
    add(
        "--sigma",
        type=_per_channel,
        help="a number, a,b for channels, or trend_filter (default: estimated)",
    )
    add("--lam", type=float, help="larger values favour fewer blocks (default 0.5)")
    add("--alpha", type=float, help="the power of the likelihood (default 0.99)")
    add("--v", type=_per_channel, help="the prior variance (default 25 sigma^2)")
    add("--min-size", type=int, metavar="N", help="the shortest block (default degree + 1)")
    add("--outliers", choices=("keep", "drop"), help="drop treats isolated spikes as missing")
    add("--tol", type=float, help="the largest error that pruning may cause (default 1e-12)")
    add("--threads", type=int, metavar="N", help="cores to use (default: all)")


def model_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `fit` that were given."""
    given = {name: getattr(arguments, name) for name in _MODEL_FLAGS}
    return {name: value for name, value in given.items() if value is not None}


def read_series(arguments: argparse.Namespace, example: str | None = None) -> Input:
    """From `arguments.file`, or from a shipped example."""
    options = ReadOptions.from_arguments(arguments)
    if example is None:
        return read_input(arguments.file, options)
    columns = datasets._EXAMPLES[example]
    options = replace(options, y=options.y or columns.y, x=options.x or columns.x)
    return read_input(datasets._path(example), options)
