"""Which claims are open on a date, at what age and duration, and for what benefit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.errors import check_choice, check_number, check_whole, listing, refusal
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note
from survlaws._base.time import GRACE, LONGEST_SPELL, STEP_DAYS, YEAR, day_number, iso_date
from survlaws._base.types import Array
from survlaws._claims.coded import SICK_UNTIL, Claims, apply, day_numbers, is_dated, numbers
from survlaws._claims.codes import (
    AGE_CONVENTIONS,
    MISSING,
    ONGOING,
    PASSED,
    STATES,
    UNREADABLE,
    YOUNGEST,
)
from survlaws._claims.reasons import CODES, REASONS
from survlaws._claims.settle import with_age
from survlaws._reading.history import benefit_on
from survlaws._spells.deductibles import deductible_column
from survlaws._spells.signs import last_day_pile, quiet_days

STATUSES = (
    "valued",
    "moved-to-invalidity",
    "past-retirement",
    "closed",
    "passed-to-invalidity",
    "not-started",
    "excluded",
    "not-covered",
)


# A file with under 100 closed claims may be a list of open ones, so its exit dates are no guide.
# The dates of such a list are checked only if it has at least 20 claims.
_A_HISTORY, _A_LIST = 100, 20
_BENEFITS = ("benefit", "invalidity_benefit")
# No cover of working people ends outside these ages.
_END_AGES = 40, 80
# A pension this many times smaller than the claim's incapacity benefit was probably given by month
# instead of by year.
_PENSION_TOO_SMALL = 6


@dataclass(frozen=True, kw_only=True)
class Cover:
    """The parameters of `value_claims` that say how claims are read and what they are owed."""

    state: str | None = None
    benefit: float | None = None
    benefit_per: str = "year"
    age_convention: str = "days"
    deductible: int | str | None = None
    end_age: float | None = None


@dataclass(frozen=True)
class OpenClaims:
    """The open claims, and the status of every row, with the reason of those excluded.

    Days count to the end of the valuation date.

    `benefit` is paid in incapacity and `pension` in invalidity, both by year. `end_age` is NaN
    where the table's retirement age applies. `flags` gives, for each note's code, the claims that
    the note is about.
    """

    date: str
    rows: Array
    lines: Array
    is_invalid: Array
    age: Array
    days: Array
    days_lived: Array
    exact_age: Array
    benefit: Array
    pension: Array
    deductible: Array
    end_age: Array
    weight: Array
    statuses: Array
    reasons: Array
    flags: dict[str, Array]
    notes: list[Note]
    # The number of faulty rows, and the yearly benefit of each of them that may still be open.
    faulty: int
    faulty_benefits: Array

    def take(self, keep: Array, **changes: Any) -> "OpenClaims":
        """The claims that `keep` selects. Each array in `changes` is for all the claims."""
        every = {**vars(self), **changes}
        own: dict[str, Any] = {name: every[name][keep] for name in _BY_CLAIM}
        return replace(self, **own, flags={code: v[keep] for code, v in self.flags.items()})


_BY_CLAIM = (
    "rows lines is_invalid age days days_lived exact_age benefit pension deductible end_age weight"
).split()


def find_open(claims: Claims, date: Any, cover: Cover) -> OpenClaims:
    day = day_number("date", date)
    if not is_dated(claims.rows):
        raise refusal("valuation-without-dates")
    frame, is_relapse = _from_origins(claims)
    if "birth" in frame.columns:
        convention = check_choice("age_convention", cover.age_convention, AGE_CONVENTIONS)
        frame = apply(with_age, frame, convention)
    onset, end, outcome, reason = (
        frame[name].to_numpy() for name in ("onset", "exit", "outcome", "reason")
    )
    weight = frame["weight"].to_numpy() if "weight" in frame.columns else np.ones(len(frame))
    reason = np.where(
        reason == CODES["unreadable-entry"], 0, np.where(weight < 0, CODES["bad-weight"], reason)
    )
    is_invalid = states_of(claims, cover.state)
    is_closed = (outcome != ONGOING) & (end <= day)
    has_passed = is_closed & (outcome == PASSED) & ~is_invalid
    conditions = {
        "excluded": reason != 0,
        "not-started": (claims.coded["onset"].to_numpy() > day) & ~_are_owed(claims.rows, day),
        "passed-to-invalidity": has_passed,
        "closed": is_closed,
    }
    statuses = np.select(
        list(conditions.values()), [STATUSES.index(name) for name in conditions], 0
    ).astype(np.int8)
    rows = np.flatnonzero(statuses == 0)
    days = np.maximum(day + 1 - onset[rows], 0)
    age, has_births = frame["age"].to_numpy()[rows], "birth" in frame
    lived = day + 1 - frame["birth"].to_numpy()[rows] if has_births else age * YEAR + days
    exact_age, end_age = lived / YEAR + 0.5 * (not has_births), _end_ages(claims.rows, rows, cover)
    flags = {
        "stale-claims": (end[rows] != MISSING)
        & (end[rows] < day - np.where(is_invalid[rows], GRACE, 31)),
        "already-pensioned": _have_a_pension(claims.rows, frame, rows, is_invalid[rows]),
        "valued-from-origin": is_relapse[rows],
        "end-before-onset": end_age <= exact_age - days / YEAR,
        "end-age-missing": np.isnan(end_age)
        & np.isin(is_invalid[rows], is_invalid[rows][~np.isnan(end_age)]),
    }
    if "gap_days" in frame.columns:
        days = np.maximum(days - frame["gap_days"].to_numpy()[rows], 0)
    per_year = YEAR / STEP_DAYS[check_choice("benefit_per", cover.benefit_per, STEP_DAYS)]
    benefit, pension = _benefits(
        claims.rows, rows, is_invalid[rows], cover.benefit, per_year, flags
    )
    if "line_claim" in claims.rows.columns:
        own, later = (benefit_on(claims.rows, rows, day, f"line_{name}") for name in _BENEFITS)
        has_pension = _stated(claims.rows, rows, _BENEFITS[1]) > 0
        benefit = benefit * np.where(is_invalid[rows] & has_pension, later, own)
        pension = pension * np.where(has_pension, later, own)
    is_faulty = np.array([each.is_fault for each in REASONS.values()])[reason]
    has_ended = is_closed & (end > UNREADABLE) & (end >= onset)
    passed = 0 if is_invalid.any() else (statuses == STATUSES.index("passed-to-invalidity")).sum()
    is_sound = reason == 0
    notes = _date_faults(
        end[is_sound & (outcome != ONGOING)], np.maximum(onset, end)[is_sound], day, len(rows)
    )
    deductible = _deductibles(claims.rows, rows, is_invalid[rows], cover.deductible, flags)
    flags["deductible-unknown"] &= days < YEAR
    return OpenClaims(
        date=iso_date(day),
        rows=rows,
        lines=np.asarray(claims.rows.get("line", claims.rows.index))[rows],
        is_invalid=is_invalid[rows],
        age=age,
        days=days,
        days_lived=lived,
        exact_age=exact_age,
        benefit=benefit,
        pension=pension,
        deductible=deductible,
        end_age=end_age,
        weight=weight[rows],
        statuses=statuses,
        reasons=reason,
        flags=flags,
        notes=[*notes, *([note("passed-to-invalidity", count=passed)] if passed else [])],
        faulty=int(is_faulty.sum()),
        faulty_benefits=_yearly(claims.rows, np.flatnonzero(is_faulty & ~has_ended), per_year),
    )


def _are_owed(claims: pd.DataFrame, day: int) -> Array:
    """The pensions whose incapacity had passed to them by `day`, even if they start later."""
    if SICK_UNTIL not in claims.columns or claims[SICK_UNTIL].dtype.kind != "M":
        return np.zeros(len(claims), dtype=bool)
    ends = day_numbers(claims[SICK_UNTIL])
    return np.asarray((ends > UNREADABLE) & (ends <= day))


def _from_origins(claims: Claims) -> tuple[pd.DataFrame, Array]:
    """The coded claims, and which of them are relapses that were dated back.

    A relapse whose first claim is not in the file takes its `origin` date as its onset.
    """
    frame = claims.coded
    if "origin" not in claims.rows.columns or claims.rows["origin"].dtype.kind != "M":
        return frame, np.zeros(len(frame), dtype=bool)
    origin = day_numbers(claims.rows["origin"])
    is_own = frame["reason"].isin((0, CODES["relapse-without-origin"])) & (origin < frame["onset"])
    is_own &= origin > frame.get("birth", UNREADABLE) + YOUNGEST * YEAR
    changes = {
        "onset": frame["onset"].mask(is_own, origin),
        "reason": frame["reason"].mask(is_own, 0),
    }
    return frame.assign(**changes), is_own.to_numpy()


def _have_a_pension(
    claims: pd.DataFrame, frame: pd.DataFrame, rows: Array, is_invalid: Array
) -> Array:
    """The open claims that started after an open pension of the same person or claim number."""
    found = np.zeros(len(rows), dtype=bool)
    if "birth" not in frame.columns or not is_invalid.any():
        return found
    birth, onset = (frame[name].to_numpy()[rows] for name in ("birth", "onset"))
    for name in ("id", "person"):
        if name in claims.columns:
            labels = claims[name].iloc[rows]
            owner = group_rows([labels.to_numpy(), birth])[0]
            first = np.full(len(rows), np.inf)
            np.minimum.at(first, owner[is_invalid], onset[is_invalid])
            found |= (onset > first[owner]) & (labels.fillna("") != "").to_numpy()
    return found


def _date_faults(exits: Array, dates: Array, day: int, open_claims: int) -> list[Note]:
    """Warn where the file's dates suggest that it cannot show which claims were open on `day`.

    `exits` are the exit dates of the closed claims, and `dates` each claim's latest date.
    """
    if len(exits) < _A_HISTORY:
        is_late = len(dates) >= _A_LIST and day > dates.max() + max(quiet_days(dates), YEAR)
        return (
            [note("date-past-data", last=iso_date(dates.max()))] if is_late and open_claims else []
        )
    first, last = int(exits.min()), int(exits.max())
    if last <= day and (pile := last_day_pile(exits)):
        share = pile / (pile + open_claims)
        return [note("closed-on-last-day", count=pile, last=iso_date(last), reach=share)]
    if day > last + quiet_days(exits) and open_claims:
        return [note("date-past-data", last=iso_date(last))]
    return (
        [note("date-before-data", first=iso_date(first))] if day < first - quiet_days(exits) else []
    )


def _stated(claims: pd.DataFrame, rows: Array, column: str = "benefit") -> Array:
    """The numbers that some rows state; NaN where there is none."""
    if column not in claims.columns:
        return np.full(len(rows), np.nan)
    return np.asarray(numbers(claims, column)[rows], dtype=float)


def _yearly(claims: pd.DataFrame, rows: Array, per_year: float) -> Array:
    """The yearly benefits of some rows. Those already made yearly are not converted again."""
    is_yearly = (
        (claims["benefit_per"] == "year").to_numpy()[rows] if "benefit_per" in claims else False
    )
    return np.asarray(_stated(claims, rows) * np.where(is_yearly, 1, per_year))


def states_of(claims: Claims, state: str | None) -> Array:
    """Whether each row is of invalidity."""
    if "state" not in claims.coded.columns:
        every = check_choice("state", state or STATES[0], STATES)
        return np.full(len(claims.coded), every == "invalidity")
    is_invalid = np.asarray(claims.coded["state"] == STATES.index("invalidity"))
    is_sound = (claims.coded["reason"] == 0).to_numpy()
    if (
        state is not None
        and (is_invalid != (check_choice("state", state, STATES) == "invalidity"))[is_sound].any()
    ):
        raise refusal("needless-state")
    return is_invalid


def _benefits(
    claims: pd.DataFrame,
    rows: Array,
    is_invalid: Array,
    default: float | None,
    per_year: float,
    flags: dict[str, Array],
) -> tuple[Array, Array]:
    """Each claim's yearly benefit and pension. Where no pension is given, it equals the benefit."""
    if set(_BENEFITS).isdisjoint(claims.columns) and default is None:
        raise refusal("no-benefit-column")
    benefit, pension = _yearly(claims, rows, per_year), _stated(claims, rows, "invalidity_benefit")
    benefit = np.where(is_invalid & ((pension > 0) | np.isnan(benefit)), pension, benefit)
    flags["default-benefit"] = np.isnan(benefit)
    if default is not None:
        benefit[np.isnan(benefit)] = check_number("benefit", default, 0) * per_year
    flags["zero-pension"] = ~is_invalid & (pension == 0) & (benefit > 0)
    flags["small-pension"] = ~is_invalid & (pension > 0) & (pension < benefit / _PENSION_TOO_SMALL)
    # If the column is filled only for pensions in payment, its blanks in incapacity are normal.
    is_given = ~np.isnan(pension[~is_invalid]).all()
    flags["pension-missing"] = ~is_invalid & np.isnan(pension) & is_given
    pension = np.where(is_invalid | np.isnan(pension), benefit, pension)
    check_amounts(claims, rows, np.minimum(benefit, pension), "bad-benefits-to-value")
    return benefit, pension


def _deductibles(
    claims: pd.DataFrame,
    rows: Array,
    is_invalid: Array,
    given: int | str | None,
    flags: dict[str, Array],
) -> Array:
    """Each claim's deductible in days: the longer of its column's and the number given.

    A study follows the same rule. A claim in invalidity has no deductible.
    """
    column = deductible_column(given, claims.columns)
    days = np.zeros(len(rows)) if column is None else _stated(claims, rows, column)
    is_stated = (days >= 0) & (days <= LONGEST_SPELL)
    least = (
        0
        if given is None or isinstance(given, str)
        else check_whole("deductible", given, 0, LONGEST_SPELL)
    )
    flags["deductible-unknown"] = ~is_stated & ~is_invalid
    return np.asarray(np.maximum(np.where(is_stated, days, 0), least) * ~is_invalid)


def deductibles_of(claims: pd.DataFrame, rows: Array, given: int | str | None) -> Array:
    """The deductibles of some claims in incapacity."""
    return _deductibles(claims, rows, np.zeros(len(rows), dtype=bool), given, {})


def _end_ages(claims: pd.DataFrame, rows: Array, cover: Cover) -> Array:
    ages = _stated(claims, rows, "end_age")
    is_odd = (ages < _END_AGES[0]) | (ages > _END_AGES[1])
    check_amounts(claims, rows, -1.0 * is_odd, "bad-end-ages")
    if cover.end_age is not None:
        ages[np.isnan(ages)] = check_number("end_age", cover.end_age, *_END_AGES)
    return ages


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
