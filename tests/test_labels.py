"""The time labels of other libraries are kept, and input that looks mistaken gets a warning."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import exactseg
from cases import alternating

Y = alternating(60, 30, step=10.0)
HOURS = pd.date_range("2024-01-01", periods=60, freq="h", tz="Asia/Tokyo", name="when")


def change_at(*arguments):
    (x,) = exactseg.fit(*arguments, sigma=1.0).changes()["x"]
    return str(x)


@pytest.mark.parametrize("times", [HOURS, HOURS.tz_localize(None), HOURS - HOURS[0]])
def test_arrow_times(times):
    array = pa.array(times)
    index = pd.Index(pd.arrays.ArrowExtensionArray(array))
    assert change_at(pd.Series(Y, index)) == str(times[30])
    for x in (array, pa.chunked_array([array]), index):
        assert change_at(Y, x) == str(times[30])


def test_an_xarray_coordinate():
    xarray = pytest.importorskip("xarray")
    times = HOURS.tz_localize(None)
    y = xarray.DataArray(Y, {"when": times})
    assert change_at(y) == change_at(Y, y["when"]) == str(times[30])
    assert change_at(xarray.DataArray(Y, {"year": range(1960, 2020)})) == "1990"
    with pytest.warns(UserWarning, match=r"do not rise.* y.sortby\('when'\)"):
        exactseg.fit(y[::-1], sigma=1.0)


def test_the_time_level_of_one_group():
    assert change_at(pd.Series(Y, pd.MultiIndex.from_product([["a"], HOURS]))) == str(HOURS[30])


@pytest.mark.parametrize(
    "index", [range(1960, 2020), pd.Index(range(60), name="day"), HOURS.astype(str).rename(None)]
)
def test_falling_labels_get_a_warning(index):
    with pytest.warns(UserWarning, match=r"rises show as drops. Fit y.sort_index\(\)"):
        post = exactseg.fit(pd.Series(Y, index)[::-1], sigma=1.0)
    assert "y.sort_index()" in post.summary()


def test_reversed_row_numbers_do_not():
    assert change_at(pd.Series(Y[::-1])[::-1]) == "30"


def test_one_x_for_all_points_gets_a_warning():
    with pytest.warns(UserWarning, match="x is 7 at all 60 points"):
        exactseg.fit(Y, np.full(60, 7), sigma=1.0)


def test_unsorted_x_shows_the_way_to_sort():
    with pytest.raises(ValueError, match=r"argsort\(x\), then fit\(y\[order\], x\[order\]\)"):
        exactseg.fit(Y, Y)


def test_a_transposed_array_gets_a_warning():
    noise = np.random.default_rng(0).normal(size=(12, 60))
    with pytest.warns(UserWarning, match="12 points in 60 channels.*transpose"):
        exactseg.fit(noise + 5 * (np.arange(60) >= 30), sigma=1.0)
    post = exactseg.fit(noise + 5 * (np.arange(12) >= 6)[:, None], sigma=1.0)
    assert post.map.changepoints.tolist() == [6]
