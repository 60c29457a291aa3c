"""What every estimator does once it has a table: predict and score."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from survlaws._base.arrays import running_sum
from survlaws._base.errors import check_whole, refusal
from survlaws._base.types import Array
from survlaws._base.version import __version__
from survlaws._claims.coded import numbers
from survlaws._laws.daily import daily_hazards
from survlaws._laws.records import Law
from survlaws._spells.arrays import ages_and_starts, as_frame, as_spells, require
from survlaws._spells.expected import days_left, log_likelihoods
from survlaws._tables.public import Table
from survlaws._tables.unwrap import law_of

# Daily hazards for some rows of X: their positions, the hazards, and each one's row of hazards.
Hazards = tuple[Array, Array, Array]


class LawEstimator(BaseEstimator):
    """An estimator whose `fit` leaves a table in `table_`."""

    table_: Table

    @abstractmethod
    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit on the spells `X`."""

    def predict_table(self) -> Table:
        """The fitted table."""
        check_is_fitted(self)
        return self.table_

    def predict(self, X: Any) -> Array:
        """Expected days left in the state after `start`, up to the table's end, for each row.

        Rows without an age (-1 or missing) get NaN.
        """
        frame, known, start = self._rows_to_predict(X)
        days = np.full(len(frame), np.nan)
        law = self._law().all_exits
        ends = law.last_days(numbers(frame, "age")[known])
        for places, hazards, rows in self._hazards(frame, known, total=True):
            last_days = np.zeros(len(hazards), dtype=np.int64)
            last_days[rows] = ends[places]
            left = days_left(hazards, last_days)
            days[known[places]] = left[rows, np.minimum(start[places], hazards.shape[1])]
        return days

    def predict_survival(self, X: Any, days: Any = None) -> pd.DataFrame:
        """``P(stop > t | stop > start)`` for each row, at the table's durations or at `days`."""
        frame, known, start = self._rows_to_predict(X)
        grid = self._law().all_exits.grid
        at, columns = grid.knots, pd.RangeIndex(grid.periods + 1, name="duration")
        if days is not None:
            at = np.array([check_whole("days", day, 0, grid.days) for day in np.atleast_1d(days)])
            columns = pd.Index(at, name="day")
        alive = np.full((len(frame), len(at)), np.nan)
        for places, hazards, rows in self._hazards(frame, known, total=True):
            log_alive = running_sum(np.log(np.maximum(1 - np.nan_to_num(hazards), 1e-300)))
            at_start = log_alive[rows, np.minimum(start[places], grid.days)]
            alive[known[places]] = np.exp(np.minimum(log_alive[:, at][rows] - at_start[:, None], 0))
        return pd.DataFrame(alive, index=frame.index, columns=columns)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The mean log-likelihood of the spells, day by day; higher is better.

        Scores compare across estimators and steps, for the same horizon and cause.
        """
        values, weights = self._scores(X, y, sample_weight)
        return float(np.average(values, weights=weights))

    def _scores(self, X: Any, y: Any = None, sample_weight: Any = None) -> tuple[Array, Array]:
        check_is_fitted(self)
        frame = self._frame(X, y)
        spells = as_spells(frame, sample_weight, intervals=True)
        if not len(spells):
            raise refusal("nothing-to-score")
        values, cause = np.zeros(len(spells)), self._law().cause
        for places, hazards, rows in self._hazards(frame, spells.row, total=False):
            values[places] = log_likelihoods(hazards, rows, spells.take(places), cause)
        return values, spells.weight

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "table_")

    def _law(self) -> Law:
        """The law that predictions and scores rest on."""
        return law_of(self.table_)

    def _frame(self, X: Any, y: Any = None) -> pd.DataFrame:
        return as_frame(X)

    def _hazards(self, frame: pd.DataFrame, positions: Array, *, total: bool) -> Iterator[Hazards]:
        """Daily hazards of the rows at `positions`: of all exits if `total`, else of the cause."""
        ages, rows = np.unique(ages_and_starts(frame, positions)[0], return_inverse=True)
        law = self._law().all_exits if total else self._law()
        yield np.arange(len(positions)), daily_hazards(law, ages), rows

    def _rows_to_predict(self, X: Any) -> tuple[pd.DataFrame, Array, Array]:
        check_is_fitted(self)
        frame = self._frame(X)
        require(frame, "age")
        known = np.flatnonzero(numbers(frame, "age") >= 0)
        return frame, known, ages_and_starts(frame, known)[1]

    def _refitter(self, spells: pd.DataFrame) -> Callable[[Array], Law]:
        return lambda weight: law_of(self.fit(spells, sample_weight=weight).table_)

    def _forget(self) -> None:
        """Drop what an earlier fit learned, so that a failed fit leaves nothing stale."""
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)

    def _provenance(self, X: Any, claims: float) -> dict[str, Any]:
        settings = {name: _plain(value) for name, value in self.get_params(deep=False).items()}
        window = getattr(X, "attrs", {}).get("window")
        about = {"estimator": type(self).__name__, "settings": settings, "version": __version__}
        return {**about, "spells": float(claims), "window": window}


def refitter(model: LawEstimator, spells: pd.DataFrame) -> Callable[[Array], Law]:
    """For the bootstrap: from new weights to the law, for a model fitted on `spells`."""
    return model._refitter(spells)  # noqa: SLF001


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
