"""A series with its model, and the change of units between the user and the core."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from exactseg._base.extension import core
from exactseg._base.frozen import lazy, read_only
from exactseg._base.job import Job
from exactseg._base.types import Floats, Indices
from exactseg._input.data import Data
from exactseg.models.paper import Model

_LARGEST_SCALED_VALUE = 1e40


class BlockFits(NamedTuple):
    """The least-squares polynomials of a partition, in the units of y and of `Data.grid`."""

    fitted: Floats  # (points, channels)
    coefficients: Floats  # (blocks, channels, power of the distance from the block's first site)
    covariance: Floats  # (blocks, power, power); times `Problem.signal_std ** 2` per channel


def check_enough_sites(data: Data, min_size: int) -> None:
    if data.sites < min_size:
        raise ValueError(
            f"y has {data.sites} observed position(s), fewer than min_size={min_size}, which is "
            "at least degree + 1. Lower degree or min_size, or pass more points."
        )


@dataclass(frozen=True, eq=False)
class Problem:
    """Change points count in sites here."""

    data: Data
    model: Model
    notes: tuple[str, ...] = ()  # sentences on how the settings were chosen
    outliers: Indices = field(default_factory=lambda: np.empty(0, np.intp))

    @lazy
    def sigma(self) -> Floats:
        return np.atleast_1d(np.asarray(self.model.sigma, dtype=np.float64))

    @lazy
    def _log_precision_gain(self) -> Floats:
        """log(1 + alpha v / sigma^2) per channel."""
        log_ratio = math.log(self.model.alpha) + np.log(self.model.v) - 2 * np.log(self.sigma)
        return np.asarray(np.logaddexp(0.0, log_ratio))

    @lazy
    def log_block_factor(self) -> float:
        """log of n^-lam * prod over channels of (1 + alpha v / sigma^2)^(-(degree + 1) / 2)."""
        occam = (self.model.degree + 1) / 2 * float(self._log_precision_gain.sum())
        return -self.log_first_block_refund - occam

    @property
    def log_first_block_refund(self) -> float:
        """The paper's n^(-lam (b - 1)) spares one block the factor that the core charges to all."""
        return self.model.lam * math.log(self.data.sites)

    @lazy
    def spread(self) -> Floats:
        """sigma^2 v / (sigma^2 + alpha v) in the core's units, per channel."""
        return -np.expm1(-self._log_precision_gain) / 2

    @lazy
    def scale(self) -> Floats:
        """y = centre + scale * z, so that a block's weight is exp(-RSS(z)) with weights up to 1."""
        return self.sigma * math.sqrt(2 / self.model.alpha) / math.sqrt(self.data.weights.max())

    @property
    def signal_std(self) -> Floats:
        """Of a block's signal along a unit basis function, per channel."""
        return np.asarray(self.scale * np.sqrt(self.spread))

    @lazy
    def centre(self) -> Floats:
        """A middling data value: subtracting it removes a large offset without rounding."""
        some = self.data.y[self.data.site_index[:: 1 + self.data.sites // 64]]
        return np.asarray(np.sort(some, axis=0)[len(some) // 2])

    def scaled_points(self) -> tuple[Floats, Floats, Floats]:
        """Positions, weights and the values z as (channels, points), with 0 where missing."""
        data = self.data
        check_enough_sites(data, self.model.min_size)
        with np.errstate(all="ignore"):
            values = (data.y.T - self.centre[:, None]) / self.scale[:, None]
        values[:, ~data.observed] = 0.0
        if not (np.abs(values).max() < _LARGEST_SCALED_VALUE and self.scale.max() < 1e200):
            raise ValueError(
                "sigma and the spread of y differ by too many orders of magnitude. "
                "Give sigma in the units of y, with weights and alpha near 1."
            )
        return data.grid[0], data.weights / data.weights.max(), values

    @lazy
    def series(self) -> core.Model:
        position, weight, value = self.scaled_points()
        return core.Model.named(
            "paper",
            self.data.first_point,
            self.model.min_size,
            {"position": position, "weight": weight, "value": value},
            {"degree": self.model.degree, "spread": self.spread},
        )

    def core_prior(self, n_blocks: int | None = None) -> core.Prior:
        sites, factor = self.data.sites, self.log_block_factor
        if n_blocks is None:
            return core.Prior.beta(sites, self.model.min_size, factor, 1.0, 1.0)
        blocks = np.array([n_blocks])
        ways = math.lgamma(sites) - math.lgamma(n_blocks) - math.lgamma(sites - n_blocks + 1)
        return core.Prior.table(sites, self.model.min_size, factor, blocks, blocks * factor - ways)

    def unscaled(self, values: Floats) -> Floats:
        """From the core's flat [channel][point] to (points, channels) in the units of y."""
        return values.reshape(self.data.channels, -1).T * self.scale + self.centre

    def find_map(self, job: Job) -> Indices:
        """The MAP alone, at about a fifth of a whole fit's cost."""
        return self.core_prior().find_map(self.series, job)

    def fit_blocks(self, changepoints: Indices, job: Job) -> BlockFits:
        fitted, parameters = self.series.fit(changepoints, job)
        terms, channels = self.model.degree + 1, self.data.channels
        parameters = parameters.reshape(-1, channels + terms, terms)
        coefficients = parameters[:, :channels] * self.scale[:, None]
        coefficients[..., 0] += self.centre
        return BlockFits(self.unscaled(fitted), coefficients, parameters[:, channels:])

    def log_weights(self, changepoints: Indices, offsets: Indices, job: Job) -> Floats:
        """log weight(B) of the partitions `changepoints[offsets[i]:offsets[i + 1]]`."""
        sites = self.data.sites
        changes, which = np.unique(np.diff(offsets), return_inverse=True)
        log_prior = [
            (k + 1) * self.log_block_factor
            - (math.lgamma(sites) - math.lgamma(k + 1) - math.lgamma(sites - k))
            for k in changes.tolist()
        ]
        costs = self.series.costs(changepoints, offsets, job)
        return np.asarray(np.array(log_prior)[which] + self.log_first_block_refund - costs)

    def stored(self) -> dict[str, Any]:
        return {
            "data": self.data.stored(),
            "model": self.model,
            "notes": self.notes,
            "outliers": self.outliers,
        }

    @staticmethod
    def restored(stored: dict[str, Any]) -> Problem:
        data = Data.restored(stored["data"])
        return Problem(data, stored["model"], stored["notes"], read_only(stored["outliers"]))
