"""Bad input gets a ValueError that names the cause."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from exactseg._files import ReadOptions, read_input, read_text_or_array, source
from file_helpers import example_frame, example_text, read_content, save_workbook


def npy_bytes(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("\ufeff \n\n", {}, "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "binary"),
        (b"\xd0\xcf\x11\xe0\0\0", {}, "save it as plain .xlsx"),
        ("year,v\n", {}, "no numbers"),
        ("a,b\nc,d\ne,f\n", {}, "no numbers"),
        ("t,v\n1,2\n2,-inf\n", {}, "row 3, column 'v': '-inf' is infinite"),
        ("v\n2\n1e999\n", {}, "row 3, column 'v': '1e999' is infinite"),
        ("Title\n\nt,v\n1,2\n\n# c\n2,x\n3,4\n", {}, "row 7, column 'v': 'x' is not a number"),
        ("t,v\n1,oops\n2,3\n3,4\n", {}, "row 2, column 'v': 'oops' is not a number"),
        ("1871,oops\n1872,3\n1873,4\n", {}, "row 1, column 'column 2': 'oops' is not a number"),
        ("k,v\na,oops\nb,3\nc,4\n", {"header": 1}, "row 2, column 'v': 'oops' is not a number"),
        ("v\nabout 5\n3\n4\n", {}, "row 2, column 'v': 'about 5' is not a number"),
        ("v\n#DIV/0!\n3\n4\n", {}, "row 2, column 'v': '#DIV/0!' is not a number"),
        ("v\n3\n4\noops\n", {}, "row 4, column 'v': 'oops' is not a number"),
        ("t;v\n1;2,5\n2;3,5\n3;4.5\n", {}, "row 4, .* not a number with a decimal comma"),
        (
            "d,v\n2024-01-31,1\n2024-02-31,2\n",
            {"x": "d"},
            "row 3, column 'd': '2024-02-31' is not a date",
        ),
        ("d,v\n14/01/2024,1\n13/01/2024,1\n01/15/2024,2\n", {}, "row 4, .* is not a date"),
        ("d,v\n" + "20240101,1\n" * 20 + "20241301,2\n", {"x": "d"}, "row 22, .* is not a date"),
        (
            "d,v\n2024-01-01 10:00Z,1\n2024-01-01 11:00,2\n",
            {"x": "d"},
            "row 3, .* has no time zone",
        ),
        (
            "d,v\n2024-01-01 10:00 CST,1\n2024-01-01 11:00 JST,1\n",
            {"x": "d"},
            "row 2, .* unknown time zone",
        ),
        ("t,v\n1,2\n2,3\n3,4,5\n4,5\n", {}, "row 4 has 3 cells but the table has 2"),
        ("t,v\n1,2,5\n2,3,5\n", {}, "row 1 has 2 names but the data have 3"),
        ("t a b\n1 2 3\n2 4\n3 5 6\n4 5 6\n", {}, "row 3 has only 2 of 3 cells"),
        ("t,v\n1,2\n2,3\n3", {}, "row 4 .* truncated"),
        ('v,k\n1,a\n2,"b\n3,c\n', {}, "row 3: a quote is never closed"),
        ('k,v\na,1\n"b,2\nc,3\n', {}, "row 3: a quote is never closed"),
        ('t,v,k\n1,1,a\n2,2,"\n3,3,b\n4,4,"\n5,5,c\n', {}, "row 3: a quote runs on"),
        ("t,v\n1,950\n2,980\n3,1,020\n4,1,100\n5,990\n", {"y": ("v",)}, "row 4 has 3 cells"),
        ("d,v\n2020-11-01,1\n2020-12-01,2\n13/01/2020,3\n", {}, "row 4, .* may have swapped"),
        ("0\n10.1\n9.9\n10.3\n10.0\n", {}, "--header 1 or --header 0"),
        ("d,p,v\n2020-01-01,$10.06,500\n2020-01-02,$9.93,700\n", {}, "several columns hold"),
        ("t,v\n10:00,1\n11:00,2\n11:61,2\n", {"x": "t"}, "row 4, .* is not a time"),
        ("t,v\n1,2\n", {"y": ("w",)}, "--y: no column 'w'; the columns are 't', 'v'"),
        ("v,v\n1,2\n", {"y": ("v",)}, r"'v \(column 1\)', 'v \(column 2\)'"),
        ("t,v\n1,2\n", {"y": ("v",), "x": "v"}, "named twice"),
        ("t,v\n1,\n2,\n", {"y": ("v",)}, "'v' has no values"),
        ("t,v\n,1\n,2\n", {"x": "t"}, "'t' has no values"),
        ("w,v\n-1,2\n", {"weights": "w"}, "row 2, column 'w': '-1' is negative"),
        ("v\n1\n", {"sheet": "a"}, "--sheet needs"),
        ("v\n1\n", {"header": 9}, "--header must be"),
        ("v\n1\n", {"encoding": "klingon"}, "unknown encoding"),
        ("v\n1\n".encode("utf-16")[:-1], {}, "truncated"),
        (npy_bytes(np.array([{}])), {}, "Python objects"),
        (npy_bytes(np.zeros((2, 2, 2))), {}, r"shape \(2, 2, 2\)"),
        (npy_bytes(np.zeros(2, complex)), {}, "real numbers"),
        (npy_bytes(np.zeros(0)), {}, "no rows"),
        (npy_bytes([1, np.inf]), {}, "row 2, .* is infinite"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_message_names_the_cause(tmp_path, content, options, message):
    with pytest.raises(ValueError, match=message):
        read_content(tmp_path, content, **options)


def test_absent_file_and_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(ValueError, match="cannot read"):
            read_input(path, ReadOptions())


def test_truncated_binary_formats(tmp_path):
    for whole in (
        gzip.compress(example_text("co2").encode()),
        example_frame("co2").to_parquet(),
        npy_bytes(np.arange(100)),
        save_workbook(tmp_path / "a.xlsx", A=[[1]]).read_bytes(),
    ):
        with pytest.raises(ValueError, match="damaged"):
            read_content(tmp_path, whole[: len(whole) // 2])


def test_size_limit_counts_unpacked_bytes(tmp_path, monkeypatch):
    limit = 100_000
    monkeypatch.setattr(source, "MAX_BYTES", limit)
    rows = [[1, "a" * 1000]] * 200
    packed = [
        gzip.compress(b"1.000000000000000000\n" * 10_000),
        save_workbook(tmp_path / "a.xlsx", A=[[1, 2, 3]] * 3000).read_bytes(),
        pd.DataFrame({"v": np.zeros(50_000)}).to_parquet(),
        pd.DataFrame(rows, columns=["v", "label"]).to_parquet(),
    ]
    assert max(map(len, packed)) < limit
    for content in (*packed, "1" * (limit + 1)):
        with pytest.raises(ValueError, match="over the limit"):
            read_content(tmp_path, content)
    with pytest.raises(ValueError, match="over the limit"):
        read_text_or_array(tmp_path / "input")
