"""The rows and columns of a table to be fitted, from an estimator's parameters."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from survlaws._base.errors import (
    OLDEST_AGE,
    SurvlawsError,
    check_ages,
    check_choice,
    check_whole,
    refusal,
)
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note
from survlaws._base.time import (
    INCAPACITY_DAYS,
    INCAPACITY_MONTHS,
    LONGEST_SPELL,
    STEP_DAYS,
    YEAR,
    Grid,
)
from survlaws._base.types import Array
from survlaws._laws.build import steps_to_age
from survlaws._spells.arrays import Spells

EACH_BAND = compose("each band of <<age_bands>>", "chaque classe de <<age_bands>>")


@dataclass(frozen=True)
class Layout:
    """Checked parameters. What they leave open is settled by the spells."""

    step: str
    horizon: int | None
    ages: tuple[int, int] | None
    starts: tuple[int, ...] | int
    retirement_age: int | None

    @classmethod
    def of(
        cls, step: Any, horizon: Any, ages: Any, age_bands: Any = None, retirement_age: Any = None
    ) -> "Layout":
        check_choice("step", step, STEP_DAYS)
        if horizon is not None:
            horizon = check_whole("horizon", horizon, 1, LONGEST_SPELL // STEP_DAYS[step])
        if retirement_age is not None:
            retirement_age = check_whole("retirement_age", retirement_age, 1, OLDEST_AGE)
        ages = None if ages is None else check_ages(ages)
        if not isinstance(age_bands, tuple | list):
            width = 1 if age_bands is None else check_whole("age_bands", age_bands, 1)
            return cls(step, horizon, ages, width, retirement_age)
        bands = np.array([check_ages(band, EACH_BAND) for band in age_bands])
        if not len(bands) or (bands[1:, 0] != bands[:-1, 1] + 1).any():
            raise refusal("bad-age-bands", value=age_bands)
        span = int(bands[0, 0]), int(bands[-1, 1])
        if ages not in (None, span):
            raise refusal("bands-and-ages", span=span, ages=ages)
        return cls(step, horizon, span, tuple(bands[:, 0].tolist()), retirement_age)

    def select(self, spells: Spells) -> tuple[Spells, float]:
        """The spells whose age has a row, and the weight of the others."""
        first, last = self._span(0, OLDEST_AGE)
        if not len(spells) or (first, last) == (0, OLDEST_AGE):
            return spells, 0.0
        if first <= spells.age.min() and spells.age.max() <= last:
            return spells, 0.0
        inside = (spells.age >= first) & (spells.age <= last)
        return spells.take(inside), float(spells.weight[~inside].sum())

    def bands(self, youngest: int, oldest: int) -> Array:
        first, last = self._span(youngest, oldest)
        starts = (
            np.arange(first, last + 1, self.starts)
            if isinstance(self.starts, int)
            else np.array(self.starts)
        )
        starts = starts[starts <= last]
        return np.column_stack([starts, np.append(starts[1:] - 1, last)])

    def grid(self, youngest: int, longest: int) -> Grid:
        """To the horizon; else to retirement; else three years, or by year the longest spell."""
        if self.horizon is not None:
            return Grid(self.step, self.horizon)
        if self.retirement_age is not None:
            first = self._span(youngest, OLDEST_AGE)[0]
            return Grid(
                self.step, int(steps_to_age(first, Grid(self.step, 1), self.retirement_age))
            )
        periods = {"day": INCAPACITY_DAYS, "month": INCAPACITY_MONTHS}
        return Grid(self.step, periods.get(self.step) or max(1, math.ceil((longest - 1) / YEAR)))

    def days_to_count(self, longest: int) -> int:
        """Days that the counts must keep, whatever spells come later."""
        if self.horizon is None and (self.step == "year" or self.retirement_age is not None):
            return longest
        return self.grid(0, longest).days

    def _span(self, youngest: int, oldest: int) -> tuple[int, int]:
        first, last = self.ages or (youngest, oldest)
        return first, (last if self.retirement_age is None else min(last, self.retirement_age - 1))


def band_of(bands: Array, ages: Array) -> Array:
    return np.searchsorted(bands[:, 0], ages, side="right") - 1


def nothing_to_fit() -> SurvlawsError:
    return refusal("nothing-to-fit")


def left_out_notes(weight: float) -> list[Note]:
    return [note("ages-left-out", count=weight)] if weight else []
