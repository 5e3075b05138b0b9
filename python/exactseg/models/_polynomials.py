"""The coefficients of blocks' polynomials, and how their level and slope jump at each change."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg._input.data import Data
from exactseg.models._binding import Estimate, Shift

MAX_DEGREE = 5
_COEFFICIENTS = ("level", "slope", "quadratic", "cubic", "quartic", "quintic")
_SHIFT_COLUMNS = ("step", "slope_change")


class LinearFits(NamedTuple):
    """Each block's coefficients: of the regressors, then of the powers of position - origin."""

    mean: Floats  # (blocks, channels, coefficients), in the units of y and of `Data.grid`
    covariance: Floats  # (blocks, coefficients, coefficients), times unit^2
    unit: Floats  # (blocks, channels) or (channels,); infinite where there is no variance
    origin: Floats  # (blocks,)
    terms: int  # of the polynomial

    def combination(
        self, design: Floats, blocks: Indices | slice = slice(None)
    ) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of design . coefficients, a row per block."""
        variance = np.einsum("bj,bjk,bk->b", design, self.covariance[blocks], design)
        unit = self.unit[blocks] if self.unit.ndim == 2 else self.unit
        std = np.sqrt(np.maximum(variance, 0.0))[:, None]
        return np.einsum("bck,bk->bc", self.mean[blocks], design), std * np.where(
            std > 0, unit, 0.0
        )

    def taylor(self, order: int, position: Floats, blocks: Indices | slice = slice(None)) -> Floats:
        """The design of the polynomial's coefficient of that order, about these positions."""
        powers = np.arange(self.terms)
        ways = np.array([math.comb(power, order) for power in powers])
        terms = ways * (position - self.origin[blocks])[:, None] ** np.maximum(powers - order, 0)
        return np.pad(terms, ((0, 0), (self.mean.shape[-1] - self.terms, 0)))


def _per_unit_of_x(data: Data, order: int) -> np.float64:
    with np.errstate(over="ignore"):
        return np.float64(data.grid[1]) ** -order


def polynomial_estimates(fits: LinearFits, data: Data, edges: Indices) -> list[Estimate]:
    """In powers of x minus the block's first position."""
    first = data.grid[0][data.site_index[edges[:-1]]]
    estimates = []
    for order, name in enumerate(_COEFFICIENTS[: fits.terms]):
        value, std = fits.combination(fits.taylor(order, first))
        per_unit = _per_unit_of_x(data, order)
        estimates.append(Estimate(name, value * per_unit, std * per_unit))
    return estimates


def polynomial_shifts(
    fits: LinearFits, data: Data, edges: Indices, regressors: Floats | None = None
) -> list[Shift]:
    """Both blocks are taken at the change, with the regressors of the point there."""
    rows = np.empty((data.points, 0)) if regressors is None else regressors

    def sides(order: int, changes: Indices, points: Indices, given: Floats) -> list[Floats]:
        """Before, after, and the std of their difference."""
        found = []
        for blocks in (changes, changes + 1):
            design = fits.taylor(order, data.grid[0][points], blocks)
            if order == 0:
                design[:, : -fits.terms] = given
            with np.errstate(over="ignore", invalid="ignore"):  # a high power of a tiny unit
                found.append(
                    np.array(fits.combination(design, blocks)) * _per_unit_of_x(data, order)
                )
        (before, before_std), (after, after_std) = found
        return [before, after, np.hypot(before_std, after_std)]

    def elsewhere(order: int, change: int, points: Indices) -> list[Floats]:
        """With each point's own regressors, and with typical ones."""
        given = np.vstack([rows[points], np.tile(rows.mean(axis=0), (len(points), 1))])
        return sides(order, np.full(len(given), change), np.tile(points, 2), given)

    points = data.site_index[edges[1:-1]]
    shifts = []
    for order, name in enumerate(_COEFFICIENTS[: fits.terms]):
        column = _SHIFT_COLUMNS[order] if order < len(_SHIFT_COLUMNS) else ""
        noun = name if column else f"{name} coefficient"
        before, after, std = sides(order, np.arange(len(points)), points, rows[points])
        shift = Shift(column, noun, before, after, std, "x" if order else "", power=order)
        shifts.append(shift._replace(elsewhere=partial(elsewhere, order)))
    return shifts
