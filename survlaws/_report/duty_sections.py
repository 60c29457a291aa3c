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
    page.section(say("Cost against reserve", "Suffisance des provisions"))
    page.text(
        "The claims open at the start of each year are followed through it. Their cost is the "
        "days paid, the pensions that start, and the reserve still needed at its end{weights}. A "
        "loss on an old claim also bears on its earlier reserves, so counts once for each of "
        "them. Where cost over reserve is under 100%, the reserve was enough. To call a table "
        "prudent or not prudent takes a gap of over 2%, and an interval at {level:.1%} that "
        "leaves out 100%.",
        "Les sinistres en cours à l'ouverture de chaque exercice sont suivis jusqu'à sa clôture. "
        "Leur coût comprend les jours indemnisés, les rentes mises en service et la provision de "
        "clôture{weights}. Un mali sur un sinistre ancien révèle aussi l'insuffisance de ses "
        "provisions antérieures : il est compté une fois pour chacune d'elles. Un ratio coût sur "
        "provision inférieur à 100 % signifie que la provision était suffisante. Une table n'est "
        "déclarée prudente ou non prudente que si l'écart dépasse 2 % et si l'intervalle de "
        "confiance à {level:.1%} ne contient pas 100 %.",
        weights=say(", weighted by benefit", ", chaque sinistre étant pondéré par sa prestation")
        * prudence.by_benefit,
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
            "Les sinistres ne sont suivis que jusqu'au {date}, car les sorties postérieures ne "
            "sont pas toutes enregistrées.",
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
            "Aucune condition d'emploi n'est associée à {name}. Cette table couvre les âges à "
            "l'entrée de {first} à {last} ans, et l'invalidité est supposée prendre fin à {age} "
            "ans.",
            name=laws.name,
            first=law.ages[0],
            last=law.ages[-1],
            age=study.retirement_age,
        )
        return
    page.text(
        "The laws hold for the portfolio and contracts that they were fitted on, within these "
        "limits. The limits are saved with laws.csv, and a later backtest or valuation warns of a "
        "breach.",
        "Les lois ne s'appliquent qu'au portefeuille et aux contrats sur lesquels elles ont été "
        "ajustées, dans les limites ci-dessous. Ces limites sont enregistrées dans laws.csv : "
        "tout dépassement sera signalé lors d'un backtest ou d'un calcul de provisions.",
    )
    columns = [
        (say("Law", "Loi"), ""),
        (say("Entry ages", "Âges à l'entrée"), "d"),
        (say("Days observed", "Anciennetés observées (jours)"), ",d"),
        (say("Deductibles (days)", "Franchises (jours)"), "d"),
        (say("Retirement age", "Âge de la retraite"), "d"),
        (say("Expires", "Fin de validité"), ""),
        (say("Without follow-up", "Fin de validité sans suivi"), ""),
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
        "A continuance law holds for {valid} years at most, and for {bare} years without "
        "follow-up. Those years are counted here from the end of the data. The retirement age is "
        "the study's setting.",
        "La durée de validité d'une loi de maintien est de {valid} ans au plus, et de {bare} ans "
        "en l'absence de suivi. Elle est décomptée ici à partir de la fin de la période "
        "d'observation. L'âge de la retraite est celui retenu pour l'étude.",
        valid=YEARS_VALID,
        bare=YEARS_UNMONITORED,
    )


def follow_up(page: Page, study: Study) -> None:
    say = page.say
    page.text(
        "Each year, backtest {laws} on the claims of all the years since {start}. Fit new laws if "
        "the verdict is “not prudent”, if the cost drifts the same way for several years, or if "
        "the portfolio leaves the conditions of use.",
        "Le suivi consiste à réaliser chaque année un backtest de {laws} sur les sinistres de "
        "tous les exercices écoulés depuis {start}. De nouvelles lois doivent être construites si "
        "la table est déclarée non prudente, si le ratio coût sur provision dérive dans le même "
        "sens plusieurs années de suite, ou si le portefeuille ne respecte plus les conditions "
        "d'emploi.",
        laws=study.reference.name if study.is_backtest else "laws.csv",
        start=say("it came into use", "son entrée en vigueur"),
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
            "Ratio coût sur provision, selon {name}",
            name=study.reference.name,
        )
        page.figures((caption, partial(_trend, rows=rows, say=say)), height=2.4)


def _trend(ax: Any, rows: pd.DataFrame, say: Language) -> Any:
    ax = plots.against_band(plots.axes(ax, say("Year", "Exercice")), rows, say)
    ax.get_legend().set_loc("upper left")
    ax.get_legend().set_bbox_to_anchor((1, 1))
    return ax
