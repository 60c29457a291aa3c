"""The rules that turn dates into spells, written once for pandas, DuckDB and Spark.

They are narwhals expressions on *coded* claims: whole-number columns without nulls, where dates
are days since 1970 and `MISSING` and `UNREADABLE` stand in for the rest.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import narwhals as nw
from narwhals import col, lit, when

from survlaws._spells.arrays import CAUSES, CENSORED
from survlaws._spells.reasons import CODES
from survlaws._time import LONGEST_SPELL, YEAR, day_number

MISSING, UNREADABLE = -9_000_000, -8_000_000
# The first five share their codes with CAUSES. Retirement censors.
OUTCOMES = ("ongoing", *CAUSES[1:], "retirement")
ONGOING, CLOSED, RETIRED = 0, OUTCOMES.index("other"), OUTCOMES.index("retirement")
STATES = ("incapacity", "invalidity")
AGE_CONVENTIONS = ("days", "birthday", "calendar")
FIRST_DAY, LAST_DAY = day_number("", "1900-01-01"), day_number("", "2199-12-31")
ENDLESS = tuple(day_number("", f"{year}-12-31") for year in (2099, 2999))
YEAR_9999 = day_number("", "9999-01-01")
YOUNGEST, OLDEST = 14, 100
_QUARTER_DAYS = int(4 * YEAR)  # a year is a whole number of quarter days: ages stay exact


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


def settle(frame: Any, *, exit_is_return: bool = False) -> Any:
    """Complete coded claims to `onset`, `exit` and `outcome`, and put any fault in `reason`."""
    has = set(frame.columns)
    frame = _with_dates(frame, has)
    is_endless = (col("exit") >= YEAR_9999) | col("exit").is_in(ENDLESS)
    frame = frame.with_columns(exit=when(is_endless).then(MISSING).otherwise(col("exit")))
    if "outcome" not in has:
        frame = frame.with_columns(
            outcome=when(col("exit") == MISSING).then(ONGOING).otherwise(CLOSED)
        )
    if exit_is_return:
        back = (col("outcome") != ONGOING) & _known("exit")
        frame = frame.with_columns(exit=when(back).then(col("exit") - 1).otherwise(col("exit")))
    life = "birth" if "birth" in has else "age"
    age = _age_in_days_over_year() if life == "birth" else col("age")
    dates = (
        _implausible("onset")
        | _implausible("exit")
        | (_implausible("birth") if life == "birth" else False)
    )
    faults = {
        "unreadable-birth": col(life) == UNREADABLE,
        "unreadable-onset": col("onset") == UNREADABLE,
        "unreadable-exit": col("exit") == UNREADABLE,
        "missing-onset": col("onset") == MISSING,
        "missing-birth": col(life) == MISSING,
        "implausible-date": dates,
        "implausible-age": (age < YOUNGEST) | (age > OLDEST),
        "exit-before-onset": _known("exit") & (col("exit") < col("onset")),
        "unknown-outcome": col("outcome") == UNREADABLE,
        "closed-without-exit": (col("exit") == MISSING) & (col("outcome") != ONGOING),
    }
    if "entry" in has:
        faults["unreadable-entry"] = (col("entry") == UNREADABLE) | _implausible("entry")
    if "reason" not in has:
        frame = frame.with_columns(reason=lit(0, nw.Int64))
    return _first_reason(frame, faults)


def spells(frame: Any, scope: Scope) -> Any:
    """Add `age`, `start`, `stop`, `cause` and `weight` to settled claims; complete `reason`.

    ``stop = exit − onset + 1``; `start` is the latest of 0, the window's start, the deductible
    and the entry, each counted from onset. Days back at work between relapses do not count.
    """
    has = set(frame.columns)
    frame = with_age(frame, scope.age_convention) if "birth" in has else frame
    if not scope.use_entry:
        is_moot = col("reason") == CODES["unreadable-entry"]
        frame = frame.with_columns(reason=when(is_moot).then(0).otherwise(col("reason")))
    clock = col("onset") + col("gap_days") if "gap_days" in has else col("onset")
    starts, limits = _starts(has, scope, clock), _limits(has, scope, clock)
    length = when(_known("exit")).then(col("exit") - clock + 1).otherwise(LONGEST_SPELL)
    frame = frame.with_columns(start=reduce(greater, starts), length=length)
    frame = frame.with_columns(stop=reduce(lesser, limits.values(), col("length")))
    frame = _first_reason(frame, _exclusions(has, scope, limits))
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
        eve = (scope.retirement_age * _QUARTER_DAYS + 3) // 4  # days lived before that age
        limits["past-retirement"] = col("birth") + eve - clock
    elif scope.retirement_age is not None:
        limits["past-retirement"] = (scope.retirement_age - col("age")) * _QUARTER_DAYS // 4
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
        rules["before-window"] = _known("exit") & (col("exit") < scope.first_day)
    if scope.last_day is not None:
        rules["after-window"] = col("onset") > scope.last_day
    else:
        rules["unreadable-exit"] = col("exit") == MISSING  # undated, and without a duration
    if scope.ages is not None:
        rules["age-out-of-range"] = (col("age") < scope.ages[0]) | (col("age") > scope.ages[1])
    rules |= {reason: limit <= col("start") for reason, limit in limits.items()}
    return rules | {"never-observed": col("stop") <= col("start")}


def _with_dates(frame: Any, has: set[str]) -> Any:
    """Supply the date that a duration stands for. Undated claims all start on day 0."""
    if "onset" not in has and "exit" not in has:
        frame = frame.with_columns(onset=lit(0, nw.Int64))
    for wanted, given, sign in (("exit", "onset", 1), ("onset", "exit", -1)):
        if wanted not in frame.columns:
            other = col(given) + sign * (col("duration") - 1)
            unknown = lesser(col(given), col("duration"))
            date = when(_known(given) & _known("duration")).then(other).otherwise(unknown)
            frame = frame.with_columns(date.alias(wanted))
    return frame


def with_age(frame: Any, convention: str) -> Any:
    if convention == "days":
        return frame.with_columns(age=_age_in_days_over_year())
    frame = _with_calendar(_with_calendar(frame, "birth"), "onset")
    age = col("onset_year") - col("birth_year")
    if convention == "birthday":
        age = age - (col("onset_day") < col("birth_day")).cast(nw.Int64)
    return frame.with_columns(age=age)


def _age_in_days_over_year() -> nw.Expr:
    return 4 * (col("onset") - col("birth")) // _QUARTER_DAYS


def _with_calendar(frame: Any, name: str) -> Any:
    """Add a date's year, and a number that orders its day within any year.

    Engines disagree on date functions but not on whole numbers. Years here run from 1 March, so
    that the leap day comes last; 2100, the one skipped leap year in range, is given a spare day.
    """
    days = col(name) - day_number("", "1896-03-01")
    days = days + (col(name) >= day_number("", "1900-03-01")).cast(nw.Int64)
    days = days + (col(name) >= day_number("", "2100-03-01")).cast(nw.Int64)
    frame = frame.with_columns(days=days).with_columns(years=(4 * col("days") + 3) // _QUARTER_DAYS)
    frame = frame.with_columns(days=col("days") - col("years") * _QUARTER_DAYS // 4)
    in_new_year = (col("days") >= 306).cast(nw.Int64)  # 306 days from 1 March to 1 January
    return frame.with_columns(
        (1896 + col("years") + in_new_year).alias(f"{name}_year"),
        (col("days") - 366 * in_new_year).alias(f"{name}_day"),
    )


def lesser(first: nw.Expr, second: nw.Expr) -> nw.Expr:
    """As `min_horizontal`, which is slow on pandas."""
    return when(first < second).then(first).otherwise(second)


def greater(first: nw.Expr, second: nw.Expr) -> nw.Expr:
    return when(first > second).then(first).otherwise(second)


def _known(name: str) -> nw.Expr:
    return col(name) > UNREADABLE


def _implausible(name: str) -> nw.Expr:
    return _known(name) & ((col(name) < FIRST_DAY) | (col(name) > LAST_DAY))


def _first_reason(frame: Any, rules: dict[str, nw.Expr]) -> Any:
    """Give each row without a reason the first one that applies to it."""
    reason = lit(0, nw.Int8)
    for name, applies in reversed(rules.items()):
        reason = when(applies).then(lit(CODES[name], nw.Int8)).otherwise(reason)
    earlier = col("reason").cast(nw.Int8)
    return frame.with_columns(reason=when(earlier != 0).then(earlier).otherwise(reason))
