"""Headers, cells, quotes and containers as other programs write them."""

import bz2
import csv
import io
import json
import lzma
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from numpy.testing import assert_array_equal

from exactseg._files import ReadOptions, read_input, source
from file_helpers import RISE, cautions, read_content, save_workbook, table_text

DAYS = pd.date_range("2023-01-01", periods=60)
DATES = DAYS.strftime("%Y-%m-%d").tolist()
YEARS = list(range(1960, 2020))
PLAIN = table_text("date,v", DATES, RISE)


def assert_rise(result, name="v", x=DAYS):
    (series,) = result.series
    assert (series.name, series.y.tolist(), series.x.tolist()) == (name, list(RISE), list(x))
    assert not cautions(result)


@pytest.mark.parametrize("as_workbook", [False, True])
@pytest.mark.parametrize(
    ("header", "wanted", "name"),
    [
        ("Price,Close,Open\nTicker,AAPL,AAPL\nDate,,", "Close", "Close"),
        ("Price,Close,Close\nTicker,AAPL,MSFT\nDate,,", "AAPL", "AAPL"),
        ("time,voltage,current\ns,V,mA", "voltage", "voltage"),
        ("time,speed,gust\nUTC,knots,furlongs", "speed", "speed"),
        ("TOA5,Site,CR1000,1234\nTIMESTAMP,AirTC,RH\nTS,Deg C,%\n,Avg,Smp", "AirTC", "AirTC"),
        ("Price,Close,Close\nTicker,AAPL,MSFT\nDate,,", "Close AAPL", "AAPL"),
        ("name,v,w\nday,knots,feet", "v", "v"),
        ("Price,Close,Open\nTicker,AAPL,AAPL\n\nDate,,", "Close", "Close"),
        ("time,v,w\ns,1,10^3", "v", "v"),
        ("id,lat,lon\n7,52.5,13.4\ndate,v,w", "v", "v"),
        ("Station,Berlin,North\ndate,v,w", "v", "v"),
        ("lat,lon,height,zone\n52.5,13.4,38,GMT\n\ntime,v,w", "v", "v"),
        ("lat,lon,height,zone\n52.5,13.4,38,GMT\ntime,v,w", "v", "v"),
        ("from,rows,mean\n2023-01-01,60,12.5\n\ntime,v,w\n,m/s,m/s", "v", "v"),
        ("# Logger 7\nyear,n\n2023,60\n\ntime,v,w", "v", "v"),
    ],
)
def test_headers_of_several_rows(tmp_path, header, wanted, name, as_workbook):
    content = table_text(header, DATES, RISE, RISE * 2)
    if as_workbook:
        content = save_workbook(
            tmp_path / "a.xlsx", A=csv.reader(io.StringIO(content))
        ).read_bytes()
    assert_rise(read_content(tmp_path, content, y=(wanted,)), name)


def test_skip_rows_keeps_the_numbers_of_the_rows(tmp_path):
    above = "1;2;3\n" * 1500
    assert_rise(read_content(tmp_path, above + PLAIN, skip_rows=1500))
    assert_rise(read_content(tmp_path, above + PLAIN, header=1501))
    with pytest.raises(ValueError, match="row 1562, column 'v'"):
        read_content(tmp_path, f"{above}{PLAIN}2024-01-01,oops\n", skip_rows=1500)


def test_data_that_begin_late(tmp_path):
    with pytest.raises(ValueError, match=r"first 1,000 rows; .* give --skip-rows"):
        read_content(tmp_path, "Some words\n" * 1500 + PLAIN)
    (series,) = read_content(tmp_path, "k,v\n" + "a,\n" * 1500 + "b,5\n").series
    assert_array_equal(series.y, [np.nan] * 1500 + [5])


@pytest.mark.parametrize(
    ("names", "x"),
    [(YEARS, YEARS), ([f"{y} [YR{y}]" for y in YEARS], YEARS), (DAYS.strftime("%m/%d/%y"), DAYS)],
)
def test_times_across_the_columns(tmp_path, names, x):
    rows = [["Aruba", "GDP", *RISE], ["Chad", "GDP", *[None] * 60], ["Peru", "GDP", *RISE + 1]]
    frame = pd.DataFrame(rows, columns=["Country", "Indicator", *names])
    text = "Updated,2024-06-28,\n\n" + frame.to_csv(index=False, lineterminator=",\n")
    for options in ({}, {"by": ("Country",)}):
        aruba, peru = read_content(tmp_path, text, **options).series
        assert (aruba.name, aruba.y.tolist(), aruba.x.tolist()) == ("Aruba", list(RISE), list(x))
        assert (peru.name, peru.y.tolist()) == ("Peru", list(RISE + 1))
    assert_rise(read_content(tmp_path, text, y=("Aruba",)), "Aruba", x)
    assert_rise(read_content(tmp_path, frame[:1].to_csv(index=False)), "value", x)


def test_years_down_and_months_across(tmp_path):
    months = pd.date_range("2015", periods=60, freq="MS")
    frame = pd.DataFrame(RISE.reshape(5, 12), range(2015, 2020), months.strftime("%b")[:12])
    assert_rise(read_content(tmp_path, frame.to_csv(index_label="Year")), "value", months)
    assert_rise(read_content(tmp_path, frame.T.to_csv(index_label="Month")), "value", months)
    (january,) = read_content(tmp_path, frame.to_csv(index_label="Year"), y=("Jan",)).series
    assert january.y.tolist() == list(RISE[::12])


@pytest.mark.parametrize("first", ["", "year,"])
@pytest.mark.parametrize(
    ("cells", "y"),
    [
        (["($1,360.00)", "$(2.50)", "$ -", "$2,780.00 "], [-1360, -2.5, 0, 2780]),
        (["(5)", "(12.5)", "3", "4"], [-5, -12.5, 3, 4]),
        (["1.234,50-", "2,25", "3", "4"], [-1234.5, 2.25, 3, 4]),
        (["12.5kg", "13kg", "NA", "-1e3kg"], [12.5, 13, np.nan, -1000]),
        (["1,5 °C", "-2 °C", "0", "4 °C"], [1.5, -2, 0, 4]),
        (["850 ms", "1.2 s", "1 min", "2 s"], [0.85, 1.2, 60, 2]),
        (["False", "TRUE", "", "true"], [0, 1, np.nan, 1]),
        (["no", "Yes", "yes", "No"], [0, 1, 1, 0]),
        ([":", "***", "3", "4"], [np.nan, np.nan, 3, 4]),
    ],
)
def test_decorated_cells(tmp_path, first, cells, y):
    columns = [YEARS[:4]] * bool(first) + [[f'"{cell}"' for cell in cells]]
    (series,) = read_content(tmp_path, table_text(f"{first}v", *columns)).series
    assert_array_equal(series.y, y)


def test_plain_numbers_come_before_decorated_ones(tmp_path):
    text = table_text("date,ok,size,v", DATES, ["True"] * 60, ["5 MB"] * 60, RISE)
    assert_rise(read_content(tmp_path, text))


@pytest.mark.parametrize("cells", [["5 kg", "6 kg", "700 g"], ["950", "980", "1.2k"]])
def test_mixed_units_are_refused(tmp_path, cells):
    with pytest.raises(ValueError, match="row 4, column 'v'"):
        read_content(tmp_path, table_text("year,v", YEARS[:3], cells))


@pytest.mark.parametrize("code", ["-9999", "-999.9", "999", "-1", "32767", "9.96921e+36"])
def test_codes_for_missing_values(tmp_path, code):
    text = table_text("date,v", DATES, [*RISE[:10], code, code, *RISE[12:]])
    assert f"'v' is {code} in 2 rows, which looks like a code" in cautions(
        read_content(tmp_path, text)
    )
    result = read_content(tmp_path, text, missing=(code,))
    assert np.flatnonzero(result.series[0].y.isna()).tolist() == [10, 11]
    assert not cautions(result)


def test_a_code_among_like_values_is_a_value(tmp_path):
    assert not cautions(read_content(tmp_path, table_text("v", [950, 999, 920, 980, 960])))
    assert not cautions(read_content(tmp_path, table_text("v", [0, 1, -1, 0, 1])))


def test_missing_words_spare_x_and_groups(tmp_path):
    text = "g,t,v\nM,0,M\nM,1,0\nM,2,3\n"
    (series,) = read_content(tmp_path, text, by=("g",), missing=("M", "0")).series
    assert (series.name, series.x.tolist()) == ("M", [0, 1, 2])
    assert_array_equal(series.y, [np.nan, np.nan, 3])


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_quoted_fields_are_kept_as_written(tmp_path, delimiter):
    labels = ['pipe, "A"', 'pipe,"A"', 'a; "b"', "a  b", "a b", " a b", "two\nlines, 5, 6", "x\n\n"]
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([("t", "g", "v"), *((t, g, t + 0.5) for g in labels for t in range(3))])
    result = read_content(tmp_path, buffer.getvalue(), by=("g",))
    assert [series.name for series in result.series] == labels
    assert not cautions(result)


def test_a_quoted_field_that_looks_like_rows_gives_a_warning(tmp_path):
    text = 't,v,k\n1,1,a\n2,2,"big\n3,3,b\n4,4,pipe 5"\n5,5,c\n'
    assert "row 3: a quote runs on" in cautions(read_content(tmp_path, text))


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_packed_files(tmp_path):
    extras = {"__MACOSX/._a.csv": "\0", "README.txt": "Hello", "Metadata_a.csv": "k\n1\n"}
    for content in (
        zipped({"data/a.csv": PLAIN} | extras),
        bz2.compress(PLAIN.encode()),
        lzma.compress(PLAIN.encode()),
        pa.compress(PLAIN.encode(), "zstd", asbytes=True),
    ):
        assert_rise(read_content(tmp_path, content))
    two = zipped({"a.csv": "v\n1\n", "b.csv": PLAIN})
    with pytest.raises(ValueError, match=r"several files \('a.csv', 'b.csv'\); give --sheet"):
        read_content(tmp_path, two)
    assert_rise(read_content(tmp_path, two, sheet="b.csv"))


def test_open_document_sheet(tmp_path):
    def cell(kind, attribute, value):
        return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}"/>'

    rows = [cell("string", "string-value", "date") + cell("string", "string-value", "v")]
    rows += [
        cell("date", "date-value", day) + cell("float", "value", value)
        for day, value in zip(DATES, RISE, strict=True)
    ]
    urn = "urn:oasis:names:tc:opendocument:xmlns"
    content = (
        f'<office:document-content xmlns:office="{urn}:office:1.0" xmlns:table="{urn}:table:1.0">'
        '<office:body><office:spreadsheet><table:table table:name="A">'
        + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
        + "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": content,
    }
    assert_rise(read_content(tmp_path, zipped(members)))


FRAME = pd.DataFrame({"date": DATES, "v": RISE})


@pytest.mark.parametrize(
    "text",
    [
        *(FRAME.to_json(orient=each) for each in ("records", "columns", "index", "split", "table")),
        FRAME.to_json(orient="records", lines=True),
        json.dumps({"meta": {"ids": [1, 2]}, "daily": FRAME.to_dict("list")}, indent=1),
        json.dumps(
            [{"page": 1}, [{"date": d, "v": v, "geo": {"id": "F"}} for d, v in FRAME.values]]
        ),
    ],
    ids=range(8),
)
def test_json(tmp_path, text):
    assert_rise(read_content(tmp_path, text))
    with pytest.raises(ValueError, match="JSON is truncated"):
        read_content(tmp_path, text[:-9])


def test_half_precision_parquet(tmp_path):
    table = pa.table({"v": pa.array(np.array([1.5, np.nan, 3], np.float16))})
    pyarrow.parquet.write_table(table, tmp_path / "a.parquet")
    (series,) = read_input(tmp_path / "a.parquet", ReadOptions()).series
    assert_array_equal(series.y, [1.5, np.nan, 3])


@pytest.mark.parametrize("rows", [[["v"], ["=1+1"]], [["year", "v"], [1990, "=A2"], [1991, "=A3"]]])
def test_formulas_with_no_saved_result_are_named(tmp_path, rows):
    with pytest.raises(ValueError, match=r"formulas with no saved result .* save it again"):
        read_input(save_workbook(tmp_path / "a.xlsx", A=rows), ReadOptions())


def test_too_many_rows_are_refused_before_they_are_split(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_VALUES", 59)
    monkeypatch.setattr("exactseg._files.delimited.MAX_VALUES", 59)
    monkeypatch.delattr("exactseg._files.delimited._split_body")
    with pytest.raises(ValueError, match="60 rows, and the limit is 59"):
        read_content(tmp_path, PLAIN)
