"""A random walk seen through noise. No block model follows one, so they cut it at its turns."""

from __future__ import annotations

import math

import numpy as np

from exactseg._choice.evidence import FEATURE_CHARGE
from exactseg._engine.problem import DEFAULT_PRIOR
from exactseg._input.data import Data

_NOISE_OVER_STEP = np.geomspace(1e-2, 1e4, 25)  # in variances


def score_of_walk(data: Data) -> float:
    """On the scale of the candidates' scores. The points of the one channel count as evenly spaced.

    The cosine transform makes the values of such a series independent.
    """
    from scipy.fft import dct

    y = data.y[data.observed, 0]
    points, spread = len(y), float(np.ptp(y))
    if points < 3 or spread == 0:
        return -math.inf
    y = (y - y[0]) / spread
    powers = dct(y, norm="ortho")[1:] ** 2
    of_walk = 1 / (2 * np.sin(np.pi * np.arange(1, points) / (2 * points))) ** 2
    shapes = of_walk + _NOISE_OVER_STEP[:, None]
    variances = shapes * (powers / shapes).mean(axis=1, keepdims=True)
    log_density = -np.log(2 * np.pi * math.e * variances).sum(axis=1).min() / 2
    log_level = -math.log(2 * np.pi * points * y.var()) / 2  # as wide as a block's
    log_prior = math.log(1 - DEFAULT_PRIOR.ratio) - 2 * FEATURE_CHARGE  # as for a correlation
    return float(log_density + log_level + log_prior - points * math.log(spread))
