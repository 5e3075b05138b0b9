"""What the pictures share: Matplotlib, the colours, and plain labels."""

from __future__ import annotations

from typing import Any

import numpy as np

from exactseg._base.optional import require

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072B2"
SKY = "#56B4E9"
VERMILION = "#D55E00"
ORANGE = "#E69F00"
GREEN = "#009E73"
GREY = "#777777"


def pyplot() -> Any:
    return require("matplotlib.pyplot", "plot", "Plotting")


def plain(label: Any) -> None:
    """Keeps a Text with a user's name from being read as mathematics or TeX."""
    label.set_parse_math(False)
    label.set_usetex(False)


def given_axes(ax: Any, counts: tuple[int, ...], wanted: str) -> list[Any]:
    axes = list(np.ravel(np.asarray(ax, dtype=object)))
    if len(axes) not in counts or not all(isinstance(each, pyplot().Axes) for each in axes):
        raise ValueError(f"ax must be {wanted}, or None for a new figure.")
    return axes


def figure_of(ax: Any) -> Any:
    return ax.figure.figure  # the second step leaves a subfigure
