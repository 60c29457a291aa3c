"""Which column of some claims holds their deductibles."""

from typing import Any

from survlaws._claims.segments import find_header
from survlaws._reading.propose.headers import NAMED, scores


def deductible_column(deductible: int | str | None, columns: Any) -> str | None:
    name = deductible if isinstance(deductible, str) else None
    # Claims that an earlier release read have no column such as Franchise left, but its role.
    is_role = name is None or (name not in columns and scores(name).get("deductible", 0) >= NAMED)
    if is_role and "deductible" in columns:
        return "deductible"
    return None if name is None else find_header(name, list(columns))
