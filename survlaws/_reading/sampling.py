"""Cut large sources into parts that each hold all the rows of their claimants."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from survlaws._base.types import Array
from survlaws._reading.cells import Cells
from survlaws._reading.dates import sort_cells
from survlaws._reading.plan import Plan, SourcePlan
from survlaws._reading.sources import Numbering, Source, by_text

_FINER = ("person", "id")
_LAST_RESORT = ("birth", "onset", "exit", "duration", "age")


class Cut:
    """Some sources, in parts of about `rows` rows. The parts are the same on every engine."""

    def __init__(self, sources: Sequence[Source], plan: Plan, rows: int) -> None:
        self.sources, self.count = sources, -(-sum(map(len, sources)) // rows)
        self.keys: list[tuple[str, Numbering | None]] = [("", None)] * len(sources)
        if self.count > 1:
            self.keys = self._keys(plan)

    def _keys(self, plan: Plan) -> list[tuple[str, Numbering | None]]:
        """Choose the column by which each source is cut.

        It is the birth date, unless births have few distinct values, such as years: a part would
        then hold a single generation.
        """
        parts = plan.parts
        if all(own.has("birth") for own in parts):
            births = max(
                len(s.values(own.columns("birth")[0]))
                for s, own in zip(self.sources, parts, strict=True)
            )
            if births >= 20 * self.count + 200:
                return [(own.columns("birth")[0], partial(_by_date, own)) for own in parts]
        number = by_text if len(parts) > 1 else None
        for role in (*_FINER, *_LAST_RESORT):
            if all(own.has(role) for own in parts):
                return [(own.columns(role)[0], number) for own in parts]
        return [(next(iter(own.used or own.roles)), number) for own in parts]

    def first(self) -> list[Cells]:
        """The first part that has rows."""
        pairs = list(zip(self.sources, self.keys, strict=True))
        parts = (
            [s.part(h, n, self.count, place) for s, (h, n) in pairs] for place in range(self.count)
        )
        return next(part for part in parts if any(map(len, part)))

    def __iter__(self) -> Iterator[list[Cells]]:
        each = [
            s.parts(h, n, self.count) for s, (h, n) in zip(self.sources, self.keys, strict=True)
        ]
        return (list(part) for part in zip(*each, strict=True) if any(map(len, part)))


def _by_date(plan: SourcePlan, values: Sequence[Any]) -> Array:
    """Hash birth dates, so that a day gets the same number however each source writes it."""
    unit = plan.about(plan.columns("birth")[0], "unit", "day")
    days = sort_cells("birth", values, unit).read(plan.rule("dates"), plan.rule("date_origin"))
    return np.asarray(days * 2_654_435_761 % 2**32 >> 8)
