"""The model's settings: as the user asked for them, and as they are in force."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from exactseg._base.frozen import Frozen, read_only
from exactseg._base.scalars import check_choice, check_integer, check_real
from exactseg._base.types import Floats
from exactseg._input.arrays import LARGEST_VALUE, MAX_VALUES, to_floats
from exactseg.models._polynomials import MAX_DEGREE as MAX_DEGREE

MAX_LAM = 1000.0
# v = 25 sigma^2 is the paper's v = 1 at its sigma = 0.2, in a form that follows the units of y.
DEFAULT_V_RATIO = 25.0
_NAMES = ("degree", "sigma", "lam", "alpha", "v", "min_size")


class Model(Frozen):
    """The settings of the paper's model, with every default and estimate filled in.

    `Posterior.model` returns one. `fit` says what each setting does.

    Attributes:
        degree: The degree of each block's polynomial.
        sigma: The noise's standard deviation. It is a float for a y of shape (n,), and otherwise an
            array with an entry per channel.
        lam: The prior on b blocks is proportional to `n ** (-lam * (b - 1))`.
        alpha: The power to which the likelihood is raised.
        v: The prior variance of a block's signal about its fit, shaped like `sigma`.
        min_size: The fewest observed positions in a block.

    Examples:
        >>> exactseg.fit([0, 1, 0, 9, 8, 9], sigma=2).model
        Model(degree=0, sigma=2.0, lam=0.5, alpha=0.99, v=100.0, min_size=1)
    """

    degree: int
    sigma: float | Floats
    lam: float
    alpha: float
    v: float | Floats
    min_size: int

    def to_dict(self) -> dict[str, Any]:
        """Return the settings as plain Python values, which `fit` takes as keywords.

        To repeat a fit that dropped outliers, set those points of y to NaN.

        Examples:
            >>> y = exactseg.datasets.load("nile")["volume"]
            >>> post = exactseg.fit(y)
            >>> exactseg.fit(y, **post.model.to_dict()).model == post.model
            True
        """
        return {name: np.asarray(getattr(self, name)).tolist() for name in _NAMES}

    def _in_words(self) -> str:
        sigma, v = (
            ", ".join(f"{x:.4g}" for x in np.atleast_1d(each)) for each in (self.sigma, self.v)
        )
        return (
            f"degree {self.degree}, sigma {sigma}, lam {self.lam:g}, alpha {self.alpha:g}, v {v}, "
            f"min_size {self.min_size}"
        )

    def _stored(self) -> dict[str, Any]:
        return self.to_dict()

    def _restore(self, stored: dict[str, Any]) -> None:
        for name in _NAMES:
            value = stored[name]
            self._set(**{name: read_only(np.array(value)) if isinstance(value, list) else value})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{name}={value}' for name, value in self.to_dict().items())})"


@dataclass(frozen=True, eq=False)
class Settings:
    """The checked keywords of `fit`. None stands for a value that is still to be chosen."""

    degree: int | None
    sigma: Floats | None  # per channel
    lam: float
    alpha: float
    v: Floats | None
    min_size: int | None
    drops_outliers: bool
    plugs_in_sigma: bool = False  # from the trend filter

    def min_size_for(self, degree: int) -> int:
        return self.min_size or degree + 1

    def model(self, degree: int, sigma: Floats, is_flat: bool) -> Model:
        v = DEFAULT_V_RATIO * sigma**2 if self.v is None else self.v
        return Model._create(
            degree=degree,
            sigma=float(sigma[0]) if is_flat else read_only(sigma.copy()),
            lam=self.lam,
            alpha=self.alpha,
            v=float(v[0]) if is_flat else read_only(v.copy()),
            min_size=self.min_size_for(degree),
        )


def _per_channel(name: str, value: Any, channels: int, largest: float) -> Floats | None:
    if value is None:
        return None
    values = [value] * channels if np.ndim(value) == 0 else to_floats(name, value).tolist()
    if np.shape(values) != (channels,):
        raise ValueError(
            f"{name} has shape {np.shape(values)}, but y has {channels} channel(s). "
            "Give one value, or one per channel."
        )
    return np.array([check_real(name, each, 1 / largest, largest) for each in values])


def read_settings(
    channels: int,
    *,
    degree: Any,
    sigma: Any,
    lam: Any,
    alpha: Any,
    v: Any,
    min_size: Any,
    outliers: Any,
) -> Settings:
    if isinstance(degree, str) and degree == "auto":
        degree = None
    else:
        degree = check_integer("degree", degree, 0, MAX_DEGREE, ' or "auto"')
    if min_size is not None:
        least = 1 if degree is None else degree + 1
        min_size = check_integer("min_size", min_size, least, MAX_VALUES, " (at least degree + 1)")
    plugs_in_sigma = isinstance(sigma, str)
    if plugs_in_sigma and sigma != "trend_filter":
        raise ValueError(f'sigma must be a number, None or "trend_filter", not {sigma!r}.')
    return Settings(
        degree=degree,
        sigma=None if plugs_in_sigma else _per_channel("sigma", sigma, channels, LARGEST_VALUE),
        lam=check_real("lam", lam, 0.0, MAX_LAM, "(]"),
        alpha=check_real("alpha", alpha, 0.0, 1.0, "(]"),
        v=_per_channel("v", v, channels, 1e302),
        min_size=min_size,
        drops_outliers=check_choice("outliers", outliers, ("keep", "drop")) == "drop",
        plugs_in_sigma=plugs_in_sigma,
    )
