"""Input that can be fitted, but is unlikely to be what the user meant."""

from __future__ import annotations

import numpy as np

from exactseg._base.types import Floats
from exactseg._input.data import Data


def doubts_about(data: Data) -> list[str]:
    doubts = [data.axis.doubt] if data.axis.doubt else []
    x = data.axis.values
    if data.points > 2 and x[0] == x[-1]:
        doubts.append(
            f"x is {data.axis.text(0)} at all {data.points:,} points, so they count as replicates "
            "and no change can fall among them. Leave x out to take them in their order."
        )
    if data.channels >= 2 * data.points > 2 and not _runs_down_the_rows(data.y[data.observed]):
        doubts.append(
            f"y has shape {data.y.shape}, which means {data.points:,} points in "
            f"{data.channels:,} channels. Rows are points: did you mean its transpose, y.T?"
        )
    return doubts


def _runs_down_the_rows(y: Floats) -> bool:
    """Whether neighbouring rows are alike, and more so than neighbouring columns."""
    y = np.nan_to_num(y)
    return _likeness(y) > max(_likeness(y.T), 0.2)


def _likeness(y: Floats) -> float:
    """The autocorrelation from row to row, pooled over the columns."""
    centred = y - y.mean(axis=0)
    centred /= np.abs(centred).max() or 1.0
    return float((centred[1:] * centred[:-1]).sum() / ((centred**2).sum() or 1.0))
