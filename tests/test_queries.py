import datetime
import itertools

import numpy as np
import pandas as pd
import pytest

import exactseg
from cases import CASES, alternating, irregular, make
from reference import Enumeration, Reference, assert_agrees

pytestmark = pytest.mark.usefixtures("quiet_diagnostics")


def assert_ranges_agree(post, reference):
    n = reference.points
    in_range, as_block = np.zeros((2, n + 1, n + 1))
    for changepoints, probability in reference.partitions.items():
        before = np.searchsorted(changepoints, np.arange(n + 1))
        in_range += probability * (before[:, None] < before)
        for start, stop in itertools.pairwise((0, *changepoints, n)):
            as_block[start, stop] += probability
    for start, stop in itertools.combinations(range(n + 1), 2):
        assert abs(post.prob_change_in(start, stop) - in_range[start, stop]) < 1e-9
        assert abs(post.block_prob(start, stop) - as_block[start, stop]) < 1e-9


@pytest.mark.parametrize("longer", [0, 1])
@pytest.mark.parametrize("features", [[], ["gaps", "ties"]])
@pytest.mark.parametrize("degree", [0, 1, 2])
def test_every_range_and_count_agrees_with_enumeration(degree, features, longer):
    y, settings = irregular(10, features)
    settings.update(degree=degree, min_size=degree + 1 + longer)
    post = exactseg.fit(y, **settings)
    assert_ranges_agree(post, Enumeration(y, **settings))
    for n_blocks in range(1, 10 // settings["min_size"] + 1):
        given = post.given(n_blocks=n_blocks)
        reference = Enumeration(y, **settings, n_blocks=n_blocks)
        assert_agrees(given, reference)
        assert_ranges_agree(given, reference)


@pytest.mark.parametrize("degree", [0, 2])
@pytest.mark.parametrize("case", CASES)
def test_unlikely_counts_stay_exact(case, degree, each_core):
    y, settings = make(case, 100, degree)
    post = exactseg.fit(y, **settings)
    most = 100 // post.model.min_size
    free = Reference(y, **settings)
    for n_blocks in {1, 2, 5, min(8, most), most // 2, most - 1, most}:
        reference = Reference(y, **settings, n_blocks=n_blocks)
        reference.fits = free.fits
        for _ in each_core():
            assert_agrees(exactseg.fit(y, **settings).given(n_blocks=n_blocks), reference)


def test_a_count_of_probability_below_1e_minus_1000():
    y = alternating(120, 10, 60.0)
    post = exactseg.fit(y, sigma=1.0)
    given = post.given(n_blocks=7)
    assert given.log_normalizer - post.log_normalizer < -2303
    assert_agrees(given, Reference(y, sigma=1.0, n_blocks=7))
    assert given.log_prob(post.map.changepoints) == -np.inf
    assert (given.sample(50, rng=0).n_blocks == 7).all()


def test_the_conditionals_mix_back_to_the_posterior():
    post = exactseg.fit(alternating(2000, 100, 1.5), sigma=1.0)
    counts = np.flatnonzero(post.n_blocks_prob > 1e-12)
    mixed = sum(post.n_blocks_prob[k] * post.given(n_blocks=k).changepoint_prob for k in counts)
    np.testing.assert_allclose(mixed, post.changepoint_prob, atol=1e-10)


def test_ranges_across_many_tiles_agree_with_the_reference():
    y = alternating(140, 35, 1.5)
    post, blocks = exactseg.fit(y, sigma=1.0), Reference(y, sigma=1.0).site_block_prob
    for start, stop in itertools.combinations(range(1, 141, 3), 2):
        assert abs(post.prob_change_in(start, stop) - (1 - blocks[:start, stop:].sum())) < 1e-9
        assert abs(post.block_prob(start, stop) - blocks[start, stop]) < 1e-9


@pytest.mark.parametrize("level", [0.3, 0.95, 0.999])
@pytest.mark.parametrize("seed", range(4))
def test_windows_are_the_shortest_that_reach_the_level(seed, level):
    y = alternating(90, 30, 1.6, seed)
    x = np.sort(np.random.default_rng(seed).integers(0, 200, 90)) if seed % 2 else None
    y[[0, 28, 29, 61] if seed % 2 else []] = np.nan
    post = exactseg.fit(y, x, sigma=1.0, lam=0.1)
    edges = [0, *post.map.changepoints, 90]
    assert len(edges) > 2
    for row, low, high in zip(post.changes(level).itertuples(), edges, edges[2:], strict=False):
        spans = itertools.product(
            range(low + 1, row.changepoint + 1), range(row.changepoint + 1, high + 1)
        )
        lengths = [b - a for a, b in spans if post.prob_change_in(a, b) >= level]
        assert low < row.start <= row.changepoint < row.stop <= high
        assert row.stop - row.start == min(lengths, default=high - low - 1)
        assert row.window_prob == pytest.approx(post.prob_change_in(row.start, row.stop), abs=1e-10)


def test_ranges_by_date_and_by_value():
    y = alternating(90, 45, 1.0)
    days = pd.date_range("2024-02-01", periods=90, tz="America/New_York")
    dated = exactseg.fit(pd.Series(y, index=days), sigma=1.0)
    march = dated.prob_change_in(29, 60)
    assert 0.1 < march < 1
    assert dated.prob_change_in("2024-03-01", "2024-04-01") == march
    assert dated.prob_change_in(datetime.date(2024, 3, 1), days[60].tz_convert("UTC")) == march
    assert dated.block_prob("2020", days[45]) == dated.block_prob(0, 45) > 0
    numbered = exactseg.fit(y, 1900 + np.arange(90), sigma=1.0)
    assert numbered.prob_change_in(1928.5, 1960, by="x") == march
    assert numbered.prob_change_in(7, 7) == 0


def test_a_period_stands_for_its_start():
    months = pd.period_range("2021-01", periods=6, freq="M")
    post = exactseg.fit([0, 0, 3, 3, 3, 3], months, sigma=1)
    assert post.prob_change_in(months[2], months[4]) == post.prob_change_in(2, 4)
