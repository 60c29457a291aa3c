"""Cells pooled until each is large enough for a test of fit."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from survlaws._base.errors import check_number, refusal
from survlaws._base.types import Array
from survlaws._laws.records import Law
from survlaws._spells.expected import ExpectedExits


class Pool(NamedTuple):
    """The pooled cells, and the degrees of freedom used if the table was fitted on these spells."""

    groups: pd.DataFrame
    edf: float


def pooled(cells: ExpectedExits, table: Law, min_variance: float = 5.0) -> Pool:
    """Pool the cells of exact expected exits."""
    least = check_number("min_variance", min_variance, 1e-9)
    starts = _group_starts(cells.variance, least)
    if len(starts) < 2:
        raise refusal("too-few-expected-exits")
    age, duration = np.divmod(starts, cells.variance.shape[1])
    sums = {
        name: np.add.reduceat(getattr(cells, name).ravel(), starts)
        for name in ("observed", "expected", "variance")
    }
    residual = (sums["observed"] - sums["expected"]) / np.sqrt(sums["variance"])
    groups = pd.DataFrame(
        {"entry_age": cells.ages[age], "duration": duration, **sums, "residual": residual}
    )
    own = table.exits
    is_own = own is not None and own.shape[1] == cells.observed.shape[1]
    if own is not None and is_own:
        inside = ~table.outside(cells.ages)
        is_own = np.allclose(
            np.nansum(own, axis=0), cells.observed[inside].sum(axis=0), rtol=1e-9, atol=1e-6
        )
    return Pool(groups, table.provenance.get("edf", 0.0) if is_own else 0.0)


def _group_starts(variance: Array, least: float) -> Array:
    """Cut each age's cells as soon as a group is large enough. What is left over joins the last
    group of that age or, if it has none, runs on into the next age.
    """  # noqa: D205
    starts, total, width = [0], 0.0, variance.shape[1]
    for row, cells in enumerate(variance.tolist()):
        is_cut = False
        for column, value in enumerate(cells):
            total += value
            if total >= least:
                starts.append(row * width + column + 1)
                total, is_cut = 0.0, True
        if is_cut:
            starts[-1], total = (row + 1) * width, 0.0
    return np.array(starts[:-1])
