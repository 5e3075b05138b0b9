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
    kind: Literal["changepoints", "indicators", "switchpoints"] | None = None,
    by: Literal["index", "x"] | None = None,
    one_based: bool = False,
    end_of_block: bool = False,
) -> Validation:
    """Judge whether a sampler's draws come from the exact posterior.

    It compares the probabilities of changes, numbers of blocks, windows, blocks, whole partitions
    and levels of `log_prob`, allowing for autocorrelation and for the number of comparisons. The
    same draws always give the same report.

    Args:
        post: From `fit`, with the series and the settings that the sampler had.
        draws: In the order of sampling, without the burn-in; at most 10,000,000. `Draws`; a list
            of change-point arrays, or a list of such chains; a 0/1 array of shape (draws, n) or
            (chains, draws, n), with a 1 where a block opens; a switch point per draw, of shape
            (draws,) or (chains, draws); or ArviZ data, a dict or NumPyro's `MCMC` that holds any
            of these.
        level: The chance of `"disagrees"` for a right sampler that mixes.
        tolerance: `"agrees"` needs every error in a probability above this to be ruled out.
        var_name: The variable to read. The default is `"changepoint"`, as in `Draws.to_datatree`,
            else the only one with a name like `switchpoint`, else the only integer one.
        kind: What the draws hold, where they could be read in several ways: `"changepoints"` are
            the indices that open blocks, `"indicators"` a 0 or 1 per point, and `"switchpoints"`
            a fixed number of places, which may be continuous or lie at an end.
        by: The units of switch points. The default is indices, unless they only fit x.
        one_based: Indices count from 1, as in Stan.
        end_of_block: A draw marks the old block's last point, as with `switchpoint >= year`.

    Returns:
        The report, which is true only if the draws agree.

    Raises:
        ValueError: The draws cannot be read. The message names the draw and the remedy.

    Example:
        >>> coal = exactseg.datasets.load("coal")
        >>> stated = {"model": exactseg.models.Poisson(1, 1), "prior": "n_blocks:2"}
        >>> post = exactseg.fit(coal["disasters"], coal["year"], **stated)
        >>> years = np.random.default_rng(0).choice(coal["year"], 4000, p=post.changepoint_prob)
        >>> exactseg.validate(post, years).verdict
        'agrees'
    """
    from exactseg._validation.verdict import judge

    if not isinstance(post, Posterior):
        raise TypeError(
            f"post must be the Posterior that fit returns, not a {type(post).__name__}. "
            "Call validate(post, draws)."
        )
    level, tolerance = check_level(level), check_tolerance(tolerance)
    convention, notes = Convention(kind, bool(one_based), bool(end_of_block), by), list[str]()
    read = read_chains(draws, post._solution.problem.data.axis, convention, var_name, notes)
    return judge(post._solution, read, level, tolerance, notes)
