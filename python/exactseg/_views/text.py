"""A posterior in words."""

from __future__ import annotations

from html import escape

import numpy as np

from exactseg._base.types import Floats
from exactseg._engine.problem import PaperProblem, Problem
from exactseg._engine.solution import Solution
from exactseg._views.events import about_event

_LEVEL = 0.95
_MOST_MODELS = 4


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Shows control characters in users' names, so that they cannot act on a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def percent(probability: float) -> str:
    if probability > 0.999:
        return "over 99.9%"
    return "under 0.1%" if probability < 0.001 else f"{probability:.1%}"


def _numbers(values: float | Floats) -> str:
    return ", ".join(f"{value:.4g}" for value in np.atleast_1d(values))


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
    event = printable(about_event(problem.data, solution.described, number, window[:2]))
    text = f"  At {place} {event}. Probability {percent(solution.changepoint_prob[index])} there"
    start, stop, reached = window
    if stop - start > 1:
        text += f", {percent(reached)} from {axis.text(start)} to {axis.text(stop - 1)}"
    return text + "."


def about_model(problem: Problem) -> str:
    model = problem.public_model
    if isinstance(model, tuple):
        listed = zip(problem.data.names, model[:_MOST_MODELS], strict=False)
        text = "; ".join(f"{name}: {each._in_words()}" for name, each in listed)
        text += f"; and {len(model) - _MOST_MODELS:,} more" if len(model) > _MOST_MODELS else ""
    else:
        text = model._in_words()
    prior = problem.chosen_prior
    return f"Model: {text}.{f' Prior: {prior._in_words()}.' if prior else ''}"


def _model_in_brief(problem: Problem) -> str:
    if isinstance(problem, PaperProblem):
        return f"degree {problem.model.degree}, sigma {_numbers(problem.model.sigma)}"
    assert isinstance(problem.model, tuple)
    return " and ".join(dict.fromkeys(type(each).__name__ for each in problem.model))


def summary(solution: Solution, most_in_words: int = 8, level: float = _LEVEL) -> str:
    problem = solution.problem
    given = "that sigma" if isinstance(problem, PaperProblem) else "those settings"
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
        f"Probability of any change: {percent(solution.prob_change_in(0, problem.data.points))}. "
        f"Expected number of changes: {solution.changepoint_prob.sum():,.2f}.",
        printable(about_model(problem)),
        *map(printable, problem.notes),
        f"The posterior is exact given {given} (error bound {solution.error_bound:.1e}).",
    ]
    return "\n".join(lines)


def one_line(solution: Solution) -> str:
    problem = solution.problem
    changepoints = problem.data.site_index[solution.map_sites]
    shown = np.array2string(changepoints, separator=", ", threshold=8, formatter={"int": str})
    condition = "" if solution.n_blocks is None else f" given {counted(solution.n_blocks, 'block')}"
    return (
        f"<Posterior{condition}: {counted(problem.data.points, 'point')}, "
        f"{_model_in_brief(problem)}, "
        f"{counted(len(changepoints), 'MAP change')}{f' at {shown}' if len(changepoints) else ''}>"
    )


def html(solution: Solution) -> str:
    from exactseg._views.tables import changes_table

    table = ""
    if len(solution.map_sites):
        frame = changes_table(solution, _LEVEL)
        # A position needs all its digits, or 2022.5 would show as 2022.
        positions = frame.filter(["x", "x_first", "x_last"]).select_dtypes("float")
        table = frame.to_html(
            index=False,
            max_rows=20,
            float_format="{:.4g}".format,
            formatters=dict.fromkeys(positions, "{:.12g}".format),
        )
    body = f'<pre style="white-space: pre-wrap">{escape(summary(solution))}</pre>{table}'
    # Notebooks run MathJax over output, which would typeset a name between dollar signs.
    body = body.replace("$", "<span>$</span>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
