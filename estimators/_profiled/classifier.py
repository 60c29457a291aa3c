"""Any scikit-learn classifier as a law."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context, get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from survlaws._base.errors import check_choice, refusal
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note
from survlaws._base.types import Array
from survlaws._spells.arrays import Spells
from survlaws.estimators._profiled.base import Cohorts, ProfiledLaw, has_dates
from survlaws.estimators._profiled.periods import Trials
from survlaws.estimators._shared.covariates import COMMONEST

_STAYS, _LEAVES, _BY_CAUSE = 0, 1, 2
_ROWS_AT_ONCE, _ROWS_CHECKED = 1_000_000, 10_000  # the latter in each period
# If more than this share of a period's stays cover only part of it, the classifier is fitted a
# second time, with better weights for them.
_MANY_PARTS = 0.2
_TAKES_LEVELS = ("categorical_features", "enable_categorical", "categories", "transformers")


class ClassifierLaw(ProfiledLaw):
    """A classifier of claim-periods, which tells whether a claim leaves in each.

    The classifier gets a row for each period in which a claim is observed. If the claim stays but
    is observed for only part of the period, through truncation or censoring, the row has a lower
    weight. For a classifier that takes no weights, such rows are sampled at random instead. The
    features are `age` at entry, `duration` in periods (the switch at three years is 36),
    `attained_age` in years, and the covariates.

    Parameters
    ----------
    classifier : estimator
        Any classifier or pipeline with ``predict_proba``; a copy is fitted. Its probabilities are
        taken as they are, so it must not rebalance the classes.
    covariates, categorical, ages, cause, step, horizon, retirement_age, half_life
        As for `AdditiveLaw`. Numbers come in 20 bins at most, and missing ones at their median,
        with a flag. A level that the fit did not see is taken as the commonest, with a note.
    attained_age : bool, optional
        Whether attained age is a feature. By default it is, if the spells have `birth` and `onset`.
    encoding : {"auto", "category", "one-hot"}
        How text reaches the classifier. ``auto`` gives pandas categories if the classifier, or one
        of its steps, has a parameter for them or is a `ColumnTransformer`; and otherwise one-hot
        columns.

    Attributes
    ----------
    table_ : ContinuanceTable or TransitionTable
        The table for the portfolio's own mix of profiles. It has no standard errors: use
        `bootstrap` for those.
    classifier_ : estimator
        The fitted classifier. Its classes are 0 (stays), 1 (leaves) and 2 (leaves by `cause`).
    features_ : list of str
        The columns that it was given.

    See Also
    --------
    AdditiveLaw : Has errors, and a reference to fall back on.
    survlaws.validation.compare_estimators : Scores several estimators on the same claims.

    References
    ----------
    scikit-learn, `Pipeline` and `sklearn.utils.metadata_routing`, for the passing of weights.

    Examples
    --------
    >>> from sklearn.ensemble import HistGradientBoostingClassifier
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.estimators import ClassifierLaw
    >>> ratios = {"sex": {"F": 1.0, "M": 1.3}}
    >>> claims = simulate_claims(load_reference("bcac2010"), 20_000, covariates=ratios, seed=1)
    >>> spells = SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)
    >>> trees = HistGradientBoostingClassifier(max_depth=3, l2_regularization=10)
    >>> model = ClassifierLaw(trees, ["sex"]).fit(spells)
    >>> men, women = (model.predict_table({"sex": sex}).survivors.loc[40, 3] for sex in "MF")
    >>> model.features_, bool(men < 0.7 * women)
    (['age', 'duration', 'attained_age', 'sex'], True)
    """

    _NAME = "Classifier"
    _STAND_IN = COMMONEST
    _MOST_PROFILES = 200

    def __init__(
        self,
        classifier: Any,
        covariates: Sequence[str] = (),
        *,
        ages: tuple[int, int] | None = None,
        cause: str | None = None,
        attained_age: bool | None = None,
        categorical: Sequence[str] = (),
        encoding: str = "auto",
        step: str = "month",
        horizon: int | None = None,
        retirement_age: int | None = None,
        half_life: float | None = None,
    ) -> None:
        self.classifier = classifier
        self.covariates = covariates
        self.ages = ages
        self.cause = cause
        self.attained_age = attained_age
        self.categorical = categorical
        self.encoding = encoding
        self.step = step
        self.horizon = horizon
        self.retirement_age = retirement_age
        self.half_life = half_life

    def _wants_dates(self, frame: pd.DataFrame) -> bool:
        if not isinstance(self.attained_age, bool | np.bool_ | None):
            raise refusal("attained-age-not-a-flag", value=self.attained_age)
        return has_dates(frame) if self.attained_age is None else bool(self.attained_age)

    def _learn(self, spells: Spells, cohorts: Cohorts) -> list[Note]:
        if isinstance(self.classifier, type) or not hasattr(self.classifier, "predict_proba"):
            raise refusal("no-probabilities", got=type(self.classifier).__name__)
        encoding = check_choice("encoding", self.encoding, ("auto", "category", "one-hot"))
        takes_levels = any(
            name.rpartition("__")[2] in _TAKES_LEVELS and value is not None and value is not False
            for name, value in self.classifier.get_params().items()
        )
        self._is_one_hot = encoding == "one-hot" or (encoding == "auto" and not takes_levels)
        periods = self._periods
        trials = Trials.of(spells, np.arange(len(spells)), periods, self.cause)
        rows, parts = self._features(cohorts.take(trials.cohort), trials.period), trials.part_cell
        labels = np.where(trials.exits > 0, _LEAVES, _STAYS)
        labels[(trials.by_cause > 0) & (self.cause is not None)] = _BY_CAUSE
        if len(np.unique(labels)) < 2:
            raise refusal("one-class")
        force = periods.mean_forces(trials)[trials.period]
        self._fit_rows(rows, labels, trials.exits + trials.staying(force))
        in_part, staying = (
            np.bincount(trials.period[own], minlength=len(periods))
            for own in (parts, labels == _STAYS)
        )
        if ((in_part > _MANY_PARTS * staying) & (in_part > 100)).any():
            force[parts] = -np.log1p(-self._predict(rows.iloc[parts])[0])
            self._fit_rows(rows, labels, trials.exits + trials.staying(force))
        self.features_ = list(rows.columns)
        sizes = trials.exits + trials.staying(force)
        return [*self._within.notes(), *self._miscalibrated(rows, trials, sizes, cohorts.levels)]

    def _fit_rows(self, rows: pd.DataFrame, labels: Array, weights: Array) -> None:
        model, last, prefix = clone(self.classifier), self.classifier, ""
        while isinstance(last, Pipeline):
            last, prefix = last.steps[-1][1], f"{prefix}{last.steps[-1][0]}__"
        # Under metadata routing, a classifier that asks for weights also routes them to its steps.
        is_routed = get_config()["enable_metadata_routing"] and bool(
            get_routing_for_object(last).consumes("fit", ["sample_weight"])
        )
        options = {"sample_weight" if is_routed else f"{prefix}sample_weight": weights}
        if not (is_routed or has_fit_parameter(last, "sample_weight")):
            counts = np.floor(weights + np.random.default_rng(0).random(len(weights)))
            keep = np.repeat(np.arange(len(rows)), counts.astype(np.int64))
            rows, labels, options = rows.iloc[keep], labels[keep], {}
        try:
            with config_context(enable_metadata_routing=is_routed):
                self.classifier_ = model.fit(rows, labels, **options)
        except (ValueError, TypeError) as error:
            raise refusal("classifier-failed", cause=error, columns=list(rows)) from error

    def _miscalibrated(
        self, rows: pd.DataFrame, trials: Trials, sizes: Array, levels: Array
    ) -> list[Note]:
        """Warn if the classifier mispredicts the exits of some group of its longer claims.

        The note names the group that it predicts worst.
        """
        period = trials.period
        every = np.maximum(np.bincount(period) // _ROWS_CHECKED, 1)[period]
        own = np.flatnonzero(np.random.default_rng(0).random(len(period)) * every < 1)
        period, (leaving, shares) = period[own], self._predict(rows.iloc[own])
        grid, columns = self._periods.grid, self._periods.columns[period]
        is_long = columns >= grid.periods // 6
        after = compose("from duration {k}", "à partir de l'ancienneté {k}", k=grid.periods // 6)
        groups = {after: is_long & ~self._periods.is_switch[period]}
        groups[compose("at the switch", "au passage à trois ans")] = self._periods.is_switch[period]
        for covariate, codes in zip(self._covariates, levels[trials.cohort[own]].T, strict=True):
            for level in covariate.typical(12):
                name = compose(
                    "{a}, {c} = {v}",
                    "{a}, {c} = {v}",
                    a=after,
                    c=covariate.name,
                    v=covariate.labels[level],
                )
                groups[name] = is_long & (codes == level)
        found = []
        for (where, keep), (events, chances) in product(
            groups.items(), [(trials.exits, leaving), (trials.by_cause, leaving * shares)]
        ):
            observed, expected = events[own][keep].sum(), (sizes[own] * chances)[keep].sum()
            spread = np.sqrt((sizes[own] * chances * (1 - chances))[keep].sum() + 1)
            if abs(observed - expected) > max(0.05 * observed, 3 * spread):
                found.append(
                    (abs(observed - expected) / spread, where, expected / max(observed, 1))
                )
        if not found:
            return []
        _, where, ratio = max(found, key=lambda item: item[0])
        return [note("miscalibrated", where=where, ratio=ratio)]

    def _features(self, cohorts: Cohorts, period: Array) -> pd.DataFrame:
        periods = self._periods
        columns: dict[str, Any] = {
            "age": self._ages[cohorts.row],
            "duration": (periods.columns + periods.is_switch)[period],
        }
        if self._is_dated:
            columns["attained_age"] = (
                cohorts.entered + periods.columns[period]
            ) / periods.grid.per_year
        for covariate, codes in zip(self._covariates, cohorts.levels.T, strict=True):
            name, labels, values = covariate.name, covariate.labels, covariate.values
            if values is not None:
                columns[name] = np.append(values, np.median(values))[codes]
                columns |= (
                    {f"{name} missing": codes == len(values)} if len(labels) > len(values) else {}
                )
                continue
            codes = np.where(codes < len(labels), codes, covariate.shares.argmax())
            if self._is_one_hot:
                columns |= {f"{name}={label}": codes == k for k, label in enumerate(labels)}
            else:
                columns[name] = pd.Categorical.from_codes(codes, labels)
        return pd.DataFrame(columns)

    def _predict(self, rows: pd.DataFrame) -> tuple[Array, Array]:
        """The probability of leaving, and the cause's share of it."""
        chances = np.zeros((len(rows), 3))
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            own = slice(first, first + _ROWS_AT_ONCE)
            chances[own, self.classifier_.classes_] = self.classifier_.predict_proba(rows[own])
        leaving = chances[:, _LEAVES:].sum(axis=1).clip(1e-9, 1 - 1e-9)
        shares = np.minimum(chances[:, _BY_CAUSE] / leaving, 1)
        return leaving, np.ones(len(rows)) if self.cause is None else shares

    def _chances(self, cohorts: Cohorts) -> tuple[Array, Array]:
        shape = len(cohorts.row), len(self._periods)
        cohort, period = np.indices(shape).reshape(2, -1)
        rates, shares = self._predict(self._features(cohorts.take(cohort), period))
        return rates.reshape(shape), shares.reshape(shape)
