"""The analyses that a certifying actuary asks for, beyond each law's own backtest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from survlaws import estimators, validation
from survlaws._base.messages import Text, compose
from survlaws._base.notes import Note
from survlaws._base.sharing import aside
from survlaws._base.time import day_number, iso_date
from survlaws._claims.coded import Claims
from survlaws._claims.codes import ONGOING, UNREADABLE
from survlaws._laws.records import Law, Laws
from survlaws._laws.sets import completed, law_set, retiring_at
from survlaws._reading.history import History
from survlaws._spells.arrays import as_spells
from survlaws._study.records import (
    EXPERIENCE,
    REFERENCE,
    Choice,
    Precision,
    Reserves,
    Study,
    Yearly,
)
from survlaws._study.settings import Settings
from survlaws._tables.public import wrap
from survlaws._tables.references import bcac2010
from survlaws._tables.unwrap import law_of, resolve_life
from survlaws._workflows.actual import ByGroups, actual_by_groups
from survlaws._workflows.choice import contenders
from survlaws._workflows.deaths import death_laws
from survlaws._workflows.differences import Differences
from survlaws._workflows.drift import drift_of
from survlaws._workflows.inputs import Job, attempt
from survlaws._workflows.laws import Earlier, Recipe, within
from survlaws._workflows.open_claims import check_valued_together, in_days
from survlaws._workflows.prudence import Bench, periods_of, split_of
from survlaws._workflows.sensitivity import against_the_default, by_size_of_benefit
from survlaws.reserves._valuer import Valuer
from survlaws.validation._closed import ClosedClaims, closed_claims
from survlaws.validation._compare import TableComparison
from survlaws.validation._contest import contest
from survlaws.validation._cost import sampling_error, way_ahead
from survlaws.validation._intervals import Intervals
from survlaws.validation._out_of_time import OutOfTime, tested_from
from survlaws.validation._years import follow_years

T = TypeVar("T")


@dataclass
class Checks:
    """Each analysis reads a study whose laws are settled, and may add to `notes`."""

    study: Study
    recipes: dict[str, Recipe]
    earlier: dict[str, Earlier]
    job: Job[Settings]
    notes: list[Note]
    history: History

    @property
    def recipe(self) -> Recipe:
        return next(iter(self.recipes.values()))

    def run(self) -> Study:
        study = self.study
        fallback = retiring_at(bcac2010(), study.retirement_age, resolve_life("td88-90"))
        reference, borrowed = completed(study.reference, fallback)
        split, is_dated = split_of(periods_of(study.main)), study.main.window[1] is not None
        with aside(partial(self._apart, reference if is_dated else None)) as apart:
            study, earlier = self._of_the_laws(split)
            if is_dated:
                self.notes += borrowed if "incapacity" in study.laws else []
                study = replace(study, years=self._yearly())
                self.job.tell("Valuing the open claims", "Évaluation des sinistres en cours")
            prudence = Bench(study, reference).prudence(earlier, split)
            actual, reserves, notes = apart()
        study = replace(study, prudence=prudence, actual=actual, reserves=reserves)
        self.notes += notes
        if "invalidity" in study.states:
            title = compose("Closed-claims test", "Test des sinistres clos")
            study = replace(study, closed=self._attempt(title, self._closed) or {})
        return study

    def _of_the_laws(self, split: int | None) -> tuple[Study, Laws | None]:
        """The study with its tests of the laws, and the laws fitted before the day `split`."""
        study = Differences(self.study, self.recipe, self.job, self.notes).run()
        if study.experience is None:
            return study, None
        study = replace(
            study,
            deaths=death_laws(study, self.notes),
            precision=self._precision(),
            comparison=self._comparison(study.experience),
        )
        title = compose("Out-of-time test", "Test hors échantillon")
        if split is None or not (found := self._attempt(title, lambda: self._out_of_time(split))):
            return study, None
        return replace(study, out_of_time=found[1], choices=study.choices | found[2]), found[0]

    def _apart(self, reference: Laws | None) -> tuple[ByGroups, Reserves | None, list[Note]]:
        """A helper's share: exits by group and, on a `reference`, the reserves and their notes."""
        title, notes, reserves = compose("Reserves", "Provisions"), list[Note](), None
        if reference is not None:
            reserves = attempt(title, partial(self._reserves, reference), notes)
        return actual_by_groups(self.study), reserves, notes

    def _attempt(self, title: Text, work: Callable[[], T]) -> T | None:
        return attempt(title, work, self.notes)

    def _precision(self) -> Precision:
        settings, spells, layout = (
            self.study.settings,
            self.study.main_law.fitted_on,
            self.recipe.layout,
        )
        if settings.draws:
            self.job.tell(
                "Drawing {n} bootstrap samples", "{n} tirages bootstrap", n=settings.draws
            )
            drawn = validation.bootstrap(self.recipe.model(), spells, draws=settings.draws)
            intervals: Callable[..., Intervals] = drawn.intervals
        else:
            step = "month" if layout["step"] == "day" else layout["step"]
            crude = estimators.KaplanMeierLaw(**layout).set_params(step=step).fit(spells).table_
            intervals = partial(validation.confidence_intervals, wrap(law_of(crude).all_exits))
        return Precision(
            intervals("expectancy"),
            intervals("reserves", rate=settings.rate),
            validation.check_exposures(spells, **layout),
        )

    def _comparison(self, experience: Laws) -> TableComparison | None:
        pair, rate = (wrap(experience), wrap(self.study.reference)), self.study.settings.rate
        title = compose("Comparison with the reference", "Comparaison avec la référence")
        return self._attempt(title, lambda: validation.compare_tables(*pair, rate=rate))

    def _out_of_time(self, split: int) -> tuple[Laws, OutOfTime, dict[str, Choice]]:
        """Every law fitted again on what was known before a day, and the main one's later exits."""
        self.job.tell("Testing out of time", "Test hors échantillon")
        study, main = self.study, self.study.main_law
        laws: dict[str, Law] = {}
        for own in self.earlier.values():
            if own.error is not None:
                raise own.error
            laws |= own.laws
        known, choice = self.earlier[main.role].spells, study.choices[main.role]
        later = within(study.main, study.settings, first_day=split)
        if choice.scores is not None:
            models = contenders(self.recipe, list(choice.scores.index))
            title = compose("Estimators out of time", "Estimateurs hors échantillon")
            scores = self._attempt(title, lambda: contest(models, [(known, later)]))
            choice = replace(choice, later_scores=scores)
        tables = wrap(laws[main.role].all_exits), wrap(main.laws[REFERENCE].all_exits)
        return law_set(laws), tested_from(split, later, *tables), {main.role: choice}

    def _yearly(self) -> Yearly | None:
        study, starts = self.study, [iso_date(first) for first, _ in periods_of(self.study.main)]
        years = [int(day[:4]) for day in starts if day.endswith("-01-01")]
        if not years or "incapacity" not in study.laws:
            return None
        self.job.tell("Backtesting by calendar year", "Backtest par exercice")
        bases = {EXPERIENCE: study.experience, REFERENCE: study.reference}
        follow = partial(follow_years, study.main.observed, wanted=years)
        by_laws = {which: follow(laws) for which, laws in bases.items() if laws is not None}
        tested, by, in_amounts = study.experience or study.reference, study.settings.by, None
        if "benefit" in study.main.columns:
            title = compose("Backtest in amounts", "Backtest en montants")
            in_amounts = self._attempt(title, lambda: follow(tested, by_benefit=True))
        return Yearly(by_laws, None if by is None else follow(tested, by=by), in_amounts)

    def _reserves(self, reference: Laws) -> Reserves:
        """The open claims at the window's end, on the reference and then on the experience."""
        study, last = self.study, self.study.main.window[1]
        check_valued_together(self.history)
        claims = _recent(self.history.as_of(day_number("date", last)), last)
        benefits = claims.rows["benefit"].dropna() if "benefit" in claims.rows.columns else []
        valuer = Valuer(
            claims,
            last,
            study.settings.rate,
            benefit=float(np.mean(benefits)) if len(benefits) else 1.0,
            age_convention=study.settings.age_convention,
            deductible=in_days(study.settings.deductible),
            state=None if "state" in claims.rows.columns else study.settings.state,
        )
        if study.experience is None:
            return Reserves(valuer.on(reference), None, len(benefits) > 0)
        change = valuer.between(reference, study.experience)
        spells = {state: as_spells(study.laws[state].fitted_on) for state in study.states}
        laws, total = completed(study.experience, reference)[0], change.after.total
        ahead = way_ahead(valuer.open, laws, spells, study.settings.rate)
        doubts = against_the_default(study, self.recipe, valuer, laws)
        doubts += by_size_of_benefit(study, laws)
        years, more = drift_of(study, ahead, total)
        error = sampling_error(ahead, spells)
        return Reserves(change.before, change, len(benefits) > 0, error, (*doubts, *more), years)

    def _closed(self) -> dict[str, ClosedClaims]:
        observed, laws = (
            self.study.states["invalidity"].source.observed,
            self.study.laws["invalidity"].laws,
        )
        return {which: closed_claims(observed, law.all_exits) for which, law in laws.items()}


def _recent(claims: Claims, date: str | None) -> Claims:
    """The claims, less those that were closed before a date."""
    coded = claims.coded
    keep = ~coded["exit"].between(UNREADABLE + 1, day_number("date", date) - 1)
    return claims.take((keep | (coded["outcome"] == ONGOING)).to_numpy())
