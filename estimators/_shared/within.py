"""What spells say of the inside of a table's periods: its daily shape, and the switch."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from survlaws._base.notes import Note, note_from_json
from survlaws._base.time import INCAPACITY_DAYS, Grid
from survlaws._base.types import Array
from survlaws._laws.daily import can_have_shape, shape_of
from survlaws._spells.arrays import Spells
from survlaws._spells.counts import Counts
from survlaws._spells.signs import around_switch, late_exits, odd_weights
from survlaws.estimators._shared.shape import pooled_hazards
from survlaws.estimators._shared.switch import Switch, watch_switch, with_typical_switch


@dataclass(frozen=True)
class Within:
    """`hazards` are daily, for all ages together; None where the table takes no shape."""

    grid: Grid
    hazards: Array | None
    switch: Switch | None

    @classmethod
    def of(
        cls, counts: Counts, grid: Grid, retirement_age: int | None, *, is_exact: bool = True
    ) -> "Within":
        """Without `is_exact`, the days of exit are not known, so give no shape."""
        is_shaped = is_exact and can_have_shape(grid, retirement_age) and counts.exits().any()
        hazards = pooled_hazards(counts, grid) if is_shaped else None
        return cls(grid, hazards, watch_switch(counts, grid, retirement_age))

    def shape(self, first_day: int, *, is_borrowed: bool = False) -> Array | None:
        """For a table known from `first_day`, whose switch is its own or is borrowed."""
        if self.hazards is None:
            return None
        hazards = with_typical_switch(self.hazards, self.switch) if is_borrowed else self.hazards
        return shape_of(hazards * (np.arange(self.grid.days) >= first_day), self.grid)

    def notes(self, lender: str | None = None) -> list[Note]:
        return [] if self.switch is None else self.switch.notes(lender)


def spell_notes(X: Any, spells: Spells, grid: Grid, retirement_age: int | None) -> list[Note]:
    """What the spells of one fit give cause to doubt."""
    return [*odd_weights(spells), *late_notes(X, around_switch(spells), grid, retirement_age)]


def late_notes(X: Any, late: Counts, grid: Grid, retirement_age: int | None) -> list[Note]:
    """On exits past the table's end: seen here, or by a builder that censored them."""
    if grid.days != INCAPACITY_DAYS or retirement_age is not None:
        return []
    earlier = map(note_from_json, getattr(X, "attrs", {}).get("notes", []))
    return late_exits(late) or [item for item in earlier if item.code == "late-exits"]
