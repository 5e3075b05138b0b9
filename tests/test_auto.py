"""`model="auto"`."""

import pickle
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import exactseg
from exactseg import models, priors
from exactseg._choice.auto.walk import score_of_walk
from exactseg._command import main
from exactseg._input.data import read_data

pytestmark = pytest.mark.filterwarnings("ignore::exactseg.ResidualWarning")
BENCH = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "bench/kinds.py")))
INDEX = np.arange(200)
STEP = 4.0 * (INDEX >= 100)


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=200)


def auto(y, x=None, **settings):
    return exactseg.fit(y, x, model="auto", **settings)


def changes(post):
    return post.map.changepoints.tolist()


@pytest.mark.parametrize("kind", BENCH.KINDS, ids=lambda kind: kind.__name__)
def test_each_kind_is_mostly_right(kind):
    series = [BENCH.draw(kind, 1000 + seed) for seed in range(4)]
    assert sum(each.is_right(changes(auto(each.y))) for each in series) >= 3


@pytest.mark.parametrize("kind", BENCH.KINDS, ids=lambda kind: kind.__name__)
def test_the_default_is_seldom_wrong_without_a_warning(kind):
    series = [BENCH.draw(kind, 1000 + seed) for seed in range(10)]
    fits = [(each, exactseg.fit(each.y)) for each in series]
    assert sum(each.is_right(changes(p)) or "mislead" in p.summary() for each, p in fits) >= 9


def test_an_edge_that_settles_gives_at_most_two_changes():
    assert all(1 <= len(changes(auto(BENCH.draw(BENCH.slow_edge, s).y))) <= 2 for s in range(10))


@pytest.mark.parametrize(
    ("y", "model"),
    [
        (STEP + noise(), "Normal()"),
        (INDEX / 10 + noise(), "Normal(degree=(0, 1))"),
        (noise().cumsum(), "Normal(rho=None)"),
        ((1 + STEP) * noise(), "MeanVariance()"),
        (20 * (noise(1) > 0.5) + noise(), "Ranks()"),
        (np.random.default_rng(0).poisson(0.5 + STEP), "Poisson()"),
        (np.random.default_rng(0).negative_binomial(2, 0.3 / (1 + STEP)), "NegativeBinomial()"),
        (noise() + STEP > 2, "Binomial()"),
        (np.where(noise() + STEP > 2, "up", "down"), "Categorical()"),
    ],
)
def test_the_best_candidate_is_fitted_named_and_can_be_repeated(y, model):
    post = auto(y)
    assert post.candidates["model"][0] == model
    assert post.candidates["score"].is_monotonic_decreasing
    assert post.summary().count('model="auto" chose') == 1
    again = exactseg.fit(y, model=post.model, prior=post.prior, season=post.season)
    np.testing.assert_array_equal(again.changepoint_prob, post.changepoint_prob)
    assert again.candidates is None
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(post)).candidates, post.candidates)


@pytest.mark.parametrize("y", [STEP + noise(), noise().cumsum(), INDEX / 10 + noise()])
def test_a_candidates_evidence_is_close_to_the_exact_one(y):
    post = auto(y)
    assert post.candidates["log_evidence"][0] == pytest.approx(post.log_evidence, abs=0.7)


def test_counts_ranks_and_densities_give_the_probability_of_the_same_data():
    """Large Poisson counts are nearly normal, and eight bins follow a normal density roughly."""
    table = auto(np.random.default_rng(0).poisson(400, 500)).candidates.set_index("model")
    evidence = table["log_evidence"] - table["log_evidence"]["Normal()"]
    assert abs(evidence["Poisson()"]) < 3
    assert abs(evidence["Ranks()"]) < 25


@pytest.mark.parametrize(
    "kind",
    ["steps_among_bursts", "two_modes", "shift_under_weekends", "jump_on_a_drift", "random_walk"],
)
@pytest.mark.parametrize(("factor", "offset"), [(-1e-9, 0), (1e9, 1e12)])
def test_the_choice_ignores_units_offset_and_sign(kind, factor, offset):
    y = BENCH.draw(getattr(BENCH, kind), 0).y.round(1) + 0.05
    plain, post = auto(y), auto(factor * y + offset)
    assert post.candidates["model"].tolist() == plain.candidates["model"].tolist()
    assert post.outliers.tolist() == plain.outliers.tolist()
    np.testing.assert_allclose(post.changepoint_prob, plain.changepoint_prob, atol=1e-3)


def test_a_close_rival_is_named_only_if_it_puts_the_changes_elsewhere():
    assert "rival" not in auto(STEP + noise()).summary()
    said = [auto(INDEX / 200 + noise(seed)).summary() for seed in range(6)]
    assert any("A close rival, Normal(" in each for each in said)


@pytest.mark.parametrize("repeats", [1, 30])
def test_bursts_are_dropped_and_listed_unless_they_are_to_be_kept(repeats):
    y = np.random.default_rng(0).normal(np.tile(STEP, repeats))
    y[[30, 31, 150]] += 25
    if repeats > 1:
        y[[600, 601]] += 25  # between the stretches on which the choice is made
    post = auto(y)
    assert {30, 31, 150, 600 if repeats > 1 else 30} <= set(post.outliers)
    assert not {30, 150, 600} & set(changes(post)) - ({600} if repeats > 1 else set())
    assert "dropped as outliers" in post.summary()
    assert len(auto(y, outliers="keep").outliers) == 0


def test_faint_bursts_and_two_side_by_side_are_dropped():
    y = STEP + noise(1) / 2
    bursts = [20, 21, 22, 50, 51, 52, *range(140, 146), 170, 171]
    y[bursts] += 3.5
    post = auto(y)
    assert (changes(post), post.outliers.tolist()) == ([100], bursts)


def test_a_short_block_is_no_pair_of_bursts_where_only_single_spikes_recur():
    y = noise(1)
    y[[20, 50, 170, *range(140, 145)]] += 15
    post = auto(y)
    assert (changes(post), post.outliers.tolist()) == ([140, 145], [20, 50, 170])


def test_a_dense_comb_is_not_taken_for_correlated_noise():
    for seed in range(3):
        assert len(changes(auto(3 * (INDEX // 10 % 2) + noise(seed)))) == 19


def test_a_least_length_is_set_only_to_remove_a_fluke_and_never_over_the_users():
    y = 4 * (INDEX // 20 % 2) + noise() / 2
    assert auto(y).prior == priors.Decay(0.5)
    y[46:52] += 1.2
    post = auto(y)
    assert changes(post) == list(range(20, 200, 20))
    assert f"last at least {post.prior.min_size} points" in post.summary()
    again = exactseg.fit(y, model=post.model, prior=post.prior)
    np.testing.assert_array_equal(again.changepoint_prob, post.changepoint_prob)
    assert 46 in changes(auto(y, min_size=1))
    assert auto(y, prior=priors.Decay(0.5)).prior == priors.Decay(0.5)
    y[46:52] += 3
    assert {46, 52} <= set(changes(auto(y)))


def test_a_gentle_drift_is_not_cut_into_stairs():
    series = [INDEX[:100] / 20 + 3 * (INDEX[:100] >= 50) + noise(s)[:100] for s in range(12)]
    assert sum(len(changes(auto(y))) == 1 for y in series) >= 11


def test_the_turns_of_a_walk_in_noise_are_named_as_such():
    assert "may be only its turns" in auto(noise(0).cumsum() + 2 * noise(2)).summary()
    assert "may be only its turns" not in auto(STEP + noise()).summary()


def test_the_score_of_a_walk_comes_from_the_density_of_its_steps():
    y = noise(1).cumsum() + 2 * noise(2)
    steps, ones = np.diff(y), np.eye(199)
    of_noise = 2 * ones - np.eye(199, k=1) - np.eye(199, k=-1)
    densities = []
    for ratio in np.geomspace(1, 100, 9):
        shape = ones + ratio * of_noise
        variance = steps @ np.linalg.solve(shape, steps) / 199
        densities.append(-np.linalg.slogdet(2 * np.pi * np.e * variance * shape)[1] / 2)
    level = -np.log(2 * np.pi * y.var()) / 2
    assert score_of_walk(read_data(y, None)) == pytest.approx(
        max(densities) + level + np.log(0.5) - 3, abs=1e-6
    )


def test_faint_combs_and_short_staircases_are_no_season():
    for seed in range(8):
        y = np.random.default_rng(seed).normal(1.5 * (np.arange(300) // 30 % 2))
        assert auto(y).seasonal is None
        assert auto(np.repeat([0, 10, 20], 4) + y[:12]).seasonal is None


def test_a_season_is_found_unless_it_is_given_or_refused():
    y = STEP + noise() - 9 * (INDEX % 7 > 4)
    found, given = auto(y), auto(y, season=14)
    assert changes(found) == changes(given) == [100]
    assert "period 7 was found" in found.summary()
    assert "period 14 was fitted" in given.summary()
    assert auto(y, season=[]).seasonal is None


def test_the_season_of_counts_multiplies_their_rate():
    post = auto(np.random.default_rng(0).poisson((5 + 4 * STEP) * np.where(INDEX % 7 > 4, 0.2, 1)))
    assert isinstance(post.model, models.Poisson)
    assert changes(post) == [100]
    assert post.seasonal_factor.min() < 0.5


def test_a_walk_whose_steps_change_in_size_gets_the_papers_model():
    post = auto((noise() * (1 + STEP)).cumsum())
    assert isinstance(post.model, exactseg.Model)
    assert "wanders" in post.summary()
    assert "Try" not in post.summary()


def test_each_channel_gets_its_own_model():
    rng = np.random.default_rng(0)
    y = pd.DataFrame({"a": STEP + noise(), "b": rng.poisson(0.3 + STEP), "c": noise(1) > 0})
    y.loc[::3, "a"] = np.nan
    post = auto(y)
    assert list(map(type, post.model)) == [models.Normal, models.Poisson, models.Binomial]
    assert post.candidates["channel"].unique().tolist() == ["a", "b", "c"]
    assert changes(post) == [100]


def test_a_drifting_channel_does_not_cut_the_others():
    drift = np.convolve(noise(1).cumsum(), np.ones(15), "same") + 0.3 * noise(2)
    post = auto(np.column_stack([3 * STEP + noise(), drift]))
    assert "'y1' drifts" in post.summary()
    assert 100 in changes(post)
    assert len(changes(post)) <= 4


def test_companions_of_y_narrow_the_choice():
    rng, sizes = np.random.default_rng(0), 20 + INDEX % 50
    for y, given, kind in [
        (rng.binomial(sizes, 0.1 + STEP / 10), {"trials": sizes}, models.Binomial),
        (rng.poisson(sizes * (1 + STEP)), {"exposure": sizes}, models.Poisson),
        (3 * STEP + noise() + sizes, {"covariates": sizes}, models.Normal),
        (STEP + noise() * 4 / np.sqrt(sizes), {"weights": sizes}, models.Normal),
    ]:
        post = auto(y, **given)
        assert (type(post.model), changes(post)) == (kind, [100])


def test_the_prior_and_min_size_apply_to_the_chosen_model():
    assert auto(STEP + noise(), prior=priors.NBlocks({3: 1})).map.n_blocks == 3
    assert changes(auto(STEP + noise(), min_size=101)) == []


@pytest.mark.parametrize(
    ("y", "expected"),
    [([3.5], []), ([2.5] * 30, []), ([0] * 30, []), ([10] * 12 + [50] * 20, [12])],
)
def test_series_without_noise(y, expected):
    assert changes(auto(y)) == expected


def test_clean_steps_get_the_plainest_model():
    assert auto(np.repeat([1.5, 2.5, 0.25], 30)).candidates["model"][0] == "Normal()"


@pytest.mark.parametrize(("step", "expected"), [(0, []), (1, [100])])
def test_the_rounding_that_a_clean_season_leaves_is_no_signal(step, expected):
    plain = 0.5 + step * (np.arange(210) >= 100)
    post = auto(np.sin(np.arange(210) * np.pi / 6) + plain)
    assert changes(post) == expected
    np.testing.assert_allclose(post.n_blocks_prob, auto(plain).n_blocks_prob, atol=1e-3)


def test_any_small_input_gets_a_sound_posterior():
    rng = np.random.default_rng(0)
    for _ in range(30):
        n, channels = int(rng.choice([1, 2, 3, 4, 6, 9, 26, 45])), int(rng.integers(1, 3))
        y = rng.standard_t(1, (n, channels)).round(int(rng.choice([-1, 0, 8])))
        y = abs(y) if rng.random() < 0.5 else y
        y[1:][rng.random((n - 1, channels)) < 0.2] = np.nan
        x = np.sort(rng.integers(0, rng.choice([2, n, 9 * n]), n))
        weights = rng.choice([1e-3, 1, 1e4], n) if rng.random() < 0.3 else None
        post = auto(y, x, weights=weights)
        assert post.n_blocks_prob.sum() == pytest.approx(1, abs=1e-3)
        assert np.isfinite(post.candidates["score"]).all()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"sigma": 1.0}, "belong.* to the paper's model"),
        ({"exposure": np.ones(200)}, "at index .*which is negative"),
        ({"exposure": np.ones(200), "trials": np.ones(200)}, "both exposure and trials"),
        ({"min_size": 201}, "fewer than min_size"),
        ({"y": ["1.5", "n/a", "oops"] * 9}, "n/a|text|number"),
        ({"y": ["a", "b"] * 20, "season": 4}, "take no season"),
    ],
)
def test_errors_name_their_cause(given, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        auto(**{"y": noise(), **given})


def test_many_series_and_the_command_choose_too(capsys):
    many = exactseg.fit_many({"a": STEP + noise(), "b": noise() > 0}, model="auto", threads=1)
    assert [many[name].candidates["model"][0] for name in "ab"] == ["Normal()", "Binomial()"]
    assert main(["fit", "--example", "coal", "--model", "auto"]) == 0
    assert "chose Poisson counts" in capsys.readouterr().out


@pytest.mark.parametrize(("n", "length"), [(20_000, 200), (18_000, 3000)])
def test_a_slope_across_the_gaps_between_stretches_spares_no_change(n, length):
    post = auto(np.random.default_rng(0).normal(3.0 * (np.arange(n) // length % 2)))
    assert (post.model.degree, post.map.n_blocks) == (0, n // length)


def test_a_curve_across_the_gaps_between_stretches_spares_no_bend():
    rng = np.random.default_rng(1)
    lines = np.interp(np.arange(12_000), np.arange(81) * 150, rng.normal(0, 6, 81).cumsum())
    assert auto(rng.normal(lines)).model.degree in {1, (0, 1)}


def test_long_lines_are_summed_in_the_far_field():
    index = np.arange(32_000)
    y = np.random.default_rng(0).normal(index / 1000 + 3 * (index >= 25_000))
    y[777] += 60
    post = exactseg.fit(y, model="auto", progress=False)
    assert post._solution.tables.has_far_field
    assert post.map.changepoints.tolist() == pytest.approx([25_000], abs=2)
    assert post.outliers.tolist() == [777]
    assert isinstance(post.model, models.Normal)
