"""What a study found. The workflows fill these in, and the report reads them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.chance import critical
from survlaws._base.messages import compose
from survlaws._base.notes import Note
from survlaws._laws.records import Law, Laws
from survlaws._reading.controls import Controls
from survlaws._reading.plan import Plan
from survlaws._spells.observed import Observed, window_of
from survlaws._study.settings import Settings
from survlaws._study.verdicts import Judgement
from survlaws.reserves._results import BasisChange, Valuation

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
