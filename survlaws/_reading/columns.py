"""The value of each row in a column, by the role and the unit that a plan gives that column."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from survlaws._base.errors import listing, refusal
from survlaws._base.time import YEAR
from survlaws._base.types import Array
from survlaws._claims.coded import weights, whole_numbers
from survlaws._claims.codes import ENDLESS, ENDLESS_IF_EARLIER, MISSING, UNREADABLE, YEAR_9999
from survlaws._files.labels import is_empty, plain
from survlaws._reading.cells import Cells
from survlaws._reading.dates import date_cells
from survlaws._reading.plan import SourcePlan
from survlaws._reading.terms import MEANINGS, PER_YEAR

_LENGTH = re.compile(r"[a-z ]*?(\d+) ?(mois|month|m\b|sem|week)?[a-z ]*")


class Columns:
    """Some cells, read as a plan says. Each method gives an array with a value for each row."""

    def __init__(self, cells: Cells, plan: SourcePlan) -> None:
        self.cells, self.plan = cells, plan
        mark = plan.rule("decimal")
        self.decimal: str | None = None if mark == "as-written" else mark

    def dates(self, role: str) -> Array:
        """Day numbers; all `MISSING` if no column has the role."""
        header = self.plan.column(role)
        return np.full(len(self.cells), MISSING) if header is None else self.days(header, role)

    def days(self, header: str, role: str) -> Array:
        plan = self.plan
        found = date_cells(self.cells, header, role, plan.about(header, "unit", "day"))
        return found.read(plan.rule("dates"), plan.rule("date_origin"))[self.cells.codes(header)]

    def ends(self, role: str, onset: Array) -> Array:
        """A role's dates, with dummies such as 31/12/9999 (not yet ended) turned into `MISSING`."""
        days = self.dates(role)
        if self.plan.has(role):
            is_dummy = (days >= YEAR_9999) | np.isin(days, ENDLESS, kind="sort")
            is_dummy |= np.isin(days, ENDLESS_IF_EARLIER, kind="sort") & (onset > days)
            days[is_dummy] = MISSING
        return days

    def numbers(self, header: str) -> Array:
        """NaN where a cell is empty or unreadable."""
        found = self.cells.numbers(header, self.decimal)[0]
        return np.asarray(found * self.plan.about(header, "scale", 1))

    def total(self, role: str) -> Array:
        """The sum of the columns of a role; NaN where all are empty."""
        return added([self.numbers(header) for header in self.plan.columns(role)], len(self.cells))

    def whole(self, role: str) -> Array:
        """An age in years, or a length in days, with `MISSING` and `UNREADABLE`."""
        header = self.plan.columns(role)[0]
        values, unreadable = self.cells.numbers(header, self.decimal)
        if role == "age":
            return np.where(unreadable, UNREADABLE, whole_numbers(np.floor(values)))
        if (unit := self.plan.about(header, "unit", "day")) != "day":
            values = np.rint(values * YEAR / PER_YEAR[unit])
        if unreadable.any():
            worded = lengths(self.cells.values(header))[self.cells.codes(header)]
            values, unreadable = np.where(unreadable, worded, values), unreadable & np.isnan(worded)
        return np.where(unreadable, UNREADABLE, whole_numbers(values))

    def weights(self) -> Array:
        return weights(self.numbers(self.plan.columns("weight")[0]))

    def end_ages(self) -> Array:
        header = self.plan.columns("end_age")[0]
        return np.asarray(end_ages(self.cells.values(header))[self.cells.codes(header)])

    def meanings(self, header: str) -> Array:
        """The place of each row's meaning among those that the column's role allows."""
        labels, allowed = self.cells.labels(header), MEANINGS[self.plan.roles[header]]
        found = [self.plan.meaning(header, label) for label in labels]
        if new := [label for label, own in zip(labels, found, strict=True) if label and not own]:
            raise refusal("label-not-in-plan", column=header, labels=listing(new))
        places = np.array([allowed.index(own or "unsaid") for own in found], dtype=np.int8)
        return np.asarray(places[self.cells.codes(header)])


def added(columns: Sequence[Array], size: int) -> Array:
    total = np.full(size, np.nan)
    for column in columns:
        total = np.where(np.isnan(total), column, total + np.nan_to_num(column))
    return total


def lengths(cells: Sequence[Any]) -> Array:
    """Days, from words such as ``90 jours continus`` or ``3 mois``; NaN for any other text."""

    def days(text: str) -> float:
        if (found := _LENGTH.fullmatch(text)) is None:
            return np.nan
        unit = {"m": "month", "s": "week", "w": "week", "": "day"}[(found[2] or "")[:1]]
        return float(round(int(found[1]) * YEAR / PER_YEAR[unit]))

    return np.array([days(plain(cell)) for cell in cells])


def end_ages(cells: Sequence[Any]) -> Array:
    """Ages in years, as 62,75 or 62 ans et 9 mois: NaN if empty, and -1 if unreadable."""

    def age(text: str) -> float:
        found = re.fullmatch(
            r"(\d+(?:[.,]\d+)?) ?(?:(?:ans?|years?|a)(?: et| and)? ?(?:(\d+) ?m\w*)?)?", text
        )
        if found is None:
            return np.nan if is_empty(text) else -1.0
        return float(found[1].replace(",", ".")) + int(found[2] or 0) / 12

    return np.array([c if isinstance(c, float) and 0 <= c < 1e3 else age(plain(c)) for c in cells])
