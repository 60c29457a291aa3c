"""A study's exits against the reference's: by calendar year, by entry age and by duration."""

from survlaws._laws.records import Law, Transition
from survlaws._spells.arrays import Spells, as_spells
from survlaws._spells.observed import Observed
from survlaws._study.records import REFERENCE, Study
from survlaws.validation._actual import AGE_BAND, DURATION_BAND, YEAR, ActualVsExpected, tally

ByGroups = dict[str, dict[str, ActualVsExpected]]  # by role, then by grouping


def actual_by_groups(study: Study) -> ByGroups:
    found: ByGroups = {}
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
    if observed.scope.last_day is None or observed.used.empty:
        return None
    pieces, origins = observed.by_calendar_year
    spells = _covered(pieces, law)
    return tally(spells, law, {YEAR: None}, origins[spells.row]) if len(spells) else None


def _covered(spells: Spells, law: Law) -> Spells:
    """Past its last row, a transition table says "retired"."""
    return spells.take(spells.age <= law.ages[-1]) if isinstance(law, Transition) else spells
