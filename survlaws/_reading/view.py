"""A history as the frame that `read_claims` gives, beside the sources' own columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.types import Array
from survlaws._claims.coded import SICK_UNTIL, as_dates
from survlaws._claims.codes import MISSING, OUTCOMES, PASSED, STATES, UNREADABLE
from survlaws._claims.reasons import as_reasons
from survlaws._reading.cells import Cells
from survlaws._reading.columns import Columns
from survlaws._reading.match.rows import column, is_line
from survlaws._reading.plan import STATED, Plan, SourcePlan
from survlaws._reading.terms import LINE_DATES, LINE_NUMBERS, UNUSED

PIECE = "piece"
_DATES = ("birth", "onset", "entry", "exit", "origin", "reported")
_NUMBERS = "age duration deductible weight benefit invalidity_benefit paid end_age gap_days".split()
_OF_A_VIEW = ("line", "excluded", "gap_days", "inventory", SICK_UNTIL, *LINE_DATES, *LINE_NUMBERS)
# These names have a fixed meaning in a frame of claims, so a user's column with one of them is
# renamed ``NAME_input``.
_RESERVED = {
    *("id", "person", "outcome", "invalidity_onset", "benefit_per", *_DATES, *_NUMBERS, *_OF_A_VIEW)
} - {"duration", "paid"}


def view_of(history: pd.DataFrame, parts: Sequence[Cells], plan: Plan) -> pd.DataFrame:
    row = history["row"].to_numpy()
    is_aligned = len(row) == sum(map(len, parts))

    def spread(columns: list[Any]) -> Any:
        """Stack one column from each source, None if it lacks it, along the history's rows."""
        whole = columns[0] if len(parts) == 1 else _stacked(columns, parts)
        return whole if is_aligned else whole[row]

    made: dict[str, Any] = {}
    for role in ("id", "person"):
        if any(own.has(role) for own in plan.parts):
            headers = [own.column(role) for own in plan.parts]
            made[role] = spread([h and c.texts(h) for h, c in zip(headers, parts, strict=True)])
    made |= _standard(history, plan)
    given = [
        _own_columns(cells, own, set(made)) for cells, own in zip(parts, plan.parts, strict=True)
    ]
    for name in dict.fromkeys(name for own in given for name in own):
        made.setdefault(name, spread([own.get(name) for own in given]))
    if len(parts) > 1:
        titles = np.array([plan.title(place) for place in range(len(parts))], dtype=object)
        made[PIECE] = titles[history["source"].to_numpy()]
    made["line"] = spread(
        [_lines(cells, own) for cells, own in zip(parts, plan.parts, strict=True)]
    )
    made["excluded"] = as_reasons(history["reason"].to_numpy())
    index = parts[0].frame.index if is_aligned and len(parts) == 1 else None
    return pd.DataFrame(made, index=index, copy=False)


def _stacked(columns: list[Any], parts: Sequence[Cells]) -> Any:
    starts = np.cumsum([0, *map(len, parts)])
    present = [
        pd.Series(own, index=np.arange(start, start + len(own)))
        for own, start in zip(columns, starts, strict=False)
        if own is not None and len(own)
    ]
    if len({own.dtype.kind in "iuf" or str(own.dtype) for own in present}) > 1:
        present = [own.astype(object) for own in present]
    whole = pd.concat(present) if present else pd.Series(dtype=object)
    return whole.reindex(np.arange(starts[-1])).array


def _lines(cells: Cells, plan: SourcePlan) -> Any:
    is_own = plan.rule("view") and cells.found.is_typed and "line" in cells.frame.columns
    return cells.frame["line"].to_numpy() if is_own else cells.found.lines


def _standard(history: pd.DataFrame, plan: Plan) -> dict[str, Any]:
    def has(*roles: str) -> bool:
        return any(own.has(*roles) for own in plan.parts)

    undated = [
        own.place
        for own in plan.parts
        if own.has("duration") and not own.has("onset", "last_worked", "exit")
    ]
    is_undated = history["source"].isin(undated).to_numpy()
    made: dict[str, Any] = {
        name: as_dates(
            np.where(is_undated, MISSING, column(history, name))
            if undated
            else column(history, name)
        )
        for name in _DATES
        if name in history.columns or name == "birth"
    }
    made["outcome"] = pd.Categorical.from_codes(history["outcome"], OUTCOMES)
    if (
        has("state", "situation", "invalidity_onset")
        or (history["state"] == 1).any()
        or any(own.rule("state") == "invalidity" for own in plan.parts)
    ):
        made["state"] = pd.Categorical.from_codes(history["state"], STATES)
    if "passage" in history.columns:
        made["invalidity_onset"] = as_dates(history["passage"].to_numpy())
    if "pension" in history.columns and (history["pension"] >= 0).any():
        made[SICK_UNTIL] = as_dates(_ends_of_incapacity(history))
    for name in (name for name in _NUMBERS if name in history.columns):
        made[name] = _floats(history[name].to_numpy())
    units = {
        own.about(h, "unit", "unstated")
        for own in plan.parts
        for h in (*own.columns("benefit"), *own.columns("salary"))
    }
    if "benefit" in made and units != {"unstated"}:
        made["benefit_per"] = pd.Categorical.from_codes(np.zeros(len(history), np.int8), ["year"])
    if "stamp" in history.columns:
        made["inventory"] = _floats(history["stamp"].to_numpy())
    if is_line(history).any() and ("benefit" in made or "paid" in made):
        made |= {name: as_dates(history[name].to_numpy()) for name in LINE_DATES}
        lines = history.rename(columns={"claim": "line_claim"})
        made |= {name: _floats(lines[name].to_numpy()) for name in LINE_NUMBERS if name in lines}
    return made


def _ends_of_incapacity(history: pd.DataFrame) -> Array:
    """For each pension, the last day of the incapacity that passed to it."""
    episode, pension, end = (history[name].to_numpy() for name in ("episode", "pension", "exit"))
    sick = np.flatnonzero((pension >= 0) & (history["outcome"].to_numpy() == PASSED))
    ends = np.full(len(history), MISSING)
    np.maximum.at(ends, episode[pension[sick]], end[sick])
    return np.asarray(ends[episode])


def _floats(values: Array) -> Array:
    return np.where(values <= UNREADABLE, np.nan, values)


def _own_columns(cells: Cells, plan: SourcePlan, made: set[str]) -> dict[str, Any]:
    """The source's own columns, unchanged, except those that a standard column fully replaces."""
    read, found = Columns(cells, plan), {}
    for header in cells.headers:
        role = plan.roles.get(header, UNUSED)
        if plan.rule("view") and role == UNUSED:
            if header not in ("line", "excluded", *made):
                is_date = header in (*LINE_DATES, "invalidity_onset", SICK_UNTIL)
                found[header] = (
                    as_dates(read.days(header, "exit"))
                    if is_date
                    else cells.as_given(header, read.decimal)
                )
        elif not _is_replaced(header, plan, made):
            is_state = header == "state" and set(cells.labels(header)) <= set(STATES)
            name = f"{header}_input" if header in made | _RESERVED or is_state else header
            is_key = role in ("id", "person")
            found[name] = (
                cells.texts(header)
                if is_key and not cells.found.is_typed
                else cells.as_given(header, read.decimal)
            )
    return found


def _is_replaced(header: str, plan: SourcePlan, made: set[str]) -> bool:
    role = plan.roles.get(header, UNUSED)
    if role == UNUSED or role not in made:
        return False
    is_named = plan.plan.by_subject[plan.place, "role", header, ""].basis == STATED
    is_exact = role in ("birth", "onset", "exit") and plan.about(header, "unit") is None
    return (
        header == role
        or is_exact
        or (is_named and role in ("id", "person", "entry", "origin", "outcome"))
    )
