"""What a study or a valuation found. The workflows fill these in, and the report reads them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.chance import critical
from survlaws._base.messages import compose
from survlaws._base.notes import Note
from survlaws._base.types import Array
from survlaws._laws.records import Law, Laws
from survlaws._reading.controls import Controls
from survlaws._reading.plan import Plan
from survlaws._spells.observed import Observed, window_of
from survlaws._study.settings import RunOffSettings, Settings, ValuationSettings
from survlaws._study.verdicts import Judgement
from survlaws.reserves._gains import AMOUNTS
from survlaws.reserves._portfolio import Portfolio
from survlaws.reserves._results import BasisChange, Valuation
from survlaws.reserves._sensitivities import conventions, sensitivities
from survlaws.reserves._unknown.result import UnknownClaims

if TYPE_CHECKING:  # a valuation does not wait for scikit-learn
    from survlaws.estimators._additive.estimator import AdditiveLaw
    from survlaws.estimators._cox.estimator import CoxHeterogeneity
    from survlaws.estimators._smoothed.death import DeathLaw
    from survlaws.validation._actual import ActualVsExpected
    from survlaws.validation._closed import ClosedClaims
    from survlaws.validation._compare import TableComparison
    from survlaws.validation._entry import EntryDependence
    from survlaws.validation._exits import ExitBacktest
    from survlaws.validation._exposures import ExposureCheck
    from survlaws.validation._intervals import Intervals
    from survlaws.validation._out_of_time import OutOfTime
    from survlaws.validation._review import ClaimsReview
    from survlaws.validation._tests import FitTest
    from survlaws.validation._years import YearlyBacktest

# The two sets of laws that a study judges.
EXPERIENCE, REFERENCE = "experience", "reference"
ESTIMATOR_TITLES = {
    "additive": compose("the additive law", "la loi additive"),
    "positioned": compose("positioning on the reference", "le positionnement sur la référence"),
} | {
    name: compose("{n} with Whittaker-Henderson", "{n} avec Whittaker-Henderson", n=name.title())
    for name in ("kaplan-meier", "turnbull", "hoem")
}


@dataclass(frozen=True)
class Source:
    """The claims of one state. For a file too large for memory, `observed` is a sample.

    `spells` stand for every row, and `audit` counts the rows by reason.
    """

    name: str
    observed: Observed
    spells: pd.DataFrame
    audit: pd.Series
    excluded: Iterable[pd.DataFrame]
    notes: tuple[Note, ...]

    @property
    def rows_read(self) -> int:
        return int(self.audit.sum())

    @property
    def rows_used(self) -> int:
        return int(self.audit.get("", 0))

    @property
    def window(self) -> tuple[str | None, str | None]:
        return window_of(self.observed.scope)

    @property
    def columns(self) -> pd.Index:
        return self.observed.claims.rows.columns


@dataclass(frozen=True)
class State:
    """One state's claims, and the checks made on them before any fit."""

    source: Source
    review: ClaimsReview
    entry: EntryDependence

    @property
    def notes(self) -> list[Note]:
        """The state's notes.

        A forgotten deductible or a wrong window makes entry look dependent. Where either is found,
        the note on dependent entry is left out.
        """
        causes = ("deductible-missing", "window-before-data")
        is_explained = any(item.code in causes for item in self.review.notes)
        return [*self.source.notes, *(() if is_explained else self.entry.notes), *self.review.notes]


@dataclass(frozen=True)
class Choice:
    """The estimator chosen for a state, the reason, and the scores of the candidates.

    `scores` are cross-validated, and `later_scores` are out of time.
    """

    estimator: str
    note: Note
    scores: pd.DataFrame | None
    later_scores: pd.DataFrame | None = None


@dataclass(frozen=True)
class Fit:
    law: Law
    crude: Law


@dataclass(frozen=True)
class Trial:
    """The backtests of a table on some spells.

    `shown` is the one that is reported: by the market's method for a reference table, and otherwise
    the same as `exact`.
    """

    shown: ExitBacktest
    exact: ExitBacktest
    tests: list[FitTest]


@dataclass(frozen=True)
class LawStudy:
    """One law, with the notes on its fit. In a backtest, `fit` is None: only `reference` is set."""

    role: str
    spells: pd.DataFrame
    reference: Law | None
    fit: Fit | None
    trials: dict[str, Trial]
    notes: tuple[Note, ...] = ()
    weighted: pd.DataFrame | None = None

    @property
    def fitted_on(self) -> pd.DataFrame:
        """The spells, with the weights of a half-life if the study has one."""
        return self.spells if self.weighted is None else self.weighted

    @property
    def laws(self) -> dict[str, Law]:
        both = {EXPERIENCE: self.fit.law if self.fit else None, REFERENCE: self.reference}
        return {which: law for which, law in both.items() if law is not None}


@dataclass(frozen=True)
class Segment:
    claims: float
    law: Law | None
    laws: Laws | None


@dataclass(frozen=True)
class Segments:
    levels: dict[str, Segment]
    logrank: pd.DataFrame | None
    actual: ActualVsExpected


@dataclass(frozen=True)
class Profiles:
    """The additive law on the segments and covariates, and the laws of each covariate's levels.

    `every` holds the study's laws with those of each combination of levels.
    """

    model: AdditiveLaw
    laws: dict[tuple[str, str], Laws]
    every: Laws


@dataclass(frozen=True)
class Heterogeneity:
    """Cox's model, its tests, and the level that each factor is measured against."""

    model: CoxHeterogeneity
    ratio_tests: pd.DataFrame
    hazard_tests: pd.DataFrame
    baseline: dict[str, str]


@dataclass(frozen=True)
class Deaths:
    """The laws of death and, by state, their models: on the conditional basis, and by cohort."""

    laws: Laws
    models: dict[str, tuple[DeathLaw, DeathLaw]]


@dataclass(frozen=True)
class Precision:
    """The sampling error of the main law, and the check of its exposures."""

    expectancy: Intervals
    reserves: Intervals
    exposures: ExposureCheck


@dataclass(frozen=True)
class Yearly:
    """Backtests by calendar year. `by_segment` and `in_amounts` use the first set of laws."""

    by_laws: dict[str, YearlyBacktest]
    by_segment: YearlyBacktest | None
    in_amounts: YearlyBacktest | None


@dataclass(frozen=True)
class Reserves:
    """The reserve on the reference laws and, in a study, its change on the experience laws.

    `std_error` is the sampling error of the reserve on the experience, and `doubts` are the
    warnings about the fit of those laws. `by_year` has the reserve that each year's own experience
    would give.
    """

    on_reference: Valuation
    change: BasisChange | None
    has_benefit: bool
    std_error: float = 0.0
    doubts: tuple[Note, ...] = ()
    by_year: pd.DataFrame | None = None

    @property
    def relative_change(self) -> tuple[float, float, float] | None:
        """The change as a share of the reserve on the reference, and its 95% limits."""
        if self.change is None or not self.on_reference.total:
            return None
        after = self.change.after.total
        spread = np.exp(critical(0.95) * divide(self.std_error, after, 0.0))
        share, low, high = (
            float(after * f / self.on_reference.total - 1) for f in (1, 1 / spread, spread)
        )
        return share, low, high


@dataclass(frozen=True)
class Prudence:
    """The verdict on each set of laws, and whether benefits and pensions counted in it.

    `judgements` are on all the claims together, and `by_state` on those of each state.
    """

    judgements: dict[str, Judgement] = field(default_factory=dict)
    by_benefit: bool = False
    has_pensions: bool = False
    by_state: dict[str, dict[str, Judgement]] = field(default_factory=dict)

    @property
    def verdicts(self) -> dict[str, str]:
        return {which: found.verdict for which, found in self.judgements.items()}

    @property
    def verdicts_by_state(self) -> dict[str, dict[str, str]]:
        return {
            state: {which: found.verdict for which, found in judgements.items()}
            for state, judgements in self.by_state.items()
        }

    def imprudent_states(self, which: str) -> list[str]:
        return [s for s, own in self.verdicts_by_state.items() if own[which] == "not-prudent"]


@dataclass(frozen=True, kw_only=True)
class Study:
    """A finished study or backtest. An analysis not asked for, or not possible, is None.

    `actual` sets each law's exits against the reference's, by role and then by grouping.
    """

    settings: Settings
    reference: Laws
    retirement_age: int
    states: dict[str, State]
    laws: dict[str, LawStudy]
    experience: Laws | None
    plan: Plan
    controls: Controls
    choices: dict[str, Choice] = field(default_factory=dict)
    segments: Segments | None = None
    profiles: Profiles | None = None
    cox: Heterogeneity | None = None
    deaths: Deaths | None = None
    precision: Precision | None = None
    comparison: TableComparison | None = None
    out_of_time: OutOfTime | None = None
    years: Yearly | None = None
    actual: dict[str, dict[str, ActualVsExpected]] = field(default_factory=dict)
    reserves: Reserves | None = None
    prudence: Prudence = field(default_factory=Prudence)
    closed: dict[str, ClosedClaims] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()

    @property
    def is_backtest(self) -> bool:
        return self.experience is None

    @property
    def main(self) -> Source:
        return next(iter(self.states.values())).source

    @property
    def main_law(self) -> LawStudy:
        return next(iter(self.laws.values()))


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
