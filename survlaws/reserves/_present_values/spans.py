"""Present values over part of a table, for claims that each have their own first and last day.

`Annuity` values a whole grid of ages and durations to the table's end. This follows the same
rules claim by claim, and equals it where nothing is cut.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survlaws._base.arrays import divide
from survlaws._base.types import Array
from survlaws.reserves._present_values.annuity import Annuity, CashFlows
from survlaws.reserves._present_values.payments import instalments, squared


@dataclass(frozen=True)
class _Step:
    """One period of the first `count` spans.

    `share` is the part of the period that is paid. At its start and at its end, `alive` gives the
    chance of still being in the state, and `years` the time from now.
    """

    count: int
    period: Array
    share: Array
    alive: tuple[Array, Array]
    years: tuple[Array, Array]


class Spans:
    """Claims at the position `now` of an annuity, which are paid from `first` to `last`."""

    def __init__(self, annuity: Annuity, row: Array, now: Array, first: Array, last: Array) -> None:
        self.annuity = annuity
        first = np.maximum(first, now)
        last = np.maximum(np.minimum(last, annuity.table.ends[annuity.rows][row]), first)
        steps = (np.ceil(last) - np.floor(first)).astype(np.int16) * (last > first)
        self.order = np.argsort(-steps, kind="stable")
        self.counts = np.cumsum(np.bincount(steps)[::-1])[-2::-1]
        self.row, self.now, self.first, self.last = (v[self.order] for v in (row, now, first, last))

    def moments(self, flows: CashFlows, benefits: Array) -> tuple[Array, Array]:
        """As `Annuity.moments`. The expected payments of `benefits` are added to `flows`."""
        annuity, benefits = self.annuity, benefits[self.order]
        mean, square, paid = np.zeros((3, len(self.row)))
        ends, factors = (annuity.advance, 1 - annuity.advance), None
        for step in self._steps():
            own, due = slice(step.count), step.share / annuity.grid.per_year
            first = annuity.discount(step.years[0]) if factors is None else factors[1][own]
            factors = first, annuity.discount(step.years[1])
            present = instalments(due, annuity.advance, factors)
            squares = squared(*present, paid[own])
            paid[own] += present[0] + present[1]
            for end in (end for end in (0, 1) if ends[end]):
                mean[own] += present[end] * step.alive[end]
                square[own] += squares[end] * step.alive[end]
                flows.add(
                    due * ends[end] * step.alive[end] * benefits[own],
                    step.years[end],
                    at_start=not end,
                    factors=factors[end],
                )
        return self._as_given(mean), self._as_given(square)

    def lump_sums(self, rates: Array) -> Array:
        """As `Annuity.lump_sums`."""
        annuity, value = self.annuity, np.zeros(len(self.row))
        events = annuity.at_start * rates
        for step in self._steps():
            own = slice(step.count)
            due = step.share * annuity.discount((step.years[0] + step.years[1]) / 2)
            value[own] += events[self.row[own], step.period] * due * self._per_head[own]
        return self._as_given(value)

    @cached_property
    def _per_head(self) -> Array:
        return divide(1.0, self.annuity.alive_at(self.row, self.now), 0.0)

    def _steps(self) -> Iterator[_Step]:
        annuity, per_year = self.annuity, self.annuity.grid.per_year
        begin, period = self.first, self.first.astype(np.int64)
        alive = annuity.alive_at(self.row, begin) * self._per_head
        at_last = annuity.alive_at(self.row, self.last) * self._per_head
        years, cell = (begin - self.now) / per_year, self.row * annuity.grid.periods + period
        for step, (count, going_on) in enumerate(
            zip(self.counts, [*self.counts[1:], 0], strict=False)
        ):
            own, ending = slice(count), slice(going_on, count)
            end = period[own] + (step + 1.0)
            later = annuity.at_end.take(cell[own] + step) * self._per_head[own]
            end[ending], later[ending] = self.last[ending], at_last[ending]
            then = (end - self.now[own]) / per_year
            yield _Step(
                count, period[own] + step, end - begin[own], (alive[own], later), (years[own], then)
            )
            begin, alive, years = end, later, then

    def _as_given(self, values: Array) -> Array:
        out = np.empty(len(values))
        out[self.order] = values
        return out
