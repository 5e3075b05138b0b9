"""The one warning that says how the data depart from the model, and what to try."""

from __future__ import annotations

import numpy as np

from exactseg._base.job import Job
from exactseg._choice.notes import about_degree, about_outliers, listed
from exactseg._diagnostics.sign import ANY_MODEL, DEGREE, DROP, SEASON, Sign
from exactseg._diagnostics.signs import find_signs
from exactseg._engine.problem import PaperProblem
from exactseg._engine.season import WAS_SOUGHT
from exactseg._engine.solution import Solution
from exactseg._input.data import Data
from exactseg._input.doubts import doubts_about

_MOST_SHOWN = 4
_OPENING = "The data do not look as the model assumes, so the results may mislead"


class ResidualWarning(UserWarning):
    """The data plainly depart from the model, such as from its independent Gaussian noise.

    The posterior is still exact for the model, but its probabilities may mislead. The message says
    what was seen and what to try, and `Posterior.summary` repeats it. To silence it, call
    `warnings.simplefilter("ignore", exactseg.ResidualWarning)`.

    Examples:
        Counts that leap about this much are not Poisson.

        >>> import warnings
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always")
        ...     post = exactseg.fit([0, 40, 3, 90, 12, 1] * 10, model="poisson")
        >>> caught[0].category is exactseg.ResidualWarning
        True
    """


def _about_signs(problem: PaperProblem, signs: list[Sign]) -> str:
    data, signs = problem.data, signs[:_MOST_SHOWN]
    seen = [
        sign.seen
        if sign.channel is None or data.channels == 1
        else f"in {data.names[sign.channel]!r} {sign.seen}"
        for sign in signs
    ]
    tried = {
        DROP: about_outliers(problem.outliers) in problem.notes,
        SEASON: any(WAS_SOUGHT in note for note in problem.notes),
        DEGREE: problem.model.degree > 0 or about_degree(0) in problem.notes,
    }
    if problem.candidates:  # whatever else could be tried has been
        return f"{_OPENING}: {'; '.join(seen)}."
    remedies = dict.fromkeys(each for sign in signs for each in sign.remedies)
    *others, last = (each for each in (*remedies, ANY_MODEL) if not tried.get(each))
    return (
        f"{_OPENING}: {'; '.join(seen)}. Try {', '.join(others)}{' or ' if others else ''}{last}."
    )


def _about_partly_missing(data: Data) -> str | None:
    if data.channels == 1 or data.sites == data.points:
        return None
    unseen = np.flatnonzero(~data.observed)
    is_missing = np.isnan(data.y[unseen])
    partly = unseen[is_missing.any(axis=1) & ~is_missing.all(axis=1)]
    if len(partly) == 0:
        return None
    return (
        f"{len(partly):,} point(s) lack some channels and count as missing in all "
        f'({listed(partly)}). To use their other values, pass model="normal".'
    )


def _about_models(solution: Solution) -> str:
    problem, fits = solution.problem, solution.map_fits
    doubts: dict[str, list[str]] = {}
    for c, (binding, parameters) in enumerate(zip(problem.bindings, fits.parameters, strict=True)):
        if doubt := binding.doubt(fits.fitted[:, c], parameters, solution.map_edges):
            doubts.setdefault(doubt, []).append(repr(problem.data.names[c]))
    seen = [
        doubt if problem.data.channels == 1 else f"in {', '.join(names)} {doubt}"
        for doubt, names in list(doubts.items())[:_MOST_SHOWN]
    ]
    return f"{_OPENING}: {'; '.join(seen)}." if seen else ""


def diagnose(solution: Solution) -> tuple[Solution, str | None]:
    """The text of the `ResidualWarning` that is due, if any, and the solution with it as a note."""
    problem = solution.problem
    if isinstance(problem, PaperProblem):
        signs = find_signs(problem, solution.map_sites, Job(1, False))
        sentences = [
            _about_signs(problem, signs) if signs else None,
            _about_partly_missing(problem.data),
        ]
    else:
        sentences = [_about_models(solution)]
    message = " ".join(each for each in (*doubts_about(problem.data), *sentences) if each)
    return (solution.with_note(message), message) if message else (solution, None)
