"""Find a portfolio's open claims once, then value them on any laws."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.errors import listing, refusal
from survlaws._base.notes import Note, note, ranked
from survlaws._base.types import Array
from survlaws._claims.coded import Claims, numbers
from survlaws._claims.codes import STATES
from survlaws._claims.segments import own_header, segments
from survlaws._laws.deaths import COHORT
from survlaws._laws.profiles import pooled
from survlaws._laws.records import Laws
from survlaws._laws.sets import replaced, retiring_at
from survlaws._tables.lawset import LawSet
from survlaws._tables.references import bcac2010
from survlaws._tables.unwrap import laws_of, resolve_life
from survlaws.reserves._deaths import lacks_basis, stated
from survlaws.reserves._doubts import valuation_notes
from survlaws.reserves._open_claims import STATUSES, Cover, check_amounts, find_open
from survlaws.reserves._portfolio import Portfolio
from survlaws.reserves._profiles import for_claims
from survlaws.reserves._results import BasisChange, Valuation
from survlaws.reserves._terms import NO_DEATHS, Terms


class Valuer:
    """The open claims at a date, and the terms of their valuation: those of `value_claims`."""

    def __init__(
        self,
        claims: Claims,
        date: Any,
        rate: Any,
        *,
        by: str | None = None,
        tme: Any = None,
        deaths: LawSet | None = None,
        capital: str | None = None,
        death_basis: str | None = None,
        **options: Any,
    ) -> None:
        if (deaths is None) != (capital is None):
            raise refusal("deaths-and-capital")
        self.rows, self.by, self.capital, self.tme = claims.rows, by, capital, tme
        self.cover = Cover(
            **{f.name: options.pop(f.name) for f in fields(Cover) if f.name in options}
        )
        if deaths is None and death_basis is not None:
            raise refusal("deaths-without-capital")
        dying = None if deaths is None else stated(laws_of(deaths, "deaths"), death_basis)
        self.terms = Terms(rate=rate, deaths=dying, **options)
        self.open = find_open(claims, date, self.cover)
        if not self.terms.has_pensions:
            notes = [item for item in self.open.notes if item.code != "passed-to-invalidity"]
            self.open = replace(self.open, notes=notes)
        if self.terms.combined and (self.open.benefit != self.open.pension).any():
            raise refusal("combined-has-one-benefit")

    def on(self, laws: Laws) -> Valuation:
        return self.valuation(Portfolio(self.open, for_claims(laws, self.rows), self.terms))

    def between(self, old: Laws, new: Laws) -> BasisChange:
        """The change in reserve from the `old` laws to the `new`, changing one law at a time."""
        found, laws = {"start": self.on(old)}, pooled(old)
        for role, law in new.present.items():
            laws = replaced(laws, {role: law})
            found[role] = self.on(laws)
        if new.profiles is not None:
            found["profiles"] = self.on(laws := replace(laws, profiles=new.profiles))
        before, *_, after = found.values()
        after = replace(after, notes=ranked([*self._other_retirement(old, laws), *after.notes]))
        steps = pd.DataFrame({name: valuation.by_kind for name, valuation in found.items()}).T
        steps["total"] = steps.sum(axis=1)
        steps["change"] = steps["total"].diff().fillna(0.0)
        return BasisChange(before, after, steps.rename_axis("step"), after.total - before.total)

    def valuation(self, portfolio: Portfolio) -> Valuation:
        found, terms, loading = self.open, self.terms, 1 + self.terms.expenses
        variance, reserves = portfolio.variance * loading**2, portfolio.by_kind()
        detail = self.rows[[name for name in ("id", "line") if name in self.rows]].iloc[found.rows]
        detail = detail.assign(
            status=pd.Categorical.from_codes(portfolio.status, STATUSES),
            state=pd.Categorical.from_codes(found.is_invalid.astype(np.int8), STATES),
            entry_age=found.age,
            days=found.days,
            yearly_benefit=found.benefit,
            **reserves,
            total=sum(reserves.values()),
        )
        detail.attrs = {}
        if self.capital is not None:
            detail["death_cover"] = self._death_cover(portfolio, self.capital)
        by_segment = None
        if self.by is not None:
            detail["segment"] = segments(self.rows.iloc[found.rows], self.by, most=None)
            parts = detail.assign(claims=1, std=variance).groupby("segment", observed=True)
            by_segment = parts[["claims", *reserves, "total", "std"]].sum()
            by_segment["std"] **= 0.5
        statuses, total = found.statuses.copy(), float(detail["total"].sum(skipna=False))
        statuses[found.rows] = portfolio.status
        level = portfolio
        if terms.indexation:
            level = Portfolio(found, portfolio.laws, replace(terms, indexation=0.0, **NO_DEATHS))
        # The notes on the tables are those of the pooled laws, which all the profiles share.
        plain, unfitted = portfolio, []
        if (profiles := portfolio.laws.profiles) is not None:
            plain = Portfolio(found, pooled(portfolio.laws), replace(terms, **NO_DEATHS))
            if (lacks := portfolio.profile < 0).any():
                about = {"count": lacks.sum(), "columns": listing(profiles.columns)}
                unfitted = [note("unfitted-profiles", reach=lacks.mean(), **about)]
        survivors = loading * portfolio.reserves("survivors").sum()
        return Valuation(
            total=total,
            std=float(np.sqrt(variance.sum())),
            by_kind=detail[list(reserves)].sum(skipna=False),
            by_segment=by_segment,
            cash_flows=portfolio.cash_flows(),
            claims=detail,
            statuses=pd.Series(
                np.bincount(statuses, minlength=len(STATUSES)), STATUSES, name="rows"
            ),
            death_cover=None if self.capital is None else float(detail["death_cover"].sum()),
            notes=ranked(
                [
                    *portfolio.discount.notes(self.tme),
                    *valuation_notes(plain, detail["total"].to_numpy()),
                    *unfitted,
                    *self._death_notes(portfolio, detail),
                ]
            ),
            revaluation=(portfolio.total - level.total) / loading if terms.indexation else 0.0,
            unreserved_at_three_years=float(survivors) * (terms.at_three_years == "stop"),
            pooled_total=None if profiles is None else plain.total,
        )

    def _death_notes(self, portfolio: Portfolio, detail: pd.DataFrame) -> list[Note]:
        """The death tables' notes and, if they state no basis, the cover on the cohort basis."""
        deaths = self.terms.deaths
        if deaths is None or self.capital is None:
            return []
        notes = [
            item
            for law in deaths.present.values()
            for item in law.notes
            if item.code != "month-36-added"
        ]
        if lacks_basis(deaths):
            terms = replace(self.terms, deaths=stated(deaths, COHORT))
            other = self._death_cover(
                Portfolio(self.open, portfolio.laws, terms), self.capital
            ).sum()
            cover = detail["death_cover"].sum()
            reach = float(divide(abs(other - cover), 2 * cover, 0.0))
            notes.append(note("death-basis", cover=cover, other=other, reach=reach))
        return notes

    def _death_cover(self, portfolio: Portfolio, column: str) -> Array:
        """Each claim's reserve for death cover, on the capitals or premiums in `column`.

        The ratio methods take BCAC 2010's death factor, times the claim's own disability factor
        over its disability factor on BCAC 2010.
        """
        found, terms, factors = self.open, portfolio.terms, portfolio.factors["death_cover"]
        amounts = numbers(self.rows, own_header(column, self.rows.columns))[found.rows]
        check_amounts(self.rows, found.rows, amounts, "bad-capitals")
        if terms.death_method.endswith("ratio"):
            age = portfolio.laws.retirement_age
            laws, plain = (
                retiring_at(bcac2010(), age, resolve_life("td88-90")),
                replace(terms, indexation=0.0),
            )
            paid = found.take(np.arange(len(amounts)), deductible=0 * found.deductible)
            legal, own = (Portfolio(paid, each, plain) for each in (laws, portfolio.laws))
            disability = [sum(p.factors[kind] for kind in p.kinds) for p in (own, legal)]
            factors = legal.factors["death_cover"] * divide(disability[0], disability[1], 0.0)
        return np.asarray(factors * amounts * found.weight / (terms.mean_death_rate or 1))

    def _other_retirement(self, old: Laws, new: Laws) -> list[Note]:
        first, second = old.retirement_age, new.retirement_age
        matters = self.terms.has_pensions and np.isnan(self.open.end_age).any() and first != second
        return [note("retirement-ages-differ", first=first, second=second)] if matters else []
