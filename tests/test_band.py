"""The band's quantiles, which the core finds without writing the signals out, against sorting."""

import numpy as np
import pytest

import exactseg
from cases import alternating
from model_cases import CASES

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")


def assert_band_is_that_of_the_draws(post, level, draws):
    signals = post.sample(draws, rng=1).signals
    expected = np.quantile(signals, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    np.testing.assert_allclose(post.credible_band(level, rng=1, draws=draws), expected, 1e-9, 1e-9)


@pytest.mark.parametrize("name", CASES)
def test_each_model_s_band_is_that_of_its_draws(name):
    post = exactseg.fit(**CASES[name].series(60, 12, irregular=True))
    assert_band_is_that_of_the_draws(post, 0.9, 150)


@pytest.mark.parametrize(("level", "draws"), [(0.95, 400), (0.01, 51), (0.5, 2), (0.9999, 17)])
@pytest.mark.parametrize("degree", [0, 1, 4])
def test_any_level_and_number_of_draws(degree, level, draws):
    y = np.c_[alternating(200, 50), alternating(200, 100, seed=1)]
    y[[0, 70, 71]] = np.nan
    x = np.random.default_rng(0).exponential(size=200).cumsum() + 1e4
    assert_band_is_that_of_the_draws(exactseg.fit(y, x, degree=degree, sigma=1.0), level, draws)


def test_channels_of_different_degrees_share_a_band():
    y = np.c_[np.arange(90) % 4, alternating(90, 30), alternating(90, 45)]
    each = ["poisson", exactseg.models.Normal(2), exactseg.models.Normal(1)]
    assert_band_is_that_of_the_draws(exactseg.fit(y, np.arange(90) ** 1.5, model=each), 0.8, 99)
