"""The report's section on deaths in each state."""

from functools import partial

import numpy as np

from survlaws._base.notes import is_warning
from survlaws._laws.records import fitted
from survlaws._laws.words import STATE
from survlaws._report.page import Page
from survlaws._study.records import Study
from survlaws._tables.unwrap import law_of


def deaths(page: Page, study: Study) -> None:
    if study.deaths is None:
        return
    say = page.say
    page.section(say("Deaths", "Décès"))
    page.text(
        "The laws of death are in laws_death.csv, for <<deaths>>. Below are their loadings on TD "
        "88-90, by years since entry. The first count deaths among those still in the state. The "
        "second count them per original cohort, and alone compare with the BCAC's note of 2002.",
        "Les lois de décès sont dans laws_death.csv, pour <<deaths>>. Voici leurs majorations de "
        "la TD 88-90, par années d'ancienneté. Les premières comptent les décès parmi les présents "
        "dans l'état. Les secondes les comptent par cohorte d'origine, et seules se comparent à la "
        "note du BCAC de 2002.",
    )
    for state, (own, by_cohort) in study.deaths.models.items():
        title = say("Deaths in {state}", "Décès en {state}", state=STATE[state])
        page.heading(title)
        columns = [(say("Entry ages", "Âges à l'entrée"), ""), (say("Deaths", "Décès"), ",.0f")]
        for basis in (say("In the state", "Présents"), say("By cohort", "Par cohorte")):
            columns += [(f"{basis}, {years}", ".2f") for years in own.loadings_.columns]
        counts = np.nansum(fitted(law_of(own.crude_).exits), axis=1)
        page.table(
            columns,
            [
                (ages, count, *own.loadings_.loc[ages], *by_cohort.loadings_.loc[ages])
                for ages, count in zip(own.loadings_.index, counts, strict=True)
            ],
        )
        notes = study.deaths.laws.present[state].notes
        page.items(
            n.text(say.code) for n in notes if is_warning(n) and n not in study.states[state].notes
        )
        page.figures((title, partial(own.table_.plot, "exit_rates", lang=say.code)), height=2.6)
