"""Loads the build of the C++ core that suits this processor."""

from __future__ import annotations

import importlib
import importlib.util
import os
from typing import TYPE_CHECKING, Any

from exactseg._base import _portable

__all__ = ["__version__", "build_info", "core"]

__version__ = "0.1.0"


def _usable_instruction_sets() -> list[str]:
    supported = {
        "baseline": True,
        "avx2": _portable.supports_avx2(),
        "avx512": _portable.supports_avx512(),
    }
    return [
        name
        for name, is_supported in supported.items()
        if is_supported and importlib.util.find_spec(f"exactseg._base._core_{name}")
    ]


def _choose(requested: str, usable: list[str]) -> str:
    name = requested.strip().lower()
    if not usable:
        raise ImportError(
            "This build of exactseg has no core that this processor can run. "
            "Build it again with baseline among EXACTSEG_INSTRUCTION_SETS."
        )
    if not name:
        return usable[-1]
    if name not in usable:
        known = name in ("avx2", "avx512")
        cause = "this processor or build lacks it" if known else "that is no instruction set"
        raise ImportError(
            f"EXACTSEG_ISA is {requested!r}, but {cause}. "
            f"Unset it, or set it to one of: {', '.join(usable)}."
        )
    return name


_USABLE = _usable_instruction_sets()
_INSTRUCTION_SET = _choose(os.environ.get("EXACTSEG_ISA", ""), _USABLE)

if TYPE_CHECKING:
    from exactseg._base import _core_baseline as core
else:
    core = importlib.import_module(f"exactseg._base._core_{_INSTRUCTION_SET}")


def build_info() -> dict[str, Any]:
    """Describe the compiled core that is in use.

    The widest instruction set that the processor has is chosen at import. To choose another, set
    the environment variable `EXACTSEG_ISA` to `baseline`, `avx2` or `avx512` before that.

    Returns:
        A dict with the keys `version`, `instruction_set`, `available_instruction_sets`,
        `vector_width` (the doubles in a register), `compiler` and `eigen`.

    Examples:
        >>> info = exactseg.build_info()
        >>> info["instruction_set"] in info["available_instruction_sets"]
        True
    """
    return {
        "version": __version__,
        "instruction_set": _INSTRUCTION_SET,
        "available_instruction_sets": list(_USABLE),
        "vector_width": core.vector_width,
        "compiler": core.compiler,
        "eigen": ".".join(map(str, core.eigen_version)),
    }
