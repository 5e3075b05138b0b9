"""The sentences in which `summary()` says how the settings were chosen."""

from __future__ import annotations

import numpy as np

from exactseg._base.types import Indices
from exactseg._choice.roughness import Roughness
from exactseg._choice.sigma import Estimate
from exactseg._input.data import Data

_MOST_LISTED = 8
PLUG_IN_SIGMA = "sigma is the root mean squared residual of the cross-validated trend filter."


def listed(indices: Indices) -> str:
    more = ", ..." if len(indices) > _MOST_LISTED else ""
    word = "index" if len(indices) == 1 else "indices"
    return f"{word} {', '.join(map(str, indices[:_MOST_LISTED].tolist()))}{more}"


def about_degree(degree: int) -> str:
    return f"degree {degree} was chosen from the data."


def about_outliers(outliers: Indices) -> str:
    if len(outliers) == 0:
        return "No isolated spike was found to drop."
    return f"Isolated spikes dropped as outliers: {len(outliers):,} ({listed(outliers)})."


def _origin(estimate: Estimate, rough: Roughness, channel: int) -> str:
    if estimate.sigma[channel] <= rough.least[channel] * estimate.tail_factor:
        if rough.is_rounded[channel]:
            return "as half the step to which the data are rounded"
        if rough.is_scattered[channel]:
            return "from the differences of neighbours, most of which are zero"
        return "as a tiny floor, because the data show no noise"
    if estimate.is_loudest[channel]:
        return "from the differences of neighbours where the noise is loudest"
    if rho := estimate.correlation[channel]:
        return f"from the MAP's residuals, allowing for their autocorrelation of {rho:.2f}"
    return "as the standard deviation of the MAP's residuals"


def about_sigma(data: Data, estimate: Estimate, rough: Roughness, points_used: int | None) -> str:
    origins = [_origin(estimate, rough, channel) for channel in range(data.channels)]
    if len(set(origins)) == 1:
        text = origins[0]
    elif data.channels <= _MOST_LISTED:
        text = "; ".join(f"for {name} {how}" for name, how in zip(data.names, origins, strict=True))
    else:
        correlated = np.count_nonzero(estimate.correlation)
        text = f"from each channel's MAP residuals, allowing for autocorrelation in {correlated}"
    if points_used is not None:
        text += f", on {points_used:,} points in stretches along the series"
    if estimate.tail_factor > 1:
        text += f", and widened {estimate.tail_factor:g} times for heavy tails"
    return f"sigma was estimated {text}."
