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
        "88-90, by years since entry. The columns “In the state” count deaths among the claimants "
        "still in the state. The columns “By cohort” count deaths per original cohort, and only "
        "they compare with the BCAC's note of 2002.",
        "Les lois de décès sont enregistrées dans laws_death.csv, à indiquer dans <<deaths>>. Les "
        "tableaux donnent les coefficients de majoration à appliquer à la table TD 88-90, par "
        "ancienneté en années. Les colonnes « Présents » rapportent les décès aux assurés encore "
        "présents dans l'état. Les colonnes « Par cohorte » les rapportent à l'effectif initial : "
        "elles seules sont comparables à la note du BCAC de 2002.",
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
