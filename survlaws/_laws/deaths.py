"""The two ways in which a table may count deaths, and the rates that each implies.

*Conditional*: survivors chain the probabilities of dying of those still in the state.
*Cohort*: survivors are 10,000 less the deaths so far in the state, out of all who entered it.
"""

from dataclasses import replace

import numpy as np

from survlaws._base.arrays import divide, survival
from survlaws._base.errors import check_choice, refusal
from survlaws._base.time import RADIX
from survlaws._base.types import Array
from survlaws._laws.daily import daily_survival
from survlaws._laws.records import Continuance

BASES = CONDITIONAL, COHORT = ("conditional", "cohort")


def on_basis(deaths: Continuance, basis: str | None) -> Continuance:
    """A table of deaths with the basis that the user states, if it has none of its own."""
    if basis is None or deaths.death_basis in BASES:
        return deaths
    return replace(deaths, provenance={**deaths.provenance, "death_basis": basis})


def basis_of(deaths: Continuance) -> str | None:
    """How a table counts deaths, or None if neither the table nor the user has said."""
    return (
        deaths.death_basis if deaths.death_basis in BASES else deaths.provenance.get("death_basis")
    )


def check_basis(basis: str | None, tables: list[Continuance]) -> None:
    """Refuse a stated basis if every table has its own, and one of those differs from it."""
    own = {table.death_basis for table in tables}
    if (
        basis is not None
        and check_choice("death_basis", basis, BASES)
        and own <= set(BASES)
        and own != {basis}
    ):
        raise refusal("death-basis-differs")


def dying_in(
    state: Continuance, deaths: Continuance, ages: Array, whole: Continuance | None = None
) -> Array:
    """The probability of death in each period of the law `state`, for those then in it.

    By cohort, it is ``(l(k) − l(k+1)) / L(k)``, both out of the same people: those in the state on
    the day that the cohort was first seen. Where `state` starts later, the law `whole` bridges the
    gap. With no basis, the market takes the table's rates.
    """
    rates = _without_closing_zero(deaths).rates_on(state.grid, ages)
    if basis_of(deaths) != COHORT:
        return rates
    day = int(deaths.provenance.get("cohort_day", 0))
    dying = RADIX * survival(rates)[:, :-1] * rates * _staying(state, ages, day)
    if whole is not None and state.first_day > day:
        dying *= divide(_staying(whole, ages, day), _staying(whole, ages, state.first_day), 1.0)
    alive = np.nan_to_num(state.alive_on(state.grid, ages))
    return np.asarray(np.minimum(divide(dying, alive, 0.0), 1))


def _staying(law: Continuance, ages: Array, day: int) -> Array:
    alive = daily_survival(law)[law.rows(ages), min(day, law.grid.days), None] if day else 1.0
    return np.asarray(np.nan_to_num(alive))


def _without_closing_zero(deaths: Continuance) -> Continuance:
    """Blank the zeros that close a table of deaths.

    They only mark its end, and may have been added on reading: they do not mean that everyone dies.
    """
    alive = deaths.survivors
    if alive.shape[1] < 3 or not (alive == 0).any():
        return deaths
    is_closing = (alive == 0) & (np.arange(alive.shape[1]) > 1)
    return replace(deaths, survivors=np.where(is_closing, np.nan, alive))
