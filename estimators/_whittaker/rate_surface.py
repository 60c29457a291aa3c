"""Smooth a table of rates: which periods go together, and which stand apart."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from survlaws._base.arrays import running_sum
from survlaws._base.errors import SurvlawsError
from survlaws._base.notes import Note, note
from survlaws._base.time import INCAPACITY_DAYS, INCAPACITY_MONTHS, Grid
from survlaws._base.types import Array
from survlaws.estimators._whittaker.arrays import Surface, smooth_surface
from survlaws.estimators._whittaker.likelihood import Data

WEEK = 7
# A fiftieth of one observation, spread over the cells, keeps the fit finite where all the events
# lie in one corner, and moves nothing else.
_PRIOR_TRIALS = 0.02
# A period smoothed alone needs this many events, and as many non-events, to carry a slope by age.
_EVENTS_FOR_A_SLOPE = 25
# With no more events than this, a surface that cannot be determined falls back to order 1.
_FEW_EVENTS = 1000


@dataclass(frozen=True)
class Settings:
    orders: tuple[int, int]
    penalty: Any
    least_squares: bool = False
    weekly: bool = False


@dataclass(frozen=True)
class Part:
    """Periods smoothed together. Only those in `lends` give data, and in `takes` get values."""

    columns: Array
    lends: Array
    takes: Array
    shrinks: bool = False


@dataclass
class RateSurface:
    """Smooth rates by row and period, built from independent parts that add on the link's scale."""

    rates: Array
    trials: Array
    settings: Settings
    parts: list[tuple[Surface, Part]] = field(default_factory=list)
    is_lowered: bool = False

    def add(self, part: Part, penalty: Any) -> None:
        """Smooth one more part, on top of those so far."""
        trials = self.trials[:, part.columns] * part.lends
        rates = np.where(trials > 0, self.rates[:, part.columns], 0.0)
        offset = np.nan_to_num(self.linear[:, part.columns])
        with_data = (int(trials.any(axis=1).sum()), int(trials.any(axis=0).sum()))
        age, duration = (min(z, n) for z, n in zip(self.settings.orders, with_data, strict=True))
        events = rates * trials
        if (
            len(part.columns) == 1
            and min(events.sum(), (trials - events).sum()) < _EVENTS_FOR_A_SLOPE
        ):
            age = 1
        if self.settings.least_squares:
            data = Data("gaussian", rates, trials, offset, None)
        else:
            data = binomial(events, trials, offset)
        try:
            fit = smooth_surface(data, (age, duration), penalty, shrink=part.shrinks)
        except SurvlawsError:
            if (
                max(age, duration) == 1
                or not isinstance(penalty, str)
                or events.sum() > _FEW_EVENTS
            ):
                raise
            fit, self.is_lowered = smooth_surface(data, (1, 1), penalty, shrink=part.shrinks), True
        self.parts.append((fit, part))

    def widened(self, rows: tuple[int, int]) -> "RateSurface":
        """The same fit, continued over more rows before and after."""
        parts = [(fit.widened(rows), part) for fit, part in self.parts]
        return replace(self, rates=np.pad(self.rates, (rows, (0, 0))), parts=parts)

    def _sum(self, name: str) -> Array:
        total = np.full(self.rates.shape, np.nan)
        for fit, part in self.parts:
            own = part.columns[part.takes]
            total[:, own] = np.nan_to_num(total[:, own]) + getattr(fit, name)[:, part.takes]
        return total

    @property
    def linear(self) -> Array:
        return self._sum("theta")

    @property
    def fitted(self) -> Array:
        return np.asarray(
            np.clip(self.linear, 0, 1) if self.settings.least_squares else expit(self.linear)
        )

    @property
    def std(self) -> Array:
        slope = 1.0 if self.settings.least_squares else self.fitted * (1 - self.fitted)
        return np.asarray(slope * np.sqrt(self._sum("variances")))

    @property
    def edf(self) -> float:
        return sum(fit.edf for fit, _ in self.parts)

    def log_survival_variances(self) -> Array:
        """``Var(log S)`` at each duration, with the covariance between periods."""
        fitted = self.fitted
        slopes = 1 / np.maximum(1 - fitted, 1e-9) if self.settings.least_squares else fitted
        added = np.zeros(self.rates.shape)
        for fit, part in self.parts:
            cumulative = fit.cumulative_variances(slopes[:, part.columns] * part.takes)
            added[:, part.columns] += np.diff(cumulative, prepend=0)
        return np.asarray(np.maximum(running_sum(added), 0))


def binomial(events: Array, trials: Array, offset: Array) -> Data:
    """Events out of trials, for a model of their logit."""
    prior = _PRIOR_TRIALS * (trials > 0) / np.count_nonzero(trials)
    mean = np.clip(events.sum() / trials.sum(), 0.01, 0.99)
    return Data("binomial", np.minimum(events, trials) + mean * prior, trials + prior, offset)


def safe_logit(rates: Array) -> Array:
    return np.asarray(logit(np.clip(rates, 1e-6, 1 - 1e-6)))


def statutory_switch(grid: Grid) -> Array:
    """The periods of the switch to invalidity at three years, on day 1,095 or 1,096."""
    periods = {"month": [INCAPACITY_MONTHS - 1], "day": [INCAPACITY_DAYS - 2, INCAPACITY_DAYS - 1]}
    return np.isin(np.arange(grid.periods), periods.get(grid.step, []))


def extrapolated(is_seen: Array, bands: Array, grid: Grid, new_rows: int = 0) -> list[Note]:
    """Notes on the parts of a fitted table that rest on no data at all."""
    ages, periods = np.flatnonzero(is_seen.any(axis=1)), np.flatnonzero(is_seen.any(axis=0))
    notes = []
    if count := new_rows + len(is_seen) - (ages[-1] - ages[0] + 1):
        first, last = bands[ages[0], 0], bands[ages[-1], 1]
        notes.append(note("extrapolated-ages", count=int(count), first=first, last=last))
    # The switch has a note of its own.
    if periods[-1] < grid.periods - 1 - statutory_switch(grid).sum():
        notes.append(note("extrapolated-durations", last=periods[-1] + 1, horizon=grid.periods))
    return notes


def smooth_rates(
    rates: Array, trials: Array, grid: Grid, first_day: int, settings: Settings
) -> RateSurface:
    """Smooth across ages and durations, but across ages only where a period is unlike the next.

    Such are the statutory switch, and a first period that is only partly observed. Periods before
    `first_day` stay missing. With weekly peaks, every seventh day has a smooth excess of its own.
    """
    surface = RateSurface(rates, np.where(np.isnan(rates), 0.0, np.nan_to_num(trials)), settings)
    has_data, period = surface.trials.any(axis=0), np.arange(grid.periods)
    is_known = grid.knots[1:] > first_day
    is_apart = (statutory_switch(grid) | (grid.knots[:-1] < first_day)) & has_data & is_known
    if not (has_data & ~is_apart).any():
        is_apart[:] = False
    together = period[is_known & ~is_apart]
    is_peak = settings.weekly & ((period + 1) % WEEK == 0) & is_known & ~is_apart
    if not ((has_data & is_peak).any() and (has_data & ~is_peak & ~is_apart).any()):
        is_peak[:] = False
    base = period[together[0] : together[-1] + 1]
    surface.add(Part(base, ~(is_apart | is_peak)[base], ~is_apart[base]), settings.penalty)
    if is_peak.any():
        surface.add(Part(period[is_peak], is_peak[is_peak], is_peak[is_peak], shrinks=True), "reml")
    for column in period[is_apart, None]:
        surface.add(Part(column, is_apart[column], is_apart[column]), settings.penalty)
    return surface
