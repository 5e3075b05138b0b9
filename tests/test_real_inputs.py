import datetime
import zoneinfo
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import exactseg
from cases import alternating, irregular
from reference import Enumeration, PreciseReference, Reference, assert_agrees

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")
FEATURES = ["uneven", "ties", "gaps", "weights", "channels"]


@pytest.mark.parametrize("degree", range(6))
@pytest.mark.parametrize("features", [*([name] for name in FEATURES), FEATURES], ids="+".join)
def test_irregular_series_agree_with_the_references(features, degree, each_core):
    for sites, kind in ((11, Enumeration), (60, Reference)):
        y, settings = irregular(sites, features, seed=degree)
        reference = kind(y, degree=degree, **settings)
        for _ in each_core():
            assert_agrees(exactseg.fit(y, degree=degree, **settings), reference)


def test_epoch_seconds_at_degree_two():
    x = 1_700_000_000 + np.random.default_rng(0).integers(1, 4000, 70).cumsum()
    y = alternating(70, 30, 5.0) + ((x - x[0]) / 4e4) ** 2
    reference = Reference(y, x, degree=2, sigma=1.0)
    for positions in (x, x.astype(float), x.astype("datetime64[s]"), x * 10**9):
        assert_agrees(exactseg.fit(y, positions, degree=2, sigma=1.0), reference)


@pytest.mark.parametrize(("degree", "gap"), [(1, 1e6), (3, 1e3), (5, 1e2)])
def test_clustered_positions(degree, gap):
    x = np.arange(36.0) + gap * (np.arange(36) // 12)
    y = alternating(36, 17, 3.0)
    reference = PreciseReference(y, x, degree=degree, sigma=1.0)
    assert_agrees(exactseg.fit(y, x, degree=degree, sigma=1.0), reference)


VALUES = np.round(alternating(40, 20, 40.0))
WITH_GAP = np.where(np.arange(40) == 7, np.nan, VALUES)
LISTED = [None if np.isnan(value) else int(value) for value in WITH_GAP]


@pytest.mark.parametrize(
    ("y", "plain"),
    [
        (VALUES.tolist(), VALUES),
        (tuple(map(Decimal, VALUES)), VALUES),
        (VALUES.astype(np.int8), VALUES),
        (VALUES.astype(np.float32), VALUES),
        (VALUES.astype(">f8"), VALUES),
        (np.repeat(VALUES[::-1], 2)[::-2], VALUES),
        (pd.Series(VALUES, index=[f"row {i}" for i in range(40)]), VALUES),
        (pl.Series(VALUES), VALUES),
        (LISTED, WITH_GAP),
        (np.ma.masked_invalid(np.where(np.isnan(WITH_GAP), np.inf, VALUES)), WITH_GAP),
        (np.ma.array(VALUES.astype(int), mask=np.isnan(WITH_GAP)), WITH_GAP),
        (pd.Series(LISTED, dtype="Int64"), WITH_GAP),
        (pd.Series(LISTED, dtype="int64[pyarrow]"), WITH_GAP),
        (pd.array(LISTED, dtype="Float32"), WITH_GAP),
        (pd.Series([pd.NA if value is None else value for value in LISTED]), WITH_GAP),
        (pl.Series(LISTED), WITH_GAP),
        (pd.DataFrame({"a": pd.array(LISTED), "b": VALUES}), np.c_[WITH_GAP, VALUES]),
        (pl.DataFrame({"a": LISTED, "b": VALUES}), np.c_[WITH_GAP, VALUES]),
        (np.asfortranarray(np.c_[VALUES, -VALUES]), np.c_[VALUES, -VALUES]),
        (VALUES[:, None].tolist(), VALUES[:, None]),
    ],
)
def test_containers_give_the_plain_array_s_answer(y, plain):
    post, expected = (exactseg.fit(values, degree=1, sigma=1.0) for values in (y, plain))
    np.testing.assert_array_equal(post.mean, expected.mean)
    assert post.mean.shape == plain.shape
    assert post.map.changepoints.tolist() == [20]


DAYS = np.random.default_rng(1).integers(1, 9, 40).cumsum()
DATES = pd.Timestamp("2021-01-01") + pd.to_timedelta(DAYS, "D")
ZONED = DATES.tz_localize("UTC").tz_convert(zoneinfo.ZoneInfo("Europe/Paris"))


@pytest.mark.parametrize(
    "x",
    [
        DATES,
        ZONED,
        pd.Series(ZONED),
        pd.Series(DATES).astype("timestamp[us][pyarrow]"),
        DATES.to_period("D"),
        DATES - DATES[0],
        DATES.to_numpy().astype("datetime64[D]"),
        list(DATES.date),
        list(ZONED.to_pydatetime()),
        [datetime.datetime.fromisoformat(moment.isoformat()) for moment in ZONED],
        pl.Series(list(DATES.date)),
        pl.from_pandas(pd.Series(ZONED)),
        DAYS.astype(np.uint16),
    ],
)
def test_dates_count_as_elapsed_days(x):
    y = VALUES + 0.5 * DAYS
    post, expected = (exactseg.fit(y, each, degree=1, sigma=1.0) for each in (x, DAYS))
    np.testing.assert_allclose(post.mean, expected.mean, atol=1e-9)
    np.testing.assert_allclose(post.blocks()["slope"], expected.blocks()["slope"])


@pytest.mark.parametrize(
    ("index", "x"), [(ZONED, DAYS), (DAYS, DAYS), (DAYS[::-1], None), ([5] * 40, None)]
)
def test_the_index_is_the_default_x_if_it_increases(index, x):
    post = exactseg.fit(pd.Series(VALUES, index=index), degree=1, sigma=1.0)
    np.testing.assert_allclose(post.mean, exactseg.fit(VALUES, x, degree=1, sigma=1.0).mean)


def test_a_change_falls_on_an_observed_point_that_opens_a_position():
    y = [np.nan, 0, 0, 0, np.nan, 9, 9, 9, np.nan]
    post = exactseg.fit(y, [0, 1, 2, 2, 3, 4, 4, 5, 6], sigma=0.1)
    assert np.flatnonzero(post.changepoint_prob).tolist() == [2, 5, 7]
    np.testing.assert_allclose(post.map.fitted, [0] * 5 + [9] * 4, atol=1e-12)
    assert [post.log_prob([t]) for t in (1, 3, 4, 6, 8)] == [-np.inf] * 5
    assert len(post.n_blocks_prob) == 10


def test_the_caller_s_arrays_are_neither_changed_nor_kept():
    y, settings = irregular(30, FEATURES)
    arrays = [y, settings["x"], settings["weights"], settings["sigma"]]
    copies = [array.copy() for array in arrays]
    expected = exactseg.fit(y, **settings).to_frame()
    post = exactseg.fit(y, **settings)
    for array, copy in zip(arrays, copies, strict=True):
        np.testing.assert_array_equal(array, copy)
        array[...] = 1.0
    pd.testing.assert_frame_equal(post.to_frame(), expected)


def test_polars_integers_wider_than_numpy_s_are_read():
    y, x = (pl.Series(each, dtype=pl.Int128) for each in ([0, 0, 5, 5], [1, 2, 4, 8]))
    assert exactseg.fit(y, x).changes()["x"].tolist() == [4]
