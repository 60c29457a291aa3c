"""The levels of a column, by which claims are split or compared."""

import pandas as pd

from survlaws._base.types import Array
from survlaws._claims.vocabulary import find_header
from survlaws._files.labels import tidy
from survlaws._files.limits import SEGMENTS, check_limit

EMPTY = "(empty)"


def level_codes(column: pd.Series) -> tuple[Array, list[str]]:
    """Each row's code, and the level that it stands for. All ways of being empty are one level."""
    codes, values = pd.factorize(column)
    return codes, [*(tidy(value) or EMPTY for value in values), EMPTY]


def segments(frame: pd.DataFrame, column: str, most: int | None = SEGMENTS) -> pd.Categorical:
    """Each row's level in a column named as the user writes it."""
    codes, labels = level_codes(frame[find_header(column, frame.columns)])
    levels = pd.Categorical(labels).take(codes).remove_unused_categories()
    if most is not None:
        check_limit(len(levels.categories), most, "too-many-segments", column=column)
    return levels
