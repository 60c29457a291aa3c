"""How a source's rows hang together, given a first guess at its main columns."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import permutations

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.time import GRACE, INCAPACITY_DAYS, YEAR
from survlaws._base.types import Array
from survlaws._claims.codes import MISSING, UNREADABLE
from survlaws._reading.propose.meanings import period_in, state_of
from survlaws._reading.propose.profile import Profile, share
from survlaws._reading.terms import PER_YEAR

# A claim last seen this close to the end of its file may still be open.
RECENT = 100


class Layout:
    """A source's dates and its grouping into claims, under the `roles` assigned so far."""

    def __init__(self, roles: Mapping[str, Profile], size: int, columns: Sequence[Profile]) -> None:
        self.roles, self.size, self.columns = roles, size, columns
        self.birth, self.entry = self.days("birth"), self.days("entry")
        self.onset = self.days("onset", "last_worked")
        self.end = self.days("exit", "paid_to", "return_date", "closing_date", "invalidity_exit")
        lengths = roles["duration"].numbers if "duration" in roles else None
        if "exit" not in roles and lengths is not None:
            days = lengths * YEAR / PER_YEAR[period_in(roles["duration"].words) or "day"]
            is_known = np.isfinite(days) & (self.onset > UNREADABLE)
            self.end = np.where(is_known, self.onset + np.nan_to_num(days) - 1, MISSING).astype(
                np.int64
            )

    def days(self, *roles: str) -> Array:
        """The dates of the first of these roles that has a column."""
        found = (self.roles[role].days for role in roles if role in self.roles)
        return next((days for days in found if days is not None), np.full(self.size, MISSING))

    @cached_property
    def claim(self) -> Array:
        """A number for the rows of one birth and onset or, without those, of one identifier."""
        if {"birth", "onset"} <= self.roles.keys() or "id" not in self.roles:
            return group_rows([self.birth, self.onset])[0]
        own = self.roles["id"]
        return np.asarray(own.cells.codes(own.header), dtype=np.int64)

    @cached_property
    def claims(self) -> int:
        return int(self.claim.max()) + 1

    @cached_property
    def is_ledger(self) -> bool:
        """Whether the rows are payment lines: a claim's periods follow on within one state."""
        own = self.roles.get("state")
        states = (
            [state_of(label, own.words) == "invalidity" for label in own.cells.labels(own.header)]
            if own
            else []
        )
        is_pension = (
            np.array(states)[own.cells.codes(own.header)] if own else np.zeros(self.size, bool)
        )
        return follow_on(2 * self.claim + is_pension, self.entry, self.end)

    @cached_property
    def periods(self) -> dict[str, Profile]:
        """The two columns that give each line's period, found by their dates if need be."""
        if self.is_ledger:
            return {role: self.roles[role] for role in ("entry", "exit") if role in self.roles}
        if not 10 < self.claims < 0.7 * self.size or self.roles.keys().isdisjoint({"onset", "id"}):
            return {}
        dated = [
            (own, own.days)
            for own in self.columns
            if own.days is not None and self.varies(own.days) > 0.7
        ]
        for (first, entry), (last, end) in permutations(
            sorted(dated, key=lambda pair: pair[0].header), 2
        ):
            if np.mean(end > entry) > 0.7 and follow_on(self.claim, entry, end):
                return {"entry": first, "exit": last}
        return {}

    def varies(self, values: Array) -> float:
        """Among the claims that have several rows, the share whose `values` differ by row."""
        is_repeated = np.bincount(self.claim) > 1
        pairs = group_rows([self.claim, values])[1]
        return share(np.bincount(self.claim[pairs]) > 1, is_repeated)

    @cached_property
    def looks_open(self) -> Array:
        """The rows of claims that have no last day, or a recent one."""
        last = max(self.onset.max(), np.quantile(self.end, 0.98))
        is_recent = (self.end == MISSING) | (self.end >= last - RECENT)
        is_recent = self.end == MISSING if (self.end == MISSING).mean() > 0.02 else is_recent
        if self.is_ledger:
            is_recent = np.bincount(self.claim, is_recent)[self.claim] > 0
        return np.asarray(is_recent)

    def goes_with_days(self, amounts: Array) -> bool | None:
        """Whether a ledger's amounts are sums for their periods, not rates. None if unclear."""
        if not self.is_ledger:
            return None
        lines = pd.DataFrame({"claim": self.claim, "first": self.entry, "amount": amounts})
        lines = lines.assign(days=self.end - self.entry + 1)
        lines = lines[(self.entry > UNREADABLE) & (lines["days"] > 0) & (amounts > 0)]
        lines = lines.groupby(["claim", "first", "days"], as_index=False)["amount"].max()
        steps = lines[["days", "amount"]] / lines.groupby("claim")[["days", "amount"]].shift()
        goes_with = (steps["amount"] / steps["days"] - 1).abs() < 0.04
        is_telling = np.abs(np.log(steps["days"])) > 0.15  # beyond the gap between months
        if share(goes_with, is_telling) > 0.4:
            return True
        if share((steps["amount"] - 1).abs() < 0.04, is_telling) > 0.6:
            return False
        is_exact = (steps["amount"] / steps["days"] - 1).abs() < 0.002
        return True if share(is_exact, (steps["days"] - 1).abs() > 0.01) > 0.5 else None

    def looks_like_pensions(self, rows: Array) -> bool:
        """Whether some rows have dates of invalidity, or mostly outlast any incapacity."""
        last = max(self.onset.max(), np.quantile(self.end, 0.9))
        lengths = np.where(self.end > UNREADABLE, self.end, last) - self.onset
        is_dated = rows & (self.onset > UNREADABLE)
        has_passed = share(self.days("invalidity_onset") > UNREADABLE, rows) > 0.9
        return has_passed or (
            is_dated.sum() >= 10 and share(lengths > INCAPACITY_DAYS + GRACE, is_dated) > 0.45
        )

    def grows_with_length(self, amounts: Array) -> bool:
        """Whether longer claims have larger amounts, as they have larger sums paid."""
        is_known = (amounts > 0) & (self.end > UNREADABLE) & (self.onset > UNREADABLE)
        pairs = pd.DataFrame({"amount": amounts, "days": self.end - self.onset})[is_known]
        ranks = pairs.groupby(self._alike[is_known]).rank(pct=True)
        return bool(len(pairs) >= 20 and ranks.corr().iloc[0, 1] > 0.6)

    def grows_with_days_paid(self, amounts: Array) -> bool:
        """Whether amounts are in proportion to the days that each row says were paid."""
        days = self.roles["days_paid"].numbers if "days_paid" in self.roles else None
        if days is None:
            days = np.where(self.entry > UNREADABLE, self.end - self.entry + 1, 0)
        is_known = (amounts > 0) & (days > 0)
        if is_known.sum() < 20:
            return False
        logs = pd.DataFrame(np.log([amounts[is_known], days[is_known]]).T)
        spread = (logs - logs.groupby(self._alike[is_known]).transform("mean")).cov()
        return bool(spread.iloc[0, 1] > 0.7 * spread.iloc[1, 1] > 0.05)

    @cached_property
    def _alike(self) -> Array:
        """Number the rows by state and unit, so that like amounts are compared.

        Pensions last longer than incapacities, and their amounts may be monthly.
        """
        kinds = [self.roles[role] for role in ("state", "unit") if role in self.roles]
        codes = [own.cells.codes(own.header) for own in kinds]
        return group_rows([*codes, self.days("invalidity_onset") > UNREADABLE])[0]


def follow_on(claim: Array, entry: Array, end: Array) -> bool:
    """Whether most rows of one claim start within days of the end of the one before."""
    dated = np.flatnonzero((entry > UNREADABLE) & (np.bincount(claim)[claim] > 1))
    order = dated[np.lexsort((end[dated], entry[dated], claim[dated]))]
    is_pair = (np.diff(claim[order]) == 0) & (np.diff(entry[order]) > 0)
    waits = (entry[order][1:] - end[order][:-1])[is_pair]
    return bool(len(waits) and np.mean((waits >= 0) & (waits <= 4)) > 0.5)
