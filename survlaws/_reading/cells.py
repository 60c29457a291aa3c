"""The columns of a source, each reduced to its distinct cells so that each is parsed once."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError
from survlaws._base.types import Array
from survlaws._files.labels import is_empty, is_error, tidy
from survlaws._files.numbers import in_column, parse_numbers
from survlaws._files.records import UNNAMED, Records

T = TypeVar("T")


class Cells:
    """Some rows of a source. `codes(header)` gives each row's place in `values(header)`."""

    def __init__(self, found: Records) -> None:
        self.found, self.frame = found, found.frame
        self._known: dict[Hashable, Any] = {}

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def headers(self) -> list[str]:
        """The headers, leaving out the columns that have neither a header nor a value."""
        return [
            header
            for header in self.frame.columns
            if not header.startswith(UNNAMED) or any(map(tidy, self.values(header)))
        ]

    def once(self, subject: Hashable, work: Callable[[], T]) -> T:
        """The result of `work`, computed once for each `subject`, because parsing is slow."""
        if subject not in self._known:
            self._known[subject] = work()
        found: T = self._known[subject]
        return found

    def take(self, rows: Array) -> "Cells":
        found = self.found
        own = Records(found.frame.iloc[rows], found.lines[rows], found.ragged[rows], found.is_typed)
        return Cells(replace(own, headings=found.headings))

    def codes(self, header: str) -> Array:
        return self.once(header, lambda: distinct(self.frame[header]))[0]

    def values(self, header: str) -> Sequence[Any]:
        return self.once(header, lambda: distinct(self.frame[header]))[1]

    def labels(self, header: str) -> list[str]:
        """The distinct cells as text. Every way of being empty is the empty text."""
        return self.once((header, "labels"), lambda: [label_of(v) for v in self.values(header)])

    def is_numeric(self, header: str) -> bool:
        kind = self.frame[header].dtype
        return isinstance(kind, np.dtype) and kind.kind in "iuf"

    def numbers(self, header: str, decimal: str | None) -> tuple[Array, Array]:
        """Each row's number, and whether it is unreadable."""
        if self.is_numeric(header):
            return self.frame[header].to_numpy(dtype=float), np.zeros(len(self), dtype=bool)
        numbers, unreadable = self.once(
            (header, "numbers", decimal),
            lambda: parse_numbers(self.values(header), decimal, in_column(header)),
        )
        return numbers[self.codes(header)], unreadable[self.codes(header)]

    def keys(self, header: str) -> Array:
        """The distinct cells as identifiers: text, or None for a blank or an error cell."""

        def work() -> Array:
            texts = map(tidy, self.values(header))
            return np.array([None if is_empty(t) or is_error(t) else t for t in texts], object)

        return self.once((header, "keys"), work)

    def numbered(self, header: str) -> Array:
        """A number for each row's identifier, and -1 for none."""
        return np.asarray(pd.factorize(self.keys(header))[0][self.codes(header)])

    def texts(self, header: str) -> Array:
        texts = self.once(
            (header, "texts"),
            lambda: np.array([tidy(value) or None for value in self.values(header)], dtype=object),
        )
        return np.asarray(texts[self.codes(header)])

    def as_given(self, header: str, decimal: str | None) -> Any:
        """A column as it stands: numbers if every cell plainly is one, else text."""
        if self.found.is_typed:
            return self.frame[header].array
        numbers = plain_numbers(self.values(header), decimal)
        return self.texts(header) if numbers is None else numbers[self.codes(header)]


def plain_numbers(values: Sequence[Any], decimal: str | None) -> Array | None:
    """Cells as numbers, unless one is text, or a code such as 007 that a number would spoil."""
    try:
        marks = decimal or ".,"
        if all(parse_numbers(values[:20], mark, in_column(""))[1].all() for mark in marks):
            return None
        numbers, unreadable = parse_numbers(values, decimal, in_column(""))
    except SurvlawsError:
        return None
    is_code = any(
        (text[:1] == "0" and text[1:2].isdigit()) or (text.isdigit() and len(text) > 15)
        for text in map(tidy, values)
    )
    if is_code or unreadable.any() or np.isnan(numbers).all():
        return None
    is_whole = (numbers == np.floor(numbers)).all() and np.abs(numbers).max() < 2**53
    return numbers.astype(np.int64) if is_whole else numbers


def label_of(cell: Any) -> str:
    """A cell as a label. Booleans are put in lower case, because engines write them differently."""
    text = tidy(cell)
    return "" if is_empty(text) else text.lower() if text in ("True", "False") else text


def is_dates(column: Any) -> bool:
    kind = getattr(column, "dtype", None)
    return isinstance(kind, np.dtype | pd.DatetimeTZDtype) and kind.kind == "M"


def distinct(column: pd.Series) -> tuple[Array, Sequence[Any]]:
    """Each row's code, and the distinct cells that the codes stand for."""
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.hasnans:
        is_used = np.bincount(column.array.codes, minlength=len(column.dtype.categories)) > 0
        codes = (
            column.array.codes if is_used.all() else (np.cumsum(is_used) - 1)[column.array.codes]
        )
        return codes, column.dtype.categories[is_used].tolist()
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # cells that are lists or mappings
        codes, values = pd.factorize(column.map(str))
    return codes, (values if is_dates(column) else np.asarray(values, dtype=object).tolist())
