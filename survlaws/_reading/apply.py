"""Apply a plan to sources: a pure function, which guesses nothing.

Its result, the *observations*, is a frame of whole numbers and amounts with a row for each row
read. Dates are day numbers, and `MISSING` and `UNREADABLE` stand in for the rest:

- `source`, `kind` (a place in `ROW_KINDS`) and `reason`: why the row is left out, or 0;
- `id`, `person` and `cover`: numbered over all the sources, with -1 for none;
- `birth` or `age`, `onset`, `entry`, `exit`, `outcome` and `basis` (see `endings.py`);
- `state`, which is `NO_STATE` on a line that takes its claim's; `passage`, the start of invalidity;
- `stamp`, the inventory's date or rank; `mark`, for a reversal or a deduction;
- `benefit` and `invalidity_benefit`, both by year; `paid`, `days_paid` and `reserve`.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.types import Array
from survlaws._claims.coded import whole_numbers
from survlaws._claims.codes import CLOSED, MISSING, ONGOING, UNREADABLE
from survlaws._claims.reasons import CODES, REPLACED
from survlaws._files.labels import tidy
from survlaws._reading import endings
from survlaws._reading.cells import Cells
from survlaws._reading.columns import Columns, added
from survlaws._reading.plan import Plan, SourcePlan
from survlaws._reading.sources import by_text
from survlaws._reading.terms import PER_YEAR, ROW_KINDS, STATE_MEANINGS, UNUSED

CLAIMS, PAYMENTS, INVENTORIES, DETAILS, PEOPLE = range(5)
NO_STATE = -1
_OTHER, _CANCELLED, REVERSAL, DEDUCTION, _UNSAID = range(2, len(STATE_MEANINGS))
# What the rows of a source hold in a column that only other sources have.
_ABSENT = {
    "deductible": 0,
    "weight": 1.0,
    "gap_days": 0,
    "mark": 0,
    "invalidity_outcome": endings.UNSAID,
}


def observe(parts: Sequence[Cells], plan: Plan) -> pd.DataFrame:
    """The observations of some rows of each of the plan's sources, one source after the other."""
    found = [observations(cells, own) for cells, own in zip(parts, plan.parts, strict=True)]
    columns = {}
    for name in dict.fromkeys(name for own in found for name in own):
        is_amount = any(own[name].dtype.kind == "f" for own in found if name in own)
        absent = _ABSENT.get(name, np.nan if is_amount else MISSING)
        columns[name] = _stacked(
            [own.get(name, np.full(len(own["source"]), absent)) for own in found]
        )
    for role in ("id", "person", "cover"):
        columns[role] = _numbered(parts, plan, role)
    return pd.DataFrame(columns, copy=False)


def _stacked(columns: list[Array]) -> Array:
    return columns[0] if len(columns) == 1 else np.concatenate(columns)


def observations(cells: Cells, plan: SourcePlan) -> dict[str, Array]:
    """The observations of one source, by column, without `id`, `person` and `cover`."""
    columns, size = Columns(cells, plan), len(cells)
    found: dict[str, Array] = {
        "source": np.full(size, plan.place, dtype=np.int16),
        "kind": np.full(size, ROW_KINDS.index(plan.rule("rows")), dtype=np.int8),
        **_dates(columns),
    }
    found |= _states(columns, found)
    if plan.has("invalidity_exit", "invalidity_outcome"):
        end, outcome = endings.pension_ending(columns, found["onset"])
        found["invalidity_exit"], found["invalidity_outcome"] = end, outcome
        is_own = (found["state"] == 1) & ~plan.has("exit") | (outcome != endings.UNSAID)
        is_own &= found["state"] == 1
        is_cause = (outcome == CLOSED) & (found["basis"] == endings.SAID) & ~plan.has("exit")
        is_cause &= found["outcome"] != ONGOING
        found["exit"] = np.where(is_own & (end != MISSING), end, found["exit"])
        is_own &= (outcome != endings.UNSAID) & ~is_cause
        found["outcome"] = np.where(is_own, outcome, found["outcome"])
    found["outcome"] = endings.closed_pensions(columns, found)
    found["reason"][found["outcome"] == endings.CANCELLED] = CODES["cancelled"]
    found["outcome"] = np.where(found["outcome"] == endings.CANCELLED, CLOSED, found["outcome"])
    found["reason"][cells.found.ragged] = CODES["wrong-cell-count"]
    if plan.rule("view"):
        found |= _as_read(columns)
    return found | _terms(columns) | _amounts(columns, _are_pensions(found))


def _as_read(columns: Columns) -> dict[str, Array]:
    """Recover the exclusions, gaps and inventories from the output of an earlier reading.

    Rows that a later inventory replaced are restored, so that the matcher can link them again.
    """
    cells, names = columns.cells, columns.cells.frame.columns
    reason = np.array([CODES[label] for label in cells.labels("excluded")])[cells.codes("excluded")]
    found = {"reason": np.where(cells.found.ragged, CODES["wrong-cell-count"], reason)}
    if "gap_days" in names:
        found["gap_days"] = np.nan_to_num(columns.numbers("gap_days")).astype(np.int64)
    if "inventory" in names:
        found["stamp"] = whole_numbers(columns.numbers("inventory"))
        found["kind"] = np.full(len(cells), INVENTORIES, dtype=np.int8)
        found["reason"][np.isin(reason, REPLACED)] = 0
    return found


def _dates(columns: Columns) -> dict[str, Array]:
    plan, onset = columns.plan, columns.dates("onset")
    if plan.has("last_worked") and not plan.has("onset"):
        worked = columns.dates("last_worked")
        onset = np.where(worked > UNREADABLE, worked + 1, worked)
    elif plan.has("duration") and not plan.has("onset"):  # undated claims all start on day 0
        end, days = columns.dates("exit"), columns.whole("duration")
        is_known = (end > UNREADABLE) & (days > UNREADABLE)
        onset = np.where(is_known, end - days + 1, np.minimum(end, days)) * plan.has("exit")
    ended = endings.ending(columns, onset)
    found = {"onset": onset, "exit": ended.exit, "outcome": ended.outcome, "basis": ended.basis}
    if plan.has("age") and not plan.has("birth"):
        found["age"] = columns.whole("age")
    else:
        found["birth"] = columns.dates("birth")
    found |= {
        role: columns.dates(role) for role in ("entry", "origin", "reported") if plan.has(role)
    }
    if plan.rule("open_by") == "last-event":
        found.setdefault("entry", onset.copy())
    if plan.has("invalidity_onset"):
        found["passage"] = columns.ends("invalidity_onset", onset)
    if plan.rule("rows") == "inventories":
        rank = np.full(len(onset), plan.rule("rank") or 0)
        found["stamp"] = columns.dates("extracted") if plan.has("extracted") else rank
    return found


def _states(columns: Columns, found: dict[str, Array]) -> dict[str, Array]:
    """Each row's state and mark, and the reason of a row that is no claim of either state."""
    plan, size = columns.plan, len(columns.cells)
    state, reason = np.full(size, NO_STATE), np.zeros(size, dtype=np.int64)
    mark = np.zeros(size, dtype=np.int8)
    if header := plan.column("situation"):
        said = columns.meanings(header) - endings.OPEN_INCAPACITY
        state = np.where(said >= 0, said, state)
    for header in (*plan.columns("state"), *plan.columns("nature")):
        said = columns.meanings(header)
        is_state = (said == 1) | ((said == 0) & (plan.roles[header] == "state"))
        state = np.where(is_state & (state == NO_STATE), said, state)
        reason[said == _OTHER] = CODES["other-cover"]
        is_back = plan.has("paid") and columns.total("paid") < 0
        reason[(said == _CANCELLED) & ~np.asarray(is_back)] = CODES["cancelled"]
        mark = np.where(np.isin(said, (REVERSAL, DEDUCTION)), said, mark)
    if plan.plan.sources[plan.place].is_second:
        reason[(state == 0) & (reason == 0)] = CODES["other-state"]
    if (constant := plan.rule("state")) != "unsaid":
        state[state == NO_STATE] = STATE_MEANINGS.index(constant)
    for header in plan.columns("invalidity_benefit"):
        if plan.about(header, "unit") == "period":
            state[(state == NO_STATE) & (np.abs(columns.numbers(header)) > 0)] = 1
    if not plan.has("state") and plan.rule("rows") not in ("payments", "details"):
        state[state == NO_STATE] = 0
    return {"state": state, "reason": reason} | ({"mark": mark} if mark.any() else {})


def _terms(columns: Columns) -> dict[str, Array]:
    readers = {role: partial(columns.whole, role) for role in ("deductible", "duration")}
    readers |= {role: partial(columns.total, role) for role in ("days_paid", "reserve")}
    readers |= {"weight": partial(columns.weights), "end_age": partial(columns.end_ages)}
    return {role: read() for role, read in readers.items() if columns.plan.has(role)}


def _are_pensions(found: dict[str, Array]) -> Array:
    """Which rows hold a pension's amounts. A row that covers both states holds the pension's."""
    passage = found.get("passage", MISSING)
    is_line = np.isin(found["kind"], (PAYMENTS, DETAILS))
    has_passed = (passage > UNREADABLE) & ~(is_line & (found["exit"] < passage))
    return np.asarray((found["state"] == 1) | (has_passed & (found["exit"] != passage - 1)))


def _amounts(columns: Columns, is_pension: Array) -> dict[str, Array]:
    plan, size = columns.plan, len(columns.cells)
    found, sums = {}, []
    for role in ("benefit", "invalidity_benefit", "current_pension"):
        rates = []
        for header in plan.columns(role):
            if plan.about(header, "unit") == "period":
                sums.append(columns.numbers(header))
            else:
                rates.append(columns.numbers(header) * _times_a_year(columns, header, is_pension))
        if rates:
            found[role] = added(rates, size)
    for header in plan.columns("salary"):
        salary = columns.numbers(header) * _times_a_year(columns, header, is_pension)
        for role, of_salary in (
            ("benefit", "benefit_rate"),
            ("invalidity_benefit", "pension_rate"),
        ):
            if plan.has(of_salary):
                found[role] = added(
                    [found.get(role, np.nan * salary), salary * columns.total(of_salary)], size
                )
    if "current_pension" in found:
        current = found.pop("current_pension")
        guaranteed = found.get("invalidity_benefit", np.nan)
        found["invalidity_benefit"] = np.where(current > 0, current, guaranteed)
    if plan.rule("zero_pension") == "blank" and "invalidity_benefit" in found:
        found["invalidity_benefit"][found["invalidity_benefit"] == 0] = np.nan
    if sums or plan.has("paid"):
        paid, own = columns.total("paid"), added(sums, size)
        found["paid"] = np.where((np.nan_to_num(paid) == 0) & ~np.isnan(own), own, paid)
    return found


def _times_a_year(columns: Columns, header: str, is_pension: Array) -> Array:
    plan = columns.plan
    unit = plan.about(header, "unit", "unstated")
    if unit == "row":
        by_meaning = np.array([*PER_YEAR.values(), np.nan])
        return np.asarray(by_meaning[columns.meanings(plan.columns("unit")[0])])
    of_pensions = plan.about(header, "pension_unit", unit)
    return np.where(is_pension, PER_YEAR.get(of_pensions, 1), PER_YEAR.get(unit, 1))


def _numbered(parts: Sequence[Cells], plan: Plan, role: str) -> Array:
    """Number the identifiers of a role, so that equal texts get one number in every source.

    If several columns have the role, each combination of their values gets a number.
    """
    headers = [_key_headers(own, role) for own in plan.parts]
    found = []
    for place in range(max(map(len, headers), default=0)):
        keys = [
            cells.keys(own[place]) if place < len(own) else np.array([None], dtype=object)
            for cells, own in zip(parts, headers, strict=True)
        ]
        numbers = np.split(pd.factorize(np.concatenate(keys))[0], np.cumsum([*map(len, keys)]))
        rows = (
            numbers[k][cells.codes(own[place])] if place < len(own) else np.full(len(cells), -1)
            for k, (cells, own) in enumerate(zip(parts, headers, strict=True))
        )
        found.append(_stacked(list(rows)))
    if not found:
        return np.full(sum(map(len, parts)), -1, dtype=np.int32)
    return found[0] if len(found) == 1 else group_rows(found)[0]


def _key_headers(plan: SourcePlan, role: str) -> list[str]:
    """The columns that make up an identifier.

    The state column may be part of the cover's, as with the labels *IJ base* and *IJ option*.
    """
    has_covers = role == "cover" and bool(plan.rule("covers_in_states"))
    return sorted(plan.columns(role)) + plan.columns("state") * has_covers


def copies(parts: Sequence[Cells], plan: Plan) -> Array:
    """A number that is equal for rows equal in all the columns that the plan lists."""
    listed = [
        [header for header in own.roles if header in cells.frame.columns and header != "line"]
        for cells, own in zip(parts, plan.parts, strict=True)
    ]
    if len(parts) == 1:
        return group_rows([parts[0].codes(header) for header in listed[0]])[0]
    sums = []
    for cells, headers, own in zip(parts, listed, plan.parts, strict=True):
        total = np.full(len(cells), by_text([own.rule("state")])[0])
        for header in headers:
            name = header if own.roles[header] == UNUSED else own.roles[header]
            texts = [f"{name}={tidy(value)}" for value in cells.values(header)]
            hashes = pd.util.hash_array(np.array(texts, dtype=object)).view(np.int64)
            total += hashes[cells.codes(header)]
        sums.append(total)
    return np.asarray(pd.factorize(np.concatenate(sums))[0])
