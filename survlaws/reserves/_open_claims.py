"""Which claims are open on a date, at what age and duration, and for what benefit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import check_choice, check_number, listing, refusal
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note
from survlaws._base.time import STEP_DAYS, YEAR, day_number, iso_date
from survlaws._base.types import Array
from survlaws._claims.coded import Claims, apply, is_dated, numbers
from survlaws._claims.codes import AGE_CONVENTIONS, MISSING, ONGOING, OUTCOMES, STATES, UNREADABLE
from survlaws._claims.reasons import CODES, REASONS
from survlaws._claims.settle import with_age
from survlaws._spells.signs import last_day_pile, quiet_days

STATUSES = (
    "valued",
    "moved-to-invalidity",
    "past-retirement",
    "closed",
    "passed-to-invalidity",
    "not-started",
    "excluded",
)


# With fewer closed claims, a file may be a list of open ones, and its exits say nothing.
_A_HISTORY = 100


@dataclass(frozen=True)
class OpenClaims:
    """The open claims, and the status of every row. Days count to the end of the valuation date."""

    date: str
    rows: Array
    is_invalid: Array
    age: Array
    days: Array
    days_lived: Array
    benefit: Array
    weight: Array
    statuses: Array
    is_stale: Array
    has_default_benefit: Array
    notes: list[Note]
    # Of the faulty rows: how many there are, and the yearly benefit of each that may be open.
    faulty: int
    faulty_benefits: Array


def find_open(
    claims: Claims,
    date: Any,
    state: str | None,
    benefit: float | None,
    benefit_per: str,
    age_convention: str,
) -> OpenClaims:
    day = day_number("date", date)
    if not is_dated(claims.rows):
        raise refusal("valuation-without-dates")
    frame = claims.coded
    if "birth" in frame.columns:
        frame = apply(
            with_age,
            frame,
            check_choice("age_convention", age_convention, AGE_CONVENTIONS),
        )
    onset, end, outcome, reason = (
        frame[name].to_numpy() for name in ("onset", "exit", "outcome", "reason")
    )
    weight = frame["weight"].to_numpy() if "weight" in frame.columns else np.ones(len(frame))
    reason = np.where(
        reason == CODES["unreadable-entry"], 0, np.where(weight < 0, CODES["bad-weight"], reason)
    )
    is_invalid = _states(frame, state, claims.rows.attrs.get("state"))
    is_closed = (outcome != ONGOING) & (end <= day)
    has_passed = is_closed & (outcome == OUTCOMES.index("invalidity")) & ~is_invalid
    conditions = {
        "excluded": reason != 0,
        "not-started": onset > day,
        "passed-to-invalidity": has_passed,
        "closed": is_closed,
    }
    statuses = np.select(
        list(conditions.values()), [STATUSES.index(name) for name in conditions], 0
    ).astype(np.int8)
    rows = np.flatnonzero(statuses == 0)
    days = day + 1 - onset[rows]
    age = frame["age"].to_numpy()[rows]
    lived = (
        day + 1 - frame["birth"].to_numpy()[rows] if "birth" in frame.columns else age * YEAR + days
    )
    if "gap_days" in frame.columns:
        days = np.maximum(days - frame["gap_days"].to_numpy()[rows], 0)
    amounts, is_filled = _benefits(claims.rows, rows, benefit)
    per_year = YEAR / STEP_DAYS[check_choice("benefit_per", benefit_per, STEP_DAYS)]
    is_faulty = np.array([each.is_fault for each in REASONS.values()])[reason]
    has_ended = is_closed & (end > UNREADABLE) & (end >= onset)
    passed = 0 if is_invalid.any() else (statuses == STATUSES.index("passed-to-invalidity")).sum()
    notes = _date_faults(end[(reason == 0) & (outcome != ONGOING)], day, len(rows))
    return OpenClaims(
        date=iso_date(day),
        rows=rows,
        is_invalid=is_invalid[rows],
        age=age,
        days=days,
        days_lived=lived,
        benefit=amounts * per_year,
        weight=weight[rows],
        statuses=statuses,
        is_stale=(end[rows] != MISSING) & (end[rows] < day - 31),
        has_default_benefit=is_filled,
        notes=[*notes, *([note("passed-to-invalidity", count=passed)] if passed else [])],
        faulty=int(is_faulty.sum()),
        faulty_benefits=_stated(claims.rows, np.flatnonzero(is_faulty & ~has_ended)) * per_year,
    )


def _date_faults(exits: Array, day: int, open_claims: int) -> list[Note]:
    """Signs, in the exits of a history of claims, that it does not show who was open on a day."""
    if len(exits) < _A_HISTORY:
        return []
    first, last = int(exits.min()), int(exits.max())
    if last <= day and (pile := last_day_pile(exits)):
        share = pile / (pile + open_claims)
        return [note("closed-on-last-day", count=pile, last=iso_date(last), reach=share)]
    if day > last + quiet_days(exits) and open_claims:
        return [note("date-past-data", last=iso_date(last))]
    return (
        [note("date-before-data", first=iso_date(first))] if day < first - quiet_days(exits) else []
    )


def _stated(claims: pd.DataFrame, rows: Array) -> Array:
    """The benefits that some rows state; NaN where there is none."""
    if "benefit" not in claims.columns:
        return np.full(len(rows), np.nan)
    return np.asarray(numbers(claims, "benefit")[rows])


def _states(frame: pd.DataFrame, state: str | None, in_header: str | None) -> Array:
    if "state" not in frame.columns:
        return np.full(
            len(frame),
            check_choice("state", state or in_header or STATES[0], STATES) == "invalidity",
        )
    if state is not None:
        raise refusal("needless-state")
    return np.asarray(frame["state"] == STATES.index("invalidity"))


def _benefits(claims: pd.DataFrame, rows: Array, default: float | None) -> tuple[Array, Array]:
    """The open claims' benefits, and which took the default."""
    if "benefit" not in claims.columns and default is None:
        raise refusal("no-benefit-column")
    amounts = _stated(claims, rows)
    is_missing = np.isnan(amounts)
    if default is not None:
        amounts = np.where(is_missing, check_number("benefit", default, 0), amounts)
    check_amounts(claims, rows, amounts, "bad-benefits-to-value")
    return amounts.astype(float), is_missing


def check_amounts(claims: pd.DataFrame, rows: Array, amounts: Array, code: str) -> None:
    """Refuse missing or negative amounts with the error of that code."""
    is_bad = ~((amounts >= 0) & (amounts < np.inf))
    if is_bad.any():
        unit, labels = (
            (compose("line", "ligne"), claims["line"].to_numpy())
            if "line" in claims.columns
            else (compose("row", "index"), claims.index.to_numpy())
        )
        places = listing(labels[rows[is_bad]][:100], quote=False)
        raise refusal(code, count=is_bad.sum(), unit=unit, places=places)
