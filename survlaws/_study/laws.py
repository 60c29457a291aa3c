"""Fit a study's laws, and test each against the spells and the reference."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from survlaws import estimators, validation
from survlaws._base.errors import SurvlawsError, listing
from survlaws._base.language import LANGUAGES, Language
from survlaws._base.notes import Note, note
from survlaws._spells.arrays import as_spells
from survlaws._study.settings import Settings
from survlaws._tables.lawset import LawSet, law_title

_CRUDE = {
    "kaplan-meier": estimators.KaplanMeierLaw,
    "turnbull": estimators.TurnbullEM,
    "hoem": estimators.HoemExposure,
}
_FAR = 5.0  # standard deviations
_TESTS = (
    validation.chi_square_test,
    validation.deviance_test,
    validation.signs_test,
    validation.runs_test,
)


@dataclass
class Law:
    """One law of a study. A backtest fits nothing, so has a `reference` alone."""

    role: str
    spells: pd.DataFrame
    reference: Any = None
    model: Any = None
    crude: Any = None
    backtests: dict[str, Any] = field(default_factory=dict)
    exact: dict[str, Any] = field(default_factory=dict)
    tests: dict[str, list[Any]] = field(default_factory=dict)

    @property
    def table(self) -> Any:
        return None if self.model is None else self.model.table_

    @property
    def tables(self) -> dict[str, Any]:
        """The tables under test, as ``experience`` and ``reference``."""
        both = {"experience": self.table, "reference": self.reference}
        return {name: table for name, table in both.items() if table is not None}

    def about(self, item: Note) -> Note:
        return item.about(*(law_title(self.role, Language(code)) for code in LANGUAGES))

    def notes(self) -> list[Note]:
        own = list(self.table.notes) if self.model is not None and self.role != "transition" else []
        if "experience" in self.exact:
            cells = self.exact["experience"].cells
            missed = cells[(cells["residual"].abs() > _FAR) & (cells["variance"] > 5)]
            ages = listing(missed["entry_age"].unique(), quote=False)
            own += [note("misfit", count=len(missed), ages=ages)] if len(missed) > 1 else []
        found = [item for backtest in self.backtests.values() for item in backtest.notes]
        return [self.about(item) for item in dict.fromkeys(own + found)]


def compact(spells: pd.DataFrame) -> pd.DataFrame:
    """Distinct weighted spells: the same results as the rows, in a fraction of the time."""
    frame = (
        as_spells(spells)
        .merged()
        .to_frame()
        .sort_values(["age", "start", "stop", "cause"], ignore_index=True)
    )
    frame.attrs["window"] = spells.attrs["window"]
    return frame


def layout(
    role: str, settings: Settings, retirement_age: int, spells: pd.DataFrame
) -> dict[str, Any]:
    """The parameters of the crude estimator for a law."""
    ages = (
        None
        if isinstance(settings.age_bands, tuple | list)
        else tuple(settings.ages or (int(spells["age"].min()), int(spells["age"].max())))
    )
    shared = {"ages": ages, "age_bands": settings.age_bands}
    if role == "invalidity":
        return shared | {"step": "year", "retirement_age": retirement_age}
    return shared | {"step": settings.step, "horizon": 3 if settings.step == "year" else None}


def new_models(
    role: str, settings: Settings, reference: LawSet, shape: dict[str, Any]
) -> tuple[Any, Any]:
    """The crude estimator, and the one whose table the study delivers."""
    cause = "invalidity" if role == "transition" else None
    crude = _CRUDE.get(settings.estimator, estimators.KaplanMeierLaw)(cause=cause, **shape)
    if settings.estimator == "positioned":
        base = reference._need(role) if role != "transition" else reference
        return crude, estimators.PositionedLaw(base, ages=shape["ages"], cause=cause)
    weekly = settings.weekly and shape["step"] == "day"
    return crude, estimators.WhittakerHendersonSmoother(
        crude, settings.order, settings.penalty, weekly=weekly
    )


def fit_law(law: Law, settings: Settings, reference: LawSet, shape: dict[str, Any]) -> None:
    crude, law.model = new_models(law.role, settings, reference, shape)
    law.model.fit(law.spells)
    law.crude = getattr(law.model, "crude_", None) or crude.fit(law.spells).table_


def backtest_law(law: Law) -> None:
    """The unbiased backtest of each table and, for the reference, the market's too."""
    for name, table in law.tables.items():
        spells = law.spells
        if law.role == "transition":  # past its last row, a transition table says "retired"
            spells = spells[spells["age"] <= table._ages[-1]]
            if spells.empty:
                continue
        law.exact[name] = law.backtests[name] = validation.backtest_exits(
            spells, table, exposure="exact"
        )
        if name == "reference":
            law.backtests[name] = validation.backtest_exits(spells, table)
        law.tests[name] = []
        for test in _TESTS:
            try:
                law.tests[name].append(test(spells, table))
            except SurvlawsError:
                continue  # too few exits; the report shows which tests could be run


def mean_days(table: Any, spells: pd.DataFrame, from_day: int) -> float:
    """A table's mean time in the state after `from_day`, over the ages of these spells."""
    alive = np.nan_to_num(table._daily_survival())[:, min(from_day, table._grid.days - 1) : -1]
    rows = table._rows(spells["age"].to_numpy())
    is_known = alive[rows, 0] > 0
    days = alive.sum(axis=1)[rows][is_known] / alive[rows, 0][is_known]
    return float(np.average(days, weights=spells["weight"][is_known])) if is_known.any() else np.nan


def not_run(english: str, french: str, error: SurvlawsError) -> Note:
    return note("not-run", cause=str(error)).about(english, french)
