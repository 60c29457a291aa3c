"""A law as labelled frames and as pictures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.errors import refusal
from survlaws._base.language import Language
from survlaws._base.types import Array
from survlaws._laws.names import KINDS
from survlaws._laws.records import GridLaw, Laws, Life, Record


def labelled(law: GridLaw, values: Array) -> pd.DataFrame:
    """A copy of some figures, by the law's entry ages and by duration."""
    index = pd.Index(law.bands[:, 0].copy(), name="entry_age")
    columns = pd.RangeIndex(values.shape[1], name="duration")
    return pd.DataFrame(values, index=index, columns=columns, copy=True)


def long_frame(law: GridLaw) -> pd.DataFrame:
    layers = {name: labelled(law, v).stack(future_stack=True) for name, v in law.layers.items()}
    frame = pd.DataFrame(layers).sort_index().reset_index()
    return frame[frame[law.MAIN].notna()].reset_index(drop=True)


def headline(law: Record) -> str:
    title = f"{KINDS[type(law)]} {law.name!r}" if law.name else KINDS[type(law)]
    if isinstance(law, Laws):
        return title
    if isinstance(law, Life):
        return f"{title}: ages {law.ages[0]}-{law.ages[-1]}"
    ages, grid = f"entry ages {law.ages[0]}-{law.ages[-1]}", law.grid
    return f"{title}: {ages}, {grid.periods} {grid.step}s, {law.MAIN} per 10,000"


def draw_curves(
    law: GridLaw, values: Array, label: str, ax: Any, ages: Sequence[int] | None, say: Language
) -> Any:
    """Curves for a few ages."""
    spread = np.linspace(0, len(law.bands) - 1, 5).round().astype(int)
    rows = np.unique(spread if ages is None else law.rows(np.asarray(ages)))
    series = {say("Age {a}", "{a} ans", a=law.labels[r]): pd.Series(values[r]) for r in rows}
    ax = plots.axes(ax, plots.duration_label(say, law.grid.step), label, law.name)
    return plots.curves(ax, series, say, log=True)


def draw_map(
    law: GridLaw,
    values: Array,
    label: str,
    ax: Any,
    ages: Sequence[int] | None,
    say: Language,
    norm: Any = None,
) -> Any:
    """A heat map of every age."""
    if ages is not None:
        raise refusal("heatmap-with-ages")
    ax = plots.axes(ax, plots.duration_label(say, law.grid.step), plots.age_label(say), law.name)
    cells = pd.DataFrame(values, index=law.labels)
    return plots.heat_map(ax, cells, say, label=label, norm=norm or plots.log_norm(values))
