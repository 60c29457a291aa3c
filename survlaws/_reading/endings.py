"""When and how a row says that its claim ended, from all the columns that speak of it."""

from dataclasses import dataclass

import numpy as np

from survlaws._base.types import Array
from survlaws._claims.codes import CLOSED, MISSING, ONGOING, OUTCOMES, PASSED, UNREADABLE
from survlaws._reading.columns import Columns
from survlaws._reading.terms import SITUATION_MEANINGS

RECOVERED, DIED = OUTCOMES.index("recovery"), OUTCOMES.index("death")
CANCELLED, UNSAID, OPEN_INCAPACITY, OPEN_INVALIDITY = range(len(OUTCOMES), len(SITUATION_MEANINGS))
# How an outcome is known: a cell says it, a date implies it, or payments merely stop there.
# In a log of events, a row's date ends its claim only if the event is an exit.
SAID, IMPLIED, LAST_PAID, LAST_EVENT = range(4)
# A death at most this many days after the last day of a claim is taken as its cause of exit.
_AT_THE_END = 31


@dataclass
class Ending:
    """By row: the last day, the outcome, and how that is known."""

    exit: Array
    outcome: Array
    basis: Array


def ending(columns: Columns, onset: Array) -> Ending:
    """How each row's claim ended.

    A cause of exit outranks a status, which outranks the plan's rule `open_by`.
    """
    plan = columns.plan
    reason, status = _labels(columns, "outcome"), _labels(columns, "status", "situation")
    status[status > UNSAID] = ONGOING
    paid_to, closing = (columns.ends(role, onset) for role in ("paid_to", "closing_date"))
    end = columns.ends("exit", onset) if plan.has("exit") else _last_paid(columns, paid_to, onset)
    if plan.rule("open_by") == "last-event":
        day = columns.dates("entry") if plan.has("entry") else onset
        return _of_events(day, np.where(reason == UNSAID, status, reason))
    outcome = np.where(np.isin(reason, (UNSAID, ONGOING)) & (status != UNSAID), status, reason)
    outcome[(status == ONGOING) & (end == MISSING)] = ONGOING
    outcome[status == CANCELLED] = CANCELLED
    if plan.has("return_date"):
        back = columns.ends("return_date", onset)
        is_back = (back > onset) & np.isin(outcome, (UNSAID, CLOSED, RECOVERED))
        is_earlier = (end == MISSING) | (back < end) | ((back == end) & (outcome == UNSAID))
        end = np.where(is_back & (is_earlier | (not plan.has("exit"))), back - 1, end)
        outcome[is_back] = RECOVERED
        end[(back == UNREADABLE) & (end == MISSING)] = UNREADABLE
    end, outcome = with_deaths(columns, onset, end, outcome)
    is_unsaid, rule = outcome == UNSAID, plan.rule("open_by")
    has_ended = {"blank-status": False, "blank-closing": closing != MISSING}.get(
        rule, (end != MISSING) | (closing != MISSING)
    )
    outcome = np.where(is_unsaid, np.where(has_ended, CLOSED, ONGOING), outcome)
    for later in (paid_to, closing):
        end = np.where((end == MISSING) & (outcome != ONGOING), later, end)
    basis = np.where(is_unsaid, LAST_PAID if rule == "last-paid" else IMPLIED, SAID)
    return Ending(end, outcome, basis.astype(np.int8))


def _of_events(day: Array, outcome: Array) -> Ending:
    """The endings in a log of events.

    A return to work, or the start of a pension, is dated the day after the last day of leave.
    """
    outcome = np.where(outcome == UNSAID, ONGOING, outcome)
    end = day - (np.isin(outcome, (RECOVERED, PASSED)) & (day > UNREADABLE))
    return Ending(end, outcome, np.full(len(day), LAST_EVENT, dtype=np.int8))


def pension_ending(columns: Columns, onset: Array) -> tuple[Array, Array]:
    """The last day and the outcome that a pension's own columns give. Both may be unsaid."""
    end, outcome = columns.ends("invalidity_exit", onset), _labels(columns, "invalidity_outcome")
    end, outcome = with_deaths(columns, onset, end, outcome)
    return end, np.where((outcome == UNSAID) & (end != MISSING), CLOSED, outcome)


def closed_pensions(columns: Columns, found: dict[str, Array]) -> Array:
    """The outcomes, corrected for closed pensions.

    On a pension, the outcome *invalidity* means that it is still in payment, unless its status is
    closed and it has an exit date.
    """
    outcome, passage = found["outcome"], found.get("passage", np.full(len(found["exit"]), MISSING))
    is_pension = np.where(
        passage > UNREADABLE, found["exit"] > passage + _AT_THE_END, found["state"] == 1
    )
    is_closed = is_pension & (_labels(columns, "status") == CLOSED) & (found["exit"] > UNREADABLE)
    return np.where(is_closed & (outcome == PASSED), CLOSED, outcome)


def with_deaths(columns: Columns, onset: Array, end: Array, outcome: Array) -> tuple[Array, Array]:
    """End claims at the date of death, unless they had ended before.

    The date may belong to the person, and be repeated on claims that had ended long before.
    """
    if not columns.plan.has("death_date"):
        return end, outcome
    death = columns.ends("death_date", onset)
    is_running = (end == MISSING) | (death <= end + _AT_THE_END) | (outcome == DIED)
    has_died = (death >= onset) & is_running & np.isin(outcome, (UNSAID, ONGOING, CLOSED, DIED))
    last = np.where(end == MISSING, death, np.minimum(end, death))
    return np.where(has_died, last, end), np.where(has_died, DIED, outcome)


def _labels(columns: Columns, *roles: str) -> Array:
    header = next(filter(None, map(columns.plan.column, roles)), None)
    if header is None:
        return np.full(len(columns.cells), UNSAID)
    return columns.meanings(header).astype(np.int64)


def _last_paid(columns: Columns, paid_to: Array, onset: Array) -> Array:
    """Without a column of exits: the end of a stated duration, or the last day paid."""
    plan = columns.plan
    if not plan.has("duration"):
        return paid_to
    days = columns.whole("duration")
    first = columns.dates("entry") if plan.rule("rows") == "payments" else onset
    first = np.where(first > UNREADABLE, first, onset)
    return np.where(
        (days > UNREADABLE) & (first > UNREADABLE), first + days - 1, days.clip(max=UNREADABLE)
    )
