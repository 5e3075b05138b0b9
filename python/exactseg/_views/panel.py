"""One channel's part of the picture: its data, and what the model makes of them."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from exactseg._base.frozen import lazy
from exactseg._base.types import Floats, Indices
from exactseg._engine.problem import NoSignal
from exactseg._engine.solution import Solution
from exactseg._views import canvas
from exactseg._views.text import printable
from exactseg._views.thinning import column_starts, line_points, scatter_points
from exactseg.models._binding import Scatter

_MOST_LABELS = 20
_FENCE = 3.0  # interquartile ranges beyond a quartile, past which a point is far out
_BEHIND: dict[str, Any] = {"color": canvas.GREEN, "alpha": 0.18, "lw": 0, "zorder": 1}


class Panel:
    def __init__(self, ax: Any, solution: Solution, channel: int, x: Floats) -> None:
        self._ax, self._solution, self._channel, self._x = ax, solution, channel, x
        self._data = solution.problem.data
        self._seen = np.flatnonzero(self._data.observed)
        # One binding may speak for all channels.
        described = solution.described
        self._binding, self._described = described[min(channel, len(described) - 1)]

    def draw(self, band: Floats | None, band_label: str) -> None:
        """`band` is (2, points, channels), or None if some channel has no signal."""
        self._draw_data()
        if band is not None:
            if not self._binding.is_signal_fixed:
                style: dict[str, Any] = {"color": canvas.SKY, "alpha": 0.55, "lw": 0, "zorder": 3}
                self._fill(*band[..., self._channel], label=band_label, **style)
            with contextlib.suppress(NoSignal):  # a heavy tail can leave a band, but no mean
                self._draw_mean()
        elif not self._binding.no_signal:
            self._line(self._fitted, color=canvas.BLUE, lw=1.5, label="MAP fit", zorder=4)
        if (scatter := self._described.scatter) is not None:
            self._fill(*self._bounds(scatter), label=f"{scatter.name} (MAP)", **_BEHIND)
        if self._described.shares is not None:
            self._draw_shares(*self._described.shares)

    @lazy
    def _fitted(self) -> Floats:
        """Unlike `Solution.fitted`, it asks nothing of the other channels."""
        fitted = self._solution.problem.in_units(self._solution.map_fits.fitted)[:, self._channel]
        return np.where(np.isfinite(fitted), fitted, np.nan)

    def _by_point(self, by_block: Floats) -> Floats:
        return np.repeat(by_block, np.diff(self._data.first_point[self._solution.map_edges]))

    def _bounds(self, scatter: Scatter) -> tuple[Floats, Floats]:
        is_weighted = self._data.observed & (not scatter.is_robust)
        root = np.sqrt(np.where(is_weighted, self._data.weights, 1.0))
        lower, upper = (self._by_point(side) / root for side in (scatter.lower, scatter.upper))
        return self._fitted + lower, self._fitted + upper

    def _in_view(self, y: Floats) -> Floats:
        """Where the model allows wild points, they would flatten all else, and go to the edge."""
        scatter = self._described.scatter
        if scatter is None or not scatter.is_robust:
            return y
        lower, upper = self._bounds(scatter)
        low = min(np.nanmin(lower - _FENCE * (upper - lower)), self._fitted.min())
        high = max(np.nanmax(upper + _FENCE * (upper - lower)), self._fitted.max())
        is_flattened = np.nanmax(y) - np.nanmin(y) > 2 * (high - low)
        return y.clip(low, high) if is_flattened and (upper > lower).any() else y

    def _draw_data(self) -> None:
        """On the signal's scale."""
        ax, x, binding, problem = self._ax, self._x, self._binding, self._solution.problem
        data, outliers = problem.given_data, problem.outliers
        y, label = data.y[:, self._channel], data.names[self._channel]
        if binding.amounts is not None:
            y = y / np.where(binding.amounts > 0, binding.amounts, np.nan)
            label += f" per {'unit of ' if binding.per == 'exposure' else ''}{binding.per}"
        shown = self._in_view(y)
        inside = np.flatnonzero(data.observed & (shown == y))
        dots = inside[scatter_points(x[inside], y[inside])]
        size = 3.5 if len(dots) < 1000 else 1.5
        ax.plot(x[dots], y[dots], ".", color=canvas.GREY, ms=size, label="data", zorder=2)
        for marker, is_off in (("^", y > shown), ("v", y < shown)):
            if len(off := np.flatnonzero(is_off & data.observed)):
                ax.plot(x[off], shown[off], marker, color=canvas.GREY, ms=4, label="off the scale")
        canvas.plain(ax.set_ylabel(printable(label)))
        if (names := data.labels and data.labels[self._channel]) and len(names) <= _MOST_LABELS:
            ax.set_yticks(range(len(names)), [printable(name) for name in names])
            for tick in ax.get_yticklabels():
                canvas.plain(tick)
        if len(outliers):
            ax.plot(x[outliers], shown[outliers], "x", color="black", ms=4, label="dropped")

    def _draw_mean(self) -> None:
        mean, seasonal = self._solution.mean[:, self._channel], self._solution.seasonal
        width = 1.5 if seasonal is None else 0.7
        self._line(mean, color=canvas.BLUE, lw=width, label="mean", zorder=4)
        if seasonal is not None:
            rest = mean - seasonal[:, self._channel]
            self._line(rest, color="black", lw=1.5, label="without the season", zorder=5)

    def _draw_shares(self, rows: Floats, shares: Floats) -> None:
        """Along each label's row of points, a strip as thick as its share."""
        if len(rows) <= _MOST_LABELS:
            for row, share in zip(rows, shares.T, strict=True):
                half = 0.45 * self._by_point(share)
                self._fill(row - half, row + half, label="share (MAP)", **_BEHIND)

    def _line(self, values: Floats, **style: Any) -> None:
        values = values[self._seen]
        picks = line_points(self._x[self._seen], values)
        self._ax.plot(*self._broken(picks, values[picks]), **style)

    def _fill(self, lower: Floats, upper: Floats, **style: Any) -> None:
        starts = column_starts(self._x[self._seen])
        lower = np.minimum.reduceat(lower[self._seen], starts)
        upper = np.maximum.reduceat(upper[self._seen], starts)
        self._ax.fill_between(*self._broken(starts, lower, upper), **style)

    def _broken(self, picks: Indices, *curves: Floats) -> list[Floats]:
        """With x. They break at missing points, where a polynomial would only be extrapolated."""
        is_gap, points = ~self._data.observed, self._seen[picks]
        is_gap[self._solution.problem.outliers] = False
        least = np.ptp(self._x) / 500 if len(picks) < len(self._seen) else 0
        is_broken = (np.diff(is_gap.cumsum()[points]) > 0) & (np.diff(self._x[points]) > least)
        breaks = np.flatnonzero(is_broken) + 1
        return [np.insert(curve, breaks, np.nan) for curve in (self._x[points], *curves)]
