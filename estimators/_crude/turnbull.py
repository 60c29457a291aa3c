"""Turnbull's estimator."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from survlaws._base.arrays import divide, running_sum, survival
from survlaws._base.errors import check_number, check_whole
from survlaws._base.notes import note
from survlaws._base.time import RADIX, Grid
from survlaws._base.types import Array
from survlaws._spells.arrays import CAUSES, OTHER, Spells
from survlaws._spells.counts import Counts
from survlaws.estimators._crude import npmle
from survlaws.estimators._crude.base import CrudeLaw, binomial_error
from survlaws.estimators._crude.rates import product_limit
from survlaws.estimators._shared.layout import band_of, left_out_notes, nothing_to_fit
from survlaws.estimators._shared.within import Within, spell_notes
from survlaws.estimators._whittaker.banded import one_thread


class TurnbullEM(CrudeLaw):
    """The nonparametric maximum likelihood under left truncation and interval censoring.

    A spell with `stop_max` left on some day in ``(stop, stop_max]``; the others are exact or
    censored. Without intervals the result is Kaplan-Meier's, variance included. Errors come from
    the observed information, so they allow for not knowing the day of exit. Where the data do
    not place an exit within a span of days, it is spread evenly over them.

    Parameters
    ----------
    step, horizon, ages, age_bands, retirement_age, from_day
        As for `KaplanMeierLaw`.
    cause : "recovery", "invalidity", "death" or "other", optional
        Maximise the joint likelihood of this cause and the rest, and give this cause's exits.
    tol : float
        The largest relative breach of the optimality conditions that counts as converged.
    max_iter : int
        Iterations allowed for each row; past them, a ``ConvergenceWarning``.

    Attributes
    ----------
    table_ : ContinuanceTable or TransitionTable
        Its exits and exposures are expected values.
    n_iter_ : int
        The most iterations that any row took.
    converged_ : bool
        Whether every row met `tol`.

    See Also
    --------
    KaplanMeierLaw : The same for exact days.
    survlaws.spells_from_periods : Spells from counts of exits by period.

    References
    ----------
    BCAC (2002). Note of 27 June 2002 on the mortality of claimants in *arrêt de travail*.
    It sets out Turnbull's estimator.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws.estimators import TurnbullEM
    >>> spells = pd.DataFrame({"age": 40, "stop": [0, 0, 1, 2], "stop_max": [1, 2, 2, None],
    ...                        "event": [1, 1, 1, 0]})
    >>> TurnbullEM("day", horizon=2).fit(spells).table_.survivors.loc[40].round().tolist()
    [10000.0, 6250.0, 2500.0]
    """

    _NAME = "Turnbull"

    def __init__(
        self,
        step: str = "month",
        horizon: int | None = None,
        ages: tuple[int, int] | None = None,
        cause: str | None = None,
        *,
        age_bands: Any = None,
        retirement_age: int | None = None,
        from_day: int = 0,
        tol: float = 1e-7,
        max_iter: int = 500,
    ) -> None:
        super().__init__(
            step,
            horizon,
            ages,
            cause,
            age_bands=age_bands,
            retirement_age=retirement_age,
            from_day=from_day,
        )
        self.tol = tol
        self.max_iter = max_iter

    def _fit(self, frame: pd.DataFrame, sample_weight: Any) -> None:
        check_number("tol", self.tol, 0)
        check_whole("max_iter", self.max_iter, 1)
        layout = self._layout()
        spells, left_out = self._spells(frame, sample_weight, intervals=True)
        if not len(spells):
            raise nothing_to_fit()
        last = spells.latest
        bands = layout.bands(spells.age.min(), spells.age.max())
        grid = layout.grid(spells.age.min(), last.max())
        counts, solutions = self._expected_counts(spells, bands, int(last.max()))
        counts = counts.until(grid.days)
        exposures = counts.exposures(grid)
        rates = product_limit(counts, grid, exposures[1], self.cause)
        notes = left_out_notes(left_out) + spell_notes(frame, spells, grid, self.retirement_age)
        errors = None
        if solutions:
            log_variance, cumulative = rates.log_variance.copy(), running_sum(rates.log_variance)
            for row, parts in solutions.items():
                by_part = zip(*(_variances(part, grid) for part in parts), strict=True)
                log_variance[row], cumulative[row] = (np.sum(v, axis=0) for v in by_part)
            trials = np.fmin(rates.trials, divide(rates.total, (1 - rates.total) * log_variance))
            rate_error = binomial_error(rates.total, trials)
            # A cell's own precision depends on how much mass it happened to get, and would bias
            # the smoother. Its weights are those of exact days, all scaled down alike.
            scale = divide(
                np.nansum(trials * rates.total), np.nansum(rates.trials * rates.total), 1.0
            )
            rates, alive = (
                replace(rates, trials=scale * rates.trials),
                RADIX * survival(rates.total),
            )
            errors = {
                "std_error": np.where(alive > 0, alive * np.sqrt(cumulative), np.nan),
                "rate_std_error": rate_error,
            }
        found = [part for parts in solutions.values() for part in parts]
        if unplaced := sum(_unplaced(part, grid) for part in found):
            notes.append(note("unplaced-exits", count=unplaced))
        self.n_iter_ = max((part.iterations for part in found), default=1)
        self.converged_ = all(part.converged for part in found)
        if not self.converged_:
            failure = note("not-converged", iterations=self.max_iter)
            warnings.warn(failure.message, ConvergenceWarning, stacklevel=2)
        provenance = self._provenance(frame, spells.weight.sum()) | {"converged": self.converged_}
        self.table_ = self._table(
            bands,
            grid,
            counts,
            rates,
            exposures,
            provenance=provenance,
            notes=notes,
            within=Within.of(counts, grid, self.retirement_age, is_exact=not solutions),
            errors=errors,
        )

    def _expected_counts(
        self, spells: Spells, bands: Array, days: int
    ) -> tuple[Counts, dict[int, list[npmle.Solution]]]:
        """Counts with each exit shared among its days. Their product-limit is the maximum."""
        if spells.stop_max is None:
            return Counts.of(spells, band_of(bands, spells.age), len(bands), days), {}
        spells = spells.merged()
        assert spells.stop_max is not None
        rows, is_exact = band_of(bands, spells.age), spells.stop_max == spells.stop
        counts = Counts.of(spells, rows, len(bands), days + 1)
        kind = np.where(spells.exits(), 0 if self.cause is None else ~spells.exits(self.cause), -1)
        low = spells.stop - (is_exact & spells.exits())
        seen = npmle.Observations(spells.start, low, spells.stop_max, kind, spells.weight)
        own = CAUSES.index(self.cause or "other")
        causes = (own, CAUSES.index("recovery") if own == OTHER else OTHER)
        solutions: dict[int, list[npmle.Solution]] = {}
        with one_thread():
            for row in np.unique(rows[~is_exact]).tolist():
                parts = npmle.independent_parts(seen.take(rows == row))
                solutions[row] = [npmle.solve(part, self.tol, self.max_iter) for part in parts]
                counts.leaving[1:, row] = 0
                for part in solutions[row]:
                    for index, cause in enumerate(causes):
                        counts.leaving[cause, row] += _spread(part, index, counts.days)
        return counts, solutions


def _spread(part: npmle.Solution, kind: int, days: int) -> Array:
    """The expected exits of one kind on each day from 0."""
    own = part.kind == kind
    low, width = part.low[own], (part.high - part.low)[own]
    day = np.repeat(low + 1 - running_sum(width)[:-1].astype(np.int64), width) + np.arange(
        width.sum()
    )
    return np.bincount(day, np.repeat(part.exits[own] / width, width), days + 1)


def _variances(part: npmle.Solution, grid: Grid) -> tuple[Array, Array]:
    """By the delta method: the variances of each period's ``log(1 − q)``, and of each ``log S``."""
    later = np.clip((part.high - grid.knots[:, None]) / (part.high - part.low), 0, 1)
    slopes = divide(later, (later @ part.mass)[:, None], 0.0)
    is_alive = slopes.any(axis=1)
    # Once this part's spells are all gone it has nothing more to say: its variance stands still.
    slopes[~is_alive] = slopes[is_alive][-1]
    by_period, since_start = (
        ((s @ part.covariance) * s).sum(axis=1) for s in (np.diff(slopes, axis=0), slopes)
    )
    return np.maximum(by_period, 0), np.maximum(since_start, 0)


def _unplaced(part: npmle.Solution, grid: Grid) -> float:
    """Exits that the data leave free to fall anywhere across more than a period."""
    width = np.diff(grid.knots).max()
    return float(part.exits[(part.high - part.low > width + 1) & (part.low < grid.days)].sum())
