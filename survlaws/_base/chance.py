"""Two probabilities that every job needs. A small valuation takes less time than loading scipy."""

import math
from statistics import NormalDist

from survlaws._base.errors import check_number


def critical(level: float) -> float:
    """The normal quantile of a two-sided interval."""
    return NormalDist().inv_cdf(0.5 + check_number("level", level, 0.5, 0.999999) / 2)


def beyond_chance(observed: float, expected: float, level: float = 1e-3) -> bool:
    """Whether a Poisson count of that mean is seldom as high."""
    if not observed > expected:
        return False
    count = math.ceil(observed)
    if expected <= 0:
        return bool(expected == 0)
    # P(X ≥ count) lies between its first term, and the geometric series that starts with it.
    first = math.exp(count * math.log(expected) - expected - math.lgamma(count + 1))
    if first >= level or first / (1 - expected / (count + 1)) < level:
        return first < level
    from scipy.special import pdtrc

    return bool(pdtrc(count - 1, expected) < level)
