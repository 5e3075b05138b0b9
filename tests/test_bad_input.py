import numpy as np
import pandas as pd
import polars as pl
import pytest

import exactseg
from cases import alternating

Y = alternating(20, 10)
DAYS = pd.date_range("2024-01-01", periods=20)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([], "empty"),
        (np.empty((5, 0)), "empty"),
        (pd.Series([], dtype=float), "empty"),
        ("data.csv", "it is text"),
        (None, "list or array"),
        (3.0, "list or array"),
        (iter([1, 2]), "list or array"),
        (["1", "2"], "text"),
        ([1, "a", None], "index 1 holds text"),
        (pd.DataFrame({"day": DAYS, "y": Y}), "Timestamp"),
        (pl.DataFrame({"day": list(DAYS.date), "y": Y}), "dates"),
        (Y + 1j, "complex"),
        ([0, 1, -np.inf], "infinite at index 2"),
        ([0, 10**400], "infinite at index 1"),
        ([0, 1e200], "Rescale"),
        (np.zeros((4, 4, 4)), "shape"),
        (np.zeros((2, 500)), "transpose"),
        ([[1, 2], [3]], "different lengths"),
        ([np.nan] * 5, "All values of y are missing"),
        (pd.DataFrame({"a": Y, "b": np.nan}), "All values of 'b' are missing"),
        (np.broadcast_to(0.0, 10**11), "limit is 50,000,000"),
        (range(10**11), "limit is 50,000,000"),
        (pd.Series(Y, index=DAYS[::-1]), "index, which serves as x, is decreasing"),
    ],
)
def test_bad_series(y, message):
    with pytest.raises(ValueError, match=message):
        exactseg.fit(y)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"x": range(19)}, "length 20"),
        ({"x": np.arange(20)[::-1].astype(np.uint8)}, "decreasing at index 1"),
        ({"x": [np.nan, *range(19)]}, "missing at index 0"),
        ({"x": [*DAYS[:19], pd.NaT]}, "missing at index 19"),
        ({"x": [*range(19), np.inf]}, "infinite"),
        ({"x": list(DAYS.astype(str))}, "text"),
        ({"x": [DAYS[0].tz_localize("UTC"), *DAYS[1:]]}, "time zone"),
        ({"x": np.zeros(20), "degree": 1}, "1 observed position"),
        ({"weights": [-1] + [1] * 19}, "negative at index 0"),
        ({"weights": [1, np.nan] + [1] * 18}, "NaN at index 1"),
        ({"weights": np.zeros(20)}, "weight 0"),
        ({"weights": np.ones(3)}, "one weight per point"),
        ({"min_size": 21}, "fewer than min_size=21"),
        ({"min_size": 2, "degree": 2}, r"at least degree \+ 1"),
        ({"sigma": [1, 2]}, "one per channel"),
        ({"sigma": 1e-100}, "orders of magnitude"),
        ({"sigma": 1e-12, "min_size": 3}, "sigma is too small"),
        ({"outliers": "clip"}, "'keep', 'drop'"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(ValueError, match=message):
        exactseg.fit(Y, **keywords)


OUT_OF_RANGE = {
    "degree": [-1, 6, 0.5],
    "sigma": [0, -1],
    "lam": [0, -1, 1e9],
    "alpha": [0, 1.01],
    "v": [0, -1],
    "min_size": [0, 1.5],
    "tol": [-1e-9, 1, 1e-200],
    "threads": [0, 1.5],
}


@pytest.mark.parametrize("name", OUT_OF_RANGE)
def test_settings_out_of_range(name):
    for value in [*OUT_OF_RANGE[name], np.nan, np.inf, "many", True, 1j, 10**400]:
        with pytest.raises((ValueError, TypeError), match=f"^{name} .*must be"):
            exactseg.fit(Y, **{name: value})


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda post: post.prob_change_in(9, 3), "reversed"),
        (lambda post: post.prob_change_in("2024-01-09", "2024-01-03"), "reversed"),
        (lambda post: post.prob_change_in(-1, 3), "start must be .* from 0 to 20"),
        (lambda post: post.block_prob(0, 21), "stop must be .* from 0 to 20"),
        (lambda post: post.block_prob(4, 4), "empty"),
        (lambda post: post.prob_change_in("2030", "2031"), "outside the data"),
        (lambda post: post.prob_change_in("soon", "2031"), "must be a date"),
        (lambda post: post.prob_change_in(3, 9, by="x"), "must be a date"),
        (lambda post: post.given(n_blocks=0), "from 1 to 10"),
        (lambda post: post.given(n_blocks=11), "from 1 to 10"),
        (lambda post: post.given(n_blocks=2).given(n_blocks=3), "already given"),
        (lambda post: post.changes(1.0), "level"),
        (lambda post: post.credible_band(95), "level"),
        (lambda post: post.credible_band(1 - 1e-9), "too near 1"),
        (lambda post: post.log_prob([5, 5]), "repeats 5"),
        (lambda post: post.log_prob([0, 5]), "from 1 to 19"),
        (lambda post: post.log_prob([5, 20]), "from 1 to 19"),
        (lambda post: post.log_prob([2.5]), "whole number"),
        (lambda post: post.sample(0), "size"),
        (lambda post: post.sample(10**12), "size"),
        (lambda post: post.sample(1, rng=-1), "rng"),
        (lambda post: post.sample(3).interval(np.diff), "one finite real number"),
        (lambda post: post.sample(3).interval(np.max, 0), "level"),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises(ValueError, match=message):
        ask(exactseg.fit(Y, DAYS, sigma=1.0, min_size=2))


@pytest.mark.usefixtures("quiet_diagnostics")
def test_limits_on_work_and_memory():
    y = np.repeat([0.0, 50.0] * 3, 100)
    draws = exactseg.fit(np.repeat(y, 500), np.repeat(np.arange(600), 500), sigma=1.0).sample(4000)
    with pytest.raises(ValueError, match="limit is 1,000,000,000"):
        _ = draws.signals
    with pytest.raises(ValueError, match="tol=0 takes at most"):
        exactseg.fit(np.zeros(60_000), sigma=1.0, tol=0)
