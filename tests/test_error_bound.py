import numpy as np
import pytest

import exactseg
from cases import CASES, alternating, make, offset_quadratic
from reference import Reference

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")


def rounding(reference):
    """Probabilities are differences of logarithms of the size of log Z, so they lose its digits."""
    return 16 * np.spacing(abs(reference.log_normalizer))


def largest_error(post, reference):
    return max(
        np.abs(post.changepoint_prob - reference.changepoint_prob).max(),
        np.abs(post.n_blocks_prob - reference.n_blocks_prob).sum() / 2,
        abs(np.expm1(post.log_normalizer - reference.log_normalizer)),
    )


def assert_bounded(post, reference, tol):
    """With no allowance, which is fair only while the bound stands well above rounding."""
    assert 10 * rounding(reference) < post.error_bound <= tol
    assert largest_error(post, reference) <= post.error_bound


@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("case", CASES)
def test_the_bound_lies_between_the_error_and_tol(case, degree):
    y, settings = make(case, 110, degree, seed=1)
    reference = Reference(y, **settings)
    for tol in (0.5, 1e-2, 1e-3, 1e-4, 1e-6):
        post = exactseg.fit(y, **settings, tol=tol)
        assert_bounded(post, reference, tol)
        assert reference.log_prob(post.map.changepoints) == pytest.approx(reference.map_log_prob)


@pytest.mark.parametrize("min_size", [1, 5, 20])
@pytest.mark.parametrize("step", [0.8, 1.5, 3.0])
def test_the_bound_holds_where_pruning_bites(step, min_size):
    y = alternating(900, 45, step)
    exact = exactseg.fit(y, sigma=1.0, min_size=min_size, tol=0)
    assert exact.error_bound == 0
    for tol in (1e-1, 1e-3, 1e-6, 1e-8):
        assert_bounded(exactseg.fit(y, sigma=1.0, min_size=min_size, tol=tol), exact, tol)
    for tol in (1e-12, 1e-30):
        post = exactseg.fit(y, sigma=1.0, min_size=min_size, tol=tol)
        assert largest_error(post, exact) <= rounding(exact)
        assert 0 < post.error_bound <= tol


@pytest.mark.parametrize("changes", [0, 9, 15, 40])
def test_the_bound_holds_however_many_changes_lie_between_quiet_ends(changes):
    """Quiet ends make the core try the rule for up to 16 blocks, which it must then check."""
    y = np.random.default_rng(changes).normal(size=3300)
    y[200 : 200 + 60 * changes] += 2.5 * (1 + np.arange(60 * changes) // 60 % 2)
    exact = exactseg.fit(y, sigma=1.0, tol=0)
    for tol in (1e-3, 1e-7, 1e-12):
        post, threaded = (exactseg.fit(y, sigma=1.0, tol=tol, threads=each) for each in (1, 3))
        bound = max(post.error_bound, rounding(exact))
        np.testing.assert_allclose(post.changepoint_prob, exact.changepoint_prob, 0, bound)
        assert post.log_normalizer == pytest.approx(exact.log_normalizer, abs=bound)
        assert post.error_bound <= tol
        np.testing.assert_array_equal(post.mean, threaded.mean)


def test_a_loose_tol_does_drop_mass():
    y = alternating(900, 45, 1.5)
    exact, loose = (exactseg.fit(y, sigma=1.0, tol=tol) for tol in (0, 0.1))
    assert largest_error(loose, exact) > 1e-8


def test_the_bound_is_near_the_error_in_a_hard_case():
    """So the tests above would notice a bound that left out a part."""
    y, settings = make(offset_quadratic, 110, 0, seed=1)
    post = exactseg.fit(y, **settings, tol=1e-2)
    assert largest_error(post, Reference(y, **settings)) > post.error_bound / 10


def test_tol_zero_agrees_with_the_reference():
    y = alternating(130, 13)
    reference = Reference(y, sigma=0.6)
    assert largest_error(exactseg.fit(y, sigma=0.6, tol=0), reference) <= rounding(reference)


@pytest.mark.parametrize("n_blocks", [2, 6, 12, 30])
def test_the_bound_holds_given_the_number_of_blocks(n_blocks):
    y = alternating(120, 12, 3.0)
    reference = Reference(y, sigma=1.0, n_blocks=n_blocks)
    for tol in (1e-1, 1e-4, 1e-8):
        assert_bounded(exactseg.fit(y, sigma=1.0, tol=tol).given(n_blocks=n_blocks), reference, tol)
    exact = exactseg.fit(y, sigma=1.0, tol=0).given(n_blocks=n_blocks)
    assert exact.error_bound == 0
    assert largest_error(exact, reference) <= rounding(reference)


@pytest.mark.parametrize("n", [1000, 5001])
def test_the_prior_is_recovered_when_the_data_say_nothing(n):
    """With no cost, P(b) is geometric; a slow decay spreads it over hundreds of b."""
    post = exactseg.fit(np.zeros(n), sigma=1.0, lam=0.01, v=1e-12)
    ratio = n**-0.01 / np.sqrt(1 + 0.99e-12)
    geometric = (1 - ratio) * ratio ** np.arange(n)
    assert post.log_normalizer == pytest.approx(-np.log1p(-ratio), abs=1e-11)
    np.testing.assert_allclose(post.changepoint_prob[1:], geometric @ np.arange(n) / (n - 1), 1e-9)
    if n == 1000:
        np.testing.assert_allclose(post.n_blocks_prob[1:], geometric, atol=1e-12)
