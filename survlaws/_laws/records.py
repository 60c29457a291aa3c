"""The internal records of laws. No function changes their arrays in place."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from survlaws._base.arrays import append, divide, interpolate, running_sum
from survlaws._base.errors import SurvlawsError, refusal
from survlaws._base.messages import Text, compose
from survlaws._base.notes import Note, is_warning, note, on, ranked
from survlaws._base.time import INCAPACITY_DAYS, STEP_DAYS, Grid
from survlaws._base.types import Array
from survlaws._laws.words import LAW_OF

LAWS = ("incapacity", "transition", "invalidity")
_OPTIONAL = ("std_error", "rate_std_error", "exits", "exposure", "central_exposure", "trials")


@dataclass(frozen=True, eq=False, kw_only=True)
class Labelled:
    """The name, provenance and notes of a record. `provenance` holds only JSON values."""

    name: str = ""
    provenance: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()

    @property
    def origin(self) -> Text:
        """The law's name in a warning. All the laws of one study have the same one."""
        if claims := self.provenance.get("study"):
            return compose("Laws fitted on {claims}", "Lois ajustées sur {claims}", claims=claims)
        return compose("Table {name!r}", "Table {name!r}", name=self.name)

    @property
    def warnings(self) -> tuple[Note, ...]:
        return ranked(filter(is_warning, self.notes))

    @property
    def doubts(self) -> tuple[Note, ...]:
        """The law's warnings, each naming the law, for the results that use it to repeat."""
        return tuple(on(self.origin, item) for item in self.warnings)


@dataclass(frozen=True, eq=False, kw_only=True)
class GridLaw(Labelled):
    """Layers of figures with a row per band of entry ages, and a column per period or duration.

    `bands` holds each row's first and last age. The law is known from `first_day` on. A fit also
    leaves what it observed, its errors, and `trials`: the binomial size behind each rate.
    """

    # What files and frames call the main layer, and the rates.
    MAIN: ClassVar[str]
    RATES: ClassVar[str]

    bands: Array
    grid: Grid
    first_day: int = 0
    stated_rates: Array | None = None
    std_error: Array | None = None
    rate_std_error: Array | None = None
    exits: Array | None = None
    exposure: Array | None = None
    central_exposure: Array | None = None
    trials: Array | None = None

    @property
    def figures(self) -> Array:
        """The main layer."""
        return np.asarray(getattr(self, self.MAIN))

    @property
    def layers(self) -> dict[str, Array]:
        """Every layer that is there, by the name it has in files and frames."""
        every = {self.MAIN: self.figures, self.RATES: self.stated_rates}
        every |= {name: getattr(self, name) for name in _OPTIONAL}
        return {name: values for name, values in every.items() if values is not None}

    def with_layers(self, layers: Mapping[str, Array], **changes: Any) -> Self:
        """The same law with these layers, and no others."""
        own: dict[str, Any] = {**dict.fromkeys(_OPTIONAL), **layers}
        return replace(self, stated_rates=own.pop(self.RATES, None), **own, **changes)

    def derive(
        self, operation: str, bands: Array, grid: Grid, layers: Mapping[str, Array], **changes: Any
    ) -> Self:
        """A law made from this one, whose provenance records the operation."""
        provenance = dict(self.provenance)
        provenance["operations"] = [*provenance.get("operations", []), operation]
        if "exits" not in layers:
            provenance.pop("edf", None)
        return self.with_layers(layers, bands=bands, grid=grid, provenance=provenance, **changes)

    @property
    def ages(self) -> Array:
        """Every entry age that the rows cover."""
        return np.arange(self.bands[0, 0], self.bands[-1, 1] + 1)

    @property
    def labels(self) -> list[int | str]:
        return [
            first if first == last else f"{first}-{last}" for first, last in self.bands.tolist()
        ]

    def rows(self, ages: Array) -> Array:
        """The row of each age. The first and last rows are lent to ages outside the table."""
        return np.maximum(np.searchsorted(self.bands[:, 0], ages, side="right") - 1, 0)

    def outside(self, ages: Array) -> Array:
        return np.asarray((ages < self.bands[0, 0]) | (ages > self.bands[-1, 1]))

    def lent(self, ages: Array, weights: Array | None = None) -> list[Note]:
        """A note on the claims whose age is outside the table, if there are any."""
        outside = self.outside(ages)
        count = outside.sum() if weights is None else weights[outside].sum()
        first, last = self.bands[0, 0], self.bands[-1, 1]
        if not count:
            return []
        return [note("lent-rows", name=self.name, count=count, first=first, last=last)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Continuance(GridLaw):
    """``survivors[x, k] = 10,000 × P(stop > k steps)``; NaN past retirement.

    `shape` spreads each period over its days: see `daily`.
    """

    MAIN, RATES = "survivors", "exit_rates"

    survivors: Array
    shape: Array | None = None

    def derive(
        self, operation: str, bands: Array, grid: Grid, layers: Mapping[str, Array], **changes: Any
    ) -> Self:
        """As `GridLaw.derive`. The daily shape is kept only if the grid is unchanged."""
        changes.setdefault("shape", self.shape if grid == self.grid else None)
        return super().derive(operation, bands, grid, layers, **changes)

    @property
    def all_exits(self) -> "Continuance":
        return self

    @property
    def cause(self) -> None:
        return None

    @cached_property
    def rates(self) -> Array:
        """``q(x, k) = 1 − L(x, k+1) / L(x, k)``; NaN where no one was at risk."""
        if self.stated_rates is not None:
            return self.stated_rates
        return divide(-np.diff(self.survivors), self.survivors[:, :-1]) + 0.0

    @cached_property
    def ends(self) -> Array:
        """The last duration of each row."""
        return np.asarray((~np.isnan(self.survivors)).sum(axis=1) - 1)

    @property
    def retirement_age(self) -> int | None:
        """The age at which a triangular table ends, or None if all rows are equally long."""
        if np.ptp(self.ends) == 0 and not (len(self.ends) == 1 and self.grid.step == "year"):
            return None
        return round(float((self.bands[:, 0] + self.ends / self.grid.per_year).max()))

    @property
    def is_invalidity(self) -> bool:
        """Whether a law given alone looks like invalidity: it is yearly, or ends at retirement.

        A law of three years or less must be yearly and have rows of different lengths.
        """
        if self.grid.days <= INCAPACITY_DAYS:
            return self.grid.step == "year" and len(set(self.ends)) > 1
        return self.grid.step == "year" or self.retirement_age is not None

    def last_days(self, ages: Array) -> Array:
        """The day on which the law of each entry age ends."""
        return np.asarray(self.grid.knots[self.ends[self.rows(ages)]])

    def alive_on(self, grid: Grid, ages: Array) -> Array:
        """Survivors at the start of each period of another grid."""
        return interpolate(self.survivors[self.rows(ages)], self.grid.position(grid.knots[:-1]))

    @property
    def death_basis(self) -> str | None:
        """For a table of deaths, the population that its rates refer to; otherwise None.

        A fitted table that does not record this, as older ones did not, is ``conditional``.
        """
        if self.provenance.get("decrement") != "death":
            return None
        usual = "conditional" if "estimator" in self.provenance else "unstated"
        return str(self.provenance.get("death_basis", usual))

    def rates_by_age(self, ages: Array) -> Array:
        """The probability of an exit in each period, never negative."""
        return np.asarray(np.clip(self.rates[self.rows(ages)], 0, 1))

    def rates_on(self, grid: Grid, ages: Array) -> Array:
        """The exit rates on the periods of another grid, each row's last rate running on.

        Between different steps, the force of exit is constant within this table's periods.
        """
        rows, days = self.rows(ages), STEP_DAYS[self.grid.step]
        middles = (grid.edges[:-1] + grid.edges[1:]) / 2
        period = np.minimum(middles // days, self.ends[rows, None] - 1)
        rates = np.clip(np.nan_to_num(self.rates[rows[:, None], period.astype(np.int64)]), 0, 1)
        return np.asarray(1 - (1 - rates) ** (STEP_DAYS[grid.step] / days))


@dataclass(frozen=True, eq=False, kw_only=True)
class Transition(GridLaw):
    """``counts[x, k]``: exits by `cause` in period k, per original 10,000 of the law `total`."""

    MAIN, RATES = "counts", "rates"

    counts: Array
    cause: str = "invalidity"
    total: Continuance | None = None

    @property
    def all_exits(self) -> Continuance:
        if self.total is None:
            raise refusal("transition-alone")
        return self.total

    @cached_property
    def rates(self) -> Array:
        """``P(x, k) / L(x, k)``."""
        if self.stated_rates is not None:
            return self.stated_rates
        return divide(self.counts, self.all_exits.alive_on(self.grid, self.bands[:, 0]))

    def counts_on(self, grid: Grid, ages: Array) -> Array:
        """Counts on another grid, spread evenly inside each period."""
        counts = np.nan_to_num(self.counts[self.rows(ages)])
        if grid == self.grid:
            return np.asarray(counts)
        return np.diff(interpolate(running_sum(counts), self.grid.position(grid.knots)))

    def rates_by_age(self, ages: Array) -> Array:
        """The probability of leaving by this cause, on the grid of the law of all exits."""
        total = self.all_exits
        if self.stated_rates is not None and total.grid == self.grid:
            rates = self.stated_rates[self.rows(ages)]
        else:
            rates = divide(self.counts_on(total.grid, ages), total.survivors[total.rows(ages), :-1])
        return np.asarray(np.clip(rates, 0, 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Life(Labelled):
    """Survivors by attained age, from `first_age`."""

    first_age: int
    survivors: Array

    @property
    def ages(self) -> Array:
        return self.first_age + np.arange(len(self.survivors))

    @cached_property
    def rates(self) -> Array:
        """``q(x) = 1 − l(x+1) / l(x)``. At the last age it is 1 if the table has run out."""
        alive = self.survivors
        is_closed = alive[-1] < 1e-3 * alive[0]
        return append(1 - divide(alive[1:], alive[:-1], 0.0), 1.0 if is_closed else np.nan)

    def rates_at(self, ages: Array) -> Array:
        known = self.rates[~np.isnan(self.rates)]
        last = self.first_age + len(known) - 1
        if ages.size and (ages.min() < self.first_age or (ages.max() > last and known[-1] < 1)):
            raise refusal(
                "life-too-short",
                first=self.first_age,
                last=last,
                youngest=ages.min(),
                oldest=ages.max(),
            )
        return np.asarray(known[np.minimum(ages, last) - self.first_age])


@dataclass(frozen=True, eq=False)
class Profiles:
    """The laws that differ by profile. A profile's key has a label for each of the `columns`.

    A column with `edges` is a number, and its labels count the bands between them from 0. Once
    some claims are known, `of_row` gives the place of each one's profile, or -1 if it has none.
    """

    columns: tuple[str, ...]
    edges: Mapping[str, list[float]]
    keys: tuple[tuple[str, ...], ...]
    laws: tuple[Mapping[str, "Law"], ...]
    of_row: Array | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Laws(Labelled):
    """The three laws of a basis, any of which may be missing. `sets.law_set` makes one."""

    incapacity: Continuance | None = None
    transition: Transition | None = None
    invalidity: Continuance | None = None
    profiles: Profiles | None = None

    @property
    def present(self) -> dict[str, "Law"]:
        every = zip(LAWS, (self.incapacity, self.transition, self.invalidity), strict=True)
        return {role: law for role, law in every if law is not None}

    @property
    def warnings(self) -> tuple[Note, ...]:
        return ranked(item for law in self.present.values() for item in law.warnings)

    @property
    def doubts(self) -> tuple[Note, ...]:
        return ranked(item for law in self.present.values() for item in law.doubts)

    @property
    def retirement_age(self) -> int | None:
        return None if self.invalidity is None else self.invalidity.retirement_age

    def staying(self, state: str) -> Continuance:
        """The continuance law of a state. It raises an error if the set lacks that law."""
        law = self.incapacity if state == "incapacity" else self.invalidity
        if law is None:
            raise self._lacks(state)
        return from_all_causes(law, state)

    def passing(self) -> Transition:
        """The law of transition to invalidity. It raises an error if the set lacks that law."""
        if self.transition is None:
            raise self._lacks("transition")
        return self.transition

    def need(self, role: str) -> "Law":
        return self.passing() if role == "transition" else self.staying(role)

    def _lacks(self, role: str) -> SurvlawsError:
        return refusal(
            "law-lacking",
            law=LAW_OF[role],
            name=self.name or compose("this set", "ce jeu de lois"),
            role=role,
        )


Law = Continuance | Transition
Record = Law | Life | Laws


def from_all_causes(law: Continuance, name: str) -> Continuance:
    """Return `law`, unless it counts deaths alone."""
    if law.provenance.get("decrement") == "death":
        raise refusal("deaths-alone", role=name, name=law.name)
    return law


def fitted(layer: Array | None) -> Array:
    """A layer that the fit is known to have left."""
    assert layer is not None
    return layer
