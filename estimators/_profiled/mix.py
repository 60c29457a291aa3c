"""The law of a mix of profiles. Those that leave soonest weigh less as the duration grows."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from survlaws._base.arrays import divide, group_rows
from survlaws._base.types import Array
from survlaws._spells.arrays import Spells
from survlaws.estimators._profiled.periods import Periods

# The mix of profiles at each age is drawn towards that of all ages, with the weight of 30 claims.
_PRIOR_CLAIMS = 30.0
# A profile is spread over several months of birth: one for each such share of the claims that it
# holds, and at least one.
_SHARE_BY_PHASE = 1 / 120


@dataclass(frozen=True)
class Entrants:
    """The weight of claims by profile, row of the table, and first period observed."""

    levels: Array
    profile: Array
    row: Array
    period: Array
    weight: Array

    @classmethod
    def of(cls, levels: Array, row: Array, spells: Spells, periods: Periods) -> "Entrants":
        """Count the entrants. A claim that enters inside a period counts there only in part."""
        period = periods.of_day(spells.start + 1)
        share = periods.share(spells.start, periods.knots[period + 1], period)
        group, member = group_rows([row, period, *levels.T])
        profiles, profile = np.unique(levels[member], axis=0, return_inverse=True)
        weights = [np.bincount(group, spells.weight * part) for part in (share, 1 - share)]
        both = np.append(period[member], np.minimum(period[member] + 1, len(periods) - 1))
        return cls(
            profiles,
            np.tile(profile.ravel(), 2),
            np.tile(row[member], 2),
            both,
            np.concatenate(weights),
        )

    def representatives(
        self, given: Mapping[int, int], shape: tuple[int, int], most: int, phases: int
    ) -> tuple[Array, Array, Array]:
        """The members that stand for the claims with the `given` levels.

        If no claim has those levels, all the claims are used. Each member has levels, a month of
        age at entry out of `phases`, and entrants by row and period. If there are more than `most`
        profiles, the rare ones are sampled systematically.
        """
        totals, levels = np.bincount(self.profile, self.weight), self.levels.copy()
        is_like = (levels[:, list(given)] == list(given.values())).all(axis=1)
        levels[:, list(given)] = list(given.values())
        shares = totals * (is_like if is_like.any() else 1)
        shares = shares / shares.sum()
        chances = np.minimum(shares * most, 1) if np.count_nonzero(shares) > most else shares > 0
        chosen = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0))
        place = np.full(len(levels), -1)
        place[chosen] = np.arange(len(chosen))
        entering, is_kept = np.zeros((len(chosen), *shape)), place[self.profile] >= 0
        cells = place[self.profile][is_kept], self.row[is_kept], self.period[is_kept]
        np.add.at(entering, cells, self.weight[is_kept])
        entering /= chances[chosen, None, None]
        # A sampled profile has too few claims for its own ages to count, so it takes those of all.
        by_row = entering.sum(axis=(0, 2), keepdims=True) / entering.sum()
        pooled = entering.sum(axis=1, keepdims=True)
        entering = np.where(chances[chosen, None, None] < 1, pooled * by_row, entering)
        entering += _PRIOR_CLAIMS * pooled / pooled.sum()
        counts = np.clip(np.rint(shares[chosen] / _SHARE_BY_PHASE), 1, phases).astype(np.int64)
        own = np.repeat(np.arange(len(chosen)), counts)
        rank = np.arange(len(own)) - (np.cumsum(counts) - counts)[own]
        phase = ((rank + 0.5) * phases // counts[own] + 5 * own).astype(np.int64) % phases
        return levels[chosen[own]], phase, entering[own] / counts[own, None, None]


@dataclass(frozen=True)
class Mix:
    """A mix of members, in arrays by member, row and period.

    `present` is each member's share of the claims at risk, `rates` its exit rate, and `shares` the
    cause's share of its exits.
    """

    present: Array
    rates: Array
    shares: Array

    @classmethod
    def of(cls, entering: Array, rates: Array, shares: Array) -> "Mix":
        """The risk set that the claims would form if none were censored."""
        present, alive = np.empty(rates.shape), 1e-9 * entering.sum(axis=-1)
        for period in range(rates.shape[-1]):
            present[..., period] = alive = alive + entering[..., period]
            alive = alive * np.maximum(1 - rates[..., period], 1e-6)
        return cls(divide(present, present.sum(axis=0), 1 / len(present)), rates, shares)

    @property
    def rate(self) -> Array:
        return np.asarray(np.minimum((self.present * self.rates).sum(axis=0), 1))

    @property
    def share(self) -> Array:
        return np.minimum(
            divide((self.present * self.rates * self.shares).sum(axis=0), self.rate, 0.0), 1
        )
