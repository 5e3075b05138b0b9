"""The one variable that matters, out of what a sampling library returns."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from exactseg._input.arrays import is_instance_from

_TELLING_NAME = re.compile(r"switch|change_?point|break_?point", re.IGNORECASE)


def _chosen(variables: Mapping[Any, Any], var_name: str | None, notes: list[str]) -> Any:
    """Without a name: `changepoint`, else the one named like it, else the one integer scalar."""
    names = list(variables)
    if var_name is None and "changepoint" not in names:
        telling = [name for name in names if _TELLING_NAME.search(str(name))]
        arrays = {name: variables[name] for name in names}
        whole = [
            name
            for name, each in arrays.items()
            if np.ndim(each) <= 2 and np.asarray(each).dtype.kind in "iu"
        ]
        if len(found := telling or whole) == 1:
            notes.append(f"The draws are those of the variable {found[0]!r}.")
            return variables[found[0]]
    name = "changepoint" if var_name is None else var_name
    if name not in names:
        raise ValueError(
            f"The draws have no variable {name!r}. Set var_name to the one that holds the switch "
            f"point, the change points or their indicators, out of {names!s:.300}."
        )
    return variables[name]


def _from_xarray(variable: Any) -> Any:
    """With its chains and draws first."""
    leading = [dim for dim in ("chain", "draw", "sample") if dim in variable.dims]
    if leading not in (["chain", "draw"], ["draw"], ["sample"]) or variable.ndim > len(leading) + 1:
        raise ValueError(
            f"The variable has the dimensions {variable.dims}. Choose one with chain, draw and at "
            "most one more."
        )
    values = variable.transpose(*leading, ...).to_numpy()
    return values[..., None] if values.ndim == len(leading) else values


def unpacked(draws: Any, var_name: str | None, notes: list[str]) -> tuple[Any, bool]:
    """The variable's values, and whether they came with a name."""
    if hasattr(draws, "get_samples"):  # NumPyro's MCMC
        draws = draws.get_samples(group_by_chain=True)
    elif hasattr(draws, "draws_xr"):  # CmdStanPy's fit
        draws = draws.draws_xr()
    draws = getattr(draws, "posterior", draws)
    is_frame = is_instance_from("pandas", draws, "DataFrame") and var_name is not None
    is_named = is_frame or isinstance(draws, Mapping)
    if is_named:
        draws = _chosen(getattr(draws, "data_vars", draws), var_name, notes)
    if is_instance_from("xarray", draws, "DataArray"):
        return _from_xarray(draws), True
    if var_name is not None and not is_named:
        raise ValueError("var_name chooses one of several variables. Leave it out for other draws.")
    return draws, is_named
