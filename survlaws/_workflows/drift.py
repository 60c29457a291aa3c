"""What calendar time, and labels copied from claim to claim, do to a study's reserve."""

from collections.abc import Mapping

import pandas as pd

from survlaws._base.notes import Note, is_warning
from survlaws._study.records import EXPERIENCE, Study
from survlaws._workflows.actual import by_year
from survlaws._workflows.prudence import periods_of
from survlaws.reserves._present_values.by_day import Ahead
from survlaws.validation._copied_labels import copied_labels
from survlaws.validation._drift import drift_notes, reserves_by_year

# These faults of a file set its first or its last year apart, and have warnings of their own.
_OF_THE_FIRST_YEAR = {"early-transitions-low", "window-before-data"}
_OF_THE_LAST_YEAR = {"recent-transitions-low", "recent-exits-low", "window-past-data"}


def drift_of(
    study: Study, ahead: Mapping[str, Ahead], reserve: float
) -> tuple[pd.DataFrame | None, list[Note]]:
    """Each year's experience and the reserve that it would give, and the two warnings."""
    observed = {name: own.source.observed for name, own in study.states.items()}
    notes = []
    if "transition" in study.laws and "incapacity" in ahead:
        notes += copied_labels(observed["incapacity"], ahead["incapacity"], reserve)
    if len(periods := periods_of(study.main)) < 2 or not reserve > 0:
        return None, notes
    years = reserves_by_year(ahead, observed, periods, reserve)
    for name, role in (("exits_ratio", study.main_law.role), ("passages_ratio", "transition")):
        own = study.laws.get(role)
        if own and (found := by_year(study.main.observed, own.laws[EXPERIENCE])) is not None:
            years[name] = found.groups["ratio"]
    alarms = {item.code for own in study.states.values() for item in filter(is_warning, own.notes)}
    first, last = (int(bool(alarms & own)) for own in (_OF_THE_FIRST_YEAR, _OF_THE_LAST_YEAR))
    sound = years.iloc[first : len(years) - last]
    return years, notes + drift_notes(sound, is_weighted=study.settings.half_life is not None)
