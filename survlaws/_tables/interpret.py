"""Tell what the figures of a table are, and in what step; where they do not tell, ask."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import survival
from survlaws._base.errors import OLDEST_AGE, SurvlawsError, refusal
from survlaws._base.messages import compose
from survlaws._base.time import INCAPACITY_DAYS, INCAPACITY_MONTHS
from survlaws._base.types import Array
from survlaws._files.labels import tidy
from survlaws._files.limits import TABLE_CELLS, check_limit
from survlaws._files.numbers import parse_numbers
from survlaws._laws.build import continuance_from_frame, life_from_series, transition_from_frame
from survlaws._laws.records import Life, Record
from survlaws._tables.layouts import UNITS, Found, Label

KINDS = ("survivors", "exit_rates", "transition", "life")
_PASSAGE = "passage|transition"
_THE_TABLE = compose("the table", "la table")


@dataclass(frozen=True)
class Hints:
    """What the user says of a table."""

    kind: str | None
    step: str | None
    age: int | None
    decimal: str | None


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
    bands = np.array([age[:2] for age in ages or [every_age] if age])
    kind = hints.kind or _kind(found, values, bands[:, 0])
    _check_durations([d.first for d in durations if d], kind, is_told=hints.kind is not None)
    if kind == "transition":
        step = hints.step or _step(found, bands[:, 0], values, values.shape[1])
        return transition_from_frame(pd.DataFrame(values, bands[:, 0]), step, bands[-1, 1], **about)
    values = _blank_past_retirement(bands[:, 0], values)
    if kind == "exit_rates":
        values = _chained(values)
    is_short = np.isnan(values[:, -1])
    if is_short.any() and not is_short.all() and _triangle(bands[:, 0], values) is None:
        raise refusal("short-row", age=bands[is_short.argmax(), 0])
    values = values[:, : max(2, np.flatnonzero(~np.isnan(values).all(axis=0)).max(initial=0) + 1)]
    step = hints.step or _step(found, bands[:, 0], values, values.shape[1] - 1)
    return continuance_from_frame(pd.DataFrame(values, bands[:, 0]), step, bands[-1, 1], **about)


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
            if _starts_highest(values if values.shape[1] > 1 else values.T):
                return values
        raise


def _starts_highest(values: Array) -> bool:
    return bool((values[:, 0] > 0).all() and not (values > values[:, :1]).any())


def _kind(found: Found, values: Array, ages: Array) -> str:
    titles = " ".join(found.texts)
    if found.kind is not None:
        return found.kind
    if _are_survivors(values):
        return "survivors"
    if _are_transitions(values, titles):
        return "transition"
    if _are_exit_rates(values, ages, titles):
        return "exit_rates"
    raise refusal("ambiguous-kind")


def _are_survivors(values: Array) -> bool:
    """They fall from a radix. Rates fall too, but from neither a constant nor more than 100."""
    highest = np.nan_to_num(values).max()
    is_falling = _starts_highest(values) and (np.diff(values) > 0).sum() < 0.1 * values.size
    has_radix = highest > 100 or (np.ptp(values[:, 0]) == 0 and highest in (1, 100))
    return bool(is_falling and has_radix)


def _are_transitions(values: Array, titles: str) -> bool:
    """The title says so, and not as rates; or they are counts that peak at the statutory switch."""
    are_counts = np.nan_to_num(values).max() > 1
    if re.search(_PASSAGE, titles) and not re.search("taux|rate|proba", titles):
        return bool(are_counts or re.search(r"10\W?000|transitions by", titles))
    totals = np.nan_to_num(values).sum(axis=0)
    peaks_last = len(totals) == INCAPACITY_MONTHS and totals[-1] == totals.max() > 4 * totals[0]
    return bool(are_counts and peaks_last)


def _are_exit_rates(values: Array, ages: Array, titles: str) -> bool:
    """Fractions that cannot be rates of transition: high at first, triangular, or so titled."""
    if np.nan_to_num(values).max() > 1 or re.search(_PASSAGE, titles):
        return False
    is_triangular = _triangle(ages, _blank_past_retirement(ages, values)) is not None
    return bool(values[:, 0].mean() > 0.1 or is_triangular or re.search("sortie|exit", titles))


def _check_durations(durations: list[int], kind: str, *, is_told: bool) -> None:
    first = 1 if durations[0] == 1 and is_told and kind != "survivors" else 0
    for wanted, duration in enumerate(durations, start=first):
        if duration != wanted:
            raise refusal("missing-duration", duration=wanted)


def _triangle(ages: Array, values: Array) -> str | None:
    """The step of a table whose rows all end at one age."""
    ends = (~np.isnan(values)).sum(axis=1)
    is_short = ends < values.shape[1]
    for step, per_year in (("year", 1), ("month", 12)):
        reached = ages * per_year + ends
        is_staircase = len(ages) > 1 and (reached[is_short] == reached.max()).all()
        # One short row could be a slip, unless every row ends at that same age.
        if is_staircase and (is_short.sum() > 1 or (is_short.any() and np.ptp(reached) == 0)):
            return step
    return None


def _blank_past_retirement(ages: Array, values: Array) -> Array:
    """Empty the zeros that end the rows, if they make the staircase of one retirement age."""
    is_filler = np.logical_and.accumulate(np.nan_to_num(values)[:, ::-1] == 0, axis=1)[:, ::-1]
    blanked = np.where(is_filler, np.nan, values)[:, : max(2, (~is_filler).sum(axis=1).max())]
    return blanked if _triangle(ages, blanked) else values


def _chained(rates: Array) -> Array:
    if (np.abs(rates) > 1).any():
        raise refusal("exit-rate-above-one")
    alive = survival(rates)
    alive[:, 1:][np.isnan(rates)] = np.nan
    return alive


def step_from_shape(ages: Array, values: Array, periods: int) -> str | None:
    three_years = {INCAPACITY_MONTHS: "month", INCAPACITY_DAYS - 1: "day", INCAPACITY_DAYS: "day"}
    return _triangle(ages, values) or three_years.get(periods)


def _units_in(texts: list[str], shortest: int) -> set[str]:
    words = {w for text in texts for w in re.findall("[a-z]+", text) if len(w) >= shortest}
    return {step for step, unit in UNITS.items() if any(re.fullmatch(unit, w) for w in words)}


def _step(found: Found, ages: Array, values: Array, periods: int) -> str:
    """Units on the labels decide; then a triangle; then titles and length, if they agree."""
    # In a title, "ans" and "âge (années)" speak of ages, not of durations.
    titles = [re.sub(r"age\W*(en )?(annees|years)\)|\bans\b", "", text) for text in found.texts]
    in_titles, shape = _units_in(titles, 3), step_from_shape(ages, values, periods)
    steps = _units_in([text for text in found.texts if text.startswith("unit:")], 1)
    if not steps and shape and (shape in in_titles or _triangle(ages, values)):
        steps = {shape}
    steps = steps or in_titles | ({shape} if shape else set())
    if len(steps) != 1:
        raise refusal("ambiguous-step")
    return steps.pop()


def _life_table(
    found: Found, ages: list[int], values: Array, hints: Hints, about: dict[str, Any]
) -> Life:
    if hints.step is not None or hints.kind not in (None, "life"):
        raise refusal("no-durations")
    last = np.flatnonzero(~np.isnan(values)).max(initial=0) + 1
    ages, values = ages[:last], values[:last]
    if values[-1] > values[0] and values.max() <= 1:
        ages, values = [*ages, ages[-1] + 1], 100_000 * survival(values)
    half_life = ages[0] + (values > values[0] / 2).sum()
    if found.kind == "unnamed" and hints.kind is None and not (half_life > 50 and ages[-1] <= 130):
        raise refusal("ambiguous-two-columns")
    return life_from_series(pd.Series(values, ages), **about)
