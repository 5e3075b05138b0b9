"""What the subcommands print and save."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from exactseg._base.optional import require
from exactseg._files import Caution, atomic_output, check_output_path
from exactseg._views.text import printable

if TYPE_CHECKING:
    import pandas as pd

_IMAGE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def tell(kind: str, message: object) -> None:
    text = "\n".join(map(printable, str(message).split("\n")))
    print(f"exactseg: {kind}: {text}", file=sys.stderr)


def show_notes(notes: Iterable[str], is_json: bool) -> None:
    """JSON stands alone on standard output."""
    for note in notes:
        if isinstance(note, Caution):
            tell("warning", note)
        elif is_json:
            tell("note", note)
        else:
            print(printable(note), flush=True)


def table_text(frame: pd.DataFrame) -> str:
    shown = frame.rename(columns=printable)
    for position, (name, column) in enumerate(frame.items()):
        if column.dtype.kind == "O":
            shown.isetitem(position, [printable(str(value)) for value in column])
        elif column.dtype.kind == "f":
            digits = 12 if position == 0 or name in ("x", "x_first", "x_last") else 4
            shown.isetitem(position, [f"{value:.{digits}g}" for value in column])
    return shown.to_string(index=False)


def prepare_plot(path: str, inputs: Iterable[str]) -> None:
    """Fails now, not after the work, if the picture cannot be saved."""
    check_output_path(path, suffixes=_IMAGE_SUFFIXES, inputs=list(inputs))
    require("matplotlib", "plot", "--plot").use("Agg")


def save_plot(figure: Any, path: str) -> None:
    with atomic_output(path) as temporary:
        figure.savefig(temporary, format=path.rpartition(".")[2].lower(), dpi=130)
