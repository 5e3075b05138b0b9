"""What is particular to single block models: their inputs, words, warnings and limits."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Context, Decimal, localcontext
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import betaln

import exactseg
from exactseg import models, priors
from model_cases import CASES, PRIORS
from model_reference import Blocks, ModelReference, assert_agrees

RNG = np.random.default_rng


def log_gamma(x):
    """Stirling's series less log(2 pi) / 2, for a large Decimal."""
    return (x - Decimal("0.5")) * x.ln() - x + 1 / (12 * x) - 1 / (360 * x**3)


def precise_blocks(n, evidence):
    log_w = np.full((n + 1, n + 1), -np.inf)
    with localcontext(Context(prec=50)):
        for s, t in zip(*np.triu_indices(n + 1, 1), strict=True):
            log_w[s, t] = float(evidence(int(s), int(t))) - (t - s) * math.log(2 * math.pi) / 2
    return SimpleNamespace(edges=list(range(n + 1)), log_w=log_w)


@pytest.mark.parametrize("kind", ["poisson", "binomial", "negative_binomial"])
def test_counts_near_a_billion_keep_their_digits(kind, each_core):
    y = RNG(0).poisson(1e9 + 6e4 * (np.arange(36) >= 20))
    counts, a, b, size = [Decimal(int(k)) for k in y], Decimal(10**8), Decimal(9 * 10**8), 9 * 10**9

    def log_beta(p, q):
        return log_gamma(p) + log_gamma(q) - log_gamma(p + q)

    with localcontext(Context(prec=50)):
        own = {
            "poisson": [-log_gamma(k + 1) for k in counts],
            "binomial": [
                -log_beta(k + 1, 10**10 - k + 1) - Decimal(10**10 + 1).ln() for k in counts
            ],
            "negative_binomial": [-log_beta(k, Decimal(size)) - k.ln() for k in counts],
        }[kind]

    def evidence(s, t):
        total, rate = sum(counts[s:t]), Decimal("0.125")
        if kind == "poisson":
            shape = Decimal(125_000_000)
            block = log_gamma(shape + total) - log_gamma(shape) + shape * rate.ln()
            block -= (shape + total) * (rate + t - s).ln()
        elif kind == "binomial":
            block = log_beta(a + total, b + (t - s) * 10**10 - total) - log_beta(a, b)
        else:
            block = log_beta(b + (t - s) * size, a + total) - log_beta(b, a)
        return block + sum(own[s:t])

    given = {
        "poisson": {"model": models.Poisson(1.25e8, 0.125)},
        "binomial": {"model": models.Binomial(1e8, 9e8), "trials": 1e10},
        "negative_binomial": {"model": models.NegativeBinomial(size, 9e8, 1e8)},
    }[kind]
    reference = ModelReference(precise_blocks(36, evidence), PRIORS[0])
    assert 0.01 < reference.changepoint_prob.max() < 0.99
    for _ in each_core():
        assert_agrees(exactseg.fit(y, **given), reference, with_moments=False)


def test_a_level_far_from_zero_and_a_huge_step_keep_their_digits():
    noise = RNG(0).normal(size=80) + (np.arange(80) >= 60)
    vague = models.Normal(0, 1, 0, 1e12)
    near = exactseg.fit(noise + 1e3 * (np.arange(80) >= 21), model=vague, prior="hazard:0.999999")
    far = exactseg.fit(noise + 1e7 * (np.arange(80) >= 21), model=vague, prior="hazard:0.999999")
    assert_allclose(far.changepoint_prob, near.changepoint_prob, rtol=1e-6, atol=1e-30)


@pytest.mark.usefixtures("quiet_diagnostics")
def test_patchy_channels_of_different_models_agree_with_the_reference():
    names = ["normal_ar", "poisson", "mean_variance_ar", "normal_line", "exponential", "ranks"]
    y = np.column_stack([CASES[name].series(35, block=12)["y"] for name in names])
    y[RNG(0).random(y.shape) < 0.4] = np.nan
    y[10:30, 0] = y[:18, 2] = y[17:, 3] = np.nan
    chosen = [CASES[name].model for name in names]
    blocks = Blocks(y, model=chosen)
    for prior in PRIORS:
        post = exactseg.fit(y, model=chosen, prior=prior)
        assert_agrees(post, ModelReference(blocks, prior))
    assert post.model == tuple(chosen)
    assert {"y0_level", "y1_rate", "y2_sigma", "y3_slope", "y4_wait"} < set(post.blocks())
    assert post.sample(2, rng=0).signals.shape == (2, 35, 6)


def test_sensors_that_take_turns_need_a_block_model():
    y = RNG(0).normal(size=(200, 2)) + 3.0 * (np.arange(200) >= 100)[:, None]
    y[::2, 0] = y[1::2, 1] = np.nan
    with pytest.raises(ValueError, match='model="normal"'):
        exactseg.fit(y)
    assert exactseg.fit(y, model="normal").map.changepoints.tolist() == [100]


def test_a_point_without_exposure_says_nothing_but_can_hold_a_change():
    y, exposure = [9, 11, 10, 0, 0, 0, 0, 1, 0], [1, 1, 1, 0, 0, 1, 1, 1, 1]
    probability = exactseg.fit(y, model="poisson:1,1", exposure=exposure).changepoint_prob
    assert probability[3] == pytest.approx(probability[4]) == pytest.approx(probability[5])
    assert probability[3] > 0.3


@pytest.mark.usefixtures("quiet_diagnostics")
@pytest.mark.parametrize(
    "model", ["normal:rho=none", "mean_variance:degree=0+1", "variance", "ranks", "normal:lags=1"]
)
def test_learned_settings_ignore_the_units_offset_and_sign(model):
    y = RNG(3).normal(np.repeat([0, 3, 1], 40), np.repeat([1, 1, 2], 40))
    post, other = (exactseg.fit(each, model=model) for each in (y, 5e4 - 1e-3 * y))
    assert_allclose(other.changepoint_prob, post.changepoint_prob, atol=1e-3)
    assert_allclose((5e4 - other.mean) * 1e3, post.mean, atol=1e-2)
    if model != "ranks":
        assert "Learned from the data: " in post.summary()
        explained = 120 - getattr(post.model, "lags", 0)
        shift = other.log_evidence - post.log_evidence
        assert shift == pytest.approx(explained * math.log(1e3), abs=1e-2)


def test_learning_finds_the_noise_that_was_simulated():
    rng, step = RNG(0), np.repeat([0, 4, 1], 400)
    noise = rng.normal(size=(1200, 2))
    for i in range(1, 1200):
        noise[i] = [0.7, 0.0] * noise[i - 1] + [math.sqrt(0.51), 1] * noise[i]
    y = [3, 0.1] * (noise + step[:, None])
    y[rng.random(y.shape) < 0.2] = np.nan
    first, second = exactseg.fit(y, model=models.Normal(rho=None)).model
    assert_allclose([first.rho, second.rho], [0.7, 0], atol=0.07)
    assert_allclose([first.sigma, second.sigma], [3, 0.1], rtol=0.1)
    counts = rng.negative_binomial(4, 1 / (2 + step))
    assert exactseg.fit(counts, model="negative_binomial").model.size == pytest.approx(4, rel=0.2)


def test_a_long_series_is_learned_from_stretches_and_says_so():
    y = RNG(0).normal(np.arange(9000) // 100 % 2 * 4, 2)
    post = exactseg.fit(y, model="normal")
    assert post.model.sigma == pytest.approx(2, rel=0.05)
    assert "on 4,000 points" in post.summary()


def test_labels_may_be_of_any_type_and_stay_text():
    labels = ["$x^$", None, "<b>", "$x^$"] * 6 + [("a", 1)] * 12
    post = exactseg.fit(pd.Series(labels), model="categorical")
    coded = exactseg.fit([0, np.nan, 2, 0] * 6 + [1] * 12, model=post.model)
    assert_allclose(post.changepoint_prob, coded.changepoint_prob)
    assert post.blocks()["share_('a', 1)"].round().tolist() == [0, 1]
    assert post.to_frame()["y"].tolist()[2:4] == ["<b>", "$x^$"]
    assert "<b>" not in post._repr_html_()
    post.plot().canvas.draw()
    plt.close("all")
    with pytest.raises(ValueError, match="have no mean"):
        _ = post.mean


def test_a_moment_that_does_not_exist_is_an_error():
    post = exactseg.fit(RNG(0).exponential(size=30), model=models.Exponential(1, 1))
    assert np.isfinite(post.mean).all()
    with pytest.raises(ValueError, match=r"no variance.*Raise shape above 2"):
        _ = post.std
    assert "std" not in post.to_frame()
    assert np.isfinite(post.credible_band(rng=0)).all()
    assert np.isfinite(exactseg.fit([1.0] * 30, model=post.model, min_size=2).std).all()


FLIPS = RNG(0).random(50) < np.repeat([0.1, 0.8], 25)


def coin(starts, stop):
    ones = np.r_[0, FLIPS.cumsum()]
    k = ones[stop] - ones[starts]
    return betaln(1 + k, 2 + stop - starts - k) - betaln(1, 2)


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_custom_matches_the_model_that_it_copies(prior):
    built_in = exactseg.fit(FLIPS, model=models.Binomial(1, 2), prior=prior, min_size=2)
    post = exactseg.fit(FLIPS, model=models.Custom(coin), prior=prior, min_size=2)
    assert_allclose(post.changepoint_prob, built_in.changepoint_prob, atol=1e-12)
    assert_allclose(post.n_blocks_prob, built_in.n_blocks_prob, atol=1e-12)
    assert post.log_evidence == pytest.approx(built_in.log_evidence)
    assert_allclose(post.changes(), built_in.changes()[post.changes().columns])
    draws = exactseg.metropolis_hastings(FLIPS, model=post.model, prior=post.prior, rng=0, thin=3)
    assert exactseg.validate(post, draws).verdict == "agrees"


def test_custom_has_no_signal_but_everything_else():
    lock = ThreadPoolExecutor()  # nothing can pickle it
    post = exactseg.fit(FLIPS, model=models.Custom(lambda s, t: lock and coin(s, t)))
    for ask in (lambda: post.mean, post.credible_band, lambda: post.sample(1).signals):
        with pytest.raises(ValueError, match="no signal"):
            ask()
    loaded = pickle.loads(pickle.dumps(post))
    assert loaded.given(n_blocks=3).blocks().equals(post.given(n_blocks=3).blocks())
    assert list(loaded.to_frame()) == ["x", "y", "block", "changepoint_prob"]
    assert "a new block opens" in loaded.summary()
    assert len(post.plot().axes) == 2
    plt.close("all")


def test_custom_may_rule_blocks_out():
    short = models.Custom(lambda s, t: np.where(t - s > 20, -np.inf, coin(s, t)))
    post = exactseg.fit(FLIPS, model=short, prior=priors.NBlocks({1: 1, 2: 1, 3: 1}))
    assert post.n_blocks_prob[3] == pytest.approx(1)
    with pytest.raises(ValueError, match="rules out every partition"):
        post.given(n_blocks=2)
    long = models.Custom(lambda s, t: np.where(t - s < 8, -np.inf, coin(s, t)))
    assert exactseg.fit(FLIPS, model=long, prior="n_blocks:5,9,30").n_blocks_prob[5] == 1


def test_fit_many_takes_models_and_their_data():
    counts, exposure = RNG(0).poisson(np.repeat([2, 16], 20)), np.full(40, 2.0)
    series = {"a": {"y": counts, "exposure": exposure}, "b": counts, "bad": [0.5]}
    with pytest.warns(UserWarning, match="not a whole number"):
        posts = exactseg.fit_many(series, model="poisson", prior="hazard:0.02")
    alone = exactseg.fit(counts, model="poisson", prior="hazard:0.02", exposure=exposure)
    assert_array_equal(posts["a"].mean, alone.mean)
    assert posts["a"].log_evidence == alone.log_evidence
    assert posts.changes()["rate_after"].round(-1).tolist() == [10, 20]


def test_the_plot_shows_rates_and_a_band_for_the_spread():
    post = exactseg.fit([2, 4, 6, 80, 100, 120], model="poisson", exposure=[1, 2, 3, 4, 5, 6])
    axes = post.plot().axes[0]
    assert axes.lines[0].get_ydata().tolist() == [2, 2, 2, 20, 20, 20]
    assert axes.get_ylabel() == "y per unit of exposure"
    spread = exactseg.fit(RNG(0).normal(0, np.repeat([1, 5], 100)), model="variance")
    assert "the standard deviation rises" in spread.summary()
    (band,) = (c for c in spread.plot().axes[0].collections if "sigma" in c.get_label())
    assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(10, rel=0.1)
    plt.close("all")


@pytest.mark.parametrize(
    ("y", "given", "remedy"),
    [
        (RNG(0).negative_binomial(2, 0.1, 200), {"model": "poisson"}, "negative_binomial"),
        (
            RNG(0).binomial(99, RNG(1).beta(5, 5, 200)),
            {"model": "binomial", "trials": 99},
            "weights",
        ),
        (RNG(0).standard_cauchy(200), {"model": "normal"}, "ranks"),
    ],
)
def test_data_that_defy_the_model_get_a_warning(y, given, remedy):
    with pytest.warns(exactseg.ResidualWarning, match=remedy):
        exactseg.fit(y, **given)


@pytest.mark.parametrize(
    ("y", "given", "message"),
    [
        ([1, -2, -3], {"model": "poisson"}, "y is -2 at index 1, which is negative"),
        ([1, 2, 2.5], {"model": "negative_binomial"}, "2.5 at index 2, which is not a whole"),
        ([0, 2], {"model": "binomial"}, "index 1, which is more successes.*1 by default"),
        ([0, 2], {"model": "binomial", "trials": [2, 2.5]}, "index 1, where trials is not"),
        ([0, 2], {"model": "poisson", "exposure": [0, 0]}, "index 1, but the exposure there is 0"),
        ([0, 2], {"model": "poisson", "exposure": [1, -1]}, "exposure is negative at index 1"),
        ([0, 2], {"model": "poisson", "exposure": [1, np.nan]}, "exposure is missing at index 1"),
        ([0, 2], {"model": "poisson", "exposure": [1, 2, 3]}, "one per point"),
        ([1, -1], {"model": "exponential"}, "index 1, which is negative"),
        ([0, 2], {"exposure": [1, 1]}, 'takes no exposure. Use model="poisson"'),
        ([0, 2], {"model": "poisson", "weights": [1, 1]}, "takes no weights"),
        ([0, 2], {"model": "poisson", "outliers": "drop"}, "needs normal noise"),
        ([0, 2], {"model": "poison"}, "is no model. Use one of: binomial"),
        ([0, 2], {"model": "poisson:rates=1"}, "with the keys shape, rate"),
        ([0, 2], {"model": "poisson:0,1"}, "shape must be a number in"),
        ([0, 2], {"model": "normal", "sigma": 2}, r"model=models.Normal\(sigma=2\)"),
        ([0, 2], {"model": ["normal"] * 2}, "one per channel"),
        ([0, 1e140], {"model": "normal:0,1e-9,0,1"}, "orders of magnitude"),
        ([[0, np.nan]] * 3, {"model": "normal"}, "All values of 'y1' are missing"),
        (np.arange(1001), {"model": "categorical"}, "limit is 1,000"),
        (np.ones(20_001), {"model": models.Custom(coin)}, "at most 20,000"),
        ([0, 2], {"model": models.Custom(lambda s, t: 0.0)}, "one real number per start"),
        (
            [0, 2],
            {"model": models.Custom(lambda s, t: np.where(s, np.nan, 0))},
            r"nan for y\[1:2\]",
        ),
    ],
)
def test_bad_input_names_the_point_and_the_remedy(y, given, message):
    with pytest.raises(ValueError, match=message):
        exactseg.fit(y, **given)


@pytest.mark.parametrize("model", ["poisson", ["poisson", "normal"], "auto"], ids=str)
def test_the_call_that_replaces_lam_can_be_run_as_shown(model):
    y = np.random.default_rng(0).poisson(4, (30, 2))
    with pytest.raises(ValueError, match="lam belongs to the paper's model") as raised:
        exactseg.fit(y, model=model, lam=2)
    call = str(raised.value).partition("itself: ")[2].removesuffix(".")
    post = eval(call, {"fit": exactseg.fit, "y": y, "models": models, "priors": priors})
    assert post.prior.ratio == pytest.approx(30**-2)
