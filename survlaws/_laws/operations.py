"""Operations that make one continuance table from another. The table's methods document them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide, interpolate, survival, tail_sum
from survlaws._base.errors import OLDEST_AGE, check_number, check_whole, refusal
from survlaws._base.time import MONTH, RADIX, STEP_DAYS, SWITCH_DAY, SWITCH_MONTH, Grid
from survlaws._base.types import Array
from survlaws._laws.build import blank_after, single_ages, steps_to_age
from survlaws._laws.daily import can_have_shape, shape_of
from survlaws._laws.records import Continuance, Life
from survlaws._laws.words import STEP

# The share of a period's payment that falls at its start; the rest falls at its end.
TIMINGS = {"trapezoid": 0.5, "advance": 1.0, "arrears": 0.0}
_RESIDUAL = "residual law"
_AT_THE_SWITCH = ("switch-unseen", "extrapolated-switch")


def by_single_age(law: Continuance) -> Continuance:
    """A banded table with a row for each age, each ending at retirement."""
    ages = law.ages
    if len(ages) == len(law.bands):
        return law
    layers = {"survivors": law.survivors[law.rows(ages)]}
    spread = law.derive("one row per age", single_ages(ages), law.grid, layers)
    return spread if law.retirement_age is None else cut(spread, law.retirement_age)


def extend(law: Continuance, to_age: int, life: Life, loading: float) -> Continuance:
    check_number("loading", loading, 0)
    if law.grid.step == "day" or (law.grid.step == "month" and law.retirement_age is None):
        raise refusal("extend-not-yearly", step=STEP[law.grid.step])
    _refuse_residual(law)
    law, steps = by_single_age(law), round(law.grid.per_year)
    first, reached = law.bands[0, 0], int((law.bands[:, 0] + law.ends // steps).max())
    if check_whole("to_age", to_age, 1, OLDEST_AGE) < reached:
        raise refusal("extend-to-earlier-age", reached=reached, age=int(to_age))
    ages, grid = np.arange(first, int(to_age)), Grid(law.grid.step, int(to_age - first) * steps)
    own = law.rows(ages)
    alive = np.full((len(ages), max(grid.periods, law.grid.periods) + 1), np.nan)
    alive[:, : law.grid.periods + 1] = law.survivors[own]
    # Entry ages between the last row and the old retirement age borrow that row until then.
    known = np.clip(reached - ages, 0, law.ends[own] // steps)
    for row, age, end in zip(alive, ages, known, strict=True):
        rates = np.minimum(1, loading * life.rates_at(np.arange(age + end, to_age)))
        more = interpolate(survival(rates), np.arange(len(rates) * steps + 1) / steps)
        row[end * steps : end * steps + len(more)] = row[end * steps] * more
    alive = alive[:, : grid.periods + 1]
    bands = single_ages(ages)
    layers = blank_after({"survivors": alive}, bands, grid, to_age)
    operation = f"extended to age {to_age} on {life.name or 'a life table'} × {loading:g}"
    return law.derive(operation, bands, grid, layers)


def cut(law: Continuance, to_age: int) -> Continuance:
    _refuse_residual(law)
    first = int(law.bands[0, 0])
    to_age = check_whole("to_age", to_age, first + 1, OLDEST_AGE)
    if law.retirement_age is not None and to_age > law.retirement_age:
        raise refusal("cut-at-later-age", reached=law.retirement_age, age=to_age)
    kept = law.bands[:, 0] < to_age
    bands = np.minimum(law.bands[kept], to_age - 1)
    grid = Grid(law.grid.step, min(law.grid.periods, int(steps_to_age(first, law.grid, to_age))))
    lost = law.grid.periods - grid.periods
    layers = {key: v[kept, : v.shape[1] - lost] for key, v in law.layers.items()}
    return law.derive(
        f"cut at age {to_age}", bands, grid, blank_after(layers, bands, grid, to_age), shape=None
    )


def _refuse_residual(law: Continuance) -> None:
    if any(done.startswith(_RESIDUAL) for done in law.provenance.get("operations", [])):
        raise refusal("residual-law")


def to_monthly(law: Continuance) -> Continuance:
    if law.grid.step == "month":
        return law
    if law.grid.step == "year":
        grid = Grid("month", 12 * law.grid.periods)
        positions = np.arange(grid.periods + 1) / 12
    elif law.grid.periods < MONTH:
        raise refusal("no-whole-month", days=law.grid.periods)
    else:
        grid = Grid("month", int(law.grid.periods / MONTH))
        positions = grid.knots
    layers = {"survivors": interpolate(law.survivors, positions)}
    shape = None
    if law.grid.step == "day" and can_have_shape(grid, law.retirement_age):
        known = ~np.isnan(law.rates[:, : grid.days])
        hazards = divide(np.nansum(law.rates[:, : grid.days], axis=0), known.sum(axis=0))
        shape = shape_of(hazards, grid)
    return law.derive("monthly steps", law.bands, grid, layers, shape=shape)


def residual(law: Continuance, duration: int) -> Continuance:
    kept = law.ends > duration
    rates, alive = law.rates[kept, duration:], law.survivors[kept, duration:]
    alive = np.where(np.isnan(alive), np.nan, RADIX * survival(rates))
    return law.derive(
        f"{_RESIDUAL} at {law.grid.step} {duration}",
        law.bands[kept],
        Grid(law.grid.step, law.grid.periods - duration),
        {"survivors": alive, "exit_rates": rates},
        first_day=max(0, law.first_day - int(law.grid.knots[duration])),
    )


def with_margin(law: Continuance, margin: float) -> Continuance:
    # A cell where survivors rise is left as it is: shrinking the rise would be imprudent.
    rates = np.where(law.rates > 0, np.minimum(1, law.rates * (1 - margin)), law.rates)
    # Where the table had run out of people, there is no rate to load: no one stays.
    run_out = np.isnan(rates) & (law.survivors[:, :-1] == 0)
    alive = RADIX * survival(np.where(run_out, 1.0, rates))
    layers = {"survivors": np.where(np.isnan(law.survivors), np.nan, alive), "exit_rates": rates}
    return law.derive(f"exit rates × {1 - margin:g}", law.bands, law.grid, layers)


def splice(
    law: Continuance,
    reference: Continuance,
    at: int,
    age_weights: Mapping[int, float] | pd.Series | None,
) -> Continuance:
    if STEP_DAYS[reference.grid.step] < STEP_DAYS[law.grid.step]:
        raise refusal("splice-steps", own=STEP[law.grid.step], other=STEP[reference.grid.step])
    tail = _band_survival(law, reference, age_weights)
    if law.grid.step == "day":
        grid = Grid("day", reference.grid.days)
        knots = reference.grid.knots.copy()
        if (
            reference.grid.step == "month"
            and at % 30 == 0
            and at <= min(360, 30 * reference.grid.periods)
        ):
            knots[at // 30] = at
        positions = np.interp(grid.knots, knots, np.arange(len(knots)))
    else:
        ratio = round(STEP_DAYS[reference.grid.step] / STEP_DAYS[law.grid.step])
        grid = Grid(law.grid.step, reference.grid.periods * ratio)
        positions = np.arange(grid.periods + 1) / ratio
    if at >= grid.periods:
        raise refusal("splice-too-late", step=STEP[law.grid.step], end=grid.periods)
    tail = interpolate(tail, positions[at:])
    head = law.survivors[:, : at + 1]
    alive = np.hstack([head, head[:, -1:] * divide(tail[:, 1:], tail[:, :1])])
    rates = np.hstack([law.rates[:, :at], 1 - divide(tail[:, 1:], tail[:, :-1])])
    operation = f"spliced at {law.grid.step} {at} onto {reference.name or 'a reference'}"
    layers = {"survivors": alive, "exit_rates": rates}
    # The warnings about the switch at three years, and about durations beyond the data, no longer
    # apply if the reference takes over before those points.
    has_switch = grid.knots[at] <= SWITCH_MONTH and reference.grid.days >= SWITCH_DAY
    mended = [*_AT_THE_SWITCH] if has_switch else []
    if law.exposure is not None and np.nansum(law.exposure[:, max(at - 1, 0) :]) > 0:
        mended.append("extrapolated-durations")
    notes = [item for item in law.notes if item.code not in mended]
    return law.derive(
        operation,
        law.bands,
        grid,
        layers,
        shape=_spliced_shape(law, reference, grid, at),
        notes=(*notes, *reference.doubts),
    )


def _spliced_shape(law: Continuance, reference: Continuance, grid: Grid, at: int) -> Array | None:
    """The daily shape of a spliced law: the law's up to `at`, then the reference's, if any."""
    shape, day = np.full(grid.days, np.nan), grid.knots[at]
    if law.shape is not None:
        shape[:day] = law.shape[:day]
    if reference.shape is not None and reference.grid == grid:
        shape[day:] = reference.shape[day:]
    return None if np.isnan(shape).all() else shape


def _band_survival(
    law: Continuance,
    reference: Continuance,
    age_weights: Mapping[int, float] | pd.Series | None,
) -> Array:
    """The reference's survival for each row of `law`."""
    if age_weights is None:
        return np.asarray(reference.survivors[reference.rows(law.bands[:, 1])])
    weights = pd.Series(age_weights, dtype=float)
    ages = weights.index.to_numpy()
    share = ((ages >= law.bands[:, :1]) & (ages <= law.bands[:, 1:])) * weights.to_numpy()
    if not ((weights >= 0).all() and (share.sum(axis=1) > 0).all()):
        raise refusal("bad-age-weights")
    own = reference.rates[reference.rows(ages)]
    rates = divide(share @ np.nan_to_num(own), share @ ~np.isnan(own))
    alive = survival(rates)
    alive[:, 1:][np.isnan(rates)] = np.nan
    return alive


def expectancy(law: Continuance, timing: str) -> Array:
    """Residual expectancy at each duration, in steps."""
    alive = law.survivors
    last = alive[np.arange(len(alive)), law.ends, None]
    left_out: dict[str, Array | float] = {
        "advance": 0.0,
        "arrears": alive,
        "trapezoid": (alive + last) / 2,
    }
    return divide(tail_sum(np.nan_to_num(alive)) - left_out[timing], alive)


def cumulated_cost(alive: Array, days: int, frequency: float) -> Array:
    """``E[T] − E[min(S, F)] / λ``, where ``alive[:, t] = P(T > t)`` and S sums a year's lengths T.

    Panjer's recursion gives the law of S: ``P(S = s) = λ/s · Σ t P(T = t) P(S = s − t)``.
    """
    weighted = np.arange(1, days + 1) * -np.diff(alive[:, : days + 1])
    total = np.zeros((len(alive), days + 1))
    total[:, 0] = np.exp(-frequency)
    for day in range(1, days + 1):
        total[:, day] = frequency / day * (weighted[:, :day] * total[:, day - 1 :: -1]).sum(axis=1)
    beyond = -np.expm1(-frequency) - np.cumsum(total[:, 1:], axis=1) + total[:, 1:]  # P(S ≥ s)
    return np.asarray(alive.sum(axis=1) - beyond.sum(axis=1) / frequency)
