"""Saving and reading files in tests."""

from importlib.resources import files

import numpy as np
import openpyxl
import pandas as pd

from exactseg._files import Caution, ReadOptions, read_input

EXAMPLES = ("nile", "co2", "us_employment")
# In time order it rises at row 30, and no two values are alike.
RISE = (10 + 5 * (np.arange(60) >= 30) + np.random.default_rng(0).permutation(60) / 50).round(2)


def example_text(name):
    return (files("exactseg") / "datasets/data" / f"{name}.csv").read_text(encoding="utf-8")


def example_frame(name):
    """The example's x and y, read without the code under test."""
    header, *rows = (line.split(",") for line in example_text(name).splitlines())
    x = [int(row[0]) if name == "nile" else pd.Timestamp(row[0]) for row in rows]
    return pd.DataFrame({header[0]: x, header[1]: [float(row[1] or "nan") for row in rows]})


def read_content(folder, content, **options):
    path = folder / "input"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_input(path, ReadOptions(**options))


def save_workbook(path, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append([None if pd.isna(value) else value for value in row])
    workbook.save(path)
    return path


def table_text(header, *columns, newest_first=False):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *(rows[::-1] if newest_first else rows), ""])


def cautions(result):
    return " ".join(note for note in result.notes if isinstance(note, Caution))
