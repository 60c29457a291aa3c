"""The notes of a valuation, each ranked by the share of the reserve that it affects."""

import numpy as np

from survlaws._base.arrays import divide
from survlaws._base.errors import listing
from survlaws._base.notes import Note, note
from survlaws._base.types import Array
from survlaws.reserves._open_claims import STATUSES
from survlaws.reserves._portfolio import Portfolio

# A claim that could not be valued is given this quantile of the other claims' reserve factors.
_DEAR = 0.95
# A benefit this many times the median is more likely a code or a typing error than a salary.
_OUTSIZE = 25
_OF_STATUS = ("moved-to-invalidity", "past-retirement", "not-covered")


def valuation_notes(portfolio: Portfolio, reserves: Array) -> list[Note]:
    """The notes on a portfolio's open claims. `reserves` holds each claim's total reserve."""
    found = portfolio.claims
    usual = np.median(found.benefit[found.benefit > 0]) if found.benefit.any() else np.nan
    flags, larger, smaller = (
        found.flags,
        *(f(found.benefit, found.pension) for f in (np.maximum, np.minimum)),
    )
    touched = {
        **flags,
        "zero-benefit": (found.benefit == 0) & ~flags["default-benefit"],
        "outsize-benefit": larger > _OUTSIZE * usual,
        "undersize-benefit": (smaller > 0) & (smaller < usual / _OUTSIZE),
        "before-table-start": portfolio.is_early,
        **{code: portfolio.status == STATUSES.index(code) for code in _OF_STATUS},
    }
    notes = [*_faulty(portfolio, reserves), *found.notes]
    for code, is_touched in touched.items():
        if is_touched.any():
            measures = (found.weight, portfolio.amounts, reserves)
            share = max(float(divide(m[is_touched].sum(), m.sum(), 0.0)) for m in measures)
            # If every claim takes the default benefit, the user chose that, and it is no fault.
            share = 0.0 if code == "default-benefit" and is_touched.all() else share
            lines = listing(found.lines[is_touched], 5, quote=False)
            figures = {
                "day": portfolio.first_day,
                "times": _OUTSIZE,
                "share": share,
                "lines": lines,
            }
            notes.append(note(code, count=is_touched.sum(), reach=share, **figures))
    return notes + portfolio.notes


def _faulty(portfolio: Portfolio, reserves: Array) -> list[Note]:
    found = portfolio.claims
    if not found.faulty:
        return []
    share = float(len(found.faulty_benefits) > 0)
    if reserves.sum() > 0:
        stated = found.faulty_benefits
        benefits = np.where(stated > 0, stated, found.benefit.mean())
        factor = np.nanquantile(divide(reserves, portfolio.amounts), _DEAR)
        share = benefits.sum() * factor / reserves.sum()
    return [note("faulty-claims", reach=share, count=found.faulty, open=len(found.faulty_benefits))]
