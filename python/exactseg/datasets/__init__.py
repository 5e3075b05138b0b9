"""Example series. Their sources and terms are in the package's licence notices."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from exactseg._base.scalars import check_choice
from exactseg.datasets._paper_models import Simulation, paper_model

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Simulation", "load", "paper_model"]


class _Example(NamedTuple):
    x: str
    y: tuple[str, ...]
    date_format: str | None = None


_EXAMPLES = {
    "nile": _Example("year", ("volume",)),
    "coal": _Example("year", ("disasters",)),
    "co2": _Example("date", ("co2",), "%Y%m%d"),
    "us_employment": _Example("month", ("nonfarm",), "%Y-%m-%d"),
    "copy_number": _Example("bin", ("log2",)),
    "gaze": _Example("time_s", ("x_px", "y_px")),
}


def _path(name: str) -> Path:
    return Path(__file__).parent / "data" / f"{name}.csv"


def load(name: str) -> pd.DataFrame:
    """Load a real series that ships with the package.

    | Name | Series | Position | Values |
    | --- | --- | --- | --- |
    | `"nile"` | The Nile's yearly flow at Aswan | `year` | `volume` |
    | `"coal"` | British coal-mining disasters per year | `year` | `disasters` |
    | `"co2"` | Weekly carbon dioxide at Mauna Loa, with gaps | `date` | `co2` |
    | `"us_employment"` | Monthly non-farm jobs, in thousands | `month` | `nonfarm` |
    | `"copy_number"` | Sequencing log2 ratios on four chromosomes | `bin` | `log2` |
    | `"gaze"` | 2.5 seconds of eye positions, in pixels | `time_s` | `x_px`, `y_px` |

    Args:
        name: One of the names in the table.

    Returns:
        A new DataFrame, which you are free to change.

    Raises:
        ValueError: No series has that name.

    Examples:
        >>> exactseg.datasets.load("nile").head(2)
           year  volume
        0  1871    1120
        1  1872    1160
    """
    import pandas as pd

    example = _EXAMPLES[check_choice("name", name, tuple(_EXAMPLES))]
    frame = pd.read_csv(_path(name))
    if example.date_format:
        frame[example.x] = pd.to_datetime(frame[example.x].astype(str), format=example.date_format)
    return frame
