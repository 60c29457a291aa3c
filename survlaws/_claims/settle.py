"""The rules that complete a claim and find its faults, written once for pandas, DuckDB and Spark.

They are narwhals expressions on *coded* claims: whole-number columns without nulls, where dates
are days since 1970 and `MISSING` and `UNREADABLE` stand in for the rest.
"""

from typing import Any

import narwhals as nw
from narwhals import col, lit, when

from survlaws._base.time import day_number
from survlaws._claims.codes import (
    CLOSED,
    ENDLESS,
    ENDLESS_IF_EARLIER,
    FIRST_DAY,
    LAST_DAY,
    MISSING,
    OLDEST,
    ONGOING,
    PASSED,
    QUARTER_DAYS,
    STATES,
    UNREADABLE,
    YEAR_9999,
    YOUNGEST,
)
from survlaws._claims.reasons import CODES


def settle(frame: Any, *, exit_is_return: bool = False) -> Any:
    """Complete coded claims to `onset`, `exit` and `outcome`, and put any fault in `reason`."""
    has = set(frame.columns)
    frame = _with_dates(frame, has)
    frame = frame.with_columns(exit=when(is_endless()).then(MISSING).otherwise(col("exit")))
    if "outcome" not in has:
        frame = frame.with_columns(
            outcome=when(col("exit") == MISSING).then(ONGOING).otherwise(CLOSED)
        )
    elif "state" in has:  # on a pension, the outcome "invalidity" means still open
        goes_on = (col("state") == STATES.index("invalidity")) & (col("outcome") == PASSED)
        frame = frame.with_columns(outcome=when(goes_on).then(ONGOING).otherwise(col("outcome")))
    if exit_is_return:
        back = (col("outcome") != ONGOING) & known("exit")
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
        "exit-before-onset": known("exit") & (col("exit") < col("onset")),
        "unknown-outcome": col("outcome") == UNREADABLE,
        "closed-without-exit": (col("exit") == MISSING) & (col("outcome") != ONGOING),
    }
    if "entry" in has:
        faults["unreadable-entry"] = (col("entry") == UNREADABLE) | _implausible("entry")
    if "reason" not in has:
        frame = frame.with_columns(reason=lit(0, nw.Int64))
    return first_reason(frame, faults)


def is_endless() -> nw.Expr:
    """Whether the exit is a dummy, which systems write for a claim that has not ended."""
    is_earlier = col("exit").is_in(ENDLESS_IF_EARLIER) & (col("onset") > col("exit"))
    return (col("exit") >= YEAR_9999) | col("exit").is_in(ENDLESS) | is_earlier


def _with_dates(frame: Any, has: set[str]) -> Any:
    """Supply the date that a duration stands for. Undated claims all start on day 0."""
    if "onset" not in has and "exit" not in has:
        frame = frame.with_columns(onset=lit(0, nw.Int64))
    for wanted, given, sign in (("exit", "onset", 1), ("onset", "exit", -1)):
        if wanted not in frame.columns:
            other = col(given) + sign * (col("duration") - 1)
            unknown = lesser(col(given), col("duration"))
            date = when(known(given) & known("duration")).then(other).otherwise(unknown)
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
    return 4 * (col("onset") - col("birth")) // QUARTER_DAYS


def _with_calendar(frame: Any, name: str) -> Any:
    """Add a date's year, and a number that orders its day within any year.

    Engines disagree on date functions but not on whole numbers. Years here run from 1 March, so
    that the leap day comes last; 2100, the one skipped leap year in range, is given a spare day.
    """
    days = col(name) - day_number("", "1896-03-01")
    days = days + (col(name) >= day_number("", "1900-03-01")).cast(nw.Int64)
    days = days + (col(name) >= day_number("", "2100-03-01")).cast(nw.Int64)
    frame = frame.with_columns(days=days).with_columns(years=(4 * col("days") + 3) // QUARTER_DAYS)
    frame = frame.with_columns(days=col("days") - col("years") * QUARTER_DAYS // 4)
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


def known(name: str) -> nw.Expr:
    return col(name) > UNREADABLE


def _implausible(name: str) -> nw.Expr:
    return known(name) & ((col(name) < FIRST_DAY) | (col(name) > LAST_DAY))


def first_reason(frame: Any, rules: dict[str, nw.Expr]) -> Any:
    """Give each row without a reason the first one that applies to it."""
    reason = lit(0, nw.Int8)
    for name, applies in reversed(rules.items()):
        reason = when(applies).then(lit(CODES[name], nw.Int8)).otherwise(reason)
    earlier = col("reason").cast(nw.Int8)
    return frame.with_columns(reason=when(earlier != 0).then(earlier).otherwise(reason))
