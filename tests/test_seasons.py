import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import exactseg
from exactseg import models
from exactseg._command import main
from model_reference import Blocks, ModelReference
from reference import Reference

T = np.arange(210)
DAYS = pd.date_range("2023-01-02", periods=len(T))
WEEKEND = (T % 7 > 4) - 2 / 7
STEP = 1.0 * (T >= 100)


def noise(seed=0, size=210):
    return np.random.default_rng(seed).normal(size=size)


def sales(seed=0):
    return 20 - 8 * WEEKEND + 5 * STEP + noise(seed)


def visits(seed=0):
    return np.random.default_rng(seed).poisson(20 * (1 - 0.8 * WEEKEND) * (1 + STEP))


def close(actual, wanted, tolerance=1e-9):
    np.testing.assert_allclose(actual, wanted, rtol=0, atol=tolerance)


@pytest.mark.usefixtures("quiet_diagnostics")
@pytest.mark.parametrize(
    "model", [None, "normal:degree=0+1,rho=0.3", "mean_variance", "poisson", "negative_binomial"]
)
def test_given_the_season_it_agrees_with_the_dense_reference(model):
    is_count = model in ("poisson", "negative_binomial")
    y, x = (visits() if is_count else sales())[86:114].astype(float), T[86:114] * 1.0
    y[5] = np.nan
    more = {"exposure": np.linspace(1, 1.2, 28)} if is_count else {}
    post = exactseg.fit(y, x, season=7, model=model, **more)
    offset, factor = (0, post.seasonal_factor) if is_count else (post.seasonal, 1)
    assert np.ptp(offset + factor) > 0.5
    if model is None:
        reference = Reference(y - offset, x, sigma=post.model.sigma)
    else:
        more = {name: each * factor for name, each in more.items()}
        reference = ModelReference(Blocks(y - offset, x, model=post.model, **more), post.prior)
        close(post.log_evidence, reference.log_normalizer)
    mean, std = reference.moments
    close(post.changepoint_prob, reference.changepoint_prob)
    close(post.mean, mean * factor + offset)
    close(post.std, std * factor, 1e-7)
    close(post.mean - post.seasonal, mean)


@pytest.mark.parametrize(
    ("y", "model"), [(sales(), None), (sales(), "normal"), (visits(), "poisson")]
)
def test_every_result_carries_the_season(y, model):
    post = exactseg.fit(y, DAYS, season="auto", model=model)
    assert (post.season, post.map.changepoints.tolist()) == (("7D",), [100])
    again = exactseg.fit(y, DAYS, model=post.model, prior=post.prior, season=post.season)
    many = exactseg.fit_many({"a": pd.Series(y, DAYS)}, season="7D", model=model)["a"]
    for other in (again, many, pickle.loads(pickle.dumps(post))):
        close(other.changepoint_prob, post.changepoint_prob)
        close(other.std, post.std)
        close(other.map.fitted, post.map.fitted)
        close(other.given(n_blocks=2).mean, post.given(n_blocks=2).mean)
    chain = exactseg.metropolis_hastings(y, season=7, model=model, draws=200, burn_in=5000, rng=0)
    draws = pickle.loads(pickle.dumps(post.sample(200, rng=0)))
    band = np.mean(post.credible_band(rng=0, draws=200), axis=0)
    for signal in (post.map.fitted, draws.signals.mean(axis=0), chain.signals.mean(axis=0), band):
        assert np.median(np.abs(signal - post.mean)) < 0.3
    close(post.predict(DAYS), np.column_stack([post.mean, post.std]))
    close(post.predict(DAYS[-7:] + pd.Timedelta(days=7))["mean"], post.mean[-7:], 1)
    close(post.to_frame()[["y", "seasonal"]], np.column_stack([y, post.seasonal]))
    close(draws.to_datatree()["observed_data"]["y"], y)
    assert "period 7 days was found" in post.summary()
    assert "conditional on the fitted season" in post.summary()
    lines = {line.get_label(): line.get_ydata() for line in post.plot().axes[0].lines}
    plt.close("all")
    close(lines["data"], y)
    close(lines["without the season"], post.mean - post.seasonal)


def test_without_a_season_there_is_none():
    post = exactseg.fit(5 * STEP + noise(), season="auto")
    assert (post.season, post.seasonal, post.seasonal_factor) == (None, None, None)
    assert "No season was found" in post.summary()


@pytest.mark.usefixtures("quiet_diagnostics")
@pytest.mark.parametrize("seed", range(4))
def test_seasons_of_every_shape_are_recovered_beside_a_step(seed):
    rng = np.random.default_rng(seed)
    uneven = np.sort(rng.uniform(0, 210, 210))
    for x, periods, season in (
        (T, 7, -8 * WEEKEND),
        (T, 42, 10 * np.sin(2 * np.pi * T / 42)),
        (T, 15, np.tile(np.arange(15) - 7.0, 14)),
        (T, [7, 30.5], 5 * np.cos(2 * np.pi * T / 30.5) - 5 * WEEKEND),
        (uneven, 23.3, 6 * np.sin(2 * np.pi * uneven / 23.3)),
    ):
        y = season + 8 * STEP + rng.normal(size=210)
        y[rng.choice(90, 25)] = np.nan
        post = exactseg.fit(y, x, season=periods)
        assert post.map.changepoints.tolist() == [100]
        assert np.sqrt(np.mean((post.seasonal - season) ** 2)) < 0.45
        found = exactseg.fit(y, x, season="auto").season
        np.testing.assert_allclose(found, np.atleast_1d(periods), rtol=0.02)


@pytest.mark.usefixtures("quiet_diagnostics")
@pytest.mark.parametrize("seed", range(3))
def test_auto_finds_nothing_in_series_without_a_season(seed):
    e = noise(seed)
    for y in (
        e,
        e.cumsum(),
        e.cumsum().cumsum(),
        lfilter([1], [1, -0.8], e),
        lfilter([1], [1, -1.3, 0.6], e),
        e + T**2 / 500,
        e + 3 * (T // 15 % 2),
        e + 3 * (T // 20),
        e + 4 * noise(seed + 9)[T // 30],
    ):
        assert exactseg.fit(y, season="auto").season is None


@pytest.mark.parametrize(
    ("frequency", "season", "period"),
    [
        ("ME", 12, "12M"),
        ("MS", "365.25D", "12M"),
        ("BME", "1Y", "12M"),
        ("QS", 4, "12M"),
        ("MS", "auto", "12M"),
        ("W", 52, "365.25D"),
        ("16D", 23, "365.25D"),
        ("16D", 365.25, "365.25D"),
        ("W", "auto", "365.25D"),
    ],
)
def test_a_year_can_be_stated_in_many_ways(frequency, season, period):
    x = pd.date_range("2001", periods=210, freq=frequency)
    y = 4 * np.sin(2 * np.pi * x.day_of_year.to_numpy() / 365.25) + 6 * STEP + noise()
    post = exactseg.fit(y, x, season=season)
    assert (post.season, post.map.changepoints.tolist()) == ((period,), [100])


@pytest.mark.parametrize("season", [12, 1, "1Y"])
def test_months_as_decimal_years_are_one_period_of_12(season):
    y = 5.0 * (T % 12 == 11) + 5 * STEP + noise()
    post = exactseg.fit(y, np.round(1969 + T / 12, 4), season=season)
    close(post.seasonal, exactseg.fit(y, season=12).seasonal, 1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_three_years_of_months_show_their_season(seed):
    y = np.tile(4 * noise(seed + 9, 12), 3) + noise(seed, 36)
    months = pd.date_range("2020", periods=36, freq="MS")
    assert exactseg.fit(y, months, season="auto").season == ("12M",)


def test_working_hours_follow_summer_time():
    x = pd.date_range("2024-03-11", periods=24 * 35, freq="h", tz="Europe/Paris")
    y = 8.0 * ((x.hour > 8) & (x.hour < 18) & (x.day_of_week < 5)) + noise(size=len(x))
    post = exactseg.fit(y, x, season=[24, 168])
    assert (post.season, post.map.n_blocks) == (("1D", "7D"), 1)
    close(post.predict(x[-3:])["mean"], post.mean[-3:])


def test_a_long_series_is_searched_at_every_scale():
    t = np.arange(12_000)
    y = 2 * np.sin(2 * np.pi * t / 29.53) + np.sin(2 * np.pi * t / 2400) + noise(size=len(t))
    post = exactseg.fit(y + 5 * (t >= 7000), season="auto")
    assert abs(post.season[0] - 29.53) < 0.01
    assert abs(post.season[1] - 2400) < 30
    assert post.map.changepoints.tolist() == [7000]


@pytest.mark.usefixtures("quiet_diagnostics")
def test_the_season_ignores_units_spikes_covariates_and_a_loud_part():
    season = exactseg.fit(sales(), season=7).seasonal
    close(exactseg.fit(1e9 - 1e3 * sales(), season=7).seasonal, -1e3 * season, 1e-5)
    spiked = exactseg.fit(sales() + 1e4 * (T == 30), season=7, outliers="drop")
    assert spiked.outliers.tolist() == [30]
    driven = exactseg.fit(sales() + 30 * noise(1), season=7, model="normal", covariates=noise(1))
    loud = exactseg.fit(sales() + 20 * noise(1) * (T > 150), season=7, model="mean_variance")
    for post in (spiked, driven, loud, pickle.loads(pickle.dumps(spiked))):
        close(post.seasonal, season, 0.4)
    close(exactseg.fit(5 * STEP - 8 * WEEKEND, season=7).seasonal, -8 * WEEKEND)


def test_each_channel_has_its_own_kind_of_season():
    y = np.column_stack([sales(), visits() * (T % 7 != 6), noise(1) > 0])
    post = exactseg.fit(y, season=7, model=["normal", "poisson", "binomial"])
    assert post.map.changepoints.tolist() == [100]
    close(post.seasonal[:, 0], exactseg.fit(sales(), season=7).seasonal)
    assert post.mean[6::7, 1].max() < 0.05
    assert not post.seasonal[:, 2].any()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"season": 106}, "at least two periods of data, but y spans 1.98"),
        ({"season": "1Y", "x": DAYS}, "at least two periods"),
        ({"season": "7D"}, "x holds no dates"),
        ({"season": 1}, "same place in a period"),
        ({"season": T}, "not a value per point"),
        ({"season": 7, "model": models.Exponential()}, "takes no season"),
        ({"season": 7, "model": "poisson"}, "not a whole number"),
        *(({"season": each}, "is no period") for each in (0, -7, np.nan, True, "often", [7, None])),
    ],
)
def test_bad_seasons_are_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        exactseg.fit(sales(), **keywords)


@pytest.mark.parametrize("season", ["7", "7D", "1W,1M", "auto"])
def test_the_command_takes_a_season(season, tmp_path, capsys):
    pd.DataFrame({"day": DAYS, "sales": sales()}).to_csv(tmp_path / "a.csv", index=False)
    assert main(["fit", str(tmp_path / "a.csv"), "--season", season]) == 0
    said = capsys.readouterr().out
    assert "1 change." in said
    assert "7 days" in said


@pytest.mark.parametrize("model", [None, "normal", "auto"])
@pytest.mark.parametrize("step", [0, 5])
def test_the_rounding_of_a_season_without_noise_is_no_change(model, step):
    index = np.arange(240)
    y = np.sin(2 * np.pi * index / 12) + step * (index >= 100)
    post = exactseg.fit(y, model=model, season=12)
    assert post.map.changepoints.tolist() == ([100] if step else [])
