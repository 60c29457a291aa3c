"""A study's differences between claimants: segments, tables by profile, and Cox's model."""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from survlaws import estimators, validation
from survlaws._base.messages import compose
from survlaws._base.notes import Note, on, ranked
from survlaws._claims.segments import own_header, segments
from survlaws._laws.records import Continuance, Law, Laws
from survlaws._laws.sets import law_set
from survlaws._spells.arrays import as_spells
from survlaws._spells.recency import by_recency
from survlaws._study.records import REFERENCE, Heterogeneity, Profiles, Segment, Segments, Study
from survlaws._study.settings import Settings
from survlaws._tables.unwrap import law_of
from survlaws._workflows.inputs import Job, attempt
from survlaws._workflows.laws import Recipe, recent
from survlaws.estimators._cox.estimator import baseline_levels
from survlaws.estimators._profiled.base import typical_levels
from survlaws.estimators._shared.base import basis_of
from survlaws.validation._actual import tally

_OF_COX = ("separation", "not-converged", "not-proportional", "single-level-covariate")
_OF_PROFILES = ("covariates-dropped", "additive-not-converged")
_LEVELS_TABLED = 12
_COX = compose("Cox's model", "Modèle de Cox")


@dataclass
class Differences:
    """Each analysis may add to `notes`."""

    study: Study
    recipe: Recipe
    job: Job[Settings]
    notes: list[Note]

    def run(self) -> Study:
        study, settings = self.study, self.study.settings
        columns = list(study.main.spells.columns)
        named = [own_header(name, columns) for name in settings.covariates]
        by = None if settings.by is None else own_header(settings.by, columns)
        if by is not None:
            self._levels(by)  # too many are refused before any fit
        # The additive law is monthly, and by single ages.
        is_joint = settings.borrow_segments and settings.step == "month" and not settings.age_bands
        joint = by if is_joint and by != "age" else None
        profiles = None
        if not study.is_backtest and (joint or set(named) - {"age"}):
            title = compose("Tables by profile", "Tables par profil")
            work = partial(self._profiles, joint, named)
            profiles = attempt(title, work, self.notes, is_asked=True)
        return replace(
            study,
            profiles=profiles,
            segments=self._segments(by, profiles if joint else None) if by else None,
            cox=attempt(_COX, partial(self._cox, named), self.notes) if named else None,
        )

    def _levels(self, column: str) -> pd.Categorical:
        spells = self.study.main.spells
        return segments(spells[spells["weight"] > 0], column)

    def _profiles(self, by: str | None, named: list[str]) -> Profiles:
        self.job.tell("Fitting the tables by profile", "Ajustement des tables par profil")
        first = [by] if by else []
        cause = "invalidity" if "transition" in self.study.laws else None
        model = self.recipe.additive(
            cause=cause, covariates=list(dict.fromkeys(first + named)), categorical=first
        )
        model.fit(self._distinct(list(model.covariates)))
        self.notes += [item for item in model.table_.notes if item.code in _OF_PROFILES]
        laws = {
            (name, str(level)): self._laws(model, {name: level})
            for name, levels in typical_levels(model, _LEVELS_TABLED).items()
            for level in levels
            if name != by
        }
        assert self.study.experience is not None
        every = basis_of(model).profiles
        if every is not None:
            own = [{role: self._shaped(law) for role, law in each.items()} for each in every.laws]
            every = replace(every, laws=tuple(own))
        return Profiles(model, laws, replace(self.study.experience, profiles=every))

    def _shaped(self, law: Law) -> Law:
        return self.recipe.delivered(law) if isinstance(law, Continuance) else law

    def _distinct(self, names: list[str]) -> pd.DataFrame:
        """The spells in one order, whatever the engine, so that the tables agree to the digit."""
        spells, settings = self.study.main.spells, self.recipe.settings
        if settings.half_life is not None:
            dates = ["birth", "onset"] * bool(settings.attained_age)
            spells = by_recency(spells, settings.half_life, keep=[*names, *dates])
        if settings.attained_age:
            return spells
        used = spells[spells["weight"] > 0]
        keys = {name: used[name] for name in ("age", "start", "stop", "cause")}
        for name in (name for name in names if name not in keys):
            keys[name] = (
                used[name] if used[name].dtype.kind in "iufM" else segments(used, name, None)
            )
        frame = pd.DataFrame(keys).assign(weight=used["weight"])
        frame = frame.groupby(list(keys), observed=True, dropna=False, as_index=False).sum()
        frame.attrs = spells.attrs
        return frame

    def _laws(self, model: estimators.AdditiveLaw, profile: dict[str, object]) -> Laws:
        """The study's laws, with a profile's own where it has them. They keep its doubts."""
        law, whole = (
            self.recipe.delivered(law_of(model.predict_table(profile))),
            self.study.experience,
        )
        assert whole is not None
        laws, name = whole.present, ", ".join(f"{key} = {value}" for key, value in profile.items())
        for role, own in {self.recipe.state: law.all_exits, "transition": law}.items():
            if role in laws:
                kept = {key: laws[role].provenance[key] for key in ("study", "conditions")}
                notes = ranked([*laws[role].warnings, *own.notes])
                laws[role] = replace(own, notes=notes, provenance={**own.provenance, **kept})
        return law_set(laws, name=f"{whole.name}, {name}", provenance=whole.provenance)

    def _segments(self, column: str, profiles: Profiles | None) -> Segments:
        self.job.tell("Comparing the segments of {c}", "Comparaison des segments de {c}", c=column)
        source, main = self.study.main, self.study.main_law
        used, found = source.spells[source.spells["weight"] > 0], {}
        title = compose("Log-rank test", "Test du log-rank")
        logrank = attempt(title, lambda: validation.logrank_test(used, column), self.notes)
        levels = self._levels(column)
        for level in levels.categories:
            own, laws = used[levels == level], None
            law: Law | None = None
            if profiles is not None:
                laws = self._laws(profiles.model, {column: level})
                law = laws.staying(self.recipe.state)
            elif main.fit is not None:
                law = self._alone(level, own, main.fit.law)
            found[level] = Segment(own["weight"].sum(), law, laws)
        spells = as_spells(used)
        actual = tally(spells, main.laws[REFERENCE].all_exits, {"segment": levels[spells.row]})
        return Segments(found, logrank, actual)

    def _alone(self, level: str, spells: pd.DataFrame, whole: Law) -> Law | None:
        """A segment's law on its own claims."""
        title = compose("Segment {level}", "Segment {level}", level=level)
        own = recent(spells, self.recipe.settings, self.study.main.window)
        work = partial(self.recipe.fit, own, with_transitions=False)
        if (fits := attempt(title, work, self.notes, is_asked=True)) is None:
            return None
        law = fits[self.recipe.state].law
        self.notes += [on(level, item) for item in law.notes if item not in whole.notes]
        return law

    def _cox(self, names: list[str]) -> Heterogeneity:
        self.job.tell("Fitting Cox's model", "Ajustement du modèle de Cox")
        law = self.study.main_law
        if "age" not in names and law.spells["age"].nunique() > 1:
            names = ["age", *names]
        step = "year" if law.role == "invalidity" else "month"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the table's notes carry it
            model = estimators.CoxHeterogeneity(names, step=step).fit(self.study.main.spells)
        self.notes += [on(_COX, item) for item in model.table_.notes if item.code in _OF_COX]
        tests = model.likelihood_ratio_tests(), model.proportional_hazards_test()
        return Heterogeneity(model, *tests, baseline_levels(model))
