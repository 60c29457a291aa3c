"""Limits for a count of exits whose mean and variance are known."""

import numpy as np
from scipy import stats

from survlaws._base.arrays import divide
from survlaws._base.chance import critical
from survlaws._base.types import Array

# Below this variance the normal law is too coarse, and limits are binomial quantiles.
FEW = 10.0


def equivalent_trials(expected: Array, variance: Array) -> Array:
    """The size of the binomial with this mean and variance."""
    return divide(expected, np.clip(1 - divide(variance, expected, 1.0), 1e-7, 1))


def count_limits(expected: Array, variance: Array, level: float) -> tuple[Array, Array]:
    """The range in which the count falls if the table is true: ``± z √variance``, or exact."""
    margin = critical(level) * np.sqrt(variance)
    lower, upper = np.maximum(expected - margin, 0), expected + margin
    is_few = (variance < FEW) & (expected > 0)
    trials = np.ceil(equivalent_trials(expected, variance)[is_few] - 1e-6).clip(1)
    tails = [[(1 - level) / 2], [(1 + level) / 2]]
    lower[is_few], upper[is_few] = stats.binom.ppf(
        tails, trials, np.minimum(expected[is_few] / trials, 1)
    )
    return lower, upper


def ratio_limits(
    observed: float, expected: float, variance: float, level: float
) -> tuple[float, float]:
    """Clopper and Pearson's exact limits for observed over expected."""
    if not expected > 0:
        return np.nan, np.nan
    trials = max(float(equivalent_trials(np.array(expected), np.array(variance))), observed)
    lower = stats.beta.ppf((1 - level) / 2, observed, trials - observed + 1) if observed else 0.0
    upper = (
        stats.beta.ppf((1 + level) / 2, observed + 1, trials - observed)
        if trials > observed
        else 1.0
    )
    return float(lower * trials / expected), float(upper * trials / expected)
