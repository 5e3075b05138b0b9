"""The gaps between the stretches that stand for a long series."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from exactseg._base.job import Job
from exactseg._base.types import Indices
from exactseg._choice.excerpt import Excerpt
from exactseg._choice.roughness import roughness
from exactseg._choice.sigma import estimate_sigma, trial_problem
from exactseg._input.axis import Axis
from exactseg._input.data import Data


def closed_up(data: Data, rows: Indices, job: Job) -> Data:
    """The stretches end to end, if they hold more changes than there are gaps.

    No block then spans a gap, but a gentle slope would seem to, and so spare a change. Otherwise
    the gaps stay, since a slow drift may show only across them.
    """
    is_seam = np.diff(rows) > 1
    if not is_seam.any():
        return data
    excerpt = Excerpt.of(data, np.array([[0, data.sites]]))
    noise = estimate_sigma(excerpt, 0, roughness(excerpt, 0), job)
    changes = len(trial_problem(excerpt.data, 0, noise.sigma).find_map(job))
    if noise.wanders.any() or changes <= is_seam.sum():
        return data
    steps = np.diff(data.grid[0])
    steps[is_seam] = steps[~is_seam].mean()
    return replace(data, axis=Axis(np.append(0.0, steps.cumsum()))) if steps.any() else data
