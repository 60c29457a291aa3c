"""Cox's model of the differences between claimants."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from survlaws._base import plots
from survlaws._base.arrays import divide, prepend, survival
from survlaws._base.chance import critical
from survlaws._base.errors import (
    check_choice,
    check_number,
    check_whole,
    listing,
    refusal,
)
from survlaws._base.language import Language
from survlaws._base.notes import Note, note, warn
from survlaws._base.time import RADIX, YEAR
from survlaws._base.types import Array
from survlaws._claims.segments import level_codes
from survlaws._laws.build import continuance_from_rates, single_ages, transition_from_rates
from survlaws._laws.records import Law, Laws
from survlaws._spells.arrays import as_spells, check_cause, require
from survlaws._spells.signs import pooled_counts
from survlaws._tables.public import Table, wrap
from survlaws.estimators._cox.design import Design
from survlaws.estimators._cox.partial_likelihood import Model, RiskSets
from survlaws.estimators._cox.proportionality import drift_notes, score_of_drift
from survlaws.estimators._shared.base import Hazards, LawEstimator, hazards_of_rates
from survlaws.estimators._shared.basis import as_basis, with_profiles
from survlaws.estimators._shared.covariates import (
    as_profile,
    column_names,
    known_at_onset,
    refuse_copies_of_the_outcome,
)
from survlaws.estimators._shared.inputs import SCALED_AGE, features, has_scaled_age, with_target
from survlaws.estimators._shared.layout import Layout, left_out_notes, nothing_to_fit
from survlaws.estimators._shared.within import Within, spell_notes
from survlaws.estimators._whittaker.banded import one_thread

_CELLS_AT_ONCE = 4_000_000


class CoxHeterogeneity(LawEstimator):
    """Cox's proportional hazards, ``h(t | x) = h₀(t) · exp(xβ)``, with delayed entry.

    A hazard ratio above 1 means quicker exits, so shorter claims. The baseline honours delayed
    entry and the rule for ties; survival is ``exp(−H)``. Where a ratio changes much with duration,
    the fit and its tables warn `not-proportional`: use `AdditiveLaw`. In `predict` and `score`, a
    level that the fit did not see gets the average, with a warning; `predict_risk` refuses it.

    Parameters
    ----------
    covariates : list of str, optional
        Columns of the spells. Text is categorical, with empty as a level. By default, every
        column of `X` but the outcomes, the dates, the identifiers and those with a single value.
        `X` may also be a matrix, with the spells as `y`: its columns are then x0, x1 and so on.
    ties : {"efron", "breslow"}
        The rule for exits on the same day.
    strata : str or list of str, optional
        Columns whose levels each have their own baseline.
    cause : "recovery", "invalidity", "death" or "other", optional
        Model exits by this cause. Tables are then transitions, which rest on a second model,
        with the same covariates, for the other exits.
    ridge : float
        Subtract ``ridge / 2 × Σ β²``, for standardised terms, from the log-likelihood.
    categorical : list of str, optional
        Numeric columns to treat as levels.
    reference : mapping, optional
        The reference level of a column. By default, its commonest.
    step, horizon, ages, half_life
        As for `KaplanMeierLaw`. Spells are censored at the horizon.
    max_iter : int
        The greatest number of Newton steps.

    Attributes
    ----------
    summary_ : DataFrame
        By term: `coef`, `std_error`, `hazard_ratio`, its 95% interval `lower` and `upper`, and
        `p_value`.
    coef_ : array
        The coefficients β, in the order of the rows of `summary_`.
    dropped_ : list of str
        The columns of `X` that were not taken as default covariates. Check it, and the rows of
        `summary_`: a column that is only known once a claim has ended must not be a covariate.
    table_ : ContinuanceTable or TransitionTable
        The table of a claim whose numeric covariates are at their mean, and whose other covariates
        are at their reference level. It warns `one-profile` when it is set against claims.
    log_likelihood_ : float
        The partial log-likelihood.
    n_iter_ : int
        Newton steps taken.

    See Also
    --------
    AdditiveLaw : Effects that change with duration.
    as_risk_model : For the scorers of scikit-survival that rank claims.

    References
    ----------
    Cox, D. R. (1972). Regression models and life tables. *Journal of the Royal Statistical
    Society, Series B*, 34, 187-220.

    R package survival, version 3.5, `coxph`, whose results the tests reproduce.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.estimators import CoxHeterogeneity
    >>> claims = simulate_claims(load_reference("bcac2010"), 20_000, ages=(40, 40), seed=1,
    ...                          covariates={"sex": {"F": 1.0, "M": 1.3}})
    >>> spells = SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)
    >>> model = CoxHeterogeneity(["sex"], reference={"sex": "F"}).fit(spells)
    >>> round(float(model.summary_.loc["sex=M", "hazard_ratio"]), 1)
    1.3
    """

    def __init__(
        self,
        covariates: Sequence[str] | None = None,
        ties: str = "efron",
        *,
        strata: str | Sequence[str] | None = None,
        cause: str | None = None,
        ridge: float = 0.0,
        categorical: Sequence[str] | None = None,
        reference: Mapping[str, Any] | None = None,
        step: str = "month",
        horizon: int | None = None,
        ages: tuple[int, int] | None = None,
        max_iter: int = 50,
        half_life: float | None = None,
    ) -> None:
        self.covariates = covariates
        self.ties = ties
        self.strata = strata
        self.cause = cause
        self.ridge = ridge
        self.categorical = categorical
        self.reference = reference
        self.step = step
        self.horizon = horizon
        self.ages = ages
        self.max_iter = max_iter
        self.half_life = half_life

    def _fit(self, frame: pd.DataFrame, sample_weight: Any) -> None:
        efron = check_choice("ties", self.ties, ("efron", "breslow")) == "efron"
        layout = Layout.of(self.step, self.horizon, self.ages)
        spells, left_out = layout.select(as_spells(frame, sample_weight))
        if not len(spells):
            raise nothing_to_fit()
        self._ages = layout.bands(spells.age.min(), spells.age.max())[:, 0]
        self._grid = layout.grid(spells.age.min(), spells.stop.max())
        doubts = spell_notes(frame, spells, self._grid, None)
        spells = spells.until(self._grid.days)
        self._within = Within.of(pooled_counts(spells, self._grid.days), self._grid, None)
        doubts += self._within.notes() if spells.stop.max(initial=0) > YEAR else []
        is_event = spells.exits(check_cause(self.cause))
        if not is_event.any():
            raise refusal("no-exit-to-model")
        self._design = self._new_design(frame)
        pattern, matrix, strata = self._design.patterns(frame, spells.row, spells.weight)
        size = np.bincount(pattern, spells.weight)
        members = np.empty(len(size), dtype=np.int64)
        members[pattern] = spells.row
        names = [name for name in self._design.factors if name != "age"]
        self._seen = pd.DataFrame({name: frame[name].array[members] for name in names}), size
        self._centre = size @ matrix / size.sum()
        spread = np.sqrt(size @ (matrix - self._centre) ** 2 / size.sum())
        self._spread = np.where(np.ptp(matrix, axis=0) > 0, spread, np.inf)
        self._matrix = (matrix - self._centre) / self._spread
        kinds = [kind for kind in (is_event, spells.exits() & ~is_event) if kind.any()]
        with one_thread():
            self._models = [
                self._fit_one(RiskSets(spells, k, pattern, strata, self._grid.days, efron))
                for k in kinds
            ]
        single = [name for name in self._design.covariates if not self._design.factors[name].terms]
        doubts += [note("single-level-covariate", names=listing(single))] if single else []
        doubts += self._drift_notes()
        self._notes = left_out_notes(left_out) + self._check_maximum() + doubts
        warn(doubts)
        self._first_day = int(spells.start.min())
        self._about = self._provenance(frame, spells.weight.sum())
        self.summary_ = self._summary()
        self.coef_ = self.summary_["coef"].to_numpy(copy=True)
        self.log_likelihood_ = self._models[0].best.at.log_likelihood
        self.n_iter_ = self._models[0].best.iterations
        levels = [f"{name} = {level}" for name, level in baseline_levels(self).items()]
        of_levels = [note("one-profile", profile=listing(levels, quote=False))] if levels else []
        self.table_ = wrap(self._table({}, *of_levels))

    def predict_table(self, profile: Mapping[str, Any] | pd.Series | None = None) -> Table:
        """The table of a profile, such as ``{"sex": "F"}``; with ``age``, that row alone.

        Numbers left out are at their mean, and levels at their reference.
        """
        pooled = super().predict_table()
        if profile is None:
            return pooled
        law = self._table(as_profile(profile))
        warn(item for item in law.notes if item.code == "not-proportional")
        return wrap(law)

    def likelihood_ratio_tests(self) -> pd.DataFrame:
        """For each covariate, the likelihood ratio test of the model against one without it."""
        check_is_fitted(self)
        model, rows = self._models[0], {}
        for name, own in self._columns_by_covariate().items():
            without = model.sets.maximise(self._matrix[:, ~own], self.ridge, self.max_iter)
            fits = [
                m.at.log_likelihood - self.ridge * m.coefficients @ m.coefficients / 2
                for m in (model.best, without)
            ]
            rows[name] = max(2 * float(fits[0] - fits[1]), 0.0), own.sum()
        return _chi_square_frame(rows)

    def proportional_hazards_test(self) -> pd.DataFrame:
        """For each covariate, the score test that its effect changes with duration.

        Time is measured as ``1 − S(t)``, by Kaplan-Meier. `drift` is the size of the change: the
        factor by which the hazard ratio moves from the first exit to the last. For a categorical
        covariate, it is that of the level which changes most.
        """
        check_is_fitted(self)
        time, rows, drifts = self._models[0].sets.share_gone(), {}, []
        score, left = score_of_drift(self._models[0], self._matrix, time)
        for name, own in self._columns_by_covariate().items():
            slope = np.linalg.pinv(left[np.ix_(own, own)], hermitian=True) @ score[own]
            rows[name] = slope @ score[own], own.sum()
            change = slope / self._spread[own] * np.ptp(time)
            drifts.append(np.exp(np.clip(change[np.abs(change).argmax()], -50, 50)))
        return _chi_square_frame(rows).assign(drift=drifts)

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """A forest plot of the hazard ratios and their 95% intervals."""
        check_is_fitted(self)
        say, rows = Language(lang), self.summary_
        label = say(
            "Hazard ratio (above 1: shorter claims)",
            "Rapport de risque (au-dessus de 1 : arrêts plus courts)",
        )
        ratios = (rows[name].clip(0.02, 50) for name in ("hazard_ratio", "lower", "upper"))
        ax = plots.forest(
            plots.axes(ax, label), rows.rename({"age": say("age", "âge")}).index.tolist(), *ratios
        )
        plots.plain_ticks(ax.xaxis, say)
        return ax

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = False
        return tags

    def _training_frame(self, X: Any, y: Any) -> pd.DataFrame:
        given = features(X)
        self._is_age_scaled = has_scaled_age(given)
        self._needs_age = "age" in column_names(self.covariates) or self.ages is not None
        if self.covariates is None:
            self._needs_age |= "age" in given.columns
        self._needs_age &= not self._is_age_scaled
        self._offered = list(self._renamed(given).columns)
        return super()._training_frame(X, y)

    def _renamed(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.rename(columns={"age": SCALED_AGE}) if self._is_age_scaled else frame

    def _frame(self, frame: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        """The spells, with their outcomes.

        If they have no entry age and the model needs none, they all get age 0.
        """
        require(frame, *["age"] * self._is_age_scaled)
        frame = with_target(self._renamed(frame), y)
        return frame if self._needs_age or "age" in frame.columns else frame.assign(age=0)

    def _new_design(self, frame: pd.DataFrame) -> Design:
        strata, covariates = column_names(self.strata), column_names(self.covariates)
        if self.covariates is None:
            offered = [n for n in self._offered if n in frame.columns and n not in strata]
            covariates = known_at_onset(frame, offered)
            self.dropped_ = [name for name in offered if name not in covariates]
        else:
            self.dropped_ = []
            if self._is_age_scaled:
                covariates = [SCALED_AGE if name == "age" else name for name in covariates]
            refuse_copies_of_the_outcome(frame, covariates)
        return Design(covariates, strata, column_names(self.categorical), self.reference or {})

    def _columns_used(self, frame: pd.DataFrame) -> list[Any]:
        design = self._new_design(frame)
        return [*design.covariates, *design.strata]

    def _basis(self) -> Laws:
        check_is_fitted(self)
        laws, (seen, weight), columns = as_basis(self._table({})), self._seen, {}
        for name in seen.columns:
            codes, labels = level_codes(seen[name])
            is_number = self._design.factors[name].levels is None
            columns[name] = seen[name].to_numpy(float) if is_number else np.array(labels)[codes]
        return with_profiles(laws, pd.DataFrame(columns), weight, self._table)

    def _levels(self) -> dict[str, Sequence[str]]:
        return {name: own.levels for name, own in self._design.factors.items() if own.levels}

    def _fit_one(self, sets: RiskSets) -> Model:
        ridge = check_number("ridge", self.ridge, 0)
        if not ridge and (column := sets.first_dependent(self._matrix)) is not None:
            raise refusal("collinear-term", term=self._design.terms[column][1])
        return Model(
            sets, sets.maximise(self._matrix, ridge, check_whole("max_iter", self.max_iter, 1))
        )

    def _check_maximum(self) -> list[Note]:
        notes, best = [], self._models[0].best
        if not all(model.best.converged for model in self._models):
            notes.append(note("not-converged", iterations=self.max_iter))
        if best.runaway.any():
            terms = [
                term
                for (_, term), runs in zip(self._design.terms, best.runaway, strict=True)
                if runs
            ]
            notes.append(note("separation", terms=listing(terms)))
        for item in notes:
            warnings.warn(item.message, ConvergenceWarning, stacklevel=3)
        return notes

    def _drift_notes(self) -> list[Note]:
        """Warn of hazard ratios that change with duration.

        A level is compared with its reference, and a number over two standard deviations.
        """
        factors, terms = self._design.factors, self._design.terms
        is_level = [factors[name].levels is not None for name, _ in terms]
        spans, labels = np.where(is_level, 1 / self._spread, 2), [term for _, term in terms]
        with one_thread():
            return drift_notes(
                self._models[0], self._matrix, spans, labels, self._columns_by_covariate()
            )

    def _columns_by_covariate(self) -> dict[str, Array]:
        owners = np.array([name for name, _ in self._design.terms], dtype=object)
        return {name: owners == name for name in dict.fromkeys(owners)}

    def _summary(self) -> pd.DataFrame:
        model = self._models[0]
        coef = model.best.coefficients / self._spread
        error = np.sqrt(np.abs(np.diag(model.covariance))) / self._spread
        ratios = np.exp(np.clip(coef + np.outer([0, -1, 1], critical(0.95) * error), -700, 700))
        columns = {
            "coef": coef,
            "std_error": error,
            **dict(zip(("hazard_ratio", "lower", "upper"), ratios, strict=True)),
        }
        index = pd.Index([term for _, term in self._design.terms], name="term")
        return pd.DataFrame(
            columns | {"p_value": 2 * ndtr(-divide(np.abs(coef), error))}, index=index
        )

    def _patterns(
        self, frame: pd.DataFrame, rows: Array, *, is_strict: bool = False
    ) -> tuple[Array, Array, Array]:
        pattern, matrix, strata = self._design.patterns(frame, rows, is_strict=is_strict)
        return pattern, (matrix - self._centre) / self._spread, strata

    def _daily(
        self, design: Array, strata: Array, *, to_score: bool = False
    ) -> tuple[Array, Array]:
        """The daily probability of any exit, and of an exit by the cause modelled."""
        chances = []
        for model in self._models:
            daily = model.intensities(design, strata)
            if to_score:
                is_empty = (self._grid.total(daily) == 0)[:, self._grid.period_of_day]
                daily = np.where(is_empty, model.half_exits(design, strata), daily)
            chances.append(-np.expm1(-daily))
        # Each cause's model counts that day's other exits as at risk, so the chances add up.
        total = np.sum(chances, axis=0)
        return np.minimum(total, 1), chances[0] / np.maximum(total, 1)

    def _period_rates(self, leaving: Array, by_cause: Array) -> tuple[Array, Array]:
        """Turn the daily probabilities of `_daily` into rates by period of the table."""
        grid = self._grid
        staying = np.cumprod(1 - grid.fold(leaving), axis=-1)
        rates = np.where(grid.knots[1:] > self._first_day, 1 - staying[..., -1], np.nan)
        of_cause = (prepend(1.0, staying[..., :-1]) * grid.fold(by_cause)).sum(axis=-1)
        return rates, np.minimum(of_cause, rates)

    def _hazards(
        self, frame: pd.DataFrame, positions: Array, *, to_score: bool
    ) -> Iterator[Hazards]:
        """Yield daily hazards: the baseline's own to predict, and each profile's table's to score.

        The baseline gives an exit no chance on a day when none was seen, so it cannot score new
        claims. For the same reason, a whole period without an exit is scored as if it had up to
        half of one.
        """
        pattern, design, strata = self._patterns(frame, positions)
        size, first_day = max(1, _CELLS_AT_ONCE // self._grid.days), self._first_day
        for first in range(0, len(design), size):
            profiles = design[first : first + size], strata[first : first + size]
            if to_score:
                rates, of_cause = self._period_rates(*self._daily(*profiles, to_score=True))
                by_cause = (self.cause, of_cause) if self.cause else None
                daily = {"first_day": first_day, "shape": self._within.shape(first_day)}
                hazards = hazards_of_rates(self._grid, rates, by_cause, **daily)
            else:
                hazards = self._daily(*profiles)[0]
            places = np.flatnonzero((pattern >= first) & (pattern < first + size))
            yield places, hazards, pattern[places] - first

    def _table(self, profile: dict[str, Any], *notes: Note) -> Law:
        factors, grid = self._design.factors, self._grid
        if unknown := set(profile) - {"age", *factors}:
            raise refusal("unknown-profile", names=listing(unknown), factors=listing(factors))
        ages = np.array([check_whole("age", profile["age"])]) if "age" in profile else self._ages
        rows = pd.DataFrame(
            {name: f.typical for name, f in factors.items()} | profile | {"age": ages}
        )
        if "age" in factors and factors["age"].levels is not None and "age" not in profile:
            seen = np.sort(np.array(factors["age"].levels, dtype=float)).astype(int)
            rows["age"] = seen[np.maximum(np.searchsorted(seen, ages, side="right") - 1, 0)]
        pattern, design, strata = self._patterns(rows, np.arange(len(ages)), is_strict=True)
        design, strata = design[pattern], strata[pattern]
        rates, of_cause = self._period_rates(*self._daily(design, strata))
        variance = np.sum(
            [model.variances(design, strata, grid.knots) for model in self._models], axis=0
        )
        total = continuance_from_rates(
            single_ages(ages),
            grid,
            rates,
            {"std_error": RADIX * survival(rates) * np.sqrt(np.abs(variance))},
            name="Cox",
            provenance=self._about
            | {"profile": {name: str(value) for name, value in profile.items()}},
            notes=(*self._notes, *notes),
            first_day=self._first_day,
            shape=self._within.shape(self._first_day),
        )
        return total if self.cause is None else transition_from_rates(total, self.cause, of_cause)


def _chi_square_frame(rows: Mapping[str, tuple[float, int]]) -> pd.DataFrame:
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=["statistic", "df"], dtype=float)
    return frame.assign(p_value=chdtrc(frame["df"], frame["statistic"])).rename_axis("covariate")


def baseline_levels(model: CoxHeterogeneity) -> dict[str, str]:
    """The level that each categorical covariate is measured against."""
    factors = model._design.factors  # noqa: SLF001
    return {name: factor.levels[0] for name, factor in factors.items() if factor.levels}
