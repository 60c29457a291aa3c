"""Notice delayed entry that was given under a name which the estimators do not read."""

from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.notes import Note, note
from survlaws._base.types import Array
from survlaws._claims.coded import numbers
from survlaws._spells.arrays import SPELL_COLUMNS

_MOST_ROWS, _LEAST_DAYS, _WEEK, _LEAST_EXITS = 20_000, 3, 7, 20


def unused_entry(spells: pd.DataFrame, y: Any) -> list[Note]:
    """A warning if spells without a `start` have a column, there or in `y`, that acts as one."""
    if "start" in spells.columns:
        return []
    others = pd.DataFrame(y) if getattr(getattr(y, "dtype", None), "names", None) else y
    every = slice(None, None, 1 + len(spells) // _MOST_ROWS)
    stop = numbers(spells, "stop")[every]
    for frame in (spells, *[others] * isinstance(others, pd.DataFrame)):
        for name, column in frame.items():
            is_candidate = name not in SPELL_COLUMNS and column.dtype.kind in "iuf"
            if is_candidate and _truncates(column[every].to_numpy(float, na_value=0), stop):
                return [note("entry-unused", column=str(name))]
    return []


def _truncates(days: Array, stop: Array) -> bool:
    """Whether many spells end in the week after their value of `days`, and none before it.

    Days paid, and other figures that grow with the duration, would pass that test too. Unlike
    them, an entry is no later for the longest spells than for the others.
    """
    since = (stop - days)[days >= _LEAST_DAYS]
    if (since < 0).any() or (since <= _WEEK).sum() < _LEAST_EXITS:
        return False
    return bool(days[stop >= np.quantile(stop, 0.9)].min() <= np.median(days))
