import itertools

import numpy as np
import pytest

from exactseg.metrics import covering, f1


def blocks(changepoints, n):
    return [set(range(*pair)) for pair in itertools.pairwise([0, *sorted(changepoints), n])]


def test_covering_agrees_with_its_definition():
    rng = np.random.default_rng(0)
    for _ in range(200):
        n = int(rng.integers(1, 40))
        truth, found = (rng.permutation(np.arange(1, n))[: rng.integers(6)] for _ in range(2))
        expected = sum(
            len(a) / n * max(len(a & b) / len(a | b) for b in blocks(found, n))
            for a in blocks(truth, n)
        )
        assert covering(truth, found, n) == pytest.approx(expected)


def test_covering_is_the_mean_over_labellers():
    assert covering([[50], []], [50], 100) == covering({"a": {50}, "b": []}, [50], 100) == 0.75


@pytest.mark.parametrize(
    ("truth", "found", "precision", "recall"),
    [
        ([], [], 1, 1),
        ([20], [25], 1, 1),
        ([20], [26], 1 / 2, 1 / 2),
        ([20], [19, 21], 2 / 3, 1),
        ([20, 22], [21], 1, 2 / 3),
        ([20, 27], [16, 23], 2 / 3, 2 / 3),
        ([[20], [40, 60], []], [20, 40, 80], 3 / 4, (1 + 2 / 3 + 1) / 3),
    ],
)
def test_f1_on_worked_examples(truth, found, precision, recall):
    assert f1(truth, found) == pytest.approx(2 * precision * recall / (precision + recall))


def test_the_margin_of_f1_can_be_set():
    assert (f1([20], [21], margin=0), f1([20], [30], margin=10)) == (0.5, 1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: covering([5], [5, 10], 10), "found holds 10"),
        (lambda: covering([5], [5], 0), "n must be"),
        (lambda: f1([2.5], []), "truth holds 2.5"),
        (lambda: f1(5, []), "truth must be a list"),
        (lambda: f1([[5], 7], []), "truth must be a list"),
        (lambda: f1([5], [5], margin=-1), "margin must be"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()
