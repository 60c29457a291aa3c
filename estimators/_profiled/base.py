"""What the laws with covariates share: from claim-periods to tables, predictions and scores."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide, group_rows, survival
from survlaws._base.errors import OLDEST_AGE, check_choice, check_whole, listing, refusal
from survlaws._base.messages import Text
from survlaws._base.notes import Note, note, warn
from survlaws._base.time import RADIX, STEP_DAYS
from survlaws._base.types import Array
from survlaws._claims.coded import day_numbers
from survlaws._claims.codes import UNREADABLE
from survlaws._laws.build import (
    blank_after,
    continuance_from_rates,
    single_ages,
    transition_from_rates,
)
from survlaws._laws.records import Law, Laws
from survlaws._spells.arrays import Spells, ages_and_starts, as_spells, check_cause
from survlaws._spells.counts import Counts
from survlaws._tables.public import Table, wrap
from survlaws.estimators._profiled.mix import Entrants, Mix
from survlaws.estimators._profiled.periods import Periods
from survlaws.estimators._shared.base import Hazards, LawEstimator, hazards_of_rates
from survlaws.estimators._shared.basis import with_profiles
from survlaws.estimators._shared.covariates import (
    as_categories,
    as_profile,
    column_names,
    learn_covariates,
    level_matrix,
    unseen_notes,
)
from survlaws.estimators._shared.layout import Layout, left_out_notes, nothing_to_fit
from survlaws.estimators._shared.within import Within, spell_notes
from survlaws.estimators._whittaker.rate_surface import extrapolated

_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Cohorts:
    """Groups of like claims: their levels, row of the table, and age at onset in steps."""

    levels: Array
    row: Array
    entered: Array

    def take(self, keep: Array | slice) -> "Cohorts":
        return Cohorts(self.levels[keep], self.row[keep], self.entered[keep])

    def distinct(self) -> tuple["Cohorts", Array]:
        """The distinct cohorts, and the index of each original cohort among them."""
        place, member = group_rows([self.row, self.entered, *self.levels.T])
        return self.take(member), place


class ProfiledLaw(LawEstimator):
    """A model of each claim's chance of leaving in each period."""

    _NAME: ClassVar[str]
    # What stands in for a level that the fit did not see, and how many profiles make up a mix.
    _STAND_IN: ClassVar[Text]
    _MOST_PROFILES: ClassVar[int]

    covariates: Any
    categorical: Any
    ages: tuple[int, int] | None
    cause: str | None
    step: str
    horizon: int | None
    retirement_age: int | None

    @abstractmethod
    def _wants_dates(self, frame: pd.DataFrame) -> bool:
        """Whether the model uses attained ages."""

    @abstractmethod
    def _learn(self, spells: Spells, cohorts: Cohorts) -> list[Note]:
        """Fit the model. `cohorts` has a row for each spell."""

    @abstractmethod
    def _chances(self, cohorts: Cohorts) -> tuple[Array, Array]:
        """By cohort and period: the probability of leaving, and the cause's share of it."""

    def _errors(self, mix: Mix, cohorts: Cohorts) -> dict[str, Array]:
        """The standard errors of `rates` and `shares`, and the `log_variance` of the survivors.

        They are by row of the table. A model that has no errors returns none.
        """
        return {}

    def _fit(self, frame: pd.DataFrame, sample_weight: Any) -> None:
        step = check_choice("step", self.step, ("month", "year"))
        layout = Layout.of(step, self.horizon, self.ages, None, self.retirement_age)
        spells, left_out = layout.select(as_spells(frame, sample_weight))
        if not len(spells):
            raise nothing_to_fit()
        self._ages = layout.bands(spells.age.min(), spells.age.max())[:, 0]
        grid = layout.grid(spells.age.min(), spells.stop.max())
        doubts = spell_notes(frame, spells, grid, self.retirement_age)
        spells = spells.until(grid.days)
        if not spells.exits(check_cause(self.cause)).any():
            raise refusal("no-exit-to-model")
        counts = Counts.of(spells, spells.age - self._ages[0], len(self._ages), grid.days)
        self._within = Within.of(counts, grid, self.retirement_age)
        self._periods = Periods.of(self._within, int(spells.start.min()))
        frame = as_categories(frame, self.covariates)
        self._covariates = learn_covariates(
            frame, self.covariates, self.categorical, spells.row, spells.weight
        )
        self._is_dated = self._wants_dates(frame)
        if self._is_dated and not (_days_lived(frame, spells.row) >= 0).all():
            raise refusal("attained-age-without-dates")
        cohorts = self._cohorts(frame, spells.row, spells.age)
        self._entrants = Entrants.of(cohorts.levels, cohorts.row, spells, self._periods)
        self._shape = self._within.shape(int(self._periods.knots[0]), is_borrowed=True)
        self._about = self._provenance(frame, spells.weight.sum())
        doubts += extrapolated(grid.total(counts.at_risk) > 0, single_ages(self._ages), grid)
        doubts += [note("late-start", day=day)] if (day := self._periods.knots[0]) else []
        self._notes = [*left_out_notes(left_out), *doubts, *self._learn(spells, cohorts)]
        self.table_ = wrap(self._table({}, counts))
        warn(self._notes)

    def predict_table(self, profile: Mapping[str, Any] | pd.Series | None = None) -> Table:
        """The table of a profile, such as ``{"sex": "F"}``; with ``age``, that row alone.

        Covariates left out are mixed as in the fitted claims of that profile. Without a profile,
        this is `table_`: the whole portfolio's mix.
        """
        pooled = super().predict_table()
        if profile is None:
            return pooled
        law = self._table(as_profile(profile))
        warn(item for item in law.notes if item not in self._notes)
        return wrap(law)

    def _cohorts(self, frame: pd.DataFrame, rows: Array, ages: Array) -> Cohorts:
        """The cohort of each row.

        An age outside the table takes its nearest row. Without dates, the onset is taken to fall
        midway between two birthdays.
        """
        per_year = round(self._periods.grid.per_year)
        entered = ages * per_year + per_year // 2
        if self._is_dated:
            lived = _days_lived(frame, rows)
            entered = np.where(lived >= 0, lived // STEP_DAYS[self.step], entered).astype(np.int64)
        row = np.clip(ages, self._ages[0], self._ages[-1]) - self._ages[0]
        return Cohorts(level_matrix(self._covariates, frame, rows), row, entered)

    def _hazards(
        self, frame: pd.DataFrame, positions: Array, *, to_score: bool
    ) -> Iterator[Hazards]:
        every = self._cohorts(frame, positions, ages_and_starts(frame, positions)[0])
        warn(unseen_notes(self._covariates, every.levels, frame, positions, self._STAND_IN))
        cohorts, place = every.distinct()
        periods, size = self._periods, max(1, _CELLS_AT_ONCE // self._periods.grid.days)
        for first in range(0, len(cohorts.row), size):
            own = cohorts.take(slice(first, first + size))
            rates, shares = self._chances(own)
            layers = {"all": periods.on_grid(rates), "own": periods.on_grid(rates, shares)}
            layers = self._retired(layers, self._ages[own.row])
            by_cause = (self.cause, layers["own"]) if to_score and self.cause else None
            hazards = hazards_of_rates(periods.grid, layers["all"], by_cause, **self._daily)
            places = np.flatnonzero((place >= first) & (place < first + size))
            yield places, hazards, place[places] - first

    def _columns_used(self, frame: pd.DataFrame) -> list[Any]:
        return [*column_names(self.covariates), "birth", "onset"]

    def _basis(self) -> Laws:
        laws, seen = super()._basis(), {}
        for own, codes in zip(self._covariates, self._entrants.levels.T, strict=True):
            values = np.array(own.labels) if own.values is None else np.append(own.values, np.nan)
            seen[own.name] = values[codes]
        weight = np.bincount(self._entrants.profile, self._entrants.weight)
        return with_profiles(laws, pd.DataFrame(seen), weight, partial(self._table, is_bare=True))

    def _levels(self) -> dict[str, Sequence[str]]:
        return {own.name: own.labels for own in self._covariates if own.values is None}

    @property
    def _daily(self) -> dict[str, Any]:
        return {"first_day": int(self._periods.knots[0]), "shape": self._shape}

    def _retired(self, layers: dict[str, Array], ages: Array) -> dict[str, Array]:
        if self.retirement_age is None:
            return layers
        return blank_after(layers, single_ages(ages), self._periods.grid, self.retirement_age)

    def _mix(self, profile: dict[str, Any], ages: Array) -> tuple[Mix, Cohorts, list[Note]]:
        """The claims that a profile stands for, at each of some ages."""
        names = [covariate.name for covariate in self._covariates]
        if unknown := set(profile) - {"age", *names}:
            raise refusal("unknown-profile", names=listing(unknown), factors=listing(names))
        named = [covariate for covariate in self._covariates if covariate.name in profile]
        frame, only = pd.DataFrame([profile]), np.zeros(1, dtype=np.int64)
        levels = level_matrix(named, frame, only)
        given = {names.index(c.name): level for c, level in zip(named, levels[0], strict=True)}
        per_year, rows = round(self._periods.grid.per_year), ages.clip(*self._ages[[0, -1]])
        profiles, phases, entering = self._entrants.representatives(
            given,
            (len(self._ages), len(self._periods)),
            self._MOST_PROFILES,
            per_year if self._is_dated else 1,
        )
        rows = rows - self._ages[0]
        cohorts = Cohorts(
            np.repeat(profiles, len(ages), axis=0),
            np.tile(rows, len(profiles)),
            (ages * per_year + phases[:, None]).ravel(),
        )
        rates, shares = (v.reshape(len(profiles), len(ages), -1) for v in self._chances(cohorts))
        notes = unseen_notes(named, levels, frame, only, self._STAND_IN)
        return Mix.of(entering[:, rows], rates, shares), cohorts, notes

    def _table(
        self, profile: dict[str, Any], counts: Counts | None = None, *, is_bare: bool = False
    ) -> Law:
        """The table of a profile. A bare one has no standard errors, which are slow to get."""
        ages, periods, grid = self._ages, self._periods, self._periods.grid
        if "age" in profile:
            ages = np.array(
                [check_whole("age", profile["age"], 0, (self.retirement_age or OLDEST_AGE) - 1)]
            )
        mix, cohorts, notes = self._mix(profile, ages)
        rates, own = periods.on_grid(mix.rate), periods.on_grid(mix.rate, mix.share)
        errors = {} if is_bare else self._errors(mix, cohorts)
        layers, by_cause = {}, {"rates": own}
        if errors:
            layers["std_error"] = RADIX * survival(rates) * np.sqrt(errors["log_variance"])
            layers["rate_std_error"] = errors["rates"]
            by_cause["rate_std_error"] = np.hypot(
                errors["rates"] * divide(own, rates, 0.0), rates * errors["shares"]
            )
        if counts is not None:
            layers["central_exposure"], layers["exposure"] = counts.exposures(grid)
            layers["exits"] = grid.total(counts.exits())
            by_cause["exits"] = grid.total(counts.exits(self.cause))
        about = (
            {"profile": {name: str(value) for name, value in profile.items()}} if profile else {}
        )
        total = continuance_from_rates(
            single_ages(ages),
            grid,
            rates,
            layers,
            retirement_age=self.retirement_age,
            name=self._NAME,
            provenance=self._about | about,
            notes=(*self._notes, *notes),
            **self._daily,
        )
        if self.cause is None:
            return total
        facts: dict[str, Any] = self._retired(by_cause, ages) | self._about_cause()
        return transition_from_rates(total, self.cause, **facts)

    def _about_cause(self) -> dict[str, Any]:
        """The entries of provenance that only a table by cause has."""
        return {}


def _days_lived(frame: pd.DataFrame, rows: Array) -> Array:
    """Age at onset in days; -1 where a date is lacking."""
    if not all(
        name in frame.columns and frame[name].dtype.kind == "M" for name in ("birth", "onset")
    ):
        return np.full(len(rows), -1)
    birth, onset = (day_numbers(frame[name])[rows] for name in ("birth", "onset"))
    return np.where((birth > UNREADABLE) & (onset > UNREADABLE), onset - birth, -1)


def has_dates(frame: pd.DataFrame) -> bool:
    return bool((_days_lived(frame, np.arange(len(frame))) >= 0).any())


def typical_levels(model: ProfiledLaw, most: int) -> dict[str, list[Any]]:
    """For each covariate of a fitted law, a few values to give as a profile."""
    return {
        own.name: [
            own.labels[k] if own.values is None else float(own.labels[k]) for k in own.typical(most)
        ]
        for own in model._covariates  # noqa: SLF001
    }
