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
from survlaws._laws.records import Laws
from survlaws._laws.sets import completed, retiring_at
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
from survlaws.estimators._cox import baseline_levels
from survlaws.reserves._valuer import Valuer
from survlaws.validation._closed import ClosedClaims, closed_claims
from survlaws.validation._compare import TableComparison
from survlaws.validation._intervals import Intervals
from survlaws.validation._out_of_time import OutOfTime, out_of_time
from survlaws.validation._years import follow_years

T = TypeVar("T")
_YEARS_SHOWN = 12


@dataclass
class Checks:
    """Each analysis reads a study whose laws are settled, and may add to `notes`."""

    study: Study
    recipe: Recipe
    job: Job[Settings]
    notes: list[Note]

    def run(self) -> Study:
        study, settings = self.study, self.study.settings
        study = replace(
            study,
            segments=None if settings.by is None else self._segments(settings.by),
            cox=self._cox() if settings.covariates else None,
        )
        if study.experience is not None:
            study = replace(
                study,
                precision=self._precision(),
                comparison=self._comparison(study.experience),
                out_of_time=self._out_of_time(),
            )
        if study.main.window[1] is not None:
            reserves = self._attempt(compose("Reserves", "Provisions"), self._reserves)
            study = replace(study, years=self._yearly(), reserves=reserves)
        if "invalidity" in study.states:
            title = compose("Closed-claims test", "Test des sinistres clos")
            study = replace(study, closed=self._attempt(title, self._closed) or {})
        return study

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
                model = self._attempt(title, partial(self.recipe.model().fit, own), is_asked=True)
                law = None if model is None else law_of(model.table_)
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
        self.notes += model.table_.notes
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

    def _years(self) -> list[int]:
        """The calendar years that start inside the window, and after its first day."""
        (first, last), coded = self.study.main.window, self.study.main.observed.claims.coded
        if last is None:
            return []
        start = first or iso_date(coded.loc[coded["reason"] == 0, "onset"].min())
        return list(range(int(start[:4]) + 1, int(last[:4]) + 1))[-_YEARS_SHOWN:]

    def _out_of_time(self) -> OutOfTime | None:
        if not (years := self._years()):
            return None
        self.job.tell("Testing out of time", "Test hors échantillon")
        split = f"{years[-max(1, len(years) // 3)]}-01-01"
        observed, reference = self.study.main.observed, self.study.main_law.laws[REFERENCE]
        return self._attempt(
            compose("Out-of-time test", "Test hors échantillon"),
            lambda: out_of_time(observed, self.recipe.model(), split, wrap(reference.all_exits)),
        )

    def _yearly(self) -> Yearly | None:
        study, years = self.study, self._years()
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

    def _reserves(self) -> Reserves:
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
        fallback = retiring_at(bcac2010(), study.retirement_age, resolve_life("td88-90"))
        reference, borrowed = completed(study.reference, fallback)
        self.notes += borrowed if "incapacity" in study.laws else []
        if study.experience is None:
            return Reserves(valuer.on(reference), None, len(benefits) > 0)
        change = valuer.between(reference, study.experience)
        return Reserves(change.before, change, len(benefits) > 0)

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
