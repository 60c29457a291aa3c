"""Bands of entry ages and of durations, from a width or from a list of first and last values."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import OLDEST_AGE, check_whole, refusal
from survlaws._base.time import LONGEST_SPELL, Grid
from survlaws._base.types import Array

_AGE_WIDTH = 10
# Where the usual bands start, by step. Month 35 stands alone, since it holds the switch.
_USUAL_STARTS = {
    "day": (0, 7, 30, 90, 180, 365, 730, 1065),
    "month": (0, 1, 3, 6, 12, 24, 35, 36, 60, 120, 240),
    "year": (0, 1, 2, 3, 5, 10, 20),
}


def age_bands_of(ages: Array, bands: Any) -> pd.Categorical:
    """Each age's band, such as ``40-49``."""
    starts = _starts("age_bands", _AGE_WIDTH if bands is None else bands, OLDEST_AGE + 1)
    labels = [_label(first, end - 1) for first, end in pairwise([*starts, OLDEST_AGE + 1])]
    if not isinstance(bands, int | None) and starts[-1] > bands[-1][1]:
        labels[-1] = f"{starts[-1]}+"
    return pd.Categorical.from_codes(np.searchsorted(starts, ages, side="right") - 1, labels)


def duration_bands_of(grid: Grid, bands: Any) -> dict[str, tuple[int, int]]:
    """The days ``(first, last]`` of each band, such as months ``3-5``.

    The last band is past the table.
    """
    starts = [start for start in _USUAL_STARTS[grid.step] if start < grid.periods]
    if bands is not None:
        starts = _starts("duration_bands", bands, grid.periods)
    days = {
        _label(first, end - 1): (int(grid.knots[first]), int(grid.knots[end]))
        for first, end in pairwise([*starts, grid.periods])
    }
    return days | {f"{grid.periods}+": (grid.days, LONGEST_SPELL)}


def _starts(name: str, bands: Any, end: int) -> list[int]:
    """The first value of each band, from 0. A gap between the user's bands becomes a band too."""
    if not isinstance(bands, tuple | list):
        return list(range(0, end, check_whole(name, bands, 1)))
    if not bands or any(np.shape(band) != (2,) for band in bands):
        raise refusal("bad-bands", name=name, value=bands)
    edges = [check_whole(name, value) + k for band in bands for k, value in enumerate(band)]
    if edges != sorted(edges) or any(first > last for first, last in bands):
        raise refusal("bad-bands", name=name, value=bands)
    return sorted({0, *(edge for edge in edges if edge < end)})


def _label(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"
