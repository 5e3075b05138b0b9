"""The columns of the tables of changes and blocks, as plain arrays."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from exactseg._base.types import Flags, Floats
from exactseg._engine.solution import Solution
from exactseg._input.data import Data
from exactseg.models._binding import Binding, Description, Shift

Columns = list[tuple[str, Any]]  # arrays or an Axis, in a list since users' names may repeat


def per_channel(data: Data, name: str, values: Floats, channels: range | None = None) -> Columns:
    if data.is_flat:
        return [(name, values[:, 0])]
    names = data.names if channels is None else data.names[channels.start : channels.stop]
    return [(f"{channel}_{name}", values[:, c]) for c, channel in enumerate(names)]


def _shifts(blocks: list[tuple[Binding, Description]]) -> Iterator[tuple[range, Shift]]:
    for binding, described in blocks:
        yield from ((binding.channels, shift) for shift in described.shifts if shift.column)


def shift_columns(data: Data, blocks: list[tuple[Binding, Description]]) -> Columns:
    columns: Columns = []
    for channels, shift in _shifts(blocks):
        named = {shift.column: shift.difference, f"{shift.column}_std": shift.std}
        if shift.sides:
            named |= {f"{shift.sides}_before": shift.before, f"{shift.sides}_after": shift.after}
        for name, values in named.items():
            columns += per_channel(data, name, values, channels)
    return columns


def change_columns(solution: Solution, level: float) -> Columns:
    data = solution.problem.data
    changepoints = data.site_index[solution.map_sites]
    start, stop, window_prob = solution.windows(level)
    return [
        ("changepoint", changepoints),
        ("x", data.axis.take(changepoints)),
        ("prob", solution.changepoint_prob[changepoints]),
        ("start", start),
        ("stop", stop),
        ("window_prob", window_prob),
        ("x_first", data.axis.take(start)),
        ("x_last", data.axis.take(stop - 1)),
        *shift_columns(data, solution.described),
    ]


def wanted_changes(
    solution: Solution, direction: str | None, min_change: float, of: str | None
) -> Flags:
    """Which MAP changes go that way and are that large, in the column `of` of some channel."""
    data = solution.problem.data
    sizes = []
    for binding, described in solution.described:
        for shift in [each for each in described.shifts if each.column][
            : 1 if of is None else None
        ]:
            columns = per_channel(data, shift.column, shift.difference, binding.channels)
            sizes += [size for name, size in columns if of in (None, name, shift.column)]
    if not sizes:
        known = ", ".join(dict.fromkeys(shift.column for _, shift in _shifts(solution.described)))
        raise ValueError(
            f"{of!r} is no size of a change under this model. Use one of: {known}."
            if known
            else "This model gives its changes no size or direction. Ask for all of them."
        )
    signed = {"rise": np.array(sizes), "drop": -np.array(sizes), None: np.abs(sizes)}[direction]
    return np.asarray(((signed >= min_change) & ((signed > 0) | (direction is None))).any(axis=0))


def coefficient_columns(solution: Solution) -> Columns:
    data = solution.problem.data
    columns: Columns = []
    for binding, described in solution.described:
        for name, value, std in described.estimates:
            columns += per_channel(data, name, value, binding.channels)
            if std is not None:
                columns += per_channel(data, f"{name}_std", std, binding.channels)
    return columns
