"""The few kinds of picture that every result is drawn with. matplotlib loads on first use."""

import importlib
from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.language import Language

BLUE, ORANGE, GREY = "#1f5a96", "#d9730d", "#6b7280"
PALETTE = (BLUE, ORANGE, "#2e8b57", "#b03060", "#6a4c9c", "#0e8f9c", "#8c6d31", GREY)
_HIGHEST_RATIO = 3.0


def load() -> None:
    """Import what a report's pictures need, at a moment when this process has time to spare."""
    for name in ("matplotlib.figure", "matplotlib.backends.backend_svg"):
        importlib.import_module(name)


def literal(text: object) -> str:
    """Users' text, kept from being read as a formula."""
    return str(text).replace("$", r"\$")


def axes(ax: Any, x_label: str = "", y_label: str = "", title: str = "") -> Any:
    """`ax`, or new axes, in the house style."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7, 4.2), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.set_title(literal(title), loc="left", fontsize="medium", fontweight="bold")
    ax.grid(alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def duration_label(say: Language, step: str) -> str:
    """The label of a duration axis."""
    return say("Duration ({unit})", "Ancienneté ({unit})", unit=say.steps(step))


def age_label(say: Language) -> str:
    """The label of an entry-age axis."""
    return say("Entry age", "Âge à l'entrée")


def plain_ticks(axis: Any, say: Language, spec: str = ",.10g") -> None:
    """Write an axis's numbers in full, as the language does."""
    from matplotlib.ticker import FuncFormatter, NullLocator

    axis.set_major_formatter(FuncFormatter(lambda value, _: say.format_field(value, spec)))
    axis.set_minor_locator(NullLocator())


def whole_ticks(axis: Any) -> None:
    """Put an axis's ticks on whole numbers."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(8, integer=True, steps=(1, 2, 5, 10), min_n_ticks=1))


def legend(ax: Any, title: str | None = None) -> None:
    """A legend of every line, even those whose label matplotlib would hide."""
    lines = [line for line in ax.get_lines() if not line.get_label().startswith("_child")]
    handles = [*lines, *(c for c in ax.collections if not c.get_label().startswith("_child"))]
    labels = [literal(handle.get_label()) for handle in handles]
    ax.legend(handles, labels, title=title, frameon=False, fontsize="small")


def log_scale(ax: Any, say: Language) -> None:
    """A logarithmic vertical axis with readable ticks."""
    from matplotlib.ticker import LogLocator

    if not any((np.asarray(line.get_ydata(), dtype=float) > 0).any() for line in ax.get_lines()):
        return
    ax.set_yscale("log", nonpositive="mask")
    low, high = ax.get_ylim()
    points = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in ax.get_lines()])
    # A last point near 0 would squeeze all the others into the top.
    if low < (floor := np.quantile(points[points > 0], 0.05) / 20):
        low, high = ax.set_ylim(floor, 1.4 * np.nanmax(points))
    if high / low < 4:
        ax.set_yscale("linear")
    else:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 2000 else (1,)))
    plain_ticks(ax.yaxis, say)


def curves(ax: Any, series: Mapping[Any, pd.Series], say: Language, *, log: bool = False) -> Any:
    """One line per series."""
    for index, (label, values) in enumerate(series.items()):
        dashes = ("-", "--", ":")[index // len(PALETTE) % 3]
        ax.plot(values.index, values, dashes, color=PALETTE[index % len(PALETTE)], label=str(label))
    plain_ticks(ax.yaxis, say)
    if log:
        log_scale(ax, say)
    whole_ticks(ax.xaxis)
    legend(ax)
    return ax


def log_norm(values: Any) -> Any:
    """A logarithmic colour scale for the positive values, over three decades at most."""
    from matplotlib.colors import LogNorm

    positive = values[values > 0]
    low, high = np.quantile(positive, [0.01, 1]) if positive.size else (0.1, 1.0)
    return LogNorm(np.clip(low, high / 1000, high / 3), high)


def heat_map(ax: Any, cells: pd.DataFrame, say: Language, *, label: str, norm: Any) -> Any:
    """Entry age by duration: sequential colours on a `log_norm`, diverging ones otherwise."""
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import LogLocator

    is_log = isinstance(norm, LogNorm)
    image = ax.imshow(
        np.clip(cells.to_numpy(dtype=float), norm.vmin, norm.vmax),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        cmap=colormaps["viridis" if is_log else "RdBu_r"].with_extremes(bad="#d1d5db"),
        norm=norm,
        extent=(cells.columns[0], cells.columns[-1] + 1, -0.5, len(cells) - 0.5),
    )
    rows = range(0, len(cells), -(-len(cells) // 10))
    ax.set_yticks(rows, [str(cells.index[row]) for row in rows])
    ax.grid(False)
    whole_ticks(ax.xaxis)
    ticks = LogLocator(subs=(1, 2, 5)) if is_log else None
    bar = ax.figure.colorbar(image, ax=ax, label=label, ticks=ticks, fraction=0.1, pad=0.03)
    plain_ticks(bar.ax.yaxis, say)
    return ax


def against_band(ax: Any, rows: pd.DataFrame, say: Language) -> Any:
    """Observed over expected, inside the band that chance alone would give."""
    rows = rows[rows["expected"] > 0]
    ratio, low, high = (rows[name] / rows["expected"] for name in ("observed", "lower", "upper"))
    band = say("Range due to chance", "Plage due au hasard")
    ax.fill_between(
        rows.index,
        low,
        high.clip(upper=_HIGHEST_RATIO),
        color=BLUE,
        alpha=0.15,
        linewidth=0,
        label=band,
    )
    ax.axhline(1, color=GREY, linewidth=1)
    style = {"color": BLUE, "markersize": 4 if len(rows) < 99 else 1.5}
    is_shown = ratio <= _HIGHEST_RATIO
    ax.plot(ratio[is_shown], "o", label=say("Observed / expected", "Observé / attendu"), **style)
    if not is_shown.all():
        label = say("Higher still", "Plus haut encore")
        ax.plot(
            ratio[~is_shown].clip(upper=_HIGHEST_RATIO),
            "^",
            label=label,
            **style | {"color": ORANGE},
        )
    plain_ticks(ax.yaxis, say, ".0%")
    ax.locator_params(axis="y", steps=[1, 2, 5, 10])
    whole_ticks(ax.xaxis)
    legend(ax)
    return ax


def forest(
    ax: Any, labels: Sequence[object], ratios: Any, low: Any, high: Any, rule: float = 1
) -> Any:
    """Ratios and their intervals, one to a line, beside a rule."""
    rows = np.arange(len(labels))
    ax.hlines(rows, low, high, color=BLUE, linewidth=2)
    ax.plot(ratios, rows, "s", color=BLUE, markersize=5)
    ax.axvline(rule, color=GREY, linewidth=1)
    ax.set_yticks(rows, [literal(str(label)[:48]) for label in labels])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    return ax


def bars(ax: Any, values: pd.DataFrame, say: Language, *, every: int = 1) -> Any:
    """Stacked bars, one colour per column. Of labels that are text, one in `every` is shown."""
    from matplotlib.collections import PolyCollection

    numeric = pd.api.types.is_numeric_dtype(values.index)
    places = values.index.to_numpy() if numeric else np.arange(len(values))
    base = np.zeros(len(values))
    for color, name in zip(PALETTE, values.columns, strict=False):
        top = base + values[name].to_numpy()
        x, y = places[:, None] + [-0.42, -0.42, 0.42, 0.42], np.column_stack([base, top, top, base])
        boxes = PolyCollection(
            list(np.dstack([x, y])), facecolor=color, linewidth=0, label=str(name)
        )
        boxes.sticky_edges.y.append(0)
        ax.add_collection(boxes)
        base = top
    ax.autoscale_view()
    if numeric:
        whole_ticks(ax.xaxis)
    else:
        ax.set_xticks(
            places[::every], [literal(fill(label, 14)) for label in values.index[::every]]
        )
    plain_ticks(ax.yaxis, say)
    if values.shape[1] > 1:
        legend(ax)
    return ax


def waterfall(ax: Any, labels: Sequence[str], amounts: Any, is_total: Any, say: Language) -> Any:
    """Totals as bars from 0, and the steps between them as bars from where the last one ended."""
    level, rows = 0.0, np.arange(len(labels))
    for row, amount in zip(rows, amounts, strict=True):
        start = 0.0 if is_total[row] else level
        level = start + amount
        color = BLUE if is_total[row] else PALETTE[2] if amount < 0 else ORANGE
        ax.barh(row, amount, 0.62, start, color=color)
        ax.plot([level, level], [row, min(row + 1, rows[-1])], color=GREY, linewidth=0.6)
        text = say.format_field(amount, ",.0f" if is_total[row] else "+,.0f")
        ax.annotate(text, (max(start, level), row), (4, 0), textcoords="offset points", va="center")
    ax.set_yticks(rows, labels)
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlim=(0, 1.25 * ax.get_xlim()[1]))
    ax.grid(False, axis="y")
    ax.locator_params(axis="x", nbins=5)
    plain_ticks(ax.xaxis, say)
    return ax
