"""The priors on partitions, under the paper's model and on long series."""

import itertools
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cases
import exactseg
from exactseg import models, priors
from model_cases import PRIORS
from model_reference import ModelReference, assert_agrees, log_prior
from reference import Reference, logsumexp

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")
EXTREME = [
    priors.Decay(1),
    priors.Decay(3),
    priors.Decay(1e-30),
    priors.Hazard(1e-20),
    priors.Hazard(0.99),
    priors.BetaHazard(1e-3, 1e-3),
    priors.BetaHazard(1e-3, 1e9),
    priors.BetaHazard(1e9, 1e-3),
    priors.BetaHazard(500, 1e4),
    priors.NBlocks(dict.fromkeys(range(1, 200, 3), 1)),
    priors.NBlocks({40: 1e-200, 60: 1}),
]


class PoissonBlocks:
    """From running sums, so that a series may be long enough to be pruned."""

    def __init__(self, y, shape, rate):
        from scipy.special import gammaln

        self.edges = list(range(len(y) + 1))
        s, t = np.indices((len(y) + 1,) * 2)
        sums, logs = (np.r_[0, np.cumsum(each)] for each in (y, gammaln(y + 1)))
        total = np.maximum(sums[t] - sums[s], 0) + shape
        self.log_w = gammaln(total) - total * np.log(rate + np.abs(t - s)) - (logs[t] - logs[s])
        self.log_w += shape * math.log(rate) - math.lgamma(shape)


@pytest.mark.parametrize("prior", PRIORS + EXTREME, ids=lambda prior: repr(prior)[:40])
def test_each_prior_agrees_on_a_series_that_is_pruned(prior):
    y = np.random.default_rng(0).poisson(np.repeat([2, 40, 5, 7, 60, 1], 20))
    blocks = PoissonBlocks(y, 0.01, 0.001)
    for min_size, tol in ((1, 1e-12), (2, 0)):
        post = exactseg.fit(y, model="poisson:0.01,0.001", prior=prior, min_size=min_size, tol=tol)
        assert_agrees(post, ModelReference(blocks, prior, min_size), with_moments=False)


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
@pytest.mark.parametrize("degree", [0, 1])
def test_the_papers_model_takes_each_prior(prior, degree):
    y, settings = cases.make(cases.steps, 50, degree)
    reference = Reference(y, **settings)
    occam = (degree + 1) / 2 * math.log1p(0.99 * 25)
    reference.log_prior = log_prior(prior, 50, degree + 1) - occam * np.arange(51)
    post = exactseg.fit(y, **settings, prior=prior)
    assert post.log_evidence is None
    assert post.prior == prior
    assert_agrees(post, reference)


def test_the_papers_own_prior_and_model_repeat_its_fit():
    y = cases.alternating(200, 50)
    post = exactseg.fit(y, degree=1, lam=0.7)
    assert post.prior.ratio == pytest.approx(200**-0.7)
    again = exactseg.fit(y, model=post.model, prior=post.prior)
    assert_array_equal(again.changepoint_prob, post.changepoint_prob)
    assert again.log_normalizer == post.log_normalizer


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
@pytest.mark.parametrize("min_size", [1, 2])
def test_the_evidence_is_a_distribution_over_the_data(prior, min_size):
    evidences = [
        exactseg.fit(y, model=models.Binomial(1, 2), prior=prior, min_size=min_size).log_evidence
        for y in itertools.product([0, 1], repeat=5)
    ]
    assert logsumexp(evidences) == pytest.approx(0, abs=1e-12)


def test_given_a_count_is_the_fit_under_that_count_alone():
    y = np.random.default_rng(1).poisson(np.repeat([2, 9, 4], 30))
    given = exactseg.fit(y, model="poisson", prior=priors.NBlocks({2: 1})).given(n_blocks=6)
    direct = exactseg.fit(y, model=given.model, prior=given.prior)
    assert given.prior == priors.NBlocks({6: 1})
    assert given.log_evidence == pytest.approx(direct.log_evidence, abs=1e-10)
    assert_allclose(given.changepoint_prob, direct.changepoint_prob, atol=1e-12)


def test_the_coal_disasters_give_the_textbook_answer():
    coal = exactseg.datasets.load("coal")
    post = exactseg.fit(
        coal["disasters"], coal["year"], model=models.Poisson(1, 1), prior=priors.NBlocks({2: 1})
    )
    assert post.changepoint_prob[41] == pytest.approx(0.2450, abs=5e-5)
    assert "the rate drops from 3.048 to 0.9028 a year" in post.summary()


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_a_prior_is_an_immutable_value(prior):
    assert pickle.loads(pickle.dumps(prior)) == prior == type(prior)(**prior.to_dict())
    assert len({prior, pickle.loads(pickle.dumps(prior))}) == 1
    with pytest.raises(AttributeError, match="cannot be changed"):
        prior.min_size = 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: priors.Decay(0), "ratio must be"),
        (lambda: priors.Hazard(1), "p must be"),
        (lambda: priors.BetaHazard(0, 1), "a must be"),
        (lambda: priors.NBlocks({0: 1}), "number of blocks must be"),
        (lambda: priors.NBlocks({2: 0}), "no count with a positive weight"),
        (lambda: priors.NBlocks(2), r"NBlocks\({2: 1}\)"),
        (lambda: exactseg.fit([1, 2], prior=priors.NBlocks({3: 1})), "more blocks than y can hold"),
        (lambda: exactseg.fit([1, 2], prior="hazard:0.1", lam=1), "Leave one out"),
        (lambda: exactseg.fit([1, 2], prior="hazard"), "with the keys p"),
        (lambda: exactseg.fit([1, 2], prior=0.1), "exactseg.priors"),
    ],
)
def test_a_bad_prior_is_refused(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_nothing_need_be_dropped_under_a_lopsided_hazard():
    y = np.random.default_rng(0).normal(size=2_720)
    settings = {"sigma": 1.0, "prior": priors.BetaHazard(1, 1000)}
    direct, usual = exactseg.fit(y, tol=0, **settings), exactseg.fit(y, **settings)
    assert direct.error_bound == 0
    np.testing.assert_allclose(direct.changepoint_prob, usual.changepoint_prob, atol=1e-11)
