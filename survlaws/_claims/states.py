"""Which state a claim is in: from labels, or from the date of its passage to invalidity."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.errors import check_choice
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note
from survlaws._base.time import GRACE, INCAPACITY_DAYS
from survlaws._base.types import Array
from survlaws._claims.codes import (
    CLOSED,
    ENDLESS,
    MISSING,
    ONGOING,
    PASSED,
    STATES,
    UNREADABLE,
    YEAR_9999,
)
from survlaws._claims.reasons import CODES, REPLACED
from survlaws._files.labels import key, tidy

# The state of a row of another cover, such as funeral expenses.
NEITHER = "other"
_CATEGORY = r"(cat(egorie)?)?[123i]{0,3}(ere|eme|er|re|e|nde?)?(cat(egorie)?)?"
_INCAPACITY = (
    r"incapacity|incap(acite)?(temporaire)?(totale)?(travail)?|itt|ij|indemnites?journalieres?"
)
# The causes of sick leave. Beside labels of invalidity, they stand for incapacity.
_CAUSES = (
    r"mal|mat|at|mp|atmp|inc|hosp(italisation)?|maternite|arrettravail|(longue)?maladie"
    r"(ordinaire|professionnelle)?|acc(ident)?(travail|trajet|vieprivee)?|sickness|illness"
)
_INVALIDITY = (
    rf"(rente)?(invalidity|inv(al)?|invalide|invalidite)(permanente)?{_CATEGORY}"
    r"|ipp|ipt|incapacitepermanente(partielle|totale)?"
)
# A pension may start on the first of the month after the last daily benefit.
_LONGEST_WAIT = 32
_NO_EXIT = CODES["closed-without-exit"]


def state_codes(labels: Sequence[Any], mapped: Mapping[str, str]) -> Array:
    """Each label's place in STATES, MISSING for neither, or UNREADABLE."""
    given = {}
    for label, state in mapped.items():
        subject = compose(
            "The state of {label!r} in <<state_labels>>",
            "L'état de {label!r} dans <<state_labels>>",
            label=label,
        )
        check_choice(subject, state, (*STATES, NEITHER))
        given[key(label)] = STATES.index(state) if state in STATES else MISSING

    def code(text: str) -> int:
        if re.fullmatch(f"{_INCAPACITY}|{_CAUSES}", text):
            return 0
        return 1 if re.fullmatch(_INVALIDITY, text) else UNREADABLE

    keys = [key(label) for label in labels]
    if "ij" in keys:  # beside daily benefits, a pension is one of invalidity
        given = {"rente": 1, "rentes": 1, "ri": 1} | given
    return np.array([given.get(k, code(k)) for k in keys], dtype=np.int64)


def tells_states(labels: Sequence[Any], mapped: Mapping[str, str]) -> bool:
    """Whether a column names invalidity, a label that the user mapped, or incapacity as such."""
    keys = [key(label) for label in labels if len(tidy(label)) < 60]
    is_mapped = not {key(label) for label in mapped}.isdisjoint(keys)
    is_plain = any(re.fullmatch(_INCAPACITY, text) for text in keys)
    return is_mapped or is_plain or bool((state_codes(keys, {}) == 1).any())


def link_states(
    claims: pd.DataFrame, ids: Array | None, people: Array | None, *, has_owners: bool
) -> list[Note]:
    """An invalidity that bears its incapacity's onset starts when that ends, and closes it.

    It may have a number of its own, if the incapacity is known to pass. Otherwise the rows need
    `has_owners`: something other than their dates must tell that they are of one claim.
    """
    keys = [claims["birth"].to_numpy()] if "birth" in claims else []
    keys += [] if people is None else [people]
    linked = twice = 0
    if has_owners:
        linked, twice = _link(claims, [*keys, *([] if ids is None else [ids])], True)
    if keys:
        linked += _link(claims, keys, (claims["state"] == 1) | (claims["outcome"] == PASSED))[0]
    owners = [own for own in (ids, people) if own is not None and "birth" in claims]
    implied = sum(_close_at_pensions(claims, own) for own in owners)
    counts = {"states-linked": linked, "open-in-both-states": twice, "passage-implied": implied}
    return [note(code, count=count) for code, count in counts.items() if count]


def _close_at_pensions(claims: pd.DataFrame, owners: Array) -> int:
    """Count as passed the incapacities that were open, or just closed, when a pension started."""
    is_taken = (claims["state"] == 1) | claims["outcome"].isin((ONGOING, CLOSED))
    own = claims[["birth", "onset", "exit", "state", "outcome"]].assign(owner=owners)
    own = own[is_taken & (claims["reason"] == 0) & (owners >= 0)]
    sick, starts = own[own["state"] == 0], own[own["state"] == 1].rename(columns={"onset": "start"})
    pairs = sick.reset_index(names="row").merge(starts[["owner", "birth", "start"]])
    wait, is_open = pairs["start"] - pairs["exit"], pairs["outcome"] == ONGOING
    is_within = (pairs["start"] - pairs["onset"]).between(1, INCAPACITY_DAYS + GRACE)
    pairs["end"] = pairs["exit"].mask(is_open, pairs["start"] - 1)
    passed = pairs[is_within & (wait > -GRACE) & (is_open | (wait <= _LONGEST_WAIT))]
    end = passed.groupby("row")["end"].min()
    claims.loc[end.index, "exit"] = end.astype(claims["exit"].dtype)
    claims.loc[end.index, "outcome"] = PASSED
    return len(end)


def _link(claims: pd.DataFrame, keys: list[Array], is_taken: Any) -> tuple[int, int]:
    """How many pairs of the rows taken were linked, and how many stay open in both states."""
    rows = np.flatnonzero((claims["reason"] == 0) & is_taken)
    own = claims.iloc[rows].reset_index(names="row")
    own["own"] = group_rows([own["onset"].to_numpy(), *(each[rows] for each in keys)])[0]
    sick, invalid = (
        own[own["state"] == state].drop_duplicates("own", keep=False) for state in (0, 1)
    )
    pairs = sick.merge(invalid, on="own", suffixes=("_sick", ""))
    entry = pairs.get("entry", pairs["onset"])
    start = entry.where(entry > pairs["onset"], pairs["exit_sick"] + 1)
    is_clear = (start > pairs["onset"]) & ~pairs["exit"].between(UNREADABLE + 1, start - 1)
    is_clear &= pairs["outcome_sick"].isin((ONGOING, CLOSED, PASSED)) | (
        pairs["outcome_sick"] == pairs["outcome"]
    )
    first, second = (pairs[name][is_clear].to_numpy() for name in ("row_sick", "row"))
    claims.loc[second, "onset"] = start[is_clear].to_numpy(dtype=claims["onset"].dtype)
    claims.loc[first, "exit"] = claims.loc[second, "onset"].to_numpy() - 1
    claims.loc[first, "outcome"] = PASSED
    is_twice = ~is_clear & (pairs["outcome_sick"] == ONGOING) & (pairs["outcome"] == ONGOING)
    return len(first), int(is_twice.sum())


def _meet_on(claims: pd.DataFrame, date: Array, is_paired: Array, reason: pd.Series) -> None:
    """End the incapacity on the eve of the date, and start the invalidity on it."""
    is_invalid, onset, end = claims["state"] == 1, claims["onset"], claims["exit"]
    may_pass = claims["outcome"].isin((ONGOING, CLOSED, PASSED)) | (end >= date - 1)
    ends = is_paired & ~is_invalid & may_pass & (onset < date)
    starts = is_paired & is_invalid & ~end.between(UNREADABLE + 1, date - 1)
    claims.loc[starts, "onset"] = date[starts].astype(onset.dtype)
    claims.loc[ends, "exit"] = (date[ends] - 1).astype(end.dtype)
    claims.loc[ends, "outcome"], claims.loc[ends, "reason"] = PASSED, reason


def _has_other_row(claims: pd.DataFrame, date: Array, owners: Sequence[Array]) -> Array:
    """The rows of claims that the file already lists in both states.

    An incapacity that is known to pass and an invalidity are one claim if they are of one owner and
    share their onset or their day of passage.
    """
    onset, reason = claims["onset"].to_numpy(), claims["reason"].to_numpy()
    is_invalid, has_date = (claims["state"] == 1).to_numpy(), date > UNREADABLE
    after = np.where(is_invalid, onset, claims["exit"] + 1)
    passage = np.where(has_date, date, after)
    is_old = np.isin(reason, REPLACED)
    is_sick = ~is_invalid & (is_old | np.isin(reason, (0, _NO_EXIT)))
    passes = is_sick & (has_date | (claims["outcome"] == PASSED).to_numpy())
    stamp = claims["inventory"].to_numpy() if "inventory" in claims else 0 * onset
    found = np.zeros(len(claims), dtype=bool)
    for days, sick in (
        ([onset], passes),
        ([after], passes),
        ([passage], passes),
        ([onset, passage], is_sick),
    ):
        claim = group_rows([*owners, *days])[0]
        # A row of an earlier inventory is judged within that inventory.
        listed = group_rows([claim, stamp])[0]
        for own, others, standing in ((sick, is_invalid, True), (is_invalid, sick, ~is_old)):
            then, now = np.isin(listed, listed[others]), np.isin(claim, claim[others & standing])
            found |= own & np.where(is_old, then, now)
    return found


def split_at_invalidity(
    claims: pd.DataFrame, owners: Sequence[Array]
) -> tuple[pd.DataFrame, Array]:
    """Give each claim that has an `invalidity_onset` a row in each state, unless it has them.

    `owners` tell claimants apart. Also gives the row that each row of the result comes from.
    """
    date = claims.pop("invalidity_onset").to_numpy()
    date = np.where((date >= YEAR_9999) | np.isin(date, ENDLESS), MISSING, date)
    pension = claims.get("invalidity_benefit")
    is_labelled = claims["outcome"] == PASSED
    # A run-off reads the rows of earlier inventories too.
    earlier = claims["reason"].where(claims["reason"].isin(REPLACED), 0)
    is_sound = (claims["reason"] == earlier) | (is_labelled & (claims["reason"] == _NO_EXIT))
    claims.loc[is_sound & (date == UNREADABLE), "reason"] = CODES["unreadable-onset"]
    has_passed = (is_sound & (date > UNREADABLE)).to_numpy()
    # The date may be the person's, repeated on claims that had ended before.
    had_ended = ~claims["outcome"].isin((ONGOING, PASSED)) & (claims["exit"] < date - 1)
    passage = group_rows([*owners, date])[0]
    is_taken = np.isin(passage, passage[has_passed & ~had_ended & (earlier == 0)])
    has_passed = has_passed & ~(had_ended.to_numpy() & is_taken)
    if "state" in claims.columns:
        is_paired = has_passed & _has_other_row(claims, date, owners)
        _meet_on(claims, date, is_paired, earlier)
        has_passed = has_passed & ~is_paired
    first, second = (
        claims.assign(state=claims.get("state", 0) * ~has_passed),
        claims[has_passed].assign(state=1, reason=earlier[has_passed]),
    )
    second["onset"] = date[has_passed]
    if pension is not None:
        second["benefit"] = pension[has_passed].fillna(second.get("benefit", np.nan))
    # An exit by invalidity, or a last payment before it, is the end of the incapacity alone.
    goes_on = (second["outcome"] == PASSED) | (
        (second["outcome"] == ONGOING) & (second["exit"] <= second["onset"])
    )
    second.loc[goes_on, ["exit", "outcome"]] = MISSING, ONGOING
    is_reversed = (second["exit"] > UNREADABLE) & (second["exit"] < second["onset"])
    second.loc[is_reversed, "reason"] = CODES["exit-before-onset"]
    for name, usual in (
        ("deductible", 0),
        ("entry", MISSING),
        ("gap_days", 0),
        ("line_paid", 0.0),
    ):
        if name in second.columns:
            second[name] = usual
    first.loc[has_passed, "exit"] = (date[has_passed] - 1).astype(first["exit"].dtype)
    first.loc[has_passed, "outcome"], first.loc[has_passed, "reason"] = PASSED, earlier
    first.loc[has_passed & (date == first["onset"]), "reason"] = CODES["other-state"]
    first.loc[has_passed & (date < first["onset"]), "reason"] = CODES["exit-before-onset"]
    rows = np.append(np.arange(len(first)), np.flatnonzero(has_passed))
    return pd.concat([first, second], ignore_index=True), rows
