"""What stands in for scipy, to spare its import, gives scipy's answers."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.special import ndtri, pdtrc

from survlaws._base.chance import beyond_chance, critical
from survlaws._reading.propose.assignment import best_pairs


@pytest.mark.parametrize("digits", [1, 12])
def test_the_best_pairs(digits):
    random = np.random.default_rng(digits)
    for _ in range(400):
        shape = random.integers(0, 12, 2)
        worth = (random.random(shape) * (random.random(shape) < 0.5)).round(digits)
        pairs, best = best_pairs(worth), linear_sum_assignment(worth, maximize=True)
        assert len({r for r, _ in pairs}) == len({c for _, c in pairs}) == min(shape)
        assert sum(worth[pair] for pair in pairs) == pytest.approx(worth[best].sum())


@pytest.mark.parametrize("level", [1e-2, 1e-3, 1e-4])
def test_counts_beyond_chance(level):
    for expected in (0, 0.001, 0.7, 3, 40, 2500.5):
        for observed in expected + np.linspace(0, 6, 200) * (1 + expected**0.5):
            exact = observed > expected and pdtrc(np.ceil(observed) - 1, expected) < level
            assert beyond_chance(observed, expected, level) == exact


def test_the_normal_quantile():
    assert critical(0.95) == pytest.approx(ndtri(0.975), rel=1e-14)
