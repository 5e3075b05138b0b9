"""The core as built for another processor, which `bash tests/run aarch64` provides."""

import math
import os
import shlex
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import exactseg
from exactseg import models, priors
from model_cases import CASES
from model_reference import Blocks, ModelReference
from reference import Reference

COMMAND = shlex.split(os.environ.get("EXACTSEG_CORE_RUNNER", ""))
pytestmark = [
    pytest.mark.skipif(not COMMAND, reason="needs a cross-compiled core"),
    pytest.mark.usefixtures("quiet_diagnostics"),
]


def counted(values):
    values = np.ravel(values).tolist()
    return [len(values), *values]


def named(arrays):
    lists = (counted(np.asarray(each, float)) for each in arrays.values())
    return counted(list(arrays)) + [word for each in lists for word in each]


def run_elsewhere(post, ratio):
    """Solves the fit's problem again. Its prior must be `Decay(ratio)`."""
    problem = post._solution.problem
    data, (binding,) = problem.data, problem.bindings
    given = binding.core_input()
    words = [given.kernel, math.log(ratio) + problem.log_model_factor]
    words += [*counted(data.first_point), problem.min_size]
    words += named(given.columns) + named(given.settings)
    printed = subprocess.check_output(COMMAND, input=" ".join(map(str, words)), text=True)
    facts, best, changes, counts, mean, variance = (
        np.array(line.split(), float) for line in printed.splitlines()
    )
    assert facts[0] <= 1e-12
    return SimpleNamespace(
        has_far_field=facts[1],
        map=data.site_index[best.astype(int)],
        changepoint_prob=np.bincount(data.site_index, changes, data.points),
        n_blocks_prob=np.pad(counts, (0, data.points - data.sites)),
        mean=problem.in_units(problem.by_point(mean)).squeeze(),
        std=problem.spread_in_units(np.sqrt(problem.by_point(variance))).squeeze(),
    )


def assert_matches(found, wanted, mean, std):
    assert_allclose(found.changepoint_prob, wanted.changepoint_prob, rtol=0, atol=1e-9)
    assert_allclose(found.n_blocks_prob, wanted.n_blocks_prob, rtol=0, atol=1e-9)
    assert_allclose(found.mean, mean, rtol=1e-9, atol=1e-8)
    assert_allclose(found.std, std, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
@pytest.mark.parametrize("irregular", [False, True], ids=["even", "irregular"])
def test_each_model_agrees_with_the_reference(case, irregular):
    given, prior = case.series(37, block=11, irregular=irregular), priors.Decay(0.5)
    found = run_elsewhere(exactseg.fit(**given, prior=prior), 0.5)
    reference = ModelReference(Blocks(**given), prior)
    assert_matches(found, reference, *reference.moments)
    assert reference.log_prob(found.map) == pytest.approx(reference.map_log_prob, abs=1e-9)


@pytest.mark.parametrize("degree", range(6))
@pytest.mark.parametrize("is_even", [True, False], ids=["even", "uneven"])
def test_the_papers_model_agrees_with_the_reference(degree, is_even):
    rng = np.random.default_rng(degree)
    y = rng.normal(size=50) + 6.0 * (np.arange(50) // 17 % 2)
    x = np.arange(50.0) + (0 if is_even else rng.uniform(0, 0.8, 50))
    post = exactseg.fit(y, x, degree=degree, sigma=1.0)
    found = run_elsewhere(post, 50**-post.model.lam)
    reference = Reference(y, x, **post.model.to_dict())
    assert_matches(found, reference, *reference.moments)
    assert reference.log_prob(found.map) == pytest.approx(reference.map_log_prob, abs=1e-9)


@pytest.mark.parametrize("block", [100, 4_000])
@pytest.mark.parametrize(
    "settings",
    [{"sigma": 2.0}, {"model": models.Poisson(1, 1)}, {"model": models.Normal(0, 2, 3, 3, 0.2)}],
    ids=["paper", "poisson", "correlated"],
)
def test_pruning_and_the_far_field_agree_with_this_processors_direct_sums(block, settings):
    y = np.random.default_rng(0).poisson(2 + 4 * (np.arange(4_000) // block % 2))
    direct = exactseg.fit(y, **settings, prior=priors.Decay(0.01), tol=0)
    found = run_elsewhere(direct, 0.01)
    assert found.has_far_field == (block == 4_000)
    assert_matches(found, direct, direct.mean, direct.std)
    assert_array_equal(found.map, direct.map.changepoints)
