"""The keywords that state a posterior, for `fit`, `fit_many`, the sampler and the command."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, NamedTuple, TypedDict, TypeVar

from exactseg._base.types import PerChannel

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Keyword(NamedTuple):
    default: Any
    help: str = ""  # of its flag. Those without one hold a value per point, and name a column.
    is_papers: bool = False  # it is a setting of the paper's model


class ModelKeywords(TypedDict, total=False):
    model: Annotated[
        Any,
        Keyword(
            None,
            "NAME[:key=value,...], such as auto, poisson or normal:rho=none (default: the paper's)",
        ),
    ]
    prior: Annotated[
        Any, Keyword(None, "on partitions: decay:0.5, hazard:0.01, beta_hazard:1,99 or n_blocks:2")
    ]
    season: Annotated[
        Any, Keyword(None, "a period that all blocks share, such as 12 or 7D; a,b for two; or auto")
    ]
    degree: Annotated[
        int | Literal["auto"], Keyword(0, "of each block: 0 to 5, or auto (default 0)", True)
    ]
    sigma: Annotated[
        "PerChannel | Literal['trend_filter'] | None",
        Keyword(None, "a number, a,b for channels, or trend_filter (default: estimated)", True),
    ]
    lam: Annotated[float, Keyword(0.5, "larger values favour fewer blocks (default 0.5)", True)]
    alpha: Annotated[float, Keyword(0.99, "the power of the likelihood (default 0.99)", True)]
    v: Annotated[
        "PerChannel | None", Keyword(None, "the prior variance (default 25 sigma^2)", True)
    ]
    min_size: Annotated[
        int | None, Keyword(None, "the shortest block (default 1, or the paper's degree + 1)")
    ]
    outliers: Annotated[
        Literal["keep", "drop"],
        Keyword("keep", "keep, or drop to treat isolated spikes as missing"),
    ]
    weights: Annotated[Any, Keyword(None)]
    covariates: Annotated[Any, Keyword(None)]
    exposure: Annotated[Any, Keyword(None)]
    trials: Annotated[Any, Keyword(None)]


KEYWORDS: dict[str, Keyword] = {
    name: annotation.__metadata__[0] for name, annotation in ModelKeywords.__annotations__.items()
}
PER_POINT = tuple(name for name, keyword in KEYWORDS.items() if not keyword.help)


def refuse_unknown(keywords: Mapping[str, Any], others: tuple[str, ...] = ()) -> None:
    if unknown := set(keywords) - {*KEYWORDS, *others}:
        known = ", ".join([*KEYWORDS, *others])
        raise TypeError(f"{min(unknown)!r} is no keyword of fit. It takes: {known}.")


def with_model_keywords(function: _Function) -> _Function:
    """Makes `help` and `inspect.signature` spell out a function's `**keywords`."""
    signature = inspect.signature(function)
    own = list(signature.parameters.values())[:-1]
    spelt_out = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=keyword.default)
        for name, keyword in KEYWORDS.items()
    ]
    vars(function)["__signature__"] = signature.replace(parameters=own[:2] + spelt_out + own[2:])
    return function
