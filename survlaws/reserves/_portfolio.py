"""Value open claims on a set of laws. Claims of one age and duration are valued together."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from survlaws._base.errors import refusal
from survlaws._base.notes import Note, as_info, note
from survlaws._base.time import INCAPACITY_DAYS, SWITCH_DAY, YEAR, Grid
from survlaws._base.types import Array
from survlaws._laws.conditions import breaches
from survlaws._laws.operations import to_monthly
from survlaws._laws.profiles import laws_of_profile
from survlaws._laws.records import Continuance, Laws
from survlaws._laws.sets import combined, excess_transitions, replaced, retiring, retiring_at
from survlaws._tables.unwrap import resolve_life
from survlaws.reserves._deaths import death_rates, too_few_exits
from survlaws.reserves._factors import doubts
from survlaws.reserves._groups import Group
from survlaws.reserves._open_claims import STATUSES, OpenClaims
from survlaws.reserves._present_values.annuity import Annuity, CashFlows
from survlaws.reserves._present_values.dated_pending import DatedPending
from survlaws.reserves._present_values.pending import Pending
from survlaws.reserves._present_values.spans import Spans
from survlaws.reserves._terms import Terms

KINDS = ("incapacity", "pending_invalidity", "invalidity")
COMBINED = "combined"
# These kinds of reserve pay the incapacity benefit. The others pay the invalidity pension.
_AT_BENEFIT = ("incapacity", COMBINED)


@dataclass
class Portfolio:
    """Each open claim's factors per unit of yearly benefit, and all their expected payments.

    Besides the kinds of reserve, `factors` has `death_cover` and `survivors`. The latter values a
    pension for the claims still in incapacity at three years, whether or not the pending reserve
    includes it. `years_left` is the time from the valuation date to each claim's end age.

    With `has_flows` off, the payments that are slowest to compute are not laid out by year, so
    `flows` is incomplete and must not be used.
    """

    claims: OpenClaims
    laws: Laws
    terms: Terms
    notes: list[Note] = field(default_factory=list)
    has_flows: bool = True

    def __post_init__(self) -> None:
        claims, terms, size = self.claims, self.terms, len(self.claims.rows)
        self.kinds = (*KINDS, *[COMBINED] * terms.combined)
        self.factors = {kind: np.zeros(size) for kind in (*self.kinds, "survivors", "death_cover")}
        self.squares = {kind: np.zeros(size) for kind in (*self.kinds, "cross")}
        self.discount = terms.discount
        self.flows = {kind: CashFlows(self.discount) for kind in self.kinds}
        self.status = np.zeros(size, dtype=np.int8)
        self.is_early, self.first_day = np.zeros(size, dtype=bool), 0
        self.amounts = claims.benefit * claims.weight
        self.age, self.days = claims.age.copy(), claims.days.copy()
        self.is_dated = ~np.isnan(claims.end_age) | (terms.end == "birthday")
        self.is_invalid = claims.is_invalid.copy()
        self._parts: list[tuple[Array, Portfolio]] = []
        if self.laws.profiles is None:
            self._value()
        else:
            self._by_profile()

    @property
    def parts(self) -> list[tuple[Array, "Portfolio"]]:
        """The portfolios that each have one set of laws, with the places of their claims."""
        return self._parts or [(np.arange(len(self.age)), self)]

    @property
    def profile(self) -> Array:
        """Each claim's index among the profiles of the laws, or -1 if it was not fitted."""
        profiles = self.laws.profiles
        assert profiles is not None
        assert profiles.of_row is not None
        return np.asarray(profiles.of_row[self.claims.rows])

    def _by_profile(self) -> None:
        """Value each profile's claims as a portfolio of their own, and add it to `parts`."""
        profile = self.profile
        for place in np.unique(profile):
            members = np.flatnonzero(profile == place)
            laws = laws_of_profile(self.laws, place)
            part = Portfolio(self.claims.take(members), laws, self.terms, has_flows=self.has_flows)
            self._parts.append((members, part))
            for ours, theirs in ((self.factors, part.factors), (self.squares, part.squares)):
                for kind, values in theirs.items():
                    ours[kind][members] = values
            for name in ("status", "is_early", "age", "days", "is_invalid"):
                getattr(self, name)[members] = getattr(part, name)
            for kind, flows in part.flows.items():
                self.flows[kind].include(flows)

    def _value(self) -> None:
        terms, is_invalid = self.terms, self.claims.is_invalid.copy()
        if terms.combined:
            self._on_two_tables(COMBINED, ~is_invalid)
        elif not is_invalid.all():
            is_invalid |= self._incapacity(~is_invalid)
        self.is_invalid = is_invalid
        if terms.has_pensions:
            self._on_two_tables("invalidity", is_invalid)
        else:
            self.status[is_invalid] = STATUSES.index("not-covered")

    def benefit(self, kind: str) -> Array:
        return self.claims.benefit if kind in _AT_BENEFIT else self.claims.pension

    def reserves(self, kind: str) -> Array:
        return np.asarray(self.factors[kind] * self.benefit(kind) * self.claims.weight)

    def by_kind(self) -> dict[str, Array]:
        """Each claim's reserves, with its expenses if there are any."""
        own = {kind: self.reserves(kind) for kind in self.kinds}
        loading = self.terms.expenses
        return own | ({"expenses": loading * np.sum(list(own.values()), axis=0)} if loading else {})

    @property
    def totals(self) -> Array:
        return np.asarray(np.sum(list(self.by_kind().values()), axis=0))

    @property
    def total(self) -> float:
        return float(self.totals.sum())

    @property
    def variance(self) -> Array:
        claims = self.claims
        mean = sum(self.factors[kind] * self.benefit(kind) for kind in self.kinds)
        square = sum(self.squares[kind] * self.benefit(kind) ** 2 for kind in self.kinds)
        square += 2 * self.squares["cross"] * claims.benefit * claims.pension
        return np.asarray(claims.weight * np.maximum(square - mean**2, 0))

    @cached_property
    def end_age(self) -> Array:
        own = self.claims.end_age
        return np.where(np.isnan(own), retiring(self.laws)[1], own) if np.isnan(own).any() else own

    @cached_property
    def years_left(self) -> Array:
        return np.asarray(self.end_age - self.claims.exact_age)

    @cached_property
    def extended(self) -> Laws:
        """The laws, with the invalidity table extended to cover every claim's end age."""
        age = max(int(np.ceil(self.end_age.max())) + 2, retiring(self.laws)[1])
        laws = retiring_at(self.laws, age, resolve_life("td88-90"))
        law = laws.staying("invalidity")
        return replaced(laws, {"invalidity": to_monthly(law)}) if law.grid.step == "day" else laws

    def cash_flows(self) -> pd.DataFrame:
        paid, present = (
            pd.DataFrame(
                {kind: pd.Series(getattr(flows, name)) for kind, flows in self.flows.items()}
            )
            for name in ("paid", "present")
        )
        paid, loading = paid.fillna(0.0), self.terms.expenses
        paid = paid.assign(expenses=loading * paid.sum(axis=1)) if loading else paid
        frame = paid.assign(total=paid.sum(axis=1), discounted=(1 + loading) * present.sum(axis=1))
        frame = frame.iloc[: np.flatnonzero(frame["total"]).max(initial=-1) + 1]
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="year"))

    def _incapacity(self, is_sick: Array) -> Array:
        """Value the claims in incapacity, and return the mask of those past the table's end.

        Those are moved to invalidity, as from the day on which the table ends.
        """
        claims, terms, table = self.claims, self.terms, self.laws.staying("incapacity")
        if table.grid.days < min(terms.horizon or SWITCH_DAY, SWITCH_DAY):
            raise refusal("incapacity-too-short", days=table.grid.days)
        last = _last_days(table, self.age)
        is_moved = is_sick & (self.days >= np.minimum(last, terms.horizon or last))
        self.days[is_moved] -= last[is_moved]
        self.age[is_moved] = np.floor((claims.days_lived - self.days) / YEAR)[is_moved]
        self.status[is_moved] = STATUSES.index("moved-to-invalidity")
        if not (is_sick := is_sick & ~is_moved).any():
            return np.asarray(is_moved)
        if table.grid == Grid("day", INCAPACITY_DAYS) and terms.has_pensions:
            # A claim still open in the last days of incapacity has yet to face the switch at three
            # years. A monthly table follows the same rule.
            self.days[is_sick] = np.minimum(self.days[is_sick], SWITCH_DAY - 1)
        group = self._group(is_sick, table)
        ends = np.full(len(group.members), np.inf)
        if terms.horizon is not None:
            ends[:] = table.grid.position(np.array(terms.horizon))
        if terms.stop_incapacity:
            ends = np.minimum(ends, self._own_ends(group))
            self.status[group.members[ends <= group.now]] = STATUSES.index("past-retirement")
        self._stay("incapacity", group, ends)
        self.notes += too_few_exits(table)
        if terms.has_pensions:
            self._pending(is_sick & ~self.is_dated, table)
            self._dated_pending(is_sick & self.is_dated, table)
            self._pending_notes(group)
        return np.asarray(is_moved)

    def _on_two_tables(self, kind: str, is_member: Array) -> None:
        """Value a benefit that is paid until retirement.

        Claims with an exact end age are valued to that day, on the extended table. The others are
        valued to the end of their row, in whole ages.
        """
        for is_dated in (False, True):
            if not (is_own := is_member & (self.is_dated == is_dated)).any():
                continue
            laws = self.extended if is_dated else self.laws
            table, retirement = retiring(laws)
            table = combined(laws) if kind == COMBINED else table
            is_over = (self.age >= retirement) | (self.days >= _last_days(table, self.age))
            is_over |= (
                self.years_left <= 0 if is_dated else self.claims.days_lived >= retirement * YEAR
            )
            self.status[is_own & is_over] = STATUSES.index("past-retirement")
            if (is_own & ~is_over).any():
                group = self._group(is_own & ~is_over, table)
                self._stay(kind, group, self._own_ends(group) if is_dated else None)

    def _group(self, is_member: Array, table: Continuance) -> Group:
        members = np.flatnonzero(is_member)
        return Group(members, self.age[members], self.days[members], table)

    def _own_ends(self, group: Group) -> Array:
        return np.asarray(group.now + self.years_left[group.members] * group.table.grid.per_year)

    def _stay(self, kind: str, group: Group, ends: Array | None) -> None:
        """Value the benefits paid while claims stay in a state, up to the positions `ends`."""
        terms, table, members = self.terms, group.table, group.members
        annuity = Annuity(table, group.ages, self.discount, terms.timing)
        amounts = (self.benefit(kind) * self.claims.weight)[members]
        starts = table.grid.position(self.claims.deductible[members] * (kind in _AT_BENEFIT))
        ends = np.full(len(members), np.inf) if ends is None else ends
        is_short = ends < table.ends[table.rows(group.claim_ages)]
        is_cut = (starts > group.now) | is_short
        mean, square = np.zeros((2, len(members)))
        if not is_cut.all():
            mean, square = map(group.each, annuity.moments(group.positions))
            annuity.add_flows(self.flows[kind], group.total(amounts * ~is_cut), group.positions)
        if is_cut.any():
            spans = Spans(annuity, *(own[is_cut] for own in (group.row, group.now, starts, ends)))
            mean[is_cut], square[is_cut] = spans.moments(self.flows[kind], amounts[is_cut])
        self.factors[kind][members], self.squares[kind][members] = mean, square
        if terms.deaths is not None:
            level = Annuity(table, group.ages, self.discount.level(), "trapezoid")
            rates = death_rates(terms.deaths, kind, table, group.ages)
            values = group.each(level.lump_sums(rates, group.positions))
            spans = Spans(
                level, *(own[is_short] for own in (group.row, group.now, group.now, ends))
            )
            values[is_short] = spans.lump_sums(rates)
            self.factors["death_cover"][members] = values
        self._table_notes(group, annuity, amounts)

    def _pending(self, is_member: Array, table: Continuance) -> None:
        if not is_member.any():
            return
        terms, group = self.terms, self._group(is_member, table)
        passes, members = terms.at_three_years == "invalidity", group.members
        pending = Pending(self.laws, group.ages, self.discount, terms.timing, terms.formula)
        passing, left = (
            [group.each(v) for v in pending.moments(group.positions, survivors=of_survivors)]
            for of_survivors in (False, True)
        )
        self._set_pending(members, passing, left)
        if self.has_flows:
            amounts = group.total((self.claims.pension * self.claims.weight)[members])
            pending.add_flows(self.flows[KINDS[1]], amounts, group.positions, with_survivors=passes)
        if terms.deaths is not None:
            level = Pending(self.laws, group.ages, self.discount.level(), "trapezoid")
            rates = death_rates(terms.deaths, "invalidity", level.table, level.entry_ages)
            values = level.lump_sums(rates, group.positions, with_survivors=passes)
            self.factors["death_cover"][members] += group.each(values)

    def _dated_pending(self, is_member: Array, table: Continuance) -> None:
        if not is_member.any():
            return
        terms, group = self.terms, self._group(is_member, table)
        passes, members = terms.at_three_years == "invalidity", group.members
        pending = Pending(self.extended, group.ages, self.discount, terms.timing, terms.formula)
        dated = DatedPending(pending, group.row, self.days[members], self.years_left[members])
        mean, square = dated.pensions.moments()
        tables = mean, square, mean * self._certain(dated.pensions.delays)
        passing, left = ([dated.of(v, survivors=s) for v in tables] for s in (False, True))
        self._set_pending(members, passing, left)
        amounts = (self.claims.pension * self.claims.weight)[members]
        dated.pensions.add_flows(
            self.flows[KINDS[1]], dated.starting(amounts, with_survivors=passes)
        )
        if terms.deaths is not None:
            level = Annuity(pending.table, pending.entry_ages, self.discount.level(), "trapezoid")
            rates = death_rates(terms.deaths, "invalidity", pending.table, pending.entry_ages)
            values = replace(dated.pensions, annuity=level).lump_sums(rates)
            self.factors["death_cover"][members] += dated.of(values) + passes * dated.of(
                values, survivors=True
            )

    def _set_pending(self, members: Array, passing: list[Array], left: list[Array]) -> None:
        """Store the pending invalidity factors of `members`, and their second moments.

        `passing` holds the three results of `Pending.moments` for the transitions, and `left` holds
        them for the claims still in incapacity at three years.
        """
        passes = self.terms.at_three_years == "invalidity"
        mean, square, cross = (a + passes * b for a, b in zip(passing, left, strict=True))
        unpaid = np.maximum(self.claims.deductible[members] - self.days[members], 0) / YEAR
        self.factors["survivors"][members] = left[0]
        self.factors[KINDS[1]][members], self.squares[KINDS[1]][members] = mean, square
        self.squares["cross"][members] = np.maximum(cross - mean * self._certain(unpaid), 0)

    def _certain(self, years: Array) -> Array:
        """The present value of an annuity certain of 1 a year, over a short time."""
        return np.asarray(years * self.discount(years / 2))

    def _table_notes(self, group: Group, annuity: Annuity, amounts: Array) -> None:
        table = group.table
        self.notes += [*table.lent(group.claim_ages), *map(_own_to_the_law, doubts(table))]
        self.notes += breaches(table, group.claim_ages, amounts, self.claims.date)
        self.is_early[group.members] = self.claims.days[group.members] < table.first_day
        self.first_day = max(self.first_day, table.first_day)
        rises = np.nan_to_num(np.diff(annuity.survivors)).clip(0)
        self.notes += group.cell_notes(
            "rising-cells-used", rises, annuity, amounts, self.amounts.sum()
        )

    def _pending_notes(self, group: Group) -> None:
        (invalid, retirement), table = retiring(self.laws), group.table
        annuity = Annuity(table, group.ages, self.discount, self.terms.timing)
        passing = self.laws.passing().counts_on(table.grid, group.ages)
        passing = np.where(group.ages[:, None] < retirement, passing, 0.0)
        excess = excess_transitions(passing, np.nan_to_num(annuity.survivors))
        amounts = self.amounts[group.members]
        self.notes += group.cell_notes("excess-transitions-used", excess, annuity, amounts, passing)
        self.notes += [*self.laws.passing().doubts, *doubts(invalid)]
        is_old = self.years_left[group.members] <= 0
        if is_old.any() and not self.terms.stop_incapacity:
            age = self.end_age[group.members][is_old].min()
            self.notes.append(note("sick-past-retirement", count=is_old.sum(), age=age))


def _own_to_the_law(item: Note) -> Note:
    """Lower the note ``excess-transitions`` to mere information.

    In the regulatory tables themselves, transitions exceed exits in a few months, so the user's
    file is not at fault.
    """
    return as_info(item) if item.code == "excess-transitions" else item


def _last_days(table: Continuance, ages: Array) -> Array:
    """The day on which each age's row ends, or has no one left."""
    last = np.minimum((table.survivors > 0).sum(axis=1), table.ends)
    return np.asarray(table.grid.knots[last][table.rows(ages)])
