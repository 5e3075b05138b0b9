"""What models and priors share: they are named, immutable lists of settings."""

from __future__ import annotations

import re
from typing import Any, TypeVar

import numpy as np

from exactseg._base.frozen import Frozen

_Kind = TypeVar("_Kind", bound="Specification")


class Specification(Frozen):
    """A subclass's constructor checks its arguments, and passes them all to `_set`."""

    @classmethod
    def _name(cls) -> str:
        return re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()

    def to_dict(self) -> dict[str, Any]:
        """Return the settings as plain Python values, which the constructor takes as keywords.

        Examples:
            >>> exactseg.models.Poisson(shape=2).to_dict()
            {'shape': 2.0, 'rate': None}
            >>> exactseg.priors.Hazard(0.01).to_dict()
            {'p': 0.01, 'min_size': None}
        """
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def _with(self: _Kind, **changes: Any) -> _Kind:
        """A copy with other settings, which are not checked."""
        return self._create(**vars(self) | changes)

    def _shown(self) -> dict[str, Any]:
        """The settings that are worth a reader's attention."""
        return self.to_dict()

    def _in_words(self) -> str:
        """As its repr, with four digits."""
        shown = (f"{name}={_rounded(value)}" for name, value in self._shown().items())
        return f"{type(self).__name__}({', '.join(shown)})"

    def _stored(self) -> dict[str, Any]:
        return dict(vars(self))

    def _restore(self, stored: dict[str, Any]) -> None:
        self._set(**{name: value for name, value in stored.items() if name != "format"})

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((type(self).__name__, *self.to_dict()))

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in self._shown().items())
        return f"{type(self).__name__}({', '.join(shown)})"


def _rounded(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, tuple) and value and not isinstance(value[0], int):
        return "..." if np.size(value) > 3 else f"({', '.join(map(_rounded, value))})"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {_rounded(each)}' for key, each in value.items())}}}"
    return getattr(value, "__name__", None) or str(value)
