"""One channel of a series, as its block model sees it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from exactseg._base.frozen import lazy
from exactseg._base.types import Flags, Floats
from exactseg._input.data import Data


@dataclass(frozen=True, eq=False)
class Channel:
    """Arrays have one entry per point, and hold 0 where the channel has no value."""

    data: Data
    number: int

    @property
    def name(self) -> str:
        """For messages."""
        return "y" if self.data.channels == 1 else f"Channel {self.data.names[self.number]!r}"

    @lazy
    def seen(self) -> Flags:
        return np.asarray(self.data.observed & ~np.isnan(self.data.y[:, self.number]))

    @lazy
    def y(self) -> Floats:
        return np.where(self.seen, self.data.y[:, self.number], 0.0)

    @lazy
    def weights(self) -> Floats:
        return np.where(self.seen, self.data.weights, 0.0)

    def amounts(self, given: Floats | None) -> Floats:
        """The exposure or the trials, which are 1 by default."""
        return np.where(self.seen, 1.0 if given is None else given[:, self.number], 0.0)

    def refuse(self, is_faulty: Flags, fault: str, remedy: str) -> None:
        """Raises for the first faulty point that has a value."""
        if (is_faulty & self.seen).any():
            index = int((is_faulty & self.seen).argmax())
            raise ValueError(
                f"{self.name} is {self.y[index]:.15g} at index {index}, {fault}. {remedy}"
            )

    @lazy
    def mean(self) -> float:
        values = self.y[self.seen]
        return float(values[0] + np.average(values - values[0], weights=self.weights[self.seen]))

    @lazy
    def spread(self) -> float:
        """The overall standard deviation. A constant channel gets one in its own units."""
        gaps = self.y[self.seen] - self.mean
        largest = float(np.abs(gaps).max())
        if largest == 0:
            return abs(self.mean) or 1.0
        return largest * math.sqrt(
            np.average((gaps / largest) ** 2, weights=self.weights[self.seen])
        )

    @lazy
    def least_noise(self) -> float:
        """The standard deviation of rounding to the values' own step, at the typical weight."""
        steps = np.diff(np.unique(self.y[self.seen]))
        rounding = float(steps.min()) / math.sqrt(12) if len(steps) else 0.0
        return max(rounding, 1e-7 * self.spread) * self.root_weight

    @lazy
    def root_weight(self) -> float:
        return math.sqrt(float(np.median(self.weights[self.seen])))

    @lazy
    def spacing(self) -> float:
        """The distance between neighbouring sites, in the units of `Data.grid`: their median."""
        gaps = np.diff(self.data.grid[0][self.data.site_index])
        return float(np.sort(gaps)[(len(gaps) - 1) // 2]) if len(gaps) else 1.0
