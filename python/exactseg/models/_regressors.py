"""A channel's covariates and lags, and the default prior on their coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from exactseg._base.frozen import lazy
from exactseg._base.types import Flags, Floats
from exactseg._input.arrays import to_floats
from exactseg.models._channel import Channel

MAX_LAGS = 100
_COLLINEAR = 1e-10  # the least variance of a combination of standardised columns


def check_array(name: str, value: Any, most_dimensions: int) -> Any:
    """A float, or nested tuples of floats."""
    if value is None:
        return None
    array = to_floats(name, [value])[0]
    if array.ndim > most_dimensions or np.isnan(array).any() or array.size == 0:
        raise ValueError(f"{name} must be a number, or one per covariate and lag, with no NaN.")
    return as_tuples(array)


def as_tuples(array: Floats) -> Any:
    return float(array) if array.ndim == 0 else tuple(as_tuples(each) for each in array)


@dataclass(frozen=True, eq=False)
class Regressors:
    """The covariates, and then y at the `lags` rows before each point."""

    channel: Channel
    lags: int

    @lazy
    def names(self) -> list[str]:
        return [*self.channel.data.covariate_names, *(f"lag{k + 1}" for k in range(self.lags))]

    @lazy
    def table(self) -> Floats:
        """(points, regressors), with NaN where one is missing."""
        data = self.channel.data
        y = np.where(self.channel.seen, self.channel.y, np.nan)
        padded = np.concatenate([np.full(self.lags, np.nan), y])
        lagged = [padded[self.lags - k : len(padded) - k] for k in range(1, self.lags + 1)]
        given = np.empty((data.points, 0)) if data.covariates is None else data.covariates
        return np.column_stack([given, *lagged])

    @lazy
    def used(self) -> Flags:
        """The points that the model explains. It conditions on those that lack a lag."""
        if not self.names:
            return self.channel.seen
        return np.asarray(self.channel.seen & ~np.isnan(self.table).any(axis=1))

    def vector(self, name: str, value: Any) -> Floats:
        if np.ndim(value) > 0 and len(value) != len(self.names):
            raise ValueError(
                f"{name} has {len(value)} entries, but there are {len(self.names)} covariate(s) "
                "and lag(s). Give one number, or one for each, with the covariates first."
            )
        return np.asarray(np.broadcast_to(value, len(self.names)), dtype=np.float64)

    def root_of(self, covariance: Any) -> Floats:
        """L with L L' = the covariance, which may be a number, a diagonal or a matrix."""
        size = len(self.names)
        matrix = np.asarray(covariance)
        if matrix.ndim < 2:
            matrix = np.diag(self.vector("coef_cov", covariance))
        if matrix.shape == (size, size) and (np.diag(matrix) > 0).all():
            spread = np.sqrt(np.diag(matrix))
            correlation = matrix / np.outer(spread, spread)
            if (
                np.allclose(correlation, correlation.T)
                and np.linalg.eigvalsh(correlation)[0] > 1e-14
            ):
                return np.asarray(spread[:, None] * np.linalg.cholesky(correlation))
        raise ValueError(
            f"coef_cov must hold positive variances, or be a positive definite {size} by {size} "
            "matrix: one row for each covariate, and then for each lag."
        )

    def check(self) -> None:
        if not self.used.any():
            raise ValueError(
                f"{self.channel.name} has no point with {self.lags} observed value(s) just before "
                "it. Lower lags, or fill the gaps."
            )

    @lazy
    def _standardised(self) -> tuple[Floats, Floats, Floats]:
        """The used rows with mean 0 and variance 1, and the columns' means and spreads."""
        rows = self.table[self.used]
        mean = rows[0] + (rows - rows[0]).mean(axis=0)
        largest = np.abs(rows - mean).max(axis=0)
        largest[largest == 0] = 1.0
        spread = ((rows - mean) / largest).std(axis=0) * largest
        spread[spread == 0] = 1.0
        return (rows - mean) / spread, mean, spread

    @property
    def mean(self) -> Floats:
        return self._standardised[1]

    def overall_fit(self) -> tuple[Floats, Floats]:
        """The whole channel's least-squares coefficients, of least norm, and their residuals."""
        rows, _, spread = self._standardised
        y = self.channel.y[self.used] - self.channel.y[self.used].mean()
        coefficients = np.linalg.lstsq(rows, y, rcond=_COLLINEAR**0.5)[0]
        return coefficients / spread, y - rows @ coefficients

    def default_covariance(self, level_variance: float, noise_variance: float) -> Floats:
        """A covariate's effect varies between blocks as much as the level does. The lags' prior is
        worth lags + 2 typical points, as in Zellner's."""
        rows, _, spread = self._standardised
        first = len(self.names) - self.lags
        covariance = np.eye(len(self.names)) * level_variance
        gram = rows[:, first:].T @ rows[:, first:] / len(rows) + 1e-6 * np.eye(self.lags)
        inverse = np.linalg.inv(gram)
        covariance[first:, first:] = (inverse + inverse.T) / 2 * noise_variance / (self.lags + 2)
        return np.asarray(covariance / np.outer(spread, spread))

    def confounded(self) -> list[str]:
        """The covariates whose effects cannot be told from each other's, or from the level."""
        rows = self._standardised[0][:, : len(self.names) - self.lags]
        if not 0 < rows.shape[1] < len(rows):
            return []
        variances, directions = np.linalg.eigh(rows.T @ rows / len(rows))
        involved = (directions[:, variances < _COLLINEAR] ** 2).sum(axis=1) > 1e-4
        return [name for name, is_in in zip(self.names, involved, strict=False) if is_in]
