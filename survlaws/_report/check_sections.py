"""The report's sections on tests of fit and backtests."""

from functools import partial
from typing import Any

import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.language import Language
from survlaws._laws.names import law_title
from survlaws._report.page import Page
from survlaws._study.records import REFERENCE, Study, Yearly


def _name(page: Page, study: Study, which: str) -> str:
    return study.reference.name if which == "reference" else page.say("Experience", "Expérience")


def tests(page: Page, study: Study) -> None:
    say = page.say
    page.section(say("Tests of fit", "Tests d'adéquation"))
    page.text(
        "Cells with few exits are pooled, and a fitted table's degrees of freedom are deducted. "
        "On a large portfolio the tests reject nearly any table, so read the column “Gap” first: "
        "it is the typical relative error of the table's rates, beyond chance. A dash marks a "
        "test that could not be run for lack of exits.",
        "Les cellules à faible effectif sont regroupées, et les degrés de liberté consommés par "
        "l'ajustement sont déduits. Sur un grand portefeuille, les tests rejettent presque "
        "toujours l'adéquation : il faut donc lire d'abord la colonne « Écart », qui mesure "
        "l'erreur relative des taux de la table, hors fluctuations d'échantillonnage. Un tiret "
        "signale un test non réalisé, faute de sorties en nombre suffisant.",
    )
    names = {
        "chi-square": "p (χ²)",
        "deviance": say("p (deviance)", "p (déviance)"),
        "signs": say("p (signs)", "p (signes)"),
        "runs": say("p (runs)", "p (suites)"),
    }
    columns = [
        (say("Law", "Loi"), ""),
        ("Table", ""),
        (say("Gap", "Écart"), ".1%"),
        ("χ²", ",.0f"),
        (say("df", "ddl"), ",.0f"),
        *((title, "p") for title in names.values()),
    ]
    rows, nan = [], float("nan")
    for role, law in study.laws.items():
        for which, trial in law.trials.items():
            results = trial.tests
            done = {result.name: result for result in results}
            chi = done.get("chi-square")
            figures = (
                results[0].gap if results else nan,
                chi.statistic if chi else nan,
                chi.df if chi else nan,
            )
            rows.append(
                (
                    law_title(role, say),
                    _name(page, study, which),
                    *figures,
                    *(done[n].p_value if n in done else nan for n in names),
                )
            )
    page.table(columns, rows)
    law = study.main_law
    page.figures(
        *(
            (
                say("Residuals: {name}", "Résidus : {name}", name=_name(page, study, which)),
                partial(trial.exact.plot, "residuals", lang=say.code),
            )
            for which, trial in law.trials.items()
        )
    )
    if study.precision is not None:
        page.text(
            "As a check of the exposures, Hoem's rates differ from Kaplan-Meier's by "
            "{gap:.2%} on average.",
            "À titre de contrôle des expositions, les taux bruts de Hoem ont été comparés à ceux "
            "de Kaplan-Meier : l'écart moyen est de {gap:.2%}.",
            gap=study.precision.exposures.gap,
        )


def backtests(page: Page, study: Study) -> None:
    say = page.say
    page.section("Backtests")
    page.heading(
        say(
            "Exits against {name}",
            "Sorties observées et attendues selon {name}",
            name=study.reference.name,
        )
    )
    page.text(
        "Expected exits are initial exposure times the reference's rates. The exact ratio "
        "removes that method's bias where claims enter or leave observation within a period. "
        "Most exits are early ones, so these counts are no evidence of prudence. "
        "Transitions are compared up to the last age of their table.",
        "Les sorties attendues sont le produit de l'exposition initiale par les taux de la table "
        "de référence. Ce calcul est biaisé lorsque l'observation commence ou cesse en cours de "
        "période ; le ratio exact corrige ce biais. La plupart des sorties ayant lieu aux faibles "
        "anciennetés, ces ratios ne suffisent pas à établir la prudence de la table. Les passages "
        "en invalidité sont comparés jusqu'au dernier âge de la table de passage.",
    )
    found = {
        role: law.trials[REFERENCE].shown
        for role, law in study.laws.items()
        if REFERENCE in law.trials
    }
    page.table(
        [
            (say("Law", "Loi"), ""),
            *_ratio_columns(page),
            (say("Exact ratio", "Ratio exact"), ".1%"),
        ],
        [
            (
                law_title(role, say),
                b.observed,
                b.expected,
                b.ratio,
                b.interval,
                study.laws[role].trials[REFERENCE].exact.ratio,
            )
            for role, b in found.items()
        ],
    )
    for role, backtest in found.items():
        draw, title = partial(backtest.plot, lang=say.code), law_title(role, say)
        page.figures(
            (
                say("{law}, by duration", "{law}, par ancienneté", law=title),
                partial(draw, "duration"),
            ),
            (
                say("{law}, by entry age", "{law}, par âge à l'entrée", law=title),
                partial(draw, "age"),
            ),
            height=2.6,
        )
    _by_groups(page, study)
    if result := study.out_of_time:
        page.heading(say("Out of time", "Hors échantillon"))
        page.text(
            "The table was fitted again on what was known before {split}, and tested from "
            "then on. A higher log-likelihood is better.",
            "La table a été réajustée sur les données connues avant le {split}, puis testée sur "
            "la période suivante. Plus la log-vraisemblance est élevée, meilleure est la "
            "prévision.",
            split=say.date(result.split),
        )
        rows = [
            (
                _name(page, study, row.Index),
                row.observed,
                row.expected,
                row.ratio,
                (row.lower, row.upper),
                row.log_likelihood,
            )
            for row in result.scores.itertuples()
        ]
        page.table(
            [
                ("Table", ""),
                *_ratio_columns(page),
                (say("Log-likelihood per claim", "Log-vraisemblance par sinistre"), ".4f"),
            ],
            rows,
        )
    if study.closed:
        _closed(page, study)


def _by_groups(page: Page, study: Study) -> None:
    say = page.say
    page.heading(say("Actual against expected, by group", "Observé sur attendu, par groupe"))
    page.text(
        "These are the exact ratios, with exact 95% limits. An interval that leaves out 100% "
        "shows a gap that chance hardly explains. Durations are in the periods of each table.",
        "Les tableaux donnent les ratios exacts et leur intervalle de confiance exact à 95 %. "
        "Lorsque l'intervalle ne contient pas 100 %, l'écart est significatif. Les anciennetés "
        "sont exprimées dans l'unité de chaque table.",
    )
    for role, by_grouping in study.actual.items():
        rows = [
            (
                grouping_title(name, say),
                row.Index,
                row.observed,
                row.expected,
                row.ratio,
                (row.low, row.high),
            )
            for name, found in by_grouping.items()
            for row in found.groups.itertuples()
        ]
        page.table(
            [(law_title(role, say), ""), (say("Group", "Groupe"), ""), *_ratio_columns(page)], rows
        )


def grouping_title(name: str, say: Language) -> str:
    return {
        "calendar_year": say("Calendar year", "Exercice"),
        "age_band": say("Entry age", "Âge à l'entrée"),
        "duration_band": say("Duration", "Ancienneté"),
        "segment": "Segment",
    }[name]


def _ratio_columns(page: Page) -> list[tuple[str, str]]:
    say = page.say
    return [
        (say("Observed", "Observé"), ",.0f"),
        (say("Expected", "Attendu"), ",.0f"),
        ("Ratio", ".1%"),
        (say("Interval", "Intervalle"), ".1%"),
    ]


def years(page: Page, study: Study, yearly: Yearly) -> None:
    say, found = page.say, yearly.by_laws
    page.section(
        say(
            "Days and transitions, by calendar year",
            "Jours indemnisés et passages en invalidité, par exercice",
        )
    )
    page.text(
        "For the claims open on 31 December, the table sets the next year's days paid and "
        "transitions against those expected. The range is where the ratio falls by chance if the "
        "laws are true.",
        "Pour les sinistres en cours au 31 décembre, le tableau compare aux valeurs attendues les "
        "jours indemnisés et les passages en invalidité de l'exercice suivant. L'intervalle de "
        "fluctuation est celui dans lequel le ratio devrait se situer si les lois sont exactes.",
    )
    both = pd.concat(
        [result.years.assign(label=_name(page, study, which)) for which, result in found.items()]
    )
    _year_table(page, both, say("Laws", "Lois"), say("Days paid", "Jours indemnisés"))
    tested = _name(page, study, next(iter(found)))
    if result := yearly.by_segment:
        page.text(
            "The next table gives the same figures by segment (laws tested: {name}).",
            "Le tableau suivant détaille ces résultats par segment (lois testées : {name}).",
            name=tested,
        )
        rows = result.years.rename(columns={"segment": "label"}).sort_values(["label", "year"])
        _year_table(page, rows, "Segment", say("Days paid", "Jours indemnisés"))
    if result := yearly.in_amounts:
        page.text(
            "In the next table, each claim is weighted by its benefit, and each transition by its "
            "yearly amount.",
            "Dans le tableau suivant, chaque sinistre est pondéré par sa prestation, et chaque "
            "passage en invalidité par son montant annuel.",
        )
        _year_table(
            page,
            result.years.assign(label=tested),
            say("Laws", "Lois"),
            say("Amount paid", "Prestations versées (€)"),
        )


def _year_table(page: Page, years: pd.DataFrame, label: str, paid: str) -> None:
    say = page.say
    ratio = [
        (say("Over expected", "Observé sur attendu"), ".1%"),
        (say("Range", "Intervalle de fluctuation"), ".1%"),
    ]
    columns = [
        (label, ""),
        (say("Year", "Exercice"), ""),
        (say("Open", "En cours"), ",.0f"),
        (paid, ",.0f"),
        *ratio,
        (say("Transitions", "Passages"), ",.0f"),
        *ratio,
    ]

    def figures(row: Any, what: str) -> tuple[Any, ...]:
        seen, expected = row[f"observed_{what}"], row[f"expected_{what}"]
        own, low, high = divide([seen, row[f"{what}_lower"], row[f"{what}_upper"]], expected)
        return seen, own, (low, high)

    page.table(
        columns,
        [
            (
                row["label"],
                row["year"],
                row["open_claims"],
                *figures(row, "days"),
                *figures(row, "transitions"),
            )
            for row in years.to_dict("records")
        ],
    )


def _closed(page: Page, study: Study) -> None:
    say = page.say
    page.heading(say("Closed invalidity claims", "Sinistres d'invalidité clos"))
    page.text(
        "Closed claims are the short ones, so against the plain expectancy even a true table "
        "shows a margin: the naive figure is no evidence of prudence. The fair margin uses a "
        "claim's expected length, given that the claim ends inside the window.",
        "Les sinistres clos sont les plus courts. Si l'on compare leur durée à l'espérance de la "
        "table, même une table exacte fait apparaître une marge : cette marge apparente ne prouve "
        "donc pas la prudence. La marge corrigée retient l'espérance de durée sachant que le "
        "sinistre se termine pendant la période d'observation.",
    )
    columns = [
        ("Table", ""),
        (say("Claims", "Sinistres"), ",.0f"),
        (say("Mean years", "Durée moyenne (ans)"), ".2f"),
        (say("Fair margin", "Marge corrigée"), "+.1%"),
        (say("Interval", "Intervalle"), "+.1%"),
        (say("Naive margin", "Marge apparente"), "+.0%"),
    ]
    page.table(
        columns,
        [
            (
                _name(page, study, which),
                r.claims,
                r.observed,
                r.fair_margin,
                r.fair_interval,
                r.naive_margin,
            )
            for which, r in study.closed.items()
        ],
    )
