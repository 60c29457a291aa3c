"""Every convention about time: the length of a step, the horizon, the grid of a table."""

import datetime
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from survlaws._base.errors import Subject, named, refusal
from survlaws._base.types import Array

YEAR = 365.25
MONTH = YEAR / 12
STEP_DAYS = {"day": 1.0, "month": MONTH, "year": YEAR}
INCAPACITY_MONTHS = 36
INCAPACITY_DAYS = math.ceil(INCAPACITY_MONTHS * MONTH)
# The switch to invalidity falls on this day or the next. Its month starts after SWITCH_MONTH.
SWITCH_DAY = INCAPACITY_DAYS - 1
SWITCH_MONTH = math.floor((INCAPACITY_MONTHS - 1) * MONTH)
# How many days late a study lets the switch be dated: to the end of that quarter.
GRACE = 92
LONGEST_SPELL = 36_525
RADIX = 10_000.0


@dataclass(frozen=True)
class Grid:
    """The durations of a table: period k is ``(edges[k], edges[k + 1]]``, in days."""

    step: str
    periods: int

    @cached_property
    def edges(self) -> Array:
        """Bounds of the periods. The last one is rounded up to a whole day."""
        edges = np.arange(self.periods + 1) * STEP_DAYS[self.step]
        edges[-1] = math.ceil(edges[-1])
        return edges

    @cached_property
    def knots(self) -> Array:
        """The last whole day before each period: ``L(k)`` is survival past day ``knots[k]``."""
        return np.floor(self.edges).astype(np.int64)

    @property
    def days(self) -> int:
        """The last day of the last period."""
        return int(self.knots[-1])

    @property
    def per_year(self) -> float:
        """Steps in a year."""
        return YEAR / STEP_DAYS[self.step]

    @cached_property
    def period_of_day(self) -> Array:
        """The period that holds each of days 1 to `days`."""
        return np.repeat(np.arange(self.periods), np.diff(self.knots))

    def position(self, days: Array) -> Array:
        """Durations in days, as a fractional number of steps."""
        return np.asarray(np.interp(days, self.knots, np.arange(self.periods + 1)))

    def total(self, by_day: Array) -> Array:
        """Sum values for days 1 to `days` (last axis) within each period."""
        return np.add.reduceat(by_day, self.knots[:-1], axis=-1)

    def fold(self, by_day: Array) -> Array:
        """Split the last axis (days) into period and day within it, padding with zeros."""
        index = self.knots[:-1, None] + np.arange(np.diff(self.knots).max())
        inside = index < self.knots[1:, None]
        return np.asarray(by_day.take(index, axis=-1, mode="clip") * inside)


def day_number(name: Subject, value: Any, lang: str = "en") -> int:
    """Days since 1970 of a typed date. French puts the day first; English guesses nothing."""
    if isinstance(value, np.datetime64):
        value = str(value.astype("M8[D]"))
    text = value.isoformat()[:10] if isinstance(value, datetime.date) else str(value).strip()
    readings = [text] if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else []
    if match := re.fullmatch(r"(\d\d?)([/.-])(\d\d?)\2(\d{4})", text):
        one, _, two, year = match.groups()
        readings = [f"{year}-{two:0>2}-{one:0>2}", f"{year}-{one:0>2}-{two:0>2}"]
    dates = []
    for reading in dict.fromkeys(readings[: 1 if lang == "fr" else 2]):
        with suppress(ValueError):
            dates.append(datetime.date.fromisoformat(reading))
    if len(dates) > 1:
        first, second = map(str, dates)
        raise refusal("ambiguous-typed-date", name=named(name), value=text, one=first, two=second)
    if not dates:
        raise refusal("not-a-date", name=named(name), value=value)
    return (dates[0] - datetime.date(1970, 1, 1)).days


def iso_date(day: float) -> str:
    """A day number as ``YYYY-MM-DD``."""
    return str(np.datetime64(int(day), "D"))


def month_numbers(days: Array) -> Array:
    """The months since January 1970 of some day numbers."""
    if len(days) and days.dtype.kind == "i" and np.ptp(days) + 1 < len(days):  # each day once
        return np.asarray(month_numbers(np.arange(days.min(), days.max() + 1))[days - days.min()])
    return days.astype("M8[D]").astype("M8[M]").view(np.int64)


def today() -> int:
    """Today's day number."""
    return day_number("today", datetime.date.today())
