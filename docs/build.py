"""Runs the pages' examples, and renews their output and pictures: `python docs/build.py [PAGE...]`.

A `text` block right after a `python` block shows what that prints. So does one after an `sh` block
that holds a single `exactseg` command. The tests fail when what is shown is no longer true.
"""

from __future__ import annotations

import contextlib
import io
import math
import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from exactseg._command import main

DOCS = Path(__file__).resolve().parent
_EXAMPLE = re.compile(
    r"^```(?P<language>python|sh)\n(?P<code>(?:(?!```).*\n)*)```\n"
    r"(?:\n```text\n(?P<shown>(?:(?!```).*\n)*)```\n)?",
    re.MULTILINE,
)
_NUMBER = re.compile(r"(\d+\.\d+(?:e[-+]\d+)?|\d+e[-+]\d+)")


class Output(NamedTuple):
    shown: str
    printed: str
    span: tuple[int, int]  # of `shown` in the page

    def is_true(self) -> bool:
        """Spacing and the last digits differ between builds, and between versions of pandas."""
        shown, printed = (_NUMBER.split(" ".join(text.split())) for text in self[:2])
        return shown[::2] == printed[::2] and all(
            math.isclose(float(old), float(new), rel_tol=1e-3, abs_tol=1e-12)
            for old, new in zip(shown[1::2], printed[1::2], strict=True)
        )


def examples(page: Path) -> list[re.Match[str]]:
    found = _EXAMPLE.finditer(page.read_text("utf-8"))
    return [each for each in found if each["language"] == "python" or each["shown"] is not None]


def _run(example: re.Match[str], name: str, namespace: dict[str, Any]) -> None:
    if example["language"] == "python":
        exec(compile(example["code"], name, "exec"), namespace)
        return
    program, *arguments = shlex.split(example["code"].replace("\\\n", ""))
    with contextlib.redirect_stderr(sys.stdout):
        if program != "exactseg" or main(arguments) != 0:
            raise RuntimeError(f"This command of {name} failed: {example['code']}")


def run_examples(page: Path) -> list[Output]:
    """Runs a page's blocks in turn, in the current folder. Returns the outputs that it shows."""
    namespace: dict[str, Any] = {"__name__": "example"}
    for table in re.findall(r"\]\(([\w/-]+\.csv)\)", page.read_text("utf-8")):
        shutil.copy(page.parent / table, ".")  # as a reader would download it
    outputs = []
    for example in examples(page):
        if example["shown"] is None:
            _run(example, page.name, namespace)
            continue
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            _run(example, page.name, namespace)
        outputs.append(Output(example["shown"], printed.getvalue(), example.span("shown")))
    return outputs


def renew(page: Path) -> None:
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            for output in reversed(run_examples(page)):
                lines = "".join(f"{line.rstrip()}\n" for line in output.printed.splitlines())
                text = text[: output.span[0]] + lines + text[output.span[1] :]
        finally:
            os.chdir(DOCS)
        for picture in Path(folder).glob("*.png"):
            if f"images/{picture.name}" in text:
                shutil.copy(picture, DOCS / "images")
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or sorted(DOCS.rglob("*.md")):
        if any(each["shown"] is not None or ".png" in each["code"] for each in examples(page)):
            renew(page)
