"""Random tables in random dialects read back as they were written."""

import csv
import datetime
import gzip
import io

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from file_helpers import read_content

DATE_ORDERS = {
    "%Y-%m-%d": None,
    "%Y%m%d": None,
    "%d %b %Y": None,
    "%d.%m.%Y": "dmy",
    "%d/%m/%Y": "dmy",
    "%m/%d/%Y": "mdy",
}
ROWS = st.lists(
    st.fixed_dictionaries(
        {
            "when": st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)),
            "value": st.none() | st.integers(-(10**11), 10**11).map(lambda n: n / 1000),
            "label": st.sampled_from(["a", "b c", "d,e", 'f"g', "h;i", "é", "j\nk", "l\nm, 5"]),
        }
    ),
    min_size=2,
    max_size=25,
    unique_by=lambda row: row["when"],
).filter(lambda rows: any(row["value"] is not None for row in rows))
DIALECTS = st.fixed_dictionaries(
    {
        "columns": st.sampled_from([["when", "value"], ["when", "value", "label"]]).flatmap(
            st.permutations
        ),
        "delimiter": st.sampled_from(",;\t| "),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "decimal": st.sampled_from(".,"),
        "grouped": st.booleans(),
        "number_format": st.sampled_from([".3f", ".4f", ".15g"]),
        "date_format": st.sampled_from(list(DATE_ORDERS)),
        "missing": st.sampled_from(["NA", "nan", "#N/A", "-", ""]),
        "preamble": st.sampled_from(["", "Monthly report\n\n", "# Saved 2024, by me\n"]),
        "header": st.sampled_from([str.lower, str.upper]),
        "gzip": st.booleans(),
    }
)


def write(rows, dialect):
    marks = str.maketrans(",.", ",." if dialect["decimal"] == "." else ".,")
    number_format = "," * dialect["grouped"] + dialect["number_format"]
    missing = dialect["missing"] or ("NA" if dialect["delimiter"] == " " else "")
    buffer = io.StringIO()
    buffer.write(dialect["preamble"])
    writer = csv.writer(
        buffer, delimiter=dialect["delimiter"], quoting=dialect["quoting"], lineterminator="\n"
    )
    writer.writerow(map(dialect["header"], dialect["columns"]))
    for row in rows:
        value = row["value"]
        cells = {
            "when": row["when"].strftime(dialect["date_format"]),
            "value": missing if value is None else format(value, number_format).translate(marks),
            "label": row["label"],
        }
        writer.writerow(cells[column] for column in dialect["columns"])
    data = buffer.getvalue().replace("\n", dialect["line_end"]).encode(dialect["encoding"])
    return gzip.compress(data) if dialect["gzip"] else data


def read_as_a_user(folder, data, dialect):
    """Give a flag only when a message or a note asks for it."""
    answers = {
        "decimal": "point" if dialect["decimal"] == "." else "comma",
        "date_order": DATE_ORDERS[dialect["date_format"]],
    }
    options = {}
    while True:
        try:
            result = read_content(folder, data, **options)
            said = " ".join(result.notes)
        except ValueError as error:
            result, said = None, str(error)
        asked = {key for key in answers if f"--{key.replace('_', '-')}" in said} - set(options)
        if not asked:
            assert result is not None, said
            return result
        options |= {key: answers[key] for key in asked}


@settings(max_examples=200, derandomize=True, database=None, deadline=None)
@given(rows=ROWS, dialect=DIALECTS)
def test_values_survive_any_dialect(tmp_path_factory, rows, dialect):
    # With no fraction anywhere, 1.000 is read as 1, as the manual says.
    has_fraction = any(row["value"] % 1 for row in rows if row["value"] is not None)
    assume(has_fraction or dialect["number_format"] != ".15g" or dialect["decimal"] == ".")
    (series,) = read_as_a_user(tmp_path_factory.getbasetemp(), write(rows, dialect), dialect).series
    expected = sorted(rows, key=lambda row: row["when"])
    assert [when.date() for when in series.x] == [row["when"] for row in expected]
    assert_array_equal(series.y, np.array([row["value"] for row in expected], dtype=float))
