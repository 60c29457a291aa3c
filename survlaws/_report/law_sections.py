"""The report's sections on each law, and on the differences between claimants."""

from functools import partial

import numpy as np

from survlaws._base import plots
from survlaws._base.notes import wording
from survlaws._base.types import Array
from survlaws._laws.names import law_title
from survlaws._laws.records import Law, fitted
from survlaws._report import pictures
from survlaws._report.page import Draw, Page
from survlaws._study.records import Fit, Heterogeneity, Precision, Segments, Study
from survlaws._tables.views import draw_map

_DURATIONS = {
    "month": (1, 3, 6, 12, 18, 24, 35, 36),
    "day": (7, 14, 30, 90, 180, 365, 730, 1094),
    "year": (1, 2, 3, 5, 10, 15, 20, 30),
}
_SEGMENTS_DRAWN = 8


def laws(page: Page, study: Study) -> None:
    say = page.say
    for role, law in study.laws.items():
        if (fit := law.fit) is None:
            continue
        page.section(law_title(role, say))
        _method(page, role, fit)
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
        page.figures(*_heat_maps(page, fit))
        _extract(page, role, fit.law)
        page.items(
            say("Crude table: {text}", "Table brute : {text}", text=wording(item))
            for item in fit.crude.notes
            if item not in fit.law.notes and role != "transition"
        )
        if law is study.main_law and study.precision is not None:
            _intervals(page, study, study.precision, fit.crude)


def _heat_maps(page: Page, fit: Fit) -> list[tuple[str, Draw]]:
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
    if "penalty" not in about:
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


def heterogeneity(page: Page, study: Study) -> None:
    say = page.say
    page.section(say("Heterogeneity", "Hétérogénéité"))
    if study.segments is None and study.cox is None:
        page.text(
            "The tables depend on entry age alone. No other factor was examined: <<by>> and "
            "<<covariates>> do so.",
            "Les tables ne dépendent que de l'âge à l'entrée. Aucun autre facteur n'a été "
            "examiné : <<by>> et <<covariates>> le permettent.",
        )
    if study.segments is not None:
        _segments(page, study, study.segments)
    if study.cox is not None:
        _cox(page, study.cox)


def _segments(page: Page, study: Study, segments: Segments) -> None:
    say, found, test = page.say, segments.levels, segments.logrank
    page.heading(say("By {column}", "Par {column}", column=study.settings.by))
    page.text(
        "The log-rank test sets each segment against the others, without allowing for age. "
        "The backtest against the reference does allow for it.",
        "Le test du log-rank compare chaque segment aux autres, sans tenir compte de l'âge. "
        "Le backtest face à la référence en tient compte.",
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
    rows = []
    for level, own in found.items():
        rank = (np.nan, np.nan) if test is None else test.loc[level, ["ratio", "p_value"]]
        rows.append(
            (
                level,
                own.claims,
                own.backtest.observed,
                *rank,
                own.backtest.ratio,
                own.backtest.interval,
            )
        )
    page.table(columns, rows)
    largest = sorted(found.items(), key=lambda item: -item[1].backtest.observed)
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
            "Tables des principaux segments, aux âges du portefeuille",
        )
        page.figures(
            (caption, lambda ax: plots.curves(plots.axes(ax, *labels), curves, say, log=True))
        )


def _cox(page: Page, found: Heterogeneity) -> None:
    say, terms = page.say, found.model.summary_
    page.heading(say("Cox's model", "Modèle de Cox"))
    page.text(
        "A hazard ratio above 1 means quicker exits, all else equal. A number's ratio is per unit, "
        "and a level's is against the commonest{levels}.",
        "Un rapport de risque supérieur à 1 signifie des sorties plus rapides, toutes choses "
        "égales. Il s'entend par unité pour un nombre, et face à la plus fréquente pour une "
        "modalité{levels}.",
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
        (say("p of constant effect", "p d'un effet constant"), "p"),
        (
            say(
                "Drift of the ratio, first to last exit",
                "Dérive du rapport, de la première à la dernière sortie",
            ),
            ".3g",
        ),
    ]
    rows = zip(found.ratio_tests.itertuples(), found.hazard_tests.itertuples(), strict=True)
    page.table(columns, [(*ratio, hazard.p_value, hazard.drift) for ratio, hazard in rows])
