"""The front door of validation."""

from __future__ import annotations

from typing import Any, Literal

from exactseg._api.posterior import Posterior
from exactseg._base.scalars import check_level, check_real
from exactseg._validation.reading import Convention, read_chains
from exactseg._validation.report import Validation

DEFAULT_LEVEL = 0.01
DEFAULT_TOLERANCE = 0.1


def check_tolerance(tolerance: object) -> float:
    return check_real("tolerance", tolerance, 1e-6, 1.0, "[)")


def validate(
    post: Posterior,
    draws: Any,
    *,
    level: float = DEFAULT_LEVEL,
    tolerance: float = DEFAULT_TOLERANCE,
    var_name: str | None = None,
    kind: Literal["changepoints", "indicators"] | None = None,
) -> Validation:
    """Judge whether a sampler's draws come from the exact posterior.

    It compares the probabilities of changes, numbers of blocks, windows, blocks, whole partitions
    and levels of `log_prob`, allowing for autocorrelation and for the number of comparisons. The
    same draws always give the same report.

    Args:
        post: From `fit`, with the series and the settings that the sampler had.
        draws: In the order of sampling, without the burn-in; at most 10,000,000. `Draws`; a list
            of change-point arrays, or a list of such chains; a 0/1 array of shape (draws, n) or
            (chains, draws, n), with a 1 where a block opens; or ArviZ data.
        level: The chance of `"disagrees"` for a right sampler that mixes.
        tolerance: `"agrees"` needs every error in a probability above this to be ruled out.
        var_name: The variable of ArviZ data. The default is `"changepoint"`, as in
            `Draws.to_datatree`.
        kind: What the draws hold. Needed only where they could be read either way.
    """
    from exactseg._validation.verdict import judge

    if not isinstance(post, Posterior):
        raise TypeError(
            f"post must be the Posterior that fit returns, not a {type(post).__name__}. "
            "Call validate(post, draws)."
        )
    level, tolerance = check_level(level), check_tolerance(tolerance)
    chains = read_chains(draws, post._solution.problem.data.points, Convention(kind), var_name)
    return judge(post._solution, chains, level, tolerance)
