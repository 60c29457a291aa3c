"""Alarms on the pooled hazard: a missing deductible, a thin start, or a wall of exits."""

import numpy as np
from scipy.special import xlogy

from survlaws._base.arrays import divide, running_sum
from survlaws._base.chance import beyond_chance
from survlaws._base.notes import Note, note
from survlaws._base.time import SWITCH_MONTH
from survlaws._laws.daily import daily_hazards
from survlaws._spells.counts import Counts
from survlaws._tables.references import bcac2010

_USUAL_DEDUCTIBLES = (
    3,
    4,
    5,
    7,
    8,
    10,
    14,
    15,
    20,
    21,
    28,
    30,
    45,
    60,
    75,
    90,
    120,
    150,
    180,
    270,
    365,
)
_LONGEST_WINDOW = 45
_SURE = 4.5  # standard deviations: many days are tried
_THIN_ERROR = 0.15
_WALL_SHARE = 0.2


def missing_deductible(counts: Counts, least: int) -> int | None:
    """The day after which the hazard leaps, which is the sign of an undeclared deductible.

    A true hazard falls with duration, though it may triple in the first week, as short sick notes
    run out. The search starts `least` days after the first claims are seen. The result is None if
    there is no leap.
    """
    exits, exposure = running_sum(counts.exits()[0]), running_sum(counts.at_risk[0])
    first = int(np.argmax(counts.at_risk[0] > 0))
    best, found = _SURE**2, None
    for day in (day for day in _USUAL_DEDUCTIBLES if day >= first + least):
        width = min(day - first, _LONGEST_WINDOW)
        edges = [day - width, day, day + max(width, 7)]
        seen, risk = np.diff(exits[edges]), np.diff(exposure[edges])
        leap = 2.5 if day - first >= 8 else 10.0
        if risk.all() and seen[1] * risk[0] > leap * seen[0] * risk[1]:
            expected = seen.sum() * risk / risk.sum()
            if (deviance := 2 * xlogy(seen, seen / expected).sum()) > best:
                best, found = deviance, day
    return found


def thin_start(counts: Counts, age: float) -> list[Note]:
    """Warn if the first survivors rest on a few claims, observed long before all the others."""
    at_risk, entries = counts.at_risk[0], counts.entries[0]
    day = int(np.argmax(np.cumsum(entries) >= 0.1 * entries.sum()))
    is_seen = np.logical_or.accumulate(at_risk[:day] > 0)
    if not is_seen.any() or entries[day] < 10 * at_risk[day - 1]:
        return []
    # The portfolio's own early rates are too noisy to measure their error, so BCAC 2010's are used.
    typical = daily_hazards(bcac2010().staying("incapacity"), np.array([age]))[0, :day]
    error = float(np.sqrt((typical / np.maximum(at_risk[:day], 1))[is_seen].sum()))
    figures = {"count": entries[:day].sum(), "day": day, "error": min(error, 1.0)}
    return [note("thin-start", **figures)] if error > _THIN_ERROR else []


def exit_wall(counts: Counts) -> list[Note]:
    """Warn if a fifth of the claims at risk leave at about one duration, short of three years."""
    at_risk = counts.at_risk[0]
    exits, exposure = running_sum(counts.exits()[0]), running_sum(at_risk)
    first = int(np.argmax(at_risk > 0))
    for width in (3, 35):
        day = np.arange(max(first + 90, 150), SWITCH_MONTH - width + 1)
        before = (exits[day] - exits[day - 90] + 1) / (exposure[day] - exposure[day - 90] + 100)
        seen, expected = exits[day + width] - exits[day], before * at_risk[day] * width
        share = np.where(seen > 3 * expected, divide(seen - expected, at_risk[day], 0.0), 0.0)
        for place in np.argsort(-seen * (share > _WALL_SHARE))[:1]:
            if share[place] > _WALL_SHARE and beyond_chance(seen[place], 2 * expected[place], 1e-6):
                days = slice(day[place], day[place] + width)
                peak = int(day[place] + counts.exits()[0, days].argmax() + 1)
                return [note("exits-at-one-duration", share=min(share[place], 1.0), day=peak)]
    return []
