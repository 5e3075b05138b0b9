"""One series as the model sees it.

A point is a row of the input. A site is a distinct observed position; it owns its replicates and
the missing points that follow it. The core counts in sites, and users count in points.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from exactseg._base.frozen import lazy, read_only
from exactseg._base.types import Flags, Floats, Indices
from exactseg._input.arrays import is_instance_from, to_floats
from exactseg._input.axis import Axis, name_of, read_axis
from exactseg._input.categories import Labels
from exactseg._input.companions import read_amounts, read_covariates

MAX_CHANNELS = 1000
_WIDEST_WEIGHT_RATIO = 1e100
_WIDEST_GAP_RATIO = 1e18
_OPTIONAL = ("exposure", "trials", "covariates", "covariate_names", "labels")  # not in format 1


@dataclass(frozen=True, eq=False)
class Data:
    y: Floats  # (points, channels), NaN where missing
    weights: Floats  # 0 at every point that the model does not see
    axis: Axis
    names: tuple[str, ...]  # one per channel
    is_flat: bool  # the user's y had one dimension
    exposure: Floats | None = None  # shaped like y
    trials: Floats | None = None
    covariates: Floats | None = None  # (points, covariates), NaN where missing
    covariate_names: tuple[str, ...] = ()
    labels: Labels | None = None  # where y holds codes for them

    @property
    def points(self) -> int:
        return int(self.y.shape[0])

    @property
    def channels(self) -> int:
        return int(self.y.shape[1])

    @property
    def sites(self) -> int:
        return len(self.site_index)

    @lazy
    def observed(self) -> Flags:
        return self.weights > 0

    @lazy
    def site_index(self) -> Indices:
        """Each site's first observed point: the index of a change there."""
        index = np.flatnonzero(self.observed)
        if not self.axis.is_given:
            return index
        x = self.axis.values[index]
        return np.compress(np.concatenate([[True], x[1:] != x[:-1]]), index)

    @lazy
    def first_point(self) -> Indices:
        """Site i owns the points `first_point[i]:first_point[i + 1]`."""
        return np.concatenate([[0], self.site_index[1:], [self.points]])

    @lazy
    def grid(self) -> tuple[Floats, float]:
        """Positions with sites about 1 apart (exactly, if even), and that 1 in units of x."""
        position, per_unit = self.axis.offsets()
        if self.sites == 1 or (not self.axis.is_given and self.sites == self.points):
            return position, 1.0 / per_unit
        position -= position[self.site_index[0]]
        at_sites = position[self.site_index]
        step = float(at_sites[-1]) / (self.sites - 1)
        if step < 1e-200 or np.abs(position).max() > _WIDEST_GAP_RATIO * step:
            raise ValueError("x spans too many orders of magnitude. Rescale it, or take its log.")
        even = np.arange(self.sites)
        rounding = 1e-15 * float(np.abs(self.axis.values[[0, -1]].astype(np.float64)).max())
        is_even = np.abs(at_sites - even * step).max() <= min(rounding, 1e-10 * step)
        if not is_even:
            step = 2.0 ** math.frexp(step)[1]  # divides without rounding
        position /= step
        if is_even:
            position[self.observed] = np.round(position[self.observed])
        return position, step / per_unit

    def without(self, points: Indices) -> Data:
        """The same series with these points missing."""
        weights = self.weights.copy()
        weights[points] = 0.0
        return replace(self, weights=read_only(weights))

    def take(self, points: Indices) -> Data:
        """These points alone, at their own positions."""
        tables = {name: getattr(self, name) for name in ("y", "weights", *_OPTIONAL[:3])}
        taken: Any = {name: each[points] for name, each in tables.items() if each is not None}
        return replace(self, axis=self.axis.take(points), **taken)

    def merge_replicates(self, weights: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Each site's total weight and weighted mean. `values` ends in points, and has no NaN."""
        firsts = self.first_point[:-1]
        total = np.add.reduceat(weights, firsts)
        share = weights / np.repeat(total, np.diff(self.first_point))
        return total, np.add.reduceat(share * values, firsts, axis=-1)

    def shaped(self, values: Floats) -> Floats:
        """Gives an array that ends in (points, channels) the shape of the user's y."""
        return values[..., 0] if self.is_flat else values

    def stored(self) -> dict[str, Any]:
        axis = self.axis
        return {
            "y": self.y,
            "weights": self.weights,
            "x": axis.values,
            "x_name": axis.name,
            # By name if it is pytz's, which the reader may lack.
            "time_zone": getattr(axis.time_zone, "zone", axis.time_zone),
            "x_is_given": axis.is_given,
            "names": self.names,
            "is_flat": self.is_flat,
            **{name: getattr(self, name) for name in _OPTIONAL},
        }

    @staticmethod
    def restored(stored: dict[str, Any]) -> Data:
        axis = Axis(stored["x"], stored["x_name"], stored["time_zone"], stored["x_is_given"])
        more = {name: stored[name] for name in _OPTIONAL if name in stored}
        return Data(
            stored["y"], stored["weights"], axis, stored["names"], stored["is_flat"], **more
        )


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) > 2:
        raise ValueError(f"y has shape {shape}. Give it the shape (n,), or (n, d) for d channels.")
    if 0 in shape:
        raise ValueError("y is empty. Pass at least one value.")
    if len(shape) == 2 and (shape[1] > MAX_CHANNELS or shape[0] < 10 < shape[1]):
        raise ValueError(
            f"y has shape {shape}, which means {shape[0]:,} points in {shape[1]:,} channels. Over "
            f"10 channels need at least 10 points, and the limit is {MAX_CHANNELS:,} channels. "
            "Rows are points: did you mean its transpose?"
        )


def channel_names(y: Any, shape: tuple[int, ...]) -> tuple[str, ...]:
    if is_instance_from("pandas", y, "DataFrame") or is_instance_from("polars", y, "DataFrame"):
        return tuple(str(column) for column in y.columns)
    if len(shape) == 1:
        return (name_of(y) or "y",)
    return tuple(f"y{channel}" for channel in range(shape[1]))


def read_weights(weights: Any, complete: Flags) -> Floats:
    if weights is None:
        return complete.astype(np.float64)
    result = to_floats("weights", weights)
    if result.shape != complete.shape:
        raise ValueError(
            f"weights has shape {result.shape}, but y has length {len(complete)}. "
            "Give one weight per point."
        )
    for fault, where in (("negative", result < 0), ("NaN", np.isnan(result) & complete)):
        if where.any():
            raise ValueError(
                f"weights is {fault} at index {where.argmax()}. "
                "Give a positive weight, or 0 to mark the point as missing."
            )
    result[~complete] = 0.0
    if ((result > 0) & (result < result.max() / _WIDEST_WEIGHT_RATIO)).any():
        raise ValueError(
            f"weights differ by a factor above {_WIDEST_WEIGHT_RATIO:g}. Set the smallest to 0."
        )
    return result


def read_data(
    y: Any,
    x: Any = None,
    weights: Any = None,
    *,
    covariates: Any = None,
    exposure: Any = None,
    trials: Any = None,
    is_patchy: bool = False,
) -> Data:
    """Checks and copies the input. A point is missing if any of its channels is or, for a model
    that takes patchy channels, if all are. So is one that lacks a covariate."""
    values = to_floats("y", y)
    _check_shape(values.shape)
    table = values.reshape(len(values), -1)
    names = channel_names(y, values.shape)
    is_missing = np.isnan(table)
    is_usable = ~np.asarray(is_missing.all(axis=1) if is_patchy else is_missing.any(axis=1))
    more: dict[str, Any] = {
        "exposure": read_amounts("exposure", exposure, table),
        "trials": read_amounts("trials", trials, table),
    }
    if covariates is not None:
        more["covariates"], more["covariate_names"] = read_covariates(covariates, len(table))
        lacks_one = np.isnan(more["covariates"]).any(axis=1)
        if is_usable.any() and lacks_one[is_usable].all():
            raise ValueError("Every point lacks a covariate. Leave out those with many gaps.")
        is_usable &= ~lacks_one
    point_weights = read_weights(weights, is_usable)
    if not point_weights.any():
        empty = is_missing.all(axis=0)
        if empty.any() and not empty.all():
            raise ValueError(f"All values of {names[empty.argmax()]!r} are missing. Leave it out.")
        if not (is_patchy or is_missing.all() or (~is_missing.any(axis=1)).any()):
            raise ValueError(
                "Every point lacks a channel, and the paper's model needs all of them at once. "
                'With model="normal", each channel uses the points that it has.'
            )
        raise ValueError(
            "All values of y are missing or have weight 0. Pass at least one observed point."
        )
    axis = read_axis(x, y, len(table))
    return Data(read_only(table), read_only(point_weights), axis, names, values.ndim == 1, **more)
