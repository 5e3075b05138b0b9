import sys

import matplotlib.dates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import exactseg
from cases import alternating

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def labelled(artists, label):
    (artist,) = (each for each in artists if each.get_label() == label)
    return artist


def test_dates_gaps_channels_and_names():
    name = "<b>$x^$</b>"
    days = pd.date_range("2024-01-01", periods=60, tz="Asia/Tokyo", name=name)
    y = pd.DataFrame({name: alternating(60, 30, 6.0) + 100, "b": alternating(60, 30, 0.0, 1)}, days)
    y.iloc[10:15] = np.nan
    post = exactseg.fit(y, sigma=1.0)
    figure = post.plot()
    figure.canvas.draw()  # the name is no valid formula
    top, _, bottom = figure.axes
    assert top.get_ylabel() == bottom.get_xlabel() == name
    assert top.get_ylim()[0] > 90
    mean = labelled(top.lines, "mean").get_ydata()
    np.testing.assert_array_equal(mean, np.r_[post.mean[:10, 0], np.nan, post.mean[15:, 0]])
    (line,) = labelled(top.collections, "MAP change").get_segments()
    assert matplotlib.dates.num2date(line[0, 0]) == days[30]


def test_a_long_series_is_thinned_without_losing_a_spike():
    y = alternating(60_000, 100)
    y[31_234] = 25.0
    ax = exactseg.fit(y, sigma=1.0).plot().axes[0]
    for label in ("data", "mean"):
        x, values = labelled(ax.lines, label).get_data()
        assert x[values.argmax()] == 31_234
    assert len(labelled(ax.lines, "mean").get_xdata()) <= 8000


def test_given_axes_are_used():
    post = exactseg.fit(alternating(60, 30), sigma=1.0)
    figure, axes = plt.subplots(4)
    assert post.plot(axes[0]) is post.plot(axes[1:3]) is post.plot_n_blocks(axes[3]) is figure
    assert plt.get_fignums() == [figure.number]
    assert axes[2].get_ylabel() == "P(change)"
    assert max(bar.get_height() for bar in axes[3].patches) == post.n_blocks_prob.max()
    with pytest.raises(ValueError, match="1 axes for the data"):
        post.plot(axes)


@pytest.mark.parametrize("y", [[1.0], [2.0] * 9])
def test_degenerate_series_are_drawn(y):
    figure = exactseg.fit(y, sigma=1.0).plot()
    figure.canvas.draw()
    assert labelled(figure.axes[0].lines, "data").get_ydata().tolist() == y


def test_a_missing_package_names_its_extra(monkeypatch):
    post = exactseg.fit(alternating(20, 10), sigma=1.0)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match=r"exactseg\[plot\]"):
        post.plot()
    with pytest.raises(ImportError, match=r"exactseg\[arviz\]"):
        post.sample(2).to_datatree()


@pytest.mark.filterwarnings("ignore::FutureWarning")  # pandas, of its own business days
@pytest.mark.parametrize(
    "index",
    [
        *(pd.date_range("2020", periods=60, freq=f) for f in ("MS", "ME", "W", "B", "h", "15min")),
        pd.date_range("2020", periods=60, freq="h", tz="Asia/Tokyo"),
        pd.period_range("2020", periods=60, freq="Q"),
        pd.timedelta_range(0, periods=60, freq="min"),
        pd.to_timedelta(np.arange(60), unit="s").as_unit("s"),
        pd.Timestamp("2020") + pd.to_timedelta(np.arange(60) ** 2, unit="D"),
    ],
    ids=range(11),
)
def test_a_plot_lies_over_that_of_pandas(index):
    series = pd.Series(alternating(60, 30, step=10.0), index)
    ax = series.plot()
    exactseg.fit(series, sigma=1.0).plot(ax).canvas.draw()
    theirs, ours = (line.get_xydata()[:, 0] for line in (ax.lines[0], labelled(ax.lines, "data")))
    np.testing.assert_allclose(ours, theirs)
    assert np.ptp(ax.get_xlim()) < 1.2 * np.ptp(theirs)


def heights(ax, label, x):
    """The lowest and the highest edge of each filled area with that label, at x."""
    areas = (each for each in ax.collections if each.get_label() == label)
    corners = (np.vstack([path.vertices for path in area.get_paths()]) for area in areas)
    edges = (each[each[:, 0] == x, 1] for each in corners)
    return [(each.min(), each.max()) for each in edges if len(each)]


def test_the_band_for_the_spread_follows_the_weights_and_breaks_at_gaps():
    weights = np.tile([100.0, 25.0], 100)
    y = np.random.default_rng(0).normal(0, np.repeat([1, 5], 100) / np.sqrt(weights))
    y[40:50] = np.nan
    ax = exactseg.fit(y, model="variance:mean=0", weights=weights).plot().axes[0]
    for x, reach in ((10, 0.2), (11, 0.4), (190, 1.0)):
        assert heights(ax, "2 sigma (MAP)", x) == [pytest.approx((-reach, reach), rel=0.1)]
    assert heights(ax, "2 sigma (MAP)", 45) == []
    assert not any("band" in text.get_text() for text in ax.get_legend().texts)


def test_labels_show_their_shares_and_leave_other_channels_their_fit():
    y = pd.DataFrame({"calls": [3] * 40 + [9] * 40, "state": ["a"] * 40 + ["a", "b"] * 20})
    post = exactseg.fit(y, model=["poisson", "categorical"])
    top, middle, _ = post.plot().axes
    fitted = labelled(top.lines, "MAP fit").get_ydata()
    np.testing.assert_allclose(fitted, np.repeat(post.blocks()["calls_rate"], 40))
    thickness = np.diff(heights(middle, "share (MAP)", 60)).ravel()
    np.testing.assert_allclose(thickness, [0.45, 0.45])
    assert "share (MAP)" in [text.get_text() for text in top.get_legend().texts]


def test_under_ranks_a_wild_point_goes_to_the_edge():
    y = alternating(200, 100, 6.0)
    y[30] = 500.0
    post = exactseg.fit(y, model="ranks")
    ax = post.plot().axes[0]
    assert ax.get_ylim()[1] < 20
    assert labelled(ax.lines, "off the scale").get_xdata().tolist() == [30]
    quartiles = np.quantile(y[: post.map.changepoints[0]], [0.25, 0.75])
    np.testing.assert_allclose(heights(ax, "middle half (MAP)", 10), [quartiles])


def test_a_long_legend_stays_inside_the_figure():
    y = alternating(60, 30, 9.0) + np.tile([3.0, -3.0], 30)
    figure = exactseg.fit(y, model="mean_variance", season=2).plot()
    figure.canvas.draw()
    legend = figure.axes[0].get_legend()
    assert len(legend.texts) == 7
    assert legend.get_window_extent().x1 < figure.bbox.x1
