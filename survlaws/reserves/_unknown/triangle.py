"""A user's own triangle of counts, by month of onset and months of delay."""

import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import refusal
from survlaws._base.notes import Note, note
from survlaws._base.time import MONTH
from survlaws._base.types import Array
from survlaws._files import formats, text
from survlaws._tables.cells import LARGEST_TEXT, text_rows
from survlaws.reserves._unknown.counts import Development
from survlaws.reserves._unknown.pattern import Delays

_MONTH = re.compile(
    r"(?P<year>\d{4})\D?(?P<month>\d\d?)(\D\d\d?([ T].*)?)?"
    r"|(\d\d?\D)?(?P<month_first>\d\d?)\D(?P<year_last>\d{4})"
)


def as_triangle(source: Any) -> pd.DataFrame:
    """Cumulated counts, indexed by month, with a column for each month of delay from 0."""
    if isinstance(source, str | os.PathLike):
        with formats.reading(source) as file:
            return _checked(_read(file))
    if not isinstance(source, pd.DataFrame):
        raise refusal("not-a-triangle")
    has_months = not isinstance(source.index, pd.RangeIndex)
    return _checked(source if has_months else source.set_index(source.columns[0]))


def _read(file: Any) -> pd.DataFrame:
    """Read the rows that start with a month, which leaves out titles, the header and totals."""
    rows: Sequence[Sequence[Any]]
    if formats.detect_format(file) == "workbook":
        rows = next(iter(formats.read_sheets(file, None).values()))
    else:
        rows = text_rows(b"".join(text.read_blocks(file, None, LARGEST_TEXT)))
    rows = [list(row) for row in rows if len(row) > 1 and _month(row[0]) is not None]
    if not rows:
        raise refusal("not-a-triangle")
    return pd.DataFrame(rows).set_index(0)


def _month(cell: Any) -> pd.Period | None:
    found = _MONTH.fullmatch(str(cell).strip().removesuffix(".0"))
    if found is None:
        return None
    year, month = found["year"] or found["year_last"], found["month"] or found["month_first"]
    return pd.Period(year=int(year), month=int(month), freq="M") if 0 < int(month) < 13 else None


def _checked(frame: pd.DataFrame) -> pd.DataFrame:
    months = [_month(label) for label in frame.index]
    if frame.empty or any(month is None for month in months):
        raise refusal("not-a-triangle")
    cells = frame.map(str).replace(r"\s|^(nan|None|NA|<NA>)$", "", regex=True)
    counts = cells.apply(lambda column: pd.to_numeric(column.str.replace(",", "."), "coerce"))
    triangle = pd.DataFrame(counts.to_numpy(float), pd.PeriodIndex(months, name="onset_month"))
    is_text = counts.isna().to_numpy() & (cells != "").to_numpy()
    triangle = triangle.mask(is_text, -1).sort_index().dropna(axis=1, how="all")
    values = triangle.set_axis(range(triangle.shape[1]), axis=1).to_numpy()
    if (np.diff(triangle.index.asi8) != 1).any() or not values.size:
        raise refusal("not-a-triangle")
    is_due = np.arange(values.shape[1]) <= np.arange(len(values))[::-1, None]
    is_bad = np.where(is_due, ~(values >= 0), np.nan_to_num(values) != 0)
    if (slips := _slips(values) & is_due).any(axis=1).mean() > 0.3:  # they are not cumulated
        is_bad |= slips
    if is_bad.any():
        row, delay = np.argwhere(is_bad)[0]
        raise refusal("bad-triangle", month=str(triangle.index[row]), column=delay + 1)
    return pd.DataFrame(np.where(is_due, values, np.nan), triangle.index).rename_axis(
        columns="delay"
    )


def _slips(counts: Array) -> Array:
    """Where a count falls by more than the cancelling of a few claims would explain."""
    return np.asarray(counts < 0.9 * np.fmax.accumulate(counts, axis=1) - 1)


def without_slips(triangle: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """Replace each count that falls too far by the highest before it, with a note if any does."""
    slips, highest = _slips(triangle.to_numpy()), triangle.cummax(axis=1)
    if not slips.any():
        return triangle, []
    row, delay = np.argwhere(slips)[0]
    counts = {"before": highest.iloc[row, delay], "after": triangle.iloc[row, delay]}
    found = note("triangle-falls", count=slips.sum(), month=str(triangle.index[row]), **counts)
    return triangle.mask(slips, highest), [found]


def development_of(triangle: pd.DataFrame, *, is_recent: bool) -> tuple[Development, pd.Series]:
    """The development, and the share of a month's claims known after each month of delay."""
    new = np.diff(triangle.to_numpy(), prepend=0)
    row, delay = np.nonzero(np.isfinite(new))
    delays = Delays(delay, len(new) - 1 - row, new[row, delay], year=12)
    shares, variance = delays.recent() if is_recent else (delays.shares_known(), 0.0)
    seen = shares[np.minimum(np.arange(len(new))[::-1], len(shares) - 1)]
    days, known = triangle.index.days_in_month.to_numpy(), np.nansum(new, axis=1)
    found = Development(triangle.index, known, days * seen, days * (1 - seen), variance * MONTH**2)
    return found, pd.Series(shares).rename_axis("months")
