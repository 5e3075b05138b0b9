"""`Normal` and `MeanVariance` in the core's units, where the typical noise is 1."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg.models import _spread
from exactseg.models._binding import (
    Binding,
    CoreInput,
    Description,
    Estimate,
    NewPoints,
    shift_of,
)
from exactseg.models._polynomials import LinearFits, polynomial_estimates, polynomial_shifts
from exactseg.models._regressors import Regressors

_WIDEST_KAPPA = 1e30
_STRONG_CORRELATION = 0.3
_FAR_RESIDUAL = 6.0  # in standard deviations


class NormalPrior(NamedTuple):
    degrees: tuple[int, ...]
    mean: float
    sigma: float  # the noise's standard deviation, or the root of scale / shape
    kappa: float  # the noise's variance over the level's
    shape: float | None  # None for a known variance
    rho: float
    rise: float


class RegressionBinding(Binding):
    """coefficients = coef_mean + root @ gamma, and the core's gamma is standard normal."""

    no_moment = "Raise shape above 1, or raise min_size."

    def __init__(
        self,
        regressors: Regressors,
        prior: NormalPrior,
        origin: Floats,
        coef_mean: Floats,
        root: Floats,
    ) -> None:
        channel = regressors.channel
        self.data, self.channels = channel.data, range(channel.number, channel.number + 1)
        self._regressors, self._prior = regressors, prior
        self._origin, self._coef_mean, self._root = origin, coef_mean, root
        self._terms = max(prior.degrees) + 1
        self.freedom = len(origin) + self._terms
        self._heaviest = float(channel.weights.max())
        self._weights = channel.weights * regressors.used / self._heaviest
        self.scale = self._unit = prior.sigma / math.sqrt(self._heaviest)
        self._rows = np.empty((self.data.points, 0))
        self.centre = prior.mean
        if len(origin):  # a missing regressor stands at its mean
            table = regressors.table
            self._rows = np.where(np.isnan(table), regressors.mean, table) - origin
            self.centre = prior.mean + self._rows @ coef_mean[:, None]
        self.log_constant = _spread.log_normal_constant(self._weights, self._unit)

    def _values(self) -> Floats:
        with np.errstate(over="ignore"):
            errors = (self._regressors.channel.y - np.ravel(self.centre)) / self._unit
        return np.where(self._weights > 0, errors, 0.0)

    def _covariates(self, rows: Floats) -> Floats:
        return np.asarray((rows @ (self._root / self._unit)).T)

    def core_input(self) -> CoreInput:
        prior, kappa = self._prior, self._prior.kappa / self._heaviest
        if not 1 / _WIDEST_KAPPA <= kappa <= _WIDEST_KAPPA:
            raise ValueError(
                "The noise and the prior on the level differ by over 15 orders of magnitude. "
                "Give every setting in the units of y, with weights near 1."
            )
        columns = {"position": self.data.grid[0], "weight": self._weights, "value": self._values()}
        settings: dict[str, Floats | float] = {
            "kappa": kappa,
            "shape": prior.shape or 1.0,
            "rho": prior.rho,
            "spacing": self._regressors.channel.spacing if prior.rho else 1.0,
        }
        if self.freedom == 1:
            return CoreInput("level_and_variance" if prior.shape else "level", columns, settings)
        columns["covariates"] = self._covariates(self._rows)
        return CoreInput("regression", columns, settings | self.regression_settings())

    def regression_settings(self) -> dict[str, Floats | float]:
        """What the core's regression needs beyond the settings of a level."""
        return {
            "degrees": np.array(self._prior.degrees, dtype=np.float64),
            "rise": self._prior.rise,
            "learns_variance": float(self._prior.shape is not None),
        }

    def _lags_at(self, position: Floats) -> Floats:
        """Those of the data's point at each position, or of the one that would follow the last."""
        channel, lags = self._regressors.channel, self._regressors.lags
        known = np.append(self.data.grid[0], self.data.grid[0][-1] + channel.spacing)
        point = np.searchsorted(known, position - channel.spacing / 4).clip(max=len(known) - 1)
        y = np.concatenate([np.full(lags, np.nan), np.where(channel.seen, channel.y, np.nan)])
        lagged = y[point[:, None] + np.arange(lags - 1, -1, -1)]
        if np.isnan(lagged).any() or np.abs(known[point] - position).max() > channel.spacing / 4:
            raise ValueError(
                "With lags, the signal needs the values just before it. Predict at the data's own "
                "positions or one step past the end, or fit without lags."
            )
        return np.asarray(lagged)

    def at(self, points: NewPoints) -> tuple[dict[str, Floats], Floats | float]:
        if not len(self._origin):
            return super().at(points)
        parts = [] if points.covariates is None else [points.covariates]
        if self._regressors.lags:
            parts.append(self._lags_at(points.position))
        covariates, centre = self.regressed_on(np.column_stack(parts))
        return {"position": points.position, "covariates": covariates}, centre

    def regressed_on(self, table: Floats) -> tuple[Floats, Floats]:
        """For rows of covariates and lags: the core's covariates, and the centre."""
        rows = table - self._origin
        return self._covariates(rows), self._prior.mean + rows @ self._coef_mean[:, None]

    def _by_degree(self, parameters: Floats) -> Floats:
        """(blocks, degrees, the fitter's numbers)"""
        size = 3 + self.freedom * (self.freedom + 1)
        degrees = len(self._prior.degrees)
        return parameters[:, : degrees * size].reshape(len(parameters), degrees, size)

    def _fits(self, parameters: Floats) -> LinearFits:
        """Averaged over the degrees."""
        numbers, size, count = self._by_degree(parameters), self.freedom, len(self._origin)
        shares, shape, rate = numbers[..., 0], numbers[..., 1], numbers[..., 2]
        means = numbers[..., 3 : 3 + size]
        noise = _spread.mean_variance(shape, rate) if self._prior.shape else np.ones_like(rate)
        has_variance = np.isfinite(noise[:, :1])
        mean = np.einsum("bd,bdk->bk", shares, means)
        gaps = means - mean[:, None]
        within = numbers[..., 3 + size :].reshape(*shares.shape, size, size)
        covariance = np.einsum("bd,bdjk->bjk", shares * np.where(has_variance, noise, 1.0), within)
        covariance += np.einsum("bd,bdj,bdk->bjk", shares, gaps, gaps)
        change = np.eye(size)
        change[:count, :count] = self._root / self._unit
        mean = mean @ change.T * self._unit
        mean[:, : count + 1] += np.append(self._coef_mean, self._prior.mean)
        unit = np.where(has_variance, self._unit, np.inf)
        origin = parameters[:, -1] if self._terms > 1 else np.zeros(len(mean))
        return LinearFits(mean[:, None], change @ covariance @ change.T, unit, origin, self._terms)

    def describe(self, parameters: Floats, edges: Indices) -> Description:
        fits, numbers = self._fits(parameters), self._by_degree(parameters)
        estimates = polynomial_estimates(fits, self.data, edges)
        shifts = polynomial_shifts(fits, self.data, edges, self._rows)
        for k, name in enumerate(self._regressors.names):
            design = np.tile(np.eye(self.freedom)[k], (len(parameters), 1))
            estimates.append(Estimate(name, *fits.combination(design)))
            shift = shift_of(estimates[-1], f"{name}_change", f"coefficient of {name}")
            shifts.append(shift._replace(sides=""))
        scatter = None
        if self._prior.shape:
            shares, shape, rate = numbers[..., 0], numbers[..., 1], numbers[..., 2]
            estimates.append(_spread.sigma_estimate(shares, shape, rate, self._prior.sigma))
            shifts.append(shift_of(estimates[-1], "sigma_change", "standard deviation"))
            noise = self._prior.sigma * np.sqrt((shares * rate / shape).sum(axis=1))
            scatter = _spread.two_sigma(noise)
        if len(self._prior.degrees) > 1:
            estimates += [
                Estimate(f"prob_degree_{degree}", numbers[:, choice, :1], None)
                for choice, degree in enumerate(self._prior.degrees)
            ]
        return Description(estimates, shifts, scatter)

    def doubt(self, fitted: Floats, parameters: Floats, edges: Indices) -> str | None:
        if confounded := self._regressors.names and self._regressors.confounded():
            return (
                f"the covariate(s) {', '.join(map(repr, confounded))} are constant or collinear, "
                "so the prior alone shares out their effects. Leave one out"
            )
        used = self._weights > 0
        residuals = (self._values() - fitted) * np.sqrt(self._weights)
        if self._prior.shape:
            numbers = self._by_degree(parameters)
            noise = np.sqrt((numbers[..., 0] * numbers[..., 2] / numbers[..., 1]).sum(axis=1))
            residuals /= np.repeat(noise, np.diff(self.data.first_point[edges]))
        residuals = residuals[used]
        if np.mean(residuals**2) < 0.25:  # too little noise to judge
            return None
        correlation = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals))
        if self._prior.rho == 0 and correlation > _STRONG_CORRELATION + 3 / math.sqrt(used.sum()):
            return (
                f"the residuals have an autocorrelation of {correlation:.2f}. Try rho=None, "
                "degree=(0, 1) or a season"
            )
        # A block with no more points than regressors fits whatever they are.
        longest = max(len(self._regressors.names), 1)
        lone = int(np.sum(np.diff(edges) <= longest))
        has_lone = lone > max(3, len(edges) / 4)
        if has_lone and longest > 1:
            return (
                f"{lone:,} blocks have at most {longest} points, and may only mark spikes or a "
                "part of each cycle. Try a min_size that spans several cycles"
            )
        if has_lone or np.sum(np.abs(residuals) > _FAR_RESIDUAL) > 2:
            return 'the noise has spikes or heavy tails. Try outliers="drop" or model="ranks"'
        return None
