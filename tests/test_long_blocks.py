"""The far field and the bounded search for the MAP, against sums over every pair."""

import numpy as np
import pytest
from scipy import special, stats

import exactseg
from exactseg import models, priors
from model_cases import CASES, RANGED

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")

N = 3_237  # no multiple of a tile, so the two passes are out of step
INDEX = np.arange(N)


def noise(seed=0, size=N):
    return np.random.default_rng(seed).normal(size=size)


def replaced(y, where, values):
    y[where] = values
    return y


WEIGHTS = np.random.default_rng(1).uniform(0.2, 3, N)
SERIES = {
    "flat": (noise(), {}),
    "faint steps": (noise(3) + 0.35 * (INDEX // 1100 % 2), {}),
    "a huge step": (noise(4) + 1e4 * (INDEX > 2900), {}),
    "drift": (noise(5) + 0.8 * INDEX / N, {"lam": 0.1}),
    "spikes": (replaced(noise(6), [900, 1700, 3000], [9, -8, 1e3]), {}),
    "a stuck sensor": (replaced(noise(7), slice(1500, None), 0.0), {}),
    "one blip in zeros": (replaced(np.zeros(N), [2000, 2001], [7, -7]), {"lam": 0.1}),
    "weighted": (noise(8) / np.sqrt(WEIGHTS), {"weights": WEIGHTS}),
    "gaps and ties": (replaced(noise(9), slice(0, None, 11), np.nan), {"x": INDEX - INDEX // 9}),
    "a long min_size": (noise(10) + 0.4 * (INDEX > 1900), {"min_size": 270}),
}
HIGH_RANK_N = 6_503
HIGH_RANK = {
    "an uneven line": (
        noise(11, HIGH_RANK_N) + 0.4 * (np.arange(HIGH_RANK_N) > 3000),
        {"degree": 1, "x": np.random.default_rng(2).exponential(size=HIGH_RANK_N).cumsum()},
    ),
    "two channels": (noise(12, (HIGH_RANK_N, 2)) @ [[1, -0.6], [0, 0.05]], {}),
}


def fit(y, **settings):
    return exactseg.fit(y, sigma=1.0, progress=False, **settings)


def has_far_field(post):
    return post._solution.tables.has_far_field


def assert_same(post, direct, tolerance=2e-11):
    close = {"rtol": 0, "atol": tolerance + post.error_bound}
    np.testing.assert_array_equal(post.map.changepoints, direct.map.changepoints)
    np.testing.assert_allclose(post.changepoint_prob, direct.changepoint_prob, **close)
    np.testing.assert_allclose(post.mean, direct.mean, **{**close, "rtol": 1e-11})
    np.testing.assert_allclose(post.std, direct.std, **{**close, "rtol": 1e-8})
    assert post.log_normalizer == pytest.approx(direct.log_normalizer, 1e-13, close["atol"])


@pytest.mark.parametrize("name", [*SERIES, *HIGH_RANK])
def test_the_far_field_gives_the_direct_sums(name):
    y, settings = {**SERIES, **HIGH_RANK}[name]
    post, direct = fit(y, **settings), fit(y, tol=0, **settings)
    assert has_far_field(post)
    assert not has_far_field(direct)
    assert post.error_bound <= 1e-12
    assert_same(post, direct)
    # Relative, since most changes are very unlikely.
    np.testing.assert_allclose(post.changepoint_prob, direct.changepoint_prob, 1e-7, 1e-18)
    assert post.prob_change_in(700, 2500) == pytest.approx(direct.prob_change_in(700, 2500), 1e-9)


def one_change_in_numpy(y, alpha):
    """The log weight of each change 1 .. n - 1, and of none."""
    sums, counts = np.cumsum(y), np.arange(1, len(y) + 1)
    explained = sums[:-1] ** 2 / counts[:-1] + (sums[-1] - sums[:-1]) ** 2 / counts[-2::-1]
    return alpha * explained / 2, alpha * sums[-1] ** 2 / len(y) / 2


def two_changes_in_numpy(y, alpha):
    """The log weight of the changes s < t, as a matrix."""
    n, sums = len(y), np.concatenate([[0], np.cumsum(y)])
    s, t = np.arange(1, n)[:, None], np.arange(1, n)[None, :]
    middle = (sums[t] - sums[s]) ** 2 / np.maximum(t - s, 1)
    explained = sums[s] ** 2 / s + middle + (sums[n] - sums[t]) ** 2 / (n - t)
    return np.where(s < t, alpha * explained / 2, -np.inf)


@pytest.mark.parametrize("name", ["flat", "faint steps", "a huge step"])
def test_a_given_count_matches_numpy(name):
    y = SERIES[name][0] - SERIES[name][0].mean()
    post = fit(y)
    log_weights = two_changes_in_numpy(y, post.model.alpha)
    pairs = special.softmax(log_weights)
    three = post.given(n_blocks=3)
    tolerance = 1e-6 if name == "a huge step" else 1e-11  # NumPy's sums cancel there
    np.testing.assert_allclose(
        three.changepoint_prob[1:], pairs.sum(axis=0) + pairs.sum(axis=1), 0, tolerance
    )
    best = np.unravel_index(log_weights.argmax(), log_weights.shape)
    np.testing.assert_array_equal(three.map.changepoints, np.add(best, 1))
    two = special.softmax(one_change_in_numpy(y, post.model.alpha)[0])
    np.testing.assert_allclose(post.given(n_blocks=2).changepoint_prob[1:], two, 0, tolerance)


def test_the_odds_of_the_counts_match_numpy():
    y = SERIES["faint steps"][0]
    post = fit(y)
    model = post.model
    one, none = one_change_in_numpy(y, model.alpha)
    totals = [none, special.logsumexp(one), special.logsumexp(two_changes_in_numpy(y, model.alpha))]
    per_block = -model.lam * np.log(N) - np.log1p(model.alpha * model.v) / 2
    expected = totals + per_block * np.arange(3) - np.log(special.comb(N - 1, np.arange(3)))
    np.testing.assert_allclose(np.diff(np.log(post.n_blocks_prob[1:4])), np.diff(expected), 0, 1e-9)


@pytest.mark.parametrize("blocks", [6, 20])
def test_many_given_blocks_match_the_direct_sums(blocks):
    y = SERIES["faint steps"][0]
    post = fit(y).given(n_blocks=blocks)
    assert has_far_field(post)
    assert_same(post, fit(y, tol=0).given(n_blocks=blocks))


@pytest.mark.parametrize("blocks", [None, 3])
def test_draws_follow_the_probabilities(blocks):
    post = fit(SERIES["drift"][0] / 1.5, lam=0.1)
    post = post.given(n_blocks=blocks) if blocks else post
    assert has_far_field(post)
    size, width = 4_000, 50  # bins that are out of step with the leaves
    changes = np.concatenate(list(post.sample(size, rng=0).changepoints))
    seen = np.bincount(changes // width, minlength=N // width + 1)
    expected = size * np.bincount(INDEX // width, post.changepoint_prob)
    often = expected > 5
    assert often.sum() > 20
    statistic = ((seen - expected)[often] ** 2 / expected[often]).sum()
    assert stats.chi2.sf(statistic, often.sum()) > 1e-3


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999999])
def test_wide_windows_are_the_shortest(level):
    y = noise(5) + 0.6 * INDEX / N
    post, direct = (fit(y, tol=tol).given(n_blocks=3) for tol in (1e-12, 0))
    assert has_far_field(post)
    found, expected = post.changes(level), direct.changes(level)
    assert found[["start", "stop"]].equals(expected[["start", "stop"]])
    np.testing.assert_allclose(found["window_prob"], expected["window_prob"], 0, 1e-10)


@pytest.mark.parametrize("tol", [1e-2, 1e-6])
def test_a_loose_tol_stays_within_its_bound(tol):
    y, settings = SERIES["drift"]
    post, exact = fit(y, tol=tol, **settings), fit(y, **settings)
    error = np.abs(post.changepoint_prob - exact.changepoint_prob).sum()
    assert 0 < error < post.error_bound <= tol


@pytest.mark.parametrize("seed", range(4))
def test_the_map_is_exact_where_many_starts_compete(seed):
    y = noise(seed) + np.sin(INDEX / 300) * 0.1 * (3 + seed)
    post, direct = fit(y, lam=0.1), fit(y, lam=0.1, tol=0)
    assert len(post.map.changepoints) > 0
    np.testing.assert_array_equal(post.map.changepoints, direct.map.changepoints)


def test_threads_and_instruction_sets_agree(each_core):
    y = SERIES["faint steps"][0]
    first = fit(y, threads=1)
    for _ in each_core():
        one, three = fit(y, threads=1), fit(y, threads=3)
        for name in ("changepoint_prob", "mean", "std"):
            assert getattr(one, name).tobytes() == getattr(three, name).tobytes()
        assert_same(one, first)


def test_positions_that_cluster_fall_back_to_direct_sums():
    post = fit(noise(), x=INDEX + 1e9 * (INDEX > 1500), degree=1)
    assert not has_far_field(post)


def without_shortcuts(given):
    return exactseg.fit(**given, tol=0, progress=False)


@pytest.mark.parametrize("name", RANGED)
@pytest.mark.parametrize("irregular", [False, True])
def test_each_model_gives_the_direct_sums(name, irregular):
    """A faint change, then a clear one that ends the far field. A hazard takes few lanes."""
    sites = 6_011 if "mean_variance" in name or "line" in name else 3_011  # a high rank pays later
    given = CASES[name].series(sites, 2_000, 1.05, irregular)
    given["y"][-150:] = CASES[name].series(sites, 1, 9.0, irregular)["y"][-150:]
    given["prior"] = priors.Hazard(1e-4)
    post = exactseg.fit(**given, progress=False)
    assert has_far_field(post) or name == "mean_variance_line"  # pays from about 20,000 sites
    assert_same(post, without_shortcuts(given), 1e-10)


def test_counts_near_a_billion_keep_their_digits():
    y = np.random.default_rng(0).poisson(1e9 + 8e3 * (INDEX > 2000))
    given = {"y": y, "model": models.Poisson(1e8, 0.1)}
    post = exactseg.fit(**given)
    assert has_far_field(post)
    assert_same(post, without_shortcuts(given), 1e-9)


@pytest.mark.parametrize("prior", [priors.Decay(0.5), priors.NBlocks({1: 1, 2: 2, 4: 1})])
def test_each_prior_gives_the_direct_sums_on_patchy_channels(prior):
    level, counts = noise(1), np.random.default_rng(2).poisson(0.02, N).astype(float)
    level[:2000], counts[1500:] = np.nan, np.nan
    both = [models.Normal(0, 1, 0, 3), models.Poisson(1, 1)]
    given = {"y": np.c_[level, counts], "model": both, "prior": prior}
    post, direct = exactseg.fit(**given), without_shortcuts(given)
    assert has_far_field(post)
    assert_same(post, direct, 1e-10)
    np.testing.assert_allclose(post.predict([5.5, 9e3]), direct.predict([5.5, 9e3]), 1e-9, 1e-10)


def test_a_count_that_would_take_minutes_is_refused():
    """A cubic has no range costs, and under so low a tilt nothing is pruned."""
    y = noise(size=200_000) + 3 * (np.arange(200_000) // 50 % 2)
    with pytest.raises(ValueError, match=r"Exactly 3 blocks would take \d+ billion steps or more"):
        fit(y, degree=3, tol=1e-3).given(n_blocks=3)


@pytest.mark.parametrize("model", [CASES["normal"].model, models.Normal((0, 1), 1, 0, 2, 0.3)])
def test_a_given_count_reaches_every_start_that_matters(model):
    """The clear changes end the reach of some blocks, and the count forces one across them."""
    y = noise(13, 2_500) + 0.9 * (np.arange(2_500) // 1_150 % 2)
    post, direct = exactseg.fit(y, model=model), without_shortcuts({"y": y, "model": model})
    for blocks in (2, 4):
        assert_same(post.given(n_blocks=blocks), direct.given(n_blocks=blocks), 1e-10)
