"""Confidence intervals for a table's figures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from survlaws._base import plots
from survlaws._base.arrays import append, divide, running_sum, tail_sum
from survlaws._base.chance import critical
from survlaws._base.errors import check_choice, refusal
from survlaws._base.language import Language
from survlaws._base.notes import Note, note
from survlaws._base.result import Result
from survlaws._base.time import INCAPACITY_DAYS, RADIX, SWITCH_DAY
from survlaws._base.types import Array
from survlaws._laws.records import Continuance, fitted
from survlaws._tables.continuance import ContinuanceTable
from survlaws._tables.unwrap import continuance_of
from survlaws._tables.views import labelled
from survlaws.reserves._present_values.annuity import Annuity
from survlaws.reserves._present_values.discount import Discount
from survlaws.validation._rate_limits import rate_limits

_FIGURES = ("survivors", "exit_rates", "expectancy", "reserves")
_BAND_DRAWS = 2000
# In simulations, bands that rest on fewer exits cover the truth under 90% of the time.
_LEAST_EXITS = 10


@dataclass(frozen=True, repr=False, eq=False)
class Intervals(Result):
    """Intervals by entry age and duration.

    Attributes
    ----------
    of : str
        The figure that the intervals are for, such as ``"survivors"``.
    estimate, std_error, lower, upper : DataFrame
        Each is by entry age and duration. Limits that would not be reliable are missing.
    level : float
        The confidence level.
    step : str
        The unit of durations.
    notes : tuple
        How many limits were withheld, and why.
    """

    of: str
    estimate: pd.DataFrame
    std_error: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    level: float
    step: str
    notes: tuple[Note, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """A row per entry age and duration."""
        names = ("estimate", "std_error", "lower", "upper")
        frame = pd.DataFrame({name: getattr(self, name).stack(future_stack=True) for name in names})
        return frame.dropna(subset="estimate").reset_index()

    def plot(self, *, age: int | None = None, ax: Any = None, lang: str = "en") -> Any:
        """The estimate and its interval at one entry age; by default the middle one."""
        say, ages = Language(lang), self.estimate.index
        row = len(ages) // 2 if age is None else max(ages.searchsorted(age, side="right") - 1, 0)
        ax = plots.axes(ax, plots.duration_label(say, self.step))
        ax.fill_between(
            self.lower.columns,
            self.lower.iloc[row],
            self.upper.iloc[row],
            color=plots.BLUE,
            alpha=0.2,
            linewidth=0,
        )
        label = say("Age {a}", "{a} ans", a=ages[row])
        return plots.curves(ax, {label: self.estimate.iloc[row]}, say, log=self.of in _FIGURES[:2])

    def _headline(self) -> str:
        return f"{self.level:.0%} intervals for {self.of}"


def confidence_intervals(
    table: ContinuanceTable,
    of: str = "survivors",
    *,
    level: float = 0.95,
    simultaneous: bool = False,
    rate: Any = None,
) -> Intervals:
    """Intervals from a fitted table's own standard errors.

    Crude rates get Wilson's interval, and survivors an interval on the log-log scale. Smoothed
    rates get one on the logit scale, widened in case the true rates are rougher than the fit.
    Expectancies and reserves get one on the log scale, by the delta method, except at durations
    after which fewer than 10 exits were seen. Those two figures need independent rates, as in a
    Kaplan-Meier or Hoem table. For any other table, use `bootstrap`.

    Parameters
    ----------
    table : ContinuanceTable
        From an estimator.
    of : {"survivors", "exit_rates", "expectancy", "reserves"}
        Expectancies are by the trapezoid, in steps; reserves are per unit of yearly benefit.
    level : float
        The confidence level.
    simultaneous : bool
        A band that holds all the durations of an entry age at once. It comes from the largest
        standardised error or from Šidák's bound, which is cautious. A band of rates also holds
        each cell's own exact limits.
    rate : float or mapping, optional
        The discount rate, for reserves.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws.estimators import KaplanMeierLaw
    >>> from survlaws.validation import confidence_intervals
    >>> spells = pd.DataFrame({"age": 40, "stop": [10, 50], "event": [1, 0], "weight": 50})
    >>> found = confidence_intervals(KaplanMeierLaw(horizon=1).fit(spells).table_, "exit_rates")
    >>> round(float(found.lower.loc[40, 0]), 3), round(float(found.upper.loc[40, 0]), 3)
    (0.404, 0.596)
    """
    law, measure = continuance_of(table), measure_of(of, rate)
    layer = "rate_std_error" if of == "exit_rates" else "std_error"
    if layer not in law.layers:
        raise refusal("no-standard-errors")
    is_crude = law.provenance.get("independent_rates", False)
    if of in _FIGURES[2:] and not is_crude:
        raise refusal("correlated-rates", of=of)
    estimate, error = measure(law), law.layers[layer]
    z = np.full((len(estimate), 1), critical(level))
    if simultaneous:
        is_uncertain = ~np.isnan(error) if of == "exit_rates" else error > 0
        count = np.maximum(is_uncertain.sum(axis=1, keepdims=True), 1)
        z = ndtri(0.5 + level ** (1 / count) / 2)
    if is_crude and of != "exit_rates":
        error, z = _propagate(law, of, estimate, rate, level if simultaneous else None, z)
    return around(law, of, estimate, error, z, level, is_band=simultaneous)


def measure_of(of: str, rate: Any) -> Callable[[Continuance], Array]:
    if (check_choice("of", of, _FIGURES) == "reserves") == (rate is None):
        raise refusal("rate-and-reserves")
    if of in _FIGURES[:2]:
        return lambda table: table.survivors if of == "survivors" else table.rates
    discount = Discount(0.0 if rate is None else rate)

    def value(table: Continuance) -> Array:
        annuity = Annuity(table, table.bands[:, 0], discount, "trapezoid")
        return annuity.moments(np.arange(table.grid.periods + 1.0))[0] * (
            table.grid.per_year if of == "expectancy" else 1
        )

    return value


def _propagate(
    table: Continuance, of: str, estimate: Array, rate: Any, band_level: float | None, z: Array
) -> tuple[Array, Array]:
    """The delta method, from independent errors on each period's ``log(1 − q)``."""
    alive, periods = table.survivors, table.grid.periods
    spread = np.sqrt(np.nan_to_num(np.diff(divide(fitted(table.std_error), alive) ** 2)).clip(0))
    error, z, random = np.full(alive.shape, np.nan), z.copy(), np.random.default_rng(0)
    if of != "survivors":
        annuity = Annuity(
            table, table.bands[:, 0], Discount(0.0 if rate is None else rate), "trapezoid"
        )
        first, second = annuity.payments(annuity.schedule(np.arange(periods + 1.0)))
    for row in range(len(alive)):
        if of == "survivors":
            slopes = alive[row, :, None] * np.tri(periods + 1, periods, -1)
        else:  # a period's survival bears on every payment from its end on
            at_start, at_end = first * annuity.at_start[row], second * annuity.at_end[row]
            later = (tail_sum(at_start + at_end) - at_start) * np.tri(periods, periods + 1).T
            slopes = divide(later, alive[row, :, None]) * (
                table.grid.per_year if of == "expectancy" else 1
            )
        error[row] = np.where(alive[row] > 0, np.sqrt(slopes**2 @ spread[row] ** 2), np.nan)
        if band_level is not None:
            noise = random.standard_normal((_BAND_DRAWS, periods)) * spread[row]
            draws = running_sum(noise) * alive[row] if of == "survivors" else noise @ slopes.T
            z[row] = largest_error(draws[:, None], error[[row]], band_level)
    return np.where(np.isnan(estimate), np.nan, error), z


def largest_error(draws: Array, error: Array, level: float) -> Array:
    """By row, the quantile of the largest standardised error over durations."""
    critical(level)
    largest = np.nan_to_num(divide(np.abs(draws), np.where(error > 1e-9, error, 0))).max(
        axis=2, keepdims=True
    )
    return np.asarray(np.quantile(largest, level, axis=0))


def around(
    table: Continuance,
    of: str,
    estimate: Array,
    error: Array,
    z: Array,
    level: float,
    *,
    is_band: bool,
) -> Intervals:
    margins, notes = np.array([-1, 1])[:, None, None] * z, []
    if of == "exit_rates":
        limits = rate_limits(table, error, z, is_band=is_band)
    elif of == "survivors":
        hazard = -np.log(np.maximum(estimate / RADIX, 1e-300))
        limits = RADIX * np.exp(
            -hazard * np.exp(np.clip(-margins * divide(error, estimate * hazard, 0.0), -50, 50))
        )
    else:
        limits = estimate * np.exp(np.minimum(margins * divide(error, estimate, 0.0), 50))
        if (is_thin := _rests_on_few_exits(table) & (estimate > 0)).any():
            limits[:, is_thin] = np.nan
            notes.append(note("intervals-withheld", count=is_thin.sum(), least=_LEAST_EXITS))
    lower, upper = (labelled(table, np.where(np.isnan(error), np.nan, limit)) for limit in limits)
    figures = labelled(table, estimate), labelled(table, error)
    return Intervals(of, *figures, lower, upper, level, table.grid.step, tuple(notes))


def _rests_on_few_exits(table: Continuance) -> Array:
    """By row and duration of a crude table: whether too few later exits were seen for an interval.

    The exits of the switch at three years are not counted, since they hardly change an expectancy.
    """
    if table.trials is None:
        return np.zeros(table.survivors.shape, dtype=bool)
    is_usual = (table.grid.knots[1:] < SWITCH_DAY) | (table.grid.days != INCAPACITY_DAYS)
    ahead = tail_sum(np.nan_to_num(fitted(table.exits)) * is_usual)
    return np.asarray(append(ahead, 0.0) < _LEAST_EXITS)
