"""Counts by age, day and cause: all that the nonparametric estimators and the tests need."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survlaws._base.arrays import tail_sum
from survlaws._base.time import Grid
from survlaws._base.types import Array
from survlaws._spells.arrays import CAUSES, CENSORED, Spells, are_ones

# So many spells at a time stay in the processor's cache.
_CACHED = 32_768


@dataclass(frozen=True)
class Counts:
    """Weights of spells by row (an age or a band) and day, from day 0 to the last.

    ``entries[r, t]`` start on day t, so are at risk from t + 1. ``leaving[c, r, t]`` stop on day
    t by cause c. Counts on the same rows add up across chunks and machines.
    """

    entries: Array
    leaving: Array

    @classmethod
    def of(cls, spells: Spells, rows: Array, row_count: int, days: int) -> "Counts":
        """Count exact spells in one pass, censored at `days`."""
        width = days + 2  # the spare day collects whatever lies past the last
        # Whole numbers add up faster. On an array that was unpickled, `add.at` is ten times slower
        # unless its type is renewed.
        is_plain = are_ones(spells.weight)
        weights = spells.weight.astype(float, copy=False).view(float)
        kind = np.int32 if is_plain else float
        rows = rows.astype(np.int64, copy=False)
        entries = np.zeros((row_count, width), kind)
        leaving = np.zeros((row_count, len(CAUSES), width), kind)
        for place in range(0, len(spells), _CACHED):
            part = slice(place, place + _CACHED)
            weight = np.int32(1) if is_plain else weights[part]
            row, start = rows[part], spells.start[part]
            cell = row * len(CAUSES)
            cell += spells.cause[part]
            cell *= width
            cell += _no_later(spells.stop[part], days + 1)
            np.add.at(leaving.ravel(), cell, weight)
            if is_plain:  # most spells start on day 0: they are found below, by difference
                late = (start > 0).nonzero()
                row, start = row[late], start[late]
            np.add.at(entries.ravel(), row * width + np.minimum(start, days + 1), weight)
        if is_plain:
            entries[:, 0] = leaving.sum(axis=(1, 2), dtype=kind) - entries.sum(axis=1, dtype=kind)
        return cls(entries, leaving.swapaxes(0, 1)).until(days)

    @property
    def days(self) -> int:
        return int(self.entries.shape[1] - 1)

    def until(self, days: int) -> "Counts":
        """Censored at `days`, or padded to it."""
        if days == self.days:
            return self
        if days > self.days:
            more = (0, days - self.days)
            return Counts(
                np.pad(self.entries, ((0, 0), more)), np.pad(self.leaving, ((0, 0), (0, 0), more))
            )
        entries, leaving = (
            counts[..., : days + 1].astype(float, order="C")
            for counts in (self.entries, self.leaving)
        )
        staying = self.leaving[..., days + 1 :].sum(axis=(0, 2)) - self.entries[:, days:].sum(
            axis=1
        )
        leaving[CENSORED, :, days] += np.maximum(staying, 0)
        entries[:, days] = 0
        return Counts(entries, leaving)

    def regroup(self, rows: Array, row_count: int) -> "Counts":
        """Move each row to a new row, adding those that meet."""
        if np.array_equal(rows, np.arange(row_count)):
            return self
        move = (rows == np.arange(row_count)[:, None]).astype(float)
        return Counts(move @ self.entries, move @ self.leaving)

    def pooled(self) -> "Counts":
        """All the rows as one."""
        return Counts(*(each.sum(axis=-2, keepdims=True) for each in (self.entries, self.leaving)))

    def __add__(self, other: "Counts") -> "Counts":
        first, second = (counts.until(max(self.days, other.days)) for counts in (self, other))
        return Counts(first.entries + second.entries, first.leaving + second.leaving)

    def exits(self, cause: str | None = None) -> Array:
        """Exits on days 1 to the last, by all causes or one."""
        return self._all_exits if cause is None else self.leaving[CAUSES.index(cause), :, 1:]

    @cached_property
    def _all_exits(self) -> Array:
        return np.asarray(self.leaving[CENSORED + 1 :, :, 1:].sum(axis=0))

    @cached_property
    def at_risk(self) -> Array:
        """Spells with ``start < t ≤ stop``, for t from 1 to the last day."""
        exits = self.exits()
        stopping = exits + self.leaving[CENSORED, :, 1:]
        at_risk = tail_sum(stopping - self.entries[:, 1:])
        # Fractional weights leave rounding dust where no one is left; it must not count as a life.
        dust = 1e-12 * stopping.sum(axis=1, keepdims=True)
        return np.where(at_risk - exits > dust, at_risk, exits)

    def joining(self, grid: Grid) -> Array:
        """Spells that join the risk set for day t, as each period sees it.

        All present on its first day; later the entrants, less those censored the day before.
        """
        joining = self.entries[:, :-1] - self.leaving[CENSORED, :, :-1]
        joining[:, grid.knots[:-1]] = self.at_risk[:, grid.knots[:-1]]
        return np.asarray(joining)

    def exposures(self, grid: Grid) -> tuple[Array, Array]:
        """Central and initial exposure in each period, as fractions of that period."""
        lengths = np.diff(grid.edges)
        # The day on which a period ends is shared with the next. The last ends on a whole day.
        shared = self.at_risk[:, np.minimum(grid.knots, grid.days - 1)] * (grid.edges - grid.knots)
        central = (grid.total(self.at_risk) + np.diff(shared)) / lengths
        days_left = grid.edges[1:][grid.period_of_day] - np.arange(1, grid.days + 1)
        return central, central + grid.total(self.exits() * days_left) / lengths


def _no_later(days: Array, last: int) -> Array:
    return days if days.max() <= last else np.minimum(days, last)
