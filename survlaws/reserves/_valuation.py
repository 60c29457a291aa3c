"""Value a portfolio, on one basis or from one to another."""

from typing import Any

from survlaws._base.notes import warn
from survlaws._claims.coded import Claims
from survlaws._laws.records import Laws
from survlaws._laws.sets import completed
from survlaws._reading.read import as_claims
from survlaws._tables.lawset import LawSet
from survlaws._tables.references import bcac2010
from survlaws._tables.unwrap import laws_of
from survlaws.reserves._profiles import fitted_laws
from survlaws.reserves._results import BasisChange, Valuation
from survlaws.reserves._valuer import Valuer


def value_claims(
    claims: Any,
    laws: Any,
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
    death_method: str = "capital",
    mean_death_rate: float | None = None,
    death_basis: str | None = None,
    deductible: int | str | None = None,
    end: str = "table",
    end_age: float | None = None,
    stop_incapacity: bool = False,
    at_three_years: str = "stop",
    expenses: float = 0.0,
    incapacity_only: bool = False,
    horizon: int | None = None,
    combined: bool = False,
) -> Valuation:
    """Value each claim that is open at the end of `date`, at its exact duration in days.

    A claim is open if it has started, and is ongoing or ends later. A claim that has outlasted the
    incapacity table is valued as an invalidity, from the day on which that table ends. An
    invalidity past retirement is worth 0. An age outside a table takes its nearest row. Each such
    case is counted in `notes`.

    Parameters
    ----------
    claims : DataFrame
        As from `read_claims`, with `benefit`, and perhaps `invalidity_benefit` (always by year),
        `deductible` and `end_age`. For an invalidity, `onset` is the entry into it.
    laws : LawSet or fitted estimator
        All three laws; invalidity alone if all the claims are in invalidity. With an estimator, or
        a study's ``laws_by_profile.csv``, each claim takes the laws of its own profile. BCAC 2010
        gives the laws that an estimator lacks, with a warning.
    date : date
        The valuation date.
    rate, indexation, timing, formula
        As for `pending_invalidity_factors`.
    by : str, optional
        A column to give totals by.
    state : "incapacity" or "invalidity", optional
        The state of all the claims, where they have no `state` column. By default, incapacity.
    benefit : float, optional
        The benefit of the claims that state none. Without it, such claims are refused.
    benefit_per : {"year", "month", "day"}
        The period that benefits are stated for, unless `read_claims` has made them yearly.
    age_convention : str
        As for `SpellBuilder`.
    tme : float or sequence, optional
        As for `check_rate`.
    deaths, capital : LawSet and str, optional
        To value death cover too: the tables of `death_factors`, and the column of capitals.
    death_method, mean_death_rate, death_basis
        As in `death_factors`, where `death_method` is named `method`. For the premium methods, the
        column `capital` holds the yearly premium waived. The ratios are those of BCAC 2010.
    deductible : int or str, optional
        As for `SpellBuilder`. Nothing is paid for the days inside it.
    end : {"table", "birthday"}
        ``table`` pays a pension to the end of its row of the table, in whole ages, as the market
        does. ``birthday`` pays it to the retirement birthday. A claim that has an end age is always
        paid to that very day.
    end_age : float, optional
        The age at which cover ends, for the claims that state none.
    stop_incapacity : bool
        Stop incapacity benefits at the end age too, and not only pensions.
    at_three_years : {"stop", "invalidity"}
        What becomes of the claims still in incapacity at the table's end. With ``stop`` they get
        nothing more, as in the market's formula. With ``invalidity`` they get a pension.
    expenses : float
        Handling expenses, as a share of the benefits.
    incapacity_only, horizon : bool and int, optional
        `incapacity_only` leaves out all pensions. `horizon` does too, and also stops incapacity
        benefits at that duration, in days.
    combined : bool
        Value the claims in incapacity on the combined law, where their present state is unknown.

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
    valuer = Valuer(
        Claims.of(as_claims(claims, for_value=True)),
        date,
        rate,
        by=by,
        state=state,
        benefit=benefit,
        benefit_per=benefit_per,
        indexation=indexation,
        timing=timing,
        formula=formula,
        age_convention=age_convention,
        tme=tme,
        deaths=deaths,
        capital=capital,
        death_method=death_method,
        mean_death_rate=mean_death_rate,
        death_basis=death_basis,
        deductible=deductible,
        end=end,
        end_age=end_age,
        stop_incapacity=stop_incapacity,
        at_three_years=at_three_years,
        expenses=expenses,
        incapacity_only=incapacity_only,
        horizon=horizon,
        combined=combined,
    )
    valuation = valuer.on(_whole(laws, valuer))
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
    valuer = Valuer(Claims.of(as_claims(claims, for_value=True)), date, rate, **options)
    change = valuer.between(_whole(old, valuer, "old"), _whole(new, valuer, "new"))
    warn([*change.before.notes, *change.after.notes])
    return change


def _whole(given: Any, valuer: Valuer, name: str = "laws") -> Laws:
    if (fitted := fitted_laws(given)) is None:
        return laws_of(given, name)
    laws, borrowed = completed(fitted, bcac2010())
    warn(borrowed if valuer.terms.has_pensions or fitted.incapacity is None else [])
    return laws
