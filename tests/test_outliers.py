import numpy as np
import pytest

import exactseg

INDEX = np.arange(300)


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=300)


def dropped(y, x=None, **settings):
    return exactseg.fit(y, x, outliers="drop", **settings).outliers.tolist()


@pytest.mark.parametrize("sigma", [None, 1.0])
@pytest.mark.parametrize("degree", [0, 1, "auto"])
def test_spikes_count_as_missing_and_are_listed(degree, sigma):
    spikes = [0, 40, 42, 90, 91, 149, 299]
    y = noise() + 5 * (INDEX >= 150)
    y[spikes] += [12, -9, -15, 20, -20, 30, 1e12]
    post = exactseg.fit(y, outliers="drop", degree=degree, sigma=sigma)
    assert post.outliers.tolist() == spikes
    assert post.map.changepoints.tolist() == [150]
    assert "outliers: 7 (indices 0, 40, 42," in post.summary()
    y[spikes] = np.nan
    as_missing = exactseg.fit(y, degree=degree, sigma=sigma)
    np.testing.assert_array_equal(post.changepoint_prob, as_missing.changepoint_prob)


def test_a_fill_value_does_not_blur_the_points_after_it():
    y = noise()
    y[[10, 200]] = 1e30, 15
    assert dropped(y, degree=1) == [10, 200]


@pytest.mark.parametrize("start", [0, 100, 300])
@pytest.mark.parametrize("size", [2, 3])
def test_a_short_block_is_no_spike(start, size):
    y = noise()
    y[min(start, 300 - size) :][:size] += 30
    assert dropped(y) == []


def test_clean_data_keep_their_points():
    assert sum(len(dropped(noise(seed) + 5 * (INDEX // 30 % 2))) for seed in range(100)) <= 2


def test_a_spike_shows_on_a_steep_trend_whose_peak_stays():
    y = noise() - 20 * np.abs(INDEX - 200)
    y[50] += 10
    assert dropped(y, degree=1) == [50]


def test_smooth_noise_free_curves_have_no_spikes():
    assert dropped((INDEX - 80.0) ** 2, degree=2) == []


def test_a_spike_in_noise_free_data_is_dropped():
    assert dropped(np.where(INDEX == 7, 100, 3)) == [7]


def test_a_light_point_may_lie_far_off():
    y, weights = noise(), np.ones(300)
    y[[20, 80]], weights[20] = 12, 0.01
    assert dropped(y, weights=weights) == [80]


def test_a_spike_in_one_channel_drops_the_point_at_its_own_index():
    y = np.column_stack([noise(), 1000 * noise(1)])
    y[:10], y[50, 0], y[70, 1] = np.nan, 15, -15_000
    assert dropped(y, INDEX // 2) == [50, 70]
