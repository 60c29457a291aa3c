"""Make a law of the cells that were found, and note each decision on it."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import survival
from survlaws._base.errors import OLDEST_AGE, SurvlawsError, refusal
from survlaws._base.messages import Text, compose
from survlaws._base.notes import Note, note
from survlaws._base.time import INCAPACITY_MONTHS, RADIX, STEP_DAYS, YEAR
from survlaws._base.types import Array
from survlaws._files.labels import tidy
from survlaws._files.limits import TABLE_CELLS, check_limit
from survlaws._files.numbers import parse_numbers
from survlaws._laws.build import continuance_from_frame, life_from_series, transition_from_frame
from survlaws._laws.records import Law, Life, Record, Transition
from survlaws._laws.words import STEPS
from survlaws._tables.kinds import KINDS, TOLD, TRANSITIONS, starts_highest, tell_kind, tell_life
from survlaws._tables.layouts import Found, Label
from survlaws._tables.references import bcac2010
from survlaws._tables.steps import blank_past_retirement, tell_step, triangle

_THE_TABLE = compose("the table", "la table")
# A table whose second age is under `_CHILD`, and whose last is under `_SENIOR`, has row numbers in
# place of entry ages.
_CHILD, _SENIOR = 12, 55


@dataclass(frozen=True)
class Hints:
    """What the user says of a table."""

    kind: str | None = None
    step: str | None = None
    age: int | None = None
    decimal: str | None = None
    column: str | None = None


def interpret(found: Found, hints: Hints, about: dict[str, Any]) -> Record:
    if hints.kind not in (None, "life") and found.kind == "unnamed":
        found = Found({(None, age): cell for (age, _), cell in found.cells.items()}, found.texts)
    ages, durations = (sorted({place[axis] for place in found.cells} - {None}) for axis in (0, 1))  # type: ignore[type-var]
    if hints.age is not None and ages:
        raise refusal("needless-age")
    values = _values(found, ages or [None], durations or [None], hints.decimal)
    if not durations:
        return _life_table(found, [age.first for age in ages if age], values[:, 0], hints, about)
    if hints.kind == "life":
        raise refusal("life-with-durations")
    every_age = Label(0, OLDEST_AGE, "") if hints.age is None else Label(hints.age, hints.age, "")
    bands = _bands([age for age in ages or [every_age] if age])
    law = _law(found, bands, [d.first for d in durations if d], values, hints)
    return replace(law, name=about["name"], provenance={**about["provenance"], **law.provenance})


def _bands(ages: list[Label]) -> Array:
    bands = np.array([age[:2] for age in ages])
    if len(bands) > 1 and bands[1, 0] < _CHILD and bands[-1, 1] < _SENIOR:
        raise refusal("ages-are-row-numbers", first=bands[0, 0], last=bands[-1, 1])
    is_shared = bands[1:, 0] == bands[:-1, 1]
    if len(bands) > 2 and is_shared[-1] and not is_shared[:-1].any():
        bands[-1] = np.maximum(bands[-1], bands[-1, 0] + 1)  # 41-50, 51-60, over 60
    return bands


def _law(found: Found, bands: Array, durations: list[int], values: Array, hints: Hints) -> Law:
    ages = bands[:, 0]
    kind, why = (hints.kind, TOLD) if hints.kind else tell_kind(found, values, ages, durations[0])
    notes = [*found.notes, note("table-kind", kind=KINDS[kind], why=why)]
    start = _start(durations, values, kind, is_told=hints.kind is not None)
    if start != durations[0]:
        notes.append(note("periods-from-one"))
    radix = values[:, 0]
    before = (
        radix[:, None] if kind == "survivors" else np.full((len(ages), 1), kind == "stay-rates")
    )
    values = np.hstack([np.repeat(before, start, axis=1), values])
    if kind in TRANSITIONS:
        if values.shape[1] == INCAPACITY_MONTHS + 1 and not np.nan_to_num(values[:, -1]).any():
            values = values[:, :-1]
    else:
        if found.or_less:
            ages, values = _younger_rows(ages, values, notes)
        values = _survivors(ages, values, kind)
    periods = values.shape[1] - (kind not in TRANSITIONS)
    step, why = (hints.step, TOLD) if hints.step else tell_step(found.texts, ages, values, periods)
    notes.append(note("table-step", steps=STEPS[step], why=why))
    frame, law = pd.DataFrame(values, ages), None
    if kind == "transition-rates":
        law = _from_transition_rates(frame, step, bands[-1, 1])
    build = transition_from_frame if kind in TRANSITIONS else continuance_from_frame
    made: Law = law or build(frame, step, bands[-1, 1])
    if start:
        if step == "year" or start * STEP_DAYS[step] > YEAR + 1:
            raise refusal("missing-duration", duration=0)
        day = int(made.grid.knots[start])
        notes.append(note("table-starts-late", duration=start, day=day))
        facts = {"rebased": kind != "survivors" or bool((radix == RADIX).all())}
        made = replace(made, first_day=day, provenance={**made.provenance, **facts})
    elif kind == "survivors" and np.ptp(radix) == 0 and radix[0] != RADIX:
        made = replace(made, provenance={**made.provenance, "radix": float(radix[0])})
    return replace(made, notes=(*made.notes, *notes))


def _values(found: Found, ages: list[Any], durations: list[Any], decimal: str | None) -> Array:
    check_limit(len(ages) * len(durations), TABLE_CELLS, "table-too-large")
    row_of, column_of = ({label: i for i, label in enumerate(axis)} for axis in (ages, durations))
    rows, columns = np.array(
        [(row_of[age], column_of[duration]) for age, duration in found.cells]
    ).T
    cells = list(found.cells.values())

    def read(mark: str | None) -> Array:
        numbers, unreadable = parse_numbers([cell for cell, _ in cells], mark, _THE_TABLE)
        if unreadable.any():
            cell, line = cells[unreadable.argmax()]
            raise refusal("cell-not-a-number", line=line, cell=tidy(cell)[:60])
        values = np.full((len(ages), len(durations)), np.nan)
        values[rows, columns] = numbers
        return values

    try:
        return read(decimal)
    except SurvlawsError as error:
        # 10,000 beside 2,842 and 838 only makes a falling table if the mark groups thousands.
        marks = set(re.findall("[.,]", "".join(tidy(cell) for cell, _ in cells)))
        if decimal is None and len(marks) == 1 and error.code == "ambiguous-decimal":
            values = read("." if marks == {","} else ",")
            if starts_highest(values if values.shape[1] > 1 else values.T):
                return values
        raise


def _start(durations: list[int], values: Array, kind: str, *, is_told: bool) -> int:
    """The duration of the first column. Periods may be numbered from 1; survivors may not."""
    first = durations[0]
    for wanted, duration in enumerate(durations, start=first):
        if duration != wanted:
            raise refusal("missing-duration", duration=wanted)
    if kind == "survivors":
        if first == 1 and np.ptp(values[:, 0]) == 0:
            raise refusal("survivors-from-one")
        return first
    if first == 1 and is_told:
        return 0
    ends_late = durations[-1] == INCAPACITY_MONTHS and np.nan_to_num(values[:, -1]).any()
    if first == 1 or (first and ends_late):
        raise refusal("missing-duration", duration=0)
    return first


def _younger_rows(ages: Array, values: Array, notes: list[Note]) -> tuple[Array, Array]:
    """Split a first row such as "23 or less" into a row for each younger age that it covers.

    This applies if the row is longer than the triangle of the other rows implies.
    """
    if len(ages) < 4:
        return ages, values
    rest = blank_past_retirement(ages[1:], values[1:])
    step = triangle(ages[1:], rest)
    if step is None:
        return ages, values
    per_year = 12 if step == "month" else 1
    length = (~np.isnan(rest[0])).sum() + (ages[1] - ages[0]) * per_year
    years = (np.flatnonzero(np.nan_to_num(values[0])).max(initial=0) + 1 - length) // per_year
    if not 0 < years <= ages[0]:
        return ages, values
    younger = np.arange(ages[0] - years, ages[0] + 1)
    is_kept = np.arange(values.shape[1]) < length + (ages[0] - younger[:, None]) * per_year
    rest = np.pad(rest, ((0, 0), (0, values.shape[1] - rest.shape[1])), constant_values=np.nan)
    notes.append(note("first-row-or-less", first=younger[0], last=ages[0]))
    return np.append(younger, ages[1:]), np.vstack([np.where(is_kept, values[0], np.nan), rest])


def _survivors(ages: Array, values: Array, kind: str) -> Array:
    values = blank_past_retirement(ages, values)
    if kind == "stay-rates":
        if np.nan_to_num(values).max() > 2:
            raise refusal("probability-above-one")
        values = _chained(1 - values)
    elif kind == "exit_rates":
        values = _chained(values)
    is_short = np.isnan(values[:, -1])
    if is_short.any() and not is_short.all() and triangle(ages, values) is None:
        raise refusal("short-row", age=ages[is_short.argmax()])
    return values[:, : max(2, np.flatnonzero(~np.isnan(values).all(axis=0)).max(initial=0) + 1)]


def _chained(rates: Array) -> Array:
    if (np.abs(rates) > 1).any():
        raise refusal("exit-rate-above-one")
    alive = survival(rates)
    alive[:, 1:][np.isnan(rates)] = np.nan
    return alive


def _from_transition_rates(frame: pd.DataFrame, step: str, last_age: int) -> Transition:
    """Turn transition rates into counts, on the BCAC 2010 incapacity law.

    A set of laws later recomputes them on its own incapacity law.
    """
    above = int((frame > 1).to_numpy().sum())
    if above > len(frame) or (frame > 1.5).to_numpy().any():
        raise refusal("probability-above-one")
    given = transition_from_frame(frame.clip(upper=1), step, last_age)
    total, ages = bcac2010().staying("incapacity"), given.ages
    rates = given.counts[given.rows(ages)]
    notes = [note("transition-rates-capped", count=above)] if above else []
    return replace(
        given,
        bands=np.column_stack([ages, ages]),
        counts=rates * total.alive_on(given.grid, ages),
        stated_rates=rates,
        total=total,
        provenance={"given_as": "rates"},
        notes=(*notes, note("incapacity-assumed", name=total.name)),
    )


def _life_table(
    found: Found, ages: list[int], values: Array, hints: Hints, about: dict[str, Any]
) -> Life:
    if hints.step is not None or hints.kind in (*TRANSITIONS, "survivors"):
        raise refusal("no-durations")
    last = np.flatnonzero(~np.isnan(values)).max(initial=0) + 1
    ages, values = ages[:last], values[:last]
    why: Text = TOLD
    if hints.kind is None or hints.kind == "life":
        kind, why = tell_life(found, values, is_told=hints.kind is not None)
    else:
        kind = hints.kind
    if kind != "survivors":
        if np.nan_to_num(values).max() > 1:
            raise refusal("probability-above-one")
        rates = values if kind == "exit_rates" else 1 - values
        ages, values = [*ages, ages[-1] + 1], 100_000 * survival(rates)
    half_life = ages[0] + (values > values[0] / 2).sum()
    if found.kind == "unnamed" and hints.kind is None and not (half_life > 50 and ages[-1] <= 130):
        raise refusal("ambiguous-two-columns")
    notes = (*found.notes, note("life-table-kind", kind=KINDS[kind], why=why))
    return life_from_series(pd.Series(values, ages), notes=notes, **about)
