import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from exactseg import datasets
from exactseg.metrics import hamming, hausdorff

CHANGES = st.sets(st.integers(1, 60), min_size=1, max_size=8)


@pytest.mark.parametrize(
    ("k", "n", "sigma", "n_blocks", "degree"),
    [
        (1, 497, 0.2, 7, 0),
        (2, 1000, 0.5, 20, 0),
        (3, 1000, 0.5, 10, 1),
        (4, 1000, 0.5, 10, 1),
        (5, 1000, 0.2, 1, 2),
        (6, 1000, 0.2, 1, 3),
    ],
)
def test_models_have_the_stated_shape_and_noise(k, n, sigma, n_blocks, degree):
    model = datasets.paper_model(k, rng=k)
    assert (len(model.y), model.sigma, model.degree) == (n, sigma, degree)
    assert len(model.changepoints) == n_blocks - 1
    assert model.is_stand_in == (k in (2, 3, 4)) == ("stand-in" in repr(model))
    assert np.std(model.y - model.signal) == pytest.approx(sigma, rel=0.1)
    assert_array_equal(model.y, datasets.paper_model(k, rng=k).y)
    assert not np.array_equal(model.y, datasets.paper_model(k, rng=0).y)


def test_published_signals():
    first = datasets.paper_model(1)
    assert first.changepoints.tolist() == [138, 225, 242, 299, 308, 332]
    levels = [-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16]
    assert_array_equal(first.signal, np.repeat(levels, [138, 87, 17, 57, 9, 24, 165]))
    assert datasets.paper_model(5).signal[99] == pytest.approx(math.sin(1) + math.cos(100 / 33))
    assert datasets.paper_model(6).signal[-1] == pytest.approx(math.sin(4) + 1.5)


@pytest.mark.parametrize(("k", "is_continuous"), [(2, False), (3, True), (4, False)])
def test_stand_ins_change_just_at_their_change_points(k, is_continuous):
    model = datasets.paper_model(k)
    for block in np.split(model.signal, model.changepoints):
        assert_allclose(np.diff(block, model.degree + 1), 0, atol=1e-12)
    steps = np.abs(np.diff(model.signal))[model.changepoints - 1]
    assert (steps < 0.05).all() if is_continuous else (steps > 0.5).all()


def test_simulation_pickles_and_is_read_only():
    model = datasets.paper_model(3, rng=0)
    copy = pickle.loads(pickle.dumps(model))
    assert_array_equal(copy.y, model.y)
    assert repr(copy) == repr(model)
    assert not copy.signal.flags.writeable


@pytest.mark.parametrize("k", [0, 7, 1.5, "1"])
def test_unknown_model_is_refused(k):
    with pytest.raises(ValueError, match="from 1 to 6"):
        datasets.paper_model(k)


@settings(derandomize=True, deadline=None)
@given(CHANGES, CHANGES)
def test_distances_follow_the_papers_formulas(truth, found):
    table = np.abs(np.subtract.outer(list(truth), list(found)))
    assert hausdorff(truth, found) == table.min(axis=0).max() + table.min(axis=1).max()
    assert hamming(truth, found) == sum((t in truth) != (t in found) for t in range(61))


def test_distances_of_empty_sets():
    assert hausdorff([], []) == hamming([], []) == 0
    assert hausdorff([3], []) == hausdorff([], [3]) == math.inf
    assert hamming([], [3, 9]) == 2


@pytest.mark.parametrize("distance", [hausdorff, hamming])
def test_distances_refuse_what_is_no_change_point(distance):
    with pytest.raises(ValueError, match=r"found holds 2\.5"):
        distance([1], [2.5])


def test_application_data():
    bins, gaze = datasets.load("copy_number"), datasets.load("gaze")
    assert bins["chromosome"].unique().tolist() == ["chr9", "chr10", "chr11", "chrY"]
    assert_array_equal(bins["depth"] == 0, bins["log2"] < -15)
    assert_allclose(np.diff(gaze["time_s"]), np.full(2499, 0.001))
