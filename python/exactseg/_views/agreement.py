"""A picture of sampled against exact probabilities."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from exactseg._views import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = {
    "changes": ("change",),
    "numbers of blocks": ("n_blocks", "n_blocks_at_most"),
    "joint events": ("window", "block", "partition", "log_prob"),
}
_MOST_POINTS = 1000  # per panel


def _draw(ax: Any, rows: dict[str, Any], level: float, shows_difference: bool) -> None:
    is_rejected = rows["p_value"] <= level
    for chosen, colour, marker, label in (
        (~is_rejected, canvas.BLUE, "o", "within chance"),
        (is_rejected, canvas.VERMILION, "D", "beyond chance"),
    ):
        exact, sampled, lower, upper = (
            rows[name][chosen] for name in ("exact", "sampled", "lower", "upper")
        )
        height = sampled - exact if shows_difference else sampled
        bars = [sampled - lower, upper - sampled]
        ax.errorbar(exact, height, bars, fmt=marker, color=colour, ms=3, lw=0.8, label=label)
    ax.axline((0, 0), slope=0 if shows_difference else 1, color=canvas.GREY, lw=0.8, zorder=0)


def plot_agreement(table: dict[str, Any], level: float, title: str, ax: Any) -> Figure:
    """`table` has its worst rows first."""
    if ax is None:
        new, ax = canvas.pyplot().subplots(2, 3, sharex="col", figsize=(9, 5), layout="constrained")
        new.suptitle(title)
    axes = canvas.given_axes(ax, (6,), "six axes, in two rows of three")
    for top, bottom, (name, kinds) in zip(axes[:3], axes[3:], _COLUMNS.items(), strict=True):
        shown = np.flatnonzero(np.isin(table["kind"], kinds))[:_MOST_POINTS]
        rows = {key: column[shown] for key, column in table.items()}
        _draw(top, rows, level, shows_difference=False)
        _draw(bottom, rows, level, shows_difference=True)
        top.set_title(name, fontsize="medium")
        bottom.set_xlabel("exact probability")
    axes[0].set_ylabel("sampled")
    axes[3].set_ylabel("sampled - exact")
    axes[0].legend(frameon=False, fontsize="small")
    figure: Figure = canvas.figure_of(axes[0])
    return figure
