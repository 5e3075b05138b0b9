"""What `fit` gives when nothing is tuned."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import exactseg
from reference import Reference

quiet = pytest.mark.filterwarnings("ignore::exactseg.ResidualWarning")


def noise(n, seed=0, rho=0.0):
    white = np.random.default_rng(seed).normal(size=n + 100)
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], white)[100:]


def comb(n, every, step):
    return step * (np.arange(n) // every % 2)


def changes(y, x=None, **settings):
    return exactseg.fit(y, x, **settings).map.changepoints.tolist()


STEP = noise(200) + comb(200, 100, 5)
COUNTS = (np.random.default_rng(0).random(200) < 0.06) + comb(200, 100, 4)
UNITS = [(1e-9, 0), (1e9, 0), (1, 1e9), (-1, 0)]


@pytest.mark.parametrize(("factor", "offset"), UNITS)
def test_a_step_is_found_in_any_units(factor, offset):
    plain, post = exactseg.fit(STEP), exactseg.fit(factor * STEP + offset)
    assert plain.map.changepoints.tolist() == post.map.changepoints.tolist() == [100]
    np.testing.assert_allclose(post.changepoint_prob, plain.changepoint_prob, atol=1e-4)


@quiet
@pytest.mark.parametrize(("factor", "offset"), [*UNITS, (0.1, 0.3), (1e-120, 0), (1e120, 0)])
@pytest.mark.parametrize(
    "y",
    [
        COUNTS,
        np.random.default_rng(1).poisson(1 + comb(200, 100, 6)),
        noise(200, rho=0.8) + comb(200, 100, 4),
        np.random.default_rng(2).standard_t(2, 200),
        np.abs(np.arange(200) - 80) + noise(200),
        np.repeat([1.0, 7.0, 2.0], 20),
    ],
    ids=["counts", "poisson", "correlated", "heavy", "turn", "noise-free"],
)
def test_every_choice_follows_the_units(y, factor, offset):
    plain, post = (
        exactseg.fit(each, degree="auto", outliers="drop") for each in (y, factor * y + offset)
    )
    assert post.model.degree == plain.model.degree
    assert post.outliers.tolist() == plain.outliers.tolist()
    assert post.model.sigma == pytest.approx(abs(factor) * plain.model.sigma, rel=1e-4, abs=0)


@pytest.mark.parametrize("gap", [0, 50, 199])
def test_a_missing_value_changes_nothing(gap):
    post = exactseg.fit(np.where(np.arange(200) == gap, np.nan, STEP))
    assert post.map.changepoints.tolist() == [100]
    assert post.changepoint_prob.shape == post.mean.shape == post.std.shape == (200,)


@pytest.mark.parametrize("value", [3, 0, 1e-200, 1e150])
def test_a_constant_has_no_change(value):
    post = exactseg.fit([value] * 25)
    assert post.map.n_blocks == 1
    assert np.isfinite([post.changepoint_prob, post.std]).all()
    np.testing.assert_array_equal(post.mean, value)


@pytest.mark.parametrize("degree", [0, 1, 2, 5, "auto"])
def test_a_noise_free_step_is_found(degree):
    assert changes([10] * 12 + [50] * 20, degree=degree) == [12]


def test_a_small_noise_free_step_survives_beside_a_large_one():
    assert changes(np.repeat([0, 1000, 1001, 0], 50)) == [50, 100, 150]


def test_noise_is_measured_beside_a_towering_step():
    post = exactseg.fit(STEP + 1e9 * (np.arange(200) >= 150))
    assert post.map.changepoints.tolist() == [100, 150]


def test_nine_equal_values_with_min_size_five_are_one_block():
    assert changes([2.5] * 9, min_size=5) == []


@quiet
@pytest.mark.parametrize("degree", [0, 2])
def test_blocks_forced_across_noise_free_steps_keep_probabilities_sound(degree):
    post = exactseg.fit(comb(3000, 4, 1.0), min_size=50, degree=degree)
    assert post.n_blocks_prob.sum() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("share", [0.02, 0.06, 0.15])
def test_counts_that_flicker_have_one_change(share):
    for seed in range(10):
        flickers = np.random.default_rng(seed).random(400) < share
        assert changes(flickers + comb(400, 200, 4)) == [200]


@pytest.mark.parametrize("where", [0, 10, 39])
def test_a_lone_flicker_is_no_change_even_at_an_end(where):
    assert changes(comb(40, 20, 4) + (np.arange(40) == where)) == [20]


@pytest.mark.parametrize("outliers", ["keep", "drop"])
def test_two_low_neighbours_are_a_block(outliers):
    for seed in range(10):
        y = noise(200, seed)
        y[70:72] -= 20
        assert changes(y, outliers=outliers) == [70, 72]


def test_a_daily_trend_that_turns_once_gets_degree_one():
    for seed in range(10):
        y = 0.05 * np.abs(np.arange(365) - 200) + noise(365, seed)
        post = exactseg.fit(pd.Series(y, pd.date_range("2023", periods=365)), degree="auto")
        assert (post.model.degree, post.map.n_blocks) == (1, 2)
        assert abs(post.map.changepoints[0] - 200) < 30


def test_uneven_epoch_seconds_agree_with_the_reference():
    x = 1.7e9 + np.cumsum(np.random.default_rng(0).integers(60, 7200, 60))
    y = 20 * ((x - x[0]) / np.ptp(x)) ** 2 + comb(60, 30, 6) + noise(60)
    post = exactseg.fit(y, x, degree=2)
    reference = Reference(y, x, degree=2, sigma=post.model.sigma)
    np.testing.assert_allclose(post.changepoint_prob, reference.changepoint_prob, atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"y": [np.nan] * 3}, "All values of y are missing"),
        ({"y": [1, 2, 3], "weights": [1, -1, 1]}, "weights is negative"),
        ({"y": [1, 2, 3], "x": [3, 2, 1]}, "x is decreasing"),
        ({"y": [1, 2, 3], "x": [1, 2]}, "y has length 3"),
        ({"y": [1, 2, 1, 99, 2, 1.5], "min_size": 6, "outliers": "drop"}, "Without its spikes"),
        ({"y": 1e-200 * STEP}, "Rescale y"),
    ],
)
def test_errors_name_their_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        exactseg.fit(**arguments)


@quiet
@pytest.mark.parametrize("n", [100, 300])
@pytest.mark.parametrize(("rho", "most"), [(0.0, 0.05), (0.7, 0.1)])
def test_false_alarms_are_rare(n, rho, most):
    assert np.mean([bool(changes(noise(n, seed, rho))) for seed in range(200)]) <= most


@quiet
@pytest.mark.parametrize(("every", "step", "least"), [(20, 3, 0.9), (10, 3, 0.8), (3, 10, 0.9)])
def test_combs_of_short_blocks_are_found(every, step, least):
    counts = [len(changes(noise(600, seed) + comb(600, every, step))) for seed in range(50)]
    assert np.mean(np.abs(np.array(counts) - (600 // every - 1)) <= 2) >= least


@quiet
@pytest.mark.parametrize("degree", [0, "auto"])
@pytest.mark.parametrize(
    "make",
    [
        lambda seed: noise(300, seed).cumsum(),
        lambda seed: np.sin(np.arange(216) * np.pi / 6) + 0.3 * noise(216, seed),
        lambda seed: noise(300, seed) * (1 + comb(300, 200, 5)),
        lambda seed: noise(300, seed) * comb(300, 200, 1),
        lambda seed: (noise(300, seed) * comb(300, 200, 1)).round(2),
    ],
    ids=["walk", "seasons", "louder", "silent at first", "silent, then rounded"],
)
def test_data_without_steps_are_not_cut_to_pieces(make, degree):
    assert max(len(changes(make(seed), degree=degree)) for seed in range(10)) < 10


@quiet
def test_heavy_tails_seldom_open_blocks():
    series = [np.random.default_rng(seed).standard_t(3, 300) for seed in range(50)]
    assert np.mean([bool(changes(y)) for y in series]) < 0.35


@quiet
def test_steps_in_correlated_noise_get_its_long_run_deviation():
    post = exactseg.fit(noise(4000, rho=0.5) + comb(4000, 200, 4))
    assert post.map.n_blocks == 20
    assert post.model.sigma == pytest.approx(np.sqrt(1.5 / 0.5), rel=0.1)
    assert "allowing for their autocorrelation of 0." in post.summary()


@pytest.mark.parametrize("degree", [0, 1, 3])
@pytest.mark.parametrize("n", [1500, 24_000])
def test_sigma_is_right_with_channels_weights_ties_and_gaps(n, degree):
    rng = np.random.default_rng(degree)
    x, weights = np.sort(rng.integers(0, 2 * n, n)), 100 * rng.uniform(0.1, 1, n)
    y = rng.normal(size=(n, 2)) / np.sqrt(weights)[:, None] + (x // 200 % 2)[:, None]
    y[rng.random(n) < 0.05] = np.nan
    post = exactseg.fit(y * [1, 1e4], x, weights=weights, degree=degree, threads=1)
    np.testing.assert_allclose(post.model.sigma, [1, 1e4], rtol=0.07)
    assert ("stretches" in post.summary()) == (n > 20_000)


def test_the_estimate_does_not_follow_the_prior():
    tuned = exactseg.fit(STEP, lam=3, alpha=0.5, v=7, min_size=10)
    assert tuned.model.sigma == exactseg.fit(STEP).model.sigma


@pytest.mark.parametrize("sigma", [None, 1.0])
@pytest.mark.parametrize(
    ("signal", "degree"),
    [
        (np.zeros(300), 0),
        (comb(300, 50, 4), 0),
        (np.arange(300) % 100 / 8, 1),
        ((np.arange(300) % 150 - 75) ** 2 / 100, 2),
    ],
)
def test_the_degree_of_the_signal_is_chosen(signal, degree, sigma):
    fits = [exactseg.fit(signal + noise(300, s), degree="auto", sigma=sigma) for s in range(10)]
    assert sum(post.model.degree == degree for post in fits) >= 9


@quiet
def test_the_chosen_degree_respects_min_size():
    assert exactseg.fit(np.arange(50) + noise(50), degree="auto", min_size=1).model.degree == 0


@pytest.mark.parametrize(
    ("y", "words"),
    [
        (STEP, "as the standard deviation of the MAP's residuals"),
        (COUNTS, "rounded"),
        (comb(40, 20, 1), "no noise"),
    ],
)
def test_the_summary_says_how_settings_were_chosen(y, words):
    post = exactseg.fit(y, degree="auto")
    for part in (words, f"sigma {post.model.sigma:.4g}", "exact given that sigma", "was chosen"):
        assert part in post.summary()


@quiet
def test_any_small_input_gets_a_sound_posterior():
    rng = np.random.default_rng(0)
    for _ in range(250):
        n, channels = int(rng.choice([1, 2, 3, 4, 6, 9, 26, 45])), int(rng.integers(1, 3))
        y = rng.standard_t(1, (n, channels)).round(int(rng.choice([-1, 0, 8])))
        x = np.sort(rng.integers(0, rng.choice([1, n, 9 * n]), n))
        weights = rng.choice([0, 1e-9, 1, 1, 1e4], n) ** rng.integers(2)
        weights[0] = 1
        sites = len(np.unique(x[weights > 0]))
        degree = "auto" if rng.random() < 0.5 else int(rng.integers(min(sites // 2 + 1, 6)))
        outliers = str(rng.choice(["keep", "drop"]))
        post = exactseg.fit(y, x, weights=weights, degree=degree, outliers=outliers)
        assert post.n_blocks_prob.sum() == pytest.approx(1, abs=1e-3)
        assert np.isfinite(post.mean).all()


@quiet
@pytest.mark.parametrize("n", [6, 8, 10, 14])
def test_a_huge_step_is_found_in_a_short_series(n):
    found = [n // 2 in changes(noise(n, seed) + comb(n, n // 2, 50)) for seed in range(100)]
    assert all(found)
    assert changes([1, 2, 3, 101, 102, 103]) == [3]


@quiet
def test_uneven_noise_does_not_make_sigma_swallow_the_changes():
    y = [30.4, 29.6, 31.9, 30.3, 28.4, 31.1, 169.6, 164.2, 139.4, 131.0, 140.7, 150.6, 115.1, 146.7,
         52.5, 55.6, 56.7, 58.1, 62.5, 66.3]  # fmt: skip
    assert changes(y) == changes(y, degree="auto") == [6, 14]


@quiet
def test_chance_does_not_make_sigma_swallow_the_changes_of_short_series():
    for seed in range(60):
        assert 4 in changes(np.repeat([0, 15, 5], 4) + noise(12, seed))
        assert changes(5 * np.maximum(np.arange(16) - 8, 0) + noise(16, seed), degree=1)


@quiet
def test_a_line_does_not_win_over_a_faint_step():
    fits = [exactseg.fit(comb(60, 30, 1.5) + noise(60, seed), degree="auto") for seed in range(40)]
    assert sum((post.model.degree, post.map.n_blocks) == (0, 2) for post in fits) >= 32


@quiet
@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("tall", [20, 100, 1e4])
def test_a_tall_step_hides_no_other_in_correlated_noise(tall, degree):
    signal = np.repeat([0, 12, 12 + tall, 24 + tall], 150)
    for seed in range(10):
        assert changes(signal + noise(600, seed, 0.8), degree=degree) == [150, 300, 450]


@quiet
def test_a_tall_step_hides_no_other_beside_a_loud_part():
    signal, spread = np.repeat([0, 1000, 1100], [100, 150, 150]), np.repeat([1, 5], [330, 70])
    for seed in range(20):
        assert {100, 250} <= set(changes(signal + spread * noise(400, seed)))


@quiet
@pytest.mark.parametrize("n", [8000, 20_000])
def test_a_sensor_that_is_mostly_idle_gets_the_noise_of_its_active_part(n):
    y = np.zeros(n)
    y[1200:1700] = 10 + noise(500)
    assert changes(y) == [1200, 1700]
