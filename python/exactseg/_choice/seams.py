"""The gaps between the stretches that stand for a long series."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from exactseg._base.job import Job
from exactseg._choice.degree import choose_degree
from exactseg._choice.excerpt import Excerpt
from exactseg._choice.roughness import roughness
from exactseg._choice.sigma import estimate_sigma, trial_problem
from exactseg._input.axis import Axis
from exactseg._input.data import Data

_BINS = 1000


def _from_afar(data: Data) -> Data:
    """The means of equal runs of sites."""
    seen = data.observed
    bins = min(_BINS, data.sites)
    firsts = seen.cumsum()[data.site_index[np.arange(bins) * data.sites // bins]] - 1
    weights = data.weights[seen] / data.weights.max()
    totals = np.add.reduceat(weights, firsts)
    shares = weights / totals.repeat(np.diff(firsts, append=len(weights)))
    means = np.add.reduceat(shares[:, None] * data.y[seen], firsts)
    positions = np.add.reduceat(shares * data.grid[0][seen], firsts)
    return Data(means, totals, Axis(np.maximum.accumulate(positions)), data.names, False)


def _whole_of(data: Data) -> Excerpt:
    return Excerpt.of(data, np.array([[0, data.sites]]))


def _bends(excerpt: Excerpt, job: Job) -> int | None:
    """The changes between lines, or None if levels fit better than lines."""
    rough_at = cache(lambda degree: roughness(excerpt, degree))
    noise_at = cache(lambda degree: estimate_sigma(excerpt, degree, rough_at(degree), job))
    if choose_degree(excerpt.data, 1, noise_at, rough_at(0).least, job) == 0:
        return None
    return len(trial_problem(excerpt.data, 1, rough_at(1).sigma).find_map(job))


def _steps(excerpt: Excerpt, job: Job) -> int:
    """The changes between levels. Those of a series that wanders do not count."""
    noise = estimate_sigma(excerpt, 0, roughness(excerpt, 0), job)
    changes = trial_problem(excerpt.data, 0, noise.sigma).find_map(job)
    return 0 if noise.wanders.any() else len(changes)


def closed_up(part: Data, whole: Data, job: Job, *, if_busy: bool = False) -> Data:
    """The stretches end to end, unless the whole series slopes when it is seen from afar.

    A slow drift may show only across the gaps. But where the series moves in steps, a gentle slope
    would seem to span a gap, and so spare a change. A curve would do so between lines too, so
    `if_busy` also closes the gaps of a series with more changes than gaps, from near and afar.
    """
    if part.sites == whole.sites:
        return part
    is_seam = np.diff(np.searchsorted(whole.axis.values[whole.site_index], part.axis.values)) > 1
    gaps = int(is_seam.sum())
    if not gaps:
        return part
    bends = _bends(_whole_of(_from_afar(whole)), job)
    if bends is not None and not (if_busy and bends > gaps and _steps(_whole_of(part), job) > gaps):
        return part
    steps = np.diff(part.grid[0])
    steps[is_seam] = steps[~is_seam].mean()
    return replace(part, axis=Axis(np.append(0.0, steps.cumsum()))) if steps.any() else part
