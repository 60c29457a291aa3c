"""The report's sections on each law: how it was fitted, and what it looks like."""

from functools import partial

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.notes import wording
from survlaws._base.types import Array
from survlaws._laws.names import law_title
from survlaws._laws.records import Law, fitted
from survlaws._report import pictures
from survlaws._report.page import Draw, Page
from survlaws._study.records import (
    ESTIMATOR_TITLES,
    Choice,
    Fit,
    LawStudy,
    Precision,
    Study,
)
from survlaws._tables.views import draw_map
from survlaws.validation._contest import CROSS_VALIDATION, OUT_OF_TIME, title_of

_DURATIONS = {
    "month": (1, 3, 6, 12, 18, 24, 35, 36),
    "day": (7, 14, 30, 90, 180, 365, 730, 1094),
    "year": (1, 2, 3, 5, 10, 15, 20, 30),
}


def laws(page: Page, study: Study) -> None:
    say = page.say
    for role, law in study.laws.items():
        if (fit := law.fit) is None:
            continue
        page.section(law_title(role, say))
        _method(page, role, fit)
        if role in study.choices:
            _choice(page, study.choices[role])
        curves(page, law, fit)
        page.figures(*heat_maps(page, fit))
        _extract(page, role, fit.law)
        page.items(
            say("Crude table: {text}", "Table brute : {text}", text=wording(item))
            for item in fit.crude.notes
            if item not in fit.law.notes and role != "transition"
        )
        if law is study.main_law and study.precision is not None:
            _intervals(page, study, study.precision, fit.crude)


def methods(page: Page, study: Study) -> None:
    """How each law was fitted, and why so."""
    for role, law in study.laws.items():
        if law.fit is not None:
            page.section(law_title(role, page.say))
            _method(page, role, law.fit)
            if role in study.choices:
                _choice(page, study.choices[role])


def curves(page: Page, law: LawStudy, fit: Fit) -> None:
    say = page.say
    page.figures(
        (
            say("Mean over the claims' ages", "Moyenne sur les âges des sinistres"),
            partial(pictures.law_curves, law=law, say=say),
        ),
        (
            say(
                "Crude and fitted rates, with their band",
                "Taux bruts et ajustés, avec leur bande",
            ),
            partial(pictures.rates_at_ages, fit=fit, spells=law.spells, say=say),
        ),
    )


def heat_maps(page: Page, fit: Fit) -> list[tuple[str, Draw]]:
    """The crude and the fitted rates, on one scale."""
    say, label = page.say, pictures.rate_label(fit.law, page.say)
    captions = (
        say(
            "Crude table; grey where no one was at risk", "Table brute ; en gris, aucune exposition"
        ),
        say("Fitted table", "Table ajustée"),
    )
    return [
        (
            caption,
            partial(
                draw_map,
                table,
                table.rates,
                label,
                ages=None,
                say=say,
                norm=plots.log_norm(fit.law.rates),
            ),
        )
        for caption, table in zip(captions, (fit.crude, fit.law), strict=True)
    ]


def _method(page: Page, role: str, fit: Fit) -> None:
    about = fit.law.provenance
    if about["estimator"] == "AdditiveLaw":
        page.text(
            "The logit of {what} is the reference's, plus smooth terms in age and duration whose "
            "penalties REML chose ({edf:.1f} degrees of freedom). Where data are thin, it falls "
            "back on the reference.",
            "Le logit {what} est celui de la référence, plus des termes lisses en âge et en "
            "ancienneté, dont le REML a choisi les pénalités ({edf:.1f} degrés de liberté). Là où "
            "les données sont rares, il se rapproche de la référence.",
            what=page.say(
                "invalidity's share of exits", "de la part de l'invalidité dans les sorties"
            )
            if role == "transition"
            else page.say("the exit rate", "du taux de sortie"),
            edf=about["edf"],
        )
    elif "penalty" not in about:
        page.text(
            "The experience was positioned on the reference, by a smooth ratio that falls "
            "back to it where data are thin ({edf:.1f} degrees of freedom).",
            "L'expérience a été positionnée sur la référence, par un ratio lissé qui s'en "
            "rapproche là où les données sont rares ({edf:.1f} degrés de liberté).",
            edf=about["edf"],
        )
    elif role == "transition":
        page.text(
            "Invalidity's share of each cell's exits was smoothed ({edf:.1f} degrees of "
            "freedom), then applied to the smoothed exits, which it cannot exceed.",
            "La part de l'invalidité dans les sorties de chaque cellule a été lissée "
            "({edf:.1f} degrés de liberté), puis appliquée aux sorties lissées, qu'elle ne "
            "peut dépasser.",
            edf=about["edf"],
        )
    else:
        page.text(
            "{name} rates were smoothed by Whittaker-Henderson, with penalties of {age:,.4g} "
            "on age and {duration:,.4g} on duration, for {edf:.1f} degrees of freedom.{more}",
            "Les taux de {name} ont été lissés par Whittaker-Henderson, avec des pénalités de "
            "{age:,.4g} sur l'âge et de {duration:,.4g} sur l'ancienneté, soit {edf:.1f} "
            "degrés de liberté.{more}",
            name=fit.crude.name,
            age=about["penalty"][0],
            duration=about["penalty"][1],
            edf=about["edf"],
            more=page.say(
                " The switch at three years is smoothed across ages only.",
                " Le passage à trois ans n'est lissé que selon l'âge.",
            )
            * (role == "incapacity" and fit.law.grid.step != "year")
            + page.say(
                " Every seventh day has an excess of its own.",
                " Un jour sur sept a son propre surcroît de sorties.",
            )
            * about["settings"]["weekly"],
        )


def _choice(page: Page, choice: Choice) -> None:
    say = page.say
    page.text("{text}", "{text}", text=wording(choice.note))
    if choice.scores is None:
        return
    page.text(
        "Each method was fitted without some of the claims, then scored on them. A gain is in "
        "log-likelihood per 1,000 claims, over the first method; it is clear from two errors.",
        "Chaque méthode a été ajustée sans une partie des sinistres, puis notée sur ceux-ci. Le "
        "gain est en log-vraisemblance pour 1 000 sinistres, face à la première méthode ; il est "
        "net à partir de deux écarts-types.",
    )
    tests = {CROSS_VALIDATION: choice.scores, OUT_OF_TIME: choice.later_scores}
    tests = {test: scores for test, scores in tests.items() if scores is not None}
    columns = [(say("Method", "Méthode"), "")]
    for test in tests:
        columns += [(f"{title_of(test, say)}, gain", "+,.2f"), (say("Error", "Écart-type"), ",.2f")]
    figures = pd.concat(tests, axis=1).drop(columns="log_likelihood", level=1)
    figures.iloc[0] = np.nan
    names = [say.text(ESTIMATOR_TITLES[name]) for name in figures.index]
    rows = zip(names, figures.to_numpy(), strict=True)
    page.table(columns, [(name[0].upper() + name[1:], *row) for name, row in rows])


def _some_rows(bands: Array) -> list[int]:
    rows = np.flatnonzero(bands[:, 0] % 10 == 0) if len(bands) > 12 else np.arange(len(bands))
    return [int(row) for row in rows]


def _extract(page: Page, role: str, table: Law) -> None:
    say = page.say
    values = table.figures
    durations = [k for k in _DURATIONS[table.grid.step] if k < values.shape[1]]
    what = say("Transitions", "Passages") if role == "transition" else say("Survivors", "Maintien")
    page.heading(
        say(
            "{what} per 10,000, by duration in {unit} (extract)",
            "{what} pour 10 000, par ancienneté en {unit} (extrait)",
            what=what,
            unit=say.steps(table.grid.step),
        )
    )
    spec = ",.1f" if role == "transition" else ",.0f"
    columns = [(plots.age_label(say), ""), *((str(k), spec) for k in durations)]
    page.table(
        columns, [(table.labels[row], *values[row, durations]) for row in _some_rows(table.bands)]
    )


def _intervals(page: Page, study: Study, found: Precision, crude: Law) -> None:
    say, step = page.say, found.expectancy.step
    year = {"day": 365, "month": 12, "year": 1}[step]
    page.heading(say("Sampling error", "Erreur d'échantillonnage"))
    if study.settings.draws:
        page.text(
            "From {n} bootstrap draws of the whole fit.",
            "D'après {n} tirages bootstrap de tout l'ajustement.",
            n=study.settings.draws,
        )
    else:
        page.text(
            "For the crude table, age by age. The fitted table borrows from neighbouring "
            "ages, so is more precise; <<draws>> measures its error by bootstrap.",
            "Pour la table brute, âge par âge. La table ajustée s'appuie sur les âges voisins "
            "et est donc plus précise ; <<draws>> en mesure l'erreur par bootstrap.",
        )
    expectancy, reserve, interval = (
        found.expectancy,
        found.reserves,
        say("Interval", "Intervalle"),
    )
    columns = [
        (plots.age_label(say), ""),
        (
            say(
                "Expectancy at entry ({unit})",
                "Espérance à l'entrée ({unit})",
                unit=say.steps(step),
            ),
            ",.2f",
        ),
        (interval, ",.2f"),
        (
            say(
                "Reserve after a year, per 1 of yearly benefit",
                "Provision à un an, pour 1 de prestation annuelle",
            ),
            ".3f",
        ),
        (interval, ".3f"),
    ]
    year = min(year, reserve.estimate.shape[1] - 1)
    rows = [
        (
            age,
            expectancy.estimate.at[age, 0],
            (expectancy.lower.at[age, 0], expectancy.upper.at[age, 0]),
            reserve.estimate.at[age, year],
            (reserve.lower.at[age, year], reserve.upper.at[age, year]),
        )
        for age in expectancy.estimate.index[
            _some_rows(expectancy.estimate.index.to_numpy()[:, None])
        ]
        if fitted(crude.exits)[crude.rows(np.array(age))].any()
    ]
    page.table(columns, rows)
    if any(np.isnan([*row[2], *row[4]]).any() for row in rows):
        page.text(
            "A dash marks an interval that would rest on too few exits to be trusted.",
            "Un tiret signale un intervalle qui reposerait sur trop peu de sorties pour être sûr.",
        )
