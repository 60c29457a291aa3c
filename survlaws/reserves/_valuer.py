"""Find a portfolio's open claims once, then value them on any laws."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import check_choice, refusal
from survlaws._base.notes import ranked
from survlaws._claims.coded import Claims, numbers
from survlaws._claims.codes import STATES
from survlaws._claims.segments import segments
from survlaws._claims.vocabulary import find_header
from survlaws._laws.operations import TIMINGS
from survlaws._laws.records import Laws
from survlaws._laws.sets import replaced
from survlaws._tables.lawset import LawSet
from survlaws._tables.unwrap import laws_of
from survlaws.reserves._discount import Discount
from survlaws.reserves._doubts import valuation_notes
from survlaws.reserves._open_claims import STATUSES, check_amounts, find_open
from survlaws.reserves._pending import FORMULAS
from survlaws.reserves._portfolio import KINDS, Basis, Portfolio
from survlaws.reserves._results import BasisChange, Valuation


class Valuer:
    """The open claims at a date, and the terms of their valuation: those of `value_claims`."""

    def __init__(
        self,
        claims: Claims,
        date: Any,
        rate: Any,
        *,
        by: str | None = None,
        state: str | None = None,
        benefit: float | None = None,
        benefit_per: str = "year",
        indexation: float = 0.0,
        timing: str = "trapezoid",
        formula: str = "current",
        age_convention: str = "days",
        tme: Any = None,
        deaths: LawSet | None = None,
        capital: str | None = None,
    ) -> None:
        if (deaths is None) != (capital is None):
            raise refusal("deaths-and-capital")
        self.rows, self.by, self.capital, self.tme = claims.rows, by, capital, tme
        self.basis = partial(
            Basis,
            discount=Discount(rate, indexation),
            timing=check_choice("timing", timing, TIMINGS),
            formula=check_choice("formula", formula, FORMULAS),
            deaths=None if deaths is None else laws_of(deaths, "deaths"),
        )
        self.open = find_open(claims, date, state, benefit, benefit_per, age_convention)

    def on(self, laws: Laws) -> Valuation:
        portfolio = Portfolio(self.open, self.basis(laws))
        return _valuation(self.rows, portfolio, self.by, self.capital, self.tme)

    def between(self, old: Laws, new: Laws) -> BasisChange:
        """From one basis to another, changing one law at a time."""
        found, laws = {"start": self.on(old)}, old
        for role, law in new.present.items():
            laws = replaced(laws, {role: law})
            found[role] = self.on(laws)
        before, *_, after = found.values()
        steps = pd.DataFrame({name: valuation.by_kind for name, valuation in found.items()}).T
        steps["total"] = steps.sum(axis=1)
        steps["change"] = steps["total"].diff().fillna(0.0)
        return BasisChange(before, after, steps.rename_axis("step"), after.total - before.total)


def _valuation(
    claims: pd.DataFrame, portfolio: Portfolio, by: str | None, capital: str | None, tme: Any
) -> Valuation:
    found = portfolio.claims
    factor = np.sum([portfolio.factors[kind] for kind in KINDS], axis=0)
    variance = found.weight * found.benefit**2 * np.maximum(portfolio.square - factor**2, 0)
    detail = claims[[name for name in ("id", "line") if name in claims.columns]].iloc[found.rows]
    detail = detail.assign(
        status=pd.Categorical.from_codes(portfolio.status, STATUSES),
        state=pd.Categorical.from_codes(found.is_invalid.astype(np.int8), STATES),
        entry_age=found.age,
        days=found.days,
        yearly_benefit=found.benefit,
        **{kind: portfolio.factors[kind] * portfolio.amounts for kind in KINDS},
        total=factor * portfolio.amounts,
    )
    detail.attrs = {}
    if capital is not None:
        capitals = numbers(claims, find_header(capital, claims.columns))[found.rows]
        check_amounts(claims, found.rows, capitals, "bad-capitals")
        detail["death_cover"] = portfolio.factors["death_cover"] * capitals * found.weight
    by_segment = None
    if by is not None:
        detail["segment"] = segments(claims.iloc[found.rows], by, most=None)
        parts = detail.assign(claims=1, std=variance).groupby("segment", observed=True)
        by_segment = parts[["claims", *KINDS, "total", "std"]].sum()
        by_segment["std"] **= 0.5
    statuses = found.statuses.copy()
    statuses[found.rows] = portfolio.status
    return Valuation(
        total=float(detail["total"].sum(skipna=False)),
        std=float(np.sqrt(variance.sum())),
        by_kind=detail[list(KINDS)].sum(skipna=False),
        by_segment=by_segment,
        cash_flows=portfolio.cash_flows(),
        claims=detail,
        statuses=pd.Series(np.bincount(statuses, minlength=len(STATUSES)), STATUSES, name="rows"),
        death_cover=None if capital is None else float(detail["death_cover"].sum()),
        notes=ranked(
            [
                *portfolio.basis.discount.notes(tme),
                *valuation_notes(portfolio, factor * portfolio.amounts),
            ]
        ),
    )
