"""What a valuation or a run-off found. The workflows fill these in, and the report reads them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.chance import critical
from survlaws._base.notes import Note
from survlaws._base.types import Array
from survlaws._reading.controls import Controls
from survlaws._reading.plan import Plan
from survlaws._study.settings import RunOffSettings, ValuationSettings
from survlaws.reserves._gains import AMOUNTS
from survlaws.reserves._portfolio import Portfolio
from survlaws.reserves._results import BasisChange, Valuation
from survlaws.reserves._sensitivities import conventions, sensitivities
from survlaws.reserves._unknown.result import UnknownClaims


@dataclass(frozen=True)
class Closing:
    """A valuation on one basis and, if another was named, the change to it.

    `portfolios` holds each basis's factors, and `dates` each open claim's birth and onset.
    `unknown` has the claims not yet known on each basis, if they were asked for.
    """

    settings: ValuationSettings
    valuation: Valuation
    change: BasisChange | None
    portfolios: list[Portfolio]
    dates: pd.DataFrame
    names: list[str]
    plan: Plan
    controls: Controls
    excluded: pd.DataFrame
    notes: tuple[Note, ...]
    onset_years: Array
    unknown: list[UnknownClaims]

    @property
    def valuations(self) -> list[Valuation]:
        """The valuation of the known claims, on each basis."""
        return [self.valuation, *([self.change.after] if self.change else [])]

    @property
    def totals(self) -> list[float]:
        """The total reserve on each basis, with the claims not yet known if they were estimated."""
        unknown = [own.reserve for own in self.unknown] or [0.0, 0.0]
        return [own.total + more for own, more in zip(self.valuations, unknown, strict=False)]

    @cached_property
    def by_onset_year(self) -> pd.DataFrame:
        """The reserve on the first basis, by year of onset and by kind."""
        kinds = list(self.valuation.by_kind.index)
        groups = self.valuation.claims.assign(claims=1).groupby(self.onset_years)
        years = groups[["claims", *kinds]].sum()
        if self.unknown:
            months = self.unknown[0].by_month["reserve"]
            unknown = months.groupby(months.index.year).sum().loc[lambda own: own >= 0.005]
            years = years.join(unknown.rename("unknown_reserve"), how="outer").fillna(0.0)
        return years.assign(total=years.iloc[:, 1:].sum(axis=1)).rename_axis("onset_year")

    @cached_property
    def conventions(self) -> pd.DataFrame:
        return conventions(self.portfolios[0])

    @cached_property
    def sensitivities(self) -> pd.DataFrame:
        return sensitivities(self.portfolios[0])

    @property
    def retirement_age(self) -> int | None:
        return self.portfolios[0].laws.retirement_age

    @property
    def has_end_ages(self) -> bool:
        return not np.isnan(self.portfolios[0].claims.end_age).all()


@dataclass(frozen=True)
class Emergence:
    """A closing's estimate of the claims not yet known, beside the claims reported since.

    `cost` is what those claims cost, valued at that closing. `anew` is the estimate made at the
    second closing.
    """

    estimate: UnknownClaims
    claims: float
    cost: float
    still_unknown: float
    anew: UnknownClaims

    @property
    def gain(self) -> float:
        """The estimate less the cost, leaving aside the share for claims that are still unknown."""
        kept = float(divide(self.still_unknown, self.estimate.claims, 0.0))
        return self.estimate.reserve * (1 - kept) - self.cost


@dataclass(frozen=True)
class RunOff:
    """The run-off of a reserve between two closings.

    `expected` and `std` are the mean and the standard deviation of the gain, if the laws are true.
    `not_yet_known` is the reserve, at the first closing, of the claims that were not known then.
    The run-off counts them with the new claims. `controls` are those of the second closing. `shock`
    is the variation from year to year beyond chance, as a share of the reserve, measured on
    `shock_years` earlier years.
    """

    settings: RunOffSettings
    claims: pd.DataFrame
    bridge: pd.Series
    expected: float
    std: float
    not_yet_known: float
    has_ledger: bool
    retirement_age: int | None
    has_end_ages: bool
    names: list[str]
    plan: Plan
    controls: Controls
    excluded: pd.DataFrame
    notes: tuple[Note, ...]
    error_of_laws: float
    shock: float
    shock_years: int
    emergence: Emergence | None

    @property
    def prediction_parts(self) -> dict[str, float]:
        """The standard deviations of the gain due to chance, to the laws and to the year's shock.

        The last grows with the square root of the time between the closings.
        """
        first, last = (
            pd.Timestamp(day) for day in (self.settings.first_day, self.settings.last_day)
        )
        years = max((last - first).days / 365, 0.0)
        shock = max(self.shock, self.settings.shock_floor) * np.sqrt(years) * self.bridge["opening"]
        return {"chance": self.std, "laws": self.error_of_laws, "shock": float(shock)}

    @property
    def prediction_range(self) -> tuple[float, float]:
        margin = critical(0.95) * float(np.linalg.norm(list(self.prediction_parts.values())))
        return self.expected - margin, self.expected + margin

    @property
    def whole(self) -> pd.DataFrame | None:
        """The two reserves and the gain, with the claims not yet known, if they were estimated."""
        if (own := self.emergence) is None:
            return None
        lines = {
            "known_reserve": (self.bridge["opening"], -self.bridge["loss"], self.bridge["total"]),
            "unknown_reserve": (own.estimate.reserve, own.gain, own.anew.reserve),
        }
        table = pd.DataFrame(lines, ["opening", "gain", "new_reserve"])
        return table.assign(total=table.sum(axis=1)).T.rename_axis("kind")

    @property
    def gains_by_year_and_state(self) -> pd.DataFrame:
        gains = self.claims.groupby(["onset_year", "state"], observed=True)["gain"].sum()
        table = gains.unstack(fill_value=0.0).rename(columns=str).rename_axis(columns=None)
        return table.set_axis(list(table.columns), axis=1).assign(total=table.sum(axis=1))

    @property
    def range(self) -> tuple[float, float]:
        margin = critical(0.95) * self.std
        return self.expected - margin, self.expected + margin

    @property
    def splits(self) -> list[str]:
        return [key for key in ("cause", "state", "onset_year", "segment") if key in self.claims]

    def by(self, key: str) -> pd.DataFrame:
        groups = self.claims.assign(claims=1).groupby(key, observed=True)
        return groups[["claims", *AMOUNTS]].sum()
