"""Runs the pages' examples, which draws their pictures: `python docs/build.py [PAGE.md ...]`."""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path
from typing import Any

DOCS = Path(__file__).resolve().parent


def examples(page: Path) -> list[str]:
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def run_examples(page: Path) -> dict[str, Any]:
    """Runs a page's blocks in turn, and returns the names that they made."""
    namespace: dict[str, Any] = {"__name__": "example"}
    for block in examples(page):
        exec(compile(block, page.name, "exec"), namespace)
    return namespace


if __name__ == "__main__":
    pages = [Path(name).resolve() for name in sys.argv[1:]] or sorted(DOCS.rglob("*.md"))
    os.chdir(DOCS / "images")
    for page in pages:
        if "savefig" in "".join(examples(page)):
            run_examples(page)
