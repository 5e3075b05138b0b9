"""Imports of the packages that only an extra installs."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}. Install exactseg with its extra '{extra}': "
            f'exactseg[{extra}], or pip install ".[{extra}]" in a clone.'
        ) from error
