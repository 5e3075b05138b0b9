"""Draws as samplers in R, Stan or Julia save them: a row each, in delimited text or .npy."""

import csv
import math
import re
from collections import defaultdict
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from .arrays import read_text_or_array

_PADDING = frozenset(("", "na", "nan", "missing"))
_TRUTHS = {"true": 1.0, "false": 0.0}
_CHAIN = re.compile(r"\.?chain(__)?", re.IGNORECASE)
_DRAW = re.compile(r"\.?(draw|iter|iteration)(__)?", re.IGNORECASE)
# Row names, counters, and Stan's diagnostics such as lp__.
_BOOKKEEPING = re.compile(f"|{_CHAIN.pattern}|{_DRAW.pattern}|.*__", re.IGNORECASE)
_STAN_SETTING = re.compile(
    r"^#\s*(?:num_)?(save_warmup|warmup|samples|thin)\s*=\s*(\d+|true)\b", re.MULTILINE
)
_LEAST_STEADY_DRAWS = 10
_NUMBERED = re.compile(r"(.*?)(\d+)\]?")


@lru_cache(maxsize=4096)
def _number(cell: str) -> float | None:
    """NaN for padding, and None for other text."""
    word = cell.strip().lower()
    if word in _PADDING:
        return np.nan
    try:
        return _TRUTHS[word] if word in _TRUTHS else float(word)
    except ValueError:
        return None


def _rows(text: str) -> list[list[str]]:
    lines = [line.strip(" ") for line in text.splitlines() if not line.startswith("#")]
    delimiter = next((mark for mark in ";\t," if any(mark in line for line in lines)), " ")
    try:
        return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"the draws are not delimited text ({error}); save them as CSV") from None


def _is_header(row: list[str], points: int, may_hold_zero: bool) -> bool:
    names = [cell for cell in row if cell.strip().lower() not in _PADDING]
    if names and all(_number(name) is None for name in names):
        return True
    # pandas numbers its columns from 0, and no draw looks like that.
    is_numbered = bool(names) and names == [str(number) for number in range(len(names))]
    return is_numbered and points > 2 and (len(names) == points or not may_hold_zero)


def _chosen_columns(header: list[str], var_name: str | None) -> list[int]:
    if var_name is None:
        return [i for i, name in enumerate(header) if not _BOOKKEEPING.fullmatch(name)]
    # cp_2 and cp2 are other variables, unless the elements have no plainer names.
    for element in (r"(\.\d+|\[\d+\])?", r"_\d+", r"\d+"):
        pattern = re.compile(re.escape(var_name) + element)
        if chosen := [i for i, name in enumerate(header) if pattern.fullmatch(name)]:
            break
    if not chosen:
        raise ValueError(
            f"the draws have no column {var_name!r}, '{var_name}.1' or '{var_name}[1]'; "
            "correct --var-name, or leave it out"
        )
    return chosen


def _in_numbered_order(columns: list[int], header: list[str]) -> list[int]:
    """Some tools sort z.10 before z.2."""
    matches = {i: match for i in columns if (match := _NUMBERED.fullmatch(header[i]))}
    if len(matches) < len(columns) or len({match[1] for match in matches.values()}) > 1:
        return columns
    return sorted(columns, key=lambda i: int(matches[i][2]))


def _has_row_names(rows: list[list[str]], header: list[str]) -> bool:
    """R's write.table numbers the rows in a column without a heading."""
    return all(
        len(row) == len(header) + 1 and row[0] == str(number)
        for number, row in enumerate(filter(None, rows), start=1)
    )


def _refuse_long_format(rows: list[list[str]], header: list[str]) -> None:
    keys = [i for i, name in enumerate(header) if _CHAIN.fullmatch(name) or _DRAW.fullmatch(name)]
    if any(_DRAW.fullmatch(header[i]) for i in keys):
        numbers = [[row[i] for i in keys] for row in rows if len(row) > keys[-1]]
        if any(first == second for first, second in pairwise(numbers)):
            raise ValueError("a draw's number repeats; put all its change points in one row")


def _warm_up(text: str, rows: list[list[str]], header: list[str]) -> set[int]:
    """The rows that Stan saved before it began to sample."""
    if (end := text.find("\n# Adaptation terminated")) >= 0 and header:
        return set(range(len(list(filter(None, _rows(text[:end])))) - 1))
    settings = dict(_STAN_SETTING.findall(text))
    if settings.get("save_warmup") in ("1", "true"):
        thin = max(int(settings.get("thin", 1)), 1)
        count = math.ceil(int(settings.get("warmup", 0)) / thin)
        samples = math.ceil(int(settings.get("samples", 0)) / thin)
        return set(range(count if len(rows) > samples else 0))  # fixed_param skips the warm-up.
    if "stepsize__" not in header:
        return set()
    # With the comments gone, the step size still tells: it moves during the warm-up alone.
    column = header.index("stepsize__")
    runs = [list(run) for _, run in groupby(range(len(rows)), lambda i: rows[i][column:][:1])]
    moving = {i for run in runs if len(run) < _LEAST_STEADY_DRAWS for i in run}
    return moving if len(moving) < len(rows) else set()


def _values(cells: list[str], number: int) -> Any:
    values = list(map(_number, cells))
    if None in values:
        raise ValueError(
            f"draw {number} holds {cells[values.index(None)]!r:.40}; give numbers, a row per draw"
        )
    row = np.array(values, dtype=np.float64)
    return row[~np.isnan(row)]


def _from_text(
    text: str, points: int, var_name: str | None, may_hold_zero: bool, notes: list[str]
) -> list[Any]:
    rows = _rows(text)
    header = rows.pop(0) if rows and _is_header(rows[0], points, may_hold_zero) else []
    if header and len(rows) > 1 and _has_row_names(rows, header):
        header = ["", *header]
    _refuse_long_format(rows, header)
    columns = _in_numbered_order(_chosen_columns(header, var_name), header)
    is_selective = len(columns) < len(header)
    chain_column = next((i for i, name in enumerate(header) if _CHAIN.fullmatch(name)), None)
    # An empty line is a draw with no change, unless draws have cells that cannot be empty.
    if is_selective or any(len(row) == points for row in rows):
        rows = [row for row in rows if row]
    if warm_up := _warm_up(text, rows, header):
        notes.append(f"Left out {len(warm_up):,} draws of Stan's warm-up.")
    chains = defaultdict(list)
    for number, row in enumerate(rows):
        if number in warm_up:
            continue
        if header and len(row) > len(header):
            raise ValueError(
                f"draw {number} has {len(row)} cells under a header of {len(header)}; "
                "save the draws without row names, or without a header"
            )
        cells = row + [""] * (len(header) - len(row))
        chain = "" if chain_column is None else cells[chain_column]
        chains[chain].append(_values([cells[i] for i in columns] if header else row, number))
    if not chains:
        raise ValueError("there are no draws; give a row per draw")
    return list(chains.values())


def _from_array(array: Any, points: int, var_name: str | None) -> list[Any]:
    if var_name is not None:
        raise ValueError("a .npy file has no names; leave --var-name out")
    if array.ndim not in (1, 2, 3) or array.dtype.kind not in "biuf":
        raise ValueError(
            f"the draws are {array.dtype} of shape {array.shape}; save numbers with a row per "
            "draw, as (draws,), (draws, columns) or (chains, draws, columns)"
        )
    array = array[:, None] if array.ndim == 1 else array
    chains = [array] if array.ndim == 2 else list(array)
    if array.dtype.kind == "f" and array.shape[-1] != points and np.isnan(array).any():
        return [[row[~np.isnan(row)] for row in chain] for chain in chains]
    return chains


def read_draws(
    paths: list[str], points: int, var_name: str | None, may_hold_zero: bool, notes: list[str]
) -> Any:
    """The chains of all files: one array if they have one shape, else lists of rows."""
    chains = []
    for path in paths:
        try:
            content = read_text_or_array(path)
            if isinstance(content, str):
                chains += _from_text(content, points, var_name, may_hold_zero, notes)
            else:
                chains += _from_array(content, points, var_name)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from error
    try:
        return np.array(chains, ndmin=3) if chains and all(map(len, chains)) else chains
    except ValueError:
        return chains
