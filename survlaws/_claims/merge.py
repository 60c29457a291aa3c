"""Rows that belong together: duplicates, payment periods of one claim, relapses.

These work on coded claims, in place. A claim keeps its first row; the others stay, as ``merged``.
"""

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.notes import Note, note
from survlaws._base.types import Array
from survlaws._claims.coded import reach
from survlaws._claims.codes import LAST_DAY, MISSING, OUTCOMES, UNREADABLE
from survlaws._claims.decode import Dialect
from survlaws._claims.ledger import add_benefits
from survlaws._claims.reasons import CODES, REASONS

_FINAL = [OUTCOMES.index(outcome) for outcome in ("invalidity", "death", "retirement")]
_FAULTS = [CODES[name] for name, reason in REASONS.items() if reason.is_fault]


def mark_duplicates(claims: pd.DataFrame, content: Array, *, drop: bool) -> list[Note]:
    """Report rows whose `content` repeats an earlier row's, and exclude them if asked."""
    is_sound = _is_sound(claims)  # which the copy in an earlier inventory is not
    repeats = pd.Series(np.where(is_sound, content, -1)).duplicated().to_numpy() & is_sound
    if not repeats.any():
        return []
    if drop:
        claims.loc[repeats, "reason"] = CODES["duplicate"]
    code = "duplicates-dropped" if drop else "duplicates"
    return [note(code, count=repeats.sum(), reach=reach(claims, repeats))]


def merge_periods(claims: pd.DataFrame, ids: Array, content: Array, dialect: Dialect) -> list[Note]:
    """Merge rows of one identifier that share their onset, or that touch or overlap."""
    is_repeated = (ids >= 0) & pd.Series(ids).duplicated(keep=False).to_numpy()
    if not is_repeated.any():
        return []
    rows, claim = _chains(claims, ids, is_repeated, max_gap=0)
    # A claim that has lost one of its periods would look shorter than it was.
    faulty = claims.loc[is_repeated & claims["reason"].isin(_FAULTS) & ~_is_sound(claims), "onset"]
    lost = set(
        zip(ids[faulty.index].tolist(), np.maximum(faulty, UNREADABLE).tolist(), strict=True)
    )
    if lost:
        pairs = zip(ids[rows].tolist(), claims["onset"].to_numpy()[rows].tolist(), strict=True)
        is_hit = np.array(
            [pair in lost or (pair[0], UNREADABLE) in lost for pair in pairs], dtype=bool
        )
        is_hit = np.isin(claim, claim[is_hit])
        claims.loc[rows[is_hit], "reason"] = CODES["faulty-period"]
        rows, claim = rows[~is_hit], claim[~is_hit]
    # Exact copies alone are duplicates, which only the user's rule may drop.
    is_varied = pd.Series(content[rows]).groupby(claim).transform("nunique").to_numpy() > 1
    is_varied |= dialect.kind == "payments"
    notes = add_benefits(claims, rows[is_varied], claim[is_varied], content, dialect)
    if merged := _join(claims, rows[is_varied], claim[is_varied]):
        notes.append(note("merged-periods", count=merged))
    states = [claims["state"].to_numpy()[rows]] if "state" in claims.columns else []
    owners, firsts = group_rows([ids[rows], *states])
    if dialect.max_gap is None and (apart := len(np.unique(claim)) - len(firsts)):
        is_split = pd.Series(claim).groupby(owners).transform("nunique").to_numpy() > 1
        touched = np.isin(np.arange(len(claims)), rows[is_split])
        notes.append(note("repeated-ids", count=apart, reach=reach(claims, touched)))
    return notes


def join_by_gap(claims: pd.DataFrame, people: Array, max_gap: int) -> list[Note]:
    """Join a person's claims that are at most `max_gap` days at work apart."""
    joined = _join(claims, *_chains(claims, people, people >= 0, max_gap))
    return [note("joined-relapses", count=joined)] if joined else []


def join_categories(claims: pd.DataFrame, people: Array, is_invalid: Array) -> list[Note]:
    """A pension that starts the day after its owner's last one ended is that one, recategorised."""
    rows = np.flatnonzero(is_invalid & (people >= 0) & _is_sound(claims))
    who = group_rows([column[rows] for column in (people, *_identity(claims))])[0]
    order = np.lexsort((claims["onset"].to_numpy()[rows], who))
    rows, who = rows[order], who[order]
    onset, end, outcome = (claims[name].to_numpy()[rows] for name in ("onset", "exit", "outcome"))
    follows = (who[1:] == who[:-1]) & (onset[1:] == end[:-1] + 1) & ~np.isin(outcome[:-1], _FINAL)
    joined = _join(claims, rows, np.cumsum(np.append(True, ~follows))[: len(rows)])
    return [note("joined-categories", count=joined)] if joined else []


def join_by_origin(claims: pd.DataFrame, people: Array | None) -> list[Note]:
    """Join each relapse to the claim of the same person and birth that started on its origin."""
    rows = np.flatnonzero(_is_sound(claims))
    origin, onset = claims["origin"].to_numpy()[rows], claims["onset"].to_numpy()[rows]
    is_relapse = (origin != MISSING) & (origin != onset)
    if not is_relapse.any():
        return []
    key = [np.where(is_relapse, origin, onset), *(column[rows] for column in _identity(claims))]
    family = group_rows(key if people is None else [*key, people[rows]])[0]
    has_one_first = np.bincount(family, ~is_relapse)[family] == 1
    is_orphan = is_relapse & (~has_one_first | (origin > onset))
    claims.loc[rows[is_orphan], "reason"] = CODES["relapse-without-origin"]
    keep = np.flatnonzero(has_one_first & ~is_orphan)
    keep = keep[np.lexsort((onset[keep], family[keep]))]
    joined = _join(claims, rows[keep], family[keep])
    return [note("joined-relapses", count=joined)] if joined else []


def _is_sound(claims: pd.DataFrame) -> Array:
    return np.asarray(claims["reason"].isin((0, CODES["unreadable-entry"])))


def _identity(claims: pd.DataFrame) -> list[Array]:
    return [claims[name].to_numpy() for name in ("birth", "state") if name in claims.columns]


def _chains(claims: pd.DataFrame, owner: Array, among: Array, max_gap: int) -> tuple[Array, Array]:
    """Sound rows in order of owner and date, and the number of the chain that each is in."""
    rows = np.flatnonzero(among & _is_sound(claims))
    who = group_rows([column[rows] for column in (owner, *_identity(claims))])[0]
    onset, end, outcome = (claims[name].to_numpy()[rows] for name in ("onset", "exit", "outcome"))
    order = np.lexsort((np.where(end == MISSING, LAST_DAY, end), onset, who))
    who, onset, end, outcome = who[order], onset[order], end[order], outcome[order]
    reached = pd.Series(end).groupby(who).cummax().to_numpy()
    is_near = (onset[1:] - reached[:-1] - 1 <= max_gap) & ~np.isin(outcome[:-1], _FINAL)
    follows = (who[1:] == who[:-1]) & ((onset[1:] == onset[:-1]) | is_near)
    return rows[order], np.cumsum(np.append(True, ~follows))[: len(rows)]


def _join(claims: pd.DataFrame, rows: Array, claim: Array) -> int:
    """Fold each claim's rows, given in order of date, into its first. Return how many went."""
    is_first = ~pd.Series(claim).duplicated().to_numpy()
    if is_first.all():
        return 0
    if "gap_days" not in claims.columns:
        claims["gap_days"] = 0
    parts = claims.loc[rows].assign(claim=claim)
    parts["end"] = parts["exit"].where(parts["exit"] != MISSING, LAST_DAY)
    reached = parts.groupby("claim")["end"].cummax().groupby(claim).shift()
    parts["gap_days"] += (parts["onset"] - reached - 1).clip(lower=0).fillna(0).astype(np.int64)
    ordered = parts.sort_values(["claim", "end", "outcome", *({"entry"} & set(parts.columns))])
    last = ordered.groupby("claim").tail(1)
    first = rows[is_first]
    for name in ("exit", "outcome"):
        claims.loc[first, name] = last[name].to_numpy()
    for name in (
        name for name in ("benefit", "invalidity_benefit", "end_age") if name in claims.columns
    ):
        claims.loc[first, name] = ordered.groupby("claim")[name].last().to_numpy()
    if "invalidity_onset" in claims.columns:
        claims.loc[first, "invalidity_onset"] = (
            parts.groupby("claim")["invalidity_onset"].max().to_numpy()
        )
    if "paid" in claims.columns:
        claims.loc[first, "paid"] = parts.groupby("claim")["paid"].sum().to_numpy()
    if "line_claim" in claims.columns:
        joined = np.arange(len(claims))
        joined[rows] = first[np.cumsum(is_first) - 1]
        claims["line_claim"] = joined[claims["line_claim"]]
    claims.loc[first, "gap_days"] = parts.groupby("claim")["gap_days"].sum().to_numpy()
    if "entry" in claims.columns:
        known = parts["entry"].where(parts["entry"] > UNREADABLE, parts["onset"])
        claims.loc[first, "entry"] = known.groupby(claim).min().to_numpy()
    claims.loc[rows[~is_first], "reason"] = CODES["merged"]
    return int((~is_first).sum())
