"""The share of claims that is known after each delay, and the uncertainty of that pattern."""

from dataclasses import dataclass

import numpy as np

from survlaws._base.arrays import divide
from survlaws._base.types import Array

_ENOUGH_CLAIMS, _MOST_OF_THEM = 1000, 0.95


@dataclass(frozen=True)
class Delays:
    """Claims with their `delay`, and their `room`: the longest delay that could have been seen.

    Both are whole numbers of days or of months, and `year` is then 365 or 12.
    """

    delay: Array
    room: Array
    weight: Array
    year: int

    def shares_known(self, since: int = 0, span: int | None = None) -> Array:
        """``P(delay ≤ d)`` for d from 0: the product-limit estimator in reverse time.

        On all the reports, it is the chain ladder's pattern. With a `span`, it is that of the
        triangle's diagonals from `since` to ``since + span`` units before the last.
        """
        size, ago = int(self.delay.max()) + 1, self.room - since
        first = np.maximum(self.delay, ago + 1 - (span or self.room.max() + 1))
        last = np.minimum(ago, size - 1)
        weight = self.weight * (first <= last)
        changes = np.bincount(first.clip(0, size), weight, size + 1)
        changes -= np.bincount((last + 1).clip(0), weight, size + 1)
        at = np.bincount(self.delay, weight * (first == self.delay), size)
        earlier = 1 - divide(at, np.cumsum(changes)[:size].round(9), 0.0)
        return np.append(np.cumprod(earlier[:0:-1])[::-1], 1.0)

    def recent(self) -> tuple[Array, float]:
        """The pattern of the last years that had enough reports, and the variance of its mean.

        Delays change with an insurer's practice. So the variance is at least the mean squared
        change in the mean delay, from each earlier span of as many years to the next.
        """
        by_year = np.cumsum(np.bincount((self.room - self.delay) // self.year, self.weight))
        years = min(int((by_year < _ENOUGH_CLAIMS).sum()) + 1, len(by_year))
        span = years * self.year
        shares = self.shares_known(0, span)
        new = np.diff(shares, prepend=0).clip(1e-12)
        spread = np.cov(np.arange(len(new)), aweights=new, ddof=0) / max(by_year[years - 1], 1)
        usual = int((shares < _MOST_OF_THEM).sum()) + 1
        starts = range(0, int(self.room.max()) - usual - span // 2, span)
        patterns = (self.shares_known(since, span)[:usual] for since in starts)
        changes = np.diff([divide(own, own[-1], 1.0).sum() for own in patterns])
        return shares, float(max(spread, np.mean(changes**2) if len(changes) else 0.0))
