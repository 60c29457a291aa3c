"""Claims seen through a window: what every analysis of dated claims starts from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.time import iso_date
from survlaws._claims.coded import Claims, apply
from survlaws._claims.reasons import as_reasons
from survlaws._spells import rules
from survlaws._spells.arrays import CAUSES, SPELL_COLUMNS
from survlaws._spells.rules import Scope


@dataclass(frozen=True)
class Observed:
    """Coded claims and a scope. `builder.observe` makes one; a study makes one per file."""

    claims: Claims
    scope: Scope

    @cached_property
    def ruled(self) -> pd.DataFrame:
        """The coded claims with their `age`, `start`, `stop`, `cause`, `weight` and `reason`."""
        return apply(rules.spells, self.claims.coded, self.scope)

    def within(self, **changes: Any) -> "Observed":
        """The same claims, with parts of the scope changed."""
        return Observed(self.claims, replace(self.scope, **changes))

    def spells(self, *, with_columns: bool = True) -> pd.DataFrame:
        """The frame that estimators take, by default with the claims' other columns."""
        made, rows = self.ruled, self.claims.rows
        columns: dict[str, Any] = {
            name: made[name].to_numpy(dtype=np.int64) for name in ("age", "start", "stop")
        }
        columns |= {
            "cause": pd.Categorical.from_codes(made["cause"].to_numpy(), CAUSES),
            "weight": made["weight"].to_numpy(dtype=float),
            "excluded": as_reasons(made["reason"].to_numpy()),
        }
        if with_columns:
            columns |= {
                new: rows[name].array.copy() for name, new in kept_columns(rows.columns).items()
            }
        spells = pd.DataFrame(columns, index=rows.index, copy=False)
        spells.attrs["window"] = list(window_of(self.scope))
        return spells


def kept_columns(columns: Any) -> dict[Any, Any]:
    """The claims' columns that spells keep. One that bears a spell column's name is renamed."""
    return {
        name: f"{name}_input" if name in SPELL_COLUMNS else name
        for name in columns
        if name not in ("weight", "excluded")
    }


def window_of(scope: Scope) -> tuple[str | None, str | None]:
    first, last = (None if d is None else iso_date(d) for d in (scope.first_day, scope.last_day))
    return first, last
