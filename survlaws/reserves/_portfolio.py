"""Value open claims on a set of laws. Claims of one age and duration in days share the work."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError
from survlaws._base.notes import Note, note
from survlaws._base.time import INCAPACITY_DAYS, YEAR
from survlaws._base.types import Array
from survlaws._tables.continuance import ContinuanceTable
from survlaws._tables.lawset import LawSet, excess_transitions
from survlaws.reserves._annuity import Annuity, CashFlows
from survlaws.reserves._discount import Discount
from survlaws.reserves._factors import death_values, doubts
from survlaws.reserves._open_claims import STATUSES, OpenClaims
from survlaws.reserves._pending import Pending

KINDS = ("incapacity", "pending_invalidity", "invalidity")


@dataclass(frozen=True)
class Basis:
    laws: LawSet
    discount: Discount
    timing: str
    formula: str
    deaths: LawSet | None = None


class _Group:
    """Some claims, placed on a grid of entry age by distinct duration."""

    def __init__(self, members: Array, ages: Array, days: Array, table: ContinuanceTable) -> None:
        self.members, self.table, self.claim_ages = members, table, ages
        self.ages = np.arange(ages.min(), ages.max() + 1)
        is_seen = np.bincount(days) > 0
        self.positions = table._grid.position(np.flatnonzero(is_seen))
        self.cell = (ages - self.ages[0]) * len(self.positions) + (np.cumsum(is_seen) - 1)[days]

    def each(self, values: Array) -> Array:
        return np.asarray(values.ravel()[self.cell])

    def total(self, amounts: Array) -> Array:
        shape = len(self.ages), len(self.positions)
        return np.bincount(self.cell, amounts[self.members], shape[0] * shape[1]).reshape(shape)

    def periods_ahead(self) -> Array:
        """By age and period, whether some claim has yet to go through that cell."""
        is_held = self.total(np.ones(self.members.max() + 1)) > 0
        earliest = np.where(is_held, self.positions, np.inf).min(axis=1, keepdims=True)
        return np.asarray(np.arange(self.table.horizon) + 1 > earliest)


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
        self.amounts = claims.benefit * claims.weight
        age, days, is_invalid = claims.age.copy(), claims.days.copy(), claims.is_invalid.copy()
        if not is_invalid.all():
            table = self.basis.laws._need("incapacity")
            if table._grid.days < INCAPACITY_DAYS - 1:
                raise SurvlawsError(
                    f"The incapacity table stops at day {table._grid.days}, short of three "
                    "years, so "
                    "it would under-reserve. Complete it with splice()."
                )
            last = _last_days(table, age)
            is_moved = ~is_invalid & (days >= last)
            self._incapacity(np.flatnonzero(~is_invalid & ~is_moved), table)
            # The law puts a claim in invalidity once its incapacity has run out.
            days[is_moved] -= last[is_moved]
            at_switch = np.floor((claims.days_lived - days) / YEAR).astype(np.int64)
            age[is_moved], is_invalid[is_moved] = at_switch[is_moved], True
            self.status[is_moved] = STATUSES.index("moved-to-invalidity")
        if is_invalid.any():
            table, retirement = self.basis.laws._retiring()
            is_over = (
                (claims.days_lived >= retirement * YEAR)
                | (age >= retirement)
                | (days >= _last_days(table, age))
            )
            self.status[is_invalid & is_over] = STATUSES.index("past-retirement")
            members = np.flatnonzero(is_invalid & ~is_over)
            if len(members):
                self._value("invalidity", _Group(members, age[members], days[members], table))
        for status in ("moved-to-invalidity", "past-retirement"):
            if count := (self.status == STATUSES.index(status)).sum():
                self.notes.append(note(status, count=count))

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
        self.notes += [*table._lent(group.claim_ages), *doubts(table)]
        if rising := ((np.diff(annuity.survivors) > 0) & group.periods_ahead()).sum():
            self.notes.append(note("rising-cells-used", count=rising))
        if early := (self.claims.days[group.members] < table._meta["first_day"]).sum():
            self.notes.append(note("before-table-start", count=early, day=table._meta["first_day"]))
        return annuity

    def _incapacity(self, members: Array, table: ContinuanceTable) -> None:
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
        passing = (
            basis.laws._need("transition")._counts_on(table._grid, group.ages)
            * group.periods_ahead()
        )
        passing[group.ages >= pending.retirement_age] = 0
        if count := excess_transitions(passing, np.nan_to_num(annuity.survivors)).sum():
            self.notes.append(note("excess-transitions-used", count=count))
        self.notes += doubts(pending.table) if not claims.is_invalid.any() else []
        if count := (claims.days_lived[members] >= pending.retirement_age * YEAR).sum():
            self.notes.append(note("sick-past-retirement", count=count, age=pending.retirement_age))


def _last_days(table: ContinuanceTable, ages: Array) -> Array:
    """The day on which each age's row ends, or has no one left."""
    last = np.minimum((table._survivors > 0).sum(axis=1), table._ends)
    return np.asarray(table._grid.knots[last][table._rows(ages)])
