"""Claims not yet known, in a valuation and in a run-off."""

import numpy as np
import pandas as pd

from survlaws._base.errors import listing, refusal
from survlaws._base.notes import Note, note
from survlaws._base.time import day_number
from survlaws._claims.reasons import CODES, as_reasons
from survlaws._laws.records import Laws
from survlaws._reading.controls import excluded_rows
from survlaws._reading.history import History
from survlaws._study.records import Emergence
from survlaws._study.settings import ValuationSettings
from survlaws.reserves._fates import follow, ledger_payments
from survlaws.reserves._gains import Period
from survlaws.reserves._open_claims import OpenClaims
from survlaws.reserves._portfolio import Portfolio
from survlaws.reserves._unknown.cost import Estimate, unpaid_days
from survlaws.reserves._unknown.delays import Reports
from survlaws.reserves._unknown.triangle import as_triangle, without_slips
from survlaws.reserves._valuer import Valuer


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
    notes += [note("no-report-dates")] * (triangle is None and not reports.is_reported.any())
    return Estimate.of(valuer, claims, reports, triangle), notes, listed


def _misdated(history: History, reports: Reports) -> list[Note]:
    if not reports.is_misdated.any():
        return []
    rows = history.rows
    lines = np.asarray(rows.get("line", rows.index))[reports.rows[reports.is_misdated]]
    about = {"count": len(lines), "lines": listing(lines, 5, quote=False)}
    return [note("reported-before-onset", reach=reports.is_misdated.mean(), **about)]


def emergence_of(
    history: History, opening: Valuer, later: OpenClaims, laws: Laws, last: int
) -> Emergence:
    """The first closing's estimate, made from what was known then, and what has shown since.

    `later` are the claims open at the first closing that were not known yet.
    """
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
    return Emergence(estimate, float(new.weight.sum()), float(cost), float(still))
