"""Fit a study's laws, and test each against the spells and the reference."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from survlaws import estimators
from survlaws._base.errors import SurvlawsError, listing
from survlaws._base.notes import Note, note, on
from survlaws._base.sharing import each_of
from survlaws._laws.names import LAW_TITLES
from survlaws._laws.records import Law, Laws, Transition
from survlaws._spells.arrays import as_spells
from survlaws._spells.expected import expected_cells
from survlaws._spells.observed import window_of
from survlaws._spells.recency import by_recency
from survlaws._study.records import EXPERIENCE, REFERENCE, Fit, LawStudy, Source, Trial
from survlaws._study.settings import Settings
from survlaws._tables.public import wrap
from survlaws._tables.unwrap import law_of
from survlaws.estimators._crude.base import CrudeLaw
from survlaws.estimators._shared.base import LawEstimator
from survlaws.validation._exits import exits_against
from survlaws.validation._tests import every_test

_CRUDE: dict[str, type[CrudeLaw]] = {
    "kaplan-meier": estimators.KaplanMeierLaw,
    "turnbull": estimators.TurnbullEM,
    "hoem": estimators.HoemExposure,
}
_FAR = 5.0  # standard deviations
_EXPLAIN_MISFIT = ("deductible-missing", "exits-at-one-duration", "retirement-as-exit")
FEW_EXITS = {"incapacity": 5000, "invalidity": 800}


@dataclass(frozen=True)
class Recipe:
    """How a study fits the laws of one state, on any spells."""

    state: str
    settings: Settings
    reference: Laws
    layout: dict[str, Any]

    @classmethod
    def of(
        cls, state: str, settings: Settings, reference: Laws, retirement: int, spells: pd.DataFrame
    ) -> "Recipe":
        ages = tuple(settings.ages or (int(spells["age"].min()), int(spells["age"].max())))
        layout: dict[str, Any] = {
            "ages": None if isinstance(settings.age_bands, list) else ages,
            "age_bands": settings.age_bands,
        }
        if state == "invalidity":
            layout |= {"step": "year", "retirement_age": retirement}
        else:
            layout |= {"step": settings.step, "horizon": 3 if settings.step == "year" else None}
        return cls(state, settings, reference, layout)

    def crude(self, cause: str | None = None) -> CrudeLaw:
        kind = _CRUDE.get(self.settings.estimator, estimators.KaplanMeierLaw)
        model = kind(cause=cause, **self.layout)
        is_hoem = isinstance(model, estimators.HoemExposure)
        return model.set_params(exposure="exact") if is_hoem and self.settings.shape else model

    def model(self, cause: str | None = None) -> LawEstimator:
        """The estimator whose table the study delivers."""
        settings = self.settings
        if settings.estimator == "positioned":
            base = wrap(self.reference) if cause else wrap(self.reference.staying(self.state))
            return estimators.PositionedLaw(
                base, ages=self.layout["ages"], cause=cause, shape=settings.shape
            )
        if settings.estimator == "additive":
            return self.additive(cause=cause)
        weekly = settings.weekly and self.layout["step"] == "day"
        return estimators.WhittakerHendersonSmoother(
            self.crude(cause),
            settings.order,
            settings.penalty,
            weekly=weekly,
            borrow_switch=settings.borrow_switch,
            reference=wrap(self.reference),
        )

    def additive(self, **parameters: Any) -> estimators.AdditiveLaw:
        """By month, or by year for invalidity, and by single ages."""
        is_invalid = self.state == "invalidity"
        return estimators.AdditiveLaw(
            ages=self.layout["ages"],
            attained_age=self.settings.attained_age or False,
            reference=wrap(self.reference),
            step="year" if is_invalid else "month",
            retirement_age=self.layout.get("retirement_age"),
            **parameters,
        )

    def using(self, estimator: str) -> "Recipe":
        dated = self.settings.attained_age if estimator == "additive" else None
        return replace(
            self, settings=replace(self.settings, estimator=estimator, attained_age=dated)
        )

    def fit(self, spells: pd.DataFrame, *, with_transitions: bool) -> dict[str, Fit]:
        """By role. One fit by cause gives both the transitions and the law of all exits."""
        cause = "invalidity" if with_transitions else None
        model = self.model(cause).fit(spells)
        if isinstance(model, estimators.WhittakerHendersonSmoother):
            crude = law_of(model.crude_)
        else:
            crude = law_of(self.crude(cause).fit(spells).table_)
        law, crude = self.delivered(law_of(model.table_)), self.delivered(crude)
        fits = {self.state: Fit(law.all_exits, crude.all_exits)}
        return fits | ({"transition": Fit(law, crude)} if with_transitions else {})

    def delivered(self, law: Law) -> Law:
        if isinstance(law, Transition):
            return replace(law, total=self.delivered(law.all_exits).all_exits)
        return law if self.settings.shape else replace(law, shape=None)


@dataclass(frozen=True)
class Earlier:
    """The spells known before a day, and the laws fitted on them, or why there are none."""

    spells: pd.DataFrame
    laws: dict[str, Law]
    error: SurvlawsError | None = None


def compact(
    spells: pd.DataFrame, window: tuple[str | None, str | None], *, with_dates: bool = False
) -> pd.DataFrame:
    """Distinct weighted spells: the same results as the rows, in a fraction of the time.

    Attained ages need each claim's dates, so with those nothing is merged.
    """
    usable = as_spells(spells)
    dates = {
        n: spells[n].array[usable.row] for n in ("birth", "onset") if with_dates and n in spells
    }
    frame = (usable if dates else usable.merged()).to_frame().assign(**dates)
    frame = frame.sort_values(["age", "start", "stop", "cause", *dates], ignore_index=True)
    frame.attrs["window"] = list(window)
    return frame


def recent(
    spells: pd.DataFrame, settings: Settings, window: tuple[str | None, str | None]
) -> pd.DataFrame:
    """As `compact`, with the weights of the study's half-life if it has one."""
    is_dated = bool(settings.attained_age)
    if settings.half_life is None:
        return compact(spells, window, with_dates=is_dated)
    pieces = by_recency(spells, settings.half_life, keep=("birth", "onset") * is_dated)
    frame = compact(pieces, window, with_dates=is_dated)
    frame.attrs |= {"spells": pieces.attrs.get("spells", 0.0)}
    return frame


def study_laws(
    recipe: Recipe,
    source: Source,
    spells: pd.DataFrame,
    notes: list[Note],
    *,
    split: int | None,
    is_backtest: bool,
) -> tuple[dict[str, LawStudy], Earlier | None]:
    """The laws of one state, tested; and those fitted on what was known before the day `split`.

    A backtest fits nothing.
    """
    state, reference = recipe.state, recipe.reference
    has_passed = state == "incapacity" and bool((spells["cause"] == "invalidity").any())
    needs_reference = is_backtest or recipe.settings.estimator == "positioned"
    with_transitions = has_passed and (reference.transition is not None or not needs_reference)
    roles = [state, *(["transition"] if with_transitions else [])]
    if is_backtest:
        reference.staying(state)
    is_explained = any(item.code in _EXPLAIN_MISFIT for item in notes)
    is_explained |= recipe.settings.half_life is not None  # it is not meant to fit the early years
    weighted = (
        recent(source.spells, recipe.settings, source.window) if recipe.settings.half_life else None
    )
    fit = partial(recipe.fit, with_transitions=with_transitions)

    def fit_and_test() -> dict[str, LawStudy]:
        fits = {} if is_backtest else fit(spells if weighted is None else weighted)
        return {r: tested(r, spells, reference.present.get(r), fits.get(r)) for r in roles}

    tasks: list[Callable[[], Any]] = [fit_and_test]
    if split is not None and not is_backtest:
        tasks.append(partial(_earlier, fit, source, split, recipe.settings))
    done = iter(each_of(tasks))
    laws: dict[str, LawStudy] = next(done)
    earlier: Earlier | None = next(done, None)
    exits = spells["weight"][spells["cause"] != "censored"].sum()
    for role, law in laws.items():
        own = _fit_notes(law, explained=is_explained)
        if role == state and exits < FEW_EXITS[state] and not is_backtest:
            own.append(note("small-portfolio", exits=exits))
        laws[role] = replace(law, notes=tuple(own), weighted=weighted)
        own += [item for trial in law.trials.values() for item in trial.shown.notes]
        notes += [on(LAW_TITLES[role], item) for item in own]
    if state == "incapacity" and not (has_passed or is_backtest):
        notes.append(note("no-transitions"))
    return laws, earlier


def _earlier(
    fit: Callable[..., dict[str, Fit]], source: Source, split: int, settings: Settings
) -> Earlier:
    known = within(source, settings, last_day=split - 1)
    if settings.half_life:
        seen = source.observed.within(last_day=split - 1)
        known = recent(seen.spells(), settings, window_of(seen.scope))
    try:
        return Earlier(known, {role: own.law for role, own in fit(known).items()})
    except SurvlawsError as error:
        return Earlier(known, {}, error)


def within(source: Source, settings: Settings, **days: int) -> pd.DataFrame:
    """The spells of a part of the window."""
    seen, is_dated = source.observed.within(**days), bool(settings.attained_age)
    return compact(seen.spells(with_columns=is_dated), window_of(seen.scope), with_dates=is_dated)


def tested(role: str, spells: pd.DataFrame, reference: Law | None, fit: Fit | None) -> LawStudy:
    """The unbiased backtest of each table and, for the reference, the market's too."""
    study, usable = LawStudy(role, spells, reference, fit, {}), as_spells(spells)
    for which, law in study.laws.items():
        # Past its last row, a transition table says "retired".
        own = usable.take(usable.age <= law.ages[-1]) if role == "transition" else usable
        if len(own):
            cells = expected_cells(own, law, exact=True)
            shown = exact = exits_against(cells, law)
            if which == REFERENCE:
                shown = exits_against(expected_cells(own, law, exact=False), law)
            study.trials[which] = Trial(shown, exact, every_test(cells, law))
    return study


def _fit_notes(law: LawStudy, *, explained: bool) -> list[Note]:
    notes = list(law.fit.law.notes) if law.fit and law.role != "transition" else []
    is_meant = any(
        item.code in ("ridge-moved", "ridge-removed")
        for item in (law.fit.law.notes if law.fit else ())
    )
    if EXPERIENCE in law.trials and not (explained or is_meant):
        cells = law.trials[EXPERIENCE].exact.cells
        missed = cells[(cells["residual"].abs() > _FAR) & (cells["variance"] > 5)]
        ages = listing(missed["entry_age"].unique(), quote=False)
        notes += [note("misfit", count=len(missed), ages=ages)] if len(missed) > 1 else []
    return notes
