"""What a row is: a claim, a payment line, or a line of a dated inventory. The data decide."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from survlaws._base.arrays import group_rows
from survlaws._base.errors import refusal
from survlaws._base.notes import Note, note
from survlaws._base.types import Array
from survlaws._claims.coded import reach
from survlaws._claims.codes import ONGOING, UNREADABLE
from survlaws._claims.decode import Dialect

# Fewer shared rows than this are reported, but stop no one.
_MANY = 0.01


@dataclass(frozen=True)
class Clues:
    """By row, as whole numbers where -1 is none: what may tell claims apart.

    `content` is equal for rows equal in every cell. `stamps` orders the inventories or pieces.
    `others` holds the columns without a role, by header.
    """

    content: Array
    ids: Array | None
    people: Array | None
    stamps: Array | None
    are_pieces: bool
    others: Mapping[str, Array]


@dataclass(frozen=True)
class Lines:
    """`owners` numbers the claim of each row; None if no two rows are of one claim.

    `key` is the column that was found to number the claims: empty if their dates alone do.
    """

    kind: str
    owners: Array | None
    notes: list[Note]
    key: str | None = None


def what_rows_are(claims: pd.DataFrame, clues: Clues, dialect: Dialect) -> Lines:
    if dialect.rows == "claims":
        return Lines("claims", None, [])
    if dialect.kind is not None:  # a part of a file: the whole has shown what its rows are
        is_by_id = dialect.key is None
        found = Lines("", clues.ids, []) if is_by_id else _owners(claims, clues, dialect)
        return Lines(dialect.kind, found.owners, found.notes, found.key)
    if dialect.rows == "inventories" and clues.stamps is None:
        raise refusal("inventories-without-date")
    lines = _owners(claims, clues, dialect)
    if dialect.rows is not None or lines.owners is None:
        kind = dialect.rows or _without_repeats(claims, clues)
        return Lines(kind, lines.owners, lines.notes, lines.key)
    rows = np.flatnonzero(lines.owners >= 0)
    own = group_rows([lines.owners[rows], claims["onset"].to_numpy()[rows]])[0]
    count, stamps = own.max(initial=-1) + 1, clues.stamps
    dated = count if stamps is None else _count(own, stamps[rows])
    is_paid = "paid" in claims.columns and _count(own, clues.content[rows]) > dated
    if _follow_on(claims, rows, own) or is_paid:
        kind = "payments"
    else:
        kind = "inventories" if dated > count else _without_repeats(claims, clues)
    return Lines(kind, lines.owners, lines.notes, lines.key)


def _without_repeats(claims: pd.DataFrame, clues: Clues) -> str:
    """An older piece's open claims are in no later one: they may be open, or have left."""
    if clues.are_pieces and clues.stamps is not None:
        is_old = (clues.stamps < clues.stamps.max()) & (claims["outcome"] == ONGOING)
        if is_old.any() and (claims["outcome"] != ONGOING).any():
            raise refusal("older-piece", count=is_old.sum())
    return "claims"


def _owners(claims: pd.DataFrame, clues: Clues, dialect: Dialect) -> Lines:
    """By identifier, unless rows that share a birth and an onset show that they are one claim."""
    by_id = Lines("", clues.ids, [])
    if dialect.key is None and dialect.rows is not None and clues.ids is not None:
        return by_id
    if "birth" not in claims.columns and clues.people is None:
        if dialect.rows is not None:
            raise refusal("lines-without-owner")
        return by_id
    life = "birth" if "birth" in claims.columns else "age"
    rows = np.flatnonzero((claims[life] > UNREADABLE) & (claims["onset"] > UNREADABLE))
    parts = [claims[name].to_numpy()[rows] for name in (life, "onset", "state") if name in claims]
    same, firsts = group_rows(parts if clues.people is None else [*parts, clues.people[rows]])
    if dialect.key is not None:
        return _joined(len(claims), rows, same, clues, dialect.key)
    if len(firsts) == len(rows):
        return by_id
    members = group_rows([same, (clues.content if clues.ids is None else clues.ids)[rows]])[1]
    if not (shared := len(members) - len(firsts)):
        return by_id
    is_sure = _follow_on(claims, rows, same) or dialect.rows is not None
    if clues.ids is not None:
        is_line_number = is_sure and shared > (len(rows) - len(firsts)) / 2
        return _joined(len(claims), rows, same, clues, "") if is_line_number else by_id
    chance = _by_chance(parts[0][firsts], parts[1][firsts])
    is_beyond = shared > 3 * chance and pdtrc(shared - 1, chance) < 1e-4
    if not (is_sure or is_beyond or clues.people is not None):
        return Lines("", None, [note("shared-by-chance", count=shared)])
    key = _key_column(rows, same, clues)
    is_dated = (
        clues.stamps is not None and _count(same, clues.stamps[rows]) > len(firsts) + shared / 2
    )
    if is_sure or key or is_dated or clues.people is not None or "paid" in claims.columns:
        return _joined(len(claims), rows, same, clues, key)
    if dialect.asks and shared > _MANY * len(rows):
        raise refusal("ambiguous-rows", count=shared, total=len(rows))
    touched = np.isin(np.arange(len(claims)), rows[np.bincount(same[members])[same] > 1])
    return Lines("", None, [note("shared-dates", count=shared, reach=reach(claims, touched))])


def _joined(size: int, rows: Array, same: Array, clues: Clues, key: str) -> Lines:
    owners = np.full(size, -1)
    owners[rows] = group_rows([same, clues.others[key][rows]])[0] if key else same
    found = note("claims-by-key", column=key) if key else note("claims-by-dates")
    return Lines("", owners, [found], key)


def _count(*columns: Array) -> int:
    return len(group_rows(columns)[1])


def _key_column(rows: Array, same: Array, clues: Clues) -> str:
    """A column that, whatever its header, has one value for each claim."""
    count = same.max() + 1
    for header, codes in clues.others.items() if count > 1 else ():
        pairs = _count(same, codes[rows])
        if pairs <= 1.05 * count and _count(codes[rows]) >= 0.995 * pairs:
            return header
    return ""


def _follow_on(claims: pd.DataFrame, rows: Array, same: Array) -> bool:
    """Whether most rows of one group start within days of the end of the one before."""
    if "entry" not in claims.columns:
        return False
    entry, end = (claims[name].to_numpy()[rows] for name in ("entry", "exit"))
    dated = np.flatnonzero((entry > UNREADABLE) & (np.bincount(same)[same] > 1))
    order = dated[np.lexsort((entry[dated], same[dated]))]
    is_pair = (np.diff(same[order]) == 0) & (np.diff(entry[order]) > 0)
    waits = (entry[order][1:] - end[order][:-1])[is_pair]
    return bool(len(waits) and np.mean((waits >= 0) & (waits <= 4)) > 0.5)


def _by_chance(births: Array, onsets: Array) -> float:
    """How many more claims than these distinct pairs would have met on them by chance."""
    size = len(births)
    filled = float(size)
    for dates in (births, onsets):
        counts = np.unique(dates, return_counts=True)[1].astype(float)
        filled *= counts @ (counts - 1) / max(size * (size - 1), 1)
    return size * filled / 2 if filled < 0.3 else np.inf
