"""What happens at a change, in words."""

from __future__ import annotations

import math

import numpy as np

from exactseg._engine.solution import Solution
from exactseg._input.data import Data
from exactseg.models._binding import Binding, Description, Shift

_CLEAR = 3.0  # standard deviations; a second quantity is named only if it moves by this many
_MOST_NAMED = 2
_DAYS = {
    "a second": 1 / 86_400, "a minute": 1 / 1440, "an hour": 1 / 24, "a day": 1.0, "a week": 7.0,
    "a month": 365.25 / 12, "a quarter": 365.25 / 4, "a year": 365.25,
}  # fmt: skip


def _from_to(before: float, after: float) -> str:
    """With enough digits to show the difference."""
    if not math.isfinite(before + after):
        return "changes"
    ratio = max(abs(before), abs(after)) / (abs(after - before) or math.inf)
    digits = min(4 + int(math.log10(max(ratio, 1.0))), 15)
    return (
        f"{'rises' if after > before else 'drops'} from {before:.{digits}g} to {after:.{digits}g}"
    )


def _unit(data: Data, per: str) -> tuple[str, float]:
    """The words after a rate, and the factor that takes the rate to that unit."""
    if per in ("", "exposure"):
        return per and " per unit of exposure", 1.0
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


def _clarity(shift: Shift, change: int, channel: int) -> float:
    size, std = abs(float(shift.difference[change, channel])), float(shift.std[change, channel])
    return size / std if 0 < std < math.inf else 0.0


def about_event(solution: Solution, change: int) -> str:
    return about_shifts(solution.problem.data, solution.described, change)


def about_shifts(data: Data, blocks: list[tuple[Binding, Description]], change: int) -> str:
    """Names the quantity that moves most clearly, and a second if it is clear too."""
    moves = [
        (_clarity(shift, change, own), shift, own, channel)
        for binding, described in blocks
        for shift in described.shifts
        for own, channel in enumerate(binding.channels)
    ]
    moves.sort(key=lambda move: -move[0])
    clauses = []
    for _, shift, own, channel in moves[:1] + [m for m in moves[1:_MOST_NAMED] if m[0] > _CLEAR]:
        words, factor = _unit(data, shift.per)
        owner = f" of {data.names[channel]}" if data.channels > 1 else ""
        before, after = (float(side[change, own]) * factor for side in (shift.before, shift.after))
        clauses.append(f"the {shift.noun}{owner} {_from_to(before, after)}{words}")
    return ", and ".join(clauses) or "a new block opens"
