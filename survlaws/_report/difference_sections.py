"""The report's section on the differences between claimants."""

from functools import partial

import numpy as np

from survlaws._base import plots
from survlaws._base.arrays import divide, tail_sum
from survlaws._base.notes import wording
from survlaws._report import pictures
from survlaws._report.page import Page
from survlaws._study.records import Heterogeneity, Profiles, Segments, Study
from survlaws._tables.unwrap import law_of
from survlaws.estimators._additive.attained_age import RIDGE
from survlaws.estimators._additive.estimator import effect_names

_SEGMENTS_DRAWN = 8


def heterogeneity(page: Page, study: Study) -> None:
    say = page.say
    page.section(say("Heterogeneity", "Hétérogénéité"))
    if study.segments is None and study.cox is None:
        page.text(
            "The tables depend on entry age alone. No other factor was examined: <<by>> and "
            "<<covariates>> do so.",
            "Les tables ne sont segmentées que par âge à l'entrée. Aucun autre facteur n'a été "
            "étudié ; les paramètres <<by>> et <<covariates>> permettent de le faire.",
        )
    if study.segments is not None:
        _segments(page, study, study.segments)
    if study.profiles is not None:
        _profiles(page, study, study.profiles)
    if study.cox is not None:
        _cox(page, study.cox)


def _segments(page: Page, study: Study, segments: Segments) -> None:
    say, found, test = page.say, segments.levels, segments.logrank
    page.heading(say("By {column}", "Par {column}", column=study.settings.by))
    page.text(
        "The log-rank test sets each segment against the others, without allowing for age. "
        "The backtest against the reference does allow for it.",
        "Le test du log-rank compare chaque segment aux autres, sans tenir compte de l'âge. Le "
        "rapport à la table de référence, lui, en tient compte.",
    )
    columns = [
        ("Segment", ""),
        (say("Claims", "Sinistres"), ",.0f"),
        (say("Exits", "Sorties"), ",.0f"),
        (say("Over the portfolio's", "Rapport au portefeuille"), ".1%"),
        ("p (log-rank)", "p"),
        (say("Over the reference's", "Rapport à la référence"), ".1%"),
        (say("Interval", "Intervalle"), ".1%"),
    ]
    rows, actual = [], segments.actual.groups
    for level, own in found.items():
        rank = (np.nan, np.nan) if test is None else test.loc[level, ["ratio", "p_value"]]
        exits = actual.loc[level]
        limits = exits["low"], exits["high"]
        rows.append((level, own.claims, exits["observed"], *rank, exits["ratio"], limits))
    page.table(columns, rows)
    largest = sorted(found.items(), key=lambda item: -actual.loc[item[0], "observed"])
    tables = [(level, own.law) for level, own in largest if own.law is not None]
    if tables:
        step, spells = tables[0][1].grid.step, study.main_law.spells
        curves = {
            level[:40]: pictures.mean_curve(law, spells, step)
            for level, law in tables[:_SEGMENTS_DRAWN]
        }
        labels = (
            plots.duration_label(say, step),
            say("Survivors per 10,000", "Maintien pour 10 000"),
        )
        caption = say(
            "Tables of the largest segments, on the portfolio's ages",
            "Lois de maintien des principaux segments, à la structure par âge du portefeuille",
        )
        page.figures(
            (caption, lambda ax: plots.curves(plots.axes(ax, *labels), curves, say, log=True))
        )


def _profiles(page: Page, study: Study, found: Profiles) -> None:
    say, model = page.say, found.model
    page.heading(say("Effects, by the additive law", "Effets estimés par la loi additive"))
    page.text(
        "The tables by segment and by level come from one additive law, in which a small group "
        "borrows from the rest. An odds ratio above 1 means quicker exits than the average "
        "claim's, all else equal. In the pictures, a dot marks the switch to invalidity at three "
        "years.",
        "Les tables par segment et par modalité sont issues d'une même loi additive, dans "
        "laquelle l'estimation des petits groupes s'appuie sur le reste du portefeuille. Un "
        "rapport des cotes supérieur à 1 indique des sorties plus rapides que la moyenne, toutes "
        "choses égales par ailleurs. Sur les graphiques, le point isolé correspond au passage à "
        "trois ans.",
    )
    page.items(say.text(wording(n)) for n in model.table_.notes if n.code == "covariates-dropped")
    terms = [name for name in effect_names(model)[1:] if name not in model.dropped_]
    titles = {RIDGE: say("Attained age", "Âge atteint")}
    drawings = [(titles.get(n, n), partial(model.plot, n, lang=say.code)) for n in terms]
    for first in range(0, len(drawings), 2):
        page.figures(*drawings[first : first + 2])
    segments = study.segments.levels.items() if study.segments else ()
    laws = {f"{study.settings.by} = {level}": own.law for level, own in segments if own.law}
    role = study.main_law.role
    laws |= {" = ".join(profile): own.staying(role) for profile, own in found.laws.items()}
    grid = law_of(model.table_).grid
    year, rows = min(round(grid.per_year), grid.periods - 1), []
    for label, law in laws.items():
        alive = pictures.mean_curve(law, study.main_law.spells, grid.step).fillna(0).to_numpy()
        left = divide(tail_sum(alive) - (alive + alive[-1]) / 2, alive)
        rows.append((label, alive[year], left[0], left[year]))
    unit = say.steps(grid.step)
    columns = [
        (say("On the portfolio's ages", "À la structure par âge du portefeuille"), ""),
        (say("Per 10,000, after a year", "Maintien à un an, pour 10 000"), ",.0f"),
        (say("Expectancy at entry ({u})", "Espérance à l'entrée ({u})", u=unit), ".2f"),
        (say("After a year ({u})", "Espérance à un an ({u})", u=unit), ".2f"),
    ]
    page.table(columns, rows)


def _cox(page: Page, found: Heterogeneity) -> None:
    say, names = page.say, {"age": page.say("age", "âge")}
    terms = found.model.summary_.rename(names)
    page.heading(say("Cox's model", "Modèle de Cox"))
    page.text(
        "A hazard ratio above 1 means quicker exits, all else equal. For a numeric factor, the "
        "ratio is that of one more unit. For any other, each level is set against the "
        "commonest{levels}.",
        "Un rapport de risque supérieur à 1 indique des sorties plus rapides, toutes choses "
        "égales par ailleurs. Pour une variable numérique, il correspond à une unité "
        "supplémentaire. Pour une variable qualitative, chaque modalité est comparée à la plus "
        "fréquente{levels}.",
        levels="".join(f" [{name}={level}]" for name, level in found.baseline.items()),
    )
    columns = [
        (say("Term", "Terme"), ""),
        (say("Hazard ratio", "Rapport de risque"), ".3f"),
        (say("Interval", "Intervalle"), ".3f"),
        ("p", "p"),
    ]
    page.table(
        columns,
        [
            (row.Index, row.hazard_ratio, (row.lower, min(row.upper, 999)), row.p_value)
            for row in terms.itertuples()
        ],
    )
    page.figures(
        (
            say("Hazard ratios", "Rapports de risque"),
            lambda ax: found.model.plot(ax=ax, lang=say.code),
        ),
        height=min(0.9 + 0.24 * len(terms), 9),
    )
    columns = [
        (say("Factor", "Facteur"), ""),
        (say("Likelihood ratio", "Rapport de vraisemblance"), ",.1f"),
        (say("df", "ddl"), ".0f"),
        ("p", "p"),
        (say("p (proportional hazards)", "p (risques proportionnels)"), "p"),
        (
            say(
                "Drift of the ratio, first to last exit",
                "Dérive du rapport, de la première à la dernière sortie",
            ),
            ".3g",
        ),
    ]
    rows = zip(
        found.ratio_tests.rename(names).itertuples(), found.hazard_tests.itertuples(), strict=True
    )
    page.table(columns, [(*ratio, hazard.p_value, hazard.drift) for ratio, hazard in rows])
