"""The six signals of the paper's simulation study."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from exactseg._base.frozen import Frozen, read_only
from exactseg._base.scalars import check_integer, make_generator
from exactseg._base.types import Floats, Indices, Seed

_POINTS = 1000


class _Truth(NamedTuple):
    signal: Floats
    changepoints: Sequence[int]
    degree: int
    sigma: float
    is_stand_in: bool


def _lines(
    points: int, changes: Sequence[int], opening: Sequence[float], closing: Sequence[float]
) -> Floats:
    """Each block runs from its opening value towards its closing value at the next change."""
    sizes = np.diff([0, *changes, points])
    blocks = zip(opening, closing, sizes, strict=True)
    return np.concatenate([np.linspace(a, b, size, endpoint=False) for a, b, size in blocks])


def _copy_number() -> _Truth:
    """Frick, Munk and Sieling (2014)."""
    changes = (138, 225, 242, 299, 308, 332)
    levels = (-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16)
    return _Truth(_lines(497, changes, levels, levels), changes, 0, 0.2, is_stand_in=False)


def _twenty_steps() -> _Truth:
    changes = (45, 110, 140, 215, 250, 310, 330, 400, 455, 490,
               570, 600, 660, 685, 745, 800, 840, 905, 950)  # fmt: skip
    levels = (0.0, 1.2, 0.4, -0.9, 0.6, 1.3, -0.3, 0.7, 2.1, 1.1,
              0.3, -1.2, -0.5, 0.8, -0.2, 1.5, 0.9, -0.6, 0.3, 1.4)  # fmt: skip
    return _Truth(_lines(_POINTS, changes, levels, levels), changes, 0, 0.5, is_stand_in=True)


def _joined_lines() -> _Truth:
    changes = (90, 200, 280, 410, 500, 620, 700, 810, 900)
    corners = (0.0, 2.0, -1.0, 1.5, 0.5, 3.0, -0.5, 1.0, -2.0, 1.0, 0.0)
    signal = _lines(_POINTS, changes, corners[:-1], corners[1:])
    return _Truth(signal, changes, 1, 0.5, is_stand_in=True)


def _broken_lines() -> _Truth:
    changes = (110, 190, 300, 420, 490, 600, 720, 800, 910)
    opening = (0.0, -0.5, 1.5, 0.5, -1.0, 2.5, -1.5, 2.0, -1.0, 2.5)
    closing = (2.0, -1.5, 2.5, -2.5, 0.5, 0.5, 0.0, 1.0, 1.0, 0.0)
    return _Truth(_lines(_POINTS, changes, opening, closing), changes, 1, 0.5, is_stand_in=True)


def _wave() -> _Truth:
    i = np.arange(1, _POINTS + 1)
    return _Truth(np.sin(i / 100) + np.cos(i / 33), (), 2, 0.2, is_stand_in=False)


def _doppler() -> _Truth:
    i = np.arange(1, _POINTS + 1)
    return _Truth(np.sin(4 * _POINTS / i) + 1.5, (), 3, 0.2, is_stand_in=False)


_MODELS = (_copy_number, _twenty_steps, _joined_lines, _broken_lines, _wave, _doppler)


class Simulation(Frozen):
    """A simulated series with its truth, as `paper_model` returns it.

    Attributes:
        y: The signal plus Gaussian noise.
        signal: The true mean.
        changepoints: The indices that open a new block. The two smooth models have none.
        degree: The degree of the blocks, or the one to fit to a smooth model.
        sigma: The noise's standard deviation.
        is_stand_in: Whether the signal is exactseg's own, in place of the paper's.

    Examples:
        >>> truth = exactseg.datasets.paper_model(1, rng=0)
        >>> truth.changepoints.tolist(), truth.sigma
        ([138, 225, 242, 299, 308, 332], 0.2)
    """

    y: Floats
    signal: Floats
    changepoints: Indices
    degree: int
    sigma: float
    is_stand_in: bool

    def _stored(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("y", *_Truth._fields)}

    def _restore(self, stored: dict[str, Any]) -> None:
        self._set(**{name: stored[name] for name in ("y", *_Truth._fields)})
        for array in (self.y, self.signal, self.changepoints):
            read_only(array)

    def __repr__(self) -> str:
        return (
            f"<Simulation{' (a stand-in)' if self.is_stand_in else ''}: {len(self.y):,} points, "
            f"{len(self.changepoints)} changes, degree {self.degree}, sigma {self.sigma}>"
        )


def paper_model(k: int, *, rng: Seed = None) -> Simulation:
    """Simulate one of the six models of Liu, Martin and Shen's study.

    The paper shows Models 2 to 4 only as pictures. These are stand-ins with its length, noise,
    number of blocks and continuity, so results on them do not compare with the paper's.

    Args:
        k: The model's number. 1 has seven constant blocks, 2 has twenty, 3 has ten joined lines, 4
            has ten lines with jumps, 5 is a trigonometric wave and 6 is the Doppler wave.
        rng: A seed or a NumPy generator. The same seed gives the same noise.

    Returns:
        The noisy series, with its true signal and change points.

    Raises:
        ValueError: k is not from 1 to 6.

    Examples:
        >>> truth = exactseg.datasets.paper_model(1, rng=0)
        >>> exactseg.fit(truth.y, sigma=truth.sigma).map.n_blocks
        7
    """
    truth = _MODELS[check_integer("k", k, 1, len(_MODELS)) - 1]()
    return Simulation._create(
        y=read_only(make_generator(rng).normal(truth.signal, truth.sigma)),
        signal=read_only(truth.signal),
        changepoints=read_only(np.array(truth.changepoints, dtype=np.intp)),
        degree=truth.degree,
        sigma=truth.sigma,
        is_stand_in=truth.is_stand_in,
    )
