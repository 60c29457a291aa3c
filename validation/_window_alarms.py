"""Alarms on the window: signs that the file does not cover the period that it seems to."""

import numpy as np
import pandas as pd

from survlaws._base.arrays import rows_where
from survlaws._base.notes import Note, note
from survlaws._base.time import day_number, iso_date, today
from survlaws._claims.codes import MISSING, ONGOING, OUTCOMES
from survlaws._spells.rules import Scope
from survlaws._spells.signs import last_day_pile, quiet_days

# A month is under-reported below this share of what earlier years lead one to expect.
_REPORTED_SHARE = 0.85
_MONTHS_CHECKED = 6


def under_reporting(by_month: pd.Series, first: int, last: int) -> list[Note]:
    """Warn if the last whole months have too few new claims. Partial months are ignored."""
    starts_whole = iso_date(first).endswith("-01")
    whole = by_month.iloc[
        int(not starts_whole) : None if iso_date(last + 1).endswith("-01") else -1
    ]
    counts, settled = whole.to_numpy(), len(whole) - _MONTHS_CHECKED
    if settled < 6:
        return []
    recent = np.arange(max(0, settled - 12), settled)
    expected = np.full(_MONTHS_CHECKED, counts[recent].mean())
    if settled >= 12:  # the same months of earlier years, at the level of the last settled year
        season = np.array([counts[:settled][month::12].mean() for month in range(12)])
        years = settled / 12
        trust = 1 - min(
            1.0, season.mean() / years / max(season.var(), 1e-9)
        )  # chance alone makes seasons
        expected *= 1 + trust * (
            season[np.arange(settled, len(counts)) % 12] / max(season.mean(), 1e-9) - 1
        )
    short = int(np.cumprod((counts[settled:] < _REPORTED_SHARE * expected)[::-1]).sum())
    seen, due = counts[len(counts) - short :].sum(), expected[_MONTHS_CHECKED - short :].sum()
    is_run_off = short == _MONTHS_CHECKED and not seen
    if not short or is_run_off or due - seen < 4 * np.sqrt(due):
        return []
    end = iso_date(day_number("", whole.index[-short].start_time) - 1)
    return [note("under-reported", months=short, share=seen / due, end=end)]


def window_faults(sound: pd.DataFrame, scope: Scope) -> list[Note]:
    """Signs that the file covers less than the window, at either end."""
    assert scope.last_day is not None
    notes, closed = [], rows_where(sound, sound["outcome"] != ONGOING, "onset", "exit", "outcome")
    dates = np.concatenate([sound["onset"], sound["exit"]])
    dates = dates[(dates > MISSING) & (dates <= max(today(), scope.last_day))]
    is_open = (sound["exit"] == MISSING).any()
    if is_open and len(dates) >= 100 and scope.last_day - dates.max() > quiet_days(dates):
        notes.append(note("window-past-data", last=iso_date(dates.max())))
    if len(closed) >= 100:
        # A purge of old claims may spare those that still draw a pension.
        ended = rows_where(closed, closed["outcome"] != OUTCOMES.index("invalidity"))
        ended = ended if len(ended) >= 100 else closed
        first_exit, typical = ended["exit"].min(), (ended["exit"] - ended["onset"]).quantile(0.25)
        waiting = sound["onset"] < first_exit - max(typical, 30)
        if "entry" in sound.columns and scope.use_entry:
            waiting &= sound["entry"] < first_exit - 30
        if "deductible" in sound.columns:
            waiting &= sound["onset"] + sound["deductible"] < first_exit - 30
        waiting &= sound["onset"] + (scope.deductible or 0) < first_exit - 30
        if waiting.sum() >= 25 and (scope.first_day or MISSING) < first_exit - 45:
            notes.append(
                note("window-before-data", count=waiting.sum(), first=iso_date(first_exit))
            )
        last = closed["exit"].max()
        if last <= scope.last_day and (pile := last_day_pile(closed["exit"].to_numpy())):
            notes.append(
                note("exits-on-last-day", count=pile, last=iso_date(last), eve=iso_date(last - 1))
            )
        elif len(closed) == len(sound) and _has_no_tail(closed):
            notes.append(note("no-open-claims", last=iso_date(last)))
    return notes


def _has_no_tail(closed: pd.DataFrame) -> bool:
    """Whether a file of closed claims seems to lack its open ones.

    It does if claims start so near the last exit that 10 or more should have lasted beyond it.
    """
    lengths, last = np.sort(closed["exit"] - closed["onset"]), closed["exit"].max()
    outlasting = 1 - np.searchsorted(lengths, last - closed["onset"], side="right") / len(lengths)
    return bool(outlasting.sum() >= 10)
