"""What happens sharply at an attained age, such as exits on the day of retirement.

Anything smooth in attained age is smooth in entry age and duration too, and is left to that term.
This one holds only *features*: a peak at one attained month, or a step from it on.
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
# The log-likelihood that a feature must gain, having been picked among so many: at the two months
# around a birthday, and elsewhere. Chance then gives one in fewer than 5% of portfolios.
_AT_BIRTHDAY, _ELSEWHERE = 7.0, 10.0


@dataclass(frozen=True)
class Ridge:
    """Each feature is its attained age, in steps, and whether it lasts. The strongest is first."""

    per_year: int
    features: tuple[tuple[int, bool], ...] = ()

    @property
    def age(self) -> int | None:
        """The birthday nearest the strongest feature."""
        return int((self.features[0][0] + 1) / self.per_year + 0.5) if self.features else None

    @cached_property
    def classes(self) -> tuple[Array, Array]:
        """The features of each class of attained ages, and the class of each. Class 0 has none."""
        attained = np.arange(2 * OLDEST_AGE * self.per_year)
        has = [attained >= at if lasts else attained == at for at, lasts in self.features]
        kinds = np.column_stack([*has, 0.0 * attained])[:, :-1]
        places, member = group_rows([np.zeros(len(attained), dtype=np.int64), *has])
        return kinds[member], places

    def widened(self, attained: Array, events: Array, trials: Array, logits: Array) -> "Ridge":
        """With the peaks that some cells show beyond their fitted `logits`, or with one step.

        Smooth terms bend towards a feature that the fit lacks, which then looks like a step. So a
        step is believed only if it is the strongest thing left.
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
    """The log-likelihood gained by moving each group's logit, and by how much.

    A group is taken as the one binomial sample that has its mean and variance.
    """
    size = np.maximum(divide(expected**2, squares, 0.0), observed)
    gains = xlogy(observed, divide(observed, expected, 1.0))
    gains += xlogy(size - observed, divide(size - observed, size - expected, 1.0))
    seen, due = (
        logit((own + 0.25) / (size + 0.5)) for own in (observed, np.minimum(expected, size))
    )
    return gains, seen - due
