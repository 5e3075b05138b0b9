"""Writes the API reference from the docstrings, and the pictures from the pages' examples."""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import exactseg

DOCS = Path(__file__).resolve().parent
_SECTIONS = ("Args:", "Returns:", "Raises:", "Warns:", "Attributes:")


def _prose(member: Any) -> str:
    """The docstring, with its indented sections as Markdown lists."""
    lines, in_section = [], False
    for line in inspect.cleandoc(member.__doc__ or "").splitlines():
        if line in _SECTIONS:
            in_section = True
            lines += [] if line == "Args:" else [line, ""]
        elif in_section and line.startswith("    "):
            entry = re.fullmatch(r"    ([\w*, ]+): (.*)", line) if line[4] != " " else None
            lines.append(f"- `{entry[1]}`: {entry[2]}" if entry else "  " + line.strip())
        else:
            lines.append(line)
    return "\n".join(lines)


def _call(name: str, function: Any) -> str:
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def _entries(module: Any, prefix: str = "") -> Iterator[str]:
    members = {name: getattr(module, name) for name in module.__all__ if name[0] != "_"}
    for name, member in members.items():
        if inspect.isfunction(member):
            yield f"## {prefix}{name}\n\n`{_call(prefix + name, member)}`\n\n{_prose(member)}"
    for name, member in members.items():
        if inspect.isclass(member):
            yield f"## {prefix}{name}\n\n{_prose(member)}"
            for label, part in vars(member).items():
                if label[0] != "_":
                    title = _call(label, part) if inspect.isfunction(part) else label
                    yield f"### `{title}`\n\n{_prose(part)}"
    for name, member in members.items():
        if inspect.ismodule(member):
            yield from _entries(member, f"{name}.")


def api_reference() -> str:
    head = f"# API reference\n\n<!-- Written by docs/build.py. -->\n\n{_prose(exactseg)}"
    return "\n\n".join([head, *_entries(exactseg)]) + "\n"


def examples(page: Path) -> list[str]:
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def run_examples(page: Path) -> dict[str, Any]:
    """Runs a page's blocks in turn, and returns the names that they made."""
    namespace: dict[str, Any] = {"__name__": "example"}
    for block in examples(page):
        exec(compile(block, page.name, "exec"), namespace)
    return namespace


if __name__ == "__main__":
    (DOCS / "api.md").write_text(api_reference(), encoding="utf-8")
    pages = sorted(DOCS.glob("*.md"))
    os.chdir(DOCS / "images")
    for page in pages:
        if "savefig" in "".join(examples(page)):
            run_examples(page)
