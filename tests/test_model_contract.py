"""What every block model must do. A new model needs a case in model_cases.py, and no more."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import exactseg
from exactseg import models, priors
from model_cases import CASES, PRIORS, RANGED
from model_reference import Blocks, ModelEnumeration, ModelReference, assert_agrees

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")
every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
both_layouts = pytest.mark.parametrize("irregular", [False, True], ids=["even", "irregular"])


def test_every_registered_model_has_a_case():
    covered = {type(case.model).__name__ for case in CASES.values()}
    assert covered == set(models.__all__) - {"BlockModel", "Custom"}  # Custom has its own tests


@every_case
@both_layouts
def test_agrees_with_enumeration(case, irregular, each_core):
    given = case.series(9, irregular=irregular)
    blocks = Blocks(**given)
    for prior, min_size in zip(PRIORS, [1, 2, 1, 1], strict=True):
        reference = ModelEnumeration(blocks, prior, min_size)
        for _ in each_core():
            assert_agrees(exactseg.fit(**given, prior=prior, min_size=min_size), reference)


@every_case
@both_layouts
def test_agrees_with_the_recursion_over_several_tiles(case, irregular, each_core):
    given = case.series(37, block=11, irregular=irregular)
    blocks = Blocks(**given)
    for prior, min_size in zip(PRIORS, [1, 1, 3, 2], strict=True):
        reference = ModelReference(blocks, prior, min_size)
        for _ in each_core():
            assert_agrees(exactseg.fit(**given, prior=prior, min_size=min_size), reference)


def scanned(post, is_mirrored):
    """cost[s, t] and floor[s // 16, t]"""
    problem = post._solution.problem
    n, width = problem.data.sites, -(-problem.data.sites // 16) * 16
    tables = problem.series.scan_everything(is_mirrored)
    return [np.pad(each.reshape(-1, width)[:n, :n], ((0, 0), (1, 0))) for each in tables]


@every_case
@both_layouts
@pytest.mark.parametrize("seed", [0, 1])
def test_the_floor_holds_and_the_mirror_image_costs_the_same(case, irregular, seed):
    given = case.series(75, block=13 + 20 * seed, strength=9, irregular=irregular, seed=seed)
    post = exactseg.fit(**given)
    (cost, floor), (mirrored, mirrored_floor) = scanned(post, False), scanned(post, True)
    n = len(cost)
    s, t = np.triu_indices(n + 1, 1)
    assert_allclose(mirrored[n - t, n - s], cost[s, t], rtol=1e-11, atol=1e-10)
    for costs, floors in ((cost, floor), (mirrored, mirrored_floor)):
        for witness in range(16, n - 16, 16):
            later = slice(witness + 17, n + 1)
            added = costs[:witness, later] - costs[:witness, witness, None]
            assert np.all(floors[witness // 16, later] <= added + 1e-9)
            assert np.all(floors[witness // 16, later] <= costs[witness, later] + 1e-9)
            assert np.isfinite(floors[witness // 16, later]).all()


@pytest.mark.parametrize("name", RANGED)
@both_layouts
def test_range_costs_match_the_scanner_and_their_floor_holds(name, irregular):
    given = CASES[name].series(700, block=270, strength=9, irregular=irregular)
    given["y"][::7] = np.nan if irregular else given["y"][::7]
    post = exactseg.fit(**given)
    cost = scanned(post, False)[0]
    n, rng = len(cost), np.random.default_rng(0)
    three = np.sort(rng.integers(0, n - 257, (2000, 3)), axis=1) + np.array([0, 129, 258])

    def between(one, other):
        return cost[np.minimum(one, other), np.maximum(one, other)]

    def terms(edge, witness):
        return post._solution.problem.series.weigh_ranges(np.c_[edge, witness]).reshape(-1, 4).T

    for old, witness, new in (three.T, three.T[::-1]):  # as each pass sees them
        (before, base, *_), (after, _, floor, excess) = terms(old, witness), terms(new, witness)
        assert_allclose(before, between(old, witness), rtol=1e-12, atol=1e-10)
        assert_allclose(after, between(witness, new), rtol=1e-12, atol=1e-10)
        assert np.all(base + floor <= between(old, new) + 1e-9)
        assert np.all(before - excess <= base + 1e-9)
        assert np.isfinite(floor - excess).all()


@every_case
def test_pruning_stays_within_the_bound(case):
    given = case.series(160, block=20, strength=25)
    for prior in [*PRIORS[:3], priors.NBlocks({7: 1, 8: 1})]:
        exact = exactseg.fit(**given, prior=prior, tol=0)
        for tol in (1e-12, 1e-3):
            post = exactseg.fit(**given, prior=prior, tol=tol)
            allowed = post.error_bound + 1e-11
            assert post.error_bound <= tol
            assert_allclose(post.changepoint_prob, exact.changepoint_prob, rtol=0, atol=allowed)
            assert_allclose(post.n_blocks_prob, exact.n_blocks_prob, rtol=0, atol=allowed)
            assert post.map.log_prob == pytest.approx(exact.map.log_prob, abs=allowed + 1e-9)


@every_case
def test_draws_have_the_exact_moments(case):
    post = exactseg.fit(**case.series(24, block=12, irregular=True), min_size=6, prior=PRIORS[3])
    draws = post.sample(4000, rng=0)
    changes = np.bincount(np.concatenate(draws.changepoints), minlength=len(post.mean))
    assert_allclose(changes / len(draws), post.changepoint_prob, atol=0.035)
    assert np.all(np.abs(draws.signals.mean(axis=0) - post.mean) <= 0.08 * post.std + 1e-9)
    assert_allclose(draws.signals.std(axis=0), post.std, rtol=0.15, atol=1e-9)


@every_case
def test_the_sampler_agrees(case):
    given = case.series(20, block=10, strength=2)
    for prior in PRIORS[1::2]:
        draws = exactseg.metropolis_hastings(
            **given, prior=prior, draws=4000, thin=5, burn_in=1000, chains=2, rng=0
        )
        changes = np.bincount(np.concatenate(draws.changepoints), minlength=20) / len(draws)
        assert_allclose(changes, exactseg.fit(**given, prior=prior).changepoint_prob, atol=0.06)


@every_case
def test_it_pickles_and_repeats_with_learned_settings(case):
    given = case.series(60, block=30, strength=9, irregular=True)
    post = exactseg.fit(**given | {"model": type(case.model)()}, min_size=2)
    assert None not in post.model._shown().values()
    again = exactseg.fit(**given | {"model": post.model}, prior=post.prior)
    assert_array_equal(again.changepoint_prob, post.changepoint_prob)
    assert type(post.model)(**post.model.to_dict()) == post.model
    loaded = pickle.loads(pickle.dumps(post))
    assert (loaded.model, loaded.prior, loaded.summary()) == (
        post.model,
        post.prior,
        post.summary(),
    )
    assert loaded.blocks().equals(post.blocks())
    assert loaded.to_frame().equals(post.to_frame())
    assert_array_equal(loaded.sample(3, rng=0).signals, post.sample(3, rng=0).signals)


@every_case
def test_predictions_at_the_data_are_the_moments(case):
    given = case.series(40, block=20)
    post, rows = exactseg.fit(**given), [30, 3, 17, 39]
    covariates = given["covariates"][rows] if case.covariates else None
    predicted = post.predict(rows, covariates=covariates)
    assert_allclose(predicted["mean"], post.mean[rows], rtol=1e-10)
    assert_allclose(predicted["std"], post.std[rows], rtol=1e-8, atol=1e-12)


@every_case
@pytest.mark.parametrize("y", [[1.0], [0.0, 0.0], [1.0] * 40, [0.0] * 40, [0, 1, np.nan, 1]])
def test_degenerate_series_give_finite_answers(case, y):
    post = exactseg.fit(y, model=type(case.model)())
    assert post.map.n_blocks == 1
    assert np.isfinite([post.log_evidence, *post.mean, *post.std, *post.changepoint_prob]).all()
    assert "no change" in post.summary()


@every_case
def test_bad_input_is_refused(case):
    for y, message in (([], "empty"), ([np.nan] * 3, "missing"), ([1, np.inf], "index 1")):
        with pytest.raises(ValueError, match=message):
            exactseg.fit(y, model=case.model)
    for name in case.model.to_dict():
        with pytest.raises(ValueError, match=name):
            type(case.model)(**case.model.to_dict() | {name: np.nan})
