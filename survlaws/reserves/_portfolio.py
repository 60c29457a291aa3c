"""Value open claims on a set of laws. Claims of one age and duration in days share the work."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.errors import refusal
from survlaws._base.notes import Note, note
from survlaws._base.time import INCAPACITY_DAYS, YEAR
from survlaws._base.types import Array
from survlaws._laws.conditions import breaches
from survlaws._laws.records import Continuance, Laws
from survlaws._laws.sets import excess_transitions, retiring
from survlaws.reserves._annuity import Annuity, CashFlows
from survlaws.reserves._discount import Discount
from survlaws.reserves._factors import death_values, doubts
from survlaws.reserves._open_claims import STATUSES, OpenClaims
from survlaws.reserves._pending import Pending

KINDS = ("incapacity", "pending_invalidity", "invalidity")


@dataclass(frozen=True)
class Basis:
    laws: Laws
    discount: Discount
    timing: str
    formula: str
    deaths: Laws | None = None


class _Group:
    """Some claims, placed on a grid of entry age by distinct duration."""

    def __init__(self, members: Array, ages: Array, days: Array, table: Continuance) -> None:
        self.members, self.table, self.claim_ages = members, table, ages
        self.ages = np.arange(ages.min(), ages.max() + 1)
        is_seen = np.bincount(days) > 0
        self.positions = table.grid.position(np.flatnonzero(is_seen))
        self.cell = (ages - self.ages[0]) * len(self.positions) + (np.cumsum(is_seen) - 1)[days]

    def each(self, values: Array) -> Array:
        return np.asarray(values.ravel()[self.cell])

    def total(self, amounts: Array) -> Array:
        shape = len(self.ages), len(self.positions)
        return np.bincount(self.cell, amounts[self.members], shape[0] * shape[1]).reshape(shape)

    def ahead(self, amounts: Array) -> Array:
        """By age and period, the `amounts` by age and position that have yet to go through it."""
        return np.asarray(
            amounts @ (np.arange(self.table.grid.periods) + 1 > self.positions[:, None])
        )


@dataclass
class Portfolio:
    """Each open claim's factors per unit of yearly benefit, and all their expected payments."""

    claims: OpenClaims
    basis: Basis
    notes: list[Note] = field(default_factory=list)

    def __post_init__(self) -> None:
        claims, size = self.claims, len(self.claims.rows)
        self.factors = {kind: np.zeros(size) for kind in (*KINDS, "death_cover")}
        self.square = np.zeros(size)
        self.flows = {kind: CashFlows(self.basis.discount) for kind in KINDS}
        self.status = np.zeros(size, dtype=np.int8)
        self.is_early, self.first_day = np.zeros(size, dtype=bool), 0
        self.amounts = claims.benefit * claims.weight
        age, days, is_invalid = claims.age.copy(), claims.days.copy(), claims.is_invalid.copy()
        if not is_invalid.all():
            table = self.basis.laws.staying("incapacity")
            if table.grid.days < INCAPACITY_DAYS - 1:
                raise refusal("incapacity-too-short", days=table.grid.days)
            last = _last_days(table, age)
            is_moved = ~is_invalid & (days >= last)
            self._incapacity(np.flatnonzero(~is_invalid & ~is_moved), table)
            # The law puts a claim in invalidity once its incapacity has run out.
            days[is_moved] -= last[is_moved]
            at_switch = np.floor((claims.days_lived - days) / YEAR).astype(np.int64)
            age[is_moved], is_invalid[is_moved] = at_switch[is_moved], True
            self.status[is_moved] = STATUSES.index("moved-to-invalidity")
        if is_invalid.any():
            table, retirement = retiring(self.basis.laws)
            is_over = (
                (claims.days_lived >= retirement * YEAR)
                | (age >= retirement)
                | (days >= _last_days(table, age))
            )
            self.status[is_invalid & is_over] = STATUSES.index("past-retirement")
            members = np.flatnonzero(is_invalid & ~is_over)
            if len(members):
                self._value("invalidity", _Group(members, age[members], days[members], table))

    def cash_flows(self) -> pd.DataFrame:
        paid = pd.DataFrame(
            {kind: pd.Series(flows.paid) for kind, flows in self.flows.items()}
        ).fillna(0.0)
        present = pd.DataFrame(
            {kind: pd.Series(flows.present) for kind, flows in self.flows.items()}
        )
        frame = paid.assign(total=paid.sum(axis=1), discounted=present.sum(axis=1))
        frame = frame.iloc[: np.flatnonzero(frame["total"]).max(initial=-1) + 1]
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="year"))

    def _value(self, state: str, group: _Group) -> Annuity:
        basis, table = self.basis, group.table
        annuity = Annuity(table, group.ages, basis.discount, basis.timing)
        mean, square = annuity.moments(group.positions)
        self.factors[state][group.members], self.square[group.members] = (
            group.each(mean),
            group.each(square),
        )
        annuity.add_flows(self.flows[state], group.total(self.amounts), group.positions)
        if basis.deaths is not None:
            values = death_values(
                basis.laws, basis.deaths, state, group.ages, group.positions, basis.discount
            )
            self.factors["death_cover"][group.members] = group.each(values)
        self.notes += [*table.lent(group.claim_ages), *doubts(table)]
        weights = self.amounts[group.members]
        self.notes += breaches(table, group.claim_ages, weights, self.claims.date)
        self.is_early[group.members] = self.claims.days[group.members] < table.first_day
        self.first_day = max(self.first_day, table.first_day)
        rises = np.nan_to_num(np.diff(annuity.survivors)).clip(0)
        self._note_cells("rising-cells-used", rises, group, annuity)
        return annuity

    def _note_cells(
        self, code: str, odd: Array, group: _Group, annuity: Annuity, of: Array | None = None
    ) -> None:
        """Note the cells ahead of some claim that hold `odd` people, as a share `of` others."""
        is_held = group.ahead(group.total(np.ones(len(self.amounts)))) > 0
        if count := ((odd > 0) & is_held).sum():
            per_head = divide(group.total(self.amounts), annuity.alive(group.positions), 0.0)
            weights = group.ahead(per_head)
            whole = self.amounts.sum() if of is None else (weights * of).sum()
            share = float(divide((weights * odd).sum(), whole, 1.0))
            self.notes.append(note(code, count=count, reach=share))

    def _incapacity(self, members: Array, table: Continuance) -> None:
        if not len(members):
            return
        basis, claims = self.basis, self.claims
        group = _Group(members, claims.age[members], claims.days[members], table)
        annuity = self._value("incapacity", group)
        pending = Pending(basis.laws, group.ages, basis.discount, basis.timing, basis.formula)
        mean, square, cross = pending.moments(group.positions)
        self.factors["pending_invalidity"][members] = group.each(mean)
        self.square[members] += group.each(square + 2 * cross)
        pending.add_flows(
            self.flows["pending_invalidity"], group.total(self.amounts), group.positions
        )
        passing = basis.laws.passing().counts_on(table.grid, group.ages)
        passing = np.where(group.ages[:, None] < pending.retirement_age, passing, 0.0)
        excess = excess_transitions(passing, np.nan_to_num(annuity.survivors))
        self._note_cells("excess-transitions-used", excess, group, annuity, passing)
        self.notes += [*basis.laws.passing().doubts, *doubts(pending.table)]
        if count := (claims.days_lived[members] >= pending.retirement_age * YEAR).sum():
            self.notes.append(note("sick-past-retirement", count=count, age=pending.retirement_age))


def _last_days(table: Continuance, ages: Array) -> Array:
    """The day on which each age's row ends, or has no one left."""
    last = np.minimum((table.survivors > 0).sum(axis=1), table.ends)
    return np.asarray(table.grid.knots[last][table.rows(ages)])
