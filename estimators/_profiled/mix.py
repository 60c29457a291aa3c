"""The law of a mix of profiles, in which those who leave soonest weigh less and less."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from survlaws._base.arrays import divide, group_rows
from survlaws._base.types import Array
from survlaws._spells.arrays import Spells
from survlaws.estimators._profiled.periods import Periods

# Each age's mix is drawn towards that of all ages, as by this many claims.
_PRIOR_CLAIMS = 30.0
# A profile gets a month of birth for each such share of the claims, and at least one.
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
        """One who enters inside a period weighs there for that share, and fully from the next."""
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
        """Who stands for the claims with some `given` levels; for all, if there are none such.

        Each has levels, a month of age at entry out of `phases`, and entrants by row and period.
        Past `most` profiles, the rare ones are sampled systematically.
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
        # A sampled profile's few claims say nothing of its ages.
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
    """By member, row and period: its share of those present, its exit rate, its cause's share."""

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
