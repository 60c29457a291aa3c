"""Present values along a table, from any duration. Factors and valuations share this one kernel.

A claim stands at a *position*: its duration in the table's steps, such as 2.5 months. Only the
remaining part of the current period is paid, and the survivors L are read from the table on that
very day. Results are arrays of entry age by position, for a benefit of 1 a year. They are NaN where
the table has no one left.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survlaws._base.arrays import append, divide
from survlaws._base.errors import check_choice
from survlaws._base.time import INCAPACITY_DAYS, INCAPACITY_MONTHS, SWITCH_DAY, SWITCH_MONTH, Grid
from survlaws._base.types import Array
from survlaws._laws.daily import exits_so_far
from survlaws._laws.operations import TIMINGS
from survlaws._laws.records import Continuance
from survlaws.reserves._present_values.discount import Discount
from survlaws.reserves._present_values.payments import instalments, squared

_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Schedule:
    """By position and period: when the rest of the period begins and ends, in years from now."""

    begin: Array
    end: Array
    share: Array
    current: Array


class CashFlows:
    """Expected payments by year from the valuation date, as paid and discounted."""

    def __init__(self, discount: Discount) -> None:
        self.discount, self.paid, self.present = discount, np.zeros(0), np.zeros(0)

    def add(
        self, amounts: Array, years: Array, *, at_start: bool, factors: Array | None = None
    ) -> None:
        """Add `amounts` that are paid `years` after the valuation date.

        On an anniversary of that date, a payment in advance belongs to the year that starts, and
        one in arrears to the year that ends. `factors` are the discount factors, if already
        computed.
        """
        index = (years + (1e-9 if at_start else -1e-9)).astype(np.int64).ravel()
        size = max(len(self.paid), index.max(initial=0) + 1)
        self.paid, self.present = (
            np.pad(total, (0, size - len(total)))
            + np.bincount(index, (amounts * factor).ravel(), size)
            for total, factor in (
                (self.paid, self.discount.indexed(years) if self.discount.growth else 1.0),
                (self.present, self.discount(years) if factors is None else factors),
            )
        )

    def include(self, other: "CashFlows") -> None:
        size = max(len(self.paid), len(other.paid))
        self.paid, self.present = (
            np.pad(ours, (0, size - len(ours))) + np.pad(theirs, (0, size - len(theirs)))
            for ours, theirs in ((self.paid, other.paid), (self.present, other.present))
        )


class Annuity:
    """A benefit paid while the claimant stays in a table's state, to the table's end."""

    def __init__(self, table: Continuance, ages: Array, discount: Discount, timing: str) -> None:
        self.table, self.rows = table, table.rows(ages)
        self.grid, self.discount = table.grid, discount
        self.advance = TIMINGS[check_choice("timing", timing, TIMINGS)]
        self.survivors = table.survivors[self.rows]
        self.at_end = np.nan_to_num(self.survivors[:, 1:])
        self.at_start = np.where(np.isnan(self.survivors[:, 1:]), 0, self.survivors[:, :-1])

    def alive(self, positions: Array) -> Array:
        """The survivors L, by entry age and position."""
        return self.alive_at(np.arange(len(self.rows))[:, None], positions)

    def alive_at(self, row: Array, position: Array) -> Array:
        period = np.minimum(position.astype(np.int64), self.grid.periods - 1)
        left, before = self.exits_left(row, position), self.survivors[row, period]
        after = self.survivors[row, period + 1]
        return np.asarray(np.where(left < 1, before * left + after * (1 - left), before))

    def exits_left(self, row: Array, position: Array) -> Array:
        """The share of the current period's exits that are still to come.

        The switch at three years counts as still to come until the last day of incapacity: a claim
        that is open the day before may yet pass to invalidity.
        """
        grid, shape = self.grid, self.table.shape
        left = np.minimum(position.astype(np.int64), grid.periods - 1) + 1 - position
        is_monthly = grid == Grid("month", INCAPACITY_MONTHS)
        if shape is None and not is_monthly:
            return np.asarray(left)
        days = np.rint(np.interp(position, np.arange(grid.periods + 1), grid.knots)).astype(
            np.int64
        )
        is_waiting = (days >= SWITCH_MONTH) & (days < INCAPACITY_DAYS) & is_monthly
        if shape is None:
            return np.where(is_waiting, 1.0, left)
        left = 1 - self._gone[row, np.where(is_waiting, np.minimum(days, SWITCH_DAY - 1), days)]
        return np.where(is_waiting & np.isnan(shape[-1]), 1.0, left)

    @cached_property
    def _gone(self) -> Array:
        gone = exits_so_far(self.table, self.rows)[0]
        return np.broadcast_to(append(gone, 1.0), (len(self.rows), self.grid.days + 1))

    def schedule(self, positions: Array, delays: Array | float = 0.0) -> Schedule:
        left = np.maximum(np.arange(self.grid.periods + 1) - positions[:, None], 0)
        years = left / self.grid.per_year + np.reshape(delays, (-1, 1))
        current = np.minimum(positions.astype(np.int64), self.grid.periods - 1)
        return Schedule(years[:, :-1], years[:, 1:], np.diff(left), current)

    def payments(self, schedule: Schedule) -> tuple[Array, Array]:
        """The present value of what is paid at the start of each period, and at its end."""
        due = schedule.share / self.grid.per_year
        factors = self.discount(schedule.begin), self.discount(schedule.end)
        return instalments(due, self.advance, factors)

    def moments(self, positions: Array, delays: Array | None = None) -> tuple[Array, Array]:
        """The mean and the second moment of the present value."""
        mean, square = np.empty((2, len(self.survivors), len(positions)))
        for part, schedule in self._parts(positions, delays):
            first, second = self.payments(schedule)
            earlier = np.cumsum(first + second, axis=1) - first - second
            mean[:, part] = self._expect(first, second, positions[part], schedule)
            squares = squared(first, second, earlier)
            square[:, part] = self._expect(*squares, positions[part], schedule)
        return mean, square

    def lump_sums(self, rates: Array, positions: Array, delays: Array | None = None) -> Array:
        """The present value of 1 paid in mid-period on an event that has these rates by period."""
        value = np.empty((len(self.survivors), len(positions)))
        for part, schedule in self._parts(positions, delays):
            due = schedule.share * self.discount((schedule.begin + schedule.end) / 2)
            value[:, part] = divide((self.at_start * rates) @ due.T, self.alive(positions[part]))
        return value

    def add_flows(
        self, flows: CashFlows, benefits: Array, positions: Array, delays: Array | None = None
    ) -> None:
        """Add the expected payments of `benefits`, which are by age and position."""
        for part, schedule in self._parts(positions, delays):
            per_head = divide(benefits[:, part], self.alive(positions[part]), 0.0).T
            first, second = per_head @ self.at_start, per_head @ self.at_end
            is_running = self.at_start[:, schedule.current] > 0
            first[np.arange(len(first)), schedule.current] = (benefits[:, part] * is_running).sum(
                axis=0
            )
            due = schedule.share / self.grid.per_year
            flows.add(first * due * self.advance, schedule.begin, at_start=True)
            flows.add(second * due * (1 - self.advance), schedule.end, at_start=False)

    def _parts(self, positions: Array, delays: Array | None) -> Iterator[tuple[slice, Schedule]]:
        size = max(1, _CELLS_AT_ONCE // self.grid.periods)
        for first in range(0, len(positions), size):
            part = slice(first, first + size)
            yield part, self.schedule(positions[part], 0.0 if delays is None else delays[part])

    def _expect(self, first: Array, second: Array, positions: Array, schedule: Schedule) -> Array:
        """``Σ amount × P(still in the state)``. A payment due now is certain."""
        alive, started = self.alive(positions), self.at_start[:, schedule.current]
        now = first[np.arange(len(first)), schedule.current] * np.where(
            started > 0, alive - started, 0
        )
        return divide(self.at_start @ first.T + self.at_end @ second.T + now, alive)
