"""The additive law: smooth in age and duration, with effects that change along both."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.utils.validation import check_is_fitted

from survlaws._base.arrays import divide, prepend
from survlaws._base.errors import check_choice, check_number, listing, refusal
from survlaws._base.language import Language
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note
from survlaws._base.time import INCAPACITY_DAYS
from survlaws._base.types import Array
from survlaws._laws.records import Laws
from survlaws._laws.sets import completed
from survlaws._spells.arrays import Spells
from survlaws._tables.references import bcac2010
from survlaws._tables.unwrap import resolve_laws
from survlaws.estimators._additive import offsets
from survlaws.estimators._additive.attained_age import RIDGE, YOUNGEST
from survlaws.estimators._additive.effects import Effects
from survlaws.estimators._additive.model import Model, Problem
from survlaws.estimators._additive.terms import BASE, Bases
from survlaws.estimators._profiled.base import Cohorts, ProfiledLaw
from survlaws.estimators._profiled.mix import Mix
from survlaws.estimators._profiled.periods import Trials
from survlaws.estimators._shared.covariates import AVERAGE
from survlaws.estimators._whittaker.banded import one_thread


class AdditiveLaw(ProfiledLaw):
    """A smooth law by entry age and duration, with covariates whose effects change along both.

    For the probability q of leaving in a period::

        logit q = reference + f(age, duration) + Σ g(level, duration, age) + h(attained age)

    The first period and the switch at three years have terms of their own, by level. Every term is
    penalised towards 0 by REML, so thin data fall back on the reference, and small segments on the
    rest. A covariate that the claims are likelier without is dropped. Up to two pairs of
    covariates whose effects clearly do not add up get a term of their own.

    Parameters
    ----------
    covariates : list of str
        Columns of the spells. Text is categorical, with empty as a level. A number has a smooth
        effect, over 20 bins at most. A level that the fit did not see gets the average, and a note.
    ages, cause, horizon, retirement_age, half_life
        As for `KaplanMeierLaw`. With a cause, a second model gives its share of the exits.
    attained_age : bool, "remove" or int
        Look for sharp features by attained age, such as exits at the 60th birthday, and fit them
        apart. True or ``"keep"`` keeps them in tables and predictions, ``"remove"`` takes them
        out, and an age moves them there. The spells must have `birth` and `onset`.
    reference : str, path, LawSet, ContinuanceTable or None
        The laws that thin data fall back on, after smoothing. BCAC 2010 supplies any law that the
        reference lacks.
    categorical : list of str
        Numeric columns to treat as levels.
    step : {"month", "year"}
        For invalidity, give ``"year"`` and `retirement_age`.
    penalty : "reml", float or mapping
        The penalty λ. A number applies to every part of every term, and a mapping to the parts that
        it names, as in `terms_`.

    Attributes
    ----------
    table_ : ContinuanceTable or TransitionTable
        The table for the portfolio's own mix of profiles, with its standard errors.
    terms_ : DataFrame
        For each part of each term, its degrees of freedom `edf` and its `penalty`. With a cause,
        `terms_` and `effects` describe the model of that cause's share of the exits.
    edf_ : float
        Effective degrees of freedom.
    dropped_ : list of str
        The covariates that were dropped, as the claims are likelier without them.
    ridge_age_ : int or None
        The attained age of the strongest sharp feature.

    See Also
    --------
    CoxHeterogeneity : One hazard ratio for each factor.
    ClassifierLaw : The same periods, fitted by any classifier.

    References
    ----------
    R package mgcv, `gam` with REML, whose penalties the tests reproduce.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.estimators import AdditiveLaw
    >>> ratios = {"sex": {"F": 1.0, "M": 1.3}, "site": {"north": 1.0, "south": 1.0}}
    >>> claims = simulate_claims(load_reference("bcac2010"), 20_000, covariates=ratios, seed=1)
    >>> spells = SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)
    >>> model = AdditiveLaw(["sex", "site"]).fit(spells)
    >>> men, women = (model.predict_table({"sex": sex}).survivors.loc[40, 3] for sex in "MF")
    >>> model.dropped_, bool(men < 0.7 * women)
    (['site'], True)
    """

    _NAME = "Additive"
    _STAND_IN = AVERAGE
    _MOST_PROFILES = 1000

    def __init__(
        self,
        covariates: Sequence[str] = (),
        *,
        ages: tuple[int, int] | None = None,
        cause: str | None = None,
        attained_age: bool | str | int = False,
        reference: Any = "bcac2010",
        categorical: Sequence[str] = (),
        step: str = "month",
        horizon: int | None = None,
        retirement_age: int | None = None,
        penalty: str | float | Mapping[str, float] = "reml",
        half_life: float | None = None,
    ) -> None:
        self.covariates = covariates
        self.ages = ages
        self.cause = cause
        self.attained_age = attained_age
        self.reference = reference
        self.categorical = categorical
        self.step = step
        self.horizon = horizon
        self.retirement_age = retirement_age
        self.penalty = penalty
        self.half_life = half_life

    def effects(self, term: str) -> pd.DataFrame:
        """A term's odds ratios of leaving, with 95% limits; above 1, claims are shorter.

        For a covariate, the ratios are by level and duration, against the average claim. For
        ``"all claims"``, they are by duration, against the reference. Both are averaged over the
        claims' ages. For ``"attained age"``, they are by age, as fitted.
        """
        check_is_fitted(self)
        return self._effects.frame(term)

    def plot(self, term: str | None = None, *, ax: Any = None, lang: str = "en") -> Any:
        """The `effects` of a term; by default, a figure with those of every term."""
        check_is_fitted(self)
        return self._effects.plot(term, ax, Language(lang))

    def _wants_dates(self, frame: pd.DataFrame) -> bool:
        return check_attained_age(self.attained_age) is not False

    def _learn(self, spells: Spells, cohorts: Cohorts) -> list[Note]:
        cohorts, place = cohorts.distinct()
        trials = Trials.of(spells, place, self._periods, self.cause)
        shape = len(self._ages), len(self._periods)
        cell = np.ravel_multi_index((cohorts.row[trials.cohort], trials.period), shape)
        exits = np.bincount(cell, trials.exits, np.prod(shape)).reshape(shape)
        bases, lender = Bases(self._ages, self._periods, exits), self._lender()
        with one_thread():
            staying = None if lender is None else lender.staying(self._state)
            exiting = offsets.of_exits(staying, bases, trials)
            self._models = [self._solve(trials, cohorts, bases, exiting, of_cause=False)]
            if self.cause is not None:
                is_lent = (self.cause, self._state) == ("invalidity", "incapacity")
                shares = offsets.of_shares(lender if is_lent else None, bases, trials)
                exited = trials.with_exits()
                self._models.append(self._solve(exited, cohorts, bases, shares, of_cause=True))
        self._describe(bases)
        return [*self._place_ridge(), *self._fit_notes(lender)]

    @property
    def _state(self) -> str:
        is_long = self.step == "year" and self._periods.grid.days > INCAPACITY_DAYS
        return "invalidity" if is_long or self.retirement_age is not None else "incapacity"

    def _lender(self) -> Laws | None:
        """The laws to fall back on: the reference, or BCAC 2010 if the reference cannot serve.

        It cannot if it lacks this state, or stops short of the three years that the switch needs.
        """
        if self.reference is None:
            return None
        laws = resolve_laws(self.reference)
        own = laws.present.get(self._state)
        is_short = own is not None and self._periods.has_switch and own.grid.days < INCAPACITY_DAYS
        return bcac2010() if own is None or is_short else completed(laws, bcac2010())[0]

    def _solve(
        self,
        trials: Trials,
        cohorts: Cohorts,
        bases: Bases,
        offset: offsets.Offset,
        *,
        of_cause: bool,
    ) -> Model:
        terms = [bases.base(offset.doubt), *map(bases.of_covariate, self._covariates)]
        ridge = [bases.of_ridge(RIDGE, np.ones((1, 1)))] if self._is_dated else []
        fixed = _variances(self.penalty, [part for term in terms + ridge for part in term.parts])
        problem = Problem(trials, cohorts, bases, self._covariates, terms, offset.logits, of_cause)
        return problem.solve(fixed, with_ridge=self._is_dated)

    def _describe(self, bases: Bases) -> None:
        fits = [model.fit for model in self._models]
        parts = [part for term in fits[-1].terms for part in term.usual if part in fits[-1].edf]
        variances = np.array([fits[-1].variances[part] for part in parts])
        self.terms_ = pd.DataFrame(
            {
                "edf": [fits[-1].edf[part] for part in parts],
                "penalty": divide(1, variances, np.inf),
            },
            index=pd.Index(parts, name="part"),
        )
        self.edf_ = float(self.terms_["edf"].sum())
        paired = {k for model in self._models for item in model.extras.pairs for k in item.pair}
        self.dropped_ = [
            covariate.name
            for place, covariate in enumerate(self._covariates, start=1)
            if not any(fit.effects[place].any() for fit in fits) and place - 1 not in paired
        ]
        self._about |= {"edf": sum(fits[0].edf.values()), "dropped": self.dropped_}
        pairs = [item.covariate for item in self._models[-1].extras.pairs]
        self._effects = Effects(self._models[-1], bases, [*self._covariates, *pairs], self.cause)

    def _place_ridge(self) -> list[Note]:
        """Keep, remove or move what was found by attained age."""
        ages = [model.extras.ridge.age for model in self._models if model.extras.ridge.features]
        self.ridge_age_: int | None = ages[0] if ages else None
        wanted, self._is_dated = check_attained_age(self.attained_age), bool(ages)
        self._about["ridge_age"] = self.ridge_age_
        if self.ridge_age_ is None:
            return [] if isinstance(wanted, bool) else [note("no-ridge")]
        if wanted is True:
            return [note("ridge-kept", age=self.ridge_age_)]
        shift = None
        if not isinstance(wanted, str):
            shift = (wanted - self.ridge_age_) * self._models[0].extras.ridge.per_year
        self._models = [replace(model, shift=shift) for model in self._models]
        code = "ridge-removed" if shift is None else "ridge-moved"
        return [note(code, age=self.ridge_age_, new=wanted)]

    def _fit_notes(self, lender: Laws | None) -> list[Note]:
        notes = list(lender.staying(self._state).doubts) if lender else []
        if lender and resolve_laws(self.reference).name != lender.name:
            notes.append(note("reference-replaced", name=lender.name))
        notes += [note("covariates-dropped", names=listing(self.dropped_))] if self.dropped_ else []
        if (switch := self._within.switch) is not None:
            name = (lender.name or "?") if lender else compose("a typical one", "un passage type")
            notes += switch.notes(name, 1 - self._models[0].fit.edf[f"{BASE}: switch"])
        if not all(model.fit.converged for model in self._models):
            notes.append(note("additive-not-converged"))
        return notes

    def _about_cause(self) -> dict[str, Any]:
        return {"edf": self.edf_}

    def _chances(self, cohorts: Cohorts) -> tuple[Array, Array]:
        rates, *shares = (expit(model.logits(cohorts)) for model in self._models)
        return rates, shares[0] if shares else np.ones(rates.shape)

    def _errors(self, mix: Mix, cohorts: Cohorts) -> dict[str, Array]:
        """By the delta method, the mix of each period being taken as known."""
        periods, leaving = self._periods, mix.present * mix.rates
        rates = periods.on_grid(mix.rate)
        with one_thread():
            weights = divide(leaving * (1 - mix.rates), 1 - mix.rate, 0.0)
            forces = periods.total(self._models[0].slopes(cohorts, weights))
            shares = np.zeros(forces.shape)
            for model in self._models[1:]:
                reaching = periods.reaching(mix.rate) / rates[:, periods.columns]
                weights = reaching * leaving * mix.shares * (1 - mix.shares)
                shares = periods.total(model.slopes(cohorts, weights))
        return {
            "rates": (1 - rates) * np.linalg.norm(forces, axis=-1),
            "shares": np.linalg.norm(shares, axis=-1),
            "log_variance": prepend(0.0, (np.cumsum(forces, axis=1) ** 2).sum(axis=-1)),
        }


def effect_names(model: AdditiveLaw) -> list[str]:
    """The terms that `effects` and `plot` take."""
    return model._effects.names  # noqa: SLF001


def check_attained_age(value: Any) -> bool | str | int:
    """Check the `attained_age` parameter, and return it as True, False, "remove" or an age."""
    if isinstance(value, bool | np.bool_) or value == "keep":
        return bool(value)
    if value == "remove" or (isinstance(value, Integral) and YOUNGEST <= int(value) <= 80):
        return value if isinstance(value, str) else int(value)
    raise refusal("bad-attained-age", value=value)


def _variances(penalty: Any, parts: Sequence[str]) -> dict[str, float]:
    """The variances that a `penalty` parameter fixes."""
    if isinstance(penalty, str):
        check_choice("penalty", penalty, ("reml",))
        return {}
    given = penalty if isinstance(penalty, Mapping) else dict.fromkeys(parts, penalty)
    return {
        check_choice("penalty", part, dict.fromkeys(parts)): 0.0
        if value == np.inf and not part.startswith(BASE)
        else 1 / check_number("penalty", value, 1e-4)
        for part, value in given.items()
    }
