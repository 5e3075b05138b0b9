"""From the forms in which samplers hand over their draws to checked chains."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from exactseg._base.scalars import check_choice
from exactseg._base.types import Flags, Indices
from exactseg._draws.draws import Draws
from exactseg._draws.sampling import MAX_DRAWS
from exactseg._input.arrays import is_instance_from
from exactseg._input.axis import Axis
from exactseg._validation.chains import Chains
from exactseg._validation.containers import unpacked
from exactseg._validation.switches import Switches, lie_in_indices, lie_in_x

KINDS = ("changepoints", "indicators", "switchpoints")
UNITS = ("index", "x")
_FEWEST_TO_TELL = 10  # values, for switch points to be told from change points
_FORMS = (
    "Pass Draws, a list of change-point arrays, a list of such chains, a 0/1 array of shape "
    "(draws, n) or (chains, draws, n), a switch point per draw, a dict, or ArviZ data."
)
_NO_DRAWS = "There are no draws. Pass at least one; a verdict takes some thousands."


@dataclass(frozen=True)
class Convention:
    """How the draws are written."""

    kind: str | None = None
    one_based: bool = False
    end_of_block: bool = False  # an index or a 1 marks a block's last point
    by: str | None = None
    flags: bool = False  # the user's arguments are the command's

    def how_to_say(self, *kinds: str) -> str:
        return " or ".join(f"--kind {each}" if self.flags else f'kind="{each}"' for each in kinds)

    @property
    def how_to_shift(self) -> str:
        names = "one_based, end_of_block and var_name"
        return f"see {'--one-based, --end-of-block and --var-name' if self.flags else names}"


def _is_sequence(item: Any) -> bool:
    return isinstance(item, list | tuple | range) or getattr(item, "ndim", 0) > 0


def _is_chain(item: Any) -> bool:
    return getattr(item, "ndim", 1) > 1 or _is_sequence(next(iter(item), None))


def _numbers(values: Any) -> Any:
    """None unless the values are an array of real numbers."""
    try:
        array = np.asarray(values)
    except ValueError:
        return None
    if array.dtype == object and all(isinstance(each, numbers.Real) for each in array.flat):
        array = np.array(array.tolist())
    if np.ma.is_masked(values) or (array.size and array.dtype.kind not in "biuf"):
        return None
    return array


def _check_count(draws: int) -> None:
    if draws == 0:
        raise ValueError(_NO_DRAWS)
    if draws > MAX_DRAWS:
        raise ValueError(f"There are {draws:,} draws, and the limit is {MAX_DRAWS:,}. Thin them.")


def _from_array(array: Any, points: int) -> Chains:
    """The values as they stand, in place of change points."""
    lengths = np.full(len(array) if array.ndim == 3 else 1, array.shape[-2])
    _check_count(int(lengths.sum()))
    return Chains(points, array.ravel(), np.full(lengths.sum(), array.shape[-1]), lengths)


def _from_lists(items: Sequence[Any], points: int) -> Chains:
    """The values as they stand, in place of change points."""
    for number, item in enumerate(items):
        if not _is_sequence(item):
            raise ValueError(
                f"Entry {number} of the draws is {item!r:.40}, where a draw or a chain belongs. "
                "Flat numbers could be one draw or many: wrap each draw in a list of its own, or "
                'pass kind="switchpoints".'
            )
    chains = items if any(map(_is_chain, items)) else [items]
    lengths = np.array([len(chain) for chain in chains])
    _check_count(int(lengths.sum()))
    if not lengths.all():
        raise ValueError(f"Chain {lengths.argmin()} has no draws. Leave it out.")
    rows = [_numbers(row) for chain in chains for row in chain]
    counts = np.array([-1 if row is None or row.ndim != 1 else len(row) for row in rows])
    raw = Chains(points, np.empty(0, np.intp), counts, lengths)
    if counts.min() < 0:
        name = raw.name(int(counts.argmin()))
        raise ValueError(f"{name.capitalize()} is not a flat list of numbers. {_FORMS}")
    filled = [row for row in rows if len(row)]
    return replace(raw, changepoints=np.concatenate(filled)) if filled else raw


def _refuse_first(raw: Chains, is_wrong: Flags, complaint: str) -> None:
    if is_wrong.any():
        where = int(is_wrong.argmax())
        name = raw.name(int(np.searchsorted(raw.offsets, where, side="right")) - 1)
        value = f"{float(raw.changepoints[where]):.15g}"
        raise ValueError(f"{name.capitalize()} {complaint.replace('VALUE', value)}")


def _holds_indicators(raw: Chains, is_array: bool, convention: Convention) -> bool:
    """No list of change points is as long as the series, or holds two values from 0 and 1."""
    if convention.kind is not None:
        return convention.kind == "indicators"
    values, widest = raw.changepoints, raw.counts.max()
    may_fill_series = convention.end_of_block and raw.counts.min() < widest
    if values.dtype == bool or (widest == raw.points and not may_fill_series):
        return True
    if widest == 0 or not ((values == 0) | (values == 1)).all():
        return False
    if widest == 1 and is_array and values.all():
        raise ValueError(
            "The draws are one column of ones, which could be a change at index 1 or indicators "
            f"of the wrong length. Say which, with {convention.how_to_say(*KINDS[:2])}."
        )
    return bool(widest > (2 if convention.end_of_block else 1))


def _from_indicators(raw: Chains, convention: Convention) -> Chains:
    points, values = raw.points, raw.changepoints
    if (raw.counts != points).any():
        number = int((raw.counts != points).argmax())
        remedy = "Give one per point, with a 1 where a block opens and a 0 at index 0."
        if raw.lengths[0] == points:
            remedy = "Rows are draws: did you mean the transpose?"
        raise ValueError(
            f"{raw.name(number).capitalize()} has {raw.counts[number]:,} indicators, but the "
            f"series has {points:,} points. {remedy}"
        )
    _refuse_first(
        raw,
        (values != 0) & (values != 1),
        "has one value per point, so it is read as indicators, but it holds VALUE. Use 0 and 1.",
    )
    owner, column = np.divmod(np.flatnonzero(values), points)
    marked = replace(raw, changepoints=column, counts=np.bincount(owner, minlength=len(raw)))
    if not convention.end_of_block:
        complaint = "has a 1 at index 0, which is no change point. Set the first column to 0."
        _refuse_first(marked, column == 0, complaint)
    return _shifted(marked, column + convention.end_of_block)


def _shifted(raw: Chains, changepoints: Indices) -> Chains:
    """Leaves out the end of the last block."""
    inside = changepoints < raw.points
    counts = np.bincount(raw.owner[inside], minlength=len(raw))
    return replace(raw, changepoints=changepoints[inside], counts=counts)


def _from_changepoints(raw: Chains, convention: Convention) -> Chains:
    values = raw.changepoints.astype(np.float64)
    _refuse_first(raw, np.isnan(values), "holds nan. Leave out any padding, and pass lists.")
    shift = convention.end_of_block - convention.one_based
    lowest, highest = 1 - shift, raw.points - 1 + convention.one_based
    _refuse_first(
        raw,
        ~((values >= lowest) & (values <= highest) & (values == np.floor(values))),
        f"holds VALUE, but a change point is a whole number from {lowest} to {highest}. Check "
        f"that the draws belong to this series; {convention.how_to_shift}.",
    )
    keys = np.sort(raw.owner * (highest + 1) + values.astype(np.int64), kind="stable")
    ordered = replace(raw, changepoints=keys % (highest + 1))
    _refuse_first(ordered, np.diff(keys) == 0, "repeats VALUE. List each change point once.")
    return _shifted(ordered, ordered.changepoints + shift)


def _is_no_partition(row: Any, points: int) -> bool:
    """So these values are those of many draws."""
    if row.dtype.kind in "Mm" or len(row) >= points:
        return True
    return len(np.unique(row)) < len(row) or bool((row % 1).any())


def _as_switches(draws: Any, axis: Axis, convention: Convention, is_named: bool) -> Any:
    """As (chains, draws, switch points), or None if the draws are not switch points."""
    points, is_stated = len(axis.values), convention.kind == "switchpoints" or convention.by == "x"
    if convention.kind is not None and not is_stated:
        return None
    is_time = getattr(getattr(draws, "dtype", None), "kind", "") in ("M", "m")
    array = np.asarray(draws) if is_time else _numbers(draws)
    if array is None or not 0 < array.ndim <= 3 or not array.size:
        return None
    if array.size < _FEWEST_TO_TELL and not is_stated:
        return None
    if not is_time:
        is_binary = np.mean((array == 0) | (array == 1)) > 0.5 and not is_stated
        if is_binary or not np.isfinite(array).all():
            return None
    rows = array.reshape(-1, array.shape[-1])
    if array.ndim == 1 or (
        len(rows) < rows.shape[1] and all(_is_no_partition(row, points) for row in rows)
    ):
        array = rows[..., None]  # a scalar per draw, and a row per chain
    array = array if array.ndim == 3 else array[None]
    if is_stated or (lie_in_x(array, axis) and not lie_in_indices(array, points)):
        return array
    if array.shape[-1] == 1:
        return array if is_named or _is_no_partition(array.ravel(), points) else None
    return array if is_named and not is_time and (array % 1).any() else None


def _from_switches(array: Any, axis: Axis, convention: Convention) -> Switches:
    points, values = len(axis.values), array.reshape(-1, array.shape[-1])
    _check_count(len(values))
    by_x = convention.by == "x" or (convention.by is None and not lie_in_indices(values, points))
    if not (lie_in_x(values, axis) if by_x and axis.is_given else lie_in_indices(values, points)):
        ranges = [] if convention.by == "x" and axis.is_given else [f"indices 0 to {points - 1}"]
        if axis.is_given and convention.by != "index":
            ranges.append(f"x from {axis.text(0)} to {axis.text(points - 1)}")
        raise ValueError(
            f"The switch points run from {values.min()} to {values.max()}, and the series has "
            f"{' and '.join(ranges)}. Check the variable, and give the fit the sampler's own x."
        )
    lengths = np.full(len(array), array.shape[1])
    written = convention.one_based, convention.end_of_block, convention.flags
    return Switches(values, lengths, axis, by_x and axis.is_given, *written)


def read_chains(
    draws: Any, axis: Axis, convention: Convention, var_name: str | None, notes: list[str]
) -> Chains | Switches:
    points = len(axis.values)
    for name, choices in (("kind", KINDS), ("by", UNITS)):
        if (given := getattr(convention, name)) is not None:
            check_choice(name, given, choices)
    draws, is_named = unpacked(draws, var_name, notes)
    if isinstance(draws, Draws):
        chains = Chains.of(draws)
        if chains.points != points:
            raise ValueError(
                f"The draws belong to a series of {chains.points:,} points, and the posterior to "
                f"one of {points:,}. Fit the series that was sampled."
            )
        return chains
    if isinstance(draws, list | tuple):
        draws = [each.changepoints if isinstance(each, Draws) else each for each in draws]
    elif is_instance_from("scipy.sparse", draws, "sparray", "spmatrix"):
        raise TypeError("draws cannot be a sparse matrix. Pass its toarray().")
    if not _is_sequence(draws) and not hasattr(draws, "__array__"):
        raise TypeError(f"draws cannot be a {type(draws).__name__}. {_FORMS}")
    if (switches := _as_switches(draws, axis, convention, is_named)) is not None:
        return _from_switches(switches, axis, convention)
    if convention.kind == "switchpoints" or convention.by == "x":
        raise ValueError(
            "Switch points must be finite numbers or dates, equally many in each draw: an array "
            "of shape (draws,), (chains, draws) or (chains, draws, switch points)."
        )
    array = None
    if not isinstance(draws, list | tuple | range):
        array, draws = _numbers(draws), np.atleast_1d(np.asanyarray(draws))
    is_array = array is not None and array.ndim in (2, 3)
    raw = _from_array(array, points) if is_array else _from_lists(draws, points)
    if _holds_indicators(raw, is_array, convention):
        return _from_indicators(raw, convention)
    return _from_changepoints(raw, convention)
