"""Signs in the claims themselves that a figure drawn from them would be wrong."""

import itertools

import numpy as np

from survlaws._base.arrays import divide
from survlaws._base.chance import beyond_chance
from survlaws._base.notes import Note, note
from survlaws._base.time import GRACE, INCAPACITY_DAYS, SWITCH_DAY, SWITCH_MONTH, YEAR
from survlaws._base.types import Array
from survlaws._spells.arrays import Spells, are_ones
from survlaws._spells.counts import Counts

# Exits are looked for this many days past the switch, in windows that end at each.
_LATE_DAYS = (0, 7, 31, 92, 183, 366)
LAST_LATE_DAY = INCAPACITY_DAYS + _LATE_DAYS[-1]
THIRD_YEAR = 730
_LATE_SHARE = 0.05
_LEAST_AMOUNT = 5.0


def pooled_counts(spells: Spells, days: int) -> Counts:
    """Counts of all ages together, in one row."""
    return Counts.of(spells, np.zeros(len(spells), dtype=np.int64), 1, days)


def around_switch(spells: Spells) -> Counts:
    """The counts that `late_exits` needs: those of the third year and the next."""
    return pooled_counts(spells.take(spells.stop > THIRD_YEAR), LAST_LATE_DAY)


def late_exits(counts: Counts) -> list[Note]:
    """Passages to invalidity just past the table's end, far above the third year's rate."""
    at_risk, passing = counts.at_risk[0], counts.exits("invalidity")[0]
    usual = slice(THIRD_YEAR, SWITCH_MONTH)
    rate = (passing[usual].sum() + 1) / (at_risk[usual].sum() + YEAR)
    excess, grace = 0.0, 0
    for first, last in itertools.pairwise(_LATE_DAYS):
        days = slice(INCAPACITY_DAYS + first, INCAPACITY_DAYS + last)
        seen, expected = passing[days].sum(), rate * at_risk[days].sum()
        if seen > max(2 * expected, 1) and beyond_chance(seen, expected):
            excess, grace = excess + seen - expected, max(last, GRACE)
    share = min(float(divide(excess, at_risk[SWITCH_DAY - 1], 0.0)), 1.0)
    return (
        [note("late-exits", count=excess, share=share, grace=grace)] if share > _LATE_SHARE else []
    )


def odd_weights(spells: Spells) -> list[Note]:
    """Weights that are amounts or shares. Counts of equal spells are often 1, and never repeat."""
    if len(spells) < 100 or are_ones(spells.weight):
        return []
    if spells.weight.min() <= 1 <= spells.weight.mean() < _LEAST_AMOUNT:
        return []
    low, high = np.quantile(spells.weight, [0.05, 0.95])
    is_odd = (low >= _LEAST_AMOUNT or high <= 1 / _LEAST_AMOUNT) and len(spells.merged()) < len(
        spells
    )
    return [note("weights-not-counts", mean=spells.weight.mean())] if is_odd else []


def last_day_pile(exits: Array) -> int:
    """How many claims end on the latest exit date, if far more than on any other; otherwise 0."""
    counts = np.unique(exits, return_counts=True)[1]
    others = counts[:-1]
    is_pile = len(others) and counts[-1] >= 10 + max(10 * others.mean(), 2 * others.max())
    return int(counts[-1]) if is_pile else 0


def quiet_days(dates: Array) -> float:
    """A wait for the next of some dates that is longer than chance, or their usual gaps, allow."""
    recent = np.unique(dates[dates >= dates.max() - 366])
    longest = np.diff(recent).max() if len(recent) > 1 else 366
    return float(max(14, 2 * longest, 10 * np.ptp(dates) / len(dates)))
