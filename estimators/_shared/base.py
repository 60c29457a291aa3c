"""What every estimator does: take its inputs, and once it has a table, predict and score."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from survlaws._base.arrays import group_rows, running_sum
from survlaws._base.errors import check_whole, listing, refusal
from survlaws._base.notes import quiet, warn
from survlaws._base.time import Grid
from survlaws._base.types import Array
from survlaws._base.version import __version__
from survlaws._claims.coded import numbers
from survlaws._claims.segments import level_codes
from survlaws._laws.build import continuance_from_rates, single_ages, transition_from_rates
from survlaws._laws.daily import daily_hazards
from survlaws._laws.records import Law, Laws
from survlaws._spells.arrays import ages_and_starts, as_spells, require
from survlaws._spells.expected import days_left, log_likelihoods
from survlaws._spells.recency import by_recency
from survlaws._tables.public import Table
from survlaws._tables.unwrap import law_of
from survlaws.estimators._shared.basis import as_basis
from survlaws.estimators._shared.curves import as_functions
from survlaws.estimators._shared.inputs import (
    column_labels,
    features,
    has_scaled_age,
    is_matrix,
    with_target,
)
from survlaws.estimators._shared.late_entry import unused_entry
from survlaws.estimators._shared.risk_model import refuse_to_pass_for_a_risk

# Daily hazards for some rows of X: their positions, the hazards, and each one's row of hazards.
Hazards = tuple[Array, Array, Array]
_OF_THE_FAR_END = ("switch-unseen", "extrapolated-durations")


class LawEstimator(BaseEstimator):
    """An estimator whose `fit` leaves a table in `table_`."""

    # Under metadata routing, weights arrive without a call to `set_fit_request`.
    __metadata_request__fit: ClassVar = {"sample_weight": True}
    __metadata_request__partial_fit: ClassVar = {"sample_weight": True}
    __metadata_request__score: ClassVar = {"sample_weight": True}

    table_: Table
    # The warnings that `fit` left for `predict_table` to raise. The table holds them all the same.
    _held_back: tuple[str, ...] = ()

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit on spells, which are in `X`, or shared between `X` and `y`.

        Parameters
        ----------
        X : DataFrame
            The entry `age` in years and any covariates. Without `y`, also `stop` (or `duration`),
            and `cause` or a 0/1 `event`. Times are whole days since onset. A column `start` (or
            `entry`) gives delayed entry, and a column `weight` the number of claims in a row.
        y : structured array or DataFrame, optional
            scikit-survival's pairs of an event flag and a time, or a frame of spells. Its rows are
            matched by position. What both `X` and `y` hold must agree. In a pipeline, put
            delayed entry in `y`, as a frame with `entry`, `duration` and `event`: a step that
            drops or renames the columns of `X` would otherwise lose it.
        sample_weight : array, optional
            Frequencies. They multiply any `weight` column.
        """
        self._forget()
        frame = self._training_frame(X, y)
        if (half_life := getattr(self, "half_life", None)) is not None:
            frame = by_recency(frame, half_life, sample_weight, self._columns_used(frame))
            sample_weight = None
        # A fit on a target is for prediction, which the table's far end hardly touches.
        self._held_back = _OF_THE_FAR_END if y is not None else ()
        with quiet(self._held_back):
            self._fit(frame, sample_weight)
        warn(unused_entry(frame, y))
        self._remember_features(X)
        return self

    @abstractmethod
    def _fit(self, frame: pd.DataFrame, sample_weight: Any) -> None:
        """Set `table_` from a frame that holds the spells and their covariates."""

    @property
    def unique_times_(self) -> Array:
        """The days at which predicted functions are given: from 1 to the table's last."""
        return np.arange(1.0, self._law().all_exits.grid.days + 1)

    def predict_table(self) -> Table:
        """The fitted table."""
        check_is_fitted(self)
        warn(item for item in self.table_.notes if item.code in self._held_back)
        return self.table_

    def predict(self, X: Any) -> Array:
        """Expected days left in the state after `start`, up to the table's end, for each row.

        Rows without an age (-1 or missing) get NaN.
        """
        refuse_to_pass_for_a_risk()
        return self._days_left(*self._rows_to_predict(X))

    def predict_risk(self, X: Any) -> Array:
        """A score that is higher for claims that leave sooner, as a concordance index needs.

        It is minus the expected length of the claim in days: ``−(start + predict(X))``.
        """
        frame, known, start = self._rows_to_predict(X, is_strict=True)
        risks = -self._days_left(frame, known, start)
        risks[known] -= start
        return risks

    def predict_survival(self, X: Any, days: Any = None) -> pd.DataFrame:
        """``P(stop > t | stop > start)`` for each row, at the table's durations or at `days`."""
        frame, known, start = self._rows_to_predict(X)
        grid = self._law().all_exits.grid
        at, columns = grid.knots, pd.RangeIndex(grid.periods + 1, name="duration")
        if days is not None:
            at = np.array(
                [check_whole("days", day, 0, grid.days) for day in np.atleast_1d(days).tolist()]
            )
            columns = pd.Index(at, name="day")
        hazards, places = self._cumulative_hazards(frame, known, start, at)
        return pd.DataFrame(np.exp(-hazards)[places], index=frame.index, columns=columns)

    def predict_survival_function(self, X: Any, return_array: bool = False) -> Array:
        """For each row, ``P(stop > t | stop > start)`` as a function of t in days.

        Each function can be called on an array of times, and has its steps in `x` and `y`. With
        `return_array`, the result is instead a matrix of rows by `unique_times_`.
        """
        hazards, places = self._cumulative_hazards(*self._rows_to_predict(X, is_strict=True))
        alive = np.exp(-hazards)
        return alive[places, 1:] if return_array else as_functions(alive, places)

    def predict_cumulative_hazard_function(self, X: Any, return_array: bool = False) -> Array:
        """Minus the logarithm of `predict_survival_function`, in the same forms."""
        hazards, places = self._cumulative_hazards(*self._rows_to_predict(X, is_strict=True))
        return hazards[places, 1:] if return_array else as_functions(hazards, places)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The mean log-likelihood of the spells, day by day; higher is better.

        Each spell is scored on the table of its own profile, whose rates are spread over the days
        by its daily shape. So scores compare across estimators and steps, for the same horizon
        and cause. `X` and `y` are as for `fit`.
        """
        values, weights = self._scores(X, y, sample_weight)
        return float(np.average(values, weights=weights))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "table_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        # Covariates may be text, and a column that a law does not use may hold anything.
        tags.input_tags.sparse = tags.input_tags.string = tags.input_tags.allow_nan = True
        return tags

    def _scores(self, X: Any, y: Any = None, sample_weight: Any = None) -> tuple[Array, Array]:
        check_is_fitted(self)
        frame = self._frame(features(X, self._columns, type(self).__name__), y)
        spells = as_spells(frame, sample_weight, intervals=True)
        if not len(spells):
            raise refusal("nothing-to-score")
        values, cause = np.zeros(len(spells)), self._law().cause
        for places, hazards, rows in self._hazards(frame, spells.row, to_score=True):
            values[places] = log_likelihoods(hazards, rows, spells.take(places), cause)
        return values, spells.weight

    def _days_left(self, frame: pd.DataFrame, known: Array, start: Array) -> Array:
        days = np.full(len(frame), np.nan)
        ends = self._law().all_exits.last_days(numbers(frame, "age")[known])
        for places, hazards, rows in self._hazards(frame, known, to_score=False):
            last_days = np.zeros(len(hazards), dtype=np.int64)
            last_days[rows] = ends[places]
            left = days_left(hazards, last_days)
            days[known[places]] = left[rows, np.minimum(start[places], hazards.shape[1])]
        return days

    def _cumulative_hazards(
        self, frame: pd.DataFrame, known: Array, start: Array, days: Array | None = None
    ) -> tuple[Array, Array]:
        """The distinct curves, at `days` or on every day from 0, and each row's place among them.

        The first curve is missing: it is that of the rows without an age.
        """
        last = self._law().all_exits.grid.days
        days = np.arange(last + 1) if days is None else days
        curves, curve_of = [np.full((1, len(days)), np.nan)], np.zeros(len(frame), dtype=np.int64)
        for places, hazards, rows in self._hazards(frame, known, to_score=False):
            totals = running_sum(-np.log(np.maximum(1 - np.nan_to_num(hazards), 1e-300)))
            starts = np.minimum(start[places], last)
            group, member = group_rows([rows, starts])
            curve_of[known[places]] = sum(map(len, curves)) + group
            at_start = totals[rows[member], starts[member], None]
            curves.append(np.maximum(totals[:, days][rows[member]] - at_start, 0))
        return np.vstack(curves), curve_of

    def _law(self) -> Law:
        """The law that predictions and scores rest on."""
        return law_of(self.table_)

    def _training_frame(self, X: Any, y: Any) -> pd.DataFrame:
        if is_matrix(X) and y is None:
            raise refusal("unnamed-features")
        earlier = self._columns if hasattr(self, "table_") else None  # as in `partial_fit`
        return self._frame(features(X, earlier, type(self).__name__), y)

    def _frame(self, frame: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        """The spells and covariates together."""
        if has_scaled_age(frame):
            raise refusal("scaled-age")
        return with_target(frame, y)

    def _remember_features(self, X: Any) -> None:
        self._columns = column_labels(X)
        self.n_features_in_ = len(self._columns)
        if not is_matrix(X) and all(isinstance(name, str) for name in self._columns):
            self.feature_names_in_ = np.array(self._columns, dtype=object)

    def _hazards(
        self, frame: pd.DataFrame, positions: Array, *, to_score: bool
    ) -> Iterator[Hazards]:
        """Daily hazards of the rows at `positions`: of the cause `to_score`, else of all exits."""
        ages, rows = np.unique(ages_and_starts(frame, positions)[0], return_inverse=True)
        law = self._law() if to_score else self._law().all_exits
        yield np.arange(len(positions)), daily_hazards(law, ages), rows

    def _columns_used(self, frame: pd.DataFrame) -> list[Any]:
        """Those that the fit reads, beside the spells' own."""
        return []

    def _basis(self) -> Laws:
        """The fit as laws to reserve on, with those of each profile if it has covariates."""
        check_is_fitted(self)
        return as_basis(law_of(self.table_))

    def _levels(self) -> dict[str, Sequence[str]]:
        """The levels that the fit saw, for each covariate that has levels."""
        return {}

    def _rows_to_predict(
        self, X: Any, *, is_strict: bool = False
    ) -> tuple[pd.DataFrame, Array, Array]:
        """The frame, the places of its rows that have an age, and their starts."""
        check_is_fitted(self)
        frame = self._frame(features(X, self._columns, type(self).__name__))
        require(frame, "age")
        known = np.flatnonzero(numbers(frame, "age") >= 0)
        for name, levels in self._levels().items() if is_strict else ():
            require(frame, name)
            codes, labels = level_codes(frame[name].iloc[known])
            if new := [labels[code] for code in np.unique(codes) if labels[code] not in levels]:
                raise refusal("unseen-level", column=name, level=new[0], levels=listing(levels))
        return frame, known, ages_and_starts(frame, known)[1]

    def _refitter(self, spells: pd.DataFrame) -> Callable[[Array], Law]:
        return lambda weight: law_of(self.fit(spells, sample_weight=weight).table_)

    def _forget(self) -> None:
        """Drop what an earlier fit learned, so that a failed fit leaves nothing stale."""
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)

    def _provenance(self, X: Any, claims: float) -> dict[str, Any]:
        settings = {name: _plain(value) for name, value in self.get_params(deep=False).items()}
        if settings.get("half_life") is None:
            settings.pop("half_life", None)
        attrs = getattr(X, "attrs", {})
        about = {"estimator": type(self).__name__, "settings": settings, "version": __version__}
        return {
            **about,
            "spells": attrs.get("spells", float(claims)),
            "window": attrs.get("window"),
        }


def hazards_of_rates(
    grid: Grid, rates: Array, by_cause: tuple[str, Array] | None, **daily: Any
) -> Array:
    """Daily hazards from rates by period: of all exits, or of a cause and its own rates.

    `daily` holds the table's `first_day` and `shape`.
    """
    rows = np.arange(len(rates))
    total = continuance_from_rates(single_ages(rows), grid, rates, **daily)
    return daily_hazards(transition_from_rates(total, *by_cause) if by_cause else total, rows)


def refitter(model: LawEstimator, spells: pd.DataFrame) -> Callable[[Array], Law]:
    """For the bootstrap: from new weights to the law, for a model fitted on `spells`."""
    return model._refitter(spells)  # noqa: SLF001


def basis_of(model: LawEstimator) -> Laws:
    return model._basis()  # noqa: SLF001


def spell_scores(model: LawEstimator, spells: pd.DataFrame) -> tuple[Array, Array]:
    """The log-likelihood and the weight of each usable spell."""
    return model._scores(spells)  # noqa: SLF001


def _plain(value: Any) -> Any:
    """A parameter as JSON can hold it."""
    if isinstance(value, tuple | list | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "name", None) or " ".join(str(value).split())
