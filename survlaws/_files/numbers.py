"""Numbers as people write them: decimal commas, grouped thousands, currency signs."""

from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from survlaws._base.errors import check_choice, refusal
from survlaws._base.messages import Text, compose
from survlaws._base.types import Array
from survlaws._files.labels import is_empty, tidy

_UNITS = r"(?i)^(eur|[€$£¤])|(euros?|eur|[€$£¤]|jours?|j|days?|ans?|years?|%)$"
_SPACES = "[\\s\u00a0\u202f\u2009'’]"
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


def _pattern(decimal: str) -> str:
    group = "," if decimal == "." else r"\."
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    return rf"^[+-]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?$"


def parse_numbers(values: Sequence[Any], decimal: str | None, where: Text) -> tuple[Array, Array]:
    """Cells as floats, and which of them could not be read. Empty cells are NaN.

    The decimal mark is decided for all the cells together. Where they do not tell (``1,234``),
    `decimal` must.
    """
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    typed = np.array(
        [not isinstance(v, str) and isinstance(v, Real | Decimal) for v in values], dtype=bool
    )
    texts = ["" if is_number else tidy(v) for v, is_number in zip(values, typed, strict=True)]
    raw = pa.array(texts, pa.string())
    bare = pc.replace_substring_regex(pc.replace_substring_regex(raw, _SPACES, ""), _UNITS, "")
    bare = pc.replace_substring_regex(
        pc.replace_substring(bare, "−", "-"), r"^\((.*)\)$|^(.+)-$", r"-\1\2"
    )
    fits = {mark: _matches(bare, _pattern(mark)) for mark in ".,"}
    marks = [decimal] if decimal else _decimal_marks(fits, _matches(bare, _EITHER), texts, where)
    numbers = np.full(len(texts), np.nan)
    for mark in marks:
        digits = pc.replace_substring(bare.filter(fits[mark]), "," if mark == "." else ".", "")
        digits = pc.utf8_ltrim(pc.replace_substring(digits, mark, "."), "+")
        numbers[fits[mark]] = digits.cast(pa.float64()).to_numpy()
    numbers[pc.ends_with(raw, "%").to_numpy(zero_copy_only=False)] /= 100
    numbers[typed] = [float(values[index]) for index in np.flatnonzero(typed).tolist()]
    unreadable = np.isinf(numbers)
    for index in np.flatnonzero(np.isnan(numbers)):
        unreadable[index] = not is_empty(texts[index])
    return np.where(unreadable, np.nan, numbers), unreadable


def in_column(name: str) -> Text:
    """A column, as the place where `parse_numbers` reads."""
    return compose("column {name!r}", "la colonne {name!r}", name=name)


def _matches(texts: Any, pattern: str) -> Array:
    return np.asarray(pc.match_substring_regex(texts, pattern), dtype=bool)


def _decimal_marks(
    fits: dict[str, Array], either: Array, texts: list[str], where: Text
) -> list[str]:
    """The decimal marks that the cells use. Both are allowed, if no cell is ambiguous."""
    shown = [mark for mark, other in (".,", ",.") if (fits[mark] & ~fits[other]).any()]
    if len(shown) == 1:
        return shown
    if either.any():
        raise refusal("ambiguous-decimal", where=where, cell=texts[either.argmax()])
    return shown or ["."]
