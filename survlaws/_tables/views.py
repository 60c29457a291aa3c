"""A law as labelled frames and as pictures."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.errors import refusal
from survlaws._base.language import Language
from survlaws._base.time import STEP_DAYS
from survlaws._base.types import Array
from survlaws._laws.names import KINDS, full_name
from survlaws._laws.records import GridLaw, Law, Laws, Life, Record


def labelled(law: GridLaw, values: Array) -> pd.DataFrame:
    """A copy of some figures, by the law's entry ages and by duration."""
    index = pd.Index(law.bands[:, 0].copy(), name="entry_age")
    columns = pd.RangeIndex(values.shape[1], name="duration")
    return pd.DataFrame(values, index=index, columns=columns, copy=True)


def long_frame(law: GridLaw) -> pd.DataFrame:
    layers = {name: labelled(law, v).stack(future_stack=True) for name, v in law.layers.items()}
    frame = pd.DataFrame(layers).sort_index().reset_index()
    return frame[frame[law.MAIN].notna()].reset_index(drop=True)


def headline(law: Record, say: Language | None = None) -> str:
    if say is not None and say.code == "fr":
        return _french_headline(law, say)
    title = f"{KINDS[type(law)]} {law.name!r}" if law.name else KINDS[type(law)]
    if isinstance(law, Laws):
        return title
    if isinstance(law, Life):
        return f"{title}: ages {law.ages[0]}-{law.ages[-1]}"
    ages, grid = f"entry ages {law.ages[0]}-{law.ages[-1]}", law.grid
    return f"{title}: {ages}, {grid.periods} {grid.step}s, {law.MAIN} per 10,000"


def _french_headline(law: Record, say: Language) -> str:
    if isinstance(law, Laws):
        return f"Jeu de lois {law.name}".strip()
    ages = f"de {law.ages[0]} à {law.ages[-1]} ans"
    if isinstance(law, Life):
        return f"Table de mortalité {law.name}, {ages}"
    what = "Passages" if law.MAIN == "counts" else "Maintien"
    span = f"{law.grid.periods} {say.steps(law.grid.step)}"
    return f"{what} pour 10 000 ({full_name(law, say)}), entrée {ages}, sur {span}"


def draw_curves(
    law: Law,
    values: Array,
    label: str,
    ax: Any,
    ages: Sequence[int] | None,
    say: Language,
    *,
    log: bool = True,
) -> Any:
    """Curves for a few ages."""
    spread = np.linspace(0, len(law.bands) - 1, 5).round().astype(int)
    rows = np.unique(spread if ages is None else law.rows(np.asarray(ages)))
    series = {say("Age {a}", "{a} ans", a=law.labels[r]): pd.Series(values[r]) for r in rows}
    ax = plots.axes(ax, plots.duration_label(say, law.grid.step), label, full_name(law, say))
    earlier = [line for line in ax.get_lines() if hasattr(line, "drawn_from")]
    if earlier and earlier[0].drawn_from.step != law.grid.step:  # the axis keeps its first unit
        step = earlier[0].drawn_from.step
        scale = STEP_DAYS[law.grid.step] / STEP_DAYS[step]
        series = {age: own.set_axis(own.index * scale) for age, own in series.items()}
        ax.set_xlabel(plots.duration_label(say, step))
    plots.curves(ax, series, say, log=log)
    number = 1 + max((line.drawn_from.number for line in earlier), default=0)
    for line, age in zip(ax.get_lines()[-len(series) :], series, strict=True):
        line.drawn_from = _Source(number, full_name(law, say), law.grid.step, age)
    if earlier:
        _tell_apart(ax)
    return ax


class _Source(NamedTuple):
    """What a curve shows: which table of those on its axes, and which age."""

    number: int
    name: str
    step: str
    age: str


def _tell_apart(ax: Any) -> None:
    """With several tables on some axes, each has its dashes, and each age its colour."""
    lines = [line for line in ax.get_lines() if hasattr(line, "drawn_from")]
    names = {line.drawn_from.number: line.drawn_from.name for line in lines}
    is_clear = len(set(names.values()) - {""}) == len(names)
    ages = list(dict.fromkeys(line.drawn_from.age for line in lines))
    for line in lines:
        number, name, _, age = line.drawn_from
        line.set(
            linestyle=("-", "--", ":", "-.")[(number - 1) % 4],
            color=plots.PALETTE[ages.index(age) % len(plots.PALETTE)],
            label=f"{name if is_clear else f'{name} ({number})'.strip()} · {age}",
        )
    ax.set_title("", loc="left")
    plots.legend(ax)


def draw_map(
    law: Law,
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
    ax = plots.axes(
        ax, plots.duration_label(say, law.grid.step), plots.age_label(say), full_name(law, say)
    )
    cells = pd.DataFrame(values, index=law.labels)
    return plots.heat_map(ax, cells, say, label=label, norm=norm or plots.log_norm(values))
