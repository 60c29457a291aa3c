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
    """Say how each law was fitted, and why that method was chosen."""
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
            say(
                "Mean over the claims' ages", "Loi moyenne, à la structure par âge du portefeuille"
            ),
            partial(pictures.law_curves, law=law, say=say),
        ),
        (
            say(
                "Crude and fitted rates, with their confidence band",
                "Taux bruts et ajustés, avec intervalle de confiance",
            ),
            partial(pictures.rates_at_ages, fit=fit, spells=law.spells, say=say),
        ),
    )


def heat_maps(page: Page, fit: Fit) -> list[tuple[str, Draw]]:
    """The crude and the fitted rates, on one scale."""
    say, label = page.say, pictures.rate_label(fit.law, page.say)
    captions = (
        say(
            "Crude table; grey where no one was at risk",
            "Table brute (en gris, les cellules sans exposition)",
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
            "Le logit {what} est égal à celui de la table de référence, corrigé par des fonctions "
            "lisses de l'âge à l'entrée et de l'ancienneté. Les paramètres de lissage sont "
            "estimés par REML ({edf:.1f} degrés de liberté). Là où les données sont peu "
            "nombreuses, la loi se rapproche de la référence.",
            what=page.say(
                "invalidity's share of exits",
                "de la part des passages en invalidité dans les sorties",
            )
            if role == "transition"
            else page.say("the exit rate", "du taux de sortie"),
            edf=about["edf"],
        )
    elif "penalty" not in about:
        page.text(
            "The experience was positioned on the reference, by a smooth ratio that falls "
            "back to it where data are thin ({edf:.1f} degrees of freedom).",
            "La loi d'expérience est obtenue par positionnement sur la table de référence, au "
            "moyen d'un ratio lissé ({edf:.1f} degrés de liberté). Là où les données sont peu "
            "nombreuses, elle se rapproche de la référence.",
            edf=about["edf"],
        )
    elif role == "transition":
        page.text(
            "Invalidity's share of each cell's exits was smoothed ({edf:.1f} degrees of "
            "freedom), then applied to the smoothed exits, which it cannot exceed.",
            "La part des passages en invalidité dans les sorties a été lissée par âge et par "
            "ancienneté ({edf:.1f} degrés de liberté), puis appliquée aux taux de sortie lissés. "
            "Les passages ne peuvent donc pas excéder les sorties.",
            edf=about["edf"],
        )
    else:
        page.text(
            "{name} rates were smoothed by Whittaker-Henderson, with penalties of {age:,.4g} "
            "on age and {duration:,.4g} on duration, for {edf:.1f} degrees of freedom.{more}",
            "Les taux bruts de {name} ont été lissés par la méthode de Whittaker-Henderson, avec "
            "des paramètres de lissage de {age:,.4g} pour l'âge et de {duration:,.4g} pour "
            "l'ancienneté, soit {edf:.1f} degrés de liberté.{more}",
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
                " The peak of exits on every seventh day is fitted separately.",
                " Les pics de sorties observés tous les sept jours sont modélisés à part.",
            )
            * about["settings"]["weekly"],
        )


def _choice(page: Page, choice: Choice) -> None:
    say = page.say
    page.text("{text}", "{text}", text=wording(choice.note))
    if choice.scores is None:
        return
    page.text(
        "Each method was fitted without some of the claims, then scored on them. A method's gain "
        "is its log-likelihood less the first method's, per 1,000 claims. A gain of two standard "
        "errors or more is significant.",
        "Chaque méthode a été ajustée sur une partie des sinistres, puis évaluée sur les autres. "
        "Le gain est l'écart de log-vraisemblance avec la première méthode, pour 1 000 sinistres. "
        "Il est significatif à partir de deux erreurs types.",
    )
    tests = {CROSS_VALIDATION: choice.scores, OUT_OF_TIME: choice.later_scores}
    tests = {test: scores for test, scores in tests.items() if scores is not None}
    columns = [(say("Method", "Méthode"), "")]
    for test in tests:
        columns += [
            (f"{title_of(test, say)}, gain", "+,.2f"),
            (say("Standard error", "Erreur type"), ",.2f"),
        ]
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
    page.heading(say("Sampling error", "Erreur d'estimation"))
    if study.settings.draws:
        page.text(
            "The intervals come from {n} bootstrap draws of the whole fit.",
            "Les intervalles de confiance sont obtenus par bootstrap, en reprenant l'ajustement "
            "complet sur {n} tirages.",
            n=study.settings.draws,
        )
    else:
        page.text(
            "These intervals are those of the crude table, age by age. The fitted table borrows "
            "from neighbouring ages, so is more precise; <<draws>> measures its error by "
            "bootstrap.",
            "Les intervalles de confiance ci-dessous sont ceux de la table brute, âge par âge. La "
            "table ajustée, qui s'appuie aussi sur les âges voisins, est plus précise ; le "
            "paramètre <<draws>> permet d'en mesurer l'erreur par bootstrap.",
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
                "Provision à un an d'ancienneté, pour 1 € de prestation annuelle",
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
            "Un tiret remplace l'intervalle lorsque les sorties sont trop peu nombreuses pour "
            "qu'il soit fiable.",
        )
