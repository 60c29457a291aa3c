"""Claims in DuckDB or Spark that only the reader in memory understands, a part at a time.

All the rows of one claimant share a birth, so parts cut by birth keep each claim whole. One part
shows what the rows are; every part is then read by the same code as a small file.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import refusal
from survlaws._claims import vocabulary
from survlaws._claims.decode import Dialect
from survlaws._claims.reader import Reader
from survlaws._files import records
from survlaws._files.labels import tidy
from survlaws._spells.engines import LINE, RAGGED, DuckEngine

PART_ROWS = 500_000


class Parts:
    """`sample` is the claims of the first part that has any, of `count` parts."""

    def __init__(self, engine: DuckEngine, dialect: Dialect) -> None:
        self.engine, self.given = engine, dialect
        self.headers = [name for name in engine.columns if name not in (LINE, RAGGED)]
        self.head = engine.values(engine.frame.head(2000)).rename_columns(engine.columns)
        roles = vocabulary.find_roles(self.headers, dialect.columns, self._cells, dialect.states)
        if not (size := engine.count()):
            raise refusal("no-claims")
        self.count = -(-size // PART_ROWS)
        self.owner = [roles.get("birth") or roles["age"]]
        if self.count > 1 and len(engine.distinct(self.owner[0])) < 20 * self.count + 200:
            # Ages, or births by year: a part would be too large, and of a single generation.
            finer = [roles[r] for r in ("person", "id", "onset", "exit", "duration") if r in roles]
            self.owner = self.owner * ("birth" in roles) + finer[:1]
        tables = (engine.part(self.owner, self.count, place) for place in range(self.count))
        reader = _reader(next(filter(len, tables)), replace(dialect, roles=roles))
        self.sample = reader.claims()
        self.dialect, self.roles = reader.decided, reader.roles
        self.are_plain = reader.is_plain

    def _cells(self, header: str) -> list[Any]:
        """All the labels of a column of a few; of any other, only its first cells."""
        first = list(dict.fromkeys(map(tidy, self.head[header].to_pylist())))
        is_labels = len(first) <= 100 and any(text[:1].isalpha() for text in first)
        if not is_labels or len(self.head) < 2000:
            return first
        return list(dict.fromkeys([*first, *map(tidy, self.engine.distinct(header).to_pylist())]))

    def __iter__(self) -> Iterator[pd.DataFrame]:
        if self.count == 1:
            yield self.sample
            return
        for table in filter(len, self.engine.parts(self.owner, self.count)):
            yield _reader(table, self.dialect).claims()


def _reader(table: Any, dialect: Dialect) -> Reader:
    found = records.from_frame(table)
    frame = found.frame
    if LINE in frame.columns:
        frame = frame.sort_values(LINE, ignore_index=True)
        found = replace(found, lines=frame.pop(LINE).to_numpy())
    if RAGGED in frame.columns:
        found = replace(found, ragged=frame.pop(RAGGED).to_numpy(dtype=np.bool_), is_typed=False)
    return Reader(replace(found, frame=frame), dialect)
