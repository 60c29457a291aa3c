"""What became of the claims open at a closing, from a history or from two inventories."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survlaws._base.types import Array
from survlaws._claims.coded import Claims, day_numbers
from survlaws._claims.codes import ONGOING, OUTCOMES, UNREADABLE
from survlaws._reading.history import History
from survlaws.reserves._open_claims import OpenClaims

CAUSES = (*OUTCOMES, "vanished")
PASSED, VANISHED = CAUSES.index("invalidity"), CAUSES.index("vanished")


@dataclass(frozen=True)
class Fates:
    """What became of each claim that was open at the first closing.

    Days count from the first closing, and stop at the second. A claim stays in its state for `stop`
    days, then leaves by `cause`, if it leaves. If a pension follows, it runs from `start` to `end`.
    `row` and `pension_row` are the rows of the claim and of its pension at the second closing, or
    -1 where there is none.
    """

    row: Array
    cause: Array
    stop: Array
    pension_row: Array
    start: Array
    end: Array
    is_paid_on: Array


def follow(opening: OpenClaims, history: History, after: Claims, first: int, last: int) -> Fates:
    """Follow the `opening` claims from the closing on day `first` to that on day `last`.

    `after` holds the claims as they were known at the second closing.
    """
    frame, length = after.coded, last - first
    row, pension = history.rows_in(after, opening.rows)
    row = opening.rows if not len(history.inventories) else row
    onset, exits, outcome = (frame[name].to_numpy() for name in ("onset", "exit", "outcome"))
    has_left = (outcome != ONGOING) & (exits <= last)
    cause = np.where(row < 0, VANISHED, (outcome * has_left)[row])
    cause[opening.is_invalid & (cause == PASSED)] = CAUSES.index("other")
    stop = np.where(row < 0, length // 2, np.where(has_left, exits - first, length)[row])
    is_owed = (cause == PASSED) | ((cause != ONGOING) & (onset[pension] <= last + 1))
    pension = np.where(is_owed, pension, -1)
    is_dated = (pension >= 0) & (onset[pension] > onset[opening.rows])
    start = np.where(is_dated, onset[pension] - 1 - first, stop).clip(0, length)
    stop = np.where((cause == VANISHED) & (pension >= 0), start, stop.clip(0, length))
    cause[pension >= 0] = PASSED
    has_ended = (pension >= 0) & has_left[pension]
    end = np.where(has_ended, (exits[pension] - first).clip(start, length), length)
    is_paid_on = (cause == ONGOING) | ((cause == PASSED) & ~has_ended)
    return Fates(
        row, cause, stop, pension, start, np.where(cause == PASSED, end, start), is_paid_on
    )


def ledger_payments(
    rows: pd.DataFrame, opening: OpenClaims, fates: Fates, first: int, last: int
) -> Array | None:
    """What a ledger paid each claim for the days between the closings, on whatever date."""
    if "line_paid" not in rows.columns:
        return None
    begin, end = (day_numbers(rows[name]) for name in ("line_from", "line_to"))
    owner = rows["line_claim"].to_numpy()
    share = (np.minimum(end, last) - np.maximum(begin - 1, first)).clip(0) / (end - begin + 1).clip(
        1
    )
    is_used = rows["excluded"].isin(("", "merged")).to_numpy() & (end > UNREADABLE)
    sums = pd.Series(np.nan_to_num(rows["line_paid"]) * share * is_used).groupby(owner).sum()
    own, pension = owner[opening.rows], owner[fates.pension_row]
    is_apart = (fates.pension_row >= 0) & (pension != own)
    return np.asarray(sums[own].to_numpy() + is_apart * sums[pension].to_numpy())
