"""The paper's plug-in estimate of sigma."""

from __future__ import annotations

import numpy as np

from exactseg._base.job import Job
from exactseg._base.types import Floats
from exactseg._input.data import Data
from exactseg._trend.channel import MAX_TREND_DEGREE, filter_channel

_LEAST_SHARE = 1e-8  # of the range of y, for data without noise


def plug_in_sigma(data: Data, degree: int, job: Job) -> Floats:
    """Per channel, the root mean squared residual of the cross-validated trend filter."""
    if degree > MAX_TREND_DEGREE:
        raise ValueError(
            f'sigma="trend_filter" takes a degree up to {MAX_TREND_DEGREE}, not {degree}. '
            "Lower degree, or leave sigma out."
        )
    heaviest = data.weights.max()
    weights = data.weights[data.observed] / heaviest
    sigma = np.empty(data.channels)
    for channel, y in enumerate(data.y[data.observed].T):
        residuals = y - filter_channel(data, channel, degree, "cv", job).fitted[data.observed]
        spread = float(np.ptp(y)) or 1.0
        share = np.sqrt(np.mean(weights * (residuals / spread) ** 2))
        sigma[channel] = max(share, _LEAST_SHARE) * spread * np.sqrt(heaviest)
    return sigma
