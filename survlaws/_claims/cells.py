"""The columns of a file, each split into its distinct cells: those are few, and alone parsed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError
from survlaws._base.types import Array
from survlaws._files import records
from survlaws._files.labels import is_empty, is_error, tidy
from survlaws._files.numbers import in_column, parse_numbers


class Cells:
    """`codes[header]` gives each row's place in `values[header]`."""

    def __init__(self, found: records.Records, decimal: str | None) -> None:
        self.frame, self.is_typed, self.decimal = found.frame, found.is_typed, decimal
        split = {name: distinct(self.frame[name]) for name in self.frame.columns}
        self.codes = {name: codes for name, (codes, _) in split.items()}
        self.values = {name: values for name, (_, values) in split.items()}

    def is_padding(self, header: str) -> bool:
        """A column with neither a header nor a value."""
        return header.startswith(records.UNNAMED) and not any(map(tidy, self.values[header]))

    def blanks(self, header: str) -> Array:
        return np.array([is_empty(tidy(cell)) for cell in self.values[header]])[self.codes[header]]

    def numbers(self, header: str) -> tuple[Array, Array]:
        """Each row's number, and whether it is unreadable."""
        column = self.frame[header]
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
            return column.to_numpy(dtype=float), np.zeros(len(column), dtype=bool)
        numbers, unreadable = parse_numbers(self.values[header], self.decimal, in_column(header))
        return numbers[self.codes[header]], unreadable[self.codes[header]]

    def texts(self, header: str) -> Array:
        texts = np.array([tidy(value) or None for value in self.values[header]], dtype=object)
        return np.asarray(texts[self.codes[header]])

    def labels(self, header: str) -> Array:
        """A number for each distinct text, and -1 for none or for an error cell."""
        texts = [tidy(value) for value in self.values[header]]
        known = np.array([None if not t or is_error(t) else t for t in texts], dtype=object)
        return np.asarray(pd.factorize(known)[0][self.codes[header]])

    def as_given(self, header: str) -> Any:
        """A column without a role: numbers if every cell plainly is one, else text."""
        if self.is_typed:
            return self.frame[header].array
        is_code = any(
            (text[:1] == "0" and text[1:2].isdigit()) or (text.isdigit() and len(text) > 15)
            for text in map(tidy, self.values[header])
        )
        try:
            numbers, unreadable = self.numbers(header)
        except SurvlawsError:
            return self.texts(header)
        if is_code or unreadable.any() or np.isnan(numbers).all():
            return self.texts(header)
        is_whole = (numbers == np.floor(numbers)).all() and np.abs(numbers).max() < 2**53
        return numbers.astype(np.int64) if is_whole else numbers


def is_dates(column: pd.Series) -> bool:
    return isinstance(column.dtype, np.dtype | pd.DatetimeTZDtype) and column.dtype.kind == "M"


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
