"""The results of a valuation."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from survlaws._base import plots
from survlaws._base.language import Language
from survlaws._base.notes import Note
from survlaws._base.result import Result
from survlaws._laws.names import law_title


def kind_title(kind: str, say: Language) -> str:
    return {
        "incapacity": say("Incapacity", "Incapacité"),
        "pending_invalidity": say("Pending invalidity", "Invalidité en attente"),
        "invalidity": say("Invalidity", "Invalidité"),
        "combined": say("Combined law", "Loi combinée"),
        "expenses": say("Handling expenses", "Frais de gestion"),
        "total": "Total",
        "discounted": say("Discounted", "Actualisé"),
        "change": say("Change", "Écart"),
    }.get(kind, kind)


def step_title(step: str, say: Language) -> str:
    return say("Profiles", "Profils") if step == "profiles" else law_title(step, say)


@dataclass(frozen=True, repr=False, eq=False)
class Valuation(Result):
    """The reserve of a portfolio.

    Attributes
    ----------
    total : float
        The reserve: incapacity, pending invalidity and invalidity, and any expenses.
    std : float
        The standard deviation of the payments' present value, if claims are independent and the
        laws are true.
    by_kind : Series
        The total, by kind of reserve.
    by_segment : DataFrame or None
        The same by segment, if `by` was given.
    cash_flows : DataFrame
        Expected payments by year from the valuation date, by kind, in total and discounted.
    claims : DataFrame
        A row per open claim: status, state, entry age, days, benefit, reserves.
    statuses : Series
        How many rows had each status. They add up to the rows given.
    death_cover : float or None
        The reserve for death cover, if asked for. It is not in `total`.
    notes : tuple
        The rules that were applied, and the warnings about the data or the tables.
    revaluation : float
        The part of the benefits' reserve that is due to `indexation`.
    unreserved_at_three_years : float
        What the reserve would grow by if the claims still in incapacity at three years all passed
        to invalidity.
    pooled_total : float or None
        With laws by profile, what `total` would be on the pooled laws.
    """

    total: float
    std: float
    by_kind: pd.Series
    by_segment: pd.DataFrame | None
    cash_flows: pd.DataFrame
    claims: pd.DataFrame
    statuses: pd.Series
    death_cover: float | None
    notes: tuple[Note, ...]
    revaluation: float = 0.0
    unreserved_at_three_years: float = 0.0
    pooled_total: float | None = None

    def to_frame(self) -> pd.DataFrame:
        """A row per open claim."""
        return self.claims.copy()

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """Expected payments by year."""
        say = Language(lang)
        ax = plots.axes(ax, say("Year", "Année"), say("Expected payments", "Prestations attendues"))
        flows = self.cash_flows[self.by_kind.index].rename(
            columns=lambda kind: kind_title(kind, say)
        )
        return plots.bars(ax, flows, say)

    def _headline(self) -> str:
        return (
            f"Reserve of {len(self.claims):,} open claims: {self.total:,.0f} "
            f"(standard deviation {self.std:,.0f})"
        )

    def _preview(self) -> pd.DataFrame:
        return self.by_kind.to_frame("reserve")


@dataclass(frozen=True, repr=False, eq=False)
class BasisChange(Result):
    """The change in reserve from one set of laws to another.

    Attributes
    ----------
    before, after : Valuation
        On the old laws and on the new.
    steps : DataFrame
        The reserve by kind, at the start and after each law is changed in turn. `change` is the
        effect of each step.
    change : float
        The new total less the old.
    """

    before: Valuation
    after: Valuation
    steps: pd.DataFrame
    change: float

    def to_frame(self) -> pd.DataFrame:
        """The steps."""
        return self.steps.copy()

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """The change that each law brings."""
        say = Language(lang)
        ax = plots.axes(ax, "", say("Change in reserve", "Écart de provision"))
        ax.axhline(0, color=plots.GREY, linewidth=1)
        return plots.bars(
            ax, self.steps[["change"]][1:].rename(index=lambda r: step_title(r, say)), say
        )

    def _headline(self) -> str:
        return (
            f"Reserve from {self.before.total:,.0f} to {self.after.total:,.0f}: {self.change:+,.0f}"
        )
