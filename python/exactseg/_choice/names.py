"""Models and priors by name, as in "poisson" or "normal:degree=0+1,rho=none"."""

from __future__ import annotations

from types import ModuleType
from typing import Any

from exactseg import models, priors
from exactseg._base.specification import Specification

_BASES = (models.BlockModel, priors.Prior, models.Custom)


def named_in(module: ModuleType) -> dict[str, type[Specification]]:
    kinds = (getattr(module, name) for name in module.__all__)
    return {kind._name(): kind for kind in kinds if kind not in _BASES}


def read_value(text: str) -> Any:
    """A number, none, or numbers joined by +. Other text is left for the setting's own check."""
    if text.strip().lower() == "none":
        return None
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    parts = tuple(read_value(part) for part in text.split("+")) if "+" in text else (text,)
    return text if any(isinstance(part, str) for part in parts) else parts


def from_text(argument: str, text: str, module: ModuleType) -> Any:
    name, _, listed = text.partition(":")
    kinds = named_in(module)
    spelt = {each.replace("_", ""): kind for each, kind in kinds.items()}
    kind: Any = spelt.get(name.strip().lower().replace("_", "").replace("-", ""))
    if kind is None:
        known = [*kinds, *["auto (alone, with no settings)"] * (module is models)]
        raise ValueError(f"{name!r} is no {argument}. Use one of: {', '.join(known)}.")
    pairs = [item.rpartition("=") for item in listed.split(",") if item.strip()]
    ordered = [read_value(value) for key, _, value in pairs if not key]
    named = {key.strip(): read_value(value) for key, _, value in pairs if key}
    if kind is priors.NBlocks:  # n_blocks:2, or n_blocks:1=0.5,2=0.5
        counts = [key for key in named if key != "min_size"]
        ordered = [dict.fromkeys(ordered, 1) | {read_value(key): named.pop(key) for key in counts}]
    try:
        return kind(*ordered, **named)
    except TypeError as error:
        import inspect

        takes = ", ".join(inspect.signature(kind).parameters)
        reason = str(error).replace(".__init__()", "").rstrip(".")
        raise ValueError(
            f"{reason}. Write {kind._name()}:key=value,... with the keys {takes}."
        ) from None
