"""Claims not yet known, in a valuation and in a run-off."""

from contextlib import suppress

import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError, listing, refusal
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note
from survlaws._base.time import day_number
from survlaws._claims.reasons import CODES, as_reasons
from survlaws._laws.records import Laws
from survlaws._reading.controls import excluded_rows
from survlaws._reading.history import History
from survlaws._study.closings import Emergence
from survlaws._study.settings import ValuationSettings
from survlaws.reserves._fates import follow, ledger_payments
from survlaws.reserves._gains import Period
from survlaws.reserves._open_claims import OpenClaims
from survlaws.reserves._portfolio import Portfolio
from survlaws.reserves._unknown.cost import Estimate, unpaid_days
from survlaws.reserves._unknown.delays import Reports
from survlaws.reserves._unknown.triangle import as_triangle, without_slips
from survlaws.reserves._valuer import Valuer

_SURE = 2.5  # standard deviations: chance alone goes further under 1 time in 100


def estimate_of(
    history: History, valuer: Valuer, settings: ValuationSettings
) -> tuple[Estimate, list[Note], pd.DataFrame]:
    """The estimate, its notes, and the rows whose date of report it left out."""
    day = day_number("date", valuer.open.date)
    triangle, notes = None, list[Note]()
    if settings.triangle is not None:
        triangle, notes = without_slips(as_triangle(settings.triangle))
    elif len(history.inventories):
        raise refusal("unknown-needs-history")
    claims = history.as_of(day)
    reports = Reports.of(claims, valuer.cover, day)
    misdated = claims.rows.iloc[reports.rows[reports.is_misdated]]
    reasons = as_reasons(np.full(len(misdated), CODES["reported-before-onset"]))
    listed = excluded_rows(misdated.assign(excluded=reasons))
    notes += _misdated(history, reports)
    estimate = Estimate.of(valuer, claims, reports, triangle)
    if triangle is None and not reports.is_reported.any():
        notes.append(_undated(estimate))
    return estimate, notes, listed


def _undated(estimate: Estimate) -> Note:
    """Without dates of report, late claims show only as a dearth of claims in the last months."""
    seen = expected = error = 0.0
    with suppress(SurvlawsError):  # the other months may be too few
        seen, expected, error = estimate.hidden.development.last_months(3)
    if not expected - seen > _SURE * error:
        return note("no-report-dates", reach=0, sign="")
    sign = compose(
        " Yet the last three months of onset have {seen:,.0f} claims, where the earlier ones "
        "lead to expect {expected:,.0f}: reports seem to come late, and the reserve is too low.",
        " Or les trois derniers mois de survenance comptent {seen:,.0f} sinistres, alors que les "
        "précédents en laissent attendre {expected:,.0f} : les déclarations semblent tardives, et "
        "la provision est trop faible.",
        seen=seen,
        expected=expected,
    )
    reach = (expected - seen) / (len(estimate.valuer.open.rows) + estimate.counts.sum())
    return note("no-report-dates", reach=reach, sign=sign)


def _misdated(history: History, reports: Reports) -> list[Note]:
    if not reports.is_misdated.any():
        return []
    rows = history.rows
    lines = np.asarray(rows.get("line", rows.index))[reports.rows[reports.is_misdated]]
    about = {"count": len(lines), "lines": listing(lines, 5, quote=False)}
    return [note("reported-before-onset", reach=reports.is_misdated.mean(), **about)]


def emergence_of(
    history: History, valuers: tuple[Valuer, Valuer], later: OpenClaims, bases: tuple[Laws, Laws]
) -> Emergence:
    """The first closing's estimate, made from what was known then, and what has shown since.

    `valuers` and `bases` are those of the two closings. `later` are the claims open at the first
    that were not known yet.
    """
    (opening, closing), laws = valuers, bases[0]
    last = day_number("date", closing.open.date)
    if len(history.inventories):
        raise refusal("unknown-needs-history")
    first, claims = day_number("date", opening.open.date), history.claims
    every = Reports.of(claims, opening.cover, first)
    estimate = Estimate.of(opening, claims, every.take(every.known <= first, first)).on(laws)
    is_new = (every.onset <= first) & (every.known > first) & (every.known <= last)
    new = every.take(is_new, last)
    cost, still_open = (
        unpaid_days(opening, claims, new).sum(),
        later.take(np.isin(later.rows, new.rows)),
    )
    if len(still_open.rows):
        fates = follow(still_open, history, claims, first, last)
        ledger = ledger_payments(claims.rows, still_open, fates, first, last)
        period = Period(Portfolio(still_open, laws, opening.terms), last - first)
        accounts = period.accounts(fates, ledger).sum()
        cost += accounts["paid"] + accounts["closing"] - accounts["interest"]
    still = Estimate.of(opening, claims, every.take(every.known <= last, last)).counts.sum()
    now = history.as_of(last)
    anew = Estimate.of(closing, now, Reports.of(now, closing.cover, last)).on(bases[1])
    return Emergence(estimate, float(new.weight.sum()), float(cost), float(still), anew)
