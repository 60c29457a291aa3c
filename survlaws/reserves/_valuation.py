"""Value a portfolio, on one basis or from one to another."""

from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError, check_choice
from survlaws._base.notes import quiet, warn
from survlaws._claims.coded import numbers
from survlaws._claims.codes import STATES
from survlaws._claims.read import as_claims
from survlaws._claims.segments import segments
from survlaws._claims.vocabulary import find_header
from survlaws._tables.continuance import TIMINGS
from survlaws._tables.lawset import LAWS, LawSet, law_set
from survlaws.reserves._discount import Discount
from survlaws.reserves._open_claims import STATUSES, check_amounts, find_open
from survlaws.reserves._pending import FORMULAS
from survlaws.reserves._portfolio import KINDS, Basis, Portfolio
from survlaws.reserves._results import BasisChange, Valuation


def value_claims(
    claims: Any,
    laws: LawSet,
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
) -> Valuation:
    """Value each claim that is open at the end of `date`, at its exact duration in days.

    A claim is open if it has started, and is ongoing or ends later. One past the end of the
    incapacity table is valued as an invalidity from that day. An invalidity past retirement is
    worth 0. An age outside a table takes its nearest row. Each such case is counted in `notes`.

    Parameters
    ----------
    claims : DataFrame
        As from `read_claims`, with `benefit`. For an invalidity, `onset` is the entry into it.
    laws : LawSet
        All three laws; invalidity alone if all the claims are in invalidity.
    date : date
        The valuation date.
    rate, indexation, timing, formula
        As for `pending_invalidity_factors`.
    by : str, optional
        A column to give totals by.
    state : "incapacity" or "invalidity", optional
        The state of all the claims, where they have no `state` column. By default, incapacity.
    benefit : float, optional
        The amount for claims without one, which are otherwise refused.
    benefit_per : {"year", "month", "day"}
        The period that benefits are stated for.
    age_convention : str
        As for `SpellBuilder`.
    tme : float or sequence, optional
        As for `check_rate`.
    deaths, capital : LawSet and str, optional
        To value death cover too: the tables of `death_factors`, and the column of capitals.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws import load_reference
    >>> from survlaws.reserves import value_claims
    >>> claims = pd.DataFrame({"birth": ["1981-06-01"], "onset": ["2022-01-01"], "exit": [None],
    ...                        "outcome": ["ongoing"], "benefit": [10_000]})
    >>> laws = load_reference("bcac2010")
    >>> value = value_claims(claims, laws, "2022-12-31", 0.02, state="invalidity")
    >>> round(value.total)
    143344
    """
    claims = as_claims(claims)
    if (deaths is None) != (capital is None):
        raise SurvlawsError("To value death cover, give both deaths and capital.")
    basis = Basis(
        law_set(laws),
        Discount(rate, indexation),
        check_choice("timing", timing, TIMINGS),
        check_choice("formula", formula, FORMULAS),
        deaths,
    )
    portfolio = Portfolio(
        find_open(claims, date, state, benefit, benefit_per, age_convention), basis
    )
    valuation = _valuation(claims, portfolio, by, capital, tme)
    warn(valuation.notes)
    return valuation


def compare_bases(
    claims: Any, old: LawSet, new: LawSet, date: Any, rate: Any, **options: Any
) -> BasisChange:
    """The change in reserve from the `old` laws to the `new`, law by law.

    Incapacity changes first, with the old *rates* of transition kept; then the transitions; then
    invalidity. The parts depend on that order; their sum does not. The other parameters are those
    of `value_claims`.

    Examples
    --------
    >>> from survlaws import load_reference, simulate_claims
    >>> from survlaws.reserves import compare_bases
    >>> bcac = load_reference("bcac2010")
    >>> claims = simulate_claims(bcac, 2000, state="invalidity", seed=1)
    >>> later = bcac.replace(invalidity=bcac.invalidity.extend(64))
    >>> change = compare_bases(claims, bcac, later, "2023-12-31", 0.02, state="invalidity")
    >>> change.steps.index.tolist(), bool(change.change > 0)
    (['start', 'incapacity', 'transition', 'invalidity'], True)
    """
    claims, laws = as_claims(claims), law_set(old, "old")
    with quiet():
        found = {"start": value_claims(claims, laws, date, rate, **options)}
        for role in (role for role in LAWS if role in law_set(new, "new")._laws):
            laws = laws.replace(**{role: new._laws[role]})
            found[role] = value_claims(claims, laws, date, rate, **options)
    before, *_, after = found.values()
    warn(dict.fromkeys([*before.notes, *after.notes]))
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
        check_amounts(claims, found.rows, capitals, "capital")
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
        notes=(*portfolio.basis.discount.notes(tme), *found.notes, *portfolio.notes),
    )
