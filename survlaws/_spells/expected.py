"""Spells set against a table: the exits it expects, and the likelihood it gives them."""

from dataclasses import dataclass

import numpy as np

from survlaws._base.arrays import append, running_sum
from survlaws._base.errors import refusal
from survlaws._base.notes import Note, note
from survlaws._base.time import Grid
from survlaws._base.types import Array
from survlaws._laws.daily import spread_hazards
from survlaws._laws.records import Law
from survlaws._spells.arrays import CENSORED, Spells
from survlaws._spells.counts import Counts

# What a table calls impossible is scored at this daily probability, so scores stay finite.
LEAST_HAZARD = 1e-9


@dataclass(frozen=True)
class ExpectedExits:
    """Observed and expected exits by entry age and period. Cells without a rate hold zeros."""

    ages: Array
    exposure: Array
    observed: Array
    expected: Array
    variance: Array
    notes: tuple[Note, ...]


def expected_cells(spells: Spells, table: Law, *, exact: bool) -> ExpectedExits:
    """Expected exits: ``E·q`` on initial exposure E or, if `exact`, without its bias.

    ``E·q`` takes half a period to carry half its risk. The exact form gives each spell its own
    probability of leaving by the period's end, and takes back, from a spell censored inside the
    period, the probability of leaving after that. Its mean equals that of the observed exits.
    """
    law, cause = table.all_exits, table.cause
    if not len(spells):
        raise refusal("no-usable-spell")
    grid, first = law.grid, int(spells.age.min())
    ages = np.arange(first, spells.age.max() + 1)
    counts = Counts.of(spells, spells.age - first, len(ages), grid.days)
    rates, exposure = table.rates_by_age(ages), counts.exposures(grid)[1]
    observed = grid.total(counts.exits(cause))
    if grid.knots[period := grid.period_of_day[min(law.first_day, grid.days - 1)]] < law.first_day:
        late = spells.take(spells.start == law.first_day)
        own = Counts.of(late, late.age - first, len(ages), grid.days)
        exposure[:, period] -= own.exposures(grid)[1][:, period]
        exposure[:, period] += _in_first_period(own, grid, period, law.first_day)
    expected, variance = exposure * rates, exposure * rates * (1 - rates)
    if exact:
        joining = counts.joining(grid)
        chance = np.minimum(np.nan_to_num(spread_hazards(law, ages, rates, to_end=True)), 1)
        expected = grid.total(joining * chance)
        variance = grid.total(joining * chance * (1 - chance))
    notes = table.lent(spells.age, spells.weight)
    unrated = np.isnan(rates)
    if (lost := observed[unrated].sum()) > 0:
        notes.append(note("unrated-exits", count=lost, reach=lost / observed.sum()))
    layers = (
        np.where(unrated, 0, np.maximum(v, 0)) for v in (exposure, observed, expected, variance)
    )
    exposure, observed, expected, variance = layers
    return ExpectedExits(ages, exposure, observed, expected, variance, tuple(notes))


def _in_first_period(counts: Counts, grid: Grid, period: int, first_day: int) -> Array:
    """Initial exposure in the period inside which a table starts, of spells that start with it.

    That period's rate is for this part of it alone, so a claim seen through the part counts for 1.
    """
    last = grid.knots[period + 1]
    days_left = last - np.arange(first_day + 1, last + 1)
    days = counts.at_risk[:, first_day:last].sum(axis=1)
    return np.asarray((days + counts.exits()[:, first_day:last] @ days_left) / (last - first_day))


@dataclass(frozen=True)
class SpellExpectation:
    """The exact form of `expected_cells`, spell by spell, so that spells can be grouped at will.

    `chances` holds, by age from `youngest` and by day from 0, the probability that a claim still
    there after that day leaves before its period ends. It is NaN where the table has no rate.
    """

    law: Law
    youngest: int
    chances: Array

    @classmethod
    def of(cls, law: Law, ages: Array) -> "SpellExpectation":
        every = np.arange(ages.min(), ages.max() + 1)
        chances = spread_hazards(law.all_exits, every, law.rates_by_age(every), to_end=True)
        return cls(law, int(every[0]), append(np.minimum(chances, 1), np.nan))

    def of_each(self, spells: Spells) -> tuple[Array, Array, Array, Array]:
        """By spell: a rated exit, its mean and its variance; an exit where there is no rate."""
        grid, row = self.law.all_exits.grid, (spells.age - self.youngest) * self.chances.shape[1]
        start, stop = (np.minimum(day, grid.days) for day in (spells.start, spells.stop))
        is_rated = ~np.isnan(self.chances).take(row + np.minimum(spells.stop - 1, grid.days))
        opens_period = np.isin(np.arange(grid.days + 1), grid.knots)
        is_cut = (spells.cause == CENSORED) & ~opens_period[stop]
        chances, moments = np.nan_to_num(self.chances), []
        first, second, last = row + start, row + np.minimum(start + 1, stop), row + stop
        for values in (chances, chances * (1 - chances)):
            before = running_sum(values * opens_period)[:, :-1].ravel()
            later_periods = before[last] - before[second]
            moments.append(values.take(first) + later_periods - is_cut * values.take(last))
        is_exit = spells.exits(self.law.cause)
        return is_exit & is_rated, moments[0], moments[1], is_exit & ~is_rated


def log_likelihoods(hazards: Array, rows: Array, spells: Spells, cause: str | None) -> Array:
    """Each spell's ``log P(what was seen | still there at start)``, on daily hazards."""
    hazards = np.clip(np.nan_to_num(hazards), LEAST_HAZARD, 1 - LEAST_HAZARD)
    log_alive, days = running_sum(np.log1p(-hazards)), hazards.shape[1]
    high = spells.latest
    is_exit = spells.exits(cause) & (high <= days)
    low = spells.stop - (is_exit & (high == spells.stop))
    at_start, at_low, at_high = (
        log_alive[rows, np.minimum(day, days)] for day in (spells.start, low, high)
    )
    leaving = np.log(-np.expm1(at_high - at_low), out=np.zeros(len(rows)), where=is_exit)
    return np.asarray(at_low - at_start + leaving)


def days_left(hazards: Array, last_days: Array) -> Array:
    """``E[min(T, last day) − s | T > s]`` for each day s from 0, on daily hazards."""
    stay = 1 - np.nan_to_num(hazards)
    left = np.zeros((len(stay), stay.shape[1] + 1))
    for day in range(stay.shape[1] - 1, -1, -1):
        left[:, day] = (day < last_days) * (1 + stay[:, day] * left[:, day + 1])
    return left
