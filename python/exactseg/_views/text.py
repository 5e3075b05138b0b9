"""A posterior in words."""

from __future__ import annotations

import math
from html import escape

import numpy as np

from exactseg._base.types import Floats
from exactseg._engine.solution import Solution

_LEVEL = 0.95


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Shows control characters in users' names, so that they cannot act on a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _percent(probability: float) -> str:
    if probability > 0.999:
        return "over 99.9%"
    return "under 0.1%" if probability < 0.001 else f"{probability:.1%}"


def _numbers(values: float | Floats) -> str:
    return ", ".join(f"{value:.4g}" for value in np.atleast_1d(values))


def _from_to(before: float, after: float) -> str:
    """With enough digits to show the difference."""
    ratio = max(abs(before), abs(after)) / (abs(after - before) or math.inf)
    digits = min(4 + int(math.log10(max(ratio, 1.0))), 15)
    return (
        f"{'rises' if after > before else 'drops'} from {before:.{digits}g} to {after:.{digits}g}"
    )


def _about_data(solution: Solution) -> str:
    data = solution.problem.data
    text = f"{', '.join(data.names)}: {counted(data.points, 'point')}"
    if missing := data.points - int(data.observed.sum()):
        text += f" ({missing:,} missing)"
    if data.axis.is_given:
        text += (
            f", {data.axis.name or 'x'} {data.axis.text(0)} to {data.axis.text(data.points - 1)}"
        )
    return printable(text)


def _about_change(solution: Solution, number: int, window: tuple[int, int, float]) -> str:
    problem = solution.problem
    axis = problem.data.axis
    index = int(problem.data.site_index[solution.map_sites[number]])
    place = f"{axis.text(index)} (index {index})" if axis.is_given else f"index {index}"
    event = "a new block opens"
    if problem.model.degree == 0 and problem.data.channels == 1:
        event = f"the level {_from_to(*solution.map_fits.coefficients[number : number + 2, 0, 0])}"
    text = f"  At {place} {event}. Probability {_percent(solution.changepoint_prob[index])} there"
    start, stop, reached = window
    if stop - start > 1:
        text += f", {_percent(reached)} from {axis.text(start)} to {axis.text(stop - 1)}"
    return text + "."


def summary(solution: Solution, most_in_words: int = 8, level: float = _LEVEL) -> str:
    problem = solution.problem
    model = problem.model
    changes = len(solution.map_sites)
    condition = "" if solution.n_blocks is None else f" given {counted(solution.n_blocks, 'block')}"
    found = counted(changes, "change") if changes else "no change"
    lines = [
        _about_data(solution),
        f"Most probable partition{condition}: {found}.",
    ]
    if 0 < changes <= most_in_words:
        windows = zip(*solution.windows(level), strict=True)
        lines += [_about_change(solution, number, window) for number, window in enumerate(windows)]
    lines += [
        f"Probability of any change: {_percent(solution.prob_change_in(0, problem.data.points))}. "
        f"Expected number of changes: {solution.changepoint_prob.sum():,.2f}.",
        f"Model: degree {model.degree}, sigma {_numbers(model.sigma)}, lam {model.lam:g}, "
        f"alpha {model.alpha:g}, v {_numbers(model.v)}, min_size {model.min_size}.",
        *map(printable, problem.notes),
        f"The posterior is exact given that sigma (error bound {solution.error_bound:.1e}).",
    ]
    return "\n".join(lines)


def one_line(solution: Solution) -> str:
    problem = solution.problem
    changepoints = problem.data.site_index[solution.map_sites]
    shown = np.array2string(changepoints, separator=", ", threshold=8, formatter={"int": str})
    condition = "" if solution.n_blocks is None else f" given {counted(solution.n_blocks, 'block')}"
    return (
        f"<Posterior{condition}: {counted(problem.data.points, 'point')}, "
        f"degree {problem.model.degree}, sigma {_numbers(problem.model.sigma)}, "
        f"{counted(len(changepoints), 'MAP change')}{f' at {shown}' if len(changepoints) else ''}>"
    )


def html(solution: Solution) -> str:
    from exactseg._views.tables import changes_table

    table = ""
    if len(solution.map_sites):
        table = changes_table(solution, _LEVEL).to_html(
            index=False, max_rows=20, float_format="{:.4g}".format
        )
    body = f'<pre style="white-space: pre-wrap">{escape(summary(solution))}</pre>{table}'
    # Notebooks run MathJax over output, which would typeset a name between dollar signs.
    body = body.replace("$", "<span>$</span>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
