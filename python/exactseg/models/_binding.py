"""A model with every setting known, applied to data: what the core needs, and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from exactseg._base.types import Floats, Indices
from exactseg._input.data import Data


class CoreInput(NamedTuple):
    kernel: str  # the name under which the C++ model is registered
    columns: dict[str, Floats]  # each ends in points
    settings: dict[str, Floats | float]


class Estimate(NamedTuple):
    """A parameter of each block. Arrays are (blocks, the binding's channels)."""

    name: str
    value: Floats
    std: Floats | None  # infinite where the posterior has no variance


class Shift(NamedTuple):
    """How a quantity moves at each change. Arrays are (changes, the binding's channels)."""

    column: str  # of the difference; empty if only sentences tell of it
    noun: str  # empty if only tables tell of it
    before: Floats
    after: Floats
    std: Floats  # of the difference
    per: str = ""  # "x" or "point" if it is a rate, "exposure" if it is per unit of that
    sides: str = ""  # the name of the columns for before and after, if they are shown
    power: int = 1  # of `per`
    is_last_resort: bool = False  # sentences prefer any other clear shift of its channel
    # Where the sides depend on the place: from a change's number and some points to before, after
    # and std, as (places, the binding's channels). The points come first among the places.
    elsewhere: Callable[[int, Indices], list[Floats]] | None = None

    @property
    def difference(self) -> Floats:
        """Infinite where a side has no mean."""
        is_known = np.isfinite(self.before + self.after)
        return np.subtract(self.after, self.before, np.full_like(self.std, np.inf), where=is_known)


class Scatter(NamedTuple):
    """How far each block's points lie from its fit, at weight 1. Arrays are (blocks,)."""

    name: str
    lower: Floats
    upper: Floats
    is_robust: bool = False  # then single points may lie at any distance


@dataclass(frozen=True)
class Description:
    """The posterior within the blocks of one partition, in the user's units."""

    estimates: list[Estimate] = field(default_factory=list)
    shifts: list[Shift] = field(default_factory=list)  # the first is the size of a change
    scatter: Scatter | None = None  # if blocks differ in it
    shares: tuple[Floats, Floats] | None = None  # the labels as y codes them, and (blocks, labels)


def shift_of(estimate: Estimate, column: str, noun: str, per: str = "") -> Shift:
    """For a parameter that is constant within a block."""
    value = estimate.value
    std = np.zeros_like(value) if estimate.std is None else estimate.std
    return Shift(
        column, noun, value[:-1], value[1:], np.hypot(std[:-1], std[1:]), per, estimate.name
    )


def estimate_of(name: str, mean: Floats, variance: Floats) -> Estimate:
    return Estimate(name, mean[:, None], np.sqrt(np.maximum(variance, 0.0))[:, None])


class NewPoints(NamedTuple):
    """Places at which to predict."""

    position: Floats  # in the units of `Data.grid`
    covariates: Floats | None


class Binding:
    """signal = centre + scale * the core's signal. Subclasses override the defaults."""

    data: Data
    channels: range
    centre: Floats | float = 0.0  # one number, one per channel, or (points, channels)
    scale: Floats | float = 1.0
    # The log weight of a partition into b blocks is log_constant + b log_block_factor - its costs.
    log_constant: float = 0.0
    log_block_factor: float = 0.0
    is_signal_fixed: bool = False  # by the settings, so that it has no posterior
    freedom: int = 1  # how many numbers a block's signal has
    no_signal: str | None = None  # why there is none, and what to use instead
    no_moment: str = ""  # the remedy where the signal lacks a mean or a variance
    per: str = ""  # what y is divided by, to be compared with the signal
    amounts: Floats | None = None  # per point, of that

    def core_input(self) -> CoreInput:
        raise NotImplementedError

    def describe(self, parameters: Floats, edges: Indices) -> Description:
        """From the C++ fitter's numbers, a row per block. `edges` are sites, with both ends."""
        raise NotImplementedError

    def at(self, points: NewPoints) -> tuple[dict[str, Floats], Floats | float]:
        """For points without data, the columns of `core_input` that are not 0, and the centre."""
        return {"position": points.position}, self.centre

    def doubt(self, fitted: Floats, parameters: Floats, edges: Indices) -> str | None:
        """A sentence, if the data plainly do not follow the model. `fitted` is in core units."""
        return None
