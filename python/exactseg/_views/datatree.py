"""Draws in the layout that ArviZ reads."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from exactseg._optional import require

if TYPE_CHECKING:
    import xarray

    from exactseg._draws import Draws


def to_datatree(draws: Draws, with_signals: bool) -> xarray.DataTree:
    xr = require("xarray", "arviz", "to_datatree")
    data = draws._problem.data
    draws._check_size("The change indicators", data.points)
    indicator = np.zeros((len(draws), data.points), dtype=np.int8)
    indicator[
        np.repeat(np.arange(len(draws)), draws.n_blocks - 1), data.site_index[draws._sites]
    ] = 1

    point_dims = ("index",) if data.is_flat else ("index", "channel")
    variables: dict[str, Any] = {
        "n_blocks": ((), draws.n_blocks),
        "changepoint": (("index",), indicator),
    }
    if with_signals:
        variables["signal"] = (point_dims, draws.signals)
    coords: dict[str, Any] = {"index": np.arange(data.points)}
    if not data.is_flat:
        coords["channel"] = list(data.names)
    chains = (draws.n_chains, len(draws) // draws.n_chains)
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
