"""Alarms on calendar time: exits that are rarer at one end of the window, or dated by the month.

Each function takes the rows of `Observed.ruled` that are not excluded.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide, rows_where
from survlaws._base.notes import Note, note
from survlaws._base.time import INCAPACITY_DAYS, SWITCH_MONTH, day_number, iso_date, month_numbers
from survlaws._spells.arrays import CENSORED
from survlaws._spells.observed import clock_of, spells_of
from survlaws._spells.signs import pooled_counts

_SURE = 3.3  # standard deviations, for each period tried
_PASSAGES_DRIFT = 0.85
# Exits are seasonal, so they must fall further than transitions to raise an alarm.
_EXITS_DRIFT = 0.7


class _Drift(NamedTuple):
    """The exits of the window's last `months`, which follow the day `eve`, against earlier ones."""

    score: float
    ratio: float
    months: int
    eve: int

    def is_low(self, limit: float) -> bool:
        return self.score < -_SURE and self.ratio < limit

    def as_note(self, code: str) -> Note:
        return note(code, months=self.months, share=self.ratio, end=iso_date(self.eve))


def drifting_exits(rows: pd.DataFrame, last_day: int) -> tuple[list[Note], int | None]:
    """Warn of a drift in exits or transitions, and give the last day before any shortfall."""
    exits = _drifts(rows, last_day, None, 30, (1, 2, 3))
    if exits and min(exits).is_low(_EXITS_DRIFT):
        return [min(exits).as_note("recent-exits-low")], min(exits).eve
    if not (passages := _drifts(rows, last_day, "invalidity", 90, (3, 6, 12, 24))):
        return [], None
    low, high = min(passages), max(passages)
    if low.is_low(_PASSAGES_DRIFT):
        return [low.as_note("recent-transitions-low")], low.eve
    if high.score > _SURE and high.ratio > 1 / _PASSAGES_DRIFT:
        first = iso_date(high.eve + 1)
        return [note("early-transitions-low", share=1 / high.ratio, first=first)], None
    return [], None


def _drifts(
    rows: pd.DataFrame, last_day: int, cause: str | None, from_day: int, periods: tuple[int, ...]
) -> list[_Drift]:
    """Log-rank tests of the last months against the rest, one for each length in `periods`.

    The tests compare claims at equal durations, past `from_day`.
    """
    long, days = rows_where(rows, rows["stop"] > from_day), np.s_[0, from_day:]
    spells, clock = spells_of(long), clock_of(long).to_numpy()
    whole = pooled_counts(spells, INCAPACITY_DAYS)
    at_risk, exits, found = whole.at_risk[days], whole.exits(cause)[days], []
    for months in periods:
        first = pd.Timestamp(iso_date(last_day + 1)) - pd.DateOffset(months=months)
        eve = day_number("", first) - 1
        later = replace(spells, start=np.maximum(spells.start, eve + 1 - clock))
        recent = pooled_counts(later.take(later.stop > later.start), INCAPACITY_DAYS)
        share = divide(recent.at_risk[days], at_risk, 0.0)
        seen, expected = recent.exits(cause)[days].sum(), exits @ share
        variance = (share * (1 - share)) @ divide(exits * (at_risk - exits), at_risk - 1, 0.0)
        if variance > 1:
            ratio = seen / expected * divide(exits.sum() - expected, exits.sum() - seen, np.inf)
            found.append(_Drift((seen - expected) / np.sqrt(variance), float(ratio), months, eve))
    return found


def dated_by_month(rows: pd.DataFrame) -> list[Note]:
    """Warn if most exits before the switch fall on the first or the last day of a month."""
    ended = rows_where(rows, (rows["cause"] != CENSORED) & (rows["stop"] <= SWITCH_MONTH), "exit")
    days = ended["exit"].to_numpy()
    is_round = month_numbers(days - 1) != month_numbers(days + 1)
    is_most = len(ended) >= 50 and is_round.mean() > 0.6
    return [note("exits-by-month", share=is_round.mean())] if is_most else []
