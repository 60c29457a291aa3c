"""Whether a set of laws is prudent, judged on what its reserves turned out to cost."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.messages import Text, compose
from survlaws._base.notes import VOID, Note
from survlaws._base.time import iso_date
from survlaws.validation._limits import critical

# The level of a verdict: a true table is called prudent or not prudent once in forty times.
LEVEL = 0.975
# Within this share of the reserve, laws are called neither prudent nor imprudent.
_NEUTRAL = 0.02
# They are in line only if the data rule out a gap this wide.
_WIDE = 0.10
_LEAST_YEARS = 180 / 365
# Faults that hide passages to invalidity can only flatter a table; the others cut both ways.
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
    """Cost over reserve, and its limits."""

    ratio: float
    low: float
    high: float

    @classmethod
    def of(cls, periods: pd.DataFrame) -> "Cost":
        """From the rows of `run_off`. A period shorter than a year counts for its share of one."""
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
        """Each year, the claims open at its start, and their cost."""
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
    """`doubts` are the warnings on the claims that the laws were set against."""
    if years_in(periods[periods["reserve"] > 0]).sum() < _LEAST_YEARS:
        return not_judged(
            compose(
                "no claim open at the start of a year, or of the window, could be followed for "
                "six months",
                "aucun sinistre en cours au début d'un exercice, ou de la période, n'a pu être "
                "suivi six mois",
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
                "the claims are in doubt[[ ({c})]]",
                "les sinistres sont en doute[[ ({c})]]",
                c=listed,
            )
        )
    few = compose(
        "the claims are too few to tell", "les sinistres sont trop peu nombreux pour conclure"
    )
    return Judgement(verdict, periods, few if verdict == "undecided" else None)
