"""From the distinct cells of each role's column to coded values, the same way for every engine."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from survlaws._base.errors import check_choice, check_whole, listing, refusal
from survlaws._base.notes import Note, note
from survlaws._base.types import Array
from survlaws._claims import vocabulary
from survlaws._claims.coded import weights, whole_numbers
from survlaws._claims.codes import UNREADABLE
from survlaws._claims.dates import are_vague, parse_dates
from survlaws._claims.states import state_codes
from survlaws._files.labels import is_empty, key, plain, tidy
from survlaws._files.numbers import in_column, parse_numbers

NUMBER_ROLES = ("age", "duration", "deductible", "weight")
CODED_ROLES = (*vocabulary.DATE_ROLES, *NUMBER_ROLES, "outcome", "status", "state")
ROW_KINDS = ("claims", "payments", "inventories")
_LATE_UTC = re.compile(r"[t ]2[23]:00:00(\.0+)? ?(z|utc|\+00(:?00)?)$")


@dataclass(frozen=True)
class Dialect:
    """What the user says of a file where its cells do not tell.

    Without `asks`, as for a frame that a program built, some questions are only warnings. The
    fields from `roles` on are what a whole file has shown, for reading one part of it.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    outcomes: Mapping[str, str] = field(default_factory=dict)
    dates: str | None = None
    decimal: str | None = None
    exit_is_return: bool = False
    states: Mapping[str, str] = field(default_factory=dict)
    rows: str | None = None
    open_within: int | None = None
    drops_duplicates: bool = False
    max_gap: int | None = None
    is_sas: bool = False
    asks: bool = True
    roles: Mapping[str, str] = field(default_factory=dict)
    kind: str | None = None
    key: str | None = None
    latest: int | None = None
    last_paid: int | None = None

    @classmethod
    def of(
        cls,
        *,
        columns: Mapping[str, str] | None = None,
        outcomes: Mapping[str, str] | None = None,
        state_labels: Mapping[str, str] | None = None,
        duplicates: str = "keep",
        **options: Any,
    ) -> "Dialect":
        """From the options of `read_claims`, checked."""
        for name in ("max_gap", "open_within"):
            if options.get(name) is not None:
                options[name] = check_whole(name, options[name])
        if options.get("rows") is not None:
            check_choice("rows", options["rows"], ROW_KINDS)
        drops = check_choice("duplicates", duplicates, ("keep", "drop")) == "drop"
        states = state_labels or {}
        return cls(columns or {}, outcomes or {}, states=states, drops_duplicates=drops, **options)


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
    for role in (role for role in ("outcome", "status") if role in cells):
        coded[role] = vocabulary.outcome_codes(cells[role], dialect.outcomes)
    if dialect.outcomes and "outcome" not in cells:
        raise refusal("outcomes-without-column")
    if dialect.states and "state" not in cells:
        raise refusal("states-without-column")
    if "state" in cells:
        coded["state"] = state_codes(cells["state"], dialect.states)
        unknown = [
            tidy(cells["state"][i]) for i in np.flatnonzero(coded["state"] == UNREADABLE).tolist()
        ]
        if unknown:
            raise refusal(
                "unknown-states",
                column=roles["state"],
                labels=listing(unknown),
                label=repr(unknown[0][:60])[1:-1],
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
        notes.append(note("no-status" if {"exit", "duration"} & set(roles) else "no-exits"))
    if are_vague(cells.get("birth", [])[:200]):
        notes.append(note("vague-births"))
    if named := [name for name in others if vocabulary.hints_at_a_role(name)]:
        notes.append(note("unused-columns", columns=listing(named)))
    if {"state", "invalidity_onset"}.isdisjoint(
        {*roles, *dialect.columns}
    ) and not vocabulary.state_in_header(roles):
        notes += [
            note("unused-invalidity", column=name) for name in others if "invalid" in plain(name)
        ][:1]
        coded = [name for name in others if vocabulary.may_code_states(name, others[name])]
        notes += [note("coded-states", column=name) for name in coded[:1]]
    if "age" in roles:
        notes.append(note("age-as-given", column=roles["age"]))
    dated = [name for name, values in others.items() if vocabulary.look_like_dates(name, values)]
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
