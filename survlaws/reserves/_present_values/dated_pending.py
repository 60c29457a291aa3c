"""Pending invalidity where each claim's pension ends on a day of its own.

The rows of the invalidity table are those of `Pending`. A pension's value is tabulated by row, by
length in months and by delay before it starts. A claim's value is a weighted sum of these cells.
The same weights, applied the other way, spread its benefit over the cells to give the expected
payments.
"""

from dataclasses import dataclass

import numpy as np

from survlaws._base.arrays import divide
from survlaws._base.time import MONTH
from survlaws._base.types import Array
from survlaws.reserves._present_values.annuity import Annuity, CashFlows
from survlaws.reserves._present_values.interpolation import Interpolation
from survlaws.reserves._present_values.payments import instalments, squared
from survlaws.reserves._present_values.pending import Pending


@dataclass(frozen=True)
class Pensions:
    """A pension of 1 a year from entry, by row, length in months and delay in years."""

    annuity: Annuity
    delays: Array

    def moments(self) -> tuple[Array, Array]:
        """As `Annuity.moments`."""
        (first, second), (before, after), due, period = self._ends()
        factors = self.annuity.discount(first[1]), self.annuity.discount(second[1])
        paid = instalments(due, self.annuity.advance, factors)
        squares = squared(*paid, self._earlier(paid[0] + paid[1], period))
        mean, square = (before * at_start + after * at_end for at_start, at_end in (paid, squares))
        return mean + self._earlier(mean, period), square + self._earlier(square, period)

    def lump_sums(self, rates: Array) -> Array:
        """As `Annuity.lump_sums`."""
        (first, second), (before, _), due, period = self._ends()
        factors = self.annuity.discount((first[1] + second[1]) / 2)
        value = before * rates[:, period, None] * (due * self.annuity.grid.per_year * factors)
        return np.asarray(value + self._earlier(value, period))

    def add_flows(self, flows: CashFlows, benefits: Array) -> None:
        """Add the payments of `benefits`, which are by row, length and delay."""
        ends, alive, due, _ = self._ends()
        longer = np.cumsum(benefits[:, ::-1], axis=1)[:, ::-1]
        running = np.where((np.arange(len(due)) % self._months == 0)[:, None], longer, benefits)
        for (share, years), chance, at_start in zip(ends, alive, (True, False), strict=True):
            flows.add((running * chance).sum(axis=0) * share * due, years, at_start=at_start)

    @property
    def _months(self) -> int:
        return round(12 / self.annuity.grid.per_year)

    def _ends(self) -> tuple[list[tuple[float, Array]], list[Array], Array, Array]:
        """Describe the last period of a pension of each length.

        The results are: the share paid and the time, at each end of that period; the chance of
        still being in invalidity at each end; the period's length in years; and its index.
        """
        annuity, months = self.annuity, self._months
        length = np.arange(annuity.grid.periods * months + 1)
        period = np.maximum(length - 1, 0) // months
        bounds, shares = (period * months, length), (annuity.advance, 1 - annuity.advance)
        ends = [(s, at[:, None] / 12 + self.delays) for s, at in zip(shares, bounds, strict=True)]
        start, end = (
            v[:, period] / annuity.survivors[:, :1] for v in (annuity.at_start, annuity.at_end)
        )
        alive = start, start + (length / months - period) * (end - start)
        return ends, [v[..., None] for v in alive], (length - bounds[0])[:, None] / 12, period

    def _earlier(self, values: Array, period: Array) -> Array:
        """By length of pension, the sum of `values` over the whole periods before its last."""
        whole = values[..., self._months :: self._months, :]
        return np.asarray((np.cumsum(whole, axis=-2) - whole)[..., period, :])


class DatedPending:
    """Claims in incapacity, by `row` of `pending` and by `days`, with `years` of cover left."""

    def __init__(self, pending: Pending, row: Array, days: Array, years: Array) -> None:
        self.pending, sick = pending, pending.sick
        knots = np.minimum(
            np.floor(np.arange(int(np.ceil(sick.grid.days / MONTH - 0.1)) + 1) * MONTH),
            sick.grid.days,
        )
        knots[-1], self.months = sick.grid.days, len(knots) - 1
        self.pensions = Pensions(
            pending.invalid, np.append(0, np.arange(self.months + 1) + 0.5) / 12
        )
        self.shape = (
            len(pending.entry_ages),
            round(pending.table.grid.periods * 12 / pending.table.grid.per_year) + 1,
            self.months + 2,
        )
        now = np.interp(days, knots, np.arange(self.months + 1))
        month, position = now.astype(np.int64), sick.grid.position(days)
        per_head = divide(1.0, sick.alive_at(row, position), 0.0)
        ages = np.arange(len(pending.ages))[:, None]
        at_knots = pending.to_come(ages, sick.grid.position(knots))
        self.passing = -np.diff(at_knots)
        end, rest = now + 12 * years, month + 1 - now
        chance = (pending.to_come(row, position) - at_knots[row, month + 1]) * per_head
        self.current = self._read(row, now + rest / 2, now, end, chance)
        self.survivors = self._read(
            row, 0 * now + self.months, now, end, pending.survivors[row] * per_head
        )
        self._place_later(row, now, end - 0.5, per_head)

    def of(self, values: Array, *, survivors: bool = False) -> Array:
        """Each claim's expectation of `values`, which are tabulated by pension.

        It is taken over the transitions or, with `survivors`, over the claims still in incapacity
        at three years.
        """
        if survivors:
            return np.asarray(self.survivors.read(values))
        later = np.zeros((len(self.cohorts[0]), self.months + 1, 2))
        for month in range(1, self.months):
            (low, length), (first, second) = self._cells(month)
            mixed = first * values[low, length] + second * values[low + 1, length]
            later[:, :month, 0] += mixed[:, month + 1 : 1 : -1]
            later[:, :month, 1] += mixed[:, month:0:-1]
        return np.asarray(self.current.read(values) + self.later.read(later))

    def starting(self, benefits: Array, *, with_survivors: bool) -> Array:
        """The expected `benefits` of the pensions that will start, by row, length and delay."""
        total = self.current.spread(benefits) + (
            self.survivors.spread(benefits) if with_survivors else 0
        )
        total, later = (
            total.reshape(self.shape),
            (self.later.spread(benefits)).reshape(-1, self.months + 1, 2),
        )
        for month in range(1, self.months):
            (low, length), chances = self._cells(month)
            mixed = np.zeros((len(low), month + 2))
            mixed[:, month + 1 : 1 : -1] += later[:, :month, 0]
            mixed[:, month:0:-1] += later[:, :month, 1]
            for up, chance in enumerate(chances):  # only lengths of 0, worth nothing, repeat
                total[low + up, length, : month + 2] += chance * mixed
        return np.asarray(total)

    def _cells(self, month: int) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """The cells of the pensions that start in `month`, for each cohort.

        Their entry age lies between two rows. This gives the lower row and the pension's length,
        then the chance that goes to each of the two rows.
        """
        (row, end), (older, share) = self.cohorts, divmod((month + 0.5) / 12, 1)
        chance = self.passing[row, month, None]
        return (row + int(older), np.maximum(end - month, 0)), (
            chance * (1 - share),
            chance * share,
        )

    def _place_later(self, row: Array, now: Array, end: Array, per_head: Array) -> None:
        """Group claims into cohorts, for their transitions after the current month.

        A cohort is a row of the table and the whole month in which cover ends.
        """
        end = end.clip(0, self.shape[1] - 2)
        whole, month = end.astype(np.int64), now.astype(np.int64)
        is_used = np.zeros((len(self.pending.ages), self.shape[1]), dtype=bool)
        is_used[row, whole] = is_used[row, whole + 1] = True
        self.cohorts = np.nonzero(is_used)
        cohort = (np.cumsum(is_used) - 1).reshape(is_used.shape)[row, whole]
        width = 2 * (self.months + 1)
        corners = [(width, end - whole), (1, now - month)]
        self.later = Interpolation.of(
            cohort * width + 2 * month, corners, per_head, is_used.sum() * width
        )

    def _read(
        self, row: Array, when: Array, now: Array, end: Array, chance: Array
    ) -> Interpolation:
        """The weights of pensions that start at a duration of `when` months, and stop at `end`."""
        delays = self.pensions.delays
        points = (
            row + when / 12,
            (end - when).clip(0, self.shape[1] - 1.001),
            np.interp((when - now) / 12, delays, np.arange(len(delays))),
        )
        strides, lows = (
            (self.shape[1] * self.shape[2], self.shape[2], 1),
            [p.astype(np.int64) for p in points],
        )
        corners = [(stride, p - low) for stride, p, low in zip(strides, points, lows, strict=True)]
        first = sum(low * stride for low, stride in zip(lows, strides, strict=True))
        return Interpolation.of(np.asarray(first), corners, chance, int(np.prod(self.shape)))
