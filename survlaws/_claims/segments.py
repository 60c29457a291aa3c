"""The levels of a column, by which claims are split or compared."""

from collections.abc import Sequence

import pandas as pd

from survlaws._base.errors import listing, refusal
from survlaws._base.types import Array
from survlaws._files.labels import key, tidy
from survlaws._files.limits import SEGMENTS, check_limit

EMPTY = "(empty)"


def find_header(wanted: str, headers: Sequence[str]) -> str:
    """The header that the user means, whatever its case and accents."""
    found = [h for h in headers if h == wanted] or [h for h in headers if key(h) == key(wanted)]
    if len(found) != 1:
        raise refusal("no-such-column", column=wanted, columns=listing(headers, 30))
    return found[0]


def own_header(wanted: str, headers: Sequence[str]) -> str:
    """As `find_header`, but prefer a user's column that was renamed, such as ``cause_input``."""
    kept = [header for header in headers if key(header) == key(f"{wanted}_input")]
    return kept[-1] if kept and wanted != "age" else find_header(wanted, headers)


def level_codes(column: pd.Series) -> tuple[Array, list[str]]:
    """Each row's code, and the level that it stands for. All ways of being empty are one level."""
    codes, values = pd.factorize(column)
    return codes, [*(tidy(value) or EMPTY for value in values), EMPTY]


def segments(frame: pd.DataFrame, column: str, most: int | None = SEGMENTS) -> pd.Categorical:
    """Each row's level in a column named as the user writes it."""
    codes, labels = level_codes(frame[own_header(column, frame.columns)])
    levels = pd.Categorical(labels).take(codes).remove_unused_categories()
    if most is not None:
        check_limit(len(levels.categories), most, "too-many-segments", column=column)
    return levels
