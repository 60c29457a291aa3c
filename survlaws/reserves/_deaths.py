"""The tables of death cover, and the checks that they count deaths alone, not all exits."""

from dataclasses import replace
from typing import Any

import numpy as np

from survlaws._base.arrays import interpolate
from survlaws._base.errors import refusal
from survlaws._base.notes import Note, note
from survlaws._base.time import RADIX
from survlaws._base.types import Array
from survlaws._laws.deaths import basis_of, check_basis, dying_in, on_basis
from survlaws._laws.records import Continuance, Laws
from survlaws._laws.words import STATE
from survlaws._tables.references import bcac2010

# In its first year, no law of death takes a third of the claimants; recovery takes most.
_SURVIVE_A_YEAR = 0.67
# Of the claims still in incapacity after a year, BCAC 2010 keeps a third for 22 more months.
# Death alone keeps over nine tenths.
_SELDOM_LEAVE, _FIRST_DAY, _LAST_DAY = 0.8, 365, 1035


def stated(deaths: Laws, basis: str | None) -> Laws:
    """The tables of deaths, where those that state no basis are given the user's."""
    tables = _tables(deaths)
    check_basis(basis, list(tables.values()))
    changes: dict[str, Any] = {state: on_basis(law, basis) for state, law in tables.items()}
    return replace(deaths, **changes)


def lacks_basis(deaths: Laws) -> bool:
    return any(basis_of(law) is None for law in _tables(deaths).values())


def _tables(deaths: Laws) -> dict[str, Continuance]:
    return {state: law for state, law in deaths.present.items() if isinstance(law, Continuance)}


def death_rates(deaths: Laws, state: str, table: Continuance, ages: Array) -> Array:
    """The probability of death in each period of the law `table` of a state."""
    law = deaths.incapacity if state == "incapacity" else deaths.invalidity
    if law is None:
        raise refusal("deaths-lack-state", state=STATE[state])
    if law.provenance.get("decrement") != "death" and _counts_all_exits(law, deaths, table):
        raise refusal("continuance-as-deaths", name=law.name or deaths.name)
    return dying_in(table, law, ages, bcac2010().staying(state))


def too_few_exits(table: Continuance) -> list[Note]:
    """Warn of a law of incapacity with so few exits that it may be of death or of invalidity."""
    ends = table.grid.position(np.array([_FIRST_DAY, _LAST_DAY]))
    first, last = np.nansum(interpolate(table.survivors, ends), axis=0)
    # A table with no exit at all is an annuity certain, which the user surely meant.
    is_odd = table.grid.days >= _LAST_DAY and _SELDOM_LEAVE * first < last < first
    return [note("few-exits-in-table", share=last / first)] if is_odd else []


def _counts_all_exits(law: Continuance, deaths: Laws, table: Continuance) -> bool:
    """Whether a table given as one of deaths is in fact a continuance table, of all exits.

    A steep first year shows it in incapacity. In invalidity, exits are about as rare as deaths, so
    only the table's origin, or its likeness to a known continuance table, can show it.
    """
    a_year_on = law.survivors[:, min(round(law.grid.per_year), law.grid.periods)]
    is_steep = np.nanmedian(a_year_on) < _SURVIVE_A_YEAR * RADIX
    is_known = deaths.transition is not None or "estimator" in law.provenance
    others = (table, bcac2010().staying("invalidity"))
    return bool(is_steep or is_known or any(_begins_as(law, other) for other in others))


def _begins_as(law: Continuance, other: Continuance) -> bool:
    ages = np.intersect1d(law.ages, other.ages)
    if len(ages) < 5:
        return False
    first, second = (own.rates_on(other.grid, ages)[:, 0] for own in (law, other))
    return bool(np.ptp(first) > 0 and np.allclose(first, second, rtol=0.02))
