"""The working model's blocks and noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exactseg._base.frozen import lazy
from exactseg._base.types import Flags, Floats, Indices


@dataclass(frozen=True, eq=False)
class Blocks:
    """A level per block, and perhaps a slope, in AR(1) noise that starts afresh in each block."""

    starts: Indices  # in points, from 0
    position: Floats
    weights: Floats
    correlation: Floats  # of each point with the one before
    is_sloped: Flags

    @lazy
    def owner(self) -> Indices:
        lengths = np.diff(self.starts, append=len(self.position))
        return np.repeat(np.arange(len(lengths)), lengths)

    @lazy
    def bands(self) -> tuple[Floats, Floats]:
        """The whitening matrix's diagonal, and the entries left of it."""
        carried = self.correlation.copy()
        carried[self.starts] = 0.0
        root, scale = np.sqrt(self.weights), 1 / np.sqrt(1 - carried**2)
        return root * scale, -np.append(0.0, root[:-1]) * carried * scale

    @property
    def log_determinant(self) -> float:
        return float(np.log(self.bands[0]).sum())

    def whiten(self, values: Floats) -> Floats:
        own, left = self.bands
        white = own * values
        white[1:] += left[1:] * values[:-1]
        return white

    def whiten_transposed(self, values: Floats) -> Floats:
        own, left = self.bands
        result = own * values
        result[:-1] += left[1:] * values[1:]
        return result

    def _sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    @lazy
    def _shapes(self) -> tuple[Floats, Floats]:
        """A constant and a ramp, which are orthonormal in each block once whitened."""
        ones = self.whiten(np.ones(len(self.position)))
        level = (1 / np.sqrt(self._sums(ones**2)))[self.owner]
        ramp = self.position - self.position[self.starts][self.owner]
        ramp = ramp - self._sums(self.whiten(ramp) * ones)[self.owner] * level**2
        norm = np.sqrt(self._sums(self.whiten(ramp) ** 2))
        return level, ramp / np.where(norm > 0, norm, np.inf)[self.owner]

    def slope_gains(self, values: Floats) -> Floats:
        """How far a slope lowers each block's sum of squared innovations."""
        return self._sums(self.whiten(self._shapes[1]) * self.whiten(values)) ** 2

    @lazy
    def lines(self) -> list[tuple[Floats, Floats]]:
        """The shapes in use, each also whitened."""
        level, ramp = self._shapes
        used = [level, ramp * self.is_sloped[self.owner]] if self.is_sloped.any() else [level]
        return [(line, self.whiten(line)) for line in used]

    def fit(self, values: Floats) -> Floats:
        white = self.whiten(values)
        parts = (line * self._sums(white * w)[self.owner] for line, w in self.lines)
        return sum(parts, np.zeros(len(values)))
