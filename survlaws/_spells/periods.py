"""Spells from a table of exits, censorings and truncations by period."""

import numpy as np
import pandas as pd

from survlaws._base.arrays import running_sum
from survlaws._base.errors import (
    OLDEST_AGE,
    check_choice,
    check_whole,
    listing,
    refusal,
)
from survlaws._base.time import MONTH, STEP_DAYS, Grid
from survlaws._claims.coded import numbers
from survlaws._spells.arrays import CAUSES

_LEAVING = {"censored": "censored", "exits": "other", **{cause: cause for cause in CAUSES[1:]}}


def spells_from_periods(periods: pd.DataFrame, *, age: int, step: str = "month") -> pd.DataFrame:
    """Weighted spells with the same likelihood as a table of counts by period, for `TurnbullEM`.

    Parameters
    ----------
    periods : DataFrame
        One row per period, in order from the first. Exits go in `exits`, or by cause in
        `recovery`, `invalidity`, `death` and `other`. As in the BCAC's 2002 note, a spell
        `censored` in a period is only known to have reached its start, and one `truncated` in a
        period is observed from its start. Those left at the end go in one more row, as censored.
        Periods of unequal length, such as quarters and then years, give it in a column `months`.
    age : int
        The entry age to give the spells.
    step : {"month", "day", "year"}
        The length of a period, without a column `months`.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws import spells_from_periods
    >>> from survlaws.estimators import TurnbullEM
    >>> periods = pd.DataFrame({"exits": [5, 3, 0], "censored": [0, 1, 3], "truncated": [0, 2, 0]})
    >>> table = TurnbullEM(horizon=2).fit(spells_from_periods(periods, age=40)).table_
    >>> table.survivors.loc[40].round().tolist()
    [10000.0, 5000.0, 2500.0]
    """
    knots = Grid(check_choice("step", step, STEP_DAYS), len(periods) + 1).knots
    if "months" in periods.columns:
        months = numbers(periods, "months").astype(float)
        months[-1:] = np.nan_to_num(months[-1:], nan=1)  # those left at the end need no length
        if step != "month" or not ((months > 0) & (months <= 1200) & (months % 1 == 0)).all():
            raise refusal("bad-period-lengths")
        knots = np.floor(running_sum(months) * MONTH).astype(np.int64)
    unknown = [n for n in periods.columns if n not in (*_LEAVING, "truncated", "period", "months")]
    names = [name for name in _LEAVING if name in periods.columns]
    if unknown or not names or periods.empty:
        raise refusal(
            "period-columns",
            allowed=listing([*_LEAVING, "truncated", "months"], 9),
            columns=listing(periods.columns),
        )
    if "period" in periods.columns and (np.diff(numbers(periods, "period")) != 1).any():
        raise refusal("periods-out-of-order")
    leaving = np.column_stack([numbers(periods, name) for name in names]).astype(float)
    entering = np.zeros(len(periods))
    if "truncated" in periods.columns:
        entering += numbers(periods, "truncated")
    is_count = (leaving >= 0).all() and (entering >= 0).all()
    entering[0] += leaving.sum() - entering.sum()
    entered, left = np.cumsum(entering), np.cumsum(leaving)
    if not (is_count and (entered >= left[len(names) - 1 :: len(names)] - 1e-9).all()):
        raise refusal("periods-do-not-add-up")
    # The likelihood depends on the totals only, so any pairing will do: first in, first out.
    cuts = np.unique(np.concatenate([[0], np.clip(entered, 0, left[-1]), left]))
    middle = (cuts[:-1] + cuts[1:]) / 2
    period, column = np.divmod(np.searchsorted(left, middle), len(names))
    cause = np.array([_LEAVING[name] for name in names])[column]
    return pd.DataFrame(
        {
            "age": check_whole("age", age, 0, OLDEST_AGE),
            "start": knots[np.searchsorted(entered, middle)],
            "stop": knots[period],
            "stop_max": np.where(cause == "censored", np.nan, knots[period + 1]),
            "cause": cause,
            "weight": np.diff(cuts),
        }
    )
