"""Tables whose times run across the columns, with a series in each row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .cells import is_number
from .options import ReadOptions
from .spellings import is_date, month_number
from .table import Column, Table, count_rows, match_name
from .time_parts import YEAR_NAME

_LEAST_TIMES = 4
# R and the FAO put a letter before a year, and the World Bank repeats it in brackets.
_YEAR = re.compile(r"(?:[A-Za-z]{1,2}_?)?((?:1[5-9]|2[01])\d\d)(?:\.0| \[.*\])?")


def _kind(name: str) -> str:
    if _YEAR.fullmatch(name):
        return "year"
    if month_number(name):
        return "month"
    if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?", name):
        return "date"
    return "date" if not is_number(name) and is_date(name) else ""


def times_across(names: Sequence[str]) -> range:
    """The longest run of names that are distinct times. It is empty if there are too few."""
    runs = [
        list(run) for kind, run in groupby(range(len(names)), lambda i: _kind(names[i])) if kind
    ]
    run = max(runs, key=len, default=[])
    if len({names[i] for i in run}) < max(len(run), _LEAST_TIMES):
        return range(0)
    years = [int(match[1]) for i in run if (match := _YEAR.fullmatch(names[i]))]
    steps = np.diff(years)
    # A row of measurements near 2,000 does not rise in mostly equal steps.
    if years and not ((steps * steps[0] > 0).all() and 2 * (steps == steps[-1]).sum() > len(steps)):
        return range(0)
    return range(run[0], run[-1] + 1)


def unpivot(table: Table, options: ReadOptions, notes: list[str]) -> tuple[Table, ReadOptions]:
    """The table with its times down a column, and the options that choose its series."""
    run = times_across([column.name for column in table.columns])
    if not run or any(table.position(name) is not None for name in (*options.y, options.x or "")):
        return table, options
    timed = table.columns[run.start : run.stop]
    others = [each for each in table.columns if each not in timed and each.sample]
    kind = _kind(timed[0].name)
    # With years down and months across, or the reverse, the rows join into one series.
    halves = [each for each in others if _completes(each, kind)][:1]
    down = (each for each in others if each.kind == "date" or each.is_named_as_time)
    if not halves and any(len(pc.unique(each.raw)) == len(each.raw) > len(run) for each in down):
        return table, options
    times = [match[1] if (match := _YEAR.fullmatch(each.name)) else each.name for each in timed]
    notes.append(f"Took the columns {timed[0].name!r} to {timed[-1].name!r} as times.")
    cells = np.column_stack([_text(each.values) for each in timed])
    labels = _row_labels(others, timed[0])
    if options.y not in ((), ("value",)):
        columns = [pa.chunked_array([each], pa.string()) for each in (times, *cells)]
        numbers = np.arange(run.start, run.stop) + 1
        return Table.from_cells([kind, *labels], columns, numbers, table.delimiter), options

    is_filled = (cells != "").any(axis=1)
    if is_filled.any() and not is_filled.all():
        notes.append(f"Left out {count_rows(int((~is_filled).sum()))} with no values.")
    kept = np.flatnonzero(is_filled)
    rows = np.repeat(kept, len(times))
    long = {
        each.name: each.raw.take(rows)
        for each in others
        if each.kind != "number" or each in halves or match_name(each.name, options.by) is not None
    }
    long |= {kind: np.tile(times, len(kept)), "value": cells[kept].ravel()}
    if not halves:
        options = replace(options, x=options.x or kind)
        if len(kept) > 1 and not options.by:
            long["series"], options = np.array(labels)[rows], replace(options, by=("series",))
    columns = [
        each if isinstance(each, pa.ChunkedArray) else pa.chunked_array([each], pa.string())
        for each in long.values()
    ]
    numbers = timed[0].row_numbers[rows]
    return Table.from_cells(list(long), columns, numbers, table.delimiter), replace(
        options, y=("value",)
    )


def _text(cells: pa.ChunkedArray) -> list[str]:
    return list(cells.cast(pa.string()).fill_null("").to_pylist())


def _completes(column: Column, kind: str) -> bool:
    if kind == "month":
        return bool(YEAR_NAME.fullmatch(column.name))
    is_month = column.name.lower() == "month" or all(month_number(str(c)) for c in column.sample)
    return kind == "year" and is_month


def _row_labels(columns: list[Column], any_column: Column) -> list[str]:
    """From the first column that names every row, or else from all words, or else by number."""
    words = [_text(column.cells) for column in columns if column.kind == "other"]
    varying = [each for each in words if len(set(each)) > 1]
    joined = [" / ".join(filter(None, row)) for row in zip(*varying, strict=True)]
    for labels in (*words, joined, *(_text(column.cells) for column in columns[:1])):
        if all(labels) and len(set(labels)) == len(any_column.raw):
            return labels
    return [f"row {number}" for number in any_column.row_numbers]
