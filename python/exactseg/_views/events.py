"""What happens at a change, in words."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg._input.data import Data
from exactseg.models._binding import Binding, Description, Shift

_CLEAR = 3.0  # standard deviations; a second quantity is named only if it moves by this many
_MOST_NAMED = 3
_PLACES_TRIED = 30
_DAYS = {
    "a second": 1 / 86_400, "a minute": 1 / 1440, "an hour": 1 / 24, "a day": 1.0, "a week": 7.0,
    "a month": 365.25 / 12, "a quarter": 365.25 / 4, "a year": 365.25,
}  # fmt: skip


def _number(value: float, digits: int, least: float) -> str:
    if 0 < abs(value) < least:
        return "about 0"
    return f"{value:,.0f}" if 10**digits - 0.5 <= abs(value) < 1e15 else f"{value:.{digits}g}"


def _from_to(before: float, after: float, noise: float, unit: str) -> str:
    """With enough digits to show the difference. A side may be lost in both those and the noise."""
    if not math.isfinite(before + after):
        return "changes"
    largest = max(abs(before), abs(after))
    digits = min(4 + int(math.log10(max(largest / (abs(after - before) or math.inf), 1.0))), 15)
    old, new = (_number(side, digits, min(largest / 10**digits, noise)) for side in (before, after))
    if before == after:
        return f"stays at {new}{unit}"
    return f"{'rises' if after > before else 'drops'} from {old} to {new}{unit}"


def _unit(data: Data, per: str) -> tuple[str, float]:
    """The words after a rate, and the factor that takes the rate to that unit."""
    if per in ("", "exposure"):
        return per and " per unit of exposure", 1.0
    if per == "point" and data.sites < data.observed.sum():  # several points share each x
        return " per point", 1.0
    axis = data.axis
    step = float(np.median(np.diff(data.grid[0][data.site_index]))) * data.grid[1]
    if axis.is_time:
        words = min(_DAYS, key=lambda each: abs(math.log(_DAYS[each] / step)))
        if per == "x":
            words = "a year" if _DAYS[words] > 7 else words
            return f" {words}", _DAYS[words]
        return f" {words}" if abs(_DAYS[words] / step - 1) < 0.05 else " per point", 1.0
    name = (axis.name or "").lower()
    words = next((each for each in _DAYS if name in (each.split()[1], f"{each.split()[1]}s")), "")
    if words and (per == "x" or math.isclose(step, 1)):
        return f" {words}", 1.0
    return f" per unit of {axis.name or 'x'}" if per == "x" and axis.is_given else " per point", 1.0


class _Move(NamedTuple):
    """Of one quantity in one channel. Clarity is its size in standard deviations."""

    shift: Shift
    own: int  # the channel's number in its binding
    channel: int
    clarity: float
    least_clarity: float  # wherever in its window the change lies


def _scores(before: Floats, after: Floats, std: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.where(np.isfinite(after - before), np.nan_to_num((after - before) / std), 0.0)


def _moves(binding: Binding, shift: Shift, change: int, places: Indices) -> list[_Move]:
    """Lines that meet at a corner differ in level on both sides of it, which is no jump."""
    there = _scores(shift.before[change], shift.after[change], shift.std[change])
    least = np.abs(there)
    if shift.elsewhere is not None:
        nearby = _scores(*shift.elsewhere(change, places)) * np.sign(there)
        least = np.minimum(least, nearby.min(axis=0))
    return [
        _Move(shift, own, channel, abs(float(there[own])), float(least[own]))
        for own, channel in enumerate(binding.channels)
    ]


def _clause(data: Data, move: _Move, change: int) -> str:
    shift = move.shift
    words, factor = _unit(data, shift.per)
    if shift.power > 1:
        words, factor = f" per {words.split(maxsplit=1)[1]}^{shift.power}", factor**shift.power
    before, after, std = (
        float(each[change, move.own]) * factor for each in (shift.before, shift.after, shift.std)
    )
    noise = 0.0 if shift.sides else std  # a small rate is known far better than a large one
    owner = f" {'in' if ' of ' in shift.noun else 'of'} {data.names[move.channel]}"
    subject = f"the {shift.noun}{owner if data.channels > 1 else ''}"
    return f"{subject} {_from_to(before, after, noise, words)}"


def about_event(
    data: Data, blocks: list[tuple[Binding, Description]], change: int, window: tuple[int, int]
) -> str:
    """Names the quantities that move clearly, or else the one that comes nearest to it."""
    # From the site before the window, which a change at its start follows.
    first, last = (np.searchsorted(data.site_index, window) - 1).tolist()
    places = data.site_index[np.linspace(max(first, 0), last, _PLACES_TRIED).round().astype(int)]
    moves = [
        move
        for binding, described in blocks
        for shift in described.shifts
        if shift.noun
        for move in _moves(binding, shift, change, places)
    ]
    if not moves:
        return "a new block opens"
    moves.sort(key=lambda move: -move.clarity)
    clear = [move for move in moves if move.least_clarity > _CLEAR] or moves[:1]
    told = {move.channel for move in clear if not move.shift.is_last_resort}
    clear = [move for move in clear if not (move.shift.is_last_resort and move.channel in told)]
    # Every channel is heard once before any is heard twice.
    leading: dict[int, _Move] = {}
    others = [move for move in clear if leading.setdefault(move.channel, move) is not move]
    named = sorted([*leading.values(), *others][:_MOST_NAMED], key=lambda move: move.channel)
    clauses = [_clause(data, move, change) for move in named]
    if (unnamed := len(leading) - _MOST_NAMED) > 0:
        clauses.append(f"{unnamed:,} more channel{' changes' if unnamed == 1 else 's change'}")
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))
