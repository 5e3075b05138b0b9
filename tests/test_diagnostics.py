import pickle
import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

import exactseg

INDEX = np.arange(400)
WHITE = np.random.default_rng(0).normal(size=400)


def only_warning(y, **settings):
    with pytest.warns(exactseg.ResidualWarning) as caught:
        post = exactseg.fit(y, **settings)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    message = str(caught[0].message)
    assert message in pickle.loads(pickle.dumps(post)).summary()
    return message


@pytest.mark.parametrize("sigma", [None, 1.5])
@pytest.mark.parametrize(
    ("y", "seen", "remedy"),
    [
        (lfilter([1], [1, -0.7], WHITE), "autocorrelated (0.", "Normal(rho=None)"),
        (WHITE - np.roll(WHITE, 1), "autocorrelated (-0.", "Normal(rho=None)"),
        (WHITE + 8 * np.sin(INDEX / 3), "repeat", 'season="auto"'),
        (WHITE * np.where(INDEX < 200, 0.4, 1.6), "spread varies", 'model="mean_variance"'),
        (np.random.default_rng(1).standard_t(3, 400), "heavy tails", 'outliers="drop"'),
        (WHITE + 30 * (INDEX == 77), "spikes count as changes (index 77)", 'outliers="drop"'),
        (WHITE + 25 * (INDEX % 83 < 3) * (INDEX > 3), "4 bursts", 'model="ranks"'),
        (WHITE + INDEX / 30, "sloping lines", 'degree="auto"'),
        (WHITE[:100] + INDEX[:100] / 20 + 3 * (INDEX[:100] >= 50), "sloping", 'degree="auto"'),
        (WHITE - 12 * (INDEX % 7 > 4), "repeat like a season", 'season="auto"'),
    ],
)
def test_one_warning_says_what_was_seen_and_what_to_try(y, seen, remedy, sigma):
    message = only_warning(y, sigma=sigma)
    assert seen in message
    assert remedy in message


KINDS = {
    'degree="auto"': lambda rng, n: rng.normal(2 * np.arange(n)),
    'season="auto"': lambda rng, n: rng.normal(-12.0 * (np.arange(n) % 7 > 4)),
    'model="binomial"': lambda rng, n: rng.random(n) < 0.3,
    'model="poisson"': lambda rng, n: rng.poisson(np.repeat([0.5, 4], n // 2)),
    'model="ranks"': lambda rng, n: rng.normal(20 * (rng.random(n) < 0.3)),
    'model="mean_variance"': lambda rng, n: rng.normal(0, np.repeat([1, 10], n // 2)),
}


@pytest.mark.parametrize("n", [36, 200])
@pytest.mark.parametrize("call", KINDS)
def test_the_call_to_use_is_named_in_short_series_too(call, n, quiet_diagnostics):
    series = [KINDS[call](np.random.default_rng(seed), n) for seed in range(20)]
    assert sum(call in exactseg.fit(y).summary() for y in series) >= 16


def test_a_slow_wave_that_is_cut_into_even_blocks_is_named(quiet_diagnostics):
    wave = 2 * np.sin(INDEX[:200] * np.pi / 25)
    fits = [exactseg.fit(np.random.default_rng(seed).normal(wave)) for seed in range(20)]
    assert sum('season="auto"' in post.summary() for post in fits) >= 16


def test_noise_that_grows_with_the_level_is_named_where_it_opens_blocks():
    y = np.repeat([1, 6, 2], 7) * np.random.default_rng(1).normal(1, 0.1, 21)
    assert "grows with the level" in only_warning(y, sigma=0.15)


def test_a_missed_step_is_not_called_two_modes():
    message = only_warning(np.repeat([0, 30], 4) + WHITE[:8], sigma=40)
    assert "as if a change were missed" in message
    assert "take turns" not in message


def test_a_gentle_knee_that_is_taken_for_a_step_is_named(quiet_diagnostics):
    knee = 2 * np.maximum(INDEX[:16] - 8, 0)
    fits = [exactseg.fit(np.random.default_rng(seed).normal(knee)) for seed in range(40)]
    assert sum('degree="auto"' in post.summary() for post in fits) >= 28


def test_zeros_and_ones_are_named_even_in_runs():
    assert 'model="binomial"' in only_warning(np.repeat([0, 1, 0, 1], [11, 2, 18, 29]))


@pytest.mark.parametrize("number", range(1, 7))
def test_the_papers_models_get_none(number):
    for seed in range(8):
        truth = exactseg.datasets.paper_model(number, rng=seed)
        assert "mislead" not in exactseg.fit(truth.y, degree=truth.degree).summary()


@pytest.mark.parametrize("sigma", [0.01, 0.2, 0.5])
def test_too_small_a_sigma_is_named(sigma):
    assert "a larger sigma" in only_warning(WHITE, sigma=sigma)


def test_what_has_been_tried_is_not_suggested():
    walk = WHITE.cumsum()
    assert 'degree="auto"' in only_warning(walk)
    assert 'degree="auto"' not in only_warning(walk, degree="auto")


def test_the_channel_is_named():
    assert "in 'y1' the residuals" in only_warning(np.column_stack([WHITE, WHITE.cumsum()]))


def test_channels_that_share_their_noise_are_named():
    y = WHITE[:, None] + 0.5 * np.random.default_rng(1).normal(size=(400, 4))
    assert "mislead: the channels share their noise" in only_warning(y)


def test_duplicated_rows_are_named():
    message = only_warning(np.repeat(WHITE, 2), x=np.repeat(INDEX, 2))
    assert "400 points repeat" in message


def test_partly_missing_points_are_named_however_short_the_series():
    y = WHITE[:20].reshape(10, 2).copy()
    y[3, 0], y[5] = np.nan, np.nan
    assert "1 point(s) lack some channels and count as missing in all (index 3)" in only_warning(y)


@pytest.mark.parametrize("degree", [0, 2])
def test_a_long_series_is_judged_on_stretches(degree):
    white = np.random.default_rng(degree).normal(size=30_000)
    signal = 20 * (np.arange(30_000) // 37 % 2)
    assert "may mislead" not in exactseg.fit(signal + white, degree=degree, min_size=9).summary()
    assert "autocorrelated" in only_warning(signal + lfilter([1], [1, -0.7], white), degree=degree)


@pytest.mark.parametrize(("n", "length"), [(20_000, 5000), (60_000, 1000)])
def test_steps_in_the_gaps_between_stretches_are_no_slopes(n, length):
    rng = np.random.default_rng(0)
    levels = 3.0 * (np.arange(n // length) % 2) + rng.uniform(-1, 1, n // length)
    y = rng.normal(levels.repeat(length))
    assert "may mislead" not in exactseg.fit(y, progress=False).summary()
    assert exactseg.fit(y, degree="auto", progress=False).model.degree == 0


def test_a_drift_that_shows_only_across_the_gaps_is_a_slope():
    y = np.random.default_rng(0).normal(
        np.interp(np.arange(60_000), [0, 30_000, 60_000], [0, 10, 0])
    )
    assert exactseg.fit(y, degree="auto", progress=False).model.degree == 1


@pytest.mark.parametrize("other", [np.ones(400), 2.5 * (INDEX // 50 % 2)])
def test_a_channel_without_noise_is_no_wave(other):
    post = exactseg.fit(np.c_[WHITE + 9 * (INDEX // 50 % 2), other], sigma=1.0)
    assert post.map.changepoints.tolist() == list(range(50, 400, 50))


def clean_series(rng):
    n = int(rng.choice([6, 27, 60, 200, 600]))
    index, white, weights = np.arange(n), rng.normal(size=n), rng.uniform(0.01, 1, n)
    steps = 6.0 * (index // (n // 3) % 2)
    yield steps + white, {}
    yield steps + white, {"sigma": 1}
    yield steps + white / np.sqrt(weights), {"weights": weights}
    yield np.round(steps + rng.choice([0.2, 0.4, 1.5]) * white), {}
    yield steps + rng.normal(size=(4, n)).mean(axis=0), {"degree": 1}
    yield steps[:, None] + rng.normal(size=(n, 5)), {}
    yield 20 * (index // 3 % 2) + white, {"sigma": 1}
    yield steps, {}
    yield steps, {"sigma": 1}
    yield 1e9 + 0.1 * index, {"degree": 1}
    yield (0.37 * index).astype(np.float32), {"degree": 1}


def test_clean_data_seldom_get_one():
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(50):
            for y, settings in clean_series(rng):
                exactseg.fit(y, **settings)
    assert len(caught) <= 5, [str(each.message) for each in caught]  # of 550
