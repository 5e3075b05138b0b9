import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import exactseg
from exactseg import trend_filter
from exactseg._trend.solver import Solver
from trend_reference import certified_solution, convex_solution, difference_matrix, objective

DEGREES = range(4)


def series(kind, n, spacing="even", seed=0):
    rng = np.random.default_rng(seed)
    x = {
        "even": np.arange(n, dtype=float),
        "uneven": np.cumsum(rng.uniform(0.2, 2, n)),
        "wild": np.cumsum(np.exp(2 * rng.normal(size=n))),
        "hole": np.arange(n) + 1000.0 * n * (np.arange(n) > n // 2),
    }[spacing]
    t, noise = np.arange(n) / n, rng.normal(size=n)
    y = {"rough": noise.cumsum() + 5 * (t > 0.4), "smooth": np.sin(9 * t) + 0.01 * noise}[kind]
    return y, x


@pytest.mark.parametrize("degree", DEGREES)
@pytest.mark.parametrize("spacing", ["even", "uneven"])
@pytest.mark.parametrize("kind", ["rough", "smooth"])
def test_agrees_with_a_convex_solver(kind, spacing, degree):
    pytest.importorskip("cvxpy")
    y, x = series(kind, 50, spacing)
    for penalty in (0, 1e-3, 0.1, 10, 1e3, 1e5):
        ours = trend_filter(y, x, degree=degree, penalty=penalty).fitted
        theirs = convex_solution(y, x, degree, penalty)
        assert_allclose(ours, theirs, atol=1e-4)
        problem = (y, x, degree, penalty)
        assert objective(ours, *problem) <= objective(theirs, *problem) * (1 + 1e-6) + 1e-20


@pytest.mark.parametrize("degree", DEGREES)
def test_ties_weights_and_gaps_agree_with_a_convex_solver(degree):
    pytest.importorskip("cvxpy")
    rng = np.random.default_rng(1)
    x = np.sort(rng.integers(0, 40, 80)) * 0.3
    y, weights = rng.normal(np.sin(x)), rng.uniform(0.5, 9, 80)
    y[[0, 7, 30, 31]], weights[[50, 79]] = np.nan, 0
    seen = np.isfinite(y) & (weights > 0)
    trend = trend_filter(y, x, degree=degree, penalty=2.0, weights=weights)
    expected = convex_solution(y[seen], x[seen], degree, 2.0, weights[seen])
    assert_allclose(trend.fitted[seen], expected, atol=1e-5)
    assert np.isfinite(trend.fitted).all()
    assert seen[trend.knots].all()


@pytest.mark.parametrize("degree", DEGREES)
@pytest.mark.parametrize("spacing", ["even", "wild", "hole"])
@pytest.mark.parametrize("kind", ["rough", "smooth"])
def test_is_optimal_from_interpolation_to_one_polynomial(kind, spacing, degree):
    y, x = series(kind, 200, spacing)
    for penalty in np.geomspace(1e-7, 1e3 * x[-1] ** degree, 7):
        trend = trend_filter(y, x, degree=degree, penalty=penalty)
        exact, gap = certified_solution(trend, y, x)
        assert max(gap, trend.duality_gap) < 1e-7
        assert_allclose(trend.fitted, exact, atol=1e-6)
    assert len(trend.knots) == 0


@pytest.mark.parametrize("penalty", [1e6, 1e12])
def test_is_optimal_where_the_normal_equations_have_no_digit_left(penalty):
    y, x = series("smooth", 10_000, "uneven")
    trend = trend_filter(y, x, degree=3, penalty=penalty)
    exact, gap = certified_solution(trend, y, x)
    assert len(trend.knots) > 0
    assert max(gap, trend.duality_gap) < 1e-7
    assert_allclose(trend.fitted, exact, atol=1e-8)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(-3, 3), min_size=5, max_size=25),
    st.sampled_from(DEGREES),
    st.floats(-9, 5),
)
def test_is_optimal_on_data_full_of_coincidences(values, degree, exponent):
    y, x = np.array(values, dtype=float), np.arange(len(values), dtype=float)
    trend = trend_filter(y, degree=degree, penalty=10**exponent)
    if np.diff(y, degree + 1).any():
        exact, gap = certified_solution(trend, y, x)
        assert gap < 1e-6
        assert_allclose(trend.fitted, exact, atol=1e-7)
    else:
        assert_allclose(trend.fitted, y, atol=1e-12)
        assert len(trend.knots) == 0


@pytest.mark.parametrize("degree", DEGREES)
def test_knots_open_the_polynomial_pieces(degree):
    y, x = series("rough", 120, "uneven")
    trend = trend_filter(y, x, degree=degree, penalty=20)
    jumps = difference_matrix(x, degree) @ trend.fitted
    assert_array_equal(trend.knots, np.flatnonzero(np.abs(jumps) > 1e-9) + 1)


@pytest.mark.parametrize("penalty", [0, 1e-300])
def test_no_penalty_returns_the_data_and_its_own_knots(penalty):
    corner = 0.1 * np.abs(np.arange(30) - 12)
    trend = trend_filter(corner, degree=1, penalty=penalty)
    assert_allclose(trend.fitted, corner, atol=1e-15)
    assert trend.knots.tolist() == [12]
    assert trend_filter([1, 1, 4, 4], penalty=penalty).knots.tolist() == [2]


@pytest.mark.parametrize("degree", DEGREES)
def test_an_infinite_penalty_gives_least_squares(degree):
    y, x = series("rough", 100, "uneven")
    expected = np.polynomial.Polynomial.fit(x, y, degree)(x)
    assert_allclose(trend_filter(y, x, degree=degree, penalty=np.inf).fitted, expected, atol=1e-11)


@pytest.mark.parametrize("degree", DEGREES)
def test_missing_points_lie_on_the_piece_before_them(degree):
    y, x = series("rough", 200)
    y[:5] = y[60:75] = y[-5:] = np.nan
    trend = trend_filter(y, degree=degree, penalty=10.0 ** (degree + 1))
    assert len(trend.knots) > 1
    for piece, fitted in zip(*(np.split(a, trend.knots) for a in (x, trend.fitted)), strict=True):
        assert_allclose(np.diff(fitted, degree + 1), 0, atol=1e-10, err_msg=str(piece))
    seen = np.isfinite(y)
    alone = trend_filter(y[seen], x[seen], degree=degree, penalty=trend.penalty)
    assert_allclose(trend.fitted[seen], alone.fitted, atol=1e-10)


@pytest.mark.parametrize("degree", DEGREES)
@pytest.mark.parametrize(("y_unit", "x_unit"), [(1e-90, 1e9), (1e100, 1e-7)])
def test_follows_the_units_and_ignores_offsets(degree, y_unit, x_unit):
    y, x = series("smooth", 150, "uneven")
    plain = trend_filter(y, x, degree=degree)
    moved = trend_filter((y + 1e7) * y_unit, (x + 1e5) * x_unit, degree=degree)
    assert moved.penalty == pytest.approx(plain.penalty * y_unit * x_unit**degree, rel=1e-4, abs=0)
    assert_allclose(moved.fitted / y_unit - 1e7, plain.fitted, atol=1e-6)


def test_dates_count_in_days():
    y, x = series("rough", 60)
    weekly = pd.Series(y, pd.date_range("2020", periods=60, freq="7D"))
    expected = trend_filter(y, 7 * x, degree=2, penalty=300).fitted
    assert_allclose(trend_filter(weekly, degree=2, penalty=300).fitted, expected)


def fold_errors(y, x, degree, penalty):
    errors = []
    for first in range(1, 6):
        held = np.arange(first, len(y) - 1, 5)
        kept = np.delete(np.arange(len(y)), held)
        fitted = trend_filter(y[kept], x[kept], degree=degree, penalty=penalty).fitted
        errors.append(np.mean((np.interp(x[held], x[kept], fitted) - y[held]) ** 2))
    return np.array(errors)


@pytest.mark.parametrize("degree", DEGREES)
def test_cross_validation_finds_the_least_error_and_its_one_standard_error_limit(degree):
    y, x = series("smooth", 150, "uneven")
    y += np.random.default_rng(2).normal(0, 0.2, 150)
    best, simple = (trend_filter(y, x, degree=degree, penalty=rule) for rule in ("cv", "1se"))
    errors = fold_errors(y, x, degree, best.penalty)
    others = [fold_errors(y, x, degree, each).mean() for each in np.geomspace(1e-3, 1e6, 40)]
    assert errors.mean() <= 1.005 * min(others)
    limit = errors.mean() + errors.std(ddof=1) / np.sqrt(5)
    assert fold_errors(y, x, degree, simple.penalty).mean() <= limit * 1.001
    assert fold_errors(y, x, degree, 1.25 * simple.penalty).mean() > limit
    assert_allclose(trend_filter(y, x, degree=degree, penalty=best.penalty).fitted, best.fitted)


@pytest.mark.parametrize("degree", DEGREES)
def test_one_polynomial_and_the_fewest_points_are_fitted_exactly(degree):
    y = 3 + (np.arange(40) / 7) ** degree
    for trend in (trend_filter(y, degree=degree), trend_filter(y, degree=degree, penalty=1)):
        assert_allclose(trend.fitted, y, rtol=1e-12)
        assert len(trend.knots) == 0
    few = y[: degree + 1] ** 2
    for penalty in (0, 1, np.inf):
        assert_allclose(trend_filter(few, degree=degree, penalty=penalty).fitted, few)


@pytest.mark.parametrize("fails_in_final_fit", [True, False])
def test_failure_to_converge_is_reported(monkeypatch, fails_in_final_fit):
    solve = Solver.solve

    def stopped_early(self, penalty, *, needs_knots):
        solved = solve(self, penalty, needs_knots=needs_knots)
        return solved._replace(gap=0.01) if needs_knots == fails_in_final_fit else solved

    monkeypatch.setattr(Solver, "solve", stopped_early)
    with pytest.warns(RuntimeWarning, match="did not converge.* 0.01"):
        trend = trend_filter(*series("rough", 30))
    assert (trend.duality_gap == 0.01) == fails_in_final_fit


def test_result_is_immutable_and_pickles():
    trend = trend_filter(series("rough", 30)[0][:, None], degree=1, penalty=3)
    copy = pickle.loads(pickle.dumps(trend))
    assert repr(copy) == repr(trend)
    assert copy.fitted.shape == (30, 1)
    assert_array_equal(copy.fitted, trend.fitted)
    assert not copy.fitted.flags.writeable
    with pytest.raises(AttributeError):
        trend.penalty = 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"degree": 4}, "degree must be a whole number from 0 to 3"),
        ({"penalty": -1}, "penalty must be a number"),
        ({"penalty": np.nan}, "penalty must be a number"),
        ({"penalty": "aic"}, "'cv' or '1se'"),
        ({"y": np.ones((20, 2))}, "takes one"),
        ({"y": np.arange(6)}, "cross-validation needs 7"),
        ({"y": [1, 2], "degree": 2, "penalty": 1}, "Lower degree"),
        ({"x": np.arange(20) * 1e-120, "degree": 3}, "Rescale x"),
        ({"x": [-1e3, *np.arange(19) * 1e-20], "degree": 1}, "Round x"),
    ],
)
def test_bad_input_is_explained(keywords, message):
    with pytest.raises(ValueError, match=message):
        trend_filter(**{"y": np.arange(20) % 3} | keywords)


@pytest.mark.usefixtures("quiet_diagnostics")
class TestPlugInSigma:
    @pytest.mark.parametrize("degree", DEGREES)
    def test_is_the_root_mean_squared_residual(self, degree):
        y = exactseg.datasets.paper_model(1, rng=0).y[100:300]
        residuals = y - trend_filter(y, degree=degree).fitted
        post = exactseg.fit(y, degree=degree, sigma="trend_filter")
        assert post.model.sigma == pytest.approx(np.sqrt(np.mean(residuals**2)))

    def test_takes_each_channel_with_the_weights_and_shared_gaps(self):
        rng = np.random.default_rng(0)
        weights = rng.uniform(1, 50, 300)
        y = rng.normal(size=(300, 2)) * [1, 30] / np.sqrt(weights)[:, None]
        y[10:20, 0] = np.nan
        sigma = exactseg.fit(y, weights=weights, sigma="trend_filter").model.sigma
        y[10:20, 1] = np.nan
        residuals = y[:, 1] - trend_filter(y[:, 1], weights=weights).fitted
        assert sigma[1] == pytest.approx(np.sqrt(np.nanmean(weights * residuals**2)))
        assert_allclose(sigma, [1, 30], rtol=0.15)

    def test_serves_data_without_noise(self):
        for y, changes in ((np.ones(30), []), (np.repeat([0, 1], 15), [15])):
            assert exactseg.fit(y, sigma="trend_filter").map.changepoints.tolist() == changes

    def test_bad_settings_are_explained(self):
        with pytest.raises(ValueError, match="degree up to 3"):
            exactseg.fit(np.arange(30), degree=4, sigma="trend_filter")
        with pytest.raises(ValueError, match='None or "trend_filter"'):
            exactseg.fit(np.arange(30), sigma="trend")
