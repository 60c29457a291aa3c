"""A study's exits against the reference's: by calendar year, by entry age and by duration."""

import numpy as np

from survlaws._laws.records import Law, Transition
from survlaws._spells.arrays import Spells, as_spells
from survlaws._spells.observed import Observed
from survlaws._study.records import REFERENCE, Study
from survlaws.validation._actual import AGE_BAND, DURATION_BAND, YEAR, ActualVsExpected, tally
from survlaws.validation._cause_alarms import spells_of


def actual_by_groups(study: Study) -> dict[str, dict[str, ActualVsExpected]]:
    found: dict[str, dict[str, ActualVsExpected]] = {}
    for role, own in study.laws.items():
        if REFERENCE not in own.trials:
            continue
        law, state = own.laws[REFERENCE], "incapacity" if role == "transition" else role
        found[role] = {}
        if (years := by_year(study.states[state].source.observed, law)) is not None:
            found[role][YEAR] = years
        spells = _covered(as_spells(own.spells), law)
        found[role] |= {
            name: tally(spells, law, {name: None}) for name in (AGE_BAND, DURATION_BAND)
        }
    return found


def by_year(observed: Observed, law: Law) -> ActualVsExpected | None:
    """None for claims that have no dates."""
    used = observed.used
    spells = _covered(spells_of(used), law)
    if observed.scope.last_day is None or not len(spells):
        return None
    origins = used["onset"].to_numpy(np.int64) + np.asarray(used.get("gap_days", 0))
    return tally(spells, law, {YEAR: None}, origins[spells.row])


def _covered(spells: Spells, law: Law) -> Spells:
    """Past its last row, a transition table says "retired"."""
    return spells.take(spells.age <= law.ages[-1]) if isinstance(law, Transition) else spells
