"""Stream against `fit`, and against a slow filter on the reference's block evidences."""

import copy
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import exactseg
from exactseg import Stream, models, priors
from model_cases import CASES
from model_reference import Blocks

pytestmark = pytest.mark.filterwarnings("ignore::exactseg.ResidualWarning")

HAZARD = 0.05
NORMAL = models.Normal(sigma=1, mean=0, scale=5)


def close(actual, desired, atol=1e-9):
    np.testing.assert_allclose(actual, desired, rtol=1e-10, atol=atol)


def rows(given, part):
    """The arguments of `update`, from those of `fit`."""
    taken = {name: values[part] for name, values in given.items() if name != "model"}
    return {"values": taken.pop("y"), **taken}


def stream_for(given, **keywords):
    if "x" in given:
        gaps = np.sort(np.diff(np.unique(given["x"][~np.isnan(given["y"])])))
        keywords["spacing"] = gaps[(len(gaps) - 1) // 2]
    if isinstance(given["model"], models.Categorical):
        keywords["labels"] = np.unique(given["y"][~np.isnan(given["y"])])
    return Stream(given["model"], hazard=HAZARD, **keywords)


def dense(stream):
    return stream.start_prob.reindex(range(stream.n), fill_value=0.0).to_numpy()


def assert_agrees_with_fit(stream, post):
    n = len(post.changepoint_prob)
    assert stream.n == n
    close(stream.start_prob.sum(), 1.0)
    close(stream.start_prob, [post.block_prob(start, n) for start in stream.start_prob.index])
    if post.log_evidence is None:
        assert stream.log_evidence is None
    else:
        close(stream.log_evidence, post.log_evidence)
    assert stream.error_bound <= 1e-12


def steps(n, length, size=3.0, seed=0):
    return np.random.default_rng(seed).normal(np.arange(n) // length % 2 * size)


STREAMABLE = [name for name in CASES if name != "ranks"]


@pytest.mark.parametrize("irregular", [False, True])
@pytest.mark.parametrize("name", STREAMABLE)
def test_every_site_agrees_with_the_slow_filter(name, irregular):
    given = CASES[name].series(11, irregular=irregular)
    blocks, stream = Blocks(**given), stream_for(given)
    opened = [0.0]
    for t in range(1, len(blocks.edges)):
        scores = opened + blocks.log_w[:t, t] + np.arange(t)[::-1] * math.log1p(-HAZARD)
        opened.append(logsumexp(scores) + math.log(HAZARD))
        for point in range(*blocks.edges[t - 1 : t + 1]):
            best = stream.update(**rows(given, point))
        assert stream.start_prob.index.tolist() == blocks.edges[:t]
        close(stream.start_prob, np.exp(scores - logsumexp(scores)))
        close(stream.log_evidence, logsumexp(scores))
        close(scores[blocks.edges.index(best)], scores.max())


@pytest.mark.parametrize("name", STREAMABLE)
def test_pruned_batches_and_pickles_agree_with_fit(name):
    given = CASES[name].series(400, block=70, strength=12.0, irregular=True)
    whole, pieces = stream_for(given), stream_for(given)
    starts = whole.update(**rows(given, slice(None)))
    cuts = [0, *np.sort(np.random.default_rng(0).integers(0, len(starts), 12)), len(starts)]
    for part in map(slice, cuts, cuts[1:]):
        assert (pieces.update(**rows(given, part)) == starts[part]).all()
        pieces = pickle.loads(pickle.dumps(pieces))
    close(pieces.start_prob, whole.start_prob, atol=1e-13)
    assert_agrees_with_fit(pieces, exactseg.fit(**given, prior=priors.Hazard(HAZARD)))


@pytest.mark.parametrize("name", STREAMABLE)
def test_the_bound_covers_what_is_dropped(name):
    """A blip revives the starts that it made improbable."""
    given = CASES[name].series(230, block=45, strength=30.0, irregular=True, seed=1)
    blip = CASES[name].series(230, block=2, strength=30.0, irregular=True, seed=1)
    given["y"][100:106] = blip["y"][100:106]
    exact = stream_for(given, tol=0)
    lossy = [stream_for(given, tol=0.9), stream_for(given, max_starts=100)]
    for first in range(0, len(given["y"]), 25):
        exact.update(**rows(given, slice(first, first + 25)))
        for stream in lossy:
            stream.update(**rows(given, slice(first, first + 25)))
            assert np.abs(dense(stream) - dense(exact)).sum() / 2 <= stream.error_bound + 1e-11
            shortfall = -math.expm1(stream.log_evidence - exact.log_evidence)
            assert -1e-11 <= shortfall <= stream.error_bound + 1e-11
    assert (exact.error_bound, exact.dropped_prob) == (0, 0)
    assert len(lossy[1].start_prob) <= 100 < len(exact.start_prob)
    assert lossy[1].error_bound >= lossy[1].dropped_prob / 100


def test_the_bound_covers_a_start_that_later_values_revive():
    y = [0] * 40 + [6.5] + [0] * 10
    exact, capped = (Stream(NORMAL, hazard=1e-5, max_starts=cap) for cap in (None, 2))
    assert (exact.update(y)[-1], capped.update(y)[-1]) == (0, 40)
    assert capped.dropped_prob < 0.1 < 0.9 < exact.start_prob[0] <= capped.error_bound


def test_old_starts_go_and_the_cap_is_counted():
    stream = Stream(NORMAL, hazard=0.01)
    stream.update(steps(20_000, 100))
    assert len(stream.start_prob) < 300
    assert 0 < stream.error_bound < 1e-12
    capped = Stream(NORMAL, hazard=1e-4, max_starts=64)
    y = steps(6000, 3000)
    starts = capped.update(y)
    assert len(capped.start_prob) <= 64
    assert (starts[2900], starts[-1]) == (0, 3000)
    assert capped.error_bound > capped.dropped_prob > 1e-4


def test_singles_give_what_a_batch_gives():
    for name in ("normal_ar", "variance", "poisson", "negative_binomial", "exponential"):
        given = CASES[name].series(150, block=50)
        one, many = stream_for(given), stream_for(given)
        starts = [one.update(value) for value in given["y"]]
        assert type(starts[-1]) is int
        assert starts == many.update(given["y"]).tolist()
        close(one.log_evidence, many.log_evidence)
    hours = pd.date_range("2024-03-30", periods=90, freq="h", tz="Europe/Paris").delete([9, 40])
    y = pd.Series(steps(88, 50), hours)
    one, many = (Stream(CASES["normal_degrees"].model, hazard=HAZARD) for _ in range(2))
    assert [one.update(value, time) for time, value in y.items()] == many.update(y).tolist()
    close(one.log_evidence, many.log_evidence)


@pytest.mark.parametrize("name", ["mean_variance", "poisson", "negative_binomial", "binomial"])
def test_long_runs_of_one_amount(name):
    case = CASES[name]
    given = case.series(90, block=200) | {case.takes: np.repeat([10.0, 20.0, 10.0], 30)}
    stream = stream_for(given)
    stream.update(**rows(given, slice(30)))
    for part in (slice(30, 45), slice(45, 75), slice(75, 90)):
        stream.update(**rows(given, part))
    assert_agrees_with_fit(stream, exactseg.fit(**given, prior=priors.Hazard(HAZARD)))


def test_far_levels_and_large_counts_keep_their_digits():
    rng = np.random.default_rng(0)
    for y, model in [
        (1e9 + steps(120, 50, 1e7), models.Normal(sigma=1, mean=1e9, scale=1e7)),
        (rng.poisson(np.repeat([1e9, 1.0001e9], 60)), models.Poisson(1, 1e-9)),
    ]:
        stream = Stream(model, hazard=HAZARD)
        stream.update(y)
        assert_agrees_with_fit(stream, exactseg.fit(y, model=model, prior=priors.Hazard(HAZARD)))


def test_channels_with_gaps_of_their_own():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": steps(300, 70), "b": rng.poisson(3, 300), "c": steps(300, 70, 9, 1)})
    frame = frame.mask(rng.random(frame.shape) < 0.3)
    chosen = [NORMAL, models.Poisson(1, 1), models.MeanVariance(1, 0, 0.1, 2, 2, rho=0.3)]
    stream = Stream(chosen, hazard=HAZARD)
    stream.update(frame[:280])
    stream.update(frame[280:290][["c", "a", "b"]])
    for row in frame[290:].to_numpy():
        assert isinstance(stream.update(row), int)
    assert_agrees_with_fit(stream, exactseg.fit(frame, model=chosen, prior=priors.Hazard(HAZARD)))
    assert stream.predict().mean.shape == (3,)


@pytest.mark.parametrize("min_size", [None, 7])
@pytest.mark.parametrize(
    "keywords",
    [{}, {"degree": 2}, {"model": "normal:rho=none"}, {"model": "mean_variance:lags=2"}],
    ids=str,
)
def test_it_carries_on_from_a_fit(keywords, min_size):
    hours = pd.date_range("2024-03-25", periods=330, freq="h", tz="Europe/Paris")
    y = pd.DataFrame({"a": 1e6 + steps(330, 60, 6), "b": steps(330, 60, 1, 1)}, hours)
    y = y.drop(hours[[50, 51, 250]])
    y.iloc[[0, 200], 0] = np.nan
    history = exactseg.fit(y[:150], **keywords, min_size=min_size)
    stream = Stream.from_posterior(history)
    close(stream.hazard, (history.changepoint_prob.sum() + 1) / (150 + bool("model" in keywords)))
    stream.update(y[150:240])
    for _, row in y[240:260].iterrows():
        stream.update(row)
    stream.update(y[260:])
    prior = priors.Hazard(stream.hazard, min_size=min_size)
    post = exactseg.fit(y, model=history.model, prior=prior)
    assert_agrees_with_fit(stream, post)
    close(stream.prob_change_since(297), post.prob_change_in(297, len(y)))
    close(stream.prob_change_since(str(y.index[297])), stream.prob_change_since(297))
    close(stream.prob_change_since(y.index[298]), stream.prob_change_since(298))


def test_history_gives_labels_bins_and_the_season():
    prior = priors.Hazard(0.01)
    words = ["sun"] * 20 + ["rain", "fog"] * 10
    history = exactseg.fit(words, model="categorical", prior=prior)
    stream = Stream.from_posterior(history)
    assert [stream.update(word) for word in ["sun"] * 8 + [None]][-1] == 40
    post = exactseg.fit([*words, *["sun"] * 8, None], model=history.model, prior=prior)
    assert_agrees_with_fit(stream, post)
    with pytest.raises(ValueError, match="'snow', which the stream does not know"):
        stream.update("snow")

    y = steps(200, 100)
    stream = Stream.from_posterior(exactseg.fit(y, model="ranks", prior=prior))
    stream.update(y)  # the same values again leave the quantiles as they are
    assert_agrees_with_fit(stream, exactseg.fit(np.tile(y, 2), model="ranks", prior=prior))

    wave = 1 + 0.8 * np.sin(np.arange(240) * np.pi / 6)
    rng = np.random.default_rng(0)
    for y, model in ((rng.normal(50 * wave), "normal"), (rng.poisson(500 * wave), "poisson")):
        history = exactseg.fit(y[:123], model=model, season=12, prior=prior)
        stream = Stream.from_posterior(history)
        assert_agrees_with_fit(stream, history)
        for value in y[123:140]:
            mean, std = stream.predict()
            assert abs(value - mean) < 4 * std < y.std()
            stream.update(value)


@pytest.mark.parametrize(
    "name",
    [
        *("normal", "normal_ar", "mean_variance", "mean_variance_ar", "variance", "exponential"),
        *("poisson", "negative_binomial", "binomial", "categorical", "lags"),
    ],
)
def test_the_prediction_has_the_moments_of_the_evidence(name):
    case = CASES.get(name) or CASES["normal_covariates"]._replace(
        model=models.Normal(0, 1, 2, 3, 0.4, 2, coef_mean=0.1, coef_cov=0.2)
    )
    heavier = {"shape": 9.0, "a": 12.0}  # so that the tails fit on the grid
    settings = {key: heavier.get(key, value) for key, value in case.model.to_dict().items()}
    given = case._replace(model=type(case.model)(**settings)).series(14)
    stream = stream_for(given)
    stream.update(**rows(given, slice(None)))
    more = {case.takes: 3.0} if case.takes else {}
    more |= {"covariates": [2.0, 4.0]} if case.covariates else {}
    mean, std = stream.predict(**more)
    grid, widths = {
        "binomial": (np.arange(4.0), 1),
        "categorical": (np.unique(given["y"]), 1),
        "poisson": (np.arange(200.0), 1),
        "negative_binomial": (np.arange(150.0), 1),
        "exponential": (np.exp(np.arange(-15, 6, 0.25)), np.exp(np.arange(-15, 6, 0.25)) / 4),
    }.get(name, (np.arange(-20, 25, 0.25), 0.25))

    def density(value):
        ahead = copy.copy(stream)
        ahead.update(value, **more)
        return math.exp(ahead.log_evidence - stream.log_evidence)

    masses = widths * np.array([density(value) for value in grid])
    close([masses.sum(), masses @ grid, masses @ (grid - mean) ** 2], [1, mean, std**2], 1e-4)


@pytest.mark.parametrize("keywords", [{"degree": 1, "sigma": 2}, {"model": models.Normal(2, 2)}])
def test_a_trend_is_extended_as_by_the_posterior(keywords):
    y = steps(60, 40, 8) + np.arange(60) / 3
    post = exactseg.fit(y, **keywords, prior=priors.Hazard(1e-13))
    signal = post.predict(63).iloc[0]
    close(
        Stream.from_posterior(post).predict(63),
        [signal["mean"], math.hypot(signal["std"], 2)],
        1e-6,
    )


def test_a_moment_that_does_not_exist_is_infinite():
    stream = Stream(models.MeanVariance(1, 0, 1, 0.7, 1), hazard=0.1)
    stream.update([1, 2, 3])
    assert stream.predict().std == np.inf
    assert Stream(models.Exponential(0.5, 1), hazard=0.1).predict() == (np.inf, np.inf)
    close(Stream(NORMAL, hazard=0.1).predict(), [0, math.sqrt(26)])


@pytest.mark.parametrize(
    ("model", "bad", "message"),
    [
        (NORMAL, {"values": np.inf}, "infinite"),
        (NORMAL, {"values": 1e30}, "floating point"),
        (NORMAL, {"values": [1, 2, 1e30]}, "floating point"),
        (NORMAL, {"values": [1, "two"]}, "text"),
        (NORMAL, {"values": "two"}, "text"),
        (NORMAL, {"values": [[1, 2]]}, "2 channel"),
        (NORMAL, {"values": 1, "x": 1}, "goes back"),
        (NORMAL, {"values": 1, "x": pd.Timestamp("2024")}, "same kind of x"),
        (NORMAL, {"values": 1, "weights": -1}, "negative"),
        (NORMAL, {"values": 1, "exposure": 2}, "takes no exposure"),
        (NORMAL, {"values": 1, "covariates": 2}, "covariate"),
        (NORMAL._with(rho=0.5), {"values": 1, "x": 7.5}, "spacing="),
        (models.Poisson(1, 1), {"values": 1.5}, "whole number"),
        (models.Poisson(1, 1), {"values": [1, -1]}, "negative"),
        (models.Binomial(1, 1), {"values": 2}, "more successes"),
        (models.Exponential(1, 1), {"values": -2.0}, "negative"),
    ],
)
def test_a_bad_value_leaves_the_stream_as_it_was(model, bad, message):
    stream = Stream(model, hazard=0.1)
    stream.update([0, 1, 1, 0])
    before, shares = pickle.dumps(stream), stream.start_prob
    with pytest.raises(ValueError, match=message):
        stream.update(**bad)
    assert pickle.dumps(stream) == before
    assert stream.start_prob.equals(shares)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (models.Normal(sigma=1), "lacks mean, scale"),
        ("poisson", "lacks shape, rate"),
        (NORMAL._with(lags=1), "lacks coef_mean, coef_cov"),
        (models.Ranks(), "bins off the whole series"),
        (models.Categorical(1), "labels="),
        (models.Custom(print), "Custom"),
        ("auto", "from_posterior"),
        (None, "from_posterior"),
    ],
)
def test_a_model_that_needs_later_data_is_refused(model, message):
    with pytest.raises(ValueError, match=message):
        Stream(model, hazard=0.1)


def test_before_any_value():
    stream = Stream(NORMAL, hazard=0.1)
    assert (stream.n, stream.log_evidence, len(stream.start_prob)) == (0, 0.0, 0)
    assert stream.update([]).shape == (0,)
    assert stream.update([np.nan, None]).tolist() == [0, 0]
    assert [stream.update(missing) for missing in (None, np.ma.masked, pd.NA)] == [0, 0, 0]
    assert (stream.n, stream.prob_change_since(0), stream.prob_change_since(1)) == (5, 1, 0)
