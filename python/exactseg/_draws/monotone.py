"""The projection of signals onto the monotone ones."""

from __future__ import annotations

import numpy as np
from scipy.optimize import isotonic_regression

from exactseg._base.types import Floats
from exactseg._input.data import Data


def project(signals: Floats, data: Data, increasing: bool) -> Floats:
    """`signals` is (draws, *shape of y). Replicates stay together, so a site counts once each."""
    replicates = np.add.reduceat(data.observed.astype(np.float64), data.first_point[:-1])
    at_sites = signals.reshape(len(signals), data.points, data.channels)[:, data.site_index]
    for signal in at_sites:
        for channel in signal.T:
            channel[:] = isotonic_regression(channel, weights=replicates, increasing=increasing).x
    return data.shaped(np.repeat(at_sites, np.diff(data.first_point), axis=1))
