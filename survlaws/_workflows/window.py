"""The window of observation that a file of claims suggests."""

import narwhals as nw
import numpy as np
import pandas as pd

from survlaws._base.time import day_number, iso_date
from survlaws._base.types import Array
from survlaws._claims.coded import last_day_seen
from survlaws._claims.codes import ONGOING, UNREADABLE
from survlaws._reading.history import History

# A file whose last date is this close to a month's end was, it is suggested, drawn up then.
_CLOSE_TO_THE_END = 7
# A month with under a third of the usual exits is not yet wholly in the file.
_USUAL_SHARE = 3


def likely_window(history: History) -> tuple[str, str] | None:
    """A window to suggest: from when exits are listed in their usual numbers, to the file's end.

    A list of open claims does not show its end: the last onset is a whole deductible earlier.
    """
    claims, coded, stamp = history.rows, history.claims.coded, history.plan.rule("last_inventory")
    last = last_day_seen(nw.from_native(coded)) if claims["onset"].notna().any() else None
    if last is None:
        return None
    sound = coded[(coded["reason"] == 0) & (coded["onset"] <= last)]
    if len(history.inventories):
        last = max(last, int(history.inventories[-1]))
    elif not (sound["exit"] > UNREADABLE).any():
        if not stamp:
            return None
        last = day_number("last_day", stamp)
    else:
        last = _drawn_up(sound["onset"].to_numpy(), last)
    exits = sound["exit"][(sound["outcome"] != ONGOING) & (sound["exit"] > UNREADABLE)]
    days = (exits if len(exits) else sound["onset"]).to_numpy().clip(max=last)
    months, counts = np.unique(days.astype("M8[D]").astype("M8[M]"), return_counts=True)
    # Earlier claims were listed because they lasted, or escaped a purge.
    is_usual = counts >= np.median(counts[-24:]) // _USUAL_SHARE
    return f"{months[is_usual.argmax()]}-01", iso_date(last)


def _drawn_up(onsets: Array, last: int) -> int:
    """When a file was likely drawn up. Dates long after its last onset are those of sick notes."""
    latest = int(onsets.max())
    silence = max(_CLOSE_TO_THE_END, 10 * 365 // int((onsets > latest - 365).sum()))
    # Sick notes run a few months ahead at most; a file that stops its onsets runs on for longer.
    last = latest if 2 * silence < last - latest <= 92 and silence < 15 else last
    reach = min(silence, 92) if last == latest else _CLOSE_TO_THE_END
    day = pd.Timestamp(iso_date(last))
    ends = (
        day_number("last_day", day + end) for end in (pd.offsets.YearEnd(0), pd.offsets.MonthEnd(0))
    )
    return next((end for end in ends if end - last <= reach), last)
