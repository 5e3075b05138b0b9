"""Priors on partitions, for `fit(prior=...)`.

Under each, all partitions into the same number of blocks are equally likely. A position is a
distinct observed x. Each prior takes `min_size`, the fewest positions in a block, as `fit` does:
partitions with a shorter block are ruled out, and the others are renormalised together.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from exactseg._base.extension import core
from exactseg._base.scalars import check_integer, check_real
from exactseg._base.specification import Specification
from exactseg._base.types import Floats, Indices
from exactseg._input.arrays import MAX_VALUES

__all__ = ["BetaHazard", "Decay", "Hazard", "NBlocks", "Prior"]


def _log_partitions(blocks: Indices, sites: int | Indices) -> Floats:
    """log C(sites - 1, blocks - 1)"""
    if blocks.size <= 100:  # spares a default fit the import of SciPy
        pairs = zip(blocks.tolist(), np.broadcast_to(sites, blocks.shape).tolist(), strict=True)
        return np.array(
            [math.lgamma(n) - math.lgamma(b) - math.lgamma(n - b + 1) for b, n in pairs]
        )
    from scipy.special import betaln

    return np.asarray(-betaln(blocks, sites - blocks + 1) - np.log(sites))


def _check_min_size(min_size: object) -> int | None:
    return None if min_size is None else check_integer("min_size", min_size, 1, MAX_VALUES)


class Prior(Specification):
    """The base class of the priors on partitions. Use one of its subclasses.

    A prior cannot be changed, and two are equal if their settings are.

    Attributes:
        min_size: The fewest positions in a block, or `None`. A position is a distinct observed x.
            Partitions with a shorter block are ruled out, and the others are renormalised together.

    Examples:
        >>> post = exactseg.fit([4, 6, 5, 0, 1, 0], model="poisson")
        >>> isinstance(post.prior, exactseg.priors.Prior)
        True
    """

    min_size: int | None

    def _log_weights(self, blocks: Indices, sites: int) -> Floats:
        """Of one partition into each of these numbers of blocks."""
        raise NotImplementedError

    def _in_core(self, sites: int, min_size: int, log_factor: float) -> tuple[core.Prior, float]:
        """With a model's factor per block, and what the core's log weights lack of ours."""
        raise NotImplementedError

    def _counts(self, sites: int, min_size: int) -> Indices:
        """The numbers of blocks that can have mass."""
        return np.arange(1, sites // min_size + 1)

    def _log_masses(self, blocks: Indices, sites: int, min_size: int = 1) -> Floats:
        """Of all partitions into each of these numbers of blocks."""
        ways = _log_partitions(blocks, sites - blocks * (min_size - 1))
        return self._log_weights(blocks, sites) + ways

    def _log_total(self, sites: int, min_size: int) -> float:
        masses = self._log_masses(self._counts(sites, min_size), sites, min_size)
        return float(masses.max() + np.log(np.exp(masses - masses.max()).sum()))

    def _shown(self) -> dict[str, Any]:
        return {name: value for name, value in self.to_dict().items() if value is not None}


class Decay(Prior):
    """Each further block is less probable by the same ratio.

    The probability of b blocks is proportional to `ratio ** (b - 1)`.

    Args:
        ratio: A smaller one favours fewer blocks. The paper's prior has the ratio `n ** -lam`, and
            the default for other models is 0.5.
        min_size: The fewest positions in a block. Raise it to rule out short blocks.

    Raises:
        ValueError: The ratio is not above 0 and at most 1e6.

    Examples:
        >>> y = exactseg.datasets.load("nile")["volume"]
        >>> for ratio in (0.9, 0.01):
        ...     post = exactseg.fit(y, sigma=128, prior=exactseg.priors.Decay(ratio))
        ...     print(f"{post.changepoint_prob.sum():.1f} changes expected")
        2.1 changes expected
        1.0 changes expected
    """

    ratio: float
    _log_ratio: float  # the paper's ratio can underflow

    def __init__(self, ratio: float, *, min_size: int | None = None) -> None:
        ratio = check_real("ratio", ratio, 0.0, 1e6, "(]")
        self._set(ratio=ratio, min_size=_check_min_size(min_size), _log_ratio=math.log(ratio))

    @staticmethod
    def _of_log(log_ratio: float) -> Decay:
        return Decay._create(ratio=math.exp(log_ratio), min_size=None, _log_ratio=log_ratio)

    def _log_weights(self, blocks: Indices, sites: int) -> Floats:
        return np.asarray((blocks - 1) * self._log_ratio - _log_partitions(blocks, sites))

    def _in_core(self, sites: int, min_size: int, log_factor: float) -> tuple[core.Prior, float]:
        factor = self._log_ratio + log_factor
        return core.Prior.beta(sites, min_size, factor, 1.0, 1.0), -self._log_ratio


class Hazard(Prior):
    """Each position opens a block with probability `p`, independently of the others.

    Args:
        p: One over the mean length of a block. A smaller one finds fewer changes.
        min_size: The fewest positions in a block. Raise it to rule out short blocks.

    Raises:
        ValueError: p is not between 0 and 1.

    Examples:
        Blocks are expected to last about 50 years.

        >>> nile = exactseg.datasets.load("nile")
        >>> exactseg.fit(nile["volume"], prior=exactseg.priors.Hazard(1 / 50)).map.changepoints
        array([28])
    """

    p: float

    def __init__(self, p: float, *, min_size: int | None = None) -> None:
        self._set(p=check_real("p", p, 0.0, 1.0, "()"), min_size=_check_min_size(min_size))

    def _log_weights(self, blocks: Indices, sites: int) -> Floats:
        return np.asarray((blocks - 1) * math.log(self.p) + (sites - blocks) * math.log1p(-self.p))

    def _in_core(self, sites: int, min_size: int, log_factor: float) -> tuple[core.Prior, float]:
        log_p, log_q = math.log(self.p), math.log1p(-self.p)
        return core.Prior.product(
            sites, min_size, log_p - log_q + log_factor
        ), sites * log_q - log_p


class BetaHazard(Prior):
    """Each position opens a block with one unknown probability, whose prior is Beta(a, b).

    Args:
        a: It acts as that many earlier positions with a change, so a larger one finds more changes.
        b: It acts as that many earlier positions without a change, so a larger one finds fewer.
            Raising both a and b brings the prior nearer to `Hazard(a / (a + b))`.
        min_size: The fewest positions in a block. Raise it to rule out short blocks.

    Raises:
        ValueError: a or b lies outside 0.001 to 1e9.

    Examples:
        >>> nile = exactseg.datasets.load("nile")
        >>> exactseg.fit(nile["volume"], prior=exactseg.priors.BetaHazard(1, 99)).map.changepoints
        array([28])
    """

    a: float
    b: float

    def __init__(self, a: float, b: float, *, min_size: int | None = None) -> None:
        a, b = check_real("a", a, 1e-3, 1e9), check_real("b", b, 1e-3, 1e9)
        self._set(a=a, b=b, min_size=_check_min_size(min_size))

    def _log_one_block(self, sites: int) -> float:
        return -float(np.log1p(self.a / (self.b + np.arange(sites - 1))).sum())

    def _log_weights(self, blocks: Indices, sites: int) -> Floats:
        changes = np.arange(blocks.max(initial=1) - 1)
        steps = np.log((self.a + changes) / (self.b + (sites - 2 - changes)))
        return np.asarray(np.append(0.0, steps.cumsum())[blocks - 1] + self._log_one_block(sites))

    def _in_core(self, sites: int, min_size: int, log_factor: float) -> tuple[core.Prior, float]:
        prior = core.Prior.beta(sites, min_size, log_factor, self.a, self.b)
        return prior, self._log_one_block(sites)


class NBlocks(Prior):
    """A stated distribution of the number of blocks.

    Args:
        probabilities: A mapping from numbers of blocks to weights, which need not add up to 1. A
            number that is left out is impossible. Each number that matters takes passes of its own,
            so a long table is slower than the other priors.
        min_size: The fewest positions in a block. Raise it to rule out short blocks.

    Raises:
        TypeError: `probabilities` is not a mapping.
        ValueError: A weight is negative, or none is positive.

    Examples:
        The textbook model of the coal data has one switch point, equally likely anywhere.

        >>> coal = exactseg.datasets.load("coal")
        >>> model, prior = exactseg.models.Poisson(1, 1), exactseg.priors.NBlocks({2: 1})
        >>> post = exactseg.fit(coal["disasters"], coal["year"], model=model, prior=prior)
        >>> post.changes()[["x", "prob"]].round(3)
              x   prob
        0  1892  0.245
    """

    _table: tuple[tuple[int, float], ...]

    def __init__(self, probabilities: Mapping[int, float], *, min_size: int | None = None) -> None:
        if not callable(getattr(probabilities, "items", None)):
            raise TypeError(
                "NBlocks takes a mapping from numbers of blocks to weights. "
                "For one switch point, write NBlocks({2: 1})."
            )
        table = sorted(
            (
                check_integer("A number of blocks", blocks, 1, MAX_VALUES),
                check_real(f"The weight of {blocks} blocks", weight, 0.0, 1e300),
            )
            for blocks, weight in probabilities.items()
        )
        if not any(weight for _, weight in table):
            raise ValueError("NBlocks has no count with a positive weight. Give it at least one.")
        self._set(_table=tuple(table), min_size=_check_min_size(min_size))

    @property
    def probabilities(self) -> dict[int, float]:
        """The weight of each number of blocks, as given."""
        return dict(self._table)

    def to_dict(self) -> dict[str, Any]:
        """Return the settings as plain Python values, which the constructor takes as keywords.

        Examples:
            >>> exactseg.priors.NBlocks({2: 1}).to_dict()
            {'probabilities': {2: 1.0}, 'min_size': None}
        """
        return {"probabilities": self.probabilities, "min_size": self.min_size}

    def _counts(self, sites: int, min_size: int) -> Indices:
        most = sites // min_size
        counts = np.array([b for b, weight in self._table if weight and b <= most], dtype=np.intp)
        if not len(counts):
            raise ValueError(
                f"The prior asks for more blocks than y can hold, which is {most:,} with "
                f"min_size={min_size}. Give a weight to a smaller count, or lower min_size."
            )
        return counts

    def _log_weights(self, blocks: Indices, sites: int) -> Floats:
        table = self.probabilities
        weights = np.array([table.get(count, 0.0) for count in blocks.tolist()])
        with np.errstate(divide="ignore"):
            log_shares = np.log(weights) - math.log(sum(table.values()))
        return np.asarray(log_shares - _log_partitions(blocks, sites))

    def _in_core(self, sites: int, min_size: int, log_factor: float) -> tuple[core.Prior, float]:
        counts = self._counts(sites, min_size)
        log_weights = self._log_weights(counts, sites) + counts * log_factor
        return core.Prior.table(sites, min_size, log_factor, counts, log_weights), 0.0
