"""From the distinct cells of each role's column to coded values, the same way for every engine."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from survlaws._base.errors import listing, refusal
from survlaws._base.notes import Note, note
from survlaws._base.types import Array
from survlaws._claims import vocabulary
from survlaws._claims.coded import weights, whole_numbers
from survlaws._claims.codes import STATES, UNREADABLE
from survlaws._claims.dates import parse_dates
from survlaws._files.labels import is_empty, key, plain, tidy
from survlaws._files.numbers import in_column, parse_numbers

NUMBER_ROLES = ("age", "duration", "deductible", "weight")
CODED_ROLES = (*vocabulary.DATE_ROLES, *NUMBER_ROLES, "outcome", "state")
_LATE_UTC = re.compile(r"[t ]2[23]:00:00(\.0+)? ?(z|utc|\+00(:?00)?)$")


@dataclass(frozen=True)
class Dialect:
    """What the user says of a file where its cells do not tell."""

    columns: Mapping[str, str] = field(default_factory=dict)
    outcomes: Mapping[str, str] = field(default_factory=dict)
    dates: str | None = None
    decimal: str | None = None
    exit_is_return: bool = False
    is_sas: bool = False


def decode(
    cells: Mapping[str, Sequence[Any]], roles: Mapping[str, str], dialect: Dialect
) -> dict[str, Array]:
    """The coded value of each distinct cell, by role."""
    dates = {role: cells[role] for role in vocabulary.DATE_ROLES if role in cells}
    coded = parse_dates(dates, dialect.dates, is_sas=dialect.is_sas) if dates else {}
    for role in (role for role in NUMBER_ROLES if role in cells):
        values, unreadable = parse_numbers(cells[role], dialect.decimal, in_column(roles[role]))
        whole = whole_numbers(np.floor(values) if role == "age" else values)
        coded[role] = (
            weights(values) if role == "weight" else np.where(unreadable, UNREADABLE, whole)
        )
    if "outcome" in cells:
        coded["outcome"] = vocabulary.outcome_codes(cells["outcome"], dialect.outcomes)
    elif dialect.outcomes:
        raise refusal("outcomes-without-column")
    if "state" in cells:
        coded["state"] = vocabulary.state_codes(cells["state"])
        unknown = [
            tidy(cells["state"][i]) for i in np.flatnonzero(coded["state"] == UNREADABLE).tolist()
        ]
        if unknown:
            raise refusal(
                "unknown-states",
                column=roles["state"],
                labels=listing(unknown),
                allowed=listing(STATES),
            )
    return coded


def remarks(
    cells: Mapping[str, Sequence[Any]],
    roles: Mapping[str, str],
    others: Mapping[str, Sequence[Any]],
    dialect: Dialect,
) -> list[Note]:
    """What was assumed in reading these columns. `others` holds a few cells of the rest."""
    notes = []
    if "outcome" not in roles:
        if "outcome" not in dialect.columns:
            _refuse_unnamed_outcome(others)
        notes.append(note("no-status"))
    if "age" in roles:
        notes.append(note("age-as-given", column=roles["age"]))
    dated = [name for name, values in others.items() if _look_like_dates(name, values)]
    if dated and "entry" not in {*roles, *dialect.columns}:
        notes.append(note("unused-dates", columns=listing(dated)))
    onsets = [plain(value) for value in cells.get("onset", [])[:200]]
    if onsets and np.mean([_LATE_UTC.search(text) is not None for text in onsets]) > 0.9:
        notes.append(note("utc-dates"))
    return notes


def _refuse_unnamed_outcome(others: Mapping[str, Sequence[Any]]) -> None:
    """Without its outcome column, an open claim with a last payment date would count as an exit."""
    for name, values in others.items():
        filled = [value for value in values if not is_empty(tidy(value))]
        known = vocabulary.outcome_codes(filled, {}) != UNREADABLE
        is_flag = key(name) in ("event", "censored", "censure", "clos", "closed", "open", "cours")
        if is_flag or (len(filled) and known.mean() >= 0.5):
            raise refusal("unnamed-outcome-column", column=name)


def _look_like_dates(name: str, values: Sequence[Any]) -> bool:
    pattern = r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}\b|\d\d[a-z]{3}\d{4}"
    return "date" in plain(name) or any(re.match(pattern, plain(value)) for value in values)
