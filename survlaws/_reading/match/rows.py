"""What each row needs before the rows of a claim are joined: its owner, its state, its faults.

These work on observations, in place.
"""

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows, rows_where
from survlaws._base.notes import Note, note
from survlaws._base.time import INCAPACITY_DAYS
from survlaws._base.types import Array
from survlaws._claims.coded import apply, reach
from survlaws._claims.codes import MISSING, ONGOING, PASSED, UNREADABLE
from survlaws._claims.reasons import CODES
from survlaws._claims.settle import settle
from survlaws._reading.apply import CLAIMS, DETAILS, NO_STATE, PAYMENTS, PEOPLE, REVERSAL
from survlaws._reading.plan import Plan
from survlaws._reading.terms import SOURCE_RULES

_KEYS = SOURCE_RULES["key"]
_SETTLED = ("birth", "age", "onset", "entry", "exit", "outcome", "state", "reason")


def column(rows: pd.DataFrame, name: str, absent: float = MISSING) -> Array:
    """A column's values, or `absent` on every row if no source has that column."""
    return rows[name].to_numpy() if name in rows.columns else np.full(len(rows), absent)


def is_sound(rows: pd.DataFrame) -> Array:
    """Which rows are usable. An unreadable entry date matters only to the studies that use it."""
    reason = rows["reason"].to_numpy()
    return np.asarray((reason == 0) | (reason == CODES["unreadable-entry"]))


def is_line(rows: pd.DataFrame) -> Array:
    return np.isin(rows["kind"].to_numpy(), (PAYMENTS, DETAILS))


def borrow(rows: pd.DataFrame, plan: Plan) -> None:
    """A source that lacks births or onsets takes them from the rows of the same claim or person."""
    for own in plan.parts:
        if own.rule("open_by") == "last-event" and not own.has("entry"):
            _date_by_first_event(rows, own.place, "id" if own.has("id") else "person")
    for own in (own for own in plan.parts if len(plan.sources) > 1):
        is_own = (rows["source"] == own.place).to_numpy()
        wanted = {"birth": not own.has("birth", "age"), "passage": own.rule("rows") == "details"}
        wanted["onset"] = not own.has("onset", "last_worked", "duration")
        for name in (name for name, lacks in wanted.items() if lacks and name in rows.columns):
            for key in ("id", "person")[: 1 + (name == "birth")]:
                lenders = rows[~is_own & (rows[key] >= 0) & (rows[name] > UNREADABLE)]
                takers = rows.loc[is_own & (rows[name] == MISSING), key]
                found = takers.map(lenders.groupby(key)[name].min()).dropna()
                rows.loc[found.index, name] = found.astype(np.int64)


def _date_by_first_event(rows: pd.DataFrame, place: int, key: str) -> None:
    """In a log that dates only its events, a claim starts at the first event after an ending."""
    events = rows[(rows["source"] == place) & (rows[key] >= 0) & (rows["entry"] > UNREADABLE)]
    events = events.assign(ends=~events["outcome"].isin((ONGOING, PASSED)))
    events = events.sort_values([key, "exit", "ends"])
    is_first = events["ends"].shift(fill_value=True) | (events[key] != events[key].shift())
    rows.loc[events.index, "onset"] = events["entry"].groupby(is_first.cumsum()).transform("min")


def settle_states(rows: pd.DataFrame) -> None:
    """Give each line that names no state the state of its claim on the line's first day."""
    state, day = rows["state"].to_numpy().copy(), first_days(rows)
    is_unsaid = state == NO_STATE
    if is_unsaid.any():
        owner = rows["owner"].to_numpy()
        said = pd.Series(day).where(
            (state == 1) & (day > UNREADABLE) & (owner >= 0) & is_line(rows)
        )
        passage = column(rows, "passage")
        since = np.where(passage > UNREADABLE, passage, said.groupby(owner).transform("min"))
        state[is_unsaid] = (is_line(rows) & ((day >= since) | ((day == MISSING) & (since > 0))))[
            is_unsaid
        ]
        rows["state"] = state


def date_passages(rows: pd.DataFrame, plan: Plan) -> None:
    """Date a listed claim's passage to invalidity from its first payment of pension.

    This applies only to sources that have no column for that date.
    """
    is_paid = (
        (rows["kind"] == DETAILS) & (rows["state"] == 1) & (column(rows, "entry") > UNREADABLE)
    )
    if not is_paid.any():
        return
    undated = [
        own.place
        for own in plan.parts
        if not own.has("invalidity_onset") and own.rule("state") != "invalidity"
    ]
    claims = rows[rows["source"].isin(undated) & (rows["kind"] == CLAIMS) & (rows["owner"] >= 0)]
    claims = claims.drop_duplicates("owner", keep=False)
    first = claims["owner"].map(rows[is_paid].groupby("owner")["entry"].min())
    first = np.minimum(first, claims["onset"] + INCAPACITY_DAYS)[first > claims["onset"]]
    rows["passage"] = column(rows, "passage")
    rows.loc[first.index, "passage"] = first.astype(np.int64)


def first_days(rows: pd.DataFrame) -> Array:
    entry = column(rows, "entry")
    return np.where(entry > UNREADABLE, entry, rows["exit"].to_numpy())


def number_owners(rows: pd.DataFrame, plan: Plan) -> None:
    """Add the columns `life` (the birth date, or else the age) and `owner`.

    `owner` numbers the key that the plan chose, such as the claim number. Only rows with the same
    owner can be joined, and -1 means no owner.
    """
    birth = column(rows, "birth")
    rows["life"] = np.where(birth == MISSING, column(rows, "age"), birth)
    assert isinstance(_KEYS, tuple)
    key = np.array([_KEYS.index(own.rule("key")) for own in plan.parts])[rows["source"].to_numpy()]
    if not key.any():
        rows["owner"] = -1
        return
    ids, people = rows["id"].to_numpy(), rows["person"].to_numpy()
    by_id = (key == _KEYS.index("id")) & (ids >= 0)
    by_person = (key == _KEYS.index("person")) & (people >= 0)
    needs_one = (key == _KEYS.index("dates")) | ((key > 0) & (rows["kind"].to_numpy() > 0))
    by_dates = needs_one & ~by_id & ~by_person & (rows["onset"] > UNREADABLE).to_numpy()
    by_birth = (key == _KEYS.index("birth")) & (birth > UNREADABLE)
    by_dates &= ~by_birth
    if (by_dates | by_birth).any():
        life = np.where(by_dates | by_birth, rows["life"].to_numpy(), 0)
        onset = np.where(by_dates, rows["onset"].to_numpy(), 0)
        owner = group_rows([by_id, np.where(by_id, ids, people), life, onset])[0]
    else:
        owner = np.where(by_id, 2 * ids.astype(np.int64), 2 * people.astype(np.int64) + 1)
    rows["owner"] = np.where(by_id | by_person | by_dates | by_birth, owner, -1)


def find_faults(rows: pd.DataFrame, plan: Plan) -> None:
    """Give each faulty row its reason for exclusion, by the rules of `settle`."""
    source, found = rows["source"].to_numpy(), []
    for own in plan.parts:
        unwanted = "birth" if own.has("age") and not own.has("birth") else "age"
        names = [name for name in _SETTLED if name in rows.columns and name != unwanted]
        part = rows_where(rows, source == own.place, *names)
        found.append(apply(settle, part, exit_is_return=bool(plan.rule("exit_is_return"))))
    for name in ("exit", "outcome", "reason"):
        rows[name] = np.concatenate([part[name].to_numpy(dtype=np.int64) for part in found])
    rows.loc[rows["kind"] == PEOPLE, "reason"] = CODES["merged"]
    rows.loc[rows["kind"] > PEOPLE, "reason"] = CODES["other-source"]


def undo_reversals(rows: pd.DataFrame) -> list[Note]:
    """Cancel each reversal with the payment of the same period and amount.

    On a row that is not a payment, a reversal cancels the claim that it repeats.
    """
    mark, lines = column(rows, "mark", 0), is_line(rows)
    if (withdraws := (mark == REVERSAL) & ~lines).any():
        names = ("owner", "life", "onset", "cover")
        claim = group_rows([rows[name].to_numpy() for name in names if name != "cover"])[0]
        stamp = column(rows, "stamp", 0)
        until = pd.Series(stamp).where(withdraws).groupby(claim).transform("max").to_numpy()
        rows.loc[~lines & (stamp <= until), "reason"] = CODES["cancelled"]
    rows.loc[~lines & (mark > REVERSAL), "reason"] = CODES["other-cover"]
    if "paid" in rows.columns:
        rows["paid"] = rows["paid"].mask(lines & (mark > 0), -rows["paid"].abs())
    amount = column(rows, "paid", np.nan)
    amount = np.where(np.isnan(amount), column(rows, "benefit", 1.0), amount)
    is_back, owner = lines & ((amount < 0) | (mark > 0)), rows["owner"].to_numpy()
    rows["is_back"] = is_back
    if not is_back.any():
        return []
    own = np.flatnonzero(np.isin(owner, owner[is_back & (owner >= 0)]) & is_sound(rows) & lines)
    own = own[mark[own] <= REVERSAL]
    periods = [column(rows, name)[own] for name in ("onset", "entry", "exit", "state", "cover")]
    alike, is_back = (
        group_rows([owner[own], np.abs(amount[own]).round(2), *periods])[0],
        is_back[own],
    )
    pairs = np.minimum(np.bincount(alike, is_back), np.bincount(alike, ~is_back))
    is_undone = pd.Series(alike).groupby([alike, is_back]).cumcount().to_numpy() < pairs[alike]
    rows.loc[own[is_undone], "reason"] = CODES["reversed"]
    return [note("reversed-payments", count=is_undone.sum() // 2)] if is_undone.any() else []


def mark_duplicates(rows: pd.DataFrame, plan: Plan) -> list[Note]:
    """Report the rows that repeat an earlier one, and exclude them if the plan says so.

    Two equal payments are no duplicates of a claim, unless the plan says so.
    """
    drops = plan.rule("duplicates") == "drop"
    counts = is_sound(rows) & (drops | ~is_line(rows))
    if "copy" not in rows.columns or not counts.any():
        return []
    copy = rows["copy"].to_numpy()
    copy = group_rows([copy, rows["stamp"].to_numpy()])[0] if "stamp" in rows.columns else copy
    repeats = pd.Series(np.where(counts, copy, -1)).duplicated().to_numpy() & counts
    if not repeats.any():
        return []
    share = reach(rows, repeats)
    if drops:
        rows.loc[repeats, "reason"] = CODES["duplicate"]
    return [note("duplicates-dropped" if drops else "duplicates", count=repeats.sum(), reach=share)]


def is_open(rows: pd.DataFrame) -> Array:
    return np.asarray((rows["reason"] == 0) & (rows["outcome"] == ONGOING))
