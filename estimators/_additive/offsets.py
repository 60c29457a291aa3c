"""What the additive law falls back on: a reference's logits, on the periods of a fit."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from survlaws._base.arrays import divide, interpolate, survival
from survlaws._base.time import INCAPACITY_MONTHS, SWITCH_DAY
from survlaws._base.types import Array
from survlaws._laws.operations import to_monthly
from survlaws._laws.records import Continuance, Laws
from survlaws.estimators._additive.terms import Bases
from survlaws.estimators._profiled.periods import Periods, Trials
from survlaws.estimators._shared.switch import TYPICAL

# Factors on a portfolio's usual distance from its offset: for an offset made of a reference's
# shares by cause, and for a constant offset.
_SHARES, _CONSTANT = 2.0, 5.0


@dataclass(frozen=True)
class Offset:
    """The logits to fall back on, by row and period.

    `doubt` multiplies the distance at which a portfolio is expected to lie from them.
    """

    logits: Array
    doubt: float


def of_exits(law: Continuance | None, bases: Bases, trials: Trials) -> Offset:
    """The offset of all exits: the reference's rates, or the mean rate and a typical switch."""
    periods = bases.periods
    if law is None:
        mean = trials.exits.sum() / (trials.exits + trials.stays).sum()
        force = np.full((len(bases.ages), periods.grid.periods), min(mean, 0.9))
        switch = np.array(TYPICAL)
    else:
        force, switch = _forces(law, periods, bases.ages)
    rates = np.where(periods.is_switch, switch, -np.expm1(-force[:, periods.columns]))
    rates = rates.clip(1e-5, 0.99)
    logits = bases.smoothed(logit(rates), survival(rates)[:, :-1])
    # A period that covers only part of a table's period gets that share of its hazard.
    edges = np.minimum(periods.grid.knots, SWITCH_DAY - 1 if periods.has_switch else np.inf)
    whole = np.diff(periods.clock[edges.astype(np.int64)])[periods.columns]
    part = np.where(periods.is_switch, 1, divide(np.diff(periods.clock[periods.knots]), whole, 1.0))
    logits = np.log(np.expm1(np.logaddexp(0, logits) * part))
    return Offset(logits, _CONSTANT if law is None else 1.0)


def of_shares(laws: Laws | None, bases: Bases, trials: Trials) -> Offset:
    """The offset of a cause: invalidity's share of the reference's exits, or the mean share."""
    periods, grid = bases.periods, bases.periods.grid
    if laws is None:
        mean = (trials.by_cause.sum() + 0.5) / (trials.exits.sum() + 1)
        return Offset(np.full(bases.weights.shape, logit(mean)), _CONSTANT)
    passing, total = laws.passing(), laws.staying("incapacity")
    # The last rows of a transition table fall to 0, at retirement.
    ages = bases.ages.clip(None, passing.ages[-1] - 4 * (len(passing.ages) > 9))
    exits = -np.diff(
        interpolate(total.survivors[total.rows(ages)], total.grid.position(grid.knots))
    )
    shares = _filled(divide(passing.counts_on(grid, ages), exits))[:, periods.columns]
    if periods.has_switch and len(periods) > 2:
        shares[:, -2] = shares[:, -3]
    sizes = np.nan_to_num(exits).clip(0)[:, periods.columns] / np.nansum(exits, axis=1).max()
    return Offset(bases.smoothed(logit(shares.clip(1e-4, 0.95)), sizes), _SHARES)


def _forces(law: Continuance, periods: Periods, ages: Array) -> tuple[Array, Array]:
    """``−log(1 − q)`` by the table's periods, less the switch; and the switch's probability.

    A reference's switch is the excess of its exits in month 35 over those in month 34.
    """
    grid, switch = periods.grid, np.zeros((len(ages), 1))
    edges = np.minimum(grid.knots, law.grid.days)
    if periods.has_switch:
        law = to_monthly(law)
        edges[-1] = law.grid.knots[INCAPACITY_MONTHS - 1]
        before, during = np.nan_to_num(law.rates_by_age(ages)[:, 34:INCAPACITY_MONTHS]).T
        switch = 1 - divide(1 - during, 1 - before, 0.0)[:, None]
    alive = interpolate(law.survivors[law.rows(ages)], law.grid.position(edges))
    forces = -np.log(divide(alive[:, 1:], alive[:, :-1]).clip(1e-3, 1))
    return _filled(divide(forces, np.diff(edges))) * np.diff(grid.knots), switch


def _filled(values: Array) -> Array:
    """Replace each cell that is not positive by the last positive one before it.

    If there is none before it, the row's first positive cell is taken.
    """
    is_good = values > 0
    last = np.maximum.accumulate(np.where(is_good, np.arange(values.shape[1]), -1), axis=1)
    place = np.where(last < 0, is_good.argmax(axis=1)[:, None], last)
    return np.asarray(np.nan_to_num(np.take_along_axis(values, place, axis=1)).clip(1e-6))
