"""Where claims come from: files, sheets and frames, each a source of rows under a header."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from survlaws._base.errors import refusal
from survlaws._base.types import Array
from survlaws._files import formats, records
from survlaws._files.labels import tidy
from survlaws._files.sheets import Scorer
from survlaws._reading.cells import Cells
from survlaws._reading.plan import SourceName

GLANCE_ROWS = 5_000
# From a column's distinct cells to a number for each. Rows of one number stay in one part.
Numbering = Callable[[Sequence[Any]], Array]


class Source(Protocol):
    """Rows in memory, in DuckDB or in Spark. `path` is None unless a file holds them."""

    name: SourceName
    path: Path | None
    date_origin: str | None

    def __len__(self) -> int:
        """How many rows there are."""

    def glance(self) -> Cells:
        """A few rows."""

    def values(self, header: str) -> Sequence[Any]:
        """All the distinct cells of a column."""

    def parts(self, header: str, number: Numbering | None, count: int) -> Iterator[Cells]:
        """The rows in `count` parts, by a column. Without `number`, equal cells stay together."""

    def part(self, header: str, number: Numbering | None, count: int, place: int) -> Cells:
        """One of those parts."""


@dataclass
class InMemory:
    name: SourceName
    path: Path | None
    cells: Cells
    date_origin: str | None = None

    def __len__(self) -> int:
        return len(self.cells)

    def glance(self) -> Cells:
        if len(self) <= GLANCE_ROWS:
            return self.cells
        return self.cells.take(np.linspace(0, len(self) - 1, GLANCE_ROWS).astype(np.int64))

    def values(self, header: str) -> Sequence[Any]:
        return self.cells.values(header)

    def parts(self, header: str, number: Numbering | None, count: int) -> Iterator[Cells]:
        return (self.part(header, number, count, place) for place in range(count))

    def part(self, header: str, number: Numbering | None, count: int, place: int) -> Cells:
        if count == 1:
            return self.cells
        is_own = (number or by_text)(self.values(header)) % count == place
        return self.cells.take(np.flatnonzero(is_own[self.cells.codes(header)]))


def by_text(values: Sequence[Any]) -> Array:
    texts = np.array([tidy(value) for value in values], dtype=object)
    return np.asarray(pd.util.hash_array(texts) >> np.uint64(33), dtype=np.int64)


def about(source: Source) -> AbstractContextManager[Any]:
    """Name the source's file in every error raised meanwhile."""
    return nullcontext() if source.path is None else formats.reading(source.path)


def paths_in(claims: Any) -> list[Path] | None:
    """The files that some claims are given as; None for a frame."""
    given = claims if isinstance(claims, list | tuple) else [claims]
    if not all(isinstance(path, str | os.PathLike) for path in given):
        return None
    paths = [Path(path) for path in given]
    if not paths or len({path.resolve() for path in paths}) < len(paths):
        raise refusal("pieces-repeat")
    return paths


def file_name(path: Path, among: Sequence[Path]) -> str:
    """A file's name, with its folder if another file has that name too."""
    is_shared = sum(other.name == path.name for other in among) > 1
    return f"{path.absolute().parent.name}/{path.name}" if is_shared else path.name


def from_frame(frame: Any, *, is_second: bool = False) -> InMemory:
    return _checked(
        InMemory(SourceName(is_second=is_second), None, Cells(records.from_frame(frame)))
    )


def from_files(
    paths: Sequence[Path],
    score: Scorer,
    sheet: str | int | None,
    encoding: str | None,
    *,
    is_second: bool = False,
) -> list[InMemory]:
    """A source for each file, or for each of its sheets of claims."""
    sources = []
    for path in paths:
        with formats.reading(path):
            name = partial(SourceName, file_name(path, paths), is_second=is_second)
            found = records.pieces(path, score, sheet, encoding)
            filled = {tab: own for tab, own in found.items() if len(own.frame)} or found
            sources += [
                _checked(InMemory(name(tab), path, Cells(own), own.date_origin))
                for tab, own in filled.items()
            ]
    return sources


def _checked(source: InMemory) -> InMemory:
    if not len(source):
        raise refusal("no-claims")
    return source
