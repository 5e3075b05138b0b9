"""What a user can say about a file, and the flags that say it."""

from __future__ import annotations

import argparse
from dataclasses import dataclass, fields
from typing import Any

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
DECIMAL_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """The reading flags, with the values they take on the command line. None means "detect"."""

    y: tuple[str, ...] = ()
    x: str | None = None
    weights: str | None = None
    by: tuple[str, ...] = ()
    sheet: str | None = None
    header: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    skip_rows: int = 0
    date_format: str | None = None
    missing: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    exposure: str | None = None
    trials: str | None = None
    labels: bool = False  # y holds categories. The model decides this, so it has no flag.

    def __post_init__(self) -> None:
        if self.skip_rows < 0 or (self.header or 0) < 0:
            raise ValueError("--skip-rows and --header count rows, so they must be 0 or more")

    @property
    def rows_above(self) -> int:
        """The rows that need no look, since the user has put the table below them."""
        return self.skip_rows + max((self.header or 0) - 1, 0)

    @classmethod
    def from_arguments(cls, namespace: argparse.Namespace) -> ReadOptions:
        values = {each.name: getattr(namespace, each.name, None) for each in fields(cls)}
        given: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in values.items()
            if value is not None
        }
        return cls(**given)


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `ReadOptions.from_arguments` collects."""
    add = parser.add_argument_group("columns").add_argument
    add("--y", action="append", metavar="COL", help="the values; repeat for several channels")
    add("--x", metavar="COL", help="positions or dates; 'none' keeps the order of the rows")
    add("--weights", metavar="COL", help="weights, inversely proportional to the variance")
    add("--by", action="append", metavar="COL", help="one series for each value; may be repeated")
    add(
        "--covariate",
        action="append",
        dest="covariates",
        metavar="COL",
        help="a predictor with its own coefficient in each block; may be repeated",
    )
    add("--exposure", metavar="COL", help="the time or size over which each count was taken")
    add("--trials", metavar="COL", help="the number of trials behind each count of successes")

    add = parser.add_argument_group("file format (detected unless given)").add_argument
    add("--sheet", metavar="NAME", help="a workbook's sheet or a ZIP's file, by name or number")
    add("--skip-rows", type=int, metavar="N", help="leave out the first N rows of the file")
    add("--header", type=int, metavar="ROW", help="the row of column names, from 1; 0 for none")
    add("--delimiter", choices=DELIMITERS, help="what separates the columns")
    add("--decimal", choices=DECIMAL_MARKS, help="the decimal mark")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="the order of day, month and year")
    add(
        "--date-format",
        metavar="FORMAT",
        help="as strptime's, such as %%d.%%m.%%y; %%s for Unix time",
    )
    add("--missing", action="append", metavar="TEXT", help="a missing value, such as -9999")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
