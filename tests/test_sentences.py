"""What the summary and `exactseg watch` say has changed."""

import re

import numpy as np
import pandas as pd
import pytest

import exactseg
from exactseg import models
from exactseg._command import main
from model_cases import CASES

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")
T = np.arange(200)
LATE, RAMP = T >= 100, (T - 100).clip(0)
NOISE = np.random.RandomState(1).normal(size=200)  # this generator is the same under every NumPy
OTHER_NOISE = np.random.RandomState(2).normal(size=(200, 5))
DAYS = pd.date_range("2020-01-01", periods=200)
_CLAUSE = r"the ([^,]+?) (?:rises|drops) from (?:about )?(\S+) to (?:about )?(\S*\d) ?([^,]*)"


def clauses(event):
    """{noun: (before, after, unit)}"""
    return {
        noun: (float(before.replace(",", "")), float(after.replace(",", "")), unit)
        for noun, before, after, unit in re.findall(_CLAUSE, event)
    }


def event(y, x=None, **keywords):
    (found,) = re.findall(
        r"index \d+\)? (.*)\. Probability", exactseg.fit(y, x, **keywords).summary()
    )
    return found


def told(y, x=None, **keywords):
    return clauses(event(y, x, **keywords))


def near(before, after, unit="", share=0.1):
    slack = share * abs(after - before)
    return pytest.approx(before, abs=slack), pytest.approx(after, abs=slack), unit


@pytest.mark.parametrize("is_papers", [True, False])
@pytest.mark.parametrize(
    ("degree", "noun", "unit"),
    [
        (0, "level", ""),
        (1, "slope", "per point"),
        (2, "quadratic coefficient", "per point^2"),
        (3, "cubic coefficient", "per point^3"),
        (4, "quartic coefficient", "per point^4"),
        (5, "quintic coefficient", "per point^5"),
    ],
)
def test_the_one_coefficient_that_changes_is_named_alone(degree, noun, unit, is_papers):
    model = {"degree": degree, "sigma": 0.01}
    model = model if is_papers else {"model": models.Normal(**model)}
    y = 100 * LATE * (RAMP / 100) ** degree + 0.01 * NOISE
    assert told(y, **model) == {noun: near(0, 100 / 100**degree, unit)}
    assert told(LATE + 0.01 * NOISE, **model) == {"level": near(0, 1)}


def test_a_corner_found_some_points_off_is_no_jump():
    y = 0.3 * RAMP + np.random.RandomState(0).normal(size=200)
    (change,) = exactseg.fit(y, degree=1).changes().itertuples()
    assert abs(change.step) > 3 * change.step_std
    assert told(y, degree=1) == {"slope": near(0, 0.3, "per point")}
    assert told(y, model=models.Normal((0, 1))) == {"slope": near(0, 0.3, "per point")}


@pytest.mark.parametrize(
    ("x", "unit", "steps"),
    [
        (pd.Series(1888 + T, name="year"), "a year", 1),
        (pd.Series(T / 2, name="depth"), "per unit of depth", 2),
        (pd.date_range("2000", periods=200, freq="MS"), "a year", 12),
        (pd.date_range("2000", periods=200, freq="h"), "an hour", 1),
        (pd.to_timedelta(T, unit="s"), "a second", 1),
    ],
    ids=range(5),
)
def test_slopes_and_curvatures_share_a_unit_that_suits_x(x, unit, steps):
    assert told(RAMP + NOISE, x, degree=1) == {"slope": near(0, steps, unit)}
    squared = f"per {unit.split(maxsplit=1)[1]}^2"
    assert told(RAMP**2 + 20 * NOISE, x, degree=2) == {
        "quadratic coefficient": near(0, steps**2, squared)
    }


@pytest.mark.parametrize("name", CASES)
def test_every_model_says_what_changed(name):
    post = exactseg.fit(**CASES[name].series(120, block=60, strength=9.0)).given(n_blocks=2)
    assert clauses(post.summary().splitlines()[2])
    assert "<td>" in post._repr_html_()
    assert "NaN" not in post._repr_html_()


def test_level_slope_and_spread_are_all_told():
    y = np.where(LATE, 4, 1) * NOISE + 30 * LATE + RAMP / 2
    assert told(y, model=models.MeanVariance(1)) == {
        "level": near(0, 30),
        "slope": near(0, 0.5, "per point"),
        "standard deviation": near(1, 4, share=0.2),
    }


def test_a_new_coefficient_is_not_told_as_a_new_level_too():
    price = pd.DataFrame({"price": 10 + 2 * OTHER_NOISE[:, 0]})
    price.loc[95:105] = 14.0 + OTHER_NOISE[95:106, 1:2] / 10
    y = np.where(LATE, -2, 1) * (price["price"] - price["price"].mean()) + NOISE
    assert told(y, model="normal", covariates=price) == {"coefficient of price": near(1, -2)}
    y = NOISE.copy()
    for t in T[1:]:
        y[t] += (0.9 if LATE[t] else -0.5) * y[t - 1]
    assert told(y, model="normal:lags=1") == {"coefficient of lag1": near(-0.5, 0.9, share=0.15)}


def test_ranks_tell_of_the_median_and_the_spread():
    wild = NOISE / OTHER_NOISE[:, 0] + 6 * LATE
    assert told(wild, model="ranks") == {"median": near(0, 6)}
    y = np.where(LATE, 8, 1) * NOISE
    edge = exactseg.fit(y, model="ranks").map.changepoints[0]
    widths = (np.ptp(np.quantile(part, [0.25, 0.75])) for part in (y[:edge], y[edge:]))
    assert told(y, model="ranks") == {"interquartile range": near(*widths, share=1e-3)}


def test_every_channel_is_heard_or_counted():
    y = pd.DataFrame(
        {
            "calls": np.where(LATE, 9, 3),
            "delay": np.where(LATE, 4, 1) * NOISE,
            "state": np.where(LATE, "on", "off"),
        },
        DAYS,
    )
    assert told(y, model=["poisson", "variance", "categorical"]) == {
        "rate of calls": near(3, 9, "a day"),
        "standard deviation of delay": near(1, 4),
        "share of 'on' in state": near(0, 1),
    }
    assert event(OTHER_NOISE + 3 * LATE[:, None]).endswith(", and 2 more channels change")


def test_a_rate_is_per_point_where_points_share_a_year():
    years = pd.Series(1900 + T // 4, name="year")
    assert told(np.where(LATE, 1, 5), years, model="poisson") == {"rate": near(5, 1, "per point")}


def test_a_coefficient_that_overflows_is_passed_over():
    assert told(5 * LATE + NOISE / 10, T * 1e-70, degree=5) == {"level": near(0, 5)}


def test_numbers_are_written_out():
    assert event(np.where(LATE, 30_000, 0.001), sigma=1) == "the level rises from about 0 to 30,000"
    assert event(np.where(LATE, 30_000, 2.0), sigma=1) == "the level rises from 2 to 30,000"


WEEK = np.array([1, 1, 1, 1, 1, 0.5, 1.5])[T % 7]


@pytest.mark.parametrize(
    ("y", "flags", "expected"),
    [
        (5 * LATE + 0.3 * NOISE, "--degree 1", {"level": near(0, 5)}),
        (5 * LATE + 0.3 * NOISE, "--degree 3", {"level": near(0, 5)}),
        (0.3 * RAMP + NOISE, "--model normal:degree=1", {"slope": near(0, 0.3, "a day", 0.3)}),
        (
            (np.where(LATE, 800, 400) * WEEK).astype(int),
            "--model poisson --season 7D",
            {"rate": near(400, 800, "a day")},
        ),
        (
            np.where(LATE, 8, 1) * NOISE,
            "--model ranks",
            {"interquartile range": near(1.35, 10.8, share=0.5)},
        ),
    ],
    ids=range(5),
)
def test_watch_tells_what_its_few_rows_can_show(y, flags, expected, tmp_path, capsys):
    pd.DataFrame({"day": DAYS, "y": y}).to_csv(tmp_path / "live.csv", index=False)
    status = main(["watch", str(tmp_path / "live.csv"), *f"--no-follow --learn 70 {flags}".split()])
    (report,) = capsys.readouterr().out.splitlines()
    assert (status, clauses(report.split(". Probability")[0])) == (0, expected)
