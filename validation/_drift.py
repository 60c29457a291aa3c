"""The reserve that each calendar year's own experience would give.

`validation/_cost.py` defines a day's surprise. In each band of durations, a year's mean surprise
per day at risk is applied to all the benefits that today's open claims will take through that band.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from survlaws._base.arrays import divide, running_sum
from survlaws._base.notes import Note, note
from survlaws._base.time import INCAPACITY_DAYS, SWITCH_DAY, iso_date
from survlaws._base.types import Array
from survlaws._spells.arrays import CAUSES, CENSORED
from survlaws._spells.observed import Observed
from survlaws.reserves._present_values.by_day import PRIOR_LIVES, Ahead

_BANDS = {
    "incapacity": (0, 30, 91, 182, 365, 730, SWITCH_DAY - 1, INCAPACITY_DAYS),
    "invalidity": (0, 730, 1826, 40_000),
}
_MATTERS, _LEVEL = 0.05, 0.002


def reserves_by_year(
    ahead: Mapping[str, Ahead],
    observed: Mapping[str, Observed],
    periods: list[tuple[int, int]],
    reserve: float,
) -> pd.DataFrame:
    """By year: the relative `change` in reserve that its experience gives, and its `std_error`."""
    change, variance = np.zeros((2, len(periods)))
    for state in ahead.keys() & observed.keys():
        own = _surprises(ahead[state], observed[state], periods, _BANDS[state])
        change, variance = change + own[0], variance + own[1]
    years = pd.Index([int(iso_date(first)[:4]) for first, _ in periods], name="year")
    columns = {
        "change": divide(change, reserve, 0.0),
        "std_error": divide(np.sqrt(variance), reserve, 0.0),
    }
    return pd.DataFrame(columns, years).assign(reserve=reserve + change)


def _surprises(
    ahead: Ahead, observed: Observed, periods: list[tuple[int, int]], bands: tuple[int, ...]
) -> Array:
    """The change of reserve that each period's surprises would make, and its variance."""
    costs, used = ahead.costs, observed.used
    mean, spread = map(running_sum, costs.surprise)
    found, edges = np.zeros((2, len(periods))), np.unique(np.minimum(bands, costs.leaving.shape[1]))
    claims = pd.DataFrame(
        {name: used[name].to_numpy(np.int64) for name in ("start", "stop", "cause")}
        | {"origin": used["onset"].to_numpy(np.int64) + np.asarray(used.get("gap_days", 0))}
        | {"row": used["age"].to_numpy(np.int64).clip(*costs.ages[[0, -1]]) - costs.ages[0]}
        | {"weight": used["weight"].to_numpy(float)}
    )
    for low, high in pairwise(edges):
        claims = claims[claims["stop"] > low]
        begins, ends, cause, origin, rows, weights = (claims[name].to_numpy() for name in claims)
        for place, (first, last) in enumerate(periods):
            start = np.maximum(np.maximum(begins, first - origin), low)
            stop = np.minimum(np.minimum(ends, last + 1 - origin), high)
            own = np.flatnonzero(start < stop)
            row, start, stop, weight = rows[own], start[own], stop[own], weights[own]
            left = np.where(stop == ends[own], cause[own], CENSORED)
            outcome = costs.pension[row, stop - 1] * (left == CAUSES.index("invalidity"))
            outcome -= costs.discount * costs.value[row, stop] * (left != CENSORED)
            days = weight @ (stop - start) + PRIOR_LIVES * (high - low)
            scale = ahead.benefits[:, low:high].sum() / days
            found[0, place] += scale * weight @ (outcome - mean[row, stop] + mean[row, start])
            found[1, place] += scale**2 * weight @ (spread[row, stop] - spread[row, start])
    return found


def drift_notes(years: pd.DataFrame, *, is_weighted: bool) -> list[Note]:
    """Warn if the years' reserves differ by more than chance, and by enough to matter.

    Laws that weigh recent years more are expected to differ from the early years. So with
    `is_weighted`, only the size of the last year's change counts.
    """
    years = years[years["std_error"] > 0]
    if len(years) < 2:
        return []
    change, precision = years["change"], years["std_error"] ** -2
    statistic = precision @ (change - np.average(change, weights=precision)) ** 2
    reach = abs(change.iloc[-1]) if is_weighted else np.ptp(change)
    if chdtrc(len(years) - 1, statistic) > _LEVEL or reach < _MATTERS:
        return []
    about = {"low": change.min(), "low_year": str(change.idxmin())}
    about |= {"high": change.max(), "high_year": str(change.idxmax())}
    about |= {"last": change.iloc[-1], "last_year": str(change.index[-1])}
    return [note("drift", **about)]
