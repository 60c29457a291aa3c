"""Spells as binomial trials: in each period observed, a claim either leaves or stays.

Truncation or censoring may leave only part of a period observed. A claim that leaves in that part
has its full weight. A claim that stays is weighted by the odds of leaving in that part, divided by
the odds for the whole period. The weighted odds of leaving are then those of the whole period.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from survlaws._base.arrays import divide, group_rows, running_sum
from survlaws._base.time import SWITCH_DAY, Grid
from survlaws._base.types import Array
from survlaws._spells.arrays import Spells
from survlaws.estimators._shared.switch import with_typical_switch
from survlaws.estimators._shared.within import Within


@dataclass(frozen=True)
class Periods:
    """A table's periods from the first day observed, with the switch as a period of its own.

    `clock` is the cumulative hazard of all claims together, by day. A part of a period is measured
    by its share of that hazard.
    """

    grid: Grid
    knots: Array
    clock: Array
    has_switch: bool

    @classmethod
    def of(cls, within: Within, first_day: int) -> "Periods":
        grid, has_switch = within.grid, within.switch is not None
        knots = np.union1d(grid.knots, [first_day, *[SWITCH_DAY - 1] * has_switch])
        force = np.ones(grid.days)
        if within.hazards is not None:
            hazards = with_typical_switch(within.hazards, within.switch)
            force = -np.log1p(-np.clip(hazards, 1e-9, 1 - 1e-9))
        return cls(grid, knots[knots >= first_day], running_sum(force), has_switch)

    def __len__(self) -> int:
        return len(self.knots) - 1

    @cached_property
    def columns(self) -> Array:
        """For each period, the index of the table's period that contains it."""
        return np.asarray(self.grid.period_of_day[self.knots[:-1]])

    @property
    def is_switch(self) -> Array:
        return np.asarray(self.has_switch & (self.knots[:-1] >= SWITCH_DAY - 1))

    def of_day(self, days: Array) -> Array:
        return np.asarray((np.searchsorted(self.knots, np.arange(self.grid.days + 1)) - 1)[days])

    def share(self, start: Array, stop: Array, period: Array) -> Array:
        """The share of a period's hazard that lies in ``(start, stop]``."""
        whole = np.diff(self.clock[self.knots])
        return np.asarray((self.clock[stop] - self.clock[start]) / whole[period])

    def mean_forces(self, trials: "Trials") -> Array:
        """``−log(1 − q)`` of each period, for all the trials together."""
        forces = np.full(len(self), 0.3)
        for _ in range(4):
            exits, stays = (
                np.bincount(trials.period, own, len(self)) + 0.1
                for own in (trials.exits, trials.staying(forces[trials.period]))
            )
            forces = np.log1p(exits / stays)
        return forces

    def reaching(self, rates: Array) -> Array:
        """The chance of reaching each period from the start of the table's period that holds it."""
        follows = np.diff(self.columns, prepend=-1) == 0
        return np.where(follows, 1 - np.roll(rates, 1, axis=-1), 1.0)

    def total(self, values: Array) -> Array:
        """Sum the second axis within each of the table's periods."""
        out = np.zeros((len(values), self.grid.periods, *values.shape[2:]))
        for period, column in enumerate(self.columns):
            out[:, column] += values[:, period]
        return out

    def on_grid(self, rates: Array, shares: Array | float = 1.0) -> Array:
        """Probabilities of leaving by row and period of the table; with `shares`, by that cause."""
        out = np.minimum(self.total(self.reaching(rates) * rates * shares), 1)
        out[:, : self.columns[0]] = np.nan
        return out


@dataclass(frozen=True)
class Trials:
    """The weights of exits and of stays, by cell. A cell is a cohort of like claims in one period.

    `stays` counts the claims that stay and are observed for the whole period. Those observed for
    only part of it are listed apart, each with its cell, its share of the period, and its weight.
    """

    cohort: Array
    period: Array
    exits: Array
    by_cause: Array
    stays: Array
    part_cell: Array
    part_share: Array
    part_weight: Array

    @classmethod
    def of(cls, spells: Spells, cohort: Array, periods: Periods, cause: str | None) -> "Trials":
        """Count spells that lie inside the periods, in one pass."""
        first, last = periods.of_day(spells.start + 1), periods.of_day(spells.stop)
        lengths = np.zeros(cohort.max() + 1, dtype=np.int64)
        np.maximum.at(lengths, cohort, last + 2)
        starts = np.cumsum(lengths) - lengths
        base, size, weight, leaves = starts[cohort], lengths.sum(), spells.weight, spells.exits()
        knots, end = periods.knots, base + last
        present = np.cumsum(
            np.bincount(base + first, weight, size) - np.bincount(end + 1, weight, size)
        )
        is_seen = (
            np.cumsum(np.bincount(base + first, None, size) - np.bincount(end + 1, None, size)) > 0
        )
        exits = np.bincount(end, weight * leaves, size)
        by_cause = exits if cause is None else np.bincount(end, weight * spells.exits(cause), size)
        is_late = (spells.start > knots[first]) & (first < last)
        is_cut = ~leaves & ((spells.start > knots[last]) | (spells.stop < knots[last + 1]))
        row = np.concatenate([np.flatnonzero(is_late), np.flatnonzero(is_cut)])
        period = np.concatenate([first[is_late], last[is_cut]])
        share = periods.share(
            np.maximum(spells.start[row], knots[period]),
            np.minimum(spells.stop[row], knots[period + 1]),
            period,
        )
        stays = present - exits - np.bincount(base[row] + period, weight[row], size)
        stays[stays < 1e-9 * present] = 0  # rounding dust of fractional weights
        owner = np.repeat(np.arange(len(lengths)), lengths)[is_seen]
        return cls(
            owner,
            np.flatnonzero(is_seen) - starts[owner],
            exits[is_seen],
            by_cause[is_seen],
            stays[is_seen],
            (np.cumsum(is_seen) - 1)[base[row] + period],
            share,
            weight[row],
        )

    def staying(self, force: Array) -> Array:
        """The weight of those who stay, where each cell's ``−log(1 − q)`` is `force`."""
        own = force[self.part_cell]
        odds = divide(np.expm1(own * self.part_share), np.expm1(own), 0.0)
        return np.asarray(
            self.stays + np.bincount(self.part_cell, self.part_weight * odds, len(force))
        )

    def with_exits(self) -> "Trials":
        """Keep the cells that have exits, to model the cause's share of those exits."""
        keep, none = self.exits > 0, np.zeros(0, dtype=np.int64)
        own = (self.cohort, self.period, self.exits, self.by_cause, self.stays)
        cohort, period, exits, by_cause, stays = (values[keep] for values in own)
        return Trials(cohort, period, exits, by_cause, 0 * stays, none, none, none)

    def merged(self, *keys: Array) -> tuple["Trials", Array, Array]:
        """Merge the cells that have the same period and `keys`.

        Also return the new index of each old cell, and one old cell for each new one.
        """
        group, member = group_rows([self.period, *keys])
        sums = {n: np.bincount(group, getattr(self, n)) for n in ("exits", "by_cause", "stays")}
        kept = {"cohort": self.cohort[member], "period": self.period[member]}
        return replace(self, **sums, **kept, part_cell=group[self.part_cell]), group, member
