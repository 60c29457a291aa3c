"""Crude exit rates from counts: the product-limit and Hoem's estimators, as pure functions."""

from dataclasses import dataclass

import numpy as np

from survlaws._base.arrays import divide, prepend, tail_sum
from survlaws._base.time import Grid
from survlaws._base.types import Array
from survlaws._spells.counts import Counts

# A period's information is capped at this multiple of what its thinnest days can support.
_THIN_DAYS_CAP = 4.0


@dataclass(frozen=True)
class Rates:
    """Estimates by row and period. Rates are missing where no one was at risk.

    `trials` is the size of the binomial sample that would give the rate's precision.
    `log_variance` is the variance of ``log(1 − q)``; it adds up across periods.
    """

    total: Array
    by_cause: Array
    trials: Array
    log_variance: Array


def staying_within(counts: Counts, grid: Grid) -> Array:
    """The product-limit ``Π (1 − d/n)`` by row, period and day, restarting at 1 in each period."""
    return np.cumprod(1 - grid.fold(divide(counts.exits(), counts.at_risk, 0.0)), axis=-1)


def exit_rates(staying: Array, counts: Counts, grid: Grid) -> Array:
    """Each period's rate from `staying_within`. It is missing where no one was at risk."""
    return np.where(grid.total(counts.at_risk) > 0, 1 - staying[..., -1], np.nan)


def product_limit(counts: Counts, grid: Grid, initial: Array, cause: str | None) -> Rates:
    """Kaplan-Meier within each period, ``q = 1 − Π (1 − d/n)``, with Greenwood's variance.

    By cause, the Aalen-Johansen sum ``Σ S(t−1) d_cause / n``, S restarting at 1 each period.
    """
    at_risk, exits = counts.at_risk, counts.exits()
    per_head = divide(1.0, at_risk, 0.0)
    staying = at_risk - exits
    within = staying_within(counts, grid)
    before = prepend(1.0, within[..., :-1])
    days_seen = grid.total((at_risk > 0).astype(float))
    total = exit_rates(within, counts, grid)
    by_cause = total
    if cause is not None:
        by_cause = np.minimum((before * grid.fold(counts.exits(cause) * per_head)).sum(-1), total)
    greenwood = grid.total(divide(exits * per_head, staying, 0.0))
    trials = divide(total, (1 - total) * greenwood)
    trials = np.where(np.isnan(trials), initial, trials)
    if (total == 1).any():  # those who enter after the last one left say nothing of this rate
        trials = np.where(
            total == 1, np.minimum(trials, ((before > 0) * grid.fold(exits)).sum(-1)), trials
        )
    # Greenwood's sum ignores days without exits, however few were at risk on them.
    harmonic = divide(days_seen, (before * grid.fold(per_head)).sum(axis=-1), 0.0)
    return Rates(total, by_cause, np.minimum(trials, _THIN_DAYS_CAP * harmonic), greenwood)


def hoem(counts: Counts, grid: Grid, exposure: Array, cause: str | None, *, central: bool) -> Rates:
    """``q = exits / initial exposure``, or ``1 − exp(−exits / central exposure)``."""
    exits = grid.total(counts.exits())
    ratio = np.where(grid.total(counts.at_risk) > 0, divide(exits, exposure), np.nan)
    if central:
        total, log_variance = -np.expm1(-ratio), divide(exits, exposure**2, 0.0)
        trials = np.where(exits > 0, divide(total, (1 - total) * log_variance, 0.0), exposure)
    else:
        total, trials = np.minimum(ratio, 1), exposure
        log_variance = divide(total, (1 - total) * exposure, 0.0)
    by_cause = total * divide(grid.total(counts.exits(cause)), exits, 0.0)
    return Rates(total, by_cause, np.where(np.isnan(total), 0.0, trials), log_variance)


def exposure_by_risk(counts: Counts, grid: Grid, hazards: Array) -> Array:
    """Initial exposure in which part of a period counts for its share of the risk, not of the days.

    `hazards` are daily, for all ages together, and 0 on the days before anyone is observed.
    """
    logs = np.log1p(-np.minimum(hazards, 1 - 1e-12))
    later = tail_sum(grid.fold(logs))
    to_end = -np.expm1(
        later[grid.period_of_day, np.arange(grid.days) - grid.knots[grid.period_of_day]]
    )
    exposure = divide(grid.total(counts.joining(grid) * to_end), -np.expm1(later[:, 0]), 0.0)
    return np.maximum(exposure, grid.total(counts.exits()))
