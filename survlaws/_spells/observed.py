"""Claims seen through a window: what every analysis of dated claims starts from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import rows_where
from survlaws._base.notes import Note
from survlaws._base.time import iso_date
from survlaws._base.types import Array
from survlaws._claims.coded import Claims, apply
from survlaws._claims.reasons import as_reasons
from survlaws._spells import rules
from survlaws._spells.arrays import CAUSES, CENSORED, SPELL_COLUMNS, Spells, as_spells
from survlaws._spells.recency import calendar_years
from survlaws._spells.rules import Scope
from survlaws._spells.signs import THIRD_YEAR, around_switch, late_exits


@dataclass(frozen=True)
class Observed:
    """Coded claims and a scope. `builder.observe` makes one; a study makes one per file."""

    claims: Claims
    scope: Scope

    @cached_property
    def ruled(self) -> pd.DataFrame:
        """The coded claims with their `age`, `start`, `stop`, `cause`, `weight` and `reason`."""
        return apply(rules.spells, self.claims.coded, self.scope)

    @cached_property
    def used(self) -> pd.DataFrame:
        """The rows of `ruled` that give a spell."""
        return rows_where(self.ruled, self.ruled["reason"] == 0)

    @cached_property
    def by_calendar_year(self) -> tuple[Spells, Array]:
        """The spells cut at each new year, equal pieces as one, and an onset for each piece.

        That onset is made up: it puts the piece's start on 1 January of its year.
        """
        spells, onsets = spells_of(self.used), clock_of(self.used).to_numpy(np.int64)
        pieces, origins = [], []
        for _, first, last in calendar_years(spells, onsets):
            pieces.append(spells.between(first - onsets, last - onsets)[0].merged())
            origins.append(first - pieces[-1].start)
        return Spells.joined(pieces), np.concatenate(origins)

    def within(self, **changes: Any) -> "Observed":
        """The same claims, with parts of the scope changed."""
        return Observed(self.claims, replace(self.scope, **changes))

    def open_on(self, first: int, last: int, horizon: int) -> pd.DataFrame:
        """The spells, over some days of the window, of the claims observed on the eve of them."""
        begins, ends = self._days_observed
        spells = rows_where(self.ruled, (begins <= first) & (first < ends))
        spells = spells.assign(start=first - clock_of(spells))
        spells = rows_where(spells, (spells["start"] < horizon) & (spells["onset"] < first))
        start = spells["start"]
        stop = np.minimum(spells["stop"], np.minimum(start + last - first + 1, horizon))
        cause = spells["cause"].where(stop == spells["stop"], CENSORED)
        return spells.assign(stop=stop, cause=cause)

    @cached_property
    def _days_observed(self) -> tuple[Array, Array]:
        """Each spell's first day, and the day after its last."""
        clock = clock_of(self.ruled).to_numpy()
        return clock + self.ruled["start"].to_numpy(), clock + self.ruled["stop"].to_numpy()

    def late_exits(self) -> list[Note]:
        """The note on exits dated past the switch and its grace, if it applies."""
        long = self.claims.take((self.ruled["stop"] > THIRD_YEAR).to_numpy())
        spells = Observed(long, replace(self.scope, max_days=None)).spells(with_columns=False)
        return late_exits(around_switch(as_spells(spells))) if len(spells) else []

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
            columns |= {new: rows[name].copy() for name, new in kept_columns(rows.columns).items()}
        spells = pd.DataFrame(columns, index=rows.index, copy=False)
        spells.attrs["window"] = list(window_of(self.scope))
        return spells


def spells_of(rows: pd.DataFrame) -> Spells:
    age, start, stop, cause = (
        rows[c].to_numpy(dtype=np.int64) for c in ("age", "start", "stop", "cause")
    )
    return Spells(
        age, start, stop, cause, rows["weight"].to_numpy(dtype=float), np.arange(len(rows))
    )


def clock_of(rows: pd.DataFrame) -> pd.Series:
    return rows["onset"] + rows.get("gap_days", 0)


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
