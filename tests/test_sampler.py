"""The Metropolis-Hastings sampler against enumeration, and its block costs against 250 digits."""

import _thread
import decimal
import math
import pickle
import signal
import threading
from collections import Counter

import numpy as np
import pytest

import exactseg
from cases import alternating
from exactseg._api.metropolis import observations_of
from exactseg._base.job import Job
from reference import Enumeration, PreciseReference, Reference

CORRECTED = ["birth_death_shift", "birth_death"]


def sample(y, x=None, **settings):
    defaults = {"draws": 10_000, "burn_in": 1000, "chains": 2, "rng": 0, "threads": 1}
    return exactseg.metropolis_hastings(y, x, **defaults | settings)


def distance(draws, partitions):
    """Total variation. A draw that the enumeration forbids fails at once."""
    seen = Counter(tuple(each.tolist()) for each in draws.changepoints)
    assert all(partitions[each] > 0 for each in seen)
    return sum(abs(seen[each] / len(draws) - value) for each, value in partitions.items()) / 2


@pytest.mark.parametrize("proposal", CORRECTED)
@pytest.mark.parametrize("degree", [0, 1, 2])
def test_partition_probabilities_match_enumeration(degree, proposal):
    y = np.random.default_rng(degree).normal(size=6 + 2 * degree)
    settings = {"degree": degree, "sigma": 0.8, "lam": 0.1, "v": 0.3}
    exact = Enumeration(y, **settings)
    assert exact.n_blocks_prob[[1, len(y) // (degree + 1)]].min() > 0.005  # both ends occur
    assert distance(sample(y, proposal=proposal, thin=300, **settings), exact.partitions) < 0.025


@pytest.mark.parametrize("proposal", CORRECTED)
@pytest.mark.parametrize("min_size", [2, 3])
def test_gaps_ties_weights_channels_and_min_size_match_enumeration(min_size, proposal):
    rng = np.random.default_rng(3)
    x = [0, 1, 1, 2.5, 3, 7, 7, 7, 8, 9, 12, 13, 13.5, 20]
    y = rng.normal(size=(14, 2))
    y[[0, 8], [0, 1]] = np.nan
    settings = {
        "degree": 1, "sigma": [0.8, 1.2], "lam": 0.1, "v": [0.2, 0.5], "alpha": 0.7,
        "weights": rng.uniform(0.3, 3, 14), "min_size": min_size,
    }  # fmt: skip
    draws = sample(y, x, proposal=proposal, thin=30, **settings)
    assert distance(draws, Enumeration(y, x, **settings).partitions) < 0.025


def test_the_papers_proposal_has_one_binomial_too_many():
    y = np.random.default_rng(0).normal(size=7)
    exact = Enumeration(y, sigma=0.4).partitions
    biased = {each: value / math.comb(6, len(each)) for each, value in exact.items()}
    total = sum(biased.values())
    draws = sample(y, sigma=0.4, proposal="paper", thin=60)
    assert distance(draws, {each: value / total for each, value in biased.items()}) < 0.025
    assert distance(draws, exact) > 0.2


def test_signals_have_the_exact_mean_and_spread():
    y = alternating(30, 15)
    draws = sample(y, degree=1, sigma=1.0, thin=30, draws=5000)
    mean, std = Reference(y, degree=1, sigma=1.0).moments
    np.testing.assert_allclose(draws.signals.mean(axis=0), mean, atol=0.04)
    np.testing.assert_allclose(draws.signals.std(axis=0), std, atol=0.04)


def test_changes_far_apart_are_found():
    y = alternating(40_000, 19_000, step=8.0)
    draws = sample(y, sigma=1.0, draws=10, burn_in=20_000)
    assert np.median(draws.n_blocks) == 3
    assert all({19_000, 38_000} <= set(each) for each in draws.changepoints)


def even(n, rng):
    return np.arange(n, dtype=float), None


def clustered(n, rng):
    return np.cumsum(np.where(rng.random(n) < 0.03, 2.0**30, 1.0)), None


def wild_weights(n, rng):
    return 1e9 + np.cumsum(rng.integers(1, 99, n)), 10.0 ** rng.uniform(-12, 0, n)


def costs_beside(reference_type, y, x, weights, degree, starts, stops):
    settings = {"degree": degree, "sigma": [1.0] * y.shape[1], "weights": weights}
    problem = sample(y, x, draws=1, burn_in=0, chains=1, **settings)._problem
    found = observations_of(problem).block_costs(degree, starts, stops, Job(1))
    reference = reference_type(y, x, n_blocks=1, **settings)
    return found, [-reference.block(s, t)[2] for s, t in zip(starts, stops, strict=True)]


@pytest.mark.parametrize("layout", [even, clustered, wild_weights])
@pytest.mark.parametrize("degree", [0, 1, 3, 5])
def test_block_costs_are_accurate(degree, layout, monkeypatch):
    monkeypatch.setattr("reference.Context", lambda prec: decimal.Context(prec=250))
    rng = np.random.default_rng(degree)
    x, weights = layout(150, rng)
    y = 1e9 + rng.normal(size=(150, 2)) + 1e3 * (np.arange(150)[:, None] > 100)
    starts = rng.integers(0, 150 - degree, 40)
    stops = rng.integers(starts + degree + 1, 151)
    found, wanted = costs_beside(PreciseReference, y, x, weights, degree, starts, stops)
    np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=1e-9)


def test_block_costs_stay_accurate_far_into_a_long_steep_series():
    n = 50_000
    y = np.random.default_rng(0).normal(size=(n, 1)) + 1e6 * np.linspace(-1, 1, n)[:, None] ** 5
    starts, stops = np.array([[0, n], [3, n - 5], [n - 6, n], [n - 40, n - 1], [32_700, 32_800]]).T
    found, wanted = costs_beside(Reference, y, None, None, 5, starts, stops)
    np.testing.assert_allclose(found, wanted, rtol=1e-10, atol=1e-7)


def test_draws_repeat_for_a_seed_on_any_number_of_threads():
    y = alternating(50, 20)
    one, two, other = (
        sample(y, sigma=1.0, chains=3, draws=500, threads=threads, rng=rng)
        for threads, rng in [(1, 5), (2, 5), (1, 6)]
    )
    np.testing.assert_array_equal(one.signals, two.signals)
    assert not np.array_equal(one.n_blocks, other.n_blocks)
    assert (len(one), one.n_chains) == (1500, 3)


def test_chains_start_apart_and_admissibly():
    y = alternating(400, 100)
    draws = sample(y, sigma=1.0, min_size=10, chains=4, draws=1, burn_in=0)
    assert np.diff(draws.n_blocks).min() > 5
    assert all(np.diff([0, *each, 400]).min() >= 10 for each in draws.changepoints)


def test_acceptance_rates_count_the_moves_and_survive_pickling():
    y = alternating(50, 20)
    draws = pickle.loads(pickle.dumps(sample(y, sigma=1.0, proposal="birth_death")))
    moved = (np.diff(draws.n_blocks.reshape(2, -1)) != 0).mean(axis=1)
    assert moved.min() > 0.01
    np.testing.assert_allclose(draws.acceptance_rates, moved, atol=2e-4)
    assert not draws.acceptance_rates.flags.writeable
    assert exactseg.fit(y, sigma=1.0).sample(3).acceptance_rates is None


@pytest.mark.parametrize(("n", "degree"), [(1, 0), (3, 1), (11, 5)])
def test_a_series_with_one_partition_keeps_it(n, degree):
    draws = sample(np.arange(n) % 2, degree=degree, sigma=1.0, draws=20)
    assert draws.n_blocks.tolist() == [1] * 40


def test_open_settings_are_chosen_as_in_fit(quiet_diagnostics):
    y = alternating(80, 30)
    assert sample(y, draws=1)._problem.model == exactseg.fit(y).model


@pytest.mark.parametrize("threads", [1, 2])
def test_a_run_can_be_interrupted(threads):
    y = alternating(50, 20)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    timer = threading.Timer(0.2, _thread.interrupt_main)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            sample(y, sigma=1.0, burn_in=10**10, threads=threads)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"draws": 0}, "draws must be"),
        ({"burn_in": -1}, "burn_in must be"),
        ({"thin": 0}, "thin must be"),
        ({"chains": 1.5}, "chains must be"),
        ({"proposal": "gibbs"}, "proposal must be one of"),
        ({"draws": 10**7}, "raise thin"),
        ({"thin": 10**10}, "Lower thin"),
        ({"min_size": 999}, "fewer than min_size"),
        ({"sigma": 1e-3, "draws": 5 * 10**6}, "change points.*Take fewer draws"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        sample(alternating(300, 20), **{"sigma": 1.0} | settings)
