"""What results share: they cannot be changed, compute on first use, and pickle as plain data."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

if TYPE_CHECKING:
    import numpy as np

_Value = TypeVar("_Value")
_Result = TypeVar("_Result", bound="Frozen")
_Array = TypeVar("_Array", bound="np.ndarray[Any, Any]")

# A pickle holds a public class name and a dict of builtins and arrays under this number.
# Whoever changes a dict's layout raises the number and migrates the older ones on loading.
STORED_FORMAT = 2
_TOO_NEW = "This result was stored by a newer exactseg. Upgrade to open it."


def read_only(array: _Array) -> _Array:
    array.flags.writeable = False
    return array


class lazy(Generic[_Value]):
    """A property that is computed once.

    It holds no lock, unlike `functools.cached_property` before Python 3.12, so threads never wait
    for each other and a fork inherits none. Racing threads get the same object.
    """

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> lazy[_Value]: ...
    @overload
    def __get__(self, instance: object, owner: type) -> _Value: ...
    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None:
            return self
        return vars(instance).setdefault(self._compute.__name__, self._compute(instance))


_PUBLIC_CLASSES: dict[str, type[Frozen]] = {}


def _blank(name: str) -> Frozen:
    """Pickles call this as `exactseg._blank`, so they survive a move between private modules."""
    if name not in _PUBLIC_CLASSES:
        raise ValueError(_TOO_NEW)
    return object.__new__(_PUBLIC_CLASSES[name])


_blank.__module__ = "exactseg"


class Frozen:
    """Base of the public results and settings. Subclasses define `_stored` and `_restore`."""

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("exactseg."):
            _PUBLIC_CLASSES[cls.__name__] = cls

    def __init__(self) -> None:
        raise TypeError(f"A {type(self).__name__} is a result. Get one from exactseg's functions.")

    @classmethod
    def _create(cls: type[_Result], **members: object) -> _Result:
        result = object.__new__(cls)
        result._set(**members)
        return result

    def _set(self, **members: object) -> None:
        vars(self).update(members)

    def _stored(self) -> dict[str, Any]:
        raise NotImplementedError

    def _restore(self, stored: dict[str, Any]) -> None:
        raise NotImplementedError

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(
            f"A {type(self).__name__} cannot be changed. Work on a copy of {name}."
        )

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        kind, state = type(self), {"format": STORED_FORMAT, **self._stored()}
        if _PUBLIC_CLASSES.get(kind.__name__) is kind:
            return _blank, (kind.__name__,), state
        return object.__new__, (kind,), state

    def __setstate__(self, stored: dict[str, Any]) -> None:
        if stored["format"] > STORED_FORMAT:
            raise ValueError(_TOO_NEW)
        self._restore(stored)
