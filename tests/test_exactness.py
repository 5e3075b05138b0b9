import numpy as np
import pytest

import exactseg
from cases import CASES, alternating, make, sigma_too_small, two_modes
from reference import Enumeration, Reference, assert_agrees

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")


@pytest.mark.parametrize("degree", range(6))
@pytest.mark.parametrize("case", CASES)
def test_agrees_with_enumeration(case, degree, each_core):
    for n in (degree + 1, degree + 2, 12):
        y, settings = make(case, n, degree)
        reference = Enumeration(y, **settings)
        for _ in each_core():
            assert_agrees(exactseg.fit(y, **settings), reference)


@pytest.mark.parametrize("degree", range(6))
@pytest.mark.parametrize("case", CASES)
def test_agrees_with_the_cubic_recursion(case, degree, each_core):
    y, settings = make(case, 150, degree)
    reference = Reference(y, **settings)
    for _ in each_core():
        post = exactseg.fit(y, **settings)
        assert_agrees(post, reference)
        assert post.error_bound <= 1e-12


def test_the_hard_cases_are_hard():
    y, settings = make(two_modes, 150, 0)
    probability = exactseg.fit(y, **settings).n_blocks_prob
    assert probability[1] == pytest.approx(0.5, abs=0.01)
    assert probability[20:].sum() > 0.3
    assert probability[8:15].sum() < 0.01
    y, settings = make(sigma_too_small, 150, 0)
    assert exactseg.fit(y, **settings).n_blocks_prob.argmax() > 110


def test_log_prob_of_every_partition():
    y = alternating(9, 4)
    post = exactseg.fit(y, degree=1, sigma=0.8)
    for changepoints, probability in Enumeration(y, degree=1, sigma=0.8).partitions.items():
        assert np.exp(post.log_prob(changepoints)) == pytest.approx(probability, rel=1e-10)
    assert post.log_prob([1]) == -np.inf


@pytest.mark.parametrize("seed", range(40))
def test_random_settings_agree(seed):
    rng = np.random.default_rng(seed)
    n, degree = int(rng.integers(20, 70)), int(rng.integers(3))
    y = rng.normal(size=n) + np.repeat(rng.normal(size=n) * 5, rng.integers(1, 25, n))[:n]
    settings = {
        "degree": degree,
        "sigma": 10 ** rng.uniform(-1.3, 0.7),
        "lam": 10 ** rng.uniform(-2, 2.5),
        "alpha": rng.uniform(0.2, 1),
        "v": 10 ** rng.uniform(-3, 6),
        "min_size": degree + int(rng.choice([1, 1, 2, 7, 17])),
    }
    assert_agrees(exactseg.fit(y, **settings), Reference(y, **settings))


@pytest.mark.parametrize("degree", [0, 2])
def test_the_reversed_series_gives_mirrored_results(degree):
    y = alternating(20_000, 100)
    post, mirror = (exactseg.fit(z, degree=degree, sigma=1.0) for z in (y, y[::-1]))
    np.testing.assert_allclose(
        post.changepoint_prob[1:], mirror.changepoint_prob[:0:-1], atol=1e-10
    )
    np.testing.assert_allclose(post.mean, mirror.mean[::-1], atol=1e-9)
    np.testing.assert_allclose(post.std, mirror.std[::-1], atol=1e-8)
    np.testing.assert_array_equal(post.map.changepoints, len(y) - mirror.map.changepoints[::-1])


@pytest.mark.parametrize(("step", "sigma"), [(2.0, 1.0), (0.6, 1.0), (0.0, 0.62), (0.0, 0.02)])
def test_counts_and_change_probabilities_give_the_same_mean(step, sigma):
    post = exactseg.fit(alternating(6000, 60, step), sigma=sigma)
    expected = post.n_blocks_prob @ np.arange(6001)
    assert expected == pytest.approx(1 + post.changepoint_prob.sum(), abs=1e-8)


def test_a_vast_spike_does_not_disturb_distant_probabilities():
    y = alternating(300, 50, 1.5)
    results = []
    for height in (1e3, 3e6):
        y[150] = height
        results.append(exactseg.fit(y, sigma=1.0, min_size=2).changepoint_prob)
    np.testing.assert_allclose(results[0][:145], results[1][:145], atol=1e-9)
    np.testing.assert_allclose(results[0][155:], results[1][155:], atol=1e-9)


def test_a_vast_step_is_certain():
    y = alternating(100, 50, 1e12)
    post = exactseg.fit(y, sigma=1.0, min_size=2)
    assert post.changepoint_prob[50] == pytest.approx(1.0)
    assert np.isfinite(post.std).all()
