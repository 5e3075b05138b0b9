"""Signs that the MAP's blocks are something else than changes. These leave no residual."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from exactseg._base.job import Job
from exactseg._base.types import Floats, Indices
from exactseg._choice.evidence import FEATURE_CHARGE, log_evidence
from exactseg._choice.excerpt import Excerpt
from exactseg._choice.notes import listed
from exactseg._choice.residuals import Residuals
from exactseg._choice.roughness import roughness
from exactseg._choice.seams import closed_up
from exactseg._choice.sigma import trial_problem
from exactseg._choice.spikes import find_spikes
from exactseg._diagnostics.noise import sinusoid
from exactseg._diagnostics.sign import DEGREE, DROP, RANKS, SEASON, SPREAD, Sign, is_plain
from exactseg._engine.problem import PaperProblem
from exactseg._input.data import Data

_BURST = 3  # points
_RETURNS = 4  # a burst is this many times taller than the step between its two sides
_UNEVEN = 1.5  # long blocks over short ones; below it the blocks are a comb, which is no season
_FIRM = 10  # standard errors; the stairs of a slope are just tall enough to be found
_LINE_WINS = 3.0  # in log evidence; by less, it often wins over one true but faint step
_SPIKE_MARGIN = 1.3  # times what `outliers="drop"` asks for, which chance reaches at times


def _sizes(cuts: Indices, total: int) -> Indices:
    edges = np.concatenate([[0], cuts, [total]])
    return np.asarray(edges[1:] - edges[:-1])


class Steps:
    """A MAP of degree 0, on data with no missing points that stand for the whole series."""

    def __init__(
        self, problem: PaperProblem, changepoints: Indices, residuals: Residuals, whole: Data
    ) -> None:
        data, self.whole = problem.data, whole
        self.problem, self.changepoints, self.residuals = problem, changepoints, residuals
        self.sizes = _sizes(changepoints, data.sites)
        self.weights = np.add.reduceat(data.weights, residuals.firsts)
        shares = data.weights / self.weights.repeat(residuals.sizes)
        self.levels = np.add.reduceat(shares[:, None] * data.y, residuals.firsts)
        self.jumps = self.levels[1:] - self.levels[:-1]

    @property
    def is_comb(self) -> bool:
        inner = np.sort(self.sizes[1:-1])
        quarter = len(inner) // 4
        return len(inner) > 2 and bool(inner[-1 - quarter] < _UNEVEN * inner[quarter])

    def loud_part(self) -> Iterator[Sign]:
        """Short blocks that go up and down, beside one that lasts."""
        is_short = self.sizes <= _BURST
        if not is_short.any():
            return
        turns = (self.jumps[1:] * self.jumps[:-1] < 0).all(axis=1) & is_short[1:-1]
        lasts = self.sizes.max() > self.problem.data.sites / 4
        if lasts and (turns[1:] & turns[:-1]).sum() > max(1, len(self.sizes) // 8):
            yield Sign(None, "the changes crowd where the noise is loud", (SPREAD,))

    def season(self) -> Iterator[Sign]:
        """Rayleigh's test that the rises and drops keep to a period."""
        changes, sites = len(self.changepoints), self.problem.data.sites
        if self.is_comb or not is_plain(2 * changes, 0, sites):
            return
        size = 8 << sites.bit_length()
        for channel, jumps in enumerate(self.jumps.T):
            train = np.zeros(size)
            train[self.changepoints] = np.sign(jumps)
            slowest = 3 * size // sites  # stairs all go one way
            length = np.abs(np.fft.rfft(train)[slowest:]).max(initial=0.0)
            gain = 1 + 2 * changes - math.sqrt((1 + 2 * changes) ** 2 - 4 * length**2)
            if is_plain(gain, changes, sites * self.jumps.shape[1]):
                yield Sign(channel, "the changes repeat like a season", (SEASON,))

    def wave(self) -> Iterator[Sign]:
        """A smooth season is cut into even blocks like a comb, but a sinusoid fits it better."""
        data = self.problem.data
        if len(self.changepoints) < 3:
            return
        for channel, y in enumerate(data.y.T):
            values = (y - y.sum() / len(y)) * np.sqrt(data.weights) / self.problem.sigma[channel]
            if not (values.any() and self.residuals.total[channel]):
                continue  # the steps leave nothing to explain
            rival, left = sinusoid(values, 0.0), self.residuals.total[channel] / (values @ values)
            if rival.gain > -math.log(left) / 2 and is_plain(len(y) * rival.gain, 0, rival.tries):
                yield Sign(channel, rival.seen, rival.remedies)

    def bursts(self) -> Iterator[Sign]:
        if self.sizes[1:-1].min(initial=_BURST + 1) > _BURST or self.is_comb:
            return
        before, after = self.jumps[:-1], self.jumps[1:]
        returns = np.minimum(abs(before), abs(after)) > _RETURNS * abs(before + after)
        is_burst = returns & (self.sizes[1:-1, None] <= _BURST)
        for channel, each in enumerate(is_burst.T):
            starts = self.changepoints[:-1][each]
            if len(starts) > max(1, len(self.sizes) // 8):
                seen = f"{len(starts):,} bursts of up to {_BURST} points count as changes"
                is_regular = not np.diff(starts, 2).any()
                yield Sign(channel, seen, (RANKS, SEASON) if is_regular else (RANKS,))

    def _evidence(self, residuals: Residuals, data: Data) -> float:
        """In independent noise, as the model has it. A correlation would excuse the misfit."""
        sigma = self.problem.sigma if data is self.problem.data else residuals.sigma
        spread = data.y.std(axis=0)
        return log_evidence(residuals, spread, sigma / _FIRM, is_known=False, is_white=True)

    def _refit(self, data: Data, degree: int, sigma: Floats, job: Job) -> Residuals:
        problem = trial_problem(data, degree, sigma)
        return Residuals.of(problem, problem.find_map(job), job)

    def _beats_steps(self, evidence: float, margin: float, job: Job) -> bool:
        """A long series' stretches are cut at every seam, so the steps get a free refit too."""
        data = self.problem.data
        if evidence - self._evidence(self.residuals, data) <= margin:
            return False
        if data.sites == self.whole.sites:
            return True
        return (
            evidence - self._evidence(self._refit(data, 0, self.problem.sigma, job), data) > margin
        )

    def staircase(self, job: Job) -> Iterator[Sign]:
        data, sigma = self.problem.data, self.problem.sigma
        errors = np.sqrt(1 / self.weights[1:] + 1 / self.weights[:-1])[:, None] * sigma
        are_firm = (abs(self.jumps) > _FIRM * errors).any(axis=1).all()
        if are_firm and self.sizes.min() > _BURST:
            return
        # A sigma that was estimated on stairs is too large to show where the slope bends.
        excerpt = Excerpt.of(data, np.array([[0, data.sites]]))
        finer = np.minimum(sigma, roughness(excerpt, 1).sigma * excerpt.unit)

        def lines_win(placed: Data) -> bool:
            lines = self._refit(placed, 1, finer, job)
            margin = _LINE_WINS * (len(self.changepoints) + len(lines.cuts) == 1)
            return self._beats_steps(self._evidence(lines, data), margin, job)

        if lines_win(data) and (
            (closed := closed_up(data, self.whole, job)) is data or lines_win(closed)
        ):
            yield Sign(None, "sloping lines fit better than these steps", (DEGREE,))

    def relative_noise(self, job: Job) -> Iterator[Sign]:
        """Noise that grows with the level cuts the high blocks to pieces."""
        data = self.problem.data
        if len(self.changepoints) < 2 or data.y.min() <= 0:
            return
        if (self.levels.max(axis=0) < 2 * self.levels.min(axis=0)).all():
            return
        fitted = np.repeat(self.levels, self.residuals.sizes, axis=0)
        squares = data.weights @ np.log(data.y / fitted) ** 2
        freedom = max(data.points - len(self.sizes), 1)
        if not squares.all():
            return
        logs = replace(data, y=np.log(data.y))
        other = self._refit(logs, 0, np.sqrt(squares / freedom), job)
        evidence = self._evidence(other, logs) - logs.y.sum()
        if len(other.cuts) != len(self.changepoints) and self._beats_steps(
            evidence, FEATURE_CHARGE, job
        ):
            yield Sign(None, "the noise grows with the level", (SPREAD, "fitting the logarithm"))


def spike_signs(problem: PaperProblem, changepoints: Indices) -> Iterator[Sign]:
    """The spikes that `outliers="drop"` would find, where they have a block to themselves."""
    data, degree = problem.data, problem.model.degree
    sizes = _sizes(changepoints, data.sites)
    if len(changepoints) == 0 or sizes.min() > degree + 1:
        return
    spikes = find_spikes(data, degree, _SPIKE_MARGIN * problem.sigma)
    if degree > 0:  # an end has one side only, and a curve may leave it steeply
        spikes = np.setdiff1d(spikes, data.site_index[[0, -1]])
    blocks = np.searchsorted(data.site_index[changepoints], spikes, side="right")
    if len(spikes := spikes[sizes[blocks] == degree + 1]):
        yield Sign(None, f"isolated spikes count as changes ({listed(spikes)})", (DROP,))
