"""Find the dates on which claims were reported, among the columns that no other role wants."""

from collections.abc import Sequence

import numpy as np

from survlaws._base.messages import compose
from survlaws._claims.codes import UNREADABLE
from survlaws._reading.propose.layout import Layout
from survlaws._reading.propose.profile import Profile, share

MAY_BE_REPORTS = compose(
    "These dates follow the onset and may be dates of report, but the header does not say so.",
    "Ces dates, postérieures à la survenance, pourraient être des dates de déclaration, mais "
    "l'en-tête ne le précise pas.",
)
# A header with one of these senses dates the report of another event than the claim's onset.
_OF_SOMETHING_ELSE = ("invalidity", "end", "last", "return", "death", "pay")


def likeliest_reports(columns: Sequence[Profile], layout: Layout) -> Profile | None:
    """The column most likely to hold dates of report.

    A header that says so wins; otherwise the column with the shortest delay after the onset does.
    """
    fitting = [column for column in columns if _fits(column, layout)]
    return min(fitting, key=lambda own: (not is_named(own), _delay(own, layout)), default=None)


def is_named(column: Profile) -> bool:
    return column.words.has("report")


def _fits(column: Profile, layout: Layout) -> bool:
    """Whether a column could hold dates of report.

    A claim has one such date, after its onset and, if the claim is long, before its end.
    """
    days = column.days
    is_date = column.is_written_date or column.words.has("date")
    if days is None or not is_date or column.words.has(*_OF_SOMETHING_ELSE):
        return False
    is_dated = (days > UNREADABLE) & (layout.onset > UNREADABLE)
    has_rows = layout.claims < 0.7 * layout.size
    if is_dated.mean() < 0.5 or (has_rows and layout.varies(days) > 0.2):
        return False
    if share(days >= layout.onset, is_dated) < 0.8 or _is_one_day(column):
        return False
    is_long = is_dated & (layout.end > layout.onset + 365)
    return share(days < layout.end, is_long, 1.0) > 0.7


def _is_one_day(column: Profile) -> bool:
    """Whether most rows bear the same date, as after a migration or on an extraction."""
    assert column.days is not None
    counts = np.unique(column.days[column.days > UNREADABLE], return_counts=True)[1]
    return bool(counts.max() > 0.5 * counts.sum())


def _delay(column: Profile, layout: Layout) -> float:
    assert column.days is not None
    is_dated = (column.days > UNREADABLE) & (layout.onset > UNREADABLE)
    return float(np.median((column.days - layout.onset)[is_dated]))
