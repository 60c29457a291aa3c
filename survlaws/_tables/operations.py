"""Operations that make one continuance table from another. The table's methods document them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide, interpolate, survival
from survlaws._base.errors import OLDEST_AGE, SurvlawsError, check_whole
from survlaws._base.time import MONTH, RADIX, STEP_DAYS, Grid
from survlaws._base.types import Array
from survlaws._tables.base import single_ages

if TYPE_CHECKING:
    from survlaws._tables.continuance import ContinuanceTable
    from survlaws._tables.life import LifeTable


_RESIDUAL = "residual law"


def steps_to_age(ages: Any, grid: Grid, to_age: int) -> Array:
    """Whole steps from each entry age to `to_age`."""
    return np.asarray(np.floor((to_age - ages) * grid.per_year), dtype=np.int64)


def blank_after(
    layers: Mapping[str, Array], bands: Array, grid: Grid, to_age: int
) -> dict[str, Array]:
    """Empty every cell past `to_age`, whether a layer is by duration or by period."""
    past = np.arange(grid.periods + 1) > steps_to_age(bands[:, :1], grid, to_age)
    return {key: np.where(past[:, -v.shape[1] :], np.nan, v) for key, v in layers.items()}


def by_single_age(table: ContinuanceTable) -> ContinuanceTable:
    """A banded table with a row for each age, each ending at retirement."""
    ages = table._ages
    if len(ages) == len(table._bands):
        return table
    layers = {"survivors": table._survivors[table._rows(ages)]}
    spread = table._derive("one row per age", single_ages(ages), table._grid, layers)
    return spread if table.retirement_age is None else cut(spread, table.retirement_age)


def extend(
    table: ContinuanceTable, to_age: int, life: LifeTable, loading: float
) -> ContinuanceTable:
    if table.step != "year":
        raise SurvlawsError(
            f"Only a yearly table can be extended; this one is by {table.step}. Extend the yearly "
            "invalidity table first, then call to_monthly()."
        )
    _refuse_residual(table)
    table = by_single_age(table)
    first, reached = table._bands[0, 0], int((table._bands[:, 0] + table._ends).max())
    if check_whole("to_age", to_age, 1, OLDEST_AGE) < reached:
        raise SurvlawsError(
            f"The table already runs to age {reached}. To end it at {to_age}, use cut({to_age})."
        )
    ages, grid = np.arange(first, int(to_age)), Grid("year", int(to_age - first))
    own = table._rows(ages)
    alive = np.full((len(ages), grid.periods + 1), np.nan)
    alive[:, : table.horizon + 1] = table._survivors[own]
    # Entry ages between the last row and the old retirement age borrow that row until then.
    known = np.clip(reached - ages, 0, table._ends[own])
    for row, age, end in zip(alive, ages, known, strict=True):
        rates = np.minimum(1, loading * life._death_rates(np.arange(age + end, to_age)))
        row[end : end + len(rates) + 1] = row[end] * survival(rates)
    bands = single_ages(ages)
    layers = blank_after({"survivors": alive}, bands, grid, to_age)
    operation = f"extended to age {to_age} on {life.name or 'a life table'} × {loading:g}"
    return table._derive(operation, bands, grid, layers)


def cut(table: ContinuanceTable, to_age: int) -> ContinuanceTable:
    _refuse_residual(table)
    first = int(table._bands[0, 0])
    to_age = check_whole("to_age", to_age, first + 1, OLDEST_AGE)
    if table.retirement_age is not None and to_age > table.retirement_age:
        raise SurvlawsError(
            f"The table ends at age {table.retirement_age}. To reach {to_age}, use "
            f"extend({to_age})."
        )
    kept = table._bands[:, 0] < to_age
    bands = np.minimum(table._bands[kept], to_age - 1)
    grid = Grid(table.step, min(table.horizon, int(steps_to_age(first, table._grid, to_age))))
    lost = table.horizon - grid.periods
    layers = {key: v[kept, : v.shape[1] - lost] for key, v in table._layers.items()}
    return table._derive(
        f"cut at age {to_age}", bands, grid, blank_after(layers, bands, grid, to_age)
    )


def _refuse_residual(table: ContinuanceTable) -> None:
    if any(done.startswith(_RESIDUAL) for done in table.provenance.get("operations", [])):
        raise SurvlawsError(
            "In a residual law, entry age plus duration is not the attained age. Extend or cut "
            "the table first, then take its residual law."
        )


def to_monthly(table: ContinuanceTable) -> ContinuanceTable:
    if table.step == "month":
        return table
    if table.step == "year":
        grid = Grid("month", 12 * table.horizon)
        positions = np.arange(grid.periods + 1) / 12
    elif table.horizon < MONTH:
        raise SurvlawsError(f"A table of {table.horizon} days holds no whole month.")
    else:
        grid = Grid("month", int(table.horizon / MONTH))
        positions = grid.knots
    layers = {"survivors": interpolate(table._survivors, positions)}
    return table._derive("monthly steps", table._bands, grid, layers)


def residual(table: ContinuanceTable, duration: int) -> ContinuanceTable:
    kept = table._ends > duration
    rates, alive = table._rates[kept, duration:], table._survivors[kept, duration:]
    alive = np.where(np.isnan(alive), np.nan, RADIX * survival(rates))
    return table._derive(
        f"{_RESIDUAL} at {table.step} {duration}",
        table._bands[kept],
        Grid(table.step, table.horizon - duration),
        {"survivors": alive, "exit_rates": rates},
        first_day=max(0, table._meta["first_day"] - table._grid.knots[duration]),
    )


def with_margin(table: ContinuanceTable, margin: float) -> ContinuanceTable:
    # A cell where survivors rise is left as it is: shrinking the rise would be imprudent.
    rates = np.where(table._rates > 0, np.minimum(1, table._rates * (1 - margin)), table._rates)
    # Where the table had run out of people, there is no rate to load: no one stays.
    run_out = np.isnan(rates) & (table._survivors[:, :-1] == 0)
    alive = RADIX * survival(np.where(run_out, 1.0, rates))
    layers = {"survivors": np.where(np.isnan(table._survivors), np.nan, alive), "exit_rates": rates}
    return table._derive(f"exit rates × {1 - margin:g}", table._bands, table._grid, layers)


def splice(
    table: ContinuanceTable,
    reference: ContinuanceTable,
    at: int,
    age_weights: Mapping[int, float] | pd.Series | None,
) -> ContinuanceTable:
    if STEP_DAYS[reference.step] < STEP_DAYS[table.step]:
        raise SurvlawsError(
            f"A table by {table.step} cannot be spliced onto one by {reference.step}. Call "
            "to_monthly() on both first."
        )
    tail = _band_survival(table, reference, age_weights)
    if table.step == "day":
        grid = Grid("day", reference._grid.days)
        knots = reference._grid.knots.copy()
        if reference.step == "month" and at % 30 == 0 and at <= min(360, 30 * reference.horizon):
            knots[at // 30] = at
        positions = np.interp(grid.knots, knots, np.arange(len(knots)))
    else:
        ratio = round(STEP_DAYS[reference.step] / STEP_DAYS[table.step])
        grid = Grid(table.step, reference.horizon * ratio)
        positions = np.arange(grid.periods + 1) / ratio
    if at >= grid.periods:
        raise SurvlawsError(
            f"at must come before the reference ends, at {table.step} {grid.periods}."
        )
    tail = interpolate(tail, positions[at:])
    head = table._survivors[:, : at + 1]
    alive = np.hstack([head, head[:, -1:] * divide(tail[:, 1:], tail[:, :1])])
    rates = np.hstack([table._rates[:, :at], 1 - divide(tail[:, 1:], tail[:, :-1])])
    operation = f"spliced at {table.step} {at} onto {reference.name or 'a reference'}"
    return table._derive(operation, table._bands, grid, {"survivors": alive, "exit_rates": rates})


def _band_survival(
    table: ContinuanceTable,
    reference: ContinuanceTable,
    age_weights: Mapping[int, float] | pd.Series | None,
) -> Array:
    """The reference's survival for each row of `table`."""
    if age_weights is None:
        return np.asarray(reference._survivors[reference._rows(table._bands[:, 1])])
    weights = pd.Series(age_weights, dtype=float)
    ages = weights.index.to_numpy()
    share = ((ages >= table._bands[:, :1]) & (ages <= table._bands[:, 1:])) * weights.to_numpy()
    if not ((weights >= 0).all() and (share.sum(axis=1) > 0).all()):
        raise SurvlawsError("age_weights must give each band of ages a positive weight.")
    own = reference._rates[reference._rows(ages)]
    rates = divide(share @ np.nan_to_num(own), share @ ~np.isnan(own))
    alive = survival(rates)
    alive[:, 1:][np.isnan(rates)] = np.nan
    return alive
