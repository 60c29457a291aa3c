"""Reserve factors by entry age and duration."""

from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.errors import check_choice
from survlaws._base.notes import Note, note, warn
from survlaws._base.time import MONTH, STEP_DAYS, Grid
from survlaws._base.types import Array
from survlaws._claims.codes import STATES
from survlaws._laws.records import LAWS, Continuance, Law, Laws
from survlaws._tables.continuance import ContinuanceTable
from survlaws._tables.lawset import LawSet
from survlaws._tables.unwrap import continuance_of, laws_of
from survlaws._tables.views import labelled
from survlaws.reserves._deaths import death_rates, stated
from survlaws.reserves._present_values.annuity import Annuity
from survlaws.reserves._present_values.discount import Discount
from survlaws.reserves._present_values.pending import Pending
from survlaws.reserves._terms import DEATH_METHODS, Terms, check_death_method


def incapacity_factors(
    table: ContinuanceTable, rate: Any, *, indexation: float = 0.0, timing: str = "trapezoid"
) -> pd.DataFrame:
    """The reserve per unit of *monthly* benefit, by entry age and duration.

    ``½ Σ_{k=y}^{35} [L(k) v^{(k−y)/12} + L(k+1) v^{(k+1−y)/12}] / L(y)``. A daily table is
    discounted by day, still per unit of monthly benefit.

    Parameters
    ----------
    table : ContinuanceTable
        By any step. Factors are NaN where it has no one left.
    rate : float or mapping
        A yearly rate such as 0.02, which may be negative, or zero-coupon rates by maturity in
        years.
    indexation : float
        The yearly growth g of benefits: a payment t years ahead is multiplied by ``(1 + g)^t``.
    timing : {"trapezoid", "advance", "arrears"}
        Each period is paid half at each end (the BCAC's way), at its start, or at its end.

    Examples
    --------
    >>> from survlaws import load_reference
    >>> from survlaws.reserves import incapacity_factors
    >>> round(float(incapacity_factors(load_reference("bcac2010").incapacity, 0.02).loc[40, 12]), 2)
    12.34
    """
    return 12 * invalidity_factors(table, rate, indexation=indexation, timing=timing)


def invalidity_factors(
    table: ContinuanceTable, rate: Any, *, indexation: float = 0.0, timing: str = "trapezoid"
) -> pd.DataFrame:
    """The reserve per unit of *yearly* benefit, by entry age and duration, to retirement.

    ``½ Σ_{k≥y} [L(k) v^{k−y} + L(k+1) v^{k+1−y}] / L(y)``. The parameters are those of
    `incapacity_factors`.

    Examples
    --------
    >>> from survlaws import load_reference
    >>> from survlaws.reserves import invalidity_factors
    >>> round(float(invalidity_factors(load_reference("bcac2010").invalidity, 0.02).loc[40, 0]), 2)
    14.68
    """
    law, discount = continuance_of(table), Discount(rate, indexation)
    warn([*discount.notes(), *doubts(law)])
    annuity = Annuity(law, law.bands[:, 0], discount, timing)
    return labelled(law, annuity.moments(_durations(law))[0])


def pending_invalidity_factors(
    laws: LawSet,
    rate: Any,
    *,
    indexation: float = 0.0,
    timing: str = "trapezoid",
    formula: str = "current",
) -> pd.DataFrame:
    """The reserve for an invalidity still to come, per unit of *yearly* benefit.

    ``Σ_{k=y}^{35} P(k) v^{(k−y+½)/12} · a(x + (k+½)/12, 0) / L(y)``, where the invalidity factor
    a is linear between whole ages and 0 from retirement on.

    Parameters
    ----------
    laws : LawSet
        With all three laws.
    rate, indexation, timing
        As for `incapacity_factors`.
    formula : {"current", "averaged"}
        ``averaged`` takes the mean of P(k) and P(k+1), as Roussel and Zaouï (2014) print it. It
        drops half of the current month's transitions.

    Examples
    --------
    >>> from survlaws import load_reference
    >>> from survlaws.reserves import pending_invalidity_factors
    >>> round(float(pending_invalidity_factors(load_reference("bcac2010"), 0.02).loc[40, 12]), 2)
    5.22
    """
    basis, discount = laws_of(laws), Discount(rate, indexation)
    table = basis.staying("incapacity")
    warn([*discount.notes(), *doubts(table), *basis.doubts, *doubts(basis.staying("invalidity"))])
    pending = Pending(basis, table.ages, discount, timing, formula)
    return _by_age(table, pending.moments(_durations(table))[0])


def death_factors(
    laws: LawSet,
    deaths: LawSet,
    rate: Any,
    *,
    state: str = "incapacity",
    method: str = "capital",
    mean_death_rate: float | None = None,
    indexation: float = 0.0,
    death_basis: str | None = None,
) -> pd.DataFrame:
    """The reserve for keeping up death cover, by the three methods of the BCAC's 2002 note.

    In invalidity, ``d(x, y) = Σ_{k≥y} L(k) q_death(k) v^{k−y+½} / L(y)``. In incapacity, the same
    by month, plus the pending formula with d in place of the invalidity factor. The formulas
    were rebuilt from the note's definitions.

    Parameters
    ----------
    laws : LawSet
        The laws of staying in each state.
    deaths : LawSet
        Survivors from death alone in each state: ``load_reference("bcac2002-death")``, or the
        tables of `DeathLaw`. Where a row is short, its last rate runs on.
    rate, indexation
        As for `incapacity_factors`. Here it is the capital that is indexed.
    state : {"incapacity", "invalidity"}
        The state of the claimants.
    method : {"capital", "ratio", "premium", "premium-ratio"}
        ``capital``: per unit of capital. ``ratio``: that over the claim's disability factor per
        yearly benefit (in incapacity, pending included). ``premium`` and ``premium-ratio``: the
        two over `mean_death_rate`, so per unit of waived premium.
    mean_death_rate : float, optional
        The portfolio's yearly death rate, for the premium methods.
    death_basis : "conditional" or "cohort", optional
        For tables that do not say it: whether they count deaths among those still in the state,
        as the market takes them by default, or per original cohort, as the BCAC's note appears
        to. In incapacity, the second gives about three times the cover.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws import ContinuanceTable, LawSet, load_reference
    >>> from survlaws.reserves import death_factors
    >>> deaths = LawSet(invalidity=ContinuanceTable(pd.DataFrame([[100, 99]], index=[40]), "year"))
    >>> factors = death_factors(load_reference("bcac2010"), deaths, 0, state="invalidity")
    >>> round(float(factors.loc[61, 0]), 4)
    0.01
    """
    check_death_method(check_choice("method", method, DEATH_METHODS), mean_death_rate)
    basis = laws_of(laws)
    table = basis.staying(check_choice("state", state, STATES))
    discount, ages, positions = Discount(rate, indexation), table.ages, _durations(table)
    warn([*discount.notes(), *doubts(table)])
    dying = stated(laws_of(deaths, "deaths"), death_basis)
    values = _death_values(basis, dying, state, ages, positions, discount)
    if method.endswith("ratio"):
        disability = Annuity(table, ages, discount, "trapezoid").moments(positions)[0]
        if state == "incapacity":
            disability += Pending(basis, ages, discount, "trapezoid").moments(positions)[0]
        values = divide(values, disability)
    if mean_death_rate is not None:
        values = values / mean_death_rate
    return _by_age(table, values)


def _death_values(
    laws: Laws, deaths: Laws, state: str, ages: Array, positions: Array, discount: Discount
) -> Array:
    """The value of a capital of 1 on death, by age and sorted position."""
    table = laws.staying(state)
    own = Annuity(table, ages, discount, "trapezoid")
    values = own.lump_sums(death_rates(deaths, state, table, ages), positions)
    if state == "incapacity":
        pending = Pending(laws, ages, discount, "trapezoid")
        rates = death_rates(deaths, "invalidity", pending.table, pending.entry_ages)
        values += pending.lump_sums(rates, positions)
    return values


def doubts(table: Law) -> list[Note]:
    """A table's warnings, with one more if some cells have no rate: they distort a reserve."""
    has_gaps = any(item.code == "empty-cells" for item in table.notes)
    return [*table.doubts, *([note("doubtful-table", name=table.name)] if has_gaps else [])]


def _durations(table: Continuance) -> Array:
    return np.arange(table.grid.periods + 1.0)


def _by_age(table: Continuance, values: Array) -> pd.DataFrame:
    index = pd.Index(table.ages, name="entry_age")
    return pd.DataFrame(
        values, index=index, columns=pd.RangeIndex(values.shape[1], name="duration")
    )


def factor_grids(laws: Laws, terms: Terms) -> dict[str, tuple[pd.DataFrame, str]]:
    """For each kind of reserve, the grid of factors per unit of yearly benefit, and its step.

    A daily table is read month by month. Durations well before a table starts are empty.
    """
    grids = {}
    for kind, law in (("incapacity", laws.incapacity), ("invalidity", laws.invalidity)):
        if law is None or (kind == "invalidity" and not terms.has_pensions):
            continue
        step, positions = law.grid.step, _durations(law)
        if step == "day":
            step, positions = (
                "month",
                Grid("month", max(int(law.grid.days / MONTH), 1)).knots.clip(max=law.grid.days)
                * 1.0,
            )
        values = Annuity(law, law.ages, terms.discount, terms.timing).moments(positions)[0]
        days = np.interp(positions, np.arange(law.grid.periods + 1), law.grid.knots)
        is_known = np.where(days + STEP_DAYS[step] / 2 >= law.first_day, 1, np.nan)
        grids[kind] = _by_age(law, values * is_known), step
        if kind == "incapacity" and terms.has_pensions and len(laws.present) == len(LAWS):
            pending = Pending(laws, law.ages, terms.discount, terms.timing, terms.formula)
            values = pending.moments(positions)[0]
            if terms.at_three_years == "invalidity":
                values = values + pending.moments(positions, survivors=True)[0]
            grids["pending_invalidity"] = _by_age(law, values * is_known), step
    return grids
