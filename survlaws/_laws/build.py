"""Make laws: from a user's figures, which are checked, or from fitted rates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import survival
from survlaws._base.errors import OLDEST_AGE, check_choice, refusal
from survlaws._base.messages import Text, compose
from survlaws._base.notes import note
from survlaws._base.time import LONGEST_SPELL, RADIX, STEP_DAYS, Grid
from survlaws._base.types import Array
from survlaws._files.limits import TABLE_CELLS, check_limit
from survlaws._laws.records import Continuance, Life, Transition
from survlaws._laws.words import STEPS

# What the main figures of a table are called in a message.
FIGURES = {
    Continuance.MAIN: compose("survivors", "la table de maintien"),
    Transition.MAIN: compose("counts", "la table de passage"),
}


def continuance_from_frame(
    survivors: pd.DataFrame, step: str, last_age: int | None = None, **label: Any
) -> Continuance:
    bands, values = unpack(survivors, step, last_age, FIGURES[Continuance.MAIN])
    if values.shape[1] < 2 or not (values[:, 0] > 0).all():
        raise refusal("survivors-too-short")
    values = values * (RADIX / values[:, :1])
    rises = np.diff(values) > 0
    cells = name_cells(bands[:, 0].tolist(), rises)
    notes = (note("rising-cells", count=rises.sum(), cells=cells),) if cells else ()
    grid = Grid(step, values.shape[1] - 1)
    return Continuance(bands=bands, grid=grid, survivors=values, notes=notes, **label)


def transition_from_frame(
    counts: pd.DataFrame, step: str, last_age: int | None = None, **label: Any
) -> Transition:
    bands, values = unpack(counts, step, last_age, FIGURES[Transition.MAIN])
    if (np.nansum(values, axis=1) > RADIX * (1 + 1e-9)).any():
        raise refusal("counts-over-radix")
    return Transition(bands=bands, grid=Grid(step, values.shape[1]), counts=values, **label)


def life_from_series(survivors: pd.Series, **label: Any) -> Life:
    try:
        ages, values = np.array(survivors.index, dtype=float), np.array(survivors, dtype=float)
    except (TypeError, ValueError) as error:
        raise refusal("life-not-a-series") from error
    if len(ages) < 2 or not (ages[0] >= 0 and ages[0] % 1 == 0 and (np.diff(ages) == 1).all()):
        raise refusal("life-ages-missing")
    bad = ~(np.isfinite(values) & (values >= 0)) | np.append(False, values[1:] > values[:-1])
    if bad.any() or values[0] == 0:
        raise refusal("life-bad-survivors", age=ages[bad.argmax()])
    return Life(first_age=int(ages[0]), survivors=values, **label)


def continuance_from_rates(
    bands: Array,
    grid: Grid,
    rates: Array,
    layers: Mapping[str, Array] | None = None,
    *,
    retirement_age: int | None = None,
    **label: Any,
) -> Continuance:
    """Chain exit rates into survivors, and empty the cells past retirement."""
    alive = RADIX * survival(rates)
    every = {"survivors": alive, "exit_rates": rates, **(layers or {})}
    if retirement_age is not None:
        every = blank_after(every, bands, grid, retirement_age)
    return Continuance(bands=bands, grid=grid, survivors=alive, **label).with_layers(every)


def transition_from_rates(
    total: Continuance,
    cause: str,
    rates: Array,
    *,
    exits: Array | None = None,
    rate_std_error: Array | None = None,
    **facts: Any,
) -> Transition:
    """From the probability of leaving by `cause` in each period, and the law of all exits."""
    alive, error = total.survivors[:, :-1], None
    if rate_std_error is not None and total.std_error is not None:
        error = np.hypot(np.nan_to_num(rates) * total.std_error[:, :-1], alive * rate_std_error)
    return Transition(
        bands=total.bands,
        grid=total.grid,
        counts=np.where(np.isnan(total.survivors[:, 1:]), np.nan, alive * np.nan_to_num(rates)),
        cause=cause,
        total=total,
        stated_rates=rates,
        std_error=error,
        rate_std_error=rate_std_error,
        exits=exits,
        exposure=total.exposure,
        central_exposure=total.central_exposure,
        first_day=total.first_day,
        name=total.name,
        provenance={**total.provenance, **facts},
        notes=total.notes,
    )


def steps_to_age(ages: Any, grid: Grid, to_age: int) -> Array:
    """Whole steps from each entry age to `to_age`."""
    return np.asarray(np.floor((to_age - ages) * grid.per_year), dtype=np.int64)


def blank_after(
    layers: Mapping[str, Array], bands: Array, grid: Grid, to_age: int
) -> dict[str, Array]:
    """Empty every cell past `to_age`, whether a layer is by duration or by period."""
    past = np.arange(grid.periods + 1) > steps_to_age(bands[:, :1], grid, to_age)
    return {key: np.where(past[:, -v.shape[1] :], np.nan, v) for key, v in layers.items()}


def single_ages(ages: Array) -> Array:
    """Bands of one age each."""
    return np.column_stack([ages, ages])


def unpack(frame: pd.DataFrame, step: str, last_age: int | None, what: Text) -> tuple[Array, Array]:
    """Check a user's DataFrame of entry age by duration; return its bands and its values."""
    check_choice("step", step, STEP_DAYS)
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise refusal("table-not-a-frame", what=what)
    check_limit(frame.size, TABLE_CELLS, "table-too-large")
    try:
        ages, durations = np.array(frame.index, dtype=float), np.array(frame.columns, dtype=float)
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise refusal("table-not-numbers", what=what, cause=error) from error
    if not np.array_equal(durations, np.arange(len(durations))):
        raise refusal("table-bad-durations", what=what)
    if (len(durations) - 1) * STEP_DAYS[step] > LONGEST_SPELL:
        raise refusal("table-too-long", what=what, count=len(durations), steps=STEPS[step])
    ends = np.append(ages[1:] - 1, ages[-1] if last_age is None else last_age)
    if not ((ages >= 0) & (ages == np.floor(ages)) & (ages <= ends) & (ends <= OLDEST_AGE)).all():
        raise refusal("table-bad-ages", what=what, oldest=OLDEST_AGE)
    empty = np.isnan(values)
    values = np.where(empty, np.nan, values)  # R's NA is a NaN that makes arithmetic warn
    hole = np.logical_or.accumulate(empty, axis=1) & ~empty
    hole[:, 0] = empty[:, 0]
    for bad, code in (
        (hole, "table-hole"),
        ((values < 0) | np.isinf(values), "table-negative-cell"),
    ):
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise refusal(code, what=what, age=ages[row], duration=column)
    return np.column_stack([ages, ends]).astype(np.int64), values


def name_cells(labels: Sequence[object], mask: Array) -> str:
    """Cells as ``(age, duration)``, for a message."""
    cells = [f"({labels[row]}, {column})" for row, column in np.argwhere(mask)]
    return ", ".join(cells[:30]) + (", ..." if len(cells) > 30 else "")
