"""The crude estimators that work on counts: Kaplan-Meier and Hoem."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide, running_sum, survival, tail_sum
from survlaws._base.errors import check_choice, check_whole, listing
from survlaws._base.notes import Note, note, warn
from survlaws._base.time import RADIX, YEAR, Grid
from survlaws._base.types import Array
from survlaws._laws.build import blank_after, continuance_from_rates, transition_from_rates
from survlaws._laws.records import Law
from survlaws._spells import rates as kernels
from survlaws._spells.arrays import Spells, as_spells, check_cause
from survlaws._spells.counts import Counts
from survlaws._spells.rates import Rates
from survlaws._spells.signs import around_switch, odd_weights
from survlaws._tables.public import Table, wrap
from survlaws.estimators._base import LawEstimator
from survlaws.estimators._layout import Layout, band_of, left_out_notes, nothing_to_fit
from survlaws.estimators._within import Within, late_notes

_HOEM_BIAS = 0.05


class CrudeLaw(LawEstimator):
    """The parameters, and the way from rates to a table, of the three crude estimators."""

    _NAME = ""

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
    ) -> None:
        self.step = step
        self.horizon = horizon
        self.ages = ages
        self.cause = cause
        self.age_bands = age_bands
        self.retirement_age = retirement_age
        self.from_day = from_day

    def _layout(self) -> Layout:
        check_cause(self.cause)
        return Layout.of(self.step, self.horizon, self.ages, self.age_bands, self.retirement_age)

    def _spells(self, X: Any, sample_weight: Any, *, intervals: bool) -> tuple[Spells, float]:
        spells, left_out = self._layout().select(as_spells(X, sample_weight, intervals=intervals))
        if check_whole("from_day", self.from_day):
            # An interval that straddles from_day may have ended before it: such a spell goes.
            is_exact = spells.latest == spells.stop
            spells = spells.take(spells.stop - is_exact >= self.from_day)
            spells = replace(spells, start=np.maximum(spells.start, int(self.from_day)))
        return spells, left_out

    def _table(
        self,
        bands: Array,
        grid: Grid,
        counts: Counts,
        rates: Rates,
        exposures: tuple[Array, Array],
        *,
        provenance: dict[str, Any],
        notes: list[Note],
        within: Within,
        errors: dict[str, Array] | None = None,
    ) -> Table:
        if not counts.at_risk.any():
            raise nothing_to_fit()
        alive = RADIX * survival(rates.total)
        if errors is None:
            errors = {
                "std_error": np.where(
                    alive > 0, alive * np.sqrt(running_sum(rates.log_variance)), np.nan
                ),
                "rate_std_error": binomial_error(rates.total, rates.trials),
            }
            provenance = {**provenance, "independent_rates": True}
        layers = {
            **errors,
            "exits": grid.total(counts.exits()),
            "central_exposure": exposures[0],
            "exposure": exposures[1],
            "trials": rates.trials,
        }
        first_day = int(counts.at_risk.any(axis=0).argmax())
        notes = notes + _gaps(bands, grid, counts, rates.total, first_day, self.retirement_age)
        self._within = within
        if counts.at_risk[
            :, int(YEAR) :
        ].any():  # no one takes a table of the first weeks for whole
            notes += within.notes()
        if self.cause is not None and not counts.exits(self.cause).any():
            notes.append(note("no-such-exit", cause=self.cause))
        total = continuance_from_rates(
            bands,
            grid,
            rates.total,
            layers,
            retirement_age=self.retirement_age,
            name=self._NAME,
            provenance={**provenance, "edf": float((~np.isnan(rates.total)).sum())},
            notes=tuple(notes),
            first_day=first_day,
            shape=within.shape(first_day),
        )
        warn(notes)
        if self.cause is None:
            return wrap(total)
        own = {
            "rates": rates.by_cause,
            "exits": grid.total(counts.exits(self.cause)),
            "rate_std_error": binomial_error(rates.by_cause, rates.trials),
        }
        if self.retirement_age is not None:
            own = blank_after(own, bands, grid, self.retirement_age)
        return wrap(transition_from_rates(total, self.cause, own.pop("rates"), **own))


@dataclass(frozen=True)
class _Tally:
    """Counts by single age from `youngest`, as they accumulate."""

    youngest: int
    counts: Counts
    left_out: float
    late: Counts

    @property
    def ages(self) -> Array:
        return self.youngest + np.arange(len(self.counts.entries))

    def __add__(self, other: "_Tally") -> "_Tally":
        youngest = min(self.youngest, other.youngest)
        size = max(self.ages[-1], other.ages[-1]) - youngest + 1
        first, second = (t.counts.regroup(t.ages - youngest, size) for t in (self, other))
        return _Tally(
            youngest, first + second, self.left_out + other.left_out, self.late + other.late
        )


class CountingLaw(CrudeLaw):
    """A crude estimator that needs counts alone, so can be fitted a chunk at a time."""

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit on the spells `X`. Weights are frequencies, and multiply any `weight` column."""
        self._forget()
        self.partial_fit(X, y, sample_weight)
        if not hasattr(self, "table_"):
            raise nothing_to_fit()
        return self

    def partial_fit(self, X: Any, y: None = None, sample_weight: Any = None) -> Self:
        """Add a chunk of spells to those seen so far. The table is that of one fit on them all."""
        layout = self._layout()
        spells, left_out = self._spells(X, sample_weight, intervals=False)
        if not len(spells):
            return self
        youngest, days = int(spells.age.min()), layout.days_to_count(int(spells.stop.max()))
        counts = Counts.of(
            spells, spells.age - youngest, int(spells.age.max()) - youngest + 1, days
        )
        tally = _Tally(youngest, counts, left_out, around_switch(spells))
        if hasattr(self, "table_"):
            tally += self._tally
        self._tally: _Tally = tally
        bands = layout.bands(tally.youngest, tally.ages[-1])
        grid = layout.grid(tally.youngest, tally.counts.days)
        counts = tally.counts.regroup(band_of(bands, tally.ages), len(bands))
        counts = counts if counts.days == grid.days else counts.until(grid.days)
        exposures = counts.exposures(grid)
        within = Within.of(counts, grid, self.retirement_age)
        rates, notes = self._rates(counts, grid, exposures, within)
        notes += [*odd_weights(spells), *late_notes(X, tally.late, grid, self.retirement_age)]
        self.table_ = self._table(
            bands,
            grid,
            counts,
            rates,
            exposures,
            provenance=self._provenance(X, counts.entries.sum()),
            notes=left_out_notes(tally.left_out) + notes,
            within=within,
        )
        return self

    def _rates(
        self, counts: Counts, grid: Grid, exposures: tuple[Array, Array], within: Within
    ) -> tuple[Rates, list[Note]]:
        raise NotImplementedError


class KaplanMeierLaw(CountingLaw):
    """The product-limit estimator by day, read on the table's grid, with Greenwood's variance.

    ``S(t) = Π_{u ≤ t} (1 − d_u / n_u)``, where a spell is at risk on day u if
    ``start < u ≤ stop``. With `cause`, the Aalen-Johansen increments ``Σ S(u−1) d_u,cause / n_u``.

    Parameters
    ----------
    step : {"month", "day", "year"}
        The unit of durations.
    horizon : int, optional
        The number of periods; longer spells are censored there. By default the table runs to
        `retirement_age` if given, else 36 months, 1,096 days or, by year, to the longest spell.
    ages : (int, int), optional
        First and last entry age. By default, those of the spells.
    cause : "recovery", "invalidity", "death" or "other", optional
        Count exits by this cause alone; `table_` is then a `TransitionTable`.
    age_bands : int or list of (int, int), optional
        A row per band of ages: their width, or the bands themselves.
    retirement_age : int, optional
        End each row at this age, for invalidity.
    from_day : int
        Give the law of those still in the state after this day. Use it when so few are observed
        in the first days that one exit empties the table.

    Attributes
    ----------
    table_ : ContinuanceTable or TransitionTable
        With its exits, exposure and errors.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws.estimators import KaplanMeierLaw
    >>> spells = pd.DataFrame({"age": 40, "stop": [10, 20, 45, 70], "event": [1, 0, 1, 0]})
    >>> KaplanMeierLaw(horizon=2).fit(spells).table_.survivors.loc[40].tolist()
    [10000.0, 7500.0, 3750.0]
    """

    _NAME = "Kaplan-Meier"

    def _rates(
        self, counts: Counts, grid: Grid, exposures: tuple[Array, Array], within: Within
    ) -> tuple[Rates, list[Note]]:
        return kernels.product_limit(counts, grid, exposures[1], self.cause), []

    def _refitter(self, spells: pd.DataFrame) -> Callable[[Array], Law]:
        """Survivors alone, without exposures or errors: several times faster than `fit`."""
        if self.cause is not None:
            return super()._refitter(spells)
        law = self._law()
        bands, grid = law.bands, law.grid
        own = self._spells(spells, None, intervals=False)[0].until(grid.days)
        base, size = band_of(bands, own.age) * (grid.days + 1), len(bands) * (grid.days + 1)
        starts, stops = base + own.start, base + own.stop + size * own.exits()
        about: dict[str, Any] = {
            "name": self._NAME,
            "first_day": law.first_day,
            "shape": law.all_exits.shape,
        }

        def refit(weight: Array) -> Law:
            weight = weight[own.row].astype(float)
            entries = np.bincount(starts, weight, size).reshape(len(bands), -1)
            leaving = np.bincount(stops, weight, 2 * size).reshape(2, len(bands), -1)
            counts = Counts(entries, leaving)
            staying = 1 - divide(counts.exits(), counts.at_risk, 0.0)
            rates = 1 - np.multiply.reduceat(staying, grid.knots[:-1], axis=1)
            rates[grid.total(counts.at_risk) == 0] = np.nan
            return continuance_from_rates(
                bands, grid, rates, retirement_age=self.retirement_age, **about
            )

        return refit


class HoemExposure(CountingLaw):
    """Hoem's estimator: ``q = exits / initial exposure``, capped at 1.

    An exit stays exposed to the end of its period.

    Parameters
    ----------
    step, horizon, ages, cause, age_bands, retirement_age, from_day
        As for `KaplanMeierLaw`.
    exposure : {"initial", "central", "exact"}
        ``initial`` is the market's: half a period carries half its risk. That is far from true of
        a spell that enters the first month after a deductible, and the table then warns.
        ``exact`` counts part of a period for its share of the risk, by the daily shape.
        With ``central``, ``q = 1 − exp(−exits / central exposure)``. That takes the hazard to be
        constant within a period, which it is far from in the first month of sick leave.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws.estimators import HoemExposure
    >>> spells = pd.DataFrame({"age": 40, "stop": [10, 45, 50, 70], "event": [1, 1, 1, 0]})
    >>> HoemExposure(horizon=2).fit(spells).table_.exit_rates.loc[40].round(3).tolist()
    [0.25, 0.667]
    """

    _NAME = "Hoem"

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
        exposure: str = "initial",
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
        self.exposure = exposure

    def _rates(
        self, counts: Counts, grid: Grid, exposures: tuple[Array, Array], within: Within
    ) -> tuple[Rates, list[Note]]:
        kind = check_choice("exposure", self.exposure, ("initial", "central", "exact"))
        central = kind == "central"
        own = kernels.hoem(
            counts, grid, exposures[0 if central else 1], self.cause, central=central
        )
        if within.hazards is None:
            return own, []
        is_observed = np.logical_or.accumulate(counts.at_risk.any(axis=0))
        exposure = kernels.exposure_by_risk(counts, grid, within.hazards * is_observed)
        exact = kernels.hoem(counts, grid, exposure, self.cause, central=False)
        if kind == "exact":
            return exact, []
        # Survivors of the first three periods, at the mean rates of all ages.
        weights = exposure[:, :3]
        seen, right = (
            survival(divide(np.nansum(r.total[:, :3] * weights, axis=0), weights.sum(axis=0)))[-1]
            for r in (own, exact)
        )
        gap = float(divide(seen, right, 1.0)) - 1
        is_biased = abs(gap) > _HOEM_BIAS and counts.exits().sum() >= 100
        return own, [note("hoem-biased", gap=gap)] if is_biased else []


def within_of(model: CrudeLaw) -> Within:
    """What a fitted crude estimator saw inside its periods."""
    return model._within  # noqa: SLF001


def binomial_error(rates: Array, trials: Array) -> Array:
    return np.asarray(np.sqrt(divide(rates * (1 - rates), trials)))


def _gaps(
    bands: Array,
    grid: Grid,
    counts: Counts,
    rates: Array,
    first_day: int,
    retirement_age: int | None,
) -> list[Note]:
    """What the table has to say about the places where no one, or no one more, was at risk."""
    notes = [note("late-start", day=first_day)] if first_day else []
    is_flat = np.isnan(rates) & (survival(rates)[:, :-1] > 0) & (grid.knots[1:] > first_day)
    if retirement_age is not None:
        is_flat = blank_after({"": is_flat}, bands, grid, retirement_age)[""] == 1
    if is_flat.any():
        notes.append(note("empty-cells", count=is_flat.sum()))
    is_unseen = np.isnan(rates).all(axis=1)
    if is_unseen.any():
        notes.append(note("empty-ages", ages=listing(bands[is_unseen, 0], 12, quote=False)))
    is_emptied = (counts.at_risk == counts.exits()) & (counts.at_risk > 0)
    if is_emptied.any():
        is_emptied &= tail_sum(counts.entries[:, 1:]) > 0
    if is_emptied.any():
        ages = listing(bands[is_emptied.any(axis=1), 0], 12, quote=False)
        day = np.flatnonzero(is_emptied.any(axis=0))[-1] + 1
        notes.append(note("risk-set-emptied", ages=ages, day=int(day)))
    return notes
