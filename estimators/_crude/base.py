"""What the crude estimators share: from spells to counts, and from rates to a table."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide, running_sum, survival, tail_sum
from survlaws._base.errors import check_whole, listing, refusal
from survlaws._base.notes import Note, note, warn
from survlaws._base.time import RADIX, YEAR, Grid
from survlaws._base.types import Array
from survlaws._laws.build import blank_after, continuance_from_rates, transition_from_rates
from survlaws._spells.arrays import Spells, as_spells, check_cause
from survlaws._spells.counts import Counts
from survlaws._spells.signs import LAST_LATE_DAY, odd_weights
from survlaws._tables.public import Table, wrap
from survlaws.estimators._crude.rates import Rates
from survlaws.estimators._shared.base import LawEstimator
from survlaws.estimators._shared.layout import Layout, band_of, left_out_notes, nothing_to_fit
from survlaws.estimators._shared.within import Within, late_notes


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
        half_life: float | None = None,
    ) -> None:
        layout = {"age_bands": age_bands, "retirement_age": retirement_age}
        super().__init__(step, horizon, ages, cause, from_day=from_day, **layout)
        self.half_life = half_life

    def _fit(self, frame: pd.DataFrame, sample_weight: Any) -> None:
        self._add(frame, sample_weight)
        if not hasattr(self, "table_"):
            raise nothing_to_fit()

    def partial_fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Add a chunk of spells to those seen so far. The table is that of one fit on them all."""
        if self.half_life is not None:
            raise refusal("half-life-in-chunks")
        self._add(self._training_frame(X, y), sample_weight)
        self._remember_features(X)
        return self

    def _add(self, X: pd.DataFrame, sample_weight: Any) -> None:
        layout = self._layout()
        spells, left_out = self._spells(X, sample_weight, intervals=False)
        if not len(spells):
            return
        youngest, longest = int(spells.age.min()), int(spells.stop.max())
        days, rows = layout.days_to_count(longest), int(spells.age.max()) - youngest + 1
        # Exits just past the table's end are counted too, for `late_notes`.
        further = max(days, min(longest, LAST_LATE_DAY))
        counts = Counts.of(spells, spells.age - youngest, rows, further)
        late = counts.pooled().until(LAST_LATE_DAY)
        tally = _Tally(youngest, counts.until(days), left_out, late)
        if hasattr(self, "table_"):
            tally += self._tally
        self._tally: _Tally = tally
        bands = layout.bands(tally.youngest, tally.ages[-1])
        grid = layout.grid(tally.youngest, tally.counts.days)
        counts = tally.counts.regroup(band_of(bands, tally.ages), len(bands)).until(grid.days)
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

    def _rates(
        self, counts: Counts, grid: Grid, exposures: tuple[Array, Array], within: Within
    ) -> tuple[Rates, list[Note]]:
        raise NotImplementedError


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
    rows = is_emptied.any(axis=1)
    is_emptied[rows] &= tail_sum(counts.entries[rows, 1:]) > 0
    if is_emptied.any():
        ages = listing(bands[is_emptied.any(axis=1), 0], 12, quote=False)
        day = np.flatnonzero(is_emptied.any(axis=0))[-1] + 1
        notes.append(note("risk-set-emptied", ages=ages, day=int(day)))
    return notes
