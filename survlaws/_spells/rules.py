"""The rules that turn settled claims into spells, written once for pandas, DuckDB and Spark."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import narwhals as nw
from narwhals import col, lit, when

from survlaws._base.time import INCAPACITY_DAYS, LONGEST_SPELL
from survlaws._claims.codes import MISSING, OLDEST, ONGOING, QUARTER_DAYS, RETIRED, STATES, YOUNGEST
from survlaws._claims.reasons import CODES
from survlaws._claims.settle import first_reason, greater, known, lesser, with_age
from survlaws._spells.arrays import CENSORED


@dataclass(frozen=True)
class Scope:
    """What a study observes. Dates are day numbers."""

    first_day: int | None = None
    last_day: int | None = None
    use_entry: bool = True
    deductible: int | None = None
    age_convention: str = "days"
    ages: tuple[int, int] | None = None
    max_days: int | None = None
    retirement_age: int | None = None
    state: str | None = None
    grace: int = 0


def spells(frame: Any, scope: Scope) -> Any:
    """Add `age`, `start`, `stop`, `cause` and `weight` to settled claims; complete `reason`.

    ``stop = exit − onset + 1``; `start` is the latest of 0, the window's start, the deductible
    and the entry, each counted from onset. Days back at work between relapses do not count. An
    exit within the grace counts on the last day of incapacity.
    """
    has = set(frame.columns)
    frame = with_age(frame, scope.age_convention) if "birth" in has else frame
    if not scope.use_entry:
        is_moot = col("reason") == CODES["unreadable-entry"]
        frame = frame.with_columns(reason=when(is_moot).then(0).otherwise(col("reason")))
    if "deductible" in has and ("state" in has or scope.state == "invalidity"):
        has_none = col("deductible") == MISSING  # as is usual for a pension
        if "state" in has:
            has_none &= col("state") == STATES.index("invalidity")
        frame = frame.with_columns(deductible=when(has_none).then(0).otherwise(col("deductible")))
    clock = col("onset") + col("gap_days") if "gap_days" in has else col("onset")
    starts, limits = _starts(has, scope, clock), _limits(has, scope, clock)
    length = when(known("exit")).then(col("exit") - clock + 1).otherwise(LONGEST_SPELL)
    frame = frame.with_columns(start=reduce(greater, starts), length=length)
    if scope.grace:
        is_late = col("length").is_between(INCAPACITY_DAYS + 1, INCAPACITY_DAYS + scope.grace)
        is_late &= col("outcome") != ONGOING
        frame = frame.with_columns(
            length=when(is_late).then(INCAPACITY_DAYS).otherwise(col("length"))
        )
    frame = frame.with_columns(stop=reduce(lesser, limits.values(), col("length")))
    frame = first_reason(frame, _exclusions(has, scope, limits))
    used = col("reason") == 0
    is_exit = used & (col("stop") == col("length")) & (col("outcome") != RETIRED)
    return frame.with_columns(
        age=when((col("age") >= YOUNGEST) & (col("age") <= OLDEST + 1))
        .then(col("age"))
        .otherwise(-1),
        start=when(used).then(col("start")).otherwise(0),
        stop=when(used).then(col("stop")).otherwise(0),
        cause=when(is_exit).then(col("outcome")).otherwise(CENSORED),
        weight=when(used).then(col("weight") if "weight" in has else lit(1.0)).otherwise(0.0),
    )


def _starts(has: set[str], scope: Scope, clock: nw.Expr) -> list[nw.Expr]:
    starts = [col("onset") * 0 + (scope.deductible or 0)]
    if scope.first_day is not None:
        starts.append(scope.first_day - clock)
    if "deductible" in has:
        starts.append(col("deductible"))
    if scope.use_entry and "entry" in has:
        starts.append(col("entry") - col("onset"))
    return starts


def _limits(has: set[str], scope: Scope, clock: nw.Expr) -> dict[str, nw.Expr]:
    """The durations at which observation ends, by the reason for rows that start after them."""
    limits = {"past-horizon": col("onset") * 0 + (scope.max_days or LONGEST_SPELL)}
    if scope.retirement_age is not None and "birth" in has:
        eve = (scope.retirement_age * QUARTER_DAYS + 3) // 4  # days lived before that age
        limits["past-retirement"] = col("birth") + eve - clock
    elif scope.retirement_age is not None:
        limits["past-retirement"] = (scope.retirement_age - col("age")) * QUARTER_DAYS // 4
    if scope.last_day is not None:
        limits["never-observed"] = scope.last_day + 1 - clock
    return limits


def _exclusions(has: set[str], scope: Scope, limits: dict[str, nw.Expr]) -> dict[str, nw.Expr]:
    rules: dict[str, nw.Expr] = {}
    if "weight" in has:
        rules |= {"bad-weight": col("weight") < 0, "zero-weight": col("weight") == 0}
    if "deductible" in has:
        rules["bad-deductible"] = col("deductible") < 0
    if scope.state is not None and "state" in has:
        rules["other-state"] = col("state") != STATES.index(scope.state)
    if scope.first_day is not None:
        rules["before-window"] = known("exit") & (col("exit") < scope.first_day)
    if scope.last_day is not None:
        rules["after-window"] = col("onset") > scope.last_day
    else:
        rules["unreadable-exit"] = col("exit") == MISSING  # undated, and without a duration
    if scope.ages is not None:
        rules["age-out-of-range"] = (col("age") < scope.ages[0]) | (col("age") > scope.ages[1])
    rules |= {reason: limit <= col("start") for reason, limit in limits.items()}
    return rules | {"never-observed": col("stop") <= col("start")}
