"""A history: the episodes that the matcher found. Jobs filter it, and decide nothing again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from survlaws._base.errors import listing, refusal
from survlaws._base.notes import Note, note_to_json
from survlaws._base.time import iso_date
from survlaws._base.types import Array
from survlaws._claims.coded import Claims, day_numbers
from survlaws._claims.codes import UNREADABLE
from survlaws._claims.reasons import REPLACED
from survlaws._reading.apply import INVENTORIES, copies, observe
from survlaws._reading.cells import Cells
from survlaws._reading.match.matcher import match
from survlaws._reading.plan import Plan
from survlaws._reading.view import PIECE, view_of

_LINKS = ("source", "row", "episode", "pension", "reserve", "days_paid", "is_implied")
# An inventory may be dated some days after its closing, or a few before.
_AFTER, _BEFORE = 62, 20
# Inventories without dates are numbered from 0, and no file has this many.
_FIRST_DATED = 1000


@dataclass(frozen=True)
class History:
    """`rows` is the frame of `read_claims`, and `links` says how those rows hang together.

    By position, `episode` is the row that stands for a row's episode, and `pension` that of the
    pension which follows it, or -1. `reserve` and `days_paid` are the sources' own figures.
    """

    plan: Plan
    rows: pd.DataFrame
    links: pd.DataFrame
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, parts: Sequence[Cells], plan: Plan) -> "History":
        """Apply a plan to some rows of each of its sources, and match what it observes."""
        seen = observe(parts, plan)
        if plan.rule("duplicates") == "drop" or any(
            own.rule("rows") != "payments" for own in plan.parts
        ):
            seen["copy"] = copies(parts, plan)
        if "stamp" in seen.columns and (
            count := (
                (seen["stamp"] <= UNREADABLE)
                & (seen["kind"] == INVENTORIES)
                & (seen["reason"] == 0)
            ).sum()
        ):
            header = next(filter(None, (own.column("extracted") for own in plan.parts)), "")
            raise refusal("undated-inventory", count=count, column=header)
        matched, notes = match(seen, plan)
        links = matched[[name for name in _LINKS if name in matched.columns]]
        return cls(plan, view_of(matched, parts, plan), links, tuple(notes))

    @cached_property
    def claims(self) -> Claims:
        return Claims.of(self.rows)

    def frame(self) -> pd.DataFrame:
        """The rows as the user gets them, with the roles and the notes in their `attrs`."""
        roles = {
            role: own.columns(role)[0]
            for own in self.plan.parts[::-1]
            for role in own.roles.values()
        }
        roles.pop("unused", None)
        self.rows.attrs = {
            "columns": roles,
            "notes": [note_to_json(item) for item in self.notes if item.code != "how-read"],
        }
        return self.rows

    def of_file(self, *, is_second: bool) -> pd.DataFrame:
        """The rows of the first file or of the second, with the columns that those rows fill."""
        places = [p for p, name in enumerate(self.plan.sources) if name.is_second == is_second]
        if len(places) == len(self.plan.sources):
            return self.rows
        rows = self.rows[self.links["source"].isin(places).to_numpy()].reset_index(drop=True)
        is_other = rows.isna().all() & ~rows.columns.isin(("birth", "onset", "exit"))
        parts = [self.plan.of(place) for place in places]
        absent = [
            role for role in ("deductible", "weight") if not any(own.has(role) for own in parts)
        ]
        unwanted = [*rows.columns[is_other], *absent, *[PIECE] * (len(places) == 1)]
        return rows.drop(columns=unwanted, errors="ignore")

    @property
    def inventories(self) -> Array:
        """The dates of the inventories, or their ranks; empty if the data are not inventories."""
        return (
            np.unique(self.rows["inventory"].dropna()) if "inventory" in self.rows else np.zeros(0)
        )

    def as_of(self, day: int) -> Claims:
        """The claims to value on `day`.

        If a dated inventory other than the latest was drawn up at about that day, they are that
        inventory's; otherwise they are all the claims.
        """
        every = self.inventories
        stamp = _stamp(every, day) if len(every) and every[0] >= _FIRST_DATED else None
        return (
            self.claims
            if stamp is None or stamp == every[-1]
            else self._listed(stamp, is_alone=True)
        )

    def at_closings(self, first: int, last: int) -> tuple[Claims, Claims]:
        """The same rows as they stood at two closings. Those that did not count are excluded."""
        if not len(every := self.inventories):
            return self.claims, self.claims
        is_dated = every[0] >= _FIRST_DATED
        opening, closing = (
            (_stamp(every, day) for day in (first, last)) if is_dated else every[[0, -1]]
        )
        if (
            opening is None
            or closing is None
            or opening == closing
            or not (is_dated or len(every) == 2)
        ):
            found = listing(map(iso_date, every), quote=False) if is_dated else len(every)
            raise refusal("which-inventories", found=found)
        return self._listed(opening, is_alone=True), self._listed(closing, is_alone=False)

    def _listed(self, stamp: float, *, is_alone: bool) -> Claims:
        """The claims of one inventory and, unless `is_alone`, those that ended in earlier ones."""
        stamps, coded = self.rows["inventory"].to_numpy(), self.claims.coded
        reason = coded["reason"].mask(coded["reason"].isin(REPLACED) & (stamps == stamp), 0)
        reason = reason.mask(stamps != stamp if is_alone else stamps > stamp, REPLACED[0])
        return Claims(self.rows, coded.assign(reason=reason))

    def rows_in(self, later: Claims, rows: Array) -> tuple[Array, Array]:
        """Where some rows' episodes stand in a later view, and their pensions; -1 for none."""
        episode, pension = (self.links[name].to_numpy() for name in ("episode", "pension"))
        standing, follows = np.full((2, len(episode) + 1), -1)
        sound = np.flatnonzero(later.coded["reason"] == 0)
        standing[episode[sound]] = sound
        follows[episode[pension >= 0]] = episode[pension[pension >= 0]]
        return standing[episode[rows]], standing[follows[episode[rows]]]

    def onset_years(self, rows: Array) -> Array:
        """The years of onset of some rows. A pension has that of the incapacity that it follows."""
        episode, pension = (self.links[name].to_numpy() for name in ("episode", "pension"))
        onset = self.claims.coded["onset"].to_numpy(np.int64)
        first = np.full(len(onset), -UNREADABLE, dtype=np.int64)
        sick = np.flatnonzero((pension >= 0) & (onset > UNREADABLE))
        np.minimum.at(first, episode[pension[sick]], onset[sick])
        days = np.minimum(onset[rows], first[episode[rows]])
        return np.asarray(days.astype("M8[D]").astype("M8[Y]").astype(np.int64) + 1970)

    def with_notes(self, notes: Sequence[Note]) -> "History":
        found = replace(self, notes=tuple(notes))
        found.__dict__["claims"] = self.claims  # reuse the cached claims
        return found

    def with_rows(self, rows: pd.DataFrame, *notes: Note) -> "History":
        return replace(self, rows=rows, notes=(*self.notes, *notes))


def _stamp(every: Array, day: int) -> float | None:
    near = every[(every <= day + _AFTER) & (every >= day - _BEFORE)]
    return float(near[np.abs(near - day).argmin()]) if len(near) else None


def benefit_on(ledger: pd.DataFrame, rows: Array, day: int, column: str) -> Array:
    """The ratio of each claim's benefit on `day` to its latest benefit, from its payment lines."""
    if column not in ledger.columns:
        return np.ones(len(rows))
    claims = ledger["line_claim"].to_numpy()[rows]
    lines = ledger[["line_claim", column]].assign(start=day_numbers(ledger["line_from"]))
    lines = lines[lines["line_claim"].isin(claims) & (lines[column] > 0)]
    by_start = lines.groupby(["line_claim", "start"])[column].max()
    until = by_start[by_start.index.get_level_values("start") <= day]
    ratios = until.groupby("line_claim").last() / by_start.groupby("line_claim").last()
    return np.asarray(ratios.reindex(claims).fillna(1.0))
