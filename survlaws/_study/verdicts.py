"""Whether a set of laws is prudent, judged on what its reserves turned out to cost."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.chance import critical
from survlaws._base.messages import Text, compose
from survlaws._base.notes import VOID, Note
from survlaws._base.time import iso_date

# The level of a verdict: a true table is called prudent or not prudent once in forty times.
LEVEL = 0.975
# Within this share of the reserve, laws are called neither prudent nor imprudent.
_NEUTRAL = 0.02
# Laws are called in line with the data only if the interval rules out a gap this wide.
_WIDE = 0.10
_LEAST_YEARS = 180 / 365
# Faults in the data that hide passages to invalidity can only make a table look more prudent, so
# they still allow the verdict "not prudent". The blinding faults allow no verdict at all.
_FLATTERING = (
    "late-exits",
    "switch-unlabelled",
    "transitions-missing",
    "early-transitions-low",
    "retirement-as-exit",
)
_BLINDING = ("deductible-missing", "exits-at-one-duration", "never-closed")


@dataclass(frozen=True)
class Cost:
    """What the claims cost, divided by their reserve, with the limits of its interval."""

    ratio: float
    low: float
    high: float

    @classmethod
    def of(cls, periods: pd.DataFrame) -> "Cost":
        """Pool the rows of `run_off`. The reserve of a six-month period counts for half."""
        reserve = periods["reserve"] @ years_in(periods)
        ratio = 1 + float(divide(periods["loss"].sum(), reserve))
        margin = critical(LEVEL) * float(divide(np.sqrt(periods["variance"].sum()), reserve))
        return cls(max(ratio, 0.0), max(ratio - margin, 0.0), ratio + margin)


def years_in(periods: pd.DataFrame) -> pd.Series:
    return ((periods["last"] - periods["first"] + 1) / 365).clip(upper=1)


@dataclass(frozen=True)
class Judgement:
    """A verdict, the run-off behind it, and what stood in the way if it is `undecided`."""

    verdict: str
    periods: pd.DataFrame | None = None
    obstacle: Text | None = None

    @property
    def cost(self) -> Cost | None:
        return None if self.periods is None else Cost.of(self.periods)

    @property
    def by_year(self) -> list[tuple[int, float, Cost]]:
        """For each calendar year: the year, the number of claims open at its start, their cost."""
        rows = (
            []
            if self.periods is None
            else [self.periods[i : i + 1] for i in range(len(self.periods))]
        )
        return [
            (int(iso_date(row["first"].item())[:4]), row["claims"].item(), Cost.of(row))
            for row in rows
            if row["reserve"].item() > 0 and years_in(row).item() > 1 / 12
        ]


def not_judged(obstacle: Text) -> Judgement:
    return Judgement("undecided", None, obstacle)


def judge(periods: pd.DataFrame, doubts: list[Note]) -> Judgement:
    """Give a verdict on a run-off. `doubts` are the warnings about the claims in it."""
    if years_in(periods[periods["reserve"] > 0]).sum() < _LEAST_YEARS:
        return not_judged(
            compose(
                "no claim open at the start of a year, or of the window, could be followed for "
                "six months",
                "aucun sinistre en cours à l'ouverture d'un exercice ou de la période "
                "d'observation n'a pu être suivi pendant six mois",
            )
        )
    cost = Cost.of(periods)
    verdict = "in-line" if cost.low > 1 - _WIDE and cost.high < 1 + _WIDE else "undecided"
    if cost.high < 1 and cost.ratio < 1 - _NEUTRAL:
        verdict = "prudent"
    elif cost.low > 1 and cost.ratio > 1 + _NEUTRAL:
        verdict = "not-prudent"
    barring = (*_BLINDING, *(() if verdict == "not-prudent" else _FLATTERING))
    if codes := [item.code for item in doubts if item.severity == VOID or item.code in barring]:
        listed = ", ".join(dict.fromkeys(codes))
        return not_judged(
            compose(
                "the claims data may not be reliable[[ ({c})]]",
                "la fiabilité des données n'est pas assurée[[ ({c})]]",
                c=listed,
            )
        )
    few = compose(
        "the open claims are too few to tell its cost to within {w:.0%}",
        "les sinistres en cours sont trop peu nombreux pour en connaître le coût à {w:.0%} près",
        w=_WIDE,
    )
    return Judgement(verdict, periods, few if verdict == "undecided" else None)
