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
from survlaws._base.types import Array
from survlaws._claims.codes import (
    CLOSED,
    ENDLESS,
    MISSING,
    ONGOING,
    OUTCOMES,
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
_PASSED = OUTCOMES.index("invalidity")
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
        given = {"rente": 1, "ri": 1} | given
    return np.array([given.get(k, code(k)) for k in keys], dtype=np.int64)


def tells_states(labels: Sequence[Any], mapped: Mapping[str, str]) -> bool:
    """Whether a column names invalidity, a label that the user mapped, or incapacity as such."""
    keys = [key(label) for label in labels if len(tidy(label)) < 60]
    is_mapped = not {key(label) for label in mapped}.isdisjoint(keys)
    is_plain = any(re.fullmatch(_INCAPACITY, text) for text in keys)
    return is_mapped or is_plain or bool((state_codes(keys, {}) == 1).any())


def link_states(claims: pd.DataFrame, ids: Array | None, people: Array | None) -> list[Note]:
    """An invalidity that bears its incapacity's onset starts when that ends, and closes it."""
    keys = [
        claims["onset"].to_numpy(),
        *([claims["birth"].to_numpy()] if "birth" in claims else []),
    ]
    own = claims.assign(own=group_rows([*keys, *(k for k in (ids, people) if k is not None)])[0])
    own = own[own["reason"] == 0].reset_index(names="row")
    sick, invalid = (
        own[own["state"] == state].drop_duplicates("own", keep=False) for state in (0, 1)
    )
    pairs = sick.merge(invalid, on="own", suffixes=("_sick", ""))
    entry = pairs.get("entry", pairs["onset"])
    start = entry.where(entry > pairs["onset"], pairs["exit_sick"] + 1)
    is_clear = (start > pairs["onset"]) & ~pairs["exit"].between(UNREADABLE + 1, start - 1)
    is_clear &= pairs["outcome_sick"].isin((ONGOING, CLOSED, _PASSED)) | (
        pairs["outcome_sick"] == pairs["outcome"]
    )
    first, second = (pairs[name][is_clear].to_numpy() for name in ("row_sick", "row"))
    claims.loc[second, "onset"] = start[is_clear].to_numpy(dtype=claims["onset"].dtype)
    claims.loc[first, "exit"] = claims.loc[second, "onset"].to_numpy() - 1
    claims.loc[first, "outcome"] = _PASSED
    notes = [note("states-linked", count=len(first))] if len(first) else []
    is_twice = ~is_clear & (pairs["outcome_sick"] == ONGOING) & (pairs["outcome"] == ONGOING)
    return notes + ([note("open-in-both-states", count=is_twice.sum())] if is_twice.any() else [])


def split_at_invalidity(claims: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """Give each claim that has an `invalidity_onset` a second row, for its invalidity.

    Also gives the row that each row of the result comes from.
    """
    date = claims.pop("invalidity_onset").to_numpy()
    date = np.where((date >= YEAR_9999) | np.isin(date, ENDLESS), MISSING, date)
    pension = claims.get("invalidity_benefit")
    is_labelled = claims["outcome"] == _PASSED
    # A run-off reads the rows of earlier inventories too.
    earlier = claims["reason"].where(claims["reason"].isin(REPLACED), 0)
    is_sound = (claims["reason"] == earlier) | (is_labelled & (claims["reason"] == _NO_EXIT))
    claims.loc[is_sound & (date == UNREADABLE), "reason"] = CODES["unreadable-onset"]
    has_passed = (is_sound & (date > UNREADABLE)).to_numpy()
    first, second = (
        claims.assign(state=claims.get("state", 0) * ~has_passed),
        claims[has_passed].assign(state=1, reason=earlier[has_passed]),
    )
    second["onset"] = date[has_passed]
    if pension is not None:
        second["benefit"] = pension[has_passed].fillna(second.get("benefit", np.nan))
    # An exit by invalidity, or a last payment before it, is the end of the incapacity alone.
    goes_on = (second["outcome"] == _PASSED) | (
        (second["outcome"] == ONGOING) & (second["exit"] < second["onset"])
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
    first.loc[has_passed, "outcome"], first.loc[has_passed, "reason"] = _PASSED, earlier
    first.loc[has_passed & (date == first["onset"]), "reason"] = CODES["other-state"]
    first.loc[has_passed & (date < first["onset"]), "reason"] = CODES["exit-before-onset"]
    rows = np.append(np.arange(len(first)), np.flatnonzero(has_passed))
    return pd.concat([first, second], ignore_index=True), rows
