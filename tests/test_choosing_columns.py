"""Which cells become y, x, weights and groups, and what is refused as ambiguous."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from file_helpers import read_content

NAN = np.nan


@pytest.mark.parametrize(
    ("text", "options", "x", "y"),
    [
        ("5\n3\n", {}, None, [5, 3]),
        ("flow rate\n1,5\n3,25\n2,5\n", {}, None, [1.5, 3.25, 2.5]),
        ("Title\nv\n1 120\n963\n", {}, None, [1120, 963]),
        ("v\n20240101\n20240102\n", {}, None, [20240101, 20240102]),
        ("v\n1\n\n3\n\n\n", {}, None, [1, NAN, 3]),
        ('v\n""\n1\n#N/A\n""\n', {}, None, [NAN, 1, NAN, NAN]),
        ("v\r\n1\r\n\r\n3\r\n", {}, None, [1, NAN, 3]),
        ("k v\na;b 1.882,5\nc;d 2.882,5\n", {}, None, [1882.5, 2882.5]),
        ("v d k\nNA 2000-01-02 a,b\n1,000.5 2000-02-01 c\n", {"x": "none"}, None, [NAN, 1000.5]),
        ("NA\n1\n2\n", {}, None, [NAN, 1, 2]),
        ("name,v\n#1,5\n#2,3\n", {}, None, [5, 3]),
        ("name,v\na,\nb,3\n", {}, None, [NAN, 3]),
        ("name,v\na,NA\nb,3\n", {}, None, [NAN, 3]),
        ("a,NA\nb,3\nc,4\n", {}, None, [NAN, 3, 4]),
        ("name,v\nsee 1 2 3 4 5,7\nor 6 7 8 9 10,3\n", {}, None, [7, 3]),
        ('name,"flow\nrate"\n"a\nb",5\nc,3\n', {"y": ("Flow Rate",)}, None, [5, 3]),
        (",0\n0,5\n1,3\n2,4\n", {}, [0, 1, 2], [5, 3, 4]),
        ('"v"\n"1" 5.5\n"2" 3\n"3" 4\n', {"y": ("v",)}, [1, 2, 3], [5.5, 3, 4]),
        ("index,time,value\n0,1990,5\n1,1991,3\n", {}, [1990, 1991], [5, 3]),
        (" YEAR , Flow \n1991,3\n1990,5\n", {"y": ("flow",), "x": "year"}, [1990, 1991], [5, 3]),
        ("year,v\n1991,3\n1990,5\n", {"x": "none", "y": ("v",)}, None, [3, 5]),
        ("time,score,age\n3,1,9\n1,2,9\n2,4,9\n", {"y": ("score",)}, None, [1, 2, 4]),
        ("year,2023\n1990,5\n1991,3\n", {}, [1990, 1991], [5, 3]),
        ("k,2023\na,5\nb,3\n", {"header": 1}, None, [5, 3]),
        ("t,v\n1700000000000000001,5\n", {}, [1700000000000000001], [5]),
        ("t,v\n1,1.250\n2,3.500\n", {}, [1, 2], [1.25, 3.5]),
        ("t;v\n0,5;1.250\n1,5;3.500\n", {}, [0.5, 1.5], [1250, 3500]),
        ('t,v\n1,"1,120"\n2,963\n', {}, [1, 2], [1120, 963]),
        ("t;v\n1;1,250\n2;3,500\n", {"decimal": "comma"}, [1, 2], [1.25, 3.5]),
        ("t;v\n1;1,250\n2;3,500\n", {"decimal": "point"}, [1, 2], [1250, 3500]),
        ("t;v\n1;\u22122,5\n2;1E3\n", {}, [1, 2], [-2.5, 1000]),
        ("3,5\n1,7\n2,2\n", {"decimal": "comma"}, None, [3.5, 1.7, 2.2]),
        ("3,5\n1,7\n2,2\n", {"delimiter": "comma", "y": ("2",)}, None, [5, 7, 2]),
    ],
)
def test_values_read(tmp_path, text, options, x, y):
    (series,) = read_content(tmp_path, text, **options).series
    assert (None if series.x is None else series.x.tolist()) == x
    assert_array_equal(series.y, y)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n5,1\n3,7\n4,2\n", r"\('a', 'b'\); choose with --y"),
        ("from,to,v\n2024-01-01,2024-01-02,1\n", r"\('from', 'to'\); give --x"),
        ("t,x,v\n1,7,5\n2,8,3\n", r"\('t', 'x'\); give --x"),
        ("t;v\n1;1,250\n2;3,500\n", "row 2, column 'v': '1,250' .*--decimal"),
        ("t;v\n1;1.250\n2;3.500\n", "row 2, column 'v': '1.250' .*--decimal"),
        ("3,5\n1,7\n2,2\n", "'3,5' could be one number or several columns"),
        ("year,v\n1990,\n1991,\n", "only 'year' holds numbers"),
    ],
)
def test_ambiguities_name_their_flag(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read_content(tmp_path, text)


def test_notes_tell_what_was_done(tmp_path):
    result = read_content(tmp_path, "Title\nyear,v\n1991,1\n,2\n\n1990,3\n1990,4\n")
    assert result.notes == [
        "Skipped 1 row above the table.",
        "Skipped 1 row with no content.",
        "Took y from 'v' and x from 'year'.",
        "Left out 1 row with no 'year'.",
        "Sorted the rows by 'year'; indices refer to the sorted order.",
        "Took 1 row with a repeated 'year' as replicates.",
    ]


def test_an_empty_line_in_one_column_is_reported(tmp_path):
    notes = read_content(tmp_path, "v\n1\n\n3\n").notes
    assert "Took 1 row with nothing in the only column as missing." in notes


def test_groups_keep_their_order_names_and_ties(tmp_path):
    text = "g,p,a,b,w\nNA,2,1,2,1\n01,9,3,4,2\nNA,1,5,6,\n,1,0,0,1\nNA,2,7,8,4\n"
    first, second = read_content(tmp_path, text, y=("a", "b"), x="p", by=("g",), weights="w").series
    assert (first.name, second.name) == ("NA", "01")
    assert first.y.to_dict("list") == {"a": [5, 1, 7], "b": [6, 2, 8]}
    assert (first.x.name, first.x.tolist()) == ("p", [1, 2, 2])
    assert first.weights.tolist() == [0, 1, 4]
    assert second.y.to_dict("index") == {0: {"a": 3, "b": 4}}
    assert second.x.to_dict() == {0: 9}


def test_a_group_named_total_is_data(tmp_path):
    result = read_content(tmp_path, "g,v\na,1\nTotal,2\na,3\nTotal,4\n", by=("g",))
    assert {each.name: each.y.tolist() for each in result.series} == {"a": [1, 3], "Total": [2, 4]}


def test_a_late_cell_can_settle_the_decimal_mark(tmp_path):
    (series,) = read_content(tmp_path, "k;v\n" + "a;1,250\n" * 1500 + "a;1,5\na;2\n").series
    assert series.y.tolist() == [1.25] * 1500 + [1.5, 2]


@pytest.mark.parametrize(
    ("text", "x", "y"),
    [
        ("m;v\n01.2021;3\n12.2020;2\n02.2020;1\n", ["2020-02", "2020-12", "2021-01"], [1, 2, 3]),
        ("q,v\n2021Q1,3\n2020-Q4,2\nQ2 2020,1\n", ["2020-04", "2020-10", "2021-01"], [1, 2, 3]),
        (
            'd,v\n"Sunday, February 09, 2020",2\nSat 8 Feb 2020,1\n',
            ["2020-02-08", "2020-02-09"],
            [1, 2],
        ),
        (
            "t,d,v\n01:00,2020-01-01,2\n00:00,2020-01-01,1\n",
            ["2020-01-01", "2020-01-01 01:00"],
            [1, 2],
        ),
        (
            "d,v,sunrise\n2020-01-01,1,08:06\n2020-01-02,2,08:05\n",
            ["2020-01-01", "2020-01-02"],
            [1, 2],
        ),
        (
            'd,v\n2020-01-01,"$1,200.50"\n2020-01-02,-$2\n',
            ["2020-01-01", "2020-01-02"],
            [1200.5, -2],
        ),
        (
            "d;v\n2020-01-01;1,5 %\n2020-01-02;2%\nSource: ONS; 2020\n",
            ["2020-01-01", "2020-01-02"],
            [1.5, 2],
        ),
        (
            pd.DataFrame(
                {"v": [1, 2]}, pd.period_range("2025Q1", periods=2, freq="Q")
            ).to_parquet(),
            ["2025-01", "2025-04"],
            [1, 2],
        ),
    ],
    ids=[
        "dotted months",
        "quarters",
        "weekdays",
        "clock first",
        "other clock",
        "money",
        "percent",
        "periods",
    ],
)
def test_further_spellings_of_dates_and_numbers(tmp_path, text, x, y):
    (series,) = read_content(tmp_path, text).series
    assert series.x.tolist() == [pd.Timestamp(each) for each in x]
    assert series.y.tolist() == y


@pytest.mark.parametrize("footer", ["Mean,2\nSD,1\n", "Summe,6\n"])
def test_summary_rows_are_no_data(tmp_path, footer):
    (series,) = read_content(tmp_path, f"id,v\na,1\nb,2\nc,3\n{footer}").series
    assert series.y.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "by", "wanted"),
    [
        (
            "s,c,v\na,1,1\na,2,2\nb,1,3\na,1,4\n",
            "sc",
            {"a / 1": [1, 4], "a / 2": [2], "b / 1": [3]},
        ),
        ("g,v\na,1\n,2\nb,3\n,4\n", "g", {"a": [1, 2], "b": [3, 4]}),
        ("g,v\na,1\na,2\n,3\n,4\n", "g", {"a": [1, 2]}),
        ("g,v\n1,1\n1,2\n#2,3\n#2,4\n#3,5\n", "g", {"1": [1, 2], "#2": [3, 4]}),
    ],
    ids=["two columns", "merged cells", "missing labels", "a label like a comment"],
)
def test_groups(tmp_path, text, by, wanted):
    result = read_content(tmp_path, text, by=tuple(by), y=("v",), x="none")
    assert {each.name: each.y.tolist() for each in result.series} == wanted


def test_model_columns_follow_y_through_sorting_and_groups(tmp_path):
    text = "g,year,hits,n,hours,dose\nb,1991,1,10,.1,7\na,1991,2,20,.2,9\nb,1990,3,30,.3,8\n"
    options = {"trials": "n", "exposure": "hours", "covariates": ("dose",), "by": ("g",)}
    b, a = read_content(tmp_path, text, **options).series
    assert (b.y.tolist(), b.trials.tolist(), b.exposure.tolist()) == ([3, 1], [30, 10], [0.3, 0.1])
    assert b.covariates.to_dict("list") == {"dose": [8, 7]}
    assert (a.y.tolist(), a.trials.tolist(), a.covariates["dose"].tolist()) == ([2], [20], [9])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("rain\nnone\nlight rain\nNA\nnone\n", {}),
        ("k,rain\na,none\nb,light rain\nc,\nd,none\n", {"y": ("rain",)}),
        ("year,rain\n1993,none\n1992,\n1991,light rain\n1990,none\n", {}),
    ],
)
def test_labels_stay_text(tmp_path, text, options):
    (series,) = read_content(tmp_path, text, labels=True, **options).series
    assert series.y.fillna("?").tolist() == ["none", "light rain", "?", "none"]
