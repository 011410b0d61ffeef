"""The search alone, on functions whose optimum is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastray.body.design._search import Search


def searched(function, start, max_steps=300):
    def evaluate(p):
        values = np.atleast_1d(function(p))
        slopes = [np.subtract(function(p + step), function(p - step)) / 2e-9 for step in 1e-9 * np.eye(p.size)]
        return values, np.reshape(slopes, (p.size, -1)).T, None

    start = np.array(start, dtype=float)
    search = Search(evaluate, function, start, (0 * start - 2, 0 * start + 2), 1e-3, None)
    return search.run(max_steps)[0], search.best.values[0]


def walled(p):
    if p[0] + p[1] > 1:
        raise ValueError("impossible")
    return 5 - np.sum((p - 1) ** 2)


def tube(p):
    return [10 + p[2], -20 * np.log10(abs(p[0] - np.sin(p[2]) + 0.3j * (p[1] - p[2] ** 2))) - 30]


@pytest.mark.parametrize(
    ("function", "start", "best"),
    [
        (lambda p: 10 - 100 * (p[1] - p[0] ** 2) ** 2 - (1 - p[0]) ** 2, [-1.3, 0.9], 10),
        (lambda p: 10 - p[0] * p[1], [0, 0], 14),
        (lambda p: 1 + p[0] ** 2, [0], 5),
        (lambda p: 1 + (p[0] + 2) ** 2, [-2], 17),
        (lambda p: [10 + p @ [1, 2, 3], 1 - np.abs(p).sum()], [1, 1, -0.5], 13),
        (tube, [0.5, 0.5, 1], 10 + np.sqrt(2 + 10**-1.5 / 0.3)),
        (walled, [-1, 0, 0], 4.5),
    ],
    ids=["a valley", "a saddle", "a minimum", "a minimum on a bound", "a kinked constraint", "a tube", "a wall"],
)
def test_it_converges_only_at_the_optimum(function, start, best):
    assert searched(function, start) == (True, pytest.approx(best, rel=3e-4))


@given(st.integers(0, 999), st.integers(2, 4))
def test_the_worst_of_several_planes_is_made_best(seed, size):
    random = np.random.default_rng(seed)
    top, axes = random.uniform(-1, 1, size), np.linalg.qr(random.normal(size=(size, size)))[0]
    found = searched(lambda p: 10 - np.abs(axes @ (p - top)).max(), random.uniform(-2, 2, size))
    assert found == (True, pytest.approx(10, abs=3e-3))


def test_a_curved_ridge_is_followed_to_its_top():
    found = searched(lambda p: 10 - 8 * abs(p[1] - p[0] ** 2) - (1 - p[0]) ** 2, [-1.2, 1])
    assert found == (True, pytest.approx(10, abs=6e-3))


def test_a_check_that_is_cut_short_has_not_converged():
    assert searched(lambda p: 1 - p @ p, [0, 0], max_steps=2) == (False, 1)
