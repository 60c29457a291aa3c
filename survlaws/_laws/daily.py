"""A law read day by day. Exits are spread evenly inside each period, so L is linear there."""

import numpy as np

from survlaws._base.arrays import divide
from survlaws._base.time import RADIX
from survlaws._base.types import Array
from survlaws._laws.records import Continuance, Law


def daily_survival(law: Continuance) -> Array:
    """``P(stop > t)`` by row, for t from 0 to the last day."""
    days, knots = np.arange(law.grid.days + 1), _knots(law)
    return np.array([np.interp(days, knots, row / RADIX) for row in law.survivors])


def daily_hazards(law: Law, ages: Array) -> Array:
    """The law's probability of an exit on each day from 1, for each of `ages`."""
    return spread_hazards(law.all_exits, ages, law.rates_by_age(ages))


def spread_hazards(law: Continuance, ages: Array, rates: Array) -> Array:
    """``P(exit on day t | at risk)`` for days from 1, of exits whose period rates are `rates`.

    Missing where the rate is.
    """
    period, knots = law.grid.period_of_day, _knots(law)
    elapsed = np.arange(law.grid.days) - knots[period]
    total = np.maximum(law.rates[law.rows(ages)], 0)[:, period]
    hazard = divide(rates[:, period], np.diff(knots)[period] - total * elapsed)
    return np.where(elapsed >= 0, hazard, np.nan)


def _knots(law: Continuance) -> Array:
    """The grid's knots, held back to the day from which the law is known."""
    return np.asarray(np.maximum(law.grid.knots, law.first_day))
