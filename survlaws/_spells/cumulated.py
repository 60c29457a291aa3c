"""A deductible that is used up over several claims (*franchise cumulée*)."""

from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import running_sum
from survlaws._base.errors import check_choice, check_whole, refusal
from survlaws._base.time import INCAPACITY_DAYS
from survlaws._base.types import Array
from survlaws._claims.coded import Claims
from survlaws._claims.codes import UNREADABLE
from survlaws._reading.read import as_claims, read_claims

_APART = 10**6  # days between two people on one line of time


def cumulated_deductible(claims: Any, days: int, *, over: str = "calendar") -> pd.Series:
    """What is left of a cumulated deductible when each claim starts, for ``claims["deductible"]``.

    It is `days`, less the person's days in incapacity earlier in the period. The claims must
    include those too short to be paid, which use it up too.

    Parameters
    ----------
    claims : DataFrame
        As from `read_claims`, with a `person`.
    days : int
        The deductible of a whole period.
    over : {"calendar", "rolling"}
        The calendar year of the onset, or the 365 days before it.

    Returns
    -------
    Series
        By claim. Invalidity gets 0; a row that is excluded or names no person gets `days`.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws import cumulated_deductible
    >>> claims = pd.DataFrame({"person": "A", "birth": "1980-05-17",
    ...                        "onset": ["2022-12-22", "2023-03-01"], "exit": ["2023-01-04", None]})
    >>> [cumulated_deductible(claims, 30, over=o).tolist() for o in ("calendar", "rolling")]
    [[30, 26], [30, 16]]
    """
    days = check_whole("days", days, 0, INCAPACITY_DAYS)
    check_choice("over", over, ("calendar", "rolling"))
    names = set(getattr(claims, "columns", ()))
    is_listed = "person" in names and names.isdisjoint({"excluded", "entry"})
    # In a plain list, each absence keeps its own row, even if it touches the one before.
    rows = read_claims(claims, rows="claims") if is_listed else as_claims(claims)
    if "person" not in rows.columns or rows["onset"].isna().all():
        raise refusal("cumulation-without-person")
    coded, people = Claims.of(rows).coded, pd.factorize(rows["person"])[0].astype(np.int64)
    is_sick = np.broadcast_to(coded.get("state", 0) == 0, len(rows))
    own = np.flatnonzero((coded["reason"] == 0) & is_sick & (people >= 0))
    own = own[np.lexsort((coded["onset"].to_numpy()[own], people[own]))]
    onset, last = (coded[name].to_numpy(dtype=np.int64)[own] for name in ("onset", "exit"))
    last = np.where(last > UNREADABLE, last, _APART // 4)  # an open claim lasts until the next
    since = onset - 365
    if over == "calendar":
        since = onset.astype("M8[D]").astype("M8[Y]").astype("M8[D]").view(np.int64)
    line = people[own] * _APART
    used = _days_off(line + onset, line + last + 1, line + since)
    left = days * is_sick
    left[own] = np.maximum(days - used, 0)
    return pd.Series(left, rows.index, name="deductible")


def _days_off(start: Array, end: Array, since: Array) -> Array:
    """For spans ``[start, end)`` in order, the days covered from `since` to each one's start."""
    length = np.minimum(np.maximum.accumulate(end), np.append(start[1:], end[-1:])) - start
    before = running_sum(length)
    span = np.searchsorted(start, since, side="right") - 1
    until_since = np.where(
        span < 0, 0, before[span] + np.minimum(since - start[span], length[span])
    )
    return np.asarray(before[:-1] - until_since, dtype=np.int64)
