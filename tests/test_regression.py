"""Covariates, lags, predictions, and the size of changes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import exactseg
from exactseg import models, priors

RNG = np.random.default_rng
ONE_BLOCK = priors.NBlocks({1: 1})


def sales(seed=0):
    rng = RNG(seed)
    table = pd.DataFrame({"price": rng.normal(10, 1, 200), "rain": rng.normal(size=200)})
    slope = np.repeat([-2.0, 1.0], 100)
    return 50 + slope * (table["price"] - 10) + table["rain"] + rng.normal(0, 0.5, 200), table


def test_each_block_has_its_own_coefficients():
    y, table = sales()
    post = exactseg.fit(y, model="normal", covariates=table)
    blocks = post.blocks()
    assert_allclose(blocks["price"], [-2, 1], atol=0.15)
    assert_allclose(blocks["price_std"], 0.05, rtol=0.3)
    assert post.changes()["price_change"].item() == pytest.approx(3, abs=0.2)
    assert "the coefficient of price rises" in post.summary()


def test_a_stated_prior_gives_the_textbook_regression():
    y, table = sales()
    model = models.Normal(0, 2, 1, 30, coef_mean=[0, 0.5], coef_cov=[4, 9])
    post = exactseg.fit(y, model=model, prior=ONE_BLOCK, covariates=table)
    design, precision = np.c_[np.ones(200), table], np.diag([1 / 900, 1 / 4, 1 / 9])
    covariance = np.linalg.inv(design.T @ design / 4 + precision)
    mean = covariance @ (design.T @ y / 4 + precision @ [1, 0, 0.5])
    (row,) = post.blocks().to_dict("records")
    assert_allclose([row[name] for name in ("level", "price", "rain")], mean, rtol=1e-10)
    stds = [row[f"{name}_std"] for name in ("level", "price", "rain")]
    assert_allclose(stds, np.sqrt(np.diag(covariance)), rtol=1e-10)
    new = post.predict([500], covariates=pd.DataFrame({"rain": [2], "price": [7]}))
    assert_allclose(new, [[mean @ [1, 7, 2], np.sqrt([1, 7, 2] @ covariance @ [1, 7, 2])]])


@pytest.mark.parametrize("model", ["normal", "mean_variance"])
def test_the_scale_and_offset_of_covariates_do_not_matter(model):
    y, table = sales()
    post = exactseg.fit(y, model=model, covariates=table)
    scaled = exactseg.fit(y, model=model, covariates=table * [1e12, 1e-12] + [1e18, 0])
    assert_allclose(scaled.changepoint_prob, post.changepoint_prob, atol=1e-5)
    assert_allclose(scaled.blocks()["rain"] * 1e-12, post.blocks()["rain"], rtol=1e-5)


def test_collinear_covariates_are_named_and_the_signal_is_still_right():
    y, table = sales()
    with pytest.warns(exactseg.ResidualWarning, match="'price', 'cents', 'one' are constant or"):
        post = exactseg.fit(
            y, model="normal", covariates=table.assign(cents=100 * table["price"], one=1.0)
        )
    assert_allclose(post.mean, exactseg.fit(y, model="normal", covariates=table).mean, atol=0.1)


def test_a_point_that_lacks_a_covariate_is_missing():
    y, table = sales()
    table.loc[7, "rain"] = np.nan
    post = exactseg.fit(y, model="normal", covariates=table)
    assert post.changepoint_prob[7] == 0
    assert np.isfinite(post.mean).all()
    assert "1 point(s) lack a covariate" in post.summary()


def test_lags_see_a_change_of_rhythm_and_predict_one_step():
    y = RNG(0).normal(size=400)
    for i in range(1, 400):
        y[i] += (0.8 if i < 200 else -0.8) * y[i - 1]
    post = exactseg.fit(y, model=models.MeanVariance(lags=2))
    assert post.map.changepoints == pytest.approx([200], abs=5)
    assert_allclose(post.blocks()["lag1"], [0.8, -0.8], atol=0.15)
    assert post.predict(400)["mean"].item() == pytest.approx(-0.8 * y[-1], abs=0.4)
    with pytest.raises(ValueError, match="one step past the end"):
        post.predict(401)


def test_each_block_takes_its_own_degree_and_the_slope_is_in_words():
    years = np.arange(1900, 2000)
    y = RNG(0).normal(0.3 * (years - 1950).clip(0), 0.2)
    post = exactseg.fit(y, pd.Series(years, name="year"), model=models.Normal(degree=(0, 1)))
    blocks = post.blocks()
    assert_allclose(blocks["prob_degree_0"] + blocks["prob_degree_1"], 1)
    assert_allclose(blocks["prob_degree_1"], [0, 1], atol=0.2)
    assert "the slope rises from" in post.summary()
    assert " a year" in post.summary()


@pytest.mark.parametrize("model", [None, "normal:degree=1", "mean_variance:degree=0+2,rho=0.3"])
def test_a_prediction_is_the_signal_at_a_missing_point(model):
    days = pd.date_range("2024-03-01", periods=60, tz="Europe/Paris", name="day")
    y = pd.Series(RNG(0).normal(np.arange(60) / 9 + 4 * (np.arange(60) > 30)), days)
    left_out = [59, 0, 31, 58, 12]
    post = exactseg.fit(y.drop(days[left_out]), model=model, **({} if model else {"degree": 1}))
    gaps = exactseg.fit(y.mask(np.isin(range(60), left_out)), model=post.model, prior=post.prior)
    predicted = post.predict(days[left_out])
    assert predicted.index.equals(days[left_out])
    assert_allclose(predicted, np.c_[gaps.mean, gaps.std][left_out], rtol=1e-8)


def test_changes_can_be_kept_by_direction_and_size():
    y = RNG(0).normal(np.repeat([0, 5, 3, 9, 0], 60), np.repeat([0.2, 0.2, 0.2, 0.2, 1], 60))
    post = exactseg.fit(y, model="mean_variance")

    def kept(**options):
        return post.changes(**options)["changepoint"].tolist()

    assert kept(direction="rise") == [60, 180]
    assert kept(direction="drop") == [120, 240]
    assert kept(min_change=5.5) == [180, 240]
    assert kept(direction="rise", min_change=0.5, of="sigma_change") == [240]
    with pytest.raises(ValueError, match="Use one of: step, sigma_change"):
        kept(min_change=1, of="slope_change")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"covariates": np.ones(5)}, "takes no covariates"),
        ({"model": "normal", "covariates": np.ones(4)}, "one row per point"),
        ({"model": "normal", "covariates": np.full(5, np.nan)}, "Every point lacks a covariate"),
        ({"model": "normal:lags=5"}, "Lower lags"),
        ({"model": "normal:coef_cov=1"}, "Pass their covariates"),
        ({"model": "normal:lags=1,coef_mean=1+2"}, "coef_mean has 2 entries"),
        ({"model": "normal:lags=1,coef_cov=-1"}, "positive variances"),
        ({"model": "normal:rho=1"}, "rho must be"),
        ({"model": "normal:degree=0+6"}, "degree must be"),
        ({"model": "normal:rho=-0.5", "x": [0, 1, 2.5, 3, 4]}, "x is uneven"),
    ],
)
def test_bad_regressions_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        exactseg.fit([1.0, 3, 2, 5, 4], **given)


def test_spikes_that_become_short_blocks_of_a_regression_get_a_warning():
    rng = np.random.default_rng(0)
    y = np.sin(np.arange(900) / 5) + rng.normal(0, 0.05, 900)
    y[50::100] += 2
    y[51::100] -= 2
    with pytest.warns(exactseg.ResidualWarning, match="at most 4 points.*min_size"):
        exactseg.fit(y, model=models.MeanVariance(lags=4))
