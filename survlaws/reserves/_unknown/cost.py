"""The reserve for claims not yet known: their number, times the cost of recent claims."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.errors import refusal
from survlaws._base.time import YEAR, day_number, month_numbers
from survlaws._base.types import Array
from survlaws._claims.coded import Claims, numbers
from survlaws._claims.codes import MISSING, ONGOING
from survlaws._laws.records import Laws
from survlaws.reserves._open_claims import OpenClaims, find_open
from survlaws.reserves._portfolio import Portfolio
from survlaws.reserves._terms import NO_DEATHS
from survlaws.reserves._unknown.delays import Hidden, Reports, hidden_in
from survlaws.reserves._unknown.result import UnknownClaims, range_of
from survlaws.reserves._unknown.triangle import development_of
from survlaws.reserves._valuer import Valuer

_MOST_VALUED = 20_000


@dataclass(frozen=True)
class Estimate:
    """The claims not yet known at a valuer's date, ready to be valued on any laws.

    `counts` are their numbers, by deductible and month of onset. `like` are recent claims that
    stand in for them, each set back to its onset or to the end of its deductible. `arrears` are the
    benefits already owed to claims reported after the closing, by month of onset.
    `early` are the open claims that the file holds although they are still inside their deductible,
    with the days that each has left of it.
    """

    valuer: Valuer
    hidden: Hidden
    counts: Array
    variance: float
    like: OpenClaims
    arrears: Array
    early: tuple[OpenClaims, Array]

    @classmethod
    def of(
        cls, valuer: Valuer, claims: Claims, reports: Reports, triangle: pd.DataFrame | None = None
    ) -> "Estimate":
        closing = day_number("date", valuer.open.date)
        hidden = hidden_in(reports, closing) if triangle is None else _given(triangle, closing)
        by_month, variance = hidden.development.by_credibility()
        reports.check_deductibles()
        if triangle is not None:
            reports = replace(reports, until=closing)
        # A claim that is in the file before it was due to be known is valued with the open claims,
        # so it is taken off the count.
        is_ahead = (reports.onset <= closing) & (reports.known > reports.until)
        months = hidden.development.months
        by_month = np.maximum(
            by_month - _by_month(reports.onset, is_ahead * reports.weight, months), 0
        )
        counts = by_month * divide(hidden.split, hidden.split.sum(axis=0), 0.0)
        like = _at_their_start(valuer, claims, reports, reports.recent(closing))
        arrears = _by_month(reports.onset, unpaid_days(valuer, claims, reports), months)
        sick = valuer.open.take(np.isin(valuer.open.rows, reports.rows))
        waits = (reports.deductibles_at(sick.rows) - sick.days) * reports.outlast_their_deductible
        early = sick.take(waits > 0), waits[waits > 0]
        return cls(valuer, hidden, counts, variance, like, arrears, early)

    def _top_up(self, laws: Laws) -> Array:
        """By month of onset, what the `early` claims cost beyond their reserve as open claims.

        They are still inside their deductible, and are in the file only because they went on to
        outlast it. Their reserve as open claims allows for an exit before then.
        """
        (early, wait), months = self.early, self.hidden.development.months
        if not len(early.rows):
            return np.zeros(len(months))
        terms = replace(self.valuer.terms, **NO_DEATHS)
        now, then = (
            Portfolio(own, laws, terms, has_flows=False).totals
            for own in (early, _older(early, wait))
        )
        onsets = day_number("date", early.date) + 1 - early.days
        return _by_month(onsets, then * terms.discount(wait / YEAR) - now, months)

    def on(self, laws: Laws) -> UnknownClaims:
        terms, hidden = replace(self.valuer.terms, **NO_DEATHS), self.hidden
        portfolio, weight = Portfolio(self.like, laws, terms, has_flows=False), self.like.weight
        costs = divide(portfolio.totals, weight, 0.0)
        mean = float(np.average(costs, weights=weight))
        means = [
            np.average(costs[own], weights=weight[own]) if weight[own].sum() else mean
            for own in self.like.deductible == hidden.deductibles[:, None]
        ]
        count, expected = float(self.counts.sum()), np.array(means) @ self.counts
        between = float(np.average((costs - mean) ** 2, weights=weight))
        within = portfolio.variance.sum() / weight.sum() * (1 + terms.expenses) ** 2
        each = divide(expected.sum(), count, 0.0)
        variance = count * (each**2 + between + within) + each**2 * self.variance
        variance += count**2 * between / weight.sum()
        arrears = self.arrears + self._top_up(laws)
        owed = float(arrears.sum())
        by_month = {
            "known": hidden.development.known,
            "unknown": self.counts.sum(axis=0),
            "reserve": expected + arrears,
        }
        low, high = range_of(float(expected.sum()), float(variance))
        return UnknownClaims(
            count,
            range_of(count, count + self.variance),
            pd.DataFrame(by_month, hidden.triangle.index),
            hidden.triangle,
            hidden.shares,
            float(expected.sum()) + owed,
            (low + owed, high + owed),
            owed,
        )


def _given(triangle: pd.DataFrame, closing: int) -> Hidden:
    """The unknown claims of a user's triangle. It has no deductibles, so -1 stands for all."""
    month = pd.Period(np.datetime64(closing, "D"), "M")
    if triangle.index[-1] != month:
        raise refusal("triangle-of-another-date", last=str(triangle.index[-1]), month=str(month))
    development, shares = development_of(triangle, is_recent=True)
    return Hidden(development, np.array([-1]), development.to_come[None], triangle, shares)


def _by_month(onsets: Array, values: Array, months: pd.PeriodIndex) -> Array:
    """Sums by month of onset. The first month takes the earlier ones too."""
    month = month_numbers(onsets) - months[0].ordinal
    return np.bincount(month.clip(0, len(months) - 1), values, len(months))


def unpaid_days(valuer: Valuer, claims: Claims, reports: Reports) -> Array:
    """What each claim reported after the closing is owed for its days up to the closing."""
    closing = day_number("date", valuer.open.date)
    days = np.minimum(reports.last, closing) + 1 - reports.onset - reports.deductible
    is_owed, owed = (reports.known > closing) & (days > 0), np.zeros(len(days))
    if is_owed.any():
        found = _at_their_start(valuer, claims, reports, is_owed, most=len(days))
        owed[is_owed] = found.benefit * found.weight * days[is_owed] / YEAR
    return owed * (1 + valuer.terms.expenses)


def _at_their_start(
    valuer: Valuer, claims: Claims, reports: Reports, keep: Array, most: int = _MOST_VALUED
) -> OpenClaims:
    """The claims in `keep`, as if they began, or their deductible ended, at the closing."""
    rows = reports.rows[keep]
    if not len(rows):
        raise refusal("unknown-needs-history")
    if len(rows) > most:  # evenly by age and onset, so that the order of rows has no effect
        keys = [
            claims.coded[n].to_numpy()[rows] for n in ("onset", "birth", "age") if n in claims.coded
        ]
        rows = rows[np.lexsort(keys)][np.linspace(0, len(rows) - 1, most).astype(np.int64)]
    closing, coded = day_number("date", valuer.open.date), claims.coded.iloc[rows]
    dates = {"onset": closing, "exit": MISSING, "outcome": ONGOING}
    if "birth" in coded.columns:
        dates["birth"] = coded["birth"] + closing - coded["onset"]
    frame = claims.rows.iloc[rows].drop(columns=["origin", "line_claim"], errors="ignore")
    if "benefit" in frame.columns and valuer.cover.benefit is None:
        own = numbers(frame, "benefit")
        if not len(stated := own[own > 0]):
            every = numbers(claims.rows, "benefit")[reports.rows]
            stated = every[every >= 0]
        usual = stated.mean() if len(stated) else np.nan
        frame = frame.assign(benefit=np.where(own > 0, own, usual))
    # If most claims state no pension, only those that passed to invalidity have one. Their pensions
    # are not typical, so the column is dropped.
    if "invalidity_benefit" in frame.columns and not (frame["invalidity_benefit"] > 0).mean() > 0.5:
        frame = frame.drop(columns="invalidity_benefit")
    coded = coded.drop(columns="gap_days", errors="ignore").assign(**dates).reset_index(drop=True)
    found = find_open(Claims(frame, coded), valuer.open.date, valuer.cover)
    found = replace(found, deductible=reports.deductibles_at(rows[found.rows]))
    days = (found.deductible * reports.outlast_their_deductible).astype(np.int64)
    return replace(_older(found, days - found.days), rows=rows[found.rows])


def _older(claims: OpenClaims, days: Array) -> OpenClaims:
    """The same claims, some days later."""
    days = days.astype(np.int64)
    return replace(
        claims,
        days=claims.days + days,
        days_lived=claims.days_lived + days,
        exact_age=claims.exact_age + days / YEAR,
    )
