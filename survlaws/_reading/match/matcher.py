"""From observations to a history, step by step.

No step looks beyond the rows of one claimant, so a large file gives the same history a part at a
time. What depends on the whole file, such as its last day, comes from the plan.
"""

import numpy as np
import pandas as pd

from survlaws._base.notes import Note, note
from survlaws._base.time import day_number, iso_date
from survlaws._base.types import Array
from survlaws._claims.codes import CLOSED, MISSING, ONGOING, UNREADABLE
from survlaws._reading.apply import INVENTORIES
from survlaws._reading.endings import LAST_EVENT, LAST_PAID
from survlaws._reading.match import benefits, episodes, inventories, passages
from survlaws._reading.match import rows as each
from survlaws._reading.plan import Plan


def match(rows: pd.DataFrame, plan: Plan) -> tuple[pd.DataFrame, list[Note]]:
    """The observations, with a row more for each episode that is only implied; and some notes.

    A row whose `reason` is 0 is then an episode. The history also has `row` (the observation that
    a row comes from), `claim`, `episode`, `pension`, and each line's period and benefits.
    """
    rows["row"] = rows["claim"] = np.arange(len(rows))
    rows["pension"], rows["has_sickness"] = -1, False
    each.borrow(rows, plan)
    each.number_owners(rows, plan)
    each.settle_states(rows)
    each.date_passages(rows, plan)
    each.find_faults(rows, plan)
    notes = [*each.undo_reversals(rows), *each.mark_duplicates(rows, plan)]
    benefits.keep_periods(rows)
    if "stamp" in rows.columns:
        is_view = any(own.rule("view") for own in plan.parts)
        latest = int(rows["stamp"].max()) if is_view else _latest(plan)
        rows["stamp"] = rows["stamp"].where(rows["kind"] == INVENTORIES, latest)
    aside = episodes.set_aside(rows)
    notes += _join(rows, plan)
    is_running = (rows["basis"] == LAST_EVENT) & (rows["outcome"] == ONGOING)
    rows.loc[is_running, "exit"] = MISSING
    notes += passages.link(rows, plan, passages.may_pass(rows))
    passages.start_at_first_payment(rows, plan)
    if "passage" in rows.columns:
        rows, more = passages.add_implied(rows, plan)
        notes += more
    notes += _open_if_recent(rows, plan)
    episodes.attach(rows, aside)
    benefits.complete_periods(rows)
    benefits.settle_benefits(rows, plan)
    rows["episode"] = rows["claim"]
    if "stamp" in rows.columns:
        notes += inventories.follow(rows, plan, latest)
    return rows, notes


def _latest(plan: Plan) -> int:
    if day := plan.rule("last_inventory"):
        return day_number("", day)
    return max(own.rule("rank") or 0 for own in plan.parts)


def _join(rows: pd.DataFrame, plan: Plan) -> list[Note]:
    notes = [*episodes.join_lines(rows), *episodes.join_categories(rows)]
    if "origin" in rows.columns:
        notes += episodes.join_by_origin(rows)
    if (max_gap := plan.rule("max_gap")) is not None:
        joined = episodes.join_by_gap(rows, max_gap)
    elif plan.rule("same_number") == "join":
        joined = episodes.join_by_number(rows)
    else:
        return notes
    return [item for item in notes if item.code != "repeated-ids"] + joined


def _open_if_recent(rows: pd.DataFrame, plan: Plan) -> list[Note]:
    """With no status, a claim that was paid to within some days of the file's end is open."""
    is_paid = (rows["basis"] == LAST_PAID) & (rows["outcome"] == CLOSED) & (rows["reason"] == 0)
    if not is_paid.any() or plan.rule("known_until") is None:
        return []
    last, days = day_number("", plan.rule("known_until")), plan.rule("open_within") or 0
    of_pensions = plan.rule("pension_open_within")
    since = last - np.where(rows["state"] == 1, days if of_pensions is None else of_pensions, days)
    end = rows["exit"].to_numpy()
    is_open = is_paid & (end >= since) & (end > UNREADABLE)
    if plan.rule("open_at_month_end"):
        is_open &= (end >= last) | is_month_end(end)
    rows.loc[is_open, "outcome"] = ONGOING
    return [note("open-if-recent", count=is_open.sum(), since=iso_date(since.min()))]


def is_month_end(days: Array) -> Array:
    after = (days + 1).astype("M8[D]")
    return np.asarray(after == after.astype("M8[M]"))
