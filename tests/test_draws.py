from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

import exactseg
from cases import alternating, irregular, make, two_modes
from reference import Enumeration

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")
ALL = ["uneven", "ties", "gaps", "weights", "channels"]


def p_value(seen, expected):
    """A chi-square test, with the rare cells pooled."""
    common = expected >= 5
    assert seen[expected == 0].sum() == 0
    assert common.sum() > 3
    pooled = [np.append(counts[common], counts[~common].sum()) for counts in (seen, expected)]
    return chisquare(*(counts[pooled[1] > 0] for counts in pooled)).pvalue


@pytest.mark.parametrize("n_blocks", [None, 3])
@pytest.mark.parametrize("features", [[], ["ties", "gaps"]])
@pytest.mark.parametrize("degree", [0, 1, 2])
def test_partitions_have_the_enumerated_frequencies(degree, features, n_blocks):
    y, settings = irregular(12, features)
    settings.update(degree=degree, lam=0.1, v=1.0)
    post = exactseg.fit(y, **settings)
    post = post.given(n_blocks=n_blocks) if n_blocks else post
    counts = Counter(tuple(each.tolist()) for each in post.sample(20_000, rng=1).changepoints)
    partitions = Enumeration(y, **settings, n_blocks=n_blocks).partitions
    seen = np.array([counts[key] for key in partitions])
    assert p_value(seen, 20_000 * np.array(list(partitions.values()))) > 1e-3


def test_draws_visit_both_modes():
    y, settings = make(two_modes, 150, 0)
    post = exactseg.fit(y, **settings)
    seen = np.bincount(post.sample(20_000, rng=2).n_blocks, minlength=151)
    assert p_value(seen, 20_000 * post.n_blocks_prob) > 1e-3


@pytest.mark.parametrize(("degree", "features"), [(0, []), (1, ALL), (3, ["weights"])])
def test_signals_have_the_exact_moments(degree, features):
    y, settings = irregular(50, features)
    post = exactseg.fit(y, degree=degree, **settings)
    signals = post.sample(20_000, rng=3).signals
    assert signals.shape == (20_000, *y.shape)
    seen = ~np.isnan(y.reshape(len(y), -1)).any(axis=1)
    standardised = ((signals - post.mean) / post.std)[:, seen]
    assert np.abs(standardised.mean(axis=0)).max() < 4.5 / np.sqrt(20_000)
    squares = standardised**2
    assert np.all(np.abs(squares.mean(axis=0) - 1) < 4.5 * squares.std(axis=0) / np.sqrt(20_000))


def test_each_signal_changes_just_at_its_change_points():
    draws = exactseg.fit(alternating(3000, 100), sigma=1.0).sample(800, rng=4)
    for changepoints, signal in zip(draws.changepoints, draws.signals, strict=True):
        np.testing.assert_array_equal(np.flatnonzero(np.diff(signal)) + 1, changepoints)
    assert len(np.unique(draws.signals[:, 50])) == 800
    assert draws.n_blocks.tolist() == [len(each) + 1 for each in draws.changepoints]


def test_the_same_rng_gives_the_same_draws():
    post = exactseg.fit(alternating(200, 50), sigma=1.0)
    first, again, other = (post.sample(30, rng=rng) for rng in (5, np.random.default_rng(5), 6))
    np.testing.assert_array_equal(first.signals, again.signals)
    assert not np.array_equal(first.signals, other.signals)


def test_the_interval_of_a_level_is_the_normal_one():
    y = alternating(100, 50, 30.0)
    draws = exactseg.fit(y, sigma=1.0, lam=20).sample(20_000, rng=7)
    half_width = 1.6449 * np.sqrt(25 / (1 + 0.99 * 25) / 50)
    expected = y[:50].mean() + np.array([-1, 1]) * half_width
    np.testing.assert_allclose(draws.interval(lambda signal: signal[0], 0.9), expected, atol=0.01)


def nearest_increasing(values):
    """The max-min formula of isotonic regression."""
    n = len(values)
    return [
        max(min(values[s:t].mean() for t in range(i + 1, n + 1)) for s in range(i + 1))
        for i in range(n)
    ]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_projection_is_the_nearest_monotone_signal(sign):
    y, settings = irregular(9, ALL)
    draws = exactseg.fit(y, degree=1, **settings).sample(4, rng=8)
    projected = draws.monotone(increasing=sign > 0)
    seen = ~np.isnan(y[:, 0])
    for signal, result in zip(draws.signals, projected, strict=True):
        for channel in range(2):
            expected = sign * np.array(nearest_increasing(sign * signal[seen, channel]))
            np.testing.assert_allclose(result[seen, channel], expected)
    assert (sign * np.diff(projected, axis=1) >= 0).all()
    np.testing.assert_allclose(draws.monotone_mean(sign > 0), projected.mean(axis=0))
    band = draws.monotone_band(0.5, sign > 0)
    np.testing.assert_allclose(band, np.quantile(projected, [0.25, 0.75], axis=0))


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_arviz_reads_the_datatree():
    import arviz

    y, settings = irregular(30, ["channels", "gaps"])
    post = exactseg.fit(y, **settings | {"x": 1990 + np.arange(len(y))})
    tree = post.sample(2000, rng=9).to_datatree()
    assert tree["posterior"]["signal"].dims == ("chain", "draw", "index", "channel")
    assert tree["observed_data"]["x"][1] == 1991
    frequency = tree["posterior"]["changepoint"].mean(["chain", "draw"])
    np.testing.assert_allclose(frequency, post.changepoint_prob, atol=0.04)
    if hasattr(arviz, "from_datatree"):  # before ArviZ 1.0
        tree = arviz.from_datatree(tree)
    assert float(arviz.ess(tree, var_names=["n_blocks"])["n_blocks"]) > 1500
    table = arviz.summary(tree, kind="stats")
    expected = 1 + post.changepoint_prob.sum()
    assert float(table.loc["n_blocks", "mean"]) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(
    ("step", "degree", "features"), [(1.5, 0, []), (6.0, 0, []), (3.0, 1, ["channels", "gaps"])]
)
def test_bands_hold_their_share_of_fresh_draws(step, degree, features):
    y, settings = (
        irregular(200, features) if features else (alternating(300, 60, step), {"sigma": 1})
    )
    post = exactseg.fit(y, degree=degree, **settings)
    signals = post.sample(5000, rng=10).signals.reshape(5000, -1)
    for simultaneous, allowed in ((False, 0.015), (True, 0.04)):
        lower, upper = post.credible_band(0.9, simultaneous=simultaneous, rng=11)
        assert lower.shape == upper.shape == y.shape
        inside = (lower.ravel() <= signals) & (signals <= upper.ravel())
        share = inside.all(axis=1).mean() if simultaneous else inside.mean()
        assert share == pytest.approx(0.9, abs=allowed)


@pytest.mark.parametrize("step", [1.5, 3.0])
def test_windows_hold_the_true_change(step):
    holds = []
    for seed in range(300):
        y = np.random.default_rng(seed).normal(size=300) + step * (np.arange(300) // 100 == 1)
        for start, stop in exactseg.fit(y).changes()[["start", "stop"]].to_numpy():
            holds.append(start <= 100 < stop or start <= 200 < stop)
    assert len(holds) > 590
    assert np.mean(holds) >= 0.93


def test_the_band_is_the_quantiles_of_whole_signals_though_made_in_stretches():
    post = exactseg.fit(alternating(5000, 700), sigma=1.0, degree=1)
    signals = post.sample(999, rng=12).signals
    expected = np.quantile(signals, [0.1, 0.9], axis=0, method="weibull")
    np.testing.assert_allclose(post.credible_band(0.8, rng=12, draws=999), expected, atol=1e-12)
