"""The reserve of the same claims under other conventions, and under the usual shocks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide, survival
from survlaws._base.language import Language
from survlaws._base.time import RADIX
from survlaws._laws.operations import with_margin
from survlaws._laws.profiles import changed
from survlaws._laws.records import Laws
from survlaws._laws.sets import replaced, retiring, retiring_at
from survlaws._tables.unwrap import resolve_life
from survlaws.reserves._portfolio import Portfolio
from survlaws.reserves._terms import NO_DEATHS

_POINT, _FEWER_RECOVERIES, _MORE_TRANSITIONS = 0.01, 0.2, 0.1


def case_title(case: str, say: Language) -> str:
    return {
        "rate-down": say("Rate −1 point", "Taux −1 point"),
        "rate-up": say("Rate +1 point", "Taux +1 point"),
        "recoveries-down": say("Recoveries −20%", "Reprises −20 %"),
        "transitions-up": say("Transitions +10%", "Passages en invalidité +10 %"),
        "retirement-1": say("Retirement one year later", "Âge de la retraite reculé d'un an"),
        "retirement-2": say("Retirement two years later", "Âge de la retraite reculé de deux ans"),
        "invalidity": say(
            "Claims still in incapacity at three years pass to invalidity",
            "Passage en invalidité des incapacités en cours à trois ans",
        ),
        "stop": say(
            "Claims still in incapacity at three years get no pension",
            "Aucune rente pour les incapacités en cours à trois ans",
        ),
        "birthday": say(
            "Pensions paid to the retirement birthday",
            "Rentes servies jusqu'à l'âge exact de la retraite",
        ),
        "table": say(
            "Pensions paid to the table's end, in whole years",
            "Rentes servies jusqu'au terme de la table, en âges entiers",
        ),
    }[case]


def conventions(base: Portfolio) -> pd.DataFrame:
    """The reserve under the other choice of `at_three_years`, then of `end`, where they apply."""
    terms, totals = base.terms, dict[str, float]()
    if terms.has_pensions and not terms.combined:
        gap = (1 + terms.expenses) * base.reserves("survivors").sum()
        totals |= (
            {"invalidity": base.total + gap}
            if terms.at_three_years == "stop"
            else {"stop": base.total - gap}
        )
    if terms.has_pensions:
        other = "birthday" if terms.end == "table" else "table"
        is_moot = not np.isnan(base.claims.end_age).any()
        totals[other] = (
            base.total
            if is_moot
            else Portfolio(base.claims, base.laws, replace(terms, end=other, **NO_DEATHS)).total
        )
    return _against(base, totals)


def sensitivities(base: Portfolio) -> pd.DataFrame:
    return _against(base, dict(_shocks(base)))


def _against(base: Portfolio, totals: dict[str, float]) -> pd.DataFrame:
    total = pd.Series(totals, dtype=float).rename_axis("case")
    change = total - base.total
    return pd.DataFrame(
        {"total": total, "change": change, "share": divide(change.to_numpy(), base.total, 0.0)}
    )


def _shocks(base: Portfolio) -> Iterator[tuple[str, float]]:
    claims, laws, terms = base.claims, base.laws, replace(base.terms, **NO_DEATHS)
    for case, shift in (("rate-down", -_POINT), ("rate-up", _POINT)):
        yield case, Portfolio(claims, laws, replace(terms, shift=shift)).total
    yield "recoveries-down", Portfolio(claims, changed(laws, _fewer_recoveries), terms).total
    if not terms.has_pensions:
        return
    yield "transitions-up", Portfolio(claims, changed(laws, _more_transitions), terms).total
    for years in (1, 2):
        later = retiring_at(laws, retiring(laws)[1] + years, resolve_life("td88-90"))
        own = replace(claims, end_age=claims.end_age + years)
        yield f"retirement-{years}", Portfolio(own, later, terms).total


def _more_transitions(laws: Laws) -> Laws:
    if (passing := laws.transition) is None:
        return laws
    counts = passing.counts * (1 + _MORE_TRANSITIONS)
    return replaced(laws, {"transition": passing.with_layers({"counts": counts})})


def _fewer_recoveries(laws: Laws) -> Laws:
    """Lower the exit rates of both states by 20%, but keep the rates of transition."""
    changes = {
        role: with_margin(law.all_exits, _FEWER_RECOVERIES)
        for role, law in laws.present.items()
        if role != "transition"
    }
    if laws.incapacity is not None and laws.transition is not None:
        sick = laws.incapacity
        rates = np.nan_to_num(sick.rates)
        passing = np.nan_to_num(laws.transition.rates_by_age(sick.bands[:, 0]))
        rates = rates - _FEWER_RECOVERIES * np.maximum(rates - passing, 0)
        changes["incapacity"] = sick.with_layers({"survivors": RADIX * survival(rates)})
    return replaced(laws, changes)
