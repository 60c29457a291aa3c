"""The report's sections on the verdict, the conditions of use and the yearly follow-up."""

from functools import partial
from typing import Any

import pandas as pd

from survlaws._base import plots
from survlaws._base.language import Language
from survlaws._laws.conditions import YEARS_UNMONITORED, YEARS_VALID, Conditions
from survlaws._laws.names import law_title
from survlaws._report.page import Page
from survlaws._report.verdict import verdict_texts
from survlaws._study.records import EXPERIENCE, REFERENCE, Study
from survlaws._study.verdicts import LEVEL


def verdicts(page: Page, study: Study) -> None:
    say, prudence = page.say, study.prudence
    page.section(say("Cost against reserve", "Coût face à la provision"))
    page.text(
        "The claims open at the start of each year are followed through it. Their cost is the "
        "days paid, the pensions that start, and the reserve still needed at its end{weights}. A "
        "loss on an old claim also bears on its earlier reserves, so counts once for each of "
        "them. Under 100%, the reserve was enough. A verdict needs a gap of over 2%, and an "
        "interval at {level:.1%} that leaves out 100%.",
        "Les sinistres en cours au début de chaque exercice sont suivis jusqu'à sa fin. Leur coût "
        "comprend les jours indemnisés, les rentes qui débutent et la provision encore nécessaire "
        "en fin d'exercice{weights}. Un mali sur un sinistre ancien pèse aussi sur ses provisions "
        "antérieures : il compte une fois pour chacune. Sous 100 %, la provision a suffi. Un "
        "verdict demande un écart de plus de 2 %, et un intervalle à {level:.1%} qui exclut 100 %.",
        weights=say(", weighted by benefit", ", pondérés par la prestation") * prudence.by_benefit,
        level=LEVEL,
    )
    page.items(verdict_texts(study, say))
    columns = [
        (say("Laws", "Lois"), ""),
        (say("State", "État"), ""),
        (say("Year", "Exercice"), ""),
        (say("Open", "En cours"), ",.0f"),
        (say("Cost over reserve", "Coût sur provision"), ".0%"),
        (say("Interval", "Intervalle"), ".0%"),
    ]
    names = {
        REFERENCE: study.reference.name,
        EXPERIENCE: say("Experience, out of time", "Expérience, hors échantillon"),
    }
    rows = [
        (names[which], law_title(state, say), year, claims, cost.ratio, (cost.low, cost.high))
        for which in prudence.judgements
        for state, judgements in prudence.by_state.items()
        for year, claims, cost in judgements[which].by_year
    ]
    if rows:
        page.table(columns, rows)
    if rows and (until := next(iter(study.states.values())).review.settled_until):
        page.text(
            "Claims are followed to {date} only: later exits are incomplete.",
            "Les sinistres ne sont suivis que jusqu'au {date} : les sorties ultérieures sont "
            "incomplètes.",
            date=say.date(until),
        )


def conditions(page: Page, study: Study) -> None:
    say, laws = page.say, study.experience or study.reference
    stated = {state: Conditions.of(laws.staying(state)) for state in study.states}
    known = {state: own for state, own in stated.items() if own is not None}
    if not known:
        law = laws.staying(next(iter(stated)))
        page.text(
            "{name} records no conditions of use. It has rows for entry ages {first} to {last}, "
            "and invalidity was taken to end at age {age}.",
            "{name} ne porte pas de conditions d'emploi. Elle a des lignes pour les âges d'entrée "
            "{first} à {last}, et l'invalidité a été arrêtée à {age} ans.",
            name=laws.name,
            first=law.ages[0],
            last=law.ages[-1],
            age=study.retirement_age,
        )
        return
    page.text(
        "The laws hold for the portfolio and contracts that they were fitted on, within these "
        "limits. They are saved with laws.csv, and a later backtest or valuation warns of a "
        "breach.",
        "Les lois valent pour le portefeuille et les contrats sur lesquels elles ont été ajustées, "
        "dans ces limites. Elles sont enregistrées dans laws.csv, et un backtest ou une évaluation "
        "ultérieurs signalent tout dépassement.",
    )
    columns = [
        (say("Law", "Loi"), ""),
        (say("Entry ages", "Âges à l'entrée"), "d"),
        (say("Days observed", "Jours observés"), ",d"),
        (say("Deductibles (days)", "Franchises (jours)"), "d"),
        (say("Retirement age", "Âge de la retraite"), "d"),
        (say("Expires", "Échéance"), ""),
        (say("Without follow-up", "Sans suivi"), ""),
    ]
    rows = [
        (
            law_title(state, say),
            own.ages,
            own.durations,
            own.deductibles if own.deductibles[0] < own.deductibles[1] else own.deductibles[0],
            own.retirement_age,
            *(say.date(own.expiry(years)) or "–" for years in (YEARS_VALID, YEARS_UNMONITORED)),
        )
        for state, own in known.items()
    ]
    page.table(columns, rows)
    page.text(
        "A continuance law holds for {valid} years at most, and {bare} without follow-up; they are "
        "counted here from the end of the data. The retirement age is the study's setting.",
        "Une loi de maintien vaut {valid} ans au plus, et {bare} sans suivi ; ils sont comptés ici "
        "depuis la fin des données. L'âge de la retraite est celui choisi pour l'étude.",
        valid=YEARS_VALID,
        bare=YEARS_UNMONITORED,
    )


def follow_up(page: Page, study: Study) -> None:
    say = page.say
    page.text(
        "Each year, backtest {laws} on the claims of all the years since {start}. Fit new laws if "
        "the verdict is “not prudent”, if the cost drifts the same way for several years, or if "
        "the portfolio leaves the conditions of use.",
        "Chaque année, confrontez {laws} aux sinistres de tous les exercices depuis {start}, par "
        "un backtest. Ajustez de nouvelles lois si le verdict est « imprudente », si le coût "
        "dérive plusieurs années dans le même sens, ou si le portefeuille sort des conditions "
        "d'emploi.",
        laws=study.reference.name if study.is_backtest else "laws.csv",
        start=say("it came into use", "sa mise en service"),
    )
    years = study.prudence.judgements[REFERENCE].by_year
    if len(years) > 1:
        half = [(cost.high - cost.ratio) for _, _, cost in years]
        rows = pd.DataFrame(
            {"observed": [cost.ratio for _, _, cost in years], "expected": 1.0},
            index=[year for year, _, _ in years],
        )
        rows = rows.assign(
            lower=(1 - pd.Series(half, rows.index)).clip(lower=0),
            upper=1 + pd.Series(half, rows.index),
        )
        caption = say(
            "Cost over reserve, on {name}",
            "Coût sur provision, selon {name}",
            name=study.reference.name,
        )
        page.figures((caption, partial(_trend, rows=rows, say=say)), height=2.4)


def _trend(ax: Any, rows: pd.DataFrame, say: Language) -> Any:
    ax = plots.against_band(plots.axes(ax, say("Year", "Exercice")), rows, say)
    ax.get_legend().set_loc("upper left")
    ax.get_legend().set_bbox_to_anchor((1, 1))
    return ax
