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
    and levels of `log_prob`. It allows for autocorrelation and for the number of comparisons. The
    same draws always give the same report.

    The form of the draws is told from their shape and values. Where that is not enough, `kind` says
    what they hold.

    | `kind` | Each draw holds | Shape |
    | --- | --- | --- |
    | `"changepoints"` | The indices that open blocks | A list of lists, or (draws, k) |
    | `"indicators"` | A 0 or 1 per point, with a 1 where a block opens | (draws, n) |
    | `"switchpoints"` | k places, which may be continuous or at an end | (draws,) or (draws, k) |

    Several chains add a first dimension.

    Args:
        post: The result of `fit`, on the series and with the settings that the sampler had.
        draws: At most 10,000,000 draws, in the order of sampling and without the burn-in. Give
            `Draws`, any form in the table, or ArviZ data, a dict or NumPyro's `MCMC` that holds
            one.
        level: The chance of the verdict `"disagrees"` for a correct sampler that mixes. A smaller
            one gives fewer false alarms, and needs more draws to expose a fault.
        tolerance: The verdict `"agrees"` needs every error above this to be ruled out, in each
            compared probability. Halving it takes about four times the draws.
        var_name: The variable to read from ArviZ data or a dict. The default is `"changepoint"`, as
            in `Draws.to_datatree`. Failing that, it is the only one with a name like `switchpoint`,
            and then the only integer one.
        kind: `"changepoints"`, `"indicators"` or `"switchpoints"`, as in the table.
        by: Whether switch points are indices (`"index"`) or positions (`"x"`). By default they are
            indices, unless they only fit x.
        one_based: Whether indices count from 1, as in Stan and R.
        end_of_block: Whether a draw marks the old block's last point, as it does in a model that
            gives the early rate to the years with `switchpoint >= year`.

    Returns:
        The report. It is true only if the draws agree, so it can be asserted.

    Raises:
        ValueError: The draws cannot be read. The message names the draw and the remedy.
        TypeError: `post` is not a `Posterior`, or `draws` is of no known type.

    Examples:
        These draws of a switch point are right, and the same draws a year late are not.

        >>> coal = exactseg.datasets.load("coal")
        >>> stated = {"model": exactseg.models.Poisson(1, 1), "prior": "n_blocks:2"}
        >>> post = exactseg.fit(coal["disasters"], coal["year"], **stated)
        >>> years = np.random.default_rng(0).choice(coal["year"], 4000, p=post.changepoint_prob)
        >>> exactseg.validate(post, years).verdict
        'agrees'
        >>> exactseg.validate(post, years + 1).verdict
        'disagrees'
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
