"""The analyses that a certifying actuary asks for, beyond each law's own backtest."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from survlaws import estimators, reserves, validation
from survlaws._claims.coded import is_dated
from survlaws._claims.codes import STATES
from survlaws._claims.segments import segments
from survlaws._claims.vocabulary import ROLES, find_header
from survlaws._study.data import Data
from survlaws._study.laws import compact, layout, new_models
from survlaws._study.run import Progress, Study, retiring_at
from survlaws._tables.lawset import completed
from survlaws._tables.references import load_reference

_YEARS_SHOWN = 12


@dataclass(frozen=True)
class Heterogeneity:
    model: Any
    ratio_tests: pd.DataFrame
    hazard_tests: pd.DataFrame


def run_checks(study: Study, progress: Progress) -> None:
    settings, checks = study.settings, study.checks
    progress("Reviewing the data")
    review(study)
    if settings.by is not None:
        progress(f"Comparing the segments of {settings.by}")
        _by_segment(study, settings.by)
    if settings.covariates:
        progress("Fitting Cox's model")
        _cox(study)
    if not study.is_backtest:
        _fitted_table(study, progress)
    if is_dated(study.main.claims):
        progress("Backtesting by calendar year")
        by_year(study)
        with study.attempt("Reserves", "Provisions"):
            progress("Valuing the open claims")
            _reserves(study)
    if "invalidity" in study.data:
        data = study.data["invalidity"]
        with study.attempt("Closed-claims test", "Test des sinistres clos"):
            tables = study.laws["invalidity"].tables.items()
            checks["closed"] = {
                name: validation.closed_claims_test(data.claims, t, data.builder)
                for name, t in tables
            }


def review(study: Study) -> None:
    for state, data in study.data.items():
        found = study.checks[f"review {state}"] = validation.review_claims(
            data.claims, data.builder
        )
        study.found += [
            item if data is study.main else item.about(data.name, data.name) for item in found.notes
        ]


def _by_segment(study: Study, column: str) -> None:
    spells, law = study.main.spells, study.main_law
    used = spells[spells["weight"] > 0]
    levels = segments(used, column)
    with study.attempt("Log-rank test", "Test du log-rank"):
        study.checks["logrank"] = validation.logrank_test(used, column)
    found = study.checks["segments"] = {}
    for level in levels.categories:
        own = compact(used[levels == level])
        found[level] = {"spells": own, "backtest": validation.backtest_exits(own, law.reference)}
        if not study.is_backtest:
            with study.attempt(f"Segment {level}", f"Segment {level}"):
                table = found[level]["table"] = clone(law.model).fit(own).table_
                study.found += [
                    item.about(level, level) for item in table.notes if item not in law.table.notes
                ]


def _cox(study: Study) -> None:
    spells, law = study.main.spells, study.main_law
    names = [find_header(name, spells.columns) for name in study.settings.covariates]
    if "age" not in names and law.spells["age"].nunique() > 1:
        names.insert(0, "age")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the table's notes carry it
        model = estimators.CoxHeterogeneity(
            names, step="year" if law.role == "invalidity" else "month"
        ).fit(spells)
    study.checks["cox"] = Heterogeneity(
        model, model.likelihood_ratio_tests(), model.proportional_hazards_test()
    )
    study.found += model.table_.notes


def _fitted_table(study: Study, progress: Progress) -> None:
    settings, checks, law, data = study.settings, study.checks, study.main_law, study.main
    shape = layout(law.role, settings, study.retirement_age, law.spells)
    checks["exposures"] = validation.check_exposures(law.spells, **shape)
    with study.attempt("Comparison with the reference", "Comparaison avec la référence"):
        checks["comparison"] = validation.compare_tables(
            study.experience, study.reference, rate=settings.rate
        )
    measures = {"expectancy": None, "reserves": settings.rate}
    if settings.draws:
        progress(f"Drawing {settings.draws} bootstrap samples")
        drawn = validation.bootstrap(law.model, law.spells, draws=settings.draws)
        checks["intervals"] = {of: drawn.intervals(of, rate=rate) for of, rate in measures.items()}
    else:
        step = "month" if shape["step"] == "day" else shape["step"]
        crude = estimators.KaplanMeierLaw(**shape).set_params(step=step).fit(law.spells).table_
        checks["intervals"] = {
            of: validation.confidence_intervals(crude, of, rate=rate)
            for of, rate in measures.items()
        }
    years = _years(study)
    if years:
        progress("Testing out of time")
        model = new_models(law.role, settings, study.reference, shape)[1]
        split = f"{years[-max(1, len(years) // 3)]}-01-01"
        with study.attempt("Out-of-time test", "Test hors échantillon"):
            checks["out of time"] = validation.out_of_time_test(
                _essentials(data), data.builder, model, split, law.reference
            )


def _essentials(data: Data) -> pd.DataFrame:
    """The claims without the columns that no rule reads, which are slow to carry along."""
    needed = {*ROLES, "excluded", "gap_days", data.builder._deductible_column(data.claims.columns)}
    return data.claims[[name for name in data.claims.columns if name in needed - {"id", "person"}]]


def _years(study: Study) -> list[int]:
    """The calendar years that start inside the window, and after its first day."""
    first, last = study.main.window
    if last is None:
        return []
    claims = study.main.claims
    start = int(first[:4]) if first else claims.loc[claims["excluded"] == "", "onset"].min().year
    return list(range(start + 1, int(last[:4]) + 1))[-_YEARS_SHOWN:]


def by_year(study: Study) -> None:
    data, years = study.main, _years(study)
    if not years or "incapacity" not in study.laws:
        return
    bases = (
        {"reference": study.reference}
        if study.is_backtest
        else {"experience": study.experience, "reference": study.reference}
    )
    options: dict[str, Any] = {"years": years, "builder": data.builder}
    study.checks["years"] = {
        name: validation.backtest_years(data.claims, laws, **options)
        for name, laws in bases.items()
    }
    tested = next(iter(bases.values()))
    if study.settings.by is not None:
        study.checks["years by segment"] = validation.backtest_years(
            data.claims, tested, by=study.settings.by, **options
        )
    if "benefit" in data.claims.columns:
        with study.attempt("Backtest in amounts", "Backtest en montants"):
            study.checks["years in amounts"] = validation.backtest_years(
                data.claims, tested, by_benefit=True, **options
            )


def _reserves(study: Study) -> None:
    """The open claims at the window's end, on the reference and then on the experience."""
    last = study.main.window[1]
    parts = []
    for state, data in study.data.items():
        own = _essentials(data)
        own = own[~(own["exit"] < last) | (own["outcome"] == "ongoing")]
        if "state" in own.columns and own["state"].isin(STATES).all():
            own = own[own["state"] == state]
        parts.append(own.assign(state=state))
        parts[-1].attrs = {}
    claims = pd.concat(parts, ignore_index=True).fillna({"weight": 1.0})
    has_benefit = "benefit" in claims.columns and claims["benefit"].notna().any()
    options: dict[str, Any] = {
        "benefit": float(np.nanmean(claims["benefit"])) if has_benefit else 1.0,
        "age_convention": study.settings.age_convention,
    }
    fallback = retiring_at(load_reference("bcac2010"), study.retirement_age)
    reference, borrowed = completed(study.reference, fallback)
    study.found += borrowed if "incapacity" in study.laws else []
    study.checks["has benefit"] = has_benefit
    if study.is_backtest:
        study.checks["valuation"] = reserves.value_claims(
            claims, reference, last, study.settings.rate, **options
        )
    else:
        study.checks["reserves"] = reserves.compare_bases(
            claims, reference, study.experience, last, study.settings.rate, **options
        )
