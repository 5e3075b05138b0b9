"""Checks of single settings."""

from __future__ import annotations

import numbers

import numpy as np

from exactseg._base.types import Seed


def _as_real(name: str, value: object, wanted: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, int | float | numbers.Real):
        error = ValueError if isinstance(value, str) else TypeError
        raise error(f"{name} must be {wanted}, not {value!r}.")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is far too large. It must be {wanted}.") from None


def check_integer(name: str, value: object, lowest: int, highest: int, note: str = "") -> int:
    wanted = f"a whole number from {lowest:,} to {highest:,}{note}"
    number = _as_real(name, value, wanted)
    if not (lowest <= number <= highest and number.is_integer()):
        raise ValueError(f"{name} must be {wanted}, not {value}.")
    return int(number)


def check_real(name: str, value: object, lowest: float, highest: float, ends: str = "[]") -> float:
    """`ends` holds the brackets of the interval, so "(]" leaves `lowest` out."""
    wanted = f"a number in {ends[0]}{lowest:g}, {highest:g}{ends[1]}"
    number = _as_real(name, value, wanted)
    on_open_end = (ends[0] == "(" and number == lowest) or (ends[1] == ")" and number == highest)
    if on_open_end or not lowest <= number <= highest:
        raise ValueError(f"{name} must be {wanted}, not {value}.")
    return number


def check_level(level: object) -> float:
    return check_real("level", level, 0.0, 1.0, "()")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def make_generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a non-negative integer or a numpy Generator, not {rng!r}."
        ) from None


def draw_seed(generator: np.random.Generator) -> int:
    """A seed for the core's generators."""
    return int(generator.integers(2**64, dtype=np.uint64))
