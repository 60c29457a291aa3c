"""Join the rows of one stay in one state: payment lines, covers, extensions and relapses.

These work on observations, in place. An episode keeps its first row, its *head*; the others stay,
as ``merged``, and `claim` gives each row's head.
"""

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.notes import Note, note
from survlaws._base.types import Array
from survlaws._claims.coded import reach
from survlaws._claims.codes import LAST_DAY, MISSING, OUTCOMES, UNREADABLE
from survlaws._claims.reasons import CODES, REASONS
from survlaws._reading.apply import CLAIMS, DETAILS, PAYMENTS
from survlaws._reading.match.rows import column, first_days, is_open, is_sound

_FINAL = [OUTCOMES.index(outcome) for outcome in ("invalidity", "death", "retirement")]
_FAULTS = [CODES[name] for name, reason in REASONS.items() if reason.is_fault]
_FROM_THE_LAST = ("exit", "outcome", "basis", "invalidity_exit", "invalidity_outcome")
_NO_EXIT = CODES["closed-without-exit"]


def join_lines(rows: pd.DataFrame) -> list[Note]:
    """Join the rows of one owner that share their onset, or that touch or overlap."""
    owner, kind = rows["owner"].to_numpy(), rows["kind"].to_numpy()
    is_repeated = (owner >= 0) & ~_are_aside(rows) & pd.Series(owner).duplicated(keep=False)
    if not (is_repeated := is_repeated.to_numpy()).any():
        return []
    own, chain = _chains(rows, owner, is_repeated, max_gap=0)
    own, chain = _without_spoilt(rows, own, chain, is_repeated)
    # Rows that are all exact copies are not joined: they are duplicates, which are dropped only if
    # the plan says so.
    if "copy" in rows.columns:
        copies = pd.Series(rows["copy"].to_numpy()[own]).groupby(chain)
        is_varied = (copies.transform("nunique").to_numpy() > 1) | (kind[own] == PAYMENTS)
    else:
        is_varied = np.ones(len(own), dtype=bool)
    notes = [*_equal_rows(rows, own[is_varied], chain[is_varied]), *_apart(rows, own, chain)]
    merged = _fold(rows, own[is_varied], chain[is_varied])
    return notes + [note("merged-periods", count=merged)] * bool(merged)


def _are_aside(rows: pd.DataFrame) -> Array:
    """Which lines say nothing of a claim's length: details, and undated or negative payments."""
    kind = rows["kind"].to_numpy()
    is_undated = (kind == PAYMENTS) & (first_days(rows) == MISSING) & ("entry" in rows.columns)
    is_extra = rows["is_back"].to_numpy() | is_undated
    if is_extra.any():  # unless the claim has no other line
        claim = group_rows([rows[name].to_numpy() for name in ("owner", "onset")])[0]
        is_extra = is_extra & (np.bincount(claim, ~is_extra & is_sound(rows))[claim] > 0)
        is_extra |= rows["is_back"].to_numpy()
    return np.asarray(is_extra | (kind == DETAILS))


def set_aside(rows: pd.DataFrame) -> Array:
    """Keep the lines that `_are_aside` finds out of the joining. Return their positions."""
    aside = np.flatnonzero(_are_aside(rows) & (is_sound(rows) | (rows["reason"] == _NO_EXIT)))
    rows.loc[aside, "reason"] = CODES["merged"]
    is_undated = (first_days(rows) == MISSING) & np.isin(np.arange(len(rows)), aside)
    rows["is_undated"] = is_undated
    return aside


def attach(rows: pd.DataFrame, aside: Array) -> None:
    """Attach each line that was set aside to an episode of its claim.

    It goes to the latest episode, in the line's own state if possible, that had begun by the line's
    first day.
    """
    if not len(aside):
        return
    heads = rows.loc[is_sound(rows) & (rows["owner"] >= 0), ["owner", "state", "onset"]]
    day = first_days(rows)[aside]
    lines = rows.loc[aside, ["owner", "state"]].assign(
        day=np.where(day > UNREADABLE, day, LAST_DAY)
    )
    pairs = lines.reset_index(names="row").merge(heads.reset_index(names="head"), on="owner")
    pairs["is_other"], pairs["is_early"] = pairs.state_x != pairs.state_y, pairs.day < pairs.onset
    best = pairs.sort_values(["is_other", "is_early", "onset"], ascending=[True, True, False])
    best = best.drop_duplicates("row")
    rows.loc[best["row"], "claim"] = best["head"].to_numpy()
    lost = np.setdiff1d(aside, best["row"])
    is_listed = np.isin(rows["owner"].to_numpy()[lost], rows["owner"][rows["kind"] != DETAILS])
    rows.loc[lost[~is_listed], "reason"] = CODES["unlisted-claim"]
    rows.loc[lost[is_listed & rows["is_back"].to_numpy()[lost]], "reason"] = CODES["reversed"]


def _without_spoilt(
    rows: pd.DataFrame, own: Array, chain: Array, among: Array
) -> tuple[Array, Array]:
    """Exclude every period of a claim that has a faulty one: the claim would look too short."""
    faulty = rows[among & rows["reason"].isin(_FAULTS) & ~is_sound(rows)]
    if not len(faulty):
        return own, chain
    names = [name for name in ("owner", "state", "stamp", "onset") if name in rows.columns]
    found = pd.MultiIndex.from_frame(rows.loc[own, names])
    is_hit = found.isin(pd.MultiIndex.from_frame(faulty[names]))
    is_hit |= found.get_level_values("owner").isin(faulty["owner"][faulty["onset"] <= UNREADABLE])
    is_hit = np.isin(chain, chain[is_hit])
    rows.loc[own[is_hit], "reason"] = CODES["faulty-period"]
    return own[~is_hit], chain[~is_hit]


def _equal_rows(rows: pd.DataFrame, own: Array, chain: Array) -> list[Note]:
    """A note on the open rows of one claim that look identical, and so are counted once."""
    if "benefit" not in rows.columns or "paid" in rows.columns:
        return []
    keep = is_open(rows)[own] & (rows["kind"].to_numpy()[own] == CLAIMS)
    names = [name for name in ("cover", "entry", "exit", "benefit") if name in rows.columns]
    twins = own[keep][rows.loc[own[keep], names].assign(chain=chain[keep]).duplicated().to_numpy()]
    share = len(twins) / max(is_open(rows).sum() - len(twins), 1)
    return [note("equal-lines", count=len(twins), reach=share)] if len(twins) else []


def _apart(rows: pd.DataFrame, own: Array, chain: Array) -> list[Note]:
    """A note on the claim numbers that stand for several episodes of one state."""
    keep = rows["id"].to_numpy()[own] >= 0
    own, chain = own[keep], chain[keep]
    names = [name for name in ("id", "state", "stamp") if name in rows.columns]
    numbers, firsts = group_rows([rows[name].to_numpy()[own] for name in names])
    if (count := len(np.unique(chain)) - len(firsts)) <= 0:
        return []
    is_split = pd.Series(chain).groupby(numbers).transform("nunique").to_numpy() > 1
    touched = np.isin(np.arange(len(rows)), own[is_split])
    return [note("repeated-ids", count=count, reach=reach(rows, touched))]


def join_by_gap(rows: pd.DataFrame, max_gap: int) -> list[Note]:
    """Join a person's claims that are at most `max_gap` days at work apart."""
    people = rows["person" if (rows["person"] >= 0).any() else "id"].to_numpy()
    joined = _fold(rows, *_chains(rows, people, people >= 0, max_gap))
    return [note("joined-relapses", count=joined)] if joined else []


def join_by_number(rows: pd.DataFrame) -> list[Note]:
    """Join the episodes of one state that bear one claim's number, as relapses."""
    ids = rows["id"].to_numpy()
    joined = _fold(rows, *_chains(rows, ids, ids >= 0, LAST_DAY))
    return [note("joined-relapses", count=joined)] if joined else []


def join_categories(rows: pd.DataFrame) -> list[Note]:
    """Join a pension to the same person's pension that ended the day before.

    Such a pair is one pension whose category of invalidity has changed.
    """
    own = np.flatnonzero((rows["state"] == 1) & (rows["person"] >= 0) & is_sound(rows))
    if not len(own):
        return []
    who = group_rows([key[own] for key in (rows["person"].to_numpy(), *_identity(rows))])[0]
    start = np.maximum(rows["onset"].to_numpy(), column(rows, "passage"))[own]
    order = np.lexsort((start, who))
    own, who, start = own[order], who[order], start[order]
    end, outcome = (rows[name].to_numpy()[own] for name in ("exit", "outcome"))
    follows = (who[1:] == who[:-1]) & (start[1:] == end[:-1] + 1) & ~np.isin(outcome[:-1], _FINAL)
    joined = _fold(rows, own, np.cumsum(np.append(True, ~follows)))
    return [note("joined-categories", count=joined)] if joined else []


def join_by_origin(rows: pd.DataFrame) -> list[Note]:
    """Join each relapse to the claim of the same person and birth that started on its origin."""
    own = np.flatnonzero(is_sound(rows) & (rows["state"] == 0))
    origin, onset = rows["origin"].to_numpy()[own], rows["onset"].to_numpy()[own]
    is_relapse = (origin != MISSING) & (origin != onset)
    if not is_relapse.any():
        return []
    keys = [key[own] for key in (rows["person"].to_numpy(), *_identity(rows))]
    family = group_rows([np.where(is_relapse, origin, onset), *keys])[0]
    has_one_first = np.bincount(family, ~is_relapse)[family] == 1
    is_orphan = is_relapse & (~has_one_first | (origin > onset))
    rows.loc[own[is_orphan], "reason"] = CODES["relapse-without-origin"]
    keep = np.flatnonzero(has_one_first & ~is_orphan)
    keep = keep[np.lexsort((onset[keep], family[keep]))]
    joined = _fold(rows, own[keep], family[keep])
    return [note("joined-relapses", count=joined)] if joined else []


def _identity(rows: pd.DataFrame) -> list[Array]:
    return [rows[name].to_numpy() for name in ("birth", "state", "stamp") if name in rows.columns]


def _chains(rows: pd.DataFrame, owner: Array, among: Array, max_gap: int) -> tuple[Array, Array]:
    """Sound rows in order of owner and date, and the number of the chain that each is in."""
    own = np.flatnonzero(among & is_sound(rows))
    who = group_rows([key[own] for key in (owner, *_identity(rows))])[0]
    onset, end, outcome = (rows[name].to_numpy()[own] for name in ("onset", "exit", "outcome"))
    order = np.lexsort((np.where(end == MISSING, LAST_DAY, end), onset, who))
    who, onset, end, outcome = who[order], onset[order], end[order], outcome[order]
    reached = pd.Series(end).groupby(who).cummax().to_numpy()
    is_near = (onset[1:] - reached[:-1] - 1 <= max_gap) & ~np.isin(outcome[:-1], _FINAL)
    follows = (who[1:] == who[:-1]) & ((onset[1:] == onset[:-1]) | is_near)
    return own[order], np.cumsum(np.append(True, ~follows))[: len(own)]


def _fold(rows: pd.DataFrame, own: Array, chain: Array) -> int:
    """Merge each chain's rows, given in order of date, into its first. Count the rows merged."""
    is_first = np.append(True, chain[1:] != chain[:-1])[: len(chain)]
    if is_first.all():
        return 0
    starts, number = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    heads = own[starts]

    def of(name: str) -> Array:
        return column(rows, name)[own]

    def put(name: str, values: Array) -> None:
        whole = rows[name].to_numpy().copy()
        whole[heads] = values
        rows[name] = whole

    end = np.where(of("exit") == MISSING, LAST_DAY, of("exit"))
    reached = np.roll(pd.Series(end).groupby(number).cummax().to_numpy(), 1)
    at_work = np.where(is_first, 0, (of("onset") - reached - 1).clip(0))
    rows["gap_days"] = column(rows, "gap_days", 0)
    put("gap_days", np.add.reduceat(of("gap_days") + at_work, starts))
    last = np.lexsort((of("entry"), of("outcome"), end, number))[
        np.append(starts[1:], len(own)) - 1
    ]
    for name in (name for name in _FROM_THE_LAST if name in rows.columns):
        put(name, of(name)[last])
    for name in {"entry", "passage", "deductible"} & set(rows.columns):
        values = of(name)
        earliest = np.where(
            values > UNREADABLE, values, of("onset") if name == "entry" else LAST_DAY
        )
        earliest = np.minimum.reduceat(earliest, starts)
        put(name, np.where(earliest == LAST_DAY, values[starts], earliest))
    if "end_age" in rows.columns:
        put("end_age", np.fmax.reduceat(of("end_age"), starts))
    joined = np.arange(len(rows))
    joined[own] = heads[number]
    rows["claim"] = joined[rows["claim"].to_numpy()]
    rows.loc[own[~is_first], "reason"] = CODES["merged"]
    return int((~is_first).sum())
