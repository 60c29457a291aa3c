"""The pictures that set several tables side by side, for the report and the app."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.arrays import divide
from survlaws._base.language import Language
from survlaws._base.time import RADIX, STEP_DAYS
from survlaws._base.types import Array
from survlaws._laws.daily import daily_survival
from survlaws._laws.records import Law, Transition, fitted
from survlaws._study.records import Fit, LawStudy

if TYPE_CHECKING:
    from survlaws.validation._exits import ExitBacktest


def mean_curve(table: Law, spells: pd.DataFrame, step: str, from_day: int = 0) -> pd.Series:
    """A table's figures averaged over the ages of some spells, with durations in `step`.

    Survivors are per 10,000 still there on `from_day`; transitions are cumulated.
    """
    weights = np.bincount(table.rows(spells["age"].to_numpy()), spells["weight"], len(table.bands))
    law = table.all_exits
    values = table.figures
    if isinstance(table, Transition):
        values = np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))
    if from_day:
        there = daily_survival(law)[law.rows(table.bands[:, 0]), min(from_day, law.grid.days), None]
        values = np.minimum(divide(values, there), RADIX)
    durations = np.arange(values.shape[1]) * STEP_DAYS[table.grid.step] / STEP_DAYS[step]
    return pd.Series(_mean(values, weights[:, None]), durations)


def _mean(values: Array, weights: Array) -> Array:
    return divide(np.nansum(values * weights, axis=0), (~np.isnan(values) * weights).sum(axis=0))


def law_curves(ax: Any, law: LawStudy, say: Language) -> Any:
    """Crude points, then the experience and the reference, as far as there are any."""
    tables, spells = ({"crude": law.fit.crude} if law.fit else {}) | law.laws, law.spells
    first = next(iter(tables.values()))
    is_transition = isinstance(first, Transition)
    label = (
        say("Transitions so far, per 10,000", "Passages cumulés, pour 10 000")
        if is_transition
        else say("Survivors per 10,000", "Maintien pour 10 000")
    )
    ax = plots.axes(ax, plots.duration_label(say, first.grid.step), label)
    curves = {
        name: mean_curve(table, spells, first.grid.step, first.first_day)
        for name, table in tables.items()
    }
    if "crude" in curves:
        points = curves.pop("crude")
        ax.plot(
            points,
            "o",
            color=plots.GREY,
            markersize=3 if len(points) < 99 else 1,
            label=say("Crude", "Brute"),
        )
    names = {
        "experience": say("Experience", "Expérience"),
        "reference": law.reference.name if law.reference else "",
    }
    series = {names[name]: curve for name, curve in curves.items()}
    return plots.curves(
        ax, series, say, log=not is_transition and first.all_exits.retirement_age is None
    )


def rate_label(table: Law, say: Language) -> str:
    if isinstance(table, Transition):
        return say("Transition rate", "Taux de passage")
    return say("Exit rate", "Taux de sortie")


def rates_at_ages(ax: Any, fit: Fit, spells: pd.DataFrame, say: Language) -> Any:
    """Crude and fitted rates at a young and an old age, with the fitted ones' 95% band."""
    crude, table = fit.crude, fit.law
    ax = plots.axes(ax, plots.duration_label(say, table.grid.step), rate_label(table, say))
    ages = np.quantile(spells["age"], [0.25, 0.85], weights=spells["weight"], method="inverted_cdf")
    series = {}
    for color, row in zip(plots.PALETTE, np.unique(table.rows(ages)), strict=False):
        rates, error = table.rates[row], fitted(table.rate_std_error)[row]
        spread = np.exp(np.minimum(1.96 * divide(error, rates, 0.0), 5))
        ax.fill_between(
            range(len(rates)),
            rates / spread,
            np.minimum(rates * spread, 1),
            color=color,
            alpha=0.15,
            linewidth=0,
        )
        own = crude.rates[crude.rows(table.bands[[row], 0])[0]]
        ax.plot(
            np.where(own > 0, own, np.nan),
            "o",
            color=color,
            markersize=2.5 if len(own) < 99 else 0.8,
            alpha=0.7,
        )
        series[say("Age {a}", "{a} ans", a=table.labels[row])] = pd.Series(
            np.where(rates > 0, rates, np.nan)
        )
    return plots.curves(ax, series, say, log=True)


def two_backtests(ax: Any, own: "ExitBacktest", other: pd.Series, name: str, say: Language) -> Any:
    """A table's backtest by duration, with the ratios of another beside it."""
    own.plot(ax=ax, lang=say.code)
    ax.get_lines()[1].set_label(say("Experience", "Expérience"))
    ax.plot(other.where(other <= 3), "o", color=plots.ORANGE, markersize=3, label=name)
    ax.set_ylabel(say("Exits observed / expected", "Sorties observées / attendues"))
    plots.legend(ax)
    return ax
