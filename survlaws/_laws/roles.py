"""What a table must look like to serve as the law of incapacity, or of invalidity."""

from dataclasses import replace

import numpy as np

from survlaws._base.errors import refusal
from survlaws._base.notes import note
from survlaws._base.time import INCAPACITY_DAYS, INCAPACITY_MONTHS, RADIX, Grid
from survlaws._laws.records import Continuance, Transition
from survlaws._laws.words import LAW_OF

# Over nine in ten people in invalidity are still in it a year later, whereas most sick leaves have
# ended by then. This share of survivors separates the two.
_INVALID_A_YEAR_ON = 0.6


def check_role(law: Continuance, role: str) -> None:
    """Refuse a combined law, and a table from a file that has the other state's shape."""
    if "capped_transitions" in law.provenance or (_is_as_read(law) and _looks_combined(law)):
        raise refusal("combined-as-basis", name=law.name)
    if not _is_as_read(law):
        return
    is_long = law.grid.days > INCAPACITY_DAYS
    is_three_years = law.grid.step != "year" and not is_long and law.retirement_age is None
    if is_three_years if role == "invalidity" else is_long and law.is_invalidity:
        raise refusal("law-in-wrong-role", name=law.name, law=LAW_OF[role], days=law.grid.days)


def to_three_years(law: Continuance, transition: Transition | None) -> Continuance:
    """Add month 36, with no survivors, to a table read with months 0 to 35.

    Incapacity ends by statute at three years.
    """
    whole = Grid("month", INCAPACITY_MONTHS)
    is_one_short = law.grid == Grid("month", INCAPACITY_MONTHS - 1) and _is_as_read(law)
    if not is_one_short or (transition is not None and transition.grid == law.grid):
        return law
    alive = np.column_stack([law.survivors, 0 * law.survivors[:, -1]])
    return replace(law, grid=whole, survivors=alive, notes=(*law.notes, note("month-36-added")))


def _is_as_read(law: Continuance) -> bool:
    is_plain = "operations" not in law.provenance and len(law.layers) == 1
    return is_plain and any(item.code == "table-kind" for item in law.notes)


def _looks_combined(law: Continuance) -> bool:
    """Whether a law looks combined: it runs to retirement, yet loses many people in a year."""
    if law.grid.days <= INCAPACITY_DAYS or not law.is_invalidity:
        return False
    a_year_on = law.survivors[:, round(law.grid.per_year)]
    return bool(np.nanmedian(a_year_on) < _INVALID_A_YEAR_ON * RADIX)
