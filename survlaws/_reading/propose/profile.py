"""What the cells of a column look like, before it has a role."""

import datetime
import re
from functools import cached_property, partial

import numpy as np

from survlaws._base.errors import SurvlawsError
from survlaws._base.time import day_number, today
from survlaws._base.types import Array
from survlaws._claims.codes import ENDLESS, FIRST_DAY, LAST_DAY, MISSING, UNREADABLE
from survlaws._files.labels import plain
from survlaws._reading.cells import Cells, is_dates
from survlaws._reading.columns import lengths
from survlaws._reading.dates import EVE, NUMBER, ORDERS, VAGUE, date_cells
from survlaws._reading.propose.headers import NAMED, scores, subject_of, words_of
from survlaws._reading.terms import DATE_ROLES

MOST_LABELS = 80
_CELLS_TRIED = 60
_WRITTEN_DATE = re.compile(
    r"\d{1,4}[-/. ]\d\d?[-/. ]\d{2,4}|\d\W*[a-z]{3,9}\W*\d\d|[a-z]{3} \d\d?, \d{4}"
)
# If Excel's origin would date the claims before this day, their day numbers are taken to be SAS's.
EARLIEST_CLAIM = day_number("", "1975-01-01")
_MERE_FORM = {"date", "number", "code", "amount"}


class Profile:
    """A column's header and contents. `origin` is that of day numbers, if the source says it.

    `subject` is the source's own word for a sick leave, if it has an unusual one.
    """

    def __init__(self, cells: Cells, header: str, origin: str | None, subject: str | None) -> None:
        self.cells, self.header, self.origin = cells, header, origin
        heading = cells.found.headings.get(header, "")
        is_of_a_state = words_of(heading).senses in (("incapacity",), ("invalidity",))
        text = f"{header} {heading}" if is_of_a_state else header
        self.words, self.scores = words_of(text, subject), scores(text, subject)

    @property
    def is_nameless(self) -> bool:
        """Whether the header says nothing of what the column means."""
        return set(self.words.senses) <= _MERE_FORM

    @cached_property
    def is_filled(self) -> Array:
        column = self.cells.frame[self.header]
        if is_dates(column) or self.cells.is_numeric(self.header):
            return np.asarray(column.notna())
        is_own = np.array([*map(bool, self.cells.labels(self.header))], dtype=bool)
        return np.asarray(is_own[self.cells.codes(self.header)])

    @cached_property
    def is_empty(self) -> bool:
        return not self._first_texts

    @cached_property
    def _first_texts(self) -> list[str]:
        values = self.cells.values(self.header)
        step = max(1, len(values) // _CELLS_TRIED)
        return [
            text
            for text in map(plain, values[::step])
            if text.strip(" .-") and text not in ("nan", "nat", "null", "na")
        ]

    @cached_property
    def labels(self) -> list[str] | None:
        """The distinct texts, if they are few enough to be labels."""
        if len(self.cells.values(self.header)) > MOST_LABELS or self.is_written_date:
            return None
        return sorted(set(self.cells.labels(self.header)) - {""})

    @cached_property
    def is_written_date(self) -> bool:
        """Whether the cells are dates by their very form, which no number is."""
        values = self.cells.values(self.header)
        if is_dates(values) or any(isinstance(v, datetime.date) for v in values[:_CELLS_TRIED]):
            return True
        texts = self._first_texts
        return sum(bool(_WRITTEN_DATE.search(text)) for text in texts) > 0.4 * len(texts)

    @cached_property
    def date_role(self) -> str:
        """The role by whose rules the cells are first read as dates."""
        best = max(DATE_ROLES, key=lambda role: self.scores.get(role, 0))
        return best if self.scores.get(best, 0) else "exit"

    def date_unit(self, role: str) -> str:
        """Whether the dates are only years or months, or French midnights written in UTC."""
        values = self.cells.values(self.header)
        if is_dates(values):
            known = values[~values.isna()]  # type: ignore[attr-defined]
            hours = set(((known - known.normalize()) / np.timedelta64(1, "h")).unique())
            is_utc = str(getattr(known, "tz", "")) == "UTC"
            return "utc" if hours and hours <= {22, 23} and (is_utc or len(hours) > 1) else "day"
        texts = self._first_texts
        eves = [found for text in texts if (found := EVE.search(text))]
        if len(eves) > 0.9 * len(texts) and (eves[0][3] or len({eve[1] for eve in eves}) > 1):
            return "utc"
        vague = [found for text in texts if (found := VAGUE.fullmatch(text))]
        numbers = sum(bool(NUMBER.fullmatch(text)) for text in texts if not VAGUE.fullmatch(text))
        are_months = any(found["before"] or found["after"] for found in vague)
        is_allowed = role == "birth" or (role == "onset" and are_months)
        return "middle" if is_allowed and len(vague) > 10 * numbers else "day"

    @cached_property
    def days(self) -> Array | None:
        """Each row's date, in the order that reads most cells; None if these are no dates.

        Plain numbers count as dates only under a header that calls for one.
        """
        role = self.date_role
        if not (
            self.is_written_date or self.words.has("date") or self.scores.get(role, 0) >= NAMED
        ):
            return None
        found = date_cells(self.cells, self.header, role, self.date_unit(role))
        order = max(ORDERS, key=lambda order: (found.readings[order] > UNREADABLE).sum())
        days = found.read(order, self.origin or "excel")[self.cells.codes(self.header)]
        is_real = (days >= FIRST_DAY) & (days <= LAST_DAY) & ~np.isin(days, ENDLESS)
        is_blank = (days == MISSING) | ((days > UNREADABLE) & ~is_real)
        serials = found.serials[~np.isnan(found.serials)]
        is_small = len(serials) > len(found.days) / 2 and np.median(serials) < 9000
        if is_real.sum() < 0.4 * (~is_blank).sum() or (is_small and role != "birth"):
            return None
        return np.where(is_real, days, MISSING)

    @cached_property
    def is_mostly_future(self) -> bool:
        days = self.days
        return days is not None and share(days > today(), days > UNREADABLE) > 0.3

    @cached_property
    def numbers(self) -> Array | None:
        """Each row's number, or NaN; None if these are no numbers."""
        if self.is_written_date:
            return None
        try:
            numbers, unreadable = self.cells.numbers(self.header, None)
        except SurvlawsError:  # the mark is asked for once the column has a role
            numbers, unreadable = self.cells.numbers(self.header, ",")
        if unreadable.any() and "deductible" in self.scores:
            worded = lengths(self.cells.values(self.header))[self.cells.codes(self.header)]
            numbers, unreadable = (
                np.where(unreadable, worded, numbers),
                unreadable & np.isnan(worded),
            )
        return None if unreadable.sum() > np.isfinite(numbers).sum() else numbers


def profiles(cells: Cells, origin: str | None) -> dict[str, Profile]:
    """The profile of each column, by header. They are cached, as a plan may be drawn up again."""
    subject = subject_of(cells.headers)
    return {
        header: cells.once((header, "profile"), partial(Profile, cells, header, origin, subject))
        for header in cells.headers
    }


def share(part: Array, whole: Array, empty: float = 0.0) -> float:
    """Among the rows `whole`, the share that are in `part`."""
    return float((part & whole).sum() / whole.sum()) if whole.any() else empty


def typical(amounts: Array) -> float:
    """The median of the positive amounts; NaN if there is none."""
    return float(np.median(amounts[amounts > 0])) if (amounts > 0).any() else np.nan
