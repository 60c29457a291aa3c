"""The controls that tie a result back to its files."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.notes import Note, note
from survlaws._base.time import YEAR
from survlaws._base.types import Array
from survlaws._claims.codes import STATES
from survlaws._claims.reasons import CODES
from survlaws._reading.history import History
from survlaws._reading.view import PIECE

# Two sound reserves of the same claims differ by less than the factor `_FAR`, so a larger gap
# suggests a wrong unit. A state is compared only if it has `_ENOUGH` open claims.
_FAR, _ENOUGH = 3, 10


@dataclass(frozen=True)
class Controls:
    """`lines` counts the lines read, used, merged and excluded.

    `states` has, by state: `open_claims`, `yearly_benefit`, `mean_benefit` and, for the open claims
    that the file reserves, `file_reserve` and `our_reserve`. `paid_over_due` sets the sums paid
    against the days paid times the benefit. `far_apart` counts the claims whose two reserves differ
    by more than a factor of three. With `every` over 1, all but `lines` come from a sample of one
    claimant in `every`.
    """

    lines: dict[str, int]
    states: pd.DataFrame
    paid: float | None
    paid_over_due: float | None
    far_apart: int | None
    every: int = 1

    def to_json(self) -> dict[str, Any]:
        by_state = {
            state: {
                name: None
                if np.isnan(v)
                else int(v)
                if name == "open_claims" and v.is_integer()
                else v
                for name, v in row.items()
            }
            for state, row in self.states.astype(float).iterrows()
        }
        figures = {name: getattr(self, name) for name in ("paid", "paid_over_due", "far_apart")}
        return {"lines": self.lines, **by_state, **figures} | (
            {"sample_of_one_in": self.every} if self.every > 1 else {}
        )

    @property
    def notes(self) -> list[Note]:
        """Warn where our reserve is far from the file's own, which often reveals a wrong unit."""
        own = self.states[
            (self.states["open_claims"] >= _ENOUGH) & (self.states["file_reserve"] > 0)
        ]
        ratios = own["our_reserve"] / own["file_reserve"]
        far = ratios[(ratios > _FAR) | (ratios < 1 / _FAR)]
        return [
            note("far-from-own-reserve", state=state, ratio=ratio) for state, ratio in far.items()
        ]


def controls_of(history: History, rows: Array, claims: pd.DataFrame) -> Controls:
    """The controls of the open claims, whose places are `rows`.

    `claims` has their `state`, `benefit`, `weight` and, if they were valued, `reserve`.
    """
    links = history.links
    stated = links["reserve"].to_numpy()[rows] if "reserve" in links.columns else np.nan
    own = claims.assign(
        open_claims=claims["weight"],
        yearly_benefit=claims["weight"] * claims["benefit"],
        file_reserve=stated,
        our_reserve=np.where(np.isnan(stated), np.nan, claims.get("reserve", np.nan)),
    )
    names = ["open_claims", "yearly_benefit", "file_reserve", "our_reserve"]
    states = own.groupby("state")[names].sum(min_count=1).reindex(range(2)).set_axis(STATES)
    states.loc[states["open_claims"].isna(), names[:2]] = 0.0
    states.insert(2, "mean_benefit", divide(states["yearly_benefit"], states["open_claims"]))
    ratios = divide(own["our_reserve"], own["file_reserve"])
    far = int(((ratios > _FAR) | (ratios < 1 / _FAR)).sum()) if np.isfinite(ratios).any() else None
    return Controls(line_counts(history), states, *_payments(history), far)


def line_counts(history: History) -> dict[str, int]:
    """Count the lines read, used, merged and excluded.

    A line that holds both states counts once.
    """
    reason = history.rows["excluded"].cat.codes.to_numpy()
    row = history.links["row"].to_numpy()
    is_used = np.bincount(row, reason == 0) > 0
    is_merged = ~is_used & (np.bincount(row, reason == CODES["merged"]) > 0)
    counts = {"read": len(is_used), "used": int(is_used.sum()), "merged": int(is_merged.sum())}
    return counts | {"excluded": counts["read"] - counts["used"] - counts["merged"]}


def _payments(history: History) -> tuple[float | None, float | None]:
    rows, links = history.rows, history.links
    if "paid" not in rows.columns:
        return None, None
    is_used = (rows["excluded"] == "").to_numpy()
    paid = rows["paid"].to_numpy()
    if "line_benefit" in rows.columns:
        lines = rows[rows["excluded"].isin(("", "merged")) & (rows["line_benefit"] > 0)]
        periods = lines.drop_duplicates(["line_claim", "line_from", "line_to"])
        due = (
            ((periods["line_to"] - periods["line_from"]).dt.days + 1) * periods["line_benefit"]
        ).sum() / YEAR
        ratio = divide(lines["line_paid"].sum(), due) if "line_paid" in rows.columns else np.nan
    else:
        due = (
            np.asarray(links.get("days_paid", np.nan))
            * np.asarray(rows.get("benefit", np.nan))
            / YEAR
        )
        is_known = (
            is_used
            & (due > 0)
            & (paid > 0)
            & (links["pension"] < 0).to_numpy()
            & np.asarray(rows.get("state", "") != "invalidity")
        )
        ratio = divide(paid[is_known].sum(), np.sum(due * is_known, where=is_known))
    return float(np.nansum(paid[is_used])), None if np.isnan(ratio) else float(ratio)


def excluded_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Where each row that is not used stands in its file, and why."""
    columns = [name for name in (PIECE, "line", "id", "excluded") if name in rows.columns]
    return rows.loc[(rows["excluded"] != "").to_numpy(), columns]
