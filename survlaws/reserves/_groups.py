"""Claims on a grid of entry age by duration, so that those of one cell are valued only once."""

import numpy as np

from survlaws._base.arrays import divide
from survlaws._base.notes import Note, note
from survlaws._base.types import Array
from survlaws._laws.records import Continuance
from survlaws.reserves._present_values.annuity import Annuity


class Group:
    """Claims that are valued on one table.

    `members` are their places in the portfolio. `row` is each claim's row in the grid, and `now`
    its duration in the table's steps.
    """

    def __init__(self, members: Array, ages: Array, days: Array, table: Continuance) -> None:
        self.members, self.table, self.claim_ages = members, table, ages
        self.ages = np.arange(ages.min(), ages.max() + 1)
        is_seen = np.bincount(days) > 0
        self.positions = table.grid.position(np.flatnonzero(is_seen))
        self.row, column = ages - self.ages[0], (np.cumsum(is_seen) - 1)[days]
        self.now, self.cell = self.positions[column], self.row * len(self.positions) + column

    def each(self, values: Array) -> Array:
        return np.asarray(values.ravel()[self.cell])

    def total(self, amounts: Array) -> Array:
        shape = len(self.ages), len(self.positions)
        return np.bincount(self.cell, amounts, shape[0] * shape[1]).reshape(shape)

    def cell_notes(
        self, code: str, odd: Array, annuity: Annuity, amounts: Array, whole: Array | float
    ) -> list[Note]:
        """Warn of the faulty cells of the table that some claim has yet to go through.

        `odd` gives the number of people in question in each cell. The note's reach is their share
        of `whole`, which is either an amount or a number of people by cell.
        """
        if not odd.any():
            return []
        is_ahead = np.arange(self.table.grid.periods) + 1 > self.positions[:, None]
        is_held = self.total(np.ones(len(amounts))) @ is_ahead > 0
        if not (count := ((odd > 0) & is_held).sum()):
            return []
        weights = divide(self.total(amounts), annuity.alive(self.positions), 0.0) @ is_ahead
        whole = (weights * whole).sum() if np.ndim(whole) else whole
        return [note(code, count=count, reach=float(divide((weights * odd).sum(), whole, 1.0)))]
