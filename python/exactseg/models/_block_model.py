"""The interface of a block model. A new one subclasses `BlockModel`, and is listed in `models`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, TypeVar

from exactseg._base.scalars import check_real
from exactseg._base.specification import Specification
from exactseg.models._binding import Binding
from exactseg.models._channel import Channel

_Model = TypeVar("_Model", bound="BlockModel")


class Unknown(NamedTuple):
    """A setting that is learned by maximising the evidence."""

    starts: tuple[float, float]  # if there are many changes, and if there are few
    lowest: float
    highest: float
    is_correlation: bool = False  # otherwise it is positive, and is learned as its log


def optional(name: str, value: object, lowest: float, highest: float) -> float | None:
    return None if value is None else check_real(name, value, lowest, highest)


class BlockModel(Specification):
    """The base class of the models of a block. Use one of its subclasses.

    A model cannot be changed, and two are equal if their settings are. A constructor raises
    `ValueError` for a setting that is out of range. `fit` raises it for the first point that the
    model cannot have given, such as a negative count.

    Examples:
        >>> post = exactseg.fit([4, 6, 5, 0, 1, 0], model="poisson")
        >>> isinstance(post.model, exactseg.models.BlockModel)
        True
    """

    # Which of weights, exposure, trials, covariates, labels and a season it can use.
    _takes: ClassVar[frozenset[str]] = frozenset()

    def _check(self, channel: Channel) -> None:
        """Raises ValueError for the first point that the model cannot have given."""

    def _open_settings(self, channel: Channel) -> list[str]:
        """The names of those that are still to be learned."""
        return [name for name, value in self.to_dict().items() if value is None]

    def _prepared(self: _Model, channel: Channel) -> _Model:
        """With those open settings filled in that follow from the whole channel alone."""
        return self

    def _unknowns(self, channel: Channel) -> dict[str, Unknown]:
        """Of a prepared model."""
        return {}

    def _completed(self: _Model, channel: Channel, learned: Mapping[str, float]) -> _Model:
        """A prepared model with its unknowns, and with the settings that follow from them."""
        return self._with(**learned)

    def _bind(self, channel: Channel) -> Binding:
        raise NotImplementedError

    def _filled(self: _Model, **defaults: Any) -> _Model:
        """With these values for the settings that are None."""
        return self._with(**{k: value for k, value in defaults.items() if getattr(self, k) is None})
