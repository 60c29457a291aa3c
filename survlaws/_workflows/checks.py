"""The analyses that a certifying actuary asks for, beyond each law's own backtest."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from survlaws import estimators, validation
from survlaws._base.errors import SurvlawsError, cause_of
from survlaws._base.messages import Text, compose
from survlaws._base.notes import Note, as_info, note, on
from survlaws._base.time import day_number, iso_date
from survlaws._claims.coded import Claims, stacked
from survlaws._claims.codes import ONGOING, STATES, UNREADABLE
from survlaws._claims.segments import segments
from survlaws._claims.vocabulary import find_header
from survlaws._laws.records import Law, Laws
from survlaws._laws.sets import completed, law_set, retiring_at
from survlaws._spells.arrays import as_spells
from survlaws._spells.observed import window_of
from survlaws._study.records import (
    EXPERIENCE,
    REFERENCE,
    Heterogeneity,
    Precision,
    Reserves,
    Segment,
    Segments,
    Source,
    Study,
    Yearly,
)
from survlaws._study.settings import Settings
from survlaws._tables.public import wrap
from survlaws._tables.references import bcac2010
from survlaws._tables.unwrap import law_of, resolve_life
from survlaws._workflows.inputs import Job
from survlaws._workflows.laws import Recipe, compact
from survlaws._workflows.prudence import Bench, periods_of, split_of
from survlaws._workflows.sensitivity import against_the_default, by_size_of_benefit
from survlaws.estimators._cox import baseline_levels
from survlaws.reserves._valuer import Valuer
from survlaws.validation._closed import ClosedClaims, closed_claims
from survlaws.validation._compare import TableComparison
from survlaws.validation._intervals import Intervals
from survlaws.validation._out_of_time import OutOfTime, tested_from
from survlaws.validation._runoff import sampling_error
from survlaws.validation._years import follow_years

T = TypeVar("T")


@dataclass
class Checks:
    """Each analysis reads a study whose laws are settled, and may add to `notes`."""

    study: Study
    recipes: dict[str, Recipe]
    job: Job[Settings]
    notes: list[Note]

    @property
    def recipe(self) -> Recipe:
        return next(iter(self.recipes.values()))

    def run(self) -> Study:
        study, settings = self.study, self.study.settings
        fallback = retiring_at(bcac2010(), study.retirement_age, resolve_life("td88-90"))
        reference, borrowed = completed(study.reference, fallback)
        study = replace(
            study,
            segments=None if settings.by is None else self._segments(settings.by),
            cox=self._cox() if settings.covariates else None,
        )
        earlier, split = None, split_of(periods_of(study.main))
        if study.experience is not None:
            study = replace(
                study, precision=self._precision(), comparison=self._comparison(study.experience)
            )
        if study.experience is not None and split is not None:
            title = compose("Out-of-time test", "Test hors échantillon")
            earlier, tested = self._attempt(title, lambda: self._out_of_time(split)) or (None, None)
            study = replace(study, out_of_time=tested)
        if study.main.window[1] is not None:
            self.notes += borrowed if "incapacity" in study.laws else []
            reserves = self._attempt(
                compose("Reserves", "Provisions"), lambda: self._reserves(reference)
            )
            study = replace(study, years=self._yearly(), reserves=reserves)
        if "invalidity" in study.states:
            title = compose("Closed-claims test", "Test des sinistres clos")
            study = replace(study, closed=self._attempt(title, self._closed) or {})
        return replace(study, prudence=Bench(study, reference).prudence(earlier, split))

    def _attempt(self, title: Text, work: Callable[[], T], *, is_asked: bool = False) -> T | None:
        """An analysis that the data may not allow: say so, and go on."""
        try:
            return work()
        except SurvlawsError as error:
            item = on(title, note("not-run", cause=cause_of(error)))
            self.notes.append(item if is_asked else as_info(item))
            return None

    def _segments(self, column: str) -> Segments:
        self.job.tell("Comparing the segments of {c}", "Comparaison des segments de {c}", c=column)
        source, main = self.study.main, self.study.main_law
        used = source.spells[source.spells["weight"] > 0]
        levels, found = segments(used, column), {}
        title = compose("Log-rank test", "Test du log-rank")
        logrank = self._attempt(title, lambda: validation.logrank_test(used, column))
        for level in levels.categories:
            own, law = compact(used[levels == level], source.window), None
            if main.fit is not None:
                title = compose("Segment {level}", "Segment {level}", level=level)
                work = partial(self.recipe.fit, own, with_transitions=False)
                fits = self._attempt(title, work, is_asked=True)
                law = None if fits is None else fits[main.role].law
                new = [n for n in (law.notes if law else ()) if n not in main.fit.law.notes]
                self.notes += [on(level, item) for item in new]
            backtest = validation.backtest_exits(own, wrap(main.laws[REFERENCE].all_exits))
            found[level] = Segment(own["weight"].sum(), backtest, law)
        return Segments(found, logrank)

    def _cox(self) -> Heterogeneity:
        self.job.tell("Fitting Cox's model", "Ajustement du modèle de Cox")
        spells, law = self.study.main.spells, self.study.main_law
        names = [find_header(name, list(spells.columns)) for name in self.study.settings.covariates]
        if "age" not in names and law.spells["age"].nunique() > 1:
            names.insert(0, "age")
        step = "year" if law.role == "invalidity" else "month"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the table's notes carry it
            model = estimators.CoxHeterogeneity(names, step=step).fit(spells)
        self.notes += [
            item for item in model.table_.notes if item.code in ("separation", "not-converged")
        ]
        tests = model.likelihood_ratio_tests(), model.proportional_hazards_test()
        return Heterogeneity(model, *tests, baseline_levels(model))

    def _precision(self) -> Precision:
        settings, spells, layout = (
            self.study.settings,
            self.study.main_law.spells,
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

    def _out_of_time(self, split: int) -> tuple[Laws, OutOfTime]:
        """Every law fitted again on what was known before a day, and the main one's later exits."""
        self.job.tell("Testing out of time", "Test hors échantillon")
        laws: dict[str, Law] = {}
        for name, state in self.study.states.items():
            known = state.source.observed.within(last_day=split - 1)
            spells = compact(known.spells(with_columns=False), window_of(known.scope))
            passes = name == "incapacity" and "transition" in self.study.laws
            fits = self.recipes[name].fit(spells, with_transitions=passes)
            laws |= {role: fit.law for role, fit in fits.items()}
        main = self.study.main_law
        tables = wrap(laws[main.role].all_exits), wrap(main.laws[REFERENCE].all_exits)
        return law_set(laws), tested_from(split, self.study.main.observed, *tables)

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
        self.job.tell("Valuing the open claims", "Évaluation des sinistres en cours")
        study, last = self.study, self.study.main.window[1]
        claims = stacked(
            {name: _recent(own.source, name, last) for name, own in study.states.items()}
        )
        benefits = claims.rows["benefit"].dropna() if "benefit" in claims.rows.columns else []
        valuer = Valuer(
            claims,
            last,
            study.settings.rate,
            benefit=float(np.mean(benefits)) if len(benefits) else 1.0,
            age_convention=study.settings.age_convention,
        )
        if study.experience is None:
            return Reserves(valuer.on(reference), None, len(benefits) > 0)
        change = valuer.between(reference, study.experience)
        spells = {state: as_spells(study.laws[state].spells) for state in study.states}
        laws = completed(study.experience, reference)[0]
        error = sampling_error(valuer.open, laws, spells, study.settings.rate)
        doubts = against_the_default(study, self.recipe, valuer, laws)
        doubts += by_size_of_benefit(study, laws)
        return Reserves(change.before, change, len(benefits) > 0, error, tuple(doubts))

    def _closed(self) -> dict[str, ClosedClaims]:
        observed, laws = (
            self.study.states["invalidity"].source.observed,
            self.study.laws["invalidity"].laws,
        )
        return {which: closed_claims(observed, law.all_exits) for which, law in laws.items()}


def _recent(source: Source, state: str, date: str | None) -> Claims:
    """The claims of a state, less those that were closed before a date."""
    coded = source.observed.claims.coded
    keep = ~coded["exit"].between(UNREADABLE + 1, day_number("date", date) - 1)
    keep |= coded["outcome"] == ONGOING
    if "state" in coded.columns:
        keep &= coded["state"] == STATES.index(state)
    return source.observed.claims.take(keep.to_numpy())
