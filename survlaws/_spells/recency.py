"""Spells weighted by calendar time, so that recent exposure counts for more."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import check_number, refusal
from survlaws._base.time import MONTH, YEAR, Grid
from survlaws._base.types import Array
from survlaws._claims.coded import day_numbers
from survlaws._claims.codes import UNREADABLE
from survlaws._spells.arrays import CENSORED, Spells, as_spells


def origins_of(frame: pd.DataFrame, spells: Spells) -> Array | None:
    """Each spell's day 1 as a day number, if all have one. Days between relapses put it later."""
    if "onset" not in frame.columns or frame["onset"].dtype.kind != "M":
        return None
    onsets = day_numbers(frame["onset"])[spells.row]
    gaps = frame["gap_days"].fillna(0).to_numpy(np.int64)[spells.row] if "gap_days" in frame else 0
    return np.asarray(onsets + gaps) if (onsets > UNREADABLE).all() else None


def by_recency(
    frame: pd.DataFrame, half_life: Any, sample_weight: Any = None, keep: Iterable[Any] = ()
) -> pd.DataFrame:
    """A row for each month of each spell, whose weight halves for every `half_life` years of age.

    A month's weight depends on the day that it starts, never on how it ends. The weights w are
    then scaled by ``Σ w / Σ w²``, so that they add up to the effective number of observations, and
    errors computed as for counts are right. `keep` names the other columns to carry.
    """
    days = YEAR * check_number("half_life", half_life, 0.05, 100)
    spells = as_spells(frame, sample_weight)
    if (origins := origins_of(frame, spells)) is None:
        raise refusal("half-life-without-dates")
    if not len(spells):
        return frame
    knots = Grid("month", int(spells.stop.max() / MONTH) + 2).knots
    first = np.searchsorted(knots, spells.start, side="right") - 1
    months = np.searchsorted(knots, spells.stop) - first
    owner = np.repeat(np.arange(len(spells)), months)
    month = np.arange(len(owner)) + (first - np.cumsum(months) + months)[owner]
    pieces = spells.take(owner)
    start, stop = np.maximum(pieces.start, knots[month]), np.minimum(pieces.stop, knots[month + 1])
    dates = origins[owner] + start
    decay = 0.5 ** ((dates.max() - dates) / days)
    weight = pieces.weight * decay
    weight *= weight.sum() / (weight @ decay)
    cause = np.where(stop == pieces.stop, pieces.cause, CENSORED)
    pieces = replace(pieces, start=start, stop=stop, cause=cause, weight=weight)
    found = pieces.to_frame()
    others = [name for name in keep if name in frame.columns and name not in found.columns]
    found = found.assign(**{str(name): frame[name].array[pieces.row] for name in others})
    found.attrs = {**frame.attrs, "spells": float(spells.weight.sum())}
    return found


def calendar_years(spells: Spells, origins: Array) -> Iterator[tuple[int, int, int]]:
    """Each year that the spells touch, with its first day and that of the next."""
    ends = np.array([(origins + spells.start).min(), (origins + spells.stop - 1).max()])
    first, last = ends.astype("M8[D]").astype("M8[Y]")
    for year in np.arange(first, last + 1):
        opens, closes = np.array([year, year + 1]).astype("M8[D]").astype(np.int64)
        yield int(str(year)), int(opens), int(closes)
