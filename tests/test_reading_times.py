"""However time is written, the rows come out in time order, or the user is warned."""

import datetime

import numpy as np
import pandas as pd
import pytest

from exactseg._files import ReadOptions, read_input
from file_helpers import RISE, cautions, read_content, save_workbook, table_text

HOURS = pd.date_range("2023-12-30 20:00", periods=60, freq="h")
DAYS = pd.date_range("2023-12-10", periods=60)
WEEKS = pd.date_range("2020-06-01", periods=60, freq="7D")
MONTHS = pd.date_range("2015-01-01", periods=60, freq="MS")
QUARTERS = pd.date_range("1995-01-01", periods=60, freq="QS")
HALVES = pd.date_range("1995-01-01", periods=60, freq="6MS")
YEARS = np.arange(1960, 2020)
MINUTES = pd.to_timedelta(np.arange(60) * 45, unit="min")
GERMAN = ["Jan", "Feb", "März", "Apr", "Mai", "Juni", "Juli", "Aug", "Sep", "Okt", "Nov", "Dez"]
either_order = pytest.mark.parametrize("newest_first", [False, True])


def read_rise(folder, header, *columns, newest_first=False, **options):
    """x, after checking that y is in time order and that nothing was in doubt."""
    text = table_text(f"{header},v", *columns, RISE, newest_first=newest_first)
    result = read_content(folder, text, **options)
    (series,) = result.series
    assert series.y.tolist() == RISE.tolist()
    assert not cautions(result)
    return series.x


def spelled(times, spelling):
    cells = map(spelling, times) if callable(spelling) else times.strftime(spelling)
    return [f'"{cell}"' for cell in cells]


@either_order
@pytest.mark.parametrize(
    ("times", "spelling"),
    [
        (HOURS, "%b %d, %Y @ %H:%M:%S.000"),
        (HOURS, "%B %dth %Y, %H:%M:%S"),
        (HOURS, "%B %d, %Y at %I:%M\u202f%p"),
        (HOURS, "%a %b %d %H:%M:%S %Y"),
        (HOURS, "%d%b%Y:%H:%M:%S"),
        (HOURS, "%d.%m.%Y %Hh%M"),
        (HOURS, "%m/%d/%Y %I %p"),
        (HOURS, "%Y-%m-%d_%H-%M-%S"),
        (HOURS, "%Y%m%dT%H%M%S"),
        (HOURS, "%Y%m%d %H:%M"),
        (HOURS, "%Y%m%d%H"),
        (HOURS, "%Y%m%d%H%M%S"),
        (HOURS, "%Y-%m-%d %H:%M PST"),
        (HOURS, "%d.%m.%Y %H:%M - %d.%m.%Y %H:59"),
        (HOURS, lambda t: f"{t - pd.Timedelta('1h'):%Y-%m-%d} {t.hour or 24}:00"),
        (HOURS.tz_localize("UTC"), "%d/%b/%Y:%H:%M:%S +0000"),
        (HOURS.tz_localize("UTC"), "%a %b %d %H:%M:%S +0000 %Y"),
        (HOURS.tz_localize("Etc/GMT-1"), "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Time)"),
        (DAYS, "%Y年%m月%d日"),
        (DAYS, "%Y-%j"),
        (DAYS, "%G-W%V-%u"),
        (DAYS, lambda t: f"{t.day}. {GERMAN[t.month - 1]} {t.year}"),
        (WEEKS, "%G-W%V"),
        (WEEKS, "%G-%V"),
        (WEEKS, "%G%V"),
        (WEEKS, "Week %V, %G"),
        (WEEKS, "KW %V/%G"),
        (WEEKS, lambda t: t.to_period("W")),
        (MONTHS, "%Y%m"),
        (MONTHS, "%YM%m"),
        (MONTHS, "%b-%y"),
        (MONTHS, "%y-%b"),
        (MONTHS, "%b '%y"),
        (MONTHS, "%m/%y"),
        (QUARTERS, lambda t: f"{t.quarter}Q{t:%y}"),
        (QUARTERS, lambda t: f"Q{t.quarter} {t.year}"),
        (HALVES, lambda t: f"{t.year}-H{1 + t.month // 7}"),
        (YEARS, lambda year: f"{year}/{(year + 1) % 100:02}"),
        (YEARS, lambda year: f"{year}-{year + 1}"),
        (YEARS, lambda year: f"FY{year}"),
        (MINUTES, str),
        (MINUTES, lambda t: t.to_pytimedelta()),
        (MINUTES, lambda t: t.isoformat()),
        (MINUTES, lambda t: f"{t // pd.Timedelta('1h')}:{t.components.minutes:02}:00"),
        (MINUTES, lambda t: f"{pd.Timestamp(0) + t:%H:%M}"),
        (MINUTES, lambda t: f"{pd.Timestamp(0) + t:%I:%M %p}"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_spellings(tmp_path, times, spelling, newest_first):
    x = read_rise(tmp_path, "k", spelled(times, spelling), newest_first=newest_first)
    assert x.tolist() == list(times)


@either_order
@pytest.mark.parametrize("spelling", ["%b %d", "%d-%b", "%m/%d", "%d.%m.", "%b %d %H:%M:%S"])
@pytest.mark.parametrize("start", ["2023-03-01", "2022-12-10", "2024-02-01"])
def test_days_without_a_year(tmp_path, spelling, start, newest_first):
    days = pd.date_range(start, periods=60)
    x = read_rise(tmp_path, "Day", spelled(days, spelling), newest_first=newest_first)
    assert x.dt.strftime("%m-%d").tolist() == days.strftime("%m-%d").tolist()
    assert (x.diff()[1:] == pd.Timedelta("1D")).all()


@either_order
@pytest.mark.parametrize(
    ("name", "ticks"), [("ts", 1), ("createdAt", 1000), ("stamp", 1), ("timestamp_unix", 10**9)]
)
def test_unix_time(tmp_path, name, ticks, newest_first):
    stamps = [int(each.timestamp()) * ticks for each in HOURS]
    x = read_rise(tmp_path, f",{name}", range(60), stamps, newest_first=newest_first)
    assert x.tolist() == list(HOURS.tz_localize("UTC"))
    assert read_rise(tmp_path, name, stamps, x=name).tolist() == stamps


@pytest.mark.parametrize(
    ("times", "date_format"),
    [(DAYS, "%d|%Y|%m"), (DAYS, "%d%m%y"), (WEEKS, "%V of %G"), (HOURS, "%H~%j~%Y")],
)
def test_date_format(tmp_path, times, date_format):
    cells = spelled(times, date_format)
    x = read_rise(tmp_path, "k", cells, newest_first=True, date_format=date_format)
    assert x.tolist() == list(times)
    with pytest.raises(ValueError, match=r"row 2, column 'k': .* does not fit --date-format"):
        read_rise(tmp_path, "k", cells, date_format="%Y-%m-%d")


@pytest.mark.parametrize(
    ("times", "spelling"), [(DAYS, "%d%m%Y"), (DAYS, "%m%d%Y"), (DAYS, "%y%m%d"), (MONTHS, "%m%Y")]
)
def test_digits_alone_under_the_name_of_a_date(tmp_path, times, spelling):
    x = read_rise(tmp_path, "date", spelled(times, spelling), newest_first=True)
    assert x.tolist() == list(times)


@pytest.mark.parametrize("options", [{}, {"date_format": "%d.%m.%Y"}])
def test_dates_before_1677(tmp_path, options):
    cells = [f"15.06.{year}" for year in range(1640, 1700)]
    assert read_rise(tmp_path, "d", cells, **options).dt.year.tolist() == list(range(1640, 1700))


def test_summer_time_by_name(tmp_path):
    times = pd.date_range("2023-10-28", periods=60, freq="h", tz="Europe/Berlin")
    x = read_rise(tmp_path, "d", spelled(times, "%Y-%m-%d %H:%M %Z"), newest_first=True)
    assert x.tolist() == list(times.tz_convert("Etc/GMT-1").tz_localize(None))


@pytest.mark.parametrize("as_cell", [lambda t: t, lambda t: datetime.datetime(1899, 12, 31) + t])
def test_durations_in_a_workbook(tmp_path, as_cell):
    rows = [[as_cell(t), v] for t, v in zip(MINUTES.to_pytimedelta(), RISE, strict=True)]
    path = save_workbook(tmp_path / "a.xlsx", A=[["elapsed", "v"], *rows])
    assert read_input(path, ReadOptions()).series[0].x.tolist() == list(MINUTES)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("when", [f"the {n}th moon" for n in range(60)]),
        ("k", DAYS.strftime("%d kuuta %m/%Y")),
        ("date", [*DAYS.strftime("%Y-%m-%d")[:59], "2024-02-31"]),
        ("year", [*YEARS[:59], "2019 (est.)"]),
    ],
)
def test_unread_times_give_a_warning_unless_asked_for(tmp_path, name, cells):
    text = table_text(f"{name},v", cells, RISE)
    result = read_content(tmp_path, text)
    assert (result.series[0].x, result.series[0].y.tolist()) == (None, RISE.tolist())
    assert f"Could not read {name!r} as time, so the file's order was taken" in cautions(result)
    assert not cautions(read_content(tmp_path, text, x="none", y=("v",)))
    with pytest.raises(ValueError, match=f"column {name!r}"):
        read_content(tmp_path, text, x=name)


def test_a_bad_date_among_falling_ones_is_an_error(tmp_path):
    cells = [*DAYS.strftime("%Y-%m-%d")[:59], "2024-02-31"]
    with pytest.raises(ValueError, match="row 2, column 'd': '2024-02-31' is not a date"):
        read_rise(tmp_path, "d", cells, newest_first=True)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("score", [f"{1 + n * 7 % 5}-{1 + n * 3 % 4}" for n in range(60)]),
        ("lap", [f"{1 + n % 3}:{n * 37 % 60:02}" for n in range(60)]),
        ("duration", [f"0:{n * 37 % 60:02}:10" for n in range(60)]),
        ("age", [f"{n}-{n + 1}" for n in range(60)]),
        ("Week", [f"W{(n + 20) % 52 + 1:02}" for n in range(60)]),
        ("time_left", 600 - np.arange(60) * 10),
        ("last update", ["2024-01-05", "2023-02-02", "2023-06-01"] * 20),
        ("period", ["before"] * 30 + ["after"] * 30),
        ("sample", [f"S{2060 - n}" for n in range(60)]),
        ("birth_year", 1950 + np.arange(60) * 37 % 50),
        ("population", 1_400_000_000 - np.arange(60) ** 3 * 1000),
    ],
)
def test_what_is_no_time_leaves_the_order_alone(tmp_path, header, cells):
    assert read_rise(tmp_path, header, cells, y=("v",)) is None


def test_positions_that_look_like_months_stay_numbers(tmp_path):
    assert read_rise(tmp_path, "position", range(200001, 200061)).dtype.kind == "i"


@either_order
@pytest.mark.parametrize(
    ("times", "header", "spellings"),
    [
        (MONTHS, "Year,Month", ["%Y", "%b"]),
        (MONTHS, "month,year", ["%m", "%Y"]),
        (MONTHS, "Year,Period", ["%Y", "M%m"]),
        (MONTHS, "Jahr,Monat", ["%Y", lambda t: GERMAN[t.month - 1]]),
        (QUARTERS, "year,k", ["%Y", lambda t: f"Q{t.quarter}"]),
        (WEEKS, "ISO_YEAR,ISO_WEEK", ["%G", "%V"]),
        (DAYS, "year,doy", ["%Y", "%j"]),
        (DAYS, "day,month,year", ["%d", "%m", "%Y"]),
        (HOURS, "YYYY,MM,DD,hh", ["%Y", "%m", "%d", "%H"]),
        (HOURS - pd.Timedelta("9D"), "YY,MM,DD,hh", ["%Y", "%m", "%d", "%H"]),
        (HOURS, "date,hour", ["%Y-%m-%d", "%H"]),
        (HOURS, "date,time", ["%Y%m%d", "%H%M"]),
        (DAYS, "updated,day", ["01/02/26 11:00", "%Y-%m-%d"]),
        (WEEKS, "week,start", ["%G-W%V", "%Y-%m-%d"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_time_in_several_columns(tmp_path, times, header, spellings, newest_first):
    columns = [spelled(times, each) for each in spellings]
    assert read_rise(tmp_path, header, *columns, newest_first=newest_first).tolist() == list(times)


@either_order
def test_a_constant_date_gives_way_to_the_years(tmp_path, newest_first):
    columns = ["22/05/26 11:00:00"] * 60, YEARS
    x = read_rise(tmp_path, "LAST UPDATE,TIME_PERIOD", *columns, newest_first=newest_first)
    assert x.tolist() == list(YEARS)


@either_order
def test_rows_of_one_day_keep_their_order(tmp_path, newest_first):
    hours = pd.date_range("2024-01-01", periods=60, freq="2h")
    x = read_rise(tmp_path, "date", spelled(hours, "%Y-%m-%d"), newest_first=newest_first)
    assert x.tolist() == list(hours)


def test_shared_times_in_no_order_give_a_warning(tmp_path):
    text = table_text("year,v", 2000 + np.arange(60) * 7 % 20, RISE)
    assert "taken as replicates. If the file's order" in cautions(read_content(tmp_path, text))


def test_a_measured_time_beside_a_counter_is_y(tmp_path):
    (series,) = read_content(tmp_path, table_text("run,time_ms", range(60), RISE)).series
    assert (series.name, series.x.name) == ("time_ms", "run")


def test_a_row_with_no_year_and_no_month_is_left_out(tmp_path):
    text = table_text("year,month,v\n,,-", MONTHS.year, MONTHS.strftime("%b"), RISE)
    assert read_content(tmp_path, text).series[0].x.tolist() == list(MONTHS)


def test_tabs_beside_cells_with_spaces(tmp_path):
    text = table_text("elapsed,v", MINUTES, RISE).replace(",", "\t")
    assert read_content(tmp_path, text).series[0].x.tolist() == list(MINUTES)


def test_a_fiscal_year_is_not_sorted_by_month(tmp_path):
    months = pd.date_range("2015-07-01", periods=60, freq="MS")
    x = read_rise(tmp_path, "year,month", months.year + (months.month > 6), months.month)
    np.testing.assert_allclose(x, 2016 + np.arange(60) / 12)


def test_weeks_that_start_again_count_on(tmp_path):
    result = read_content(tmp_path, table_text("week,v", [50, 51, 52, 1, 2, 3], range(6)))
    assert result.series[0].x.tolist() == [50, 51, 52, 53, 54, 55]


@pytest.mark.parametrize(("name", "options"), [("x", {}), ("day", {"x": "day"})])
def test_replicates_stay_together(tmp_path, name, options):
    doses = np.arange(60) // 3
    assert read_rise(tmp_path, name, doses, **options).tolist() == list(doses)


@pytest.mark.parametrize("times", [DAYS.strftime("%Y-%m-%d"), YEARS, np.arange(60)])
@pytest.mark.parametrize("interleaved", [False, True])
def test_several_series_give_a_warning_that_names_by(tmp_path, times, interleaved):
    frame = pd.concat(
        pd.DataFrame({"time": times, "unit": "t", "store name": store, "v": RISE + level})
        for store, level in (("A", 0), ("B", 50))
    )
    text = (frame.sort_index(kind="stable") if interleaved else frame).to_csv(index=False)
    result = read_content(tmp_path, text, y=("v",))
    assert "2 series" in cautions(result)
    assert "add --by 'store name'." in cautions(result)
    result = read_content(tmp_path, text, by=("store name",))
    assert not cautions(result)
    assert result.series[0].y.tolist() == RISE.tolist()


def test_series_named_by_two_columns(tmp_path):
    rows = [(day, a, b, 1.5) for day in DAYS.date for a in "AB" for b in "xyz"]
    result = read_content(tmp_path, table_text("d,shop,item,v", *zip(*rows, strict=True)))
    assert "--by item --by shop" in cautions(result)
