"""Detect an invalidity label that describes the person, and was copied onto earlier claims.

A claim with a copied label is short, and the same person has a later claim that also passed to
invalidity. Where no column names the person, the birth date stands in. The number of matches due to
chance is measured by moving each birth date a year either way, which keeps any heaping of dates.
"""

from itertools import pairwise

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.notes import Note, note
from survlaws._base.types import Array
from survlaws._spells.arrays import CAUSES
from survlaws._spells.observed import Observed
from survlaws.reserves._present_values.by_day import Ahead

_BANDS = (0, 91, 182, 365, 730)
_SURE, _LEAST = 4.0, 10
_A_YEAR = 10_000  # in a birth written as the number YYYYMMDD


def copied_labels(observed: Observed, ahead: Ahead, reserve: float) -> list[Note]:
    """Warn of copied labels, with the share of the reserve that they account for.

    `ahead` projects today's open incapacities, and `reserve` is that of all open claims.
    """
    used = observed.used
    if "birth" not in used.columns or observed.scope.last_day is None:
        return []
    passed = used[used["cause"] == CAUSES.index("invalidity")]
    counts = passed["birth"].value_counts()
    if len(counts) > 1 and counts.iloc[0] > 10 * counts.iloc[1]:  # a dummy date
        passed = passed[passed["birth"] != counts.index[0]]
    dates = pd.DatetimeIndex(passed["birth"].to_numpy(np.int64).astype("M8[D]"))
    births = (dates.year * _A_YEAR + dates.month * 100 + dates.day).to_numpy()
    latest, end = passed["onset"].groupby(births).max(), passed["exit"].to_numpy()
    same, *moved = (latest.reindex(births + s).to_numpy() > end for s in (0, -_A_YEAR, _A_YEAR))
    stop, chance = passed["stop"].to_numpy(), np.mean(moved, axis=0)
    is_short = stop <= _BANDS[-1]
    seen, expected = same[is_short].sum(), chance[is_short].sum()
    # Claims that share a birth date are not independent, so the error is summed by birth date.
    by_birth = pd.Series((same - chance)[is_short]).groupby(births[is_short]).sum()
    if seen - expected < max(_LEAST, _SURE * np.sqrt((by_birth**2).sum())):
        return []
    amount = _amount(ahead, stop, same, chance)
    share = float(divide(amount, reserve, 0.0))
    about = {"count": is_short.sum(), "seen": seen, "expected": expected, "share": share}
    # The transition table is a result too, and it is overstated by the share of labels copied.
    reach = max(share, (seen - expected) / len(stop))
    return [note("repeated-transitions", reach=reach, **about)]


def _amount(ahead: Ahead, stop: Array, same: Array, chance: Array) -> float:
    """The part of the pending invalidity reserve that is due to the copied labels."""
    pensions = (ahead.benefits * ahead.costs.passing * ahead.costs.pension).sum(axis=0)
    amount = 0.0
    for low, high in pairwise(_BANDS):
        own = (stop > low) & (stop <= high)
        copied = divide((same - chance)[own].sum(), (1 - chance)[own].sum(), 0.0)
        amount += max(float(copied), 0) * pensions[low:high].sum()
    return amount
