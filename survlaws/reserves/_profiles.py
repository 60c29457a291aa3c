"""Find each claim's profile, so that it is valued on that profile's laws."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.errors import SurvlawsError, refusal
from survlaws._base.types import Array
from survlaws._claims.coded import numbers
from survlaws._claims.segments import EMPTY, level_codes, own_header
from survlaws._laws.records import Laws
from survlaws._tables.base import record_of


def fitted_laws(given: Any) -> Laws | None:
    """The laws of an estimator, or of the pipeline or the search that ends in one; else None."""
    if record_of(given) is not None:
        return None
    model = getattr(given, "best_estimator_", given)
    while hasattr(model, "steps"):
        model = model.steps[-1][1]
    found: Laws | None = model._basis() if hasattr(model, "_basis") else None  # noqa: SLF001
    return found


def for_claims(laws: Laws, rows: pd.DataFrame) -> Laws:
    """The laws, with the profile of each of these rows recorded in them."""
    if (profiles := laws.profiles) is None:
        return laws
    columns = [_levels(rows, name, profiles.edges.get(name)) for name in profiles.columns]
    group, member = group_rows([codes for codes, _ in columns])
    places = {key: place for place, key in enumerate(profiles.keys)}
    keys = (tuple(labels[codes[row]] for codes, labels in columns) for row in member)
    of_row = np.array([places.get(key, -1) for key in keys], dtype=np.int64)[group]
    return replace(laws, profiles=replace(profiles, of_row=of_row))


def _levels(rows: pd.DataFrame, name: str, edges: Any) -> tuple[Array, list[str]]:
    """Each row's level code, and the labels. A number is labelled by its band among the `edges`."""
    try:
        header = own_header(name, list(map(str, rows.columns)))
    except SurvlawsError as error:
        raise refusal("profile-column-missing", column=name) from error
    if edges is None:
        return level_codes(rows[header])
    values = numbers(rows, header)
    codes = np.where(np.isfinite(values), np.searchsorted(edges, values), -1)
    return codes, [*map(str, range(len(edges) + 1)), EMPTY]
