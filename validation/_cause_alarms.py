"""Alarms on how claims end: causes that are missing, late or mislabelled.

Each function takes the rows of `Observed.ruled` that are not excluded.
"""

import numpy as np
import pandas as pd
from scipy.special import betainc

from survlaws._base.arrays import rows_where
from survlaws._base.chance import beyond_chance
from survlaws._base.notes import Note, note
from survlaws._base.time import INCAPACITY_DAYS, SWITCH_DAY, SWITCH_MONTH, YEAR
from survlaws._claims.codes import MISSING, ONGOING
from survlaws._laws.daily import daily_hazards
from survlaws._spells.arrays import CAUSES, CENSORED, OTHER
from survlaws._spells.observed import clock_of, spells_of
from survlaws._spells.rules import Scope
from survlaws._spells.signs import pooled_counts
from survlaws._tables.references import bcac2010

_RECOVERY, _INVALIDITY, _DEATH = (CAUSES.index(c) for c in ("recovery", "invalidity", "death"))
# From about this age, claims end in retirement rather than in invalidity.
_RETIRING = 60
_NEVER_CLOSED_SHARE = 0.05


def unlabelled_switch(rows: pd.DataFrame, scope: Scope, *, is_late: bool) -> list[Note]:
    """Warn if the switch at three years seems not to be labelled as a transition.

    Among the claims that reach month 35, either too few pass to invalidity, or too many end with no
    stated cause. The benchmark is BCAC 2010: its transitions in that month, and the survivors that
    it leaves.
    """
    has = {cause: bool((rows["cause"] == cause).any()) for cause in (_RECOVERY, _INVALIDITY)}
    cohort = rows_where(rows, (rows["stop"] > SWITCH_MONTH) & (rows["start"] < SWITCH_DAY))
    is_followed = (cohort["cause"] != CENSORED) | (cohort["stop"] >= INCAPACITY_DAYS)
    if scope.last_day is not None:
        is_followed = clock_of(cohort) + SWITCH_DAY <= scope.last_day
    cohort = cohort[is_followed & (cohort["age"] + 3 < _RETIRING)]
    if cohort.empty:
        return []
    ages, law = cohort["age"].to_numpy(), bcac2010().staying("incapacity")
    reaching, left = law.survivors[law.rows(ages), -2:].T
    passing = bcac2010().passing().counts_on(law.grid, ages)[:, -1]
    usual, unexplained = (
        np.average(v / reaching, weights=cohort["weight"]) for v in (passing, left)
    )
    count = cohort["weight"].sum()
    ended = cohort[cohort["stop"] <= INCAPACITY_DAYS]
    passed, closed = (ended["weight"][ended["cause"] == c].sum() for c in (_INVALIDITY, OTHER))
    is_unnamed = has[_RECOVERY] and _exceeds(closed, count, 1.25 * unexplained)
    is_rare = has[_INVALIDITY] and not is_late and _exceeds(count - passed, count, 1 - usual / 2)
    shares = {"passed": passed / count, "usual": usual, "closed": closed / count}
    return [note("switch-unlabelled", count=count, **shares)] if is_unnamed or is_rare else []


def _exceeds(count: float, trials: float, chance: float) -> bool:
    """Whether a binomial count would be this high less than 0.5% of the time."""
    return bool(count > 0 and betainc(count, trials - count + 1, chance) < 0.005)


def missing_transitions(rows: pd.DataFrame) -> list[Note]:
    """Warn if almost no claim passes to invalidity in its second or third year.

    The file may have dropped the claims that did, or given them another cause.
    """
    long, days = rows_where(rows, rows["stop"] > 365), slice(365, SWITCH_MONTH)
    if long.empty:
        return []
    counts = pooled_counts(spells_of(long), INCAPACITY_DAYS)
    age = np.array([np.average(long["age"].clip(upper=_RETIRING - 5), weights=long["weight"])])
    young = pooled_counts(spells_of(long[long["age"] + 3 < _RETIRING]), INCAPACITY_DAYS)
    usual = np.nan_to_num(daily_hazards(bcac2010().passing(), age.astype(np.int64)))[0]
    expected = young.at_risk[0, days] @ usual[days]
    seen, unnamed = (counts.exits(cause)[0, days].sum() for cause in ("invalidity", "other"))
    # No warning is needed if the file has no transition at all, but has closures of unstated cause
    # that may be transitions: the reference's transitions are then borrowed.
    may_hide = (unnamed > expected / 2) == (rows["cause"] == _INVALIDITY).any()
    is_missing = expected >= 20 and seen < 0.1 * expected and may_hide
    return [note("transitions-missing", count=seen, expected=expected)] if is_missing else []


def never_closed(rows: pd.DataFrame, last_day: int) -> list[Note]:
    """Warn if many claims are still open over a year after the three years of incapacity."""
    old = rows_where(rows, (rows["stop"] >= SWITCH_DAY) & (clock_of(rows) + 4 * YEAR < last_day))
    is_open = (old["outcome"] == ONGOING) & (
        (old["exit"] == MISSING) | (old["exit"] >= last_day - 31)
    )
    count, total = old["weight"][is_open].sum(), old["weight"].sum()
    is_many = count >= max(5, _NEVER_CLOSED_SHARE * total)
    return [note("never-closed", count=count, share=count / total)] if is_many else []


def retirements_as_exits(rows: pd.DataFrame) -> list[Note]:
    """Warn of retirements coded as exits: many invalidities end near one birthday.

    The exits are looked for around each birthday from 55 to 70, and in the year before it.
    """
    spells = spells_of(rows)
    lived = (
        clock_of(rows) - rows["birth"] if "birth" in rows else (rows["age"] + 0.5) * YEAR
    ).to_numpy()
    entering, leaving = lived + spells.start, lived + spells.stop
    is_exit = spells.exits() & (spells.cause != _DEATH)
    early = np.maximum(np.minimum(leaving, 58 * YEAR) - entering, 0) @ spells.weight
    rate = (spells.weight[is_exit & (leaving < 58 * YEAR)].sum() + 1) / (early + 20 * YEAR)
    found = []
    for age in range(55, 71):
        for before, after in ((35, 65), (366, 200)):
            first, last = age * YEAR - before, age * YEAR + after
            is_there = (entering < last) & (leaving > first)
            seen = spells.weight[is_there & is_exit & (leaving <= last)].sum()
            days = np.minimum(leaving, last) - np.maximum(entering, first)
            expected, count = (
                rate * spells.weight[is_there] @ days[is_there],
                spells.weight[is_there].sum(),
            )
            if seen - expected > 0.1 * count and beyond_chance(seen, 2 * expected, 1e-4):
                found.append((before, -seen, age, seen / count))
    if not found:
        return []
    _, fewest, age, share = min(found)
    return [note("retirement-as-exit", count=-fewest, age=age, share=share)]
