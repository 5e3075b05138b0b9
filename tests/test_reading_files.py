"""The example files give the same values however they are saved."""

import argparse
import gzip
import io
import re
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from exactseg._files import ReadOptions, add_reading_arguments, read_input, read_text_or_array
from file_helpers import EXAMPLES, example_frame, example_text, read_content, save_workbook


def assert_is_example(result, name):
    expected = example_frame(name)
    (series,) = result.series
    assert series.x.tolist() == expected.iloc[:, 0].tolist()
    assert series.x.dtype.kind == expected.iloc[:, 0].dtype.kind
    assert_array_equal(series.y, expected.iloc[:, 1])


def rearrange_rows(text, rearrange):
    header, *rows = text.splitlines()
    return "\n".join([header, *rearrange(rows)]) + "\n"


WAYS_TO_SAVE = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: f"Débit à Assouan\n{text}".encode("cp1252"),
    "CR LF": lambda text: text.replace("\n", "\r\n"),
    "CR LF and spaces": lambda text: text.replace("\n", "\r\n").replace(",", " "),
    "CR CR LF": lambda text: text.replace("\n", "\r\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "gzip": lambda text: gzip.compress(text.encode()),
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", " "),
    "aligned": lambda text: text.replace(",", "    ").replace("\n", "\n  "),
    "space after commas": lambda text: text.replace(",", ", "),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "last comma": lambda text: text.replace("\n", ",\n"),
    "declared delimiter": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title": lambda text: f"Measurements, 2nd edition, 1970\n\n{text}",
    "padded title": lambda text: f"Measurements,\n,\n{text}",
    "export details": lambda text: f"Exported,2024-01-05\nRows,100\n\n{text}",
    "comments": lambda text: f"# Saved 2024-01-05, 12:00\n# 1,2\n{text}# The end\n",
    "commented header": lambda text: "# " + text.replace(",", " "),
    "units": lambda text: text.replace("\n", "\n(when),(how much)\n", 1),
    "no header": lambda text: text.partition("\n")[2],
    "empty rows": lambda text: rearrange_rows(text, lambda r: [*r[:5], "", ",", "  ", *r[5:], ""]),
    "total": lambda text: f"{text}Total,123\n\nSource: the archive\n",
    "missing values": lambda text: text.replace(",\n", ",#N/A\n", 9).replace(",\n", ",null\n"),
    "absent last cells": lambda text: text.replace(",\n", "\n"),
    "columns swapped": lambda text: re.sub(r"(.*),(.*)", r"\2,\1", text),
    "newest first": lambda text: rearrange_rows(text, reversed),
    "unsorted": lambda text: rearrange_rows(text, np.random.default_rng(0).permutation),
}


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_examples_need_no_flags(tmp_path, name, way):
    assert_is_example(read_content(tmp_path, WAYS_TO_SAVE[way](example_text(name))), name)


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize(("thousands", "decimal"), [",.", ".,", "\u00a0,", " ,", "'."])
def test_thousands_separators(tmp_path, name, thousands, decimal):
    marks = str.maketrans(",.", thousands + decimal)
    frame = example_frame(name)
    text = frame.to_csv(sep=";", index=False, float_format=lambda v: f"{v:,.1f}".translate(marks))
    assert_is_example(read_content(tmp_path, text), name)


@pytest.mark.parametrize("name", ["co2", "us_employment"])
@pytest.mark.parametrize(
    ("date_format", "order"),
    [
        ("%Y-%m-%dT%H:%M:%S", None),
        ("%Y%m%d", None),
        ("%Y/%m/%d", None),
        ("%d.%m.%Y", None),
        ("%d %b %Y", None),
        ("%d-%b-%y", None),
        ("%B %d, %Y", None),
        ("%d/%m/%Y", "dmy"),
        ("%d/%m/%y", "dmy"),
        ("%m/%d/%Y %I:%M %p", "mdy"),
    ],
)
def test_date_formats(tmp_path, name, date_format, order):
    text = example_frame(name).to_csv(index=False, date_format=date_format)
    if order and name == "us_employment":  # Every date is the first of a month.
        with pytest.raises(ValueError, match=r"row 3, .*--date-order dmy or --date-order mdy"):
            read_content(tmp_path, text)
        assert_is_example(read_content(tmp_path, text, date_order=order), name)
    else:
        assert_is_example(read_content(tmp_path, text), name)


@pytest.mark.parametrize("day", ["2024-03-31T", "31.03.2024 "])
def test_time_zones_order_by_instant(tmp_path, day):
    (series,) = read_content(tmp_path, f"t,v\n{day}01:30Z,2\n{day}03:00+02:00,1\n").series
    assert series.x.tolist() == [pd.Timestamp(f"2024-03-31 {t}Z") for t in ("01:00", "01:30")]
    assert series.y.tolist() == [1, 2]


def test_a_single_offset_is_kept(tmp_path):
    (series,) = read_content(tmp_path, "t,v\n2024-01-01 00:00:00-05:00,2\n").series
    assert series.x[0].isoformat() == "2024-01-01T00:00:00-05:00"


def test_time_of_day_in_its_own_column(tmp_path):
    (series,) = read_content(tmp_path, "d,t,v\n2024-01-01,10:00,2\n2024-01-01,9:30,1\n").series
    assert series.x.tolist() == [pd.Timestamp(f"2024-01-01 {t}") for t in ("09:30", "10:00")]


@pytest.mark.parametrize("name", EXAMPLES)
def test_workbooks(tmp_path, name):
    frame = example_frame(name)
    table = [[None, *row] for row in (frame.columns, *frame.itertuples(index=False))]
    path = save_workbook(tmp_path / "a.xlsx", About=[["Text"]], Data=[["A title"], [], *table])
    result = read_input(path, ReadOptions())
    assert_is_example(result, name)
    assert "Took sheet 'Data'." in result.notes


def test_several_sheets_need_a_choice(tmp_path):
    path = save_workbook(tmp_path / "a.xlsx", A=[["v"], [1]], B=[["v"], [1.125], ["2.5"]])
    with pytest.raises(ValueError, match=r"'A', 'B'.*--sheet"):
        read_input(path, ReadOptions())
    with pytest.raises(ValueError, match="no sheet 'C'; the sheets are 'A', 'B'"):
        read_input(path, ReadOptions(sheet="C"))
    for sheet in ("b", "2"):
        assert read_input(path, ReadOptions(sheet=sheet)).series[0].y.tolist() == [1.125, 2.5]


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("x_as_index", [False, True])
def test_parquet(tmp_path, name, x_as_index):
    frame = example_frame(name).assign(label="a", nested=lambda f: [[1]] * len(f))
    frame = frame.set_index(frame.columns[0]) if x_as_index else frame
    assert_is_example(read_content(tmp_path, frame.to_parquet()), name)


@pytest.mark.parametrize("name", EXAMPLES)
def test_npy_records(tmp_path, name):
    np.save(tmp_path / "a.npy", example_frame(name).to_records(index=False))
    assert_is_example(read_input(tmp_path / "a.npy", ReadOptions()), name)


def test_npy_vector_and_matrix(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, np.array([1.5, np.nan, 3], dtype=">f4"))
    assert_array_equal(read_input(path, ReadOptions()).series[0].y, [1.5, np.nan, 3])
    np.save(path, [[5, 1], [3, 8]])
    assert_array_equal(read_input(path, ReadOptions(y=("2", "1"))).series[0].y, [[1, 5], [8, 3]])


def test_standard_input(monkeypatch):
    data = gzip.compress(example_text("nile").encode())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert_is_example(read_input("-", ReadOptions()), "nile")


def test_encoding_flag(tmp_path):
    data = "Расход\n1\n2\n".encode("cp1251")
    assert any("--encoding" in note for note in read_content(tmp_path, data).notes)
    assert read_content(tmp_path, data, encoding="cp1251").series[0].name == "Расход"


def test_flags_become_options():
    parser = argparse.ArgumentParser()
    add_reading_arguments(parser)
    assert ReadOptions.from_arguments(parser.parse_args([])) == ReadOptions()
    arguments = parser.parse_args(["--y", "a", "--y", "b", "--date-order", "dmy", "--header", "0"])
    expected = ReadOptions(y=("a", "b"), date_order="dmy", header=0)
    assert ReadOptions.from_arguments(arguments) == expected


def test_draws_come_as_text_or_array(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress("3,7\r\n\r\n5\r\n".encode("utf-16")))
    assert read_text_or_array(tmp_path / "a.gz") == "3,7\n\n5\n"
    np.save(tmp_path / "a.npy", [[0, 1]])
    assert read_text_or_array(tmp_path / "a.npy").tolist() == [[0, 1]]
