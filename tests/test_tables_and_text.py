import numpy as np
import pandas as pd
import pytest

import exactseg
from cases import alternating

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")
SHRINK = 25 / (1 + 0.99 * 25)


@pytest.mark.parametrize("degree", [0, 1, 3])
def test_blocks_and_steps_are_weighted_least_squares_in_the_units_of_x(degree):
    rng = np.random.default_rng(0)
    x, weights = 5000 + 3 * rng.exponential(size=80).cumsum(), rng.uniform(2, 6, 80)
    y = alternating(80, 40, 100.0)
    post = exactseg.fit(y, x, degree=degree, sigma=2.0, weights=weights)
    blocks, (change,) = post.blocks(), post.changes().itertuples()

    def fit(where, origin):
        root = np.sqrt(weights[where])
        value, cov = np.polyfit(x[where] - origin, y[where], degree, w=root, cov="unscaled")
        return value[::-1], 4 * SHRINK * cov.diagonal()[::-1]

    names = ["level", "slope", "quadratic", "cubic"][: degree + 1]
    for number, where in enumerate((slice(0, 40), slice(40, 80))):
        value, variance = fit(where, x[where][0])
        np.testing.assert_allclose(blocks.loc[number, names].astype(float), value)
        stds = blocks.loc[number, [f"{name}_std" for name in names]].astype(float)
        np.testing.assert_allclose(stds, np.sqrt(variance))
    assert blocks["prob"].tolist() == [post.block_prob(0, 40), post.block_prob(40, 80)]
    (old, old_variance), (new, new_variance) = fit(slice(0, 40), x[40]), fit(slice(40, 80), x[40])
    jumps = [change.step, change.step_std] + (
        [change.slope_change, change.slope_change_std] if degree else []
    )
    np.testing.assert_allclose(
        jumps, np.c_[new - old, np.sqrt(new_variance + old_variance)][:2].ravel()
    )


def test_tables_keep_the_user_s_dates_and_names():
    days = pd.date_range("2024-03-01", periods=60, tz="Europe/Paris", name="day")
    y = pd.DataFrame({"mean": alternating(60, 30, 9.0), "flow": alternating(60, 30, -9.0, 1)}, days)
    post = exactseg.fit(y, sigma=1.0)
    assert post.changes()["x"].tolist() == [days[30]]
    assert post.changes()["flow_step"][0] == pytest.approx(-9, abs=0.6)
    assert post.blocks()["x_last"].tolist() == [days[29], days[59]]
    frame = post.to_frame()
    assert frame["day"].tolist() == days.tolist()
    np.testing.assert_array_equal(frame[["mean_mean", "flow_mean"]], post.mean)
    assert frame["block"].tolist() == [0] * 30 + [1] * 30
    clashing = exactseg.fit(y["mean"], sigma=1.0)
    np.testing.assert_array_equal(
        clashing.to_frame()[["mean_", "mean"]], np.c_[y["mean"], clashing.mean]
    )


def test_a_series_with_no_change_has_an_empty_table_with_its_columns():
    post = exactseg.fit(np.zeros(20), sigma=1.0)
    assert post.changes().empty
    assert {"changepoint", "x", "prob", "start", "stop", "window_prob"} < set(post.changes())
    assert "no change" in post.summary()
    assert "0 MAP changes" in repr(post)


def test_the_summary_tells_of_the_nile():
    nile = exactseg.datasets.load("nile")
    post = exactseg.fit(nile["volume"], nile["year"])
    assert post.map.changepoints.tolist() == [28]
    assert "At 1899 (index 28) the level drops from 1098 to 850" in post.summary()
    assert f"{post.changepoint_prob[28]:.1%}" in post.summary()
    assert "exact given that sigma" in post.summary()
    assert "[28]" in repr(post)


def test_names_stay_text():
    y = pd.DataFrame({"<b>$x^$</b>": alternating(40, 20, 9.0), "\x1b[2J": np.zeros(40)})
    post = exactseg.fit(y, sigma=1.0)
    html = post._repr_html_()
    assert "<b>" not in html
    assert html.count("&lt;b&gt;<span>$</span>x^<span>$</span>&lt;/b&gt;") >= 2
    assert "\x1b" not in post.summary()


def test_examples_load():
    assert exactseg.datasets.load("co2")["date"][0] == pd.Timestamp("1958-03-29")
    assert exactseg.datasets.load("us_employment").shape == (120, 2)
    with pytest.raises(ValueError, match="one of 'nile'"):
        exactseg.datasets.load("../nile")


def test_the_notebook_table_keeps_the_digits_of_x():
    post = exactseg.fit(alternating(60, 30, step=10.0), 2020 + np.arange(60) / 12, sigma=1.0)
    assert post._repr_html_().count("<td>2022.5</td>") == 3
