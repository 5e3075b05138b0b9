"""Output is whole, never replaces an input, and is safe to open in a spreadsheet."""

import csv
import json
import os
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from exactseg._files import (
    TABLE_SUFFIXES,
    atomic_output,
    check_output_path,
    to_strict_json,
    write_table,
    writing,
)

FORMULAS = ["=1+1", "+a", "-b", "@c"]
needs_posix = pytest.mark.skipif(os.name != "posix", reason="uses links and permission bits")


def check(path, inputs=()):
    check_output_path(path, suffixes=TABLE_SUFFIXES, inputs=inputs)


def test_checking_leaves_nothing_behind(tmp_path):
    check(tmp_path / "out.CSV", ["-", tmp_path / "absent.csv"])
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("out.txt", r"end it in \.csv, \.parquet, \.xlsx"),
        ("absent/out.csv", "no folder"),
        ("folder.csv", "is a folder"),
        ("long" * 100 + ".csv", "cannot write"),
    ],
    ids=["suffix", "no folder", "folder", "long name"],
)
def test_bad_output_paths(tmp_path, name, message):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(ValueError, match=message):
        check(tmp_path / name)


@needs_posix
def test_the_input_is_refused_under_any_name(tmp_path, monkeypatch):
    source = tmp_path / "in.csv"
    source.write_text("1\n")
    (tmp_path / "soft.csv").symlink_to(source)
    os.link(source, tmp_path / "hard.csv")
    for name in ("in.csv", "soft.csv", "hard.csv"):
        with pytest.raises(ValueError, match="also an input"):
            check(tmp_path / name, [source])
    with source.open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        with pytest.raises(ValueError, match="also an input"):
            check(source, ["-"])


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "plot.png"
    path.write_text("old")

    def write_half():
        with atomic_output(path) as temporary:
            assert temporary.suffix == ".png"
            temporary.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@needs_posix
def test_replacing_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "target.csv", tmp_path / "link.csv"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    with atomic_output(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o640)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_csv_keeps_formulas_as_text(tmp_path, dtype):
    frame = pd.DataFrame({"=name": pd.Series(FORMULAS, dtype=dtype), "step": -1.5})
    original = frame.copy()
    write_table(frame, tmp_path / "out.csv")
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert rows == [["'=name", "step"], *([f"'{text}", "-1.5"] for text in FORMULAS)]
    pd.testing.assert_frame_equal(frame, original)


def test_workbook_keeps_formulas_as_text(tmp_path):
    write_table(pd.DataFrame({"=name": FORMULAS, "step": -1.5}), tmp_path / "out.xlsx")
    names, steps = openpyxl.load_workbook(tmp_path / "out.xlsx").active.columns
    assert [cell.value for cell in names] == ["=name", *FORMULAS]
    assert {cell.data_type for cell in names} == {"s"}
    assert [cell.value for cell in steps[1:]] == [-1.5] * 4


def test_workbook_holds_what_excel_has_no_type_for(tmp_path):
    day = pd.Timestamp("2024-01-02")
    row = [day, day.tz_localize("Europe/Paris"), pd.Timestamp("1871"), np.nan, -np.inf, "a\x01"]
    write_table(pd.DataFrame([row]), tmp_path / "out.xlsx")
    _, values = openpyxl.load_workbook(tmp_path / "out.xlsx").active.values
    zoned, early = "2024-01-02T00:00:00+01:00", "1871-01-01T00:00:00"
    assert values == (day, zoned, early, None, "-inf", "a\ufffd")


def test_long_tables_continue_on_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "ROWS_PER_SHEET", 2)
    write_table(pd.DataFrame({"v": [1, 2, 3]}), tmp_path / "out.xlsx")
    sheets = [list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "out.xlsx")]
    assert sheets == [[("v",), (1,), (2,)], [("v",), (3,)]]


def test_parquet_keeps_values_as_they_are(tmp_path):
    frame = pd.DataFrame({"=name": FORMULAS, "x": pd.date_range("2024", periods=4, tz="UTC")})
    write_table(frame, tmp_path / "out.parquet")
    assert pd.read_parquet(tmp_path / "out.parquet").to_dict() == frame.to_dict()


def test_json_is_strict():
    document = {
        "numbers": np.array([[1.5, np.nan], [np.inf, -np.inf]]),
        np.int64(3): (np.float32(0.5), np.bool_(True), np.array(2), pd.NA),
        "times": np.array(["2024-01-02", "NaT"], dtype="datetime64[ns]"),
        "rows": pd.DataFrame({"x": [pd.Timestamp("2024-01-02", tz="UTC")], "n": [1]}),
    }
    assert json.loads(to_strict_json(document)) == {
        "numbers": [[1.5, None], [None, None]],
        "3": [0.5, True, 2, None],
        "times": ["2024-01-02T00:00:00", None],
        "rows": [{"x": "2024-01-02T00:00:00+00:00", "n": 1}],
    }


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files")
def test_a_full_disk_gives_one_error_for_a_workbook(tmp_path):
    script = """
import gc, resource, sys, openpyxl, pandas
from exactseg._files import write_table
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, -1))
for rows in (1, 60, 5000):  # These fail in the archive, at a sheet's end, and amid its rows.
    try:
        write_table(pandas.DataFrame({"a": range(rows)}), sys.argv[1])
    except ValueError as error:
        print(error)
    gc.collect()
"""
    command = [sys.executable, "-B", "-c", script, tmp_path / "a.xlsx"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.stdout.count("cannot write"), done.stderr) == (3, "")
    assert not list(tmp_path.iterdir())
