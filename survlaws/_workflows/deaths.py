"""The laws of death of a study, in each state that has enough deaths."""

from dataclasses import replace
from functools import partial

import pandas as pd
from sklearn.base import clone

from survlaws._base.messages import compose
from survlaws._base.notes import Note, is_warning, note, on, ranked
from survlaws._laws.names import LAW_TITLES
from survlaws._laws.records import Continuance, Laws
from survlaws._study.records import Deaths, Study
from survlaws._tables.unwrap import survivors_of
from survlaws._workflows.inputs import attempt
from survlaws.estimators import DeathLaw

# The deaths that a band of ages needs. The BCAC's note has three bands.
_PER_BAND, _USUAL_BANDS = 30, ((20, 40), (41, 50), (51, 60))
# Under this many, chance alone may move the cover by a tenth.
_FEW = 400


def death_laws(study: Study, notes: list[Note]) -> Deaths | None:
    models, laws = {}, dict[str, Continuance]()
    for state in study.states:
        spells = study.laws[state].spells
        dying = spells[spells["cause"] == "death"].groupby("age")["weight"].sum()
        if 0 < (count := dying.sum()) < _PER_BAND:
            notes.append(on(LAW_TITLES[state], note("too-few-deaths", count=count)))
        title = compose("Law of death", "Loi de décès")
        if count >= _PER_BAND and (
            found := attempt(title, partial(_fit, study, state, dying), notes)
        ):
            models[state], law = found, survivors_of(found[0].table_)
            doubts = [*law.notes, *filter(is_warning, study.states[state].notes)]
            doubts += (
                [note("few-deaths", count=count, error=2 / count**0.5)] if count < _FEW else []
            )
            laws[state] = replace(
                law, notes=ranked(doubts), provenance={**law.provenance, "study": study.main.name}
            )
    if not laws:
        return None
    about = {"source": study.main.name, "sha256": study.settings.checksums}
    return Deaths(
        Laws(
            incapacity=laws.get("incapacity"),
            invalidity=laws.get("invalidity"),
            name="Experience",
            provenance=about,
        ),
        models,
    )


def _fit(study: Study, state: str, dying: pd.Series) -> tuple[DeathLaw, DeathLaw]:
    """On the conditional basis, then on the cohort's."""
    spells, is_invalid = study.laws[state].spells, state == "invalidity"
    first, last = int(spells["age"].min()), int(spells["age"].max())
    model = DeathLaw(
        "year" if is_invalid else "month",
        ages=(first, last),
        extension="proportional",  # a parabola swings wide at long durations
        age_bands=_bands(dying, first, last),
        retirement_age=study.retirement_age if is_invalid else None,
    )
    return model.fit(spells), clone(model).set_params(basis="cohort").fit(spells)


def _bands(dying: pd.Series, first: int, last: int) -> list[tuple[int, int]]:
    """The note's bands, stretched to every age, and merged where they have too few deaths."""
    ends: list[int] = []
    for _, end in _USUAL_BANDS[:-1]:
        before = dying.loc[(ends[-1] + 1 if ends else first) : end].sum()
        if min(before, dying.loc[end + 1 :].sum()) >= _PER_BAND:
            ends.append(end)
    return list(zip([first, *(end + 1 for end in ends)], [*ends, last], strict=True))
