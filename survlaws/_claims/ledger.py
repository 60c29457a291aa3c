"""What payment lines and inventories need before the rows of a claim are merged.

These work on coded claims, in place. `owners` numbers the claim of each row.
"""

import re

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.errors import refusal
from survlaws._base.notes import Note, note
from survlaws._base.time import iso_date
from survlaws._base.types import Array
from survlaws._claims.coded import reach
from survlaws._claims.codes import CLOSED, LAST_DAY, MISSING, ONGOING, PASSED, UNREADABLE
from survlaws._claims.decode import Dialect
from survlaws._claims.reasons import CODES

# Beside a benefit, one under this share of it is a supplement; one over its complement may be its
# revision.
_SUPPLEMENT = 0.25
# What a run-off needs of each row, beside its claim. Only ledgers and inventories have these.
LINE_DATES, LINE_NUMBERS = (
    ("line_from", "line_to"),
    ("line_paid", "line_benefit", "line_invalidity_benefit", "line_claim", "inventory"),
)
TAKEN_BACK = re.compile(
    r"annulation|annul\b|extourne|indu\b|retenue|csg|crds|cancellation|reversal"
)


def cancel_reversals(claims: pd.DataFrame, owners: Array) -> list[Note]:
    """A negative line cancels one of the same claim, period and amount."""
    paid = claims["paid"].to_numpy()
    is_suspect = np.isin(owners, owners[(paid < 0) & (owners >= 0)])
    rows = np.flatnonzero(is_suspect & (np.abs(paid) > 0) & (claims["reason"] == 0))
    periods = [
        claims[name].to_numpy()[rows] for name in ("onset", "entry", "exit") if name in claims
    ]
    alike = group_rows([owners[rows], np.abs(paid[rows]).round(2), *periods])[0]
    is_back = paid[rows] < 0
    pairs = np.minimum(np.bincount(alike, is_back), np.bincount(alike, ~is_back))
    is_undone = pd.Series(alike).groupby([alike, is_back]).cumcount().to_numpy() < pairs[alike]
    claims.loc[rows[is_undone], "reason"] = CODES["reversed"]
    return [note("reversed-payments", count=is_undone.sum() // 2)] if is_undone.any() else []


def date_adjustments(claims: pd.DataFrame, owners: Array, *, has_status: bool) -> None:
    """An undated or negative line says nothing of a claim's length: it joins the last period."""
    is_sound = claims["reason"].isin((0, CODES["closed-without-exit"])).to_numpy() & (owners >= 0)
    is_extra = np.asarray(claims.get("paid", 0) < 0)
    if "entry" in claims.columns:
        is_extra = (
            is_extra | ((claims["entry"] == MISSING) & (claims["exit"] == MISSING)).to_numpy()
        )
    if not (is_extra := is_extra & is_sound).any():
        return
    own = group_rows([owners, claims["onset"].to_numpy()])[0]
    periods = claims[is_sound & ~is_extra & (claims["reason"] == 0)].assign(
        own=lambda c: own[c.index]
    )
    last = periods.sort_values("exit").groupby("own").tail(1).set_index("own")
    rows = np.flatnonzero(is_extra & np.isin(own, last.index))
    for name in ("entry", "exit", "reason", *(() if has_status else ("outcome",))):
        if name in claims.columns:
            claims.loc[rows, name] = last.loc[own[rows], name].to_numpy()
    if "benefit" in claims.columns:
        claims.loc[rows, "benefit"] = np.nan


def keep_lines(claims: pd.DataFrame, *, has_sums: bool) -> None:
    """Each payment's own period and amounts, which merging would lose, and its claim."""
    claims["line_from"], claims["line_to"] = claims.get("entry", MISSING), claims["exit"]
    claims["line_claim"] = np.arange(len(claims))
    for name in ("benefit", "invalidity_benefit", *["paid"] * has_sums):
        if name in claims.columns:
            claims[f"line_{name}"] = claims[name]


def keep_latest(claims: pd.DataFrame, owners: Array, stamps: Array, latest: float) -> list[Note]:
    """Each claim is as its last inventory shows it. One that is open and not in the latest left."""
    own = np.where(owners >= 0, owners, -1 - np.arange(len(owners)))
    if "birth" in claims.columns:  # a number may be given again, to someone else
        own = group_rows([own, claims["birth"].to_numpy()])[0]
    last = pd.Series(stamps).groupby([own, claims["onset"].to_numpy()]).transform("max").to_numpy()
    claims.loc[stamps < last, "reason"] = CODES["superseded"]
    is_gone = (stamps < latest) & (claims["reason"] == 0) & (claims["outcome"] == ONGOING)
    if "state" in claims.columns:  # unless it went on, as an invalidity
        passage = claims["onset"].where(claims["state"] == 1).groupby(own).transform("min")
        has_passed = is_gone & (claims["state"] == 0) & (passage > claims["onset"])
        claims.loc[has_passed, "exit"] = (passage[has_passed] - 1).astype(claims["exit"].dtype)
        claims.loc[has_passed, "outcome"] = PASSED
        is_gone &= ~has_passed
    notes = [note("inventories", count=(stamps < last).sum())]
    if is_gone.any():
        notes.append(
            note("gone-claims", count=is_gone.sum(), reach=reach(claims, is_gone.to_numpy()))
        )
    claims.loc[is_gone, "reason"] = CODES["left-inventory"]
    return notes


def add_benefits(
    claims: pd.DataFrame, rows: Array, claim: Array, content: Array, dialect: Dialect
) -> list[Note]:
    """Of a claim's `rows`, those that run to its end with distinct benefits are paid together."""
    if "benefit" not in claims.columns or not len(rows):
        return []
    parts = claims.loc[rows].assign(claim=claim, content=content[rows])
    parts["start"] = np.maximum(parts["onset"], parts.get("entry", MISSING))
    end = parts["exit"].where(parts["exit"] != MISSING, LAST_DAY)
    is_last = end == end.groupby(claim).transform("max")
    last = parts[is_last & (parts["benefit"] > 0)]
    has_periods = dialect.kind == "payments" and "entry" in claims.columns
    is_guessed = dialect.key is not None and dialect.kind == "claims"
    notes = _equal_lines(last) if has_periods or is_guessed else []
    amounts = last.drop_duplicates(["claim", "benefit"]).sort_values("benefit", ascending=False)
    by_claim = amounts[amounts.duplicated("claim", keep=False)].groupby("claim")
    if not by_claim.ngroups:
        return notes
    second = by_claim.nth(1).set_index("claim")["benefit"].sort_index() / by_claim["benefit"].max()
    is_together = by_claim["start"].nunique() == 1
    # Both were paid for one period, or the earlier periods had two benefits too.
    earlier = parts[~is_last & parts["claim"].isin(second.index)].groupby(["claim", "start"])
    is_usual = has_periods and (
        "paid" in claims.columns or (earlier["benefit"].nunique() > 1).any()
    )
    is_added = (second < _SUPPLEMENT) | (is_together & ((second < 1 - _SUPPLEMENT) | is_usual))
    is_unclear = ~is_added & is_together & (by_claim["outcome"].max() == ONGOING)
    notes += [note("benefits-added", count=is_added.sum())] if is_added.any() else []
    if is_unclear.any() and dialect.rows != "payments":
        one, other = by_claim.get_group(is_unclear.idxmax())["benefit"].iloc[:2]
        if dialect.asks and "paid" not in claims.columns:
            raise refusal("ambiguous-benefits", count=is_unclear.sum(), one=one, other=other)
        notes.append(note("latest-benefit", count=is_unclear.sum()))
    totals = by_claim["benefit"].sum()[is_added]
    added = last[last["claim"].isin(totals.index)]
    claims.loc[added.index, "benefit"] = totals[added["claim"]].to_numpy()
    return notes


def _equal_lines(last: pd.DataFrame) -> list[Note]:
    """Two lines for an open claim's last period, with one benefit, that differ elsewhere."""
    lines = last.drop_duplicates("content")
    is_twin = lines.duplicated(["claim", "start", "benefit"])
    is_open = lines.groupby("claim")["outcome"].transform("max") == ONGOING
    count, among = (lines["claim"][keep].nunique() for keep in (is_twin & is_open, is_open))
    return [note("equal-lines", count=count, reach=count / among)] if count else []


def likely_delay(claims: pd.DataFrame) -> int:
    """A month, unless most claims of the last month are paid to its very last day."""
    ends = claims["exit"][claims["reason"] == 0]
    recent = ends[ends >= ends.max() - 31]
    usual = 0 if len(recent) >= 10 and (recent == ends.max()).mean() > 0.5 else 31
    arrears = _in_arrears(ends, int(ends.max()) - usual)
    return int(ends.max() - arrears.index.min()) if len(arrears) else usual


def _in_arrears(ends: pd.Series, since: int) -> pd.Series:
    """By day, in the quarter before `since`: last payments far more common than ever earlier."""
    counts = ends[(ends > UNREADABLE) & (ends < since)].value_counts()
    is_recent = counts.index >= since - 92
    highest = counts[~is_recent].to_numpy().max(initial=0)
    is_pile = counts >= max(5, 2 * highest + 3 * highest**0.5, 0.025 * (ends >= since).sum())
    return counts[is_recent & is_pile] if highest else counts[:0]


def open_if_recent(claims: pd.DataFrame, days: int, last_day: int) -> list[Note]:
    """With no status, a claim that was paid to within some days of the last one is open."""
    is_paid = (
        (claims["outcome"] == CLOSED) & (claims["reason"] == 0) & (claims["exit"] > UNREADABLE)
    )
    is_open = is_paid & (claims["exit"] >= last_day - days)
    claims.loc[is_open, "outcome"] = ONGOING
    notes = [note("open-if-recent", count=is_open.sum(), since=iso_date(last_day - days))]
    if len(piles := _in_arrears(claims["exit"][is_paid], last_day - days)):
        day, share = piles.index.min(), piles.sum() / max(is_open.sum(), 1)
        notes.append(
            note(
                "paid-in-arrears",
                count=piles.sum(),
                day=iso_date(piles.idxmax()),
                share=share,
                days=last_day - day,
            )
        )
    return notes
