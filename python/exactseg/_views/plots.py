"""Pictures of a posterior."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from exactseg._base.types import Floats
from exactseg._draws.sampling import BAND_DRAWS, credible_band
from exactseg._engine.solution import Solution
from exactseg._input.axis import Axis
from exactseg._views import canvas
from exactseg._views.panel import Panel
from exactseg._views.text import printable
from exactseg._views.thinning import line_points

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CHANNELS = 16
_LEGEND_COLUMNS = 6  # more would not fit across a new figure
# A long series takes fewer draws for its band, which is then thinner than a pixel per point.
_BAND_VALUES = 50_000_000
_LEAST_BAND_DRAWS = 50
_FEW_CHANGES = 30  # more lines than this fade, so that the data stay visible
_ABOVE = {
    "loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2, "frameon": False,
    "fontsize": "small",
}  # fmt: skip


def _counts_periods(ax: Any, axis: Axis) -> bool:
    """pandas draws durations and evenly spaced dates against a count of its own."""
    if axis.values.dtype.kind == "m":
        return "Timedelta" in type(ax.xaxis.get_major_formatter()).__name__
    shared = ax.get_shared_x_axes().get_siblings(ax)
    return axis.is_time and any(getattr(each, "freq", None) for each in shared)


def _coordinates(ax: Any, axis: Axis) -> Floats:
    if _counts_periods(ax, axis):
        return _period_counts(ax, axis)
    if axis.values.dtype.kind == "M":
        from matplotlib.dates import date2num

        return np.asarray(date2num(axis.values), dtype=np.float64)  # type: ignore[no-untyped-call]
    if axis.values.dtype.kind == "m":
        return np.asarray(axis.values / np.timedelta64(1, "s"))
    return axis.values.astype(np.float64)


def _period_counts(ax: Any, axis: Axis) -> Floats:
    labels = axis.labels()
    if axis.values.dtype.kind == "m":
        return axis.values.view(np.int64).astype(np.float64)
    drawn_on = next(e for e in ax.get_shared_x_axes().get_siblings(ax) if getattr(e, "freq", None))
    counts = np.asarray(drawn_on.convert_xunits(labels.tz_localize(None)), dtype=np.float64)
    # Points within one period share it out.
    distinct, first = np.unique(counts, return_index=True)
    if len(distinct) == len(counts):
        return counts
    knots = [*first, len(counts)], [*distinct, distinct[-1] + 1]
    return np.asarray(np.interp(np.arange(len(counts)), *knots))


def _label_x(axes: list[Any], axis: Axis) -> None:
    if not (axes := [ax for ax in axes if not _counts_periods(ax, axis)]):
        return
    label = axis.name or ("x" if axis.is_given else "index")
    if axis.values.dtype.kind == "m":
        label += " (seconds)"
    canvas.plain(axes[-1].set_xlabel(printable(label)))
    if axis.values.dtype.kind == "M":
        dates = canvas.pyplot().matplotlib.dates
        for ax in axes:
            ax.xaxis_date(axis.time_zone)
            locator = dates.AutoDateLocator(tz=axis.time_zone)
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=axis.time_zone))


def _draw_changes(axes: list[Any], solution: Solution, xs: list[Floats], level: float) -> None:
    changepoints = solution.problem.data.site_index[solution.map_sites]
    if not len(changepoints):
        return
    start, stop, _ = solution.windows(level)
    strength = max(min(1.0, _FEW_CHANGES / len(changepoints)), 0.02)
    for ax, x in zip(axes, xs, strict=False):
        # A change at t happens somewhere after the point before it.
        spans = np.column_stack([x[start - 1], x[stop - 1] - x[start - 1]]).tolist()
        upright = {"transform": ax.get_xaxis_transform(), "zorder": 1}
        ax.vlines(
            x[changepoints], 0, 1, canvas.VERMILION, "dashed" if strength == 1 else "solid",
            lw=1, alpha=strength, label="MAP change", **upright,
        )  # fmt: skip
        limits = ax.dataLim.frozen()
        label = f"{level * 100:g}% window"
        ax.broken_barh(spans, (0, 1), color=canvas.ORANGE, alpha=0.25, lw=0, label=label, **upright)
        ax.dataLim.set(limits)


def _draw_probabilities(ax: Any, solution: Solution, x: Floats) -> None:
    probability = solution.changepoint_prob
    picks = line_points(x, probability)
    picks = picks[probability[picks] > 1e-4]
    ax.vlines(x[picks], 0, probability[picks], color=canvas.VERMILION, lw=1.5)
    ax.set(ylim=(0, 1.05), yticks=[0, 0.5, 1], ylabel="P(change)")


def _add_legend(axes: list[Any]) -> None:
    """Above the first panel, for all of them."""
    handles: dict[str, Any] = {}
    for ax in axes:
        handles |= {
            label: each for each, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
    columns = math.ceil(len(handles) / math.ceil(len(handles) / _LEGEND_COLUMNS))
    legend = axes[0].legend(handles.values(), handles, ncols=columns, columnspacing=1.2, **_ABOVE)
    for handle in legend.get_lines():
        handle.set_alpha(1.0)


def _axes_for(channels: int, ax: Any) -> list[Any]:
    if ax is not None:
        wanted = f"{channels} axes for the data, and optionally one more for the probabilities"
        return canvas.given_axes(ax, (channels, channels + 1), wanted)
    if channels > _MOST_CHANNELS:
        raise ValueError(
            f"A new figure holds at most {_MOST_CHANNELS} channels, and y has {channels}. "
            "Pass your own axes as ax."
        )
    _, axes = canvas.pyplot().subplots(
        channels + 1,
        sharex=True,
        figsize=(9, 2.6 + 2 * channels),
        height_ratios=[3] * channels + [1],
        layout="constrained",
    )
    return list(axes)


def plot_posterior(
    solution: Solution, ax: Any, level: float, generator: np.random.Generator
) -> Figure:
    data = solution.problem.data
    axes = _axes_for(data.channels, ax)
    xs = [_coordinates(each, data.axis) for each in axes]
    draws = int(np.clip(_BAND_VALUES // data.y.size, _LEAST_BAND_DRAWS, BAND_DRAWS))
    band = None
    if not solution.problem.no_signal:
        bounds = credible_band(solution, level, False, generator, draws)
        band = np.reshape(bounds, (2, *data.y.shape))
    for channel in range(data.channels):
        panel = Panel(axes[channel], solution, channel, xs[channel])
        panel.draw(band, f"{level * 100:g}% band ({draws:,} draws)")
    _draw_changes(axes[: data.channels], solution, xs, level)
    if len(axes) > data.channels:
        _draw_probabilities(axes[-1], solution, xs[-1])
    _label_x(axes, data.axis)
    _add_legend(axes[: data.channels])
    figure: Figure = canvas.figure_of(axes[0])
    return figure


def plot_many(solutions: Mapping[Hashable, Solution], level: float) -> Figure:
    """The series above one another, without their probabilities."""
    channels = next(iter(solutions.values())).problem.data.channels
    panels = len(solutions) * channels
    _, axes = canvas.pyplot().subplots(
        panels, squeeze=False, figsize=(9, 0.5 + 1.9 * panels), layout="constrained"
    )
    for (name, solution), own in zip(solutions.items(), axes.reshape(-1, channels), strict=True):
        figure = plot_posterior(solution, own, level, np.random.default_rng(0))
        canvas.plain(own[0].set_title(printable(str(name)), loc="right", fontsize="medium"))
        if own[0] is not axes[0, 0]:
            own[0].get_legend().remove()
    return figure


def plot_n_blocks(solution: Solution, ax: Any) -> Figure:
    pyplot = canvas.pyplot()
    if ax is None:
        ax = pyplot.subplots(figsize=(5.5, 3.2), layout="constrained")[1]
    (ax,) = canvas.given_axes(ax, (1,), "one axes")
    probability = solution.n_blocks_prob
    visible = np.flatnonzero(probability > 1e-3 * probability.max())
    in_map = len(solution.map_sites) + 1
    ax.bar(visible, probability[visible], color=canvas.BLUE)
    ax.plot(in_map, probability[in_map], "v", color=canvas.VERMILION, label="in the MAP partition")
    first, last = min(visible[0], in_map), max(visible[-1], in_map)
    ax.set(
        xlim=(max(first - 1.5, 0.3), last + 1.5), xlabel="number of blocks", ylabel="probability"
    )
    ax.xaxis.set_major_locator(pyplot.MaxNLocator("auto", integer=True))
    ax.legend(**_ABOVE)
    figure: Figure = canvas.figure_of(ax)
    return figure
