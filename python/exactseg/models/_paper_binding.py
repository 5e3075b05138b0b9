"""The paper's model in the core's units, where a block's weight is exp(-RSS)."""

from __future__ import annotations

import math

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg._input.data import Data
from exactseg.models._binding import Binding, CoreInput, Description
from exactseg.models._polynomials import LinearFits, polynomial_estimates, polynomial_shifts
from exactseg.models.paper import Model

_LARGEST_SCALED_VALUE = 1e40


class PaperBinding(Binding):
    centre: Floats
    scale: Floats

    def __init__(self, model: Model, data: Data) -> None:
        self.data, self.channels, self._degree = data, range(data.channels), model.degree
        self.freedom = (model.degree + 1) * data.channels
        sigma = np.atleast_1d(np.asarray(model.sigma, dtype=np.float64))
        # log(1 + alpha v / sigma^2) per channel
        gain = np.logaddexp(0.0, math.log(model.alpha) + np.log(model.v) - 2 * np.log(sigma))
        self.log_block_factor = -(model.degree + 1) / 2 * float(gain.sum())
        self._spread = -np.expm1(-gain) / 2  # sigma^2 v / (sigma^2 + alpha v), scaled
        self.scale = sigma * math.sqrt(2 / model.alpha) / math.sqrt(data.weights.max())
        # A middling data value: subtracting it removes a large offset without rounding.
        some = data.y[data.site_index[:: 1 + data.sites // 64]]
        self.centre = np.sort(some, axis=0)[len(some) // 2]

    def core_input(self) -> CoreInput:
        data = self.data
        with np.errstate(all="ignore"):
            values = (data.y.T - self.centre[:, None]) / self.scale[:, None]
        values[:, ~data.observed] = 0.0
        if not (np.abs(values).max() < _LARGEST_SCALED_VALUE and self.scale.max() < 1e200):
            raise ValueError(
                "sigma and the spread of y differ by too many orders of magnitude. "
                "Give sigma in the units of y, with weights and alpha near 1."
            )
        weights = data.weights / data.weights.max()
        columns = {"position": data.grid[0], "weight": weights, "value": values}
        return CoreInput("paper", columns, {"degree": self._degree, "spread": self._spread})

    def describe(self, parameters: Floats, edges: Indices) -> Description:
        data, terms = self.data, self._degree + 1
        parameters = parameters.reshape(-1, data.channels + terms, terms)
        mean = parameters[:, : data.channels] * self.scale[:, None]
        mean[..., 0] += self.centre
        origin = data.grid[0][data.site_index[edges[:-1]]]
        unit = self.scale * np.sqrt(self._spread)
        fits = LinearFits(mean, parameters[:, data.channels :], unit, origin, terms)
        return Description(
            polynomial_estimates(fits, data, edges), polynomial_shifts(fits, data, edges)
        )
