"""The run-off of a reserve between two closings: ``gain = opening + interest − paid − closing``."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.errors import listing
from survlaws._base.notes import Note, note
from survlaws._base.time import GRACE, INCAPACITY_DAYS, MONTH, YEAR, day_number, iso_date
from survlaws._base.types import Array
from survlaws._laws.records import Continuance
from survlaws._laws.sets import retiring
from survlaws.reserves._fates import PASSED, VANISHED, Fates
from survlaws.reserves._open_claims import OpenClaims
from survlaws.reserves._portfolio import Portfolio
from survlaws.reserves._present_values.annuity import Annuity
from survlaws.reserves._present_values.pending import Pending
from survlaws.reserves._terms import Terms

AMOUNTS = ("opening", "interest", "paid", "closing", "gain")
_MOST_STEPS = 36


@dataclass(frozen=True)
class Period:
    """The claims of an opening reserve, followed for `length` days on the opening basis."""

    opening: Portfolio
    length: int

    @property
    def claims(self) -> OpenClaims:
        return self.opening.claims

    @cached_property
    def terms(self) -> Terms:
        """The terms at the second closing, with the forward rates implied at the first."""
        terms = self.opening.terms
        return replace(terms, rate=terms.discount.forward(self.length / YEAR))

    def accounts(self, fates: Fates, ledger: Array | None) -> pd.DataFrame:
        """Each claim's `AMOUNTS`, and `due`: the payments owed for its days of cover."""
        due, grown = self._payments(fates.stop, fates.start, fates.end)
        is_pension = fates.cause == PASSED
        closing = self._staying * (fates.is_paid_on & ~is_pension)
        closing += self._as_pensions(fates.start, is_pension & fates.is_paid_on)
        paid = due
        if ledger is not None:  # a pension that is not in the file is not in its ledger either
            end = np.where(is_pension & (fates.pension_row < 0), fates.start, fates.end)
            assumed = due - self._payments(fates.stop, fates.start, end)[0]
            paid = ledger * (1 + self.terms.expenses) + assumed
        grown = paid * divide(grown, due, float(self._growth(np.array(self.length / 2))))
        opening = self.opening.totals
        interest = opening * (self._growth(np.zeros(1)) - 1) - (grown - paid)
        columns = (opening, interest, paid, closing, opening + interest - paid - closing)
        return pd.DataFrame(dict(zip(AMOUNTS, columns, strict=True))).assign(due=due)

    def overruns(self, fates: Fates) -> list[Note]:
        """Warn of pensions that the file shows still running well past the end of their cover."""
        claims, last = self.claims, np.where(fates.cause == PASSED, fates.end, fates.stop)
        beyond = (last - (YEAR * self.opening.years_left).clip(0)) * (fates.cause != VANISHED)
        is_over = (beyond > GRACE) & self.opening.is_invalid
        amount = (beyond * claims.pension * claims.weight)[is_over].sum() / YEAR
        lines = listing(claims.lines[is_over], 5, quote=False)
        return (
            [note("paid-past-the-end", count=is_over.sum(), lines=lines, amount=amount)]
            if amount
            else []
        )

    def chance(self) -> tuple[float, float]:
        """The mean and the standard deviation of the gain, were the laws true.

        The period is cut into steps of about a month. In one of them, a claim passes to invalidity
        or leaves for another cause; or else it stays to the end. The mean is not 0 where a
        convention reserves more, or less, than will be paid.
        """
        steps = int(np.clip(round(self.length / MONTH), 1, _MOST_STEPS))
        bounds, size = np.rint(np.linspace(0, self.length, steps + 1)), len(self.claims.rows)
        alive, to_come = self._laws_ahead(bounds)
        whole = np.full(size, float(self.length))
        outcomes = [(alive[:, -1], self._payments(whole, whole, whole)[1] + self._staying)]
        for step in range(steps):
            left = np.where(self.opening.is_invalid, np.inf, INCAPACITY_DAYS - self.claims.days)
            day = np.rint(
                np.where(left <= bounds[step + 1], left.clip(0), bounds[step : step + 2].mean())
            )
            passing = to_come[:, step] - to_come[:, step + 1]
            leaving = alive[:, step] - alive[:, step + 1] - passing
            pension = self._as_pensions(day, passing > 0) * self._lasting(day)
            outcomes += [(leaving, self._payments(day, day, day)[1])]
            outcomes += [(passing, self._payments(day, day, whole)[1] + pension)]
        mean, square = (np.sum([p * cost**k for p, cost in outcomes], axis=0) for k in (1, 2))
        variance = divide(np.maximum(square - mean**2, 0), self.claims.weight, 0.0)
        return float(self.opening.total * self._growth(np.array(0.0)) - mean.sum()), float(
            np.sqrt(variance.sum())
        )

    @cached_property
    def _later(self) -> OpenClaims:
        """The same claims at the second closing, with their benefits as indexed."""
        claims, years = self.claims, self.length / YEAR
        index = self.opening.discount.indexed(np.array(years))
        return replace(
            claims,
            date=iso_date(day_number("date", claims.date) + self.length),
            days=claims.days + self.length,
            days_lived=claims.days_lived + self.length,
            exact_age=claims.exact_age + years,
            benefit=claims.benefit * index,
            pension=claims.pension * index,
        )

    @cached_property
    def _staying(self) -> Array:
        return Portfolio(self._later, self.opening.laws, self.terms).totals

    def _as_pensions(self, start: Array, is_own: Array) -> Array:
        """The reserves, at the second closing, of the pensions that began on day `start`.

        Claims outside `is_own` get 0.
        """
        later, days, reserves = (
            self._later,
            (self.length - start).astype(np.int64),
            np.zeros(len(start)),
        )
        ages = np.floor((later.days_lived - days) / YEAR).astype(np.int64)
        pensions = later.take(is_own, is_invalid=is_own, age=ages, days=days, benefit=later.pension)
        reserves[is_own] = Portfolio(pensions, self.opening.laws, self.terms).totals
        return reserves

    def _payments(self, stop: Array, start: Array, end: Array) -> tuple[Array, Array]:
        """The payments due to each claim, without and with interest to the second closing.

        A claim stays in its state for `stop` days, then draws a pension from `start` to `end`.
        """
        claims, terms = self.claims, self.opening.terms
        covered = YEAR * self.opening.years_left
        switch = np.where(claims.is_invalid, 0, (INCAPACITY_DAYS - claims.days).clip(0))
        sick_until = np.minimum(
            np.minimum(stop, switch), covered if terms.stop_incapacity else np.inf
        )
        spans = (
            (claims.benefit, (claims.deductible - claims.days).clip(0), sick_until),
            (claims.pension, switch, np.minimum(stop, covered)),
            (claims.pension, np.maximum(start, stop), np.minimum(end, covered)),
        )
        due, grown = np.zeros((2, len(stop)))
        for benefit, first, last in spans:
            middle = (first + np.maximum(last, first)) / 2
            amount = (
                benefit
                * (last - first).clip(0)
                / YEAR
                * self.opening.discount.indexed(middle / YEAR)
            )
            due, grown = due + amount, grown + amount * self._growth(middle)
        scale = claims.weight * (1 + terms.expenses)
        return due * scale, grown * scale

    def _growth(self, days: Array) -> Array:
        """The value at the second closing, with interest, of 1 paid `days` after the first."""
        level = self.opening.discount.level()
        return np.asarray(level(days / YEAR) / level(np.array(self.length / YEAR)))

    def _laws_ahead(self, days: Array) -> tuple[Array, Array]:
        """By claim and day ahead: the chances of being in its state and of a later transition."""
        alive, to_come = np.zeros((2, len(self.claims.rows), len(days)))
        for members, part in self.opening.parts:
            alive[members], to_come[members] = replace(self, opening=part).on_one_law(days)
        return alive, to_come

    def on_one_law(self, days: Array) -> tuple[Array, Array]:
        """As `_laws_ahead`, for claims that all have the same laws."""
        own = self.opening
        alive, to_come = np.ones((len(own.age), len(days))), np.zeros((len(own.age), len(days)))
        for is_invalid in (False, True):
            if not (is_member := own.is_invalid == is_invalid).any():
                continue
            table = self._invalidity if is_invalid else own.laws.staying("incapacity")
            alive[is_member], at = self._alive(
                table, own.age[is_member], own.days[is_member, None] + days
            )
            if not is_invalid:
                ages = np.arange(own.age[is_member].min(), own.age[is_member].max() + 1)
                pending = Pending(own.laws, ages, own.discount, own.terms.timing)
                to_come[is_member] = pending.to_come(own.age[is_member, None] - ages[0], at)
        return divide(alive, alive[:, :1], 1.0), divide(to_come, alive[:, :1], 0.0)

    def _lasting(self, start: Array) -> Array:
        """The chance that a pension begun on day `start` still runs at the second closing."""
        ages = np.floor(self.claims.exact_age + start / YEAR).astype(np.int64)
        alive = self._alive(
            self._invalidity, ages, np.column_stack([0 * start, self.length - start])
        )[0]
        return divide(alive[:, 1], alive[:, 0], 1.0)

    @cached_property
    def _invalidity(self) -> Continuance:
        return retiring(
            self.opening.extended if self.opening.is_dated.any() else self.opening.laws
        )[0]

    def _alive(self, table: Continuance, ages: Array, days: Array) -> tuple[Array, Array]:
        """Survivors on some days, flat past the end of a row, and the positions of those days."""
        annuity, row = (
            Annuity(table, table.ages, self.opening.discount, "trapezoid"),
            (ages.clip(*table.ages[[0, -1]]) - table.ages[0])[:, None],
        )
        positions = np.minimum(table.grid.position(days), table.ends[annuity.rows][row])
        return annuity.alive_at(row, positions), positions
