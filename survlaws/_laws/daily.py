"""A law read day by day.

Without a shape, exits are spread evenly inside each period, so L is linear there. A *shape* gives
each day its share of its period's hazard, the same at every age, and leaves the figures on the
grid as they are. In the period of the switch, where nearly all may leave on one day, it gives each
day's share of the exits instead. A period whose shares are NaN has no shape.
"""

import numpy as np

from survlaws._base.arrays import divide, running_sum, survival
from survlaws._base.time import INCAPACITY_DAYS, RADIX, SWITCH_DAY, Grid
from survlaws._base.types import Array
from survlaws._laws.records import Continuance, Law, Transition


def shape_of(hazards: Array, grid: Grid) -> Array:
    """The shape of daily probabilities of exit, for days from 1."""
    hazards = np.clip(np.nan_to_num(hazards), 0, 1 - 1e-12)
    weights, is_switch = -np.log1p(-hazards), _is_switch(grid)[grid.period_of_day]
    weights[is_switch] = survival(hazards[is_switch])[:-1] * hazards[is_switch]
    return divide(weights, grid.total(weights)[grid.period_of_day])


def can_have_shape(grid: Grid, retirement_age: int | None) -> bool:
    """Whether a law may have a daily shape, as incapacity by month or by year may.

    A daily table needs none, and the hazard of invalidity is nearly flat.
    """
    is_short = grid.step == "month" or (grid.step == "year" and grid.days <= INCAPACITY_DAYS)
    return is_short and retirement_age is None


def exits_so_far(law: Continuance, rows: Array) -> tuple[Array, Array]:
    """For days from 1: the share of its period's exits gone before that day, and by its end."""
    grid, period = law.grid, law.grid.period_of_day
    shares = (np.arange(grid.days) >= law.first_day).astype(float)
    if law.shape is not None:
        shares = np.where(np.isnan(law.shape), shares, law.shape)
    total = running_sum(shares)
    start, whole = total[grid.knots[:-1]][period], np.diff(total[grid.knots])[period]
    gone = np.stack([divide(total[:-1] - start, whole, 0.0), divide(total[1:] - start, whole, 1.0)])
    gone = gone[:, None, :]
    if law.shape is not None:
        rates = law.rates[rows]
        force = -np.log1p(-np.where((rates > 0) & (rates < 1) & ~_is_switch(grid), rates, 0.0))
        force = force[:, period] * ~np.isnan(law.shape)
        gone = np.where(force > 0, divide(-np.expm1(-force * gone), -np.expm1(-force)), gone)
    return gone[0], gone[1]


def daily_survival(law: Continuance) -> Array:
    """``P(stop > t)`` by row, for t from 0 to the last day."""
    period, alive = law.grid.period_of_day, law.survivors / RADIX
    gone = exits_so_far(law, np.arange(len(alive)))[1]
    return np.hstack([alive[:, :1], alive[:, period] * (1 - gone) + alive[:, period + 1] * gone])


def daily_hazards(law: Law, ages: Array) -> Array:
    """The law's probability of an exit on each day from 1, for each of `ages`."""
    return spread_hazards(law.all_exits, ages, law.rates_by_age(ages))


def spread_hazards(law: Continuance, ages: Array, rates: Array, *, to_end: bool = False) -> Array:
    """``P(exit on day t | at risk)`` for days from 1, of exits whose period rates are `rates`.

    With `to_end`, of an exit from day t to its period's end. Missing where the rate is.
    """
    rows, period = law.rows(ages), law.grid.period_of_day
    before, after = exits_so_far(law, rows)
    staying = 1 - np.maximum(law.rates[rows], 0)[:, period] * before
    hazards = divide(rates[:, period] * ((1 if to_end else after) - before), staying)
    return np.where(np.arange(law.grid.days) >= law.first_day, hazards, np.nan)


def daily_counts(law: Transition, ages: Array) -> Array:
    """Exits by the law's cause on each day from 1, per original 10,000.

    Within a period, they are spread over the days in the same way as all exits.
    """
    total = law.all_exits
    if total.shape is None:
        return law.counts_on(Grid("day", total.grid.days), ages)
    before, after = exits_so_far(total, total.rows(ages))
    return np.asarray(
        law.counts_on(total.grid, ages)[:, total.grid.period_of_day] * (after - before)
    )


def _is_switch(grid: Grid) -> Array:
    """Which period holds the first day of the switch."""
    return np.asarray((grid.knots[:-1] < SWITCH_DAY) & (grid.knots[1:] >= SWITCH_DAY))
