"""Draws in the layout that ArviZ reads."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from exactseg._base.optional import require
from exactseg._base.types import Floats, Indices
from exactseg._input.data import Data

if TYPE_CHECKING:
    import xarray


def to_datatree(
    data: Data, sites: Indices, n_blocks: Indices, signals: Floats | None, n_chains: int
) -> xarray.DataTree:
    """`sites` holds the change points of all draws, end to end."""
    xr = require("xarray", "arviz", "to_datatree")
    draws = len(n_blocks)
    indicator = np.zeros((draws, data.points), dtype=np.int8)
    indicator[np.repeat(np.arange(draws), n_blocks - 1), data.site_index[sites]] = 1

    point_dims = ("index",) if data.is_flat else ("index", "channel")
    variables: dict[str, Any] = {
        "n_blocks": ((), n_blocks),
        "changepoint": (("index",), indicator),
    }
    if signals is not None:
        variables["signal"] = (point_dims, signals)
    coords: dict[str, Any] = {"index": np.arange(data.points)}
    if not data.is_flat:
        coords["channel"] = list(data.names)
    chains = (n_chains, draws // n_chains)
    posterior = xr.Dataset(
        {
            name: (("chain", "draw", *dims), values.reshape(chains + values.shape[1:]))
            for name, (dims, values) in variables.items()
        },
        coords={"chain": np.arange(chains[0]), "draw": np.arange(chains[1]), **coords},
        attrs={"inference_library": "exactseg"},
    )
    observed = xr.Dataset({"y": (point_dims, data.shaped(data.y).copy())}, coords=coords)
    if data.axis.is_given:  # not in the posterior, where ArviZ's summary fails on a second label
        observed.coords["x"] = ("index", data.axis.values.copy())
    tree: xarray.DataTree = xr.DataTree.from_dict(
        {"posterior": posterior, "observed_data": observed}
    )
    return tree
