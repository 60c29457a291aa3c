"""Sharp effects of attained age, such as exits on the day of retirement.

A smooth effect of attained age is also smooth in entry age and duration, so the term in those two
captures it. This term holds only *features*: a peak at one month of attained age, or a step from
that month on.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, xlogy

from survlaws._base.arrays import divide, group_rows, tail_sum
from survlaws._base.errors import OLDEST_AGE
from survlaws._base.types import Array

RIDGE = "attained age"
_MOST_FEATURES = 8
# Nothing in the law or in contracts ends a claim at a fixed age before this one.
YOUNGEST = 50
# The log-likelihood that a feature must gain: in the two months around a birthday, and elsewhere.
# The thresholds allow for the many ages tried, so that chance alone gives a feature in fewer than
# 5% of portfolios.
_AT_BIRTHDAY, _ELSEWHERE = 7.0, 10.0


@dataclass(frozen=True)
class Ridge:
    """The features by attained age, strongest first.

    Each is a pair: its attained age in steps, and True for a lasting step or False for a peak.
    """

    per_year: int
    features: tuple[tuple[int, bool], ...] = ()

    @property
    def age(self) -> int | None:
        """The birthday nearest the strongest feature."""
        return int((self.features[0][0] + 1) / self.per_year + 0.5) if self.features else None

    @cached_property
    def classes(self) -> tuple[Array, Array]:
        """Group the attained ages that have the same features into classes.

        The results are the features of each class, and the class of each age. Class 0 has none.
        """
        attained = np.arange(2 * OLDEST_AGE * self.per_year)
        has = [attained >= at if lasts else attained == at for at, lasts in self.features]
        kinds = np.column_stack([*has, 0.0 * attained])[:, :-1]
        places, member = group_rows([np.zeros(len(attained), dtype=np.int64), *has])
        return kinds[member], places

    def widened(self, attained: Array, events: Array, trials: Array, logits: Array) -> "Ridge":
        """Add the peaks, or the one step, that the cells show beyond their fitted `logits`.

        Smooth terms bend towards a peak that the fit lacks, and the misfit then looks like a step.
        So a step is accepted only if it is the strongest feature left.
        """
        features, logits = list(self.features), logits.copy()
        observed, month = np.bincount(attained, events), np.arange(attained.max() + 1)
        is_birthday = (month + 1) % self.per_year <= 1
        while len(features) < _MOST_FEATURES:
            rates = expit(logits)
            sums = [observed, *(np.bincount(attained, trials * rates**k) for k in (1, 2))]
            gains, shifts = _gains(*(np.stack([own, tail_sum(own)]) for own in sums))
            gains -= np.where(is_birthday, _AT_BIRTHDAY, _ELSEWHERE)
            gains[1, ~is_birthday | (month <= attained.min())] = 0
            gains[:, month < YOUNGEST * self.per_year - 1] = 0
            gains[1] *= len(features) == len(self.features)
            for found, is_step in features:
                gains[int(is_step), found] = 0
            lasts, at = (int(place) for place in np.unravel_index(gains.argmax(), gains.shape))
            if gains[lasts, at] <= 0:
                break
            features.append((at, bool(lasts)))
            if lasts:
                break
            logits[attained == at] += shifts[0, at]
        return Ridge(self.per_year, tuple(features))


def _gains(observed: Array, expected: Array, squares: Array) -> tuple[Array, Array]:
    """The log-likelihood gained by shifting each group's logit, and the size of that shift.

    Each group is treated as one binomial sample, with the same mean and variance.
    """
    size = np.maximum(divide(expected**2, squares, 0.0), observed)
    gains = xlogy(observed, divide(observed, expected, 1.0))
    gains += xlogy(size - observed, divide(size - observed, size - expected, 1.0))
    seen, due = (
        logit((own + 0.25) / (size + 0.5)) for own in (observed, np.minimum(expected, size))
    )
    return gains, seen - due
