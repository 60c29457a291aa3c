"""Do the 95% intervals cover 95% of the time, and do the 5% tests reject a true table 5%?

python benchmarks/calibration.py [--portfolios 1000] [--claims 20000] [--draws 100]

Portfolios are simulated from a known law, with mixed deductibles and a five-year window.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from common import seen_at_visits
from joblib import Parallel, delayed

from survlaws import LawSet, SpellBuilder, load_reference, simulate_claims
from survlaws import validation as v
from survlaws.estimators import (
    CoxHeterogeneity,
    KaplanMeierLaw,
    TurnbullEM,
    WhittakerHendersonSmoother,
)
from survlaws.reserves import invalidity_factors

WINDOW, AGES, RATE = ("2019-01-01", "2023-12-31"), (40, 49), 0.02
AGE, MONTH = 45, 12
BUILDER = SpellBuilder(WINDOW)
BCAC = load_reference("bcac2010")
TRUTH = {
    "survivors": BCAC.incapacity.survivors,
    "exit_rates": BCAC.incapacity.exit_rates,
    "expectancy": BCAC.incapacity.expectancy(),
    "reserves": invalidity_factors(BCAC.incapacity, RATE),
}
TESTS = {
    "chi-square": v.chi_square_test,
    "deviance": v.deviance_test,
    "signs": v.signs_test,
    "runs": v.runs_test,
}


def covers(found, of):
    """By age and duration. The last duration's expectancy, and the first survivors, are certain."""
    truth = TRUTH[of].loc[AGES[0] : AGES[1]]
    columns = slice(1, 35) if of == "survivors" else slice(0, 34)
    return ((found.lower <= truth) & (truth <= found.upper)).loc[:, columns]


def intervals(spells, draws, seed):
    """Pointwise intervals are judged at one month for each age, and bands at all months."""
    crude, smooth = KaplanMeierLaw(ages=AGES), WhittakerHendersonSmoother(KaplanMeierLaw(ages=AGES))
    tables = {"crude": crude.fit(spells).table_, "smoothed": smooth.fit(spells).table_}
    drawn = v.bootstrap(crude, spells, draws=draws, seed=seed)
    found = {}
    for of in TRUTH:
        rate = RATE if of == "reserves" else None
        for band in (False, True):
            options = {"of": of, "rate": rate, "simultaneous": band}
            results = {
                "crude": v.confidence_intervals(tables["crude"], **options),
                "crude, bootstrap": drawn.intervals(**options),
            }
            if of in ("survivors", "exit_rates"):
                results["smoothed"] = v.confidence_intervals(tables["smoothed"], **options)
            for name, result in results.items():
                inside = covers(result, of)
                found[f"{'band' if band else 'interval'}: {of}, {name}"] = (
                    inside.all(axis=1) if band else inside[MONTH]
                ).mean()
    found["test, own smoothed table: chi-square"] = (
        v.chi_square_test(spells, tables["smoothed"]).p_value < 0.05
    )
    return found


def tests(claims, spells):
    found = {}
    for label, table in (
        ("true table", BCAC.incapacity),
        ("10% off", BCAC.incapacity.with_margin(0.1)),
    ):
        for name, test in TESTS.items():
            found[f"test, {label}: {name}"] = test(spells, table).p_value < 0.05
        for exposure in ("exact", "initial"):
            low, high = v.backtest_exits(spells, table, exposure=exposure).interval
            found[f"test, {label}: observed over expected, {exposure}"] = not low <= 1 <= high
        years = v.backtest_years(claims, LawSet(table), [2021]).years.iloc[0]
        found[f"test, {label}: days paid in a year"] = (
            not years["days_lower"] <= years["observed_days"] <= years["days_upper"]
        )
    years = v.backtest_years(claims, BCAC, [2021]).years.iloc[0]
    found["interval: transitions in a year"] = (
        years["transitions_lower"] <= years["observed_transitions"] <= years["transitions_upper"]
    )
    cells = v.backtest_exits(spells, BCAC.incapacity, exposure="exact").cells
    found["interval: exits by cell"] = (
        cells["observed"].between(cells["lower"], cells["upper"]).mean()
    )
    found["test, true table: log-rank"] = (
        v.logrank_test(spells, "sex")["overall_p_value"].iloc[0] < 0.05
    )
    term = CoxHeterogeneity(["sex"]).fit(spells).summary_.iloc[0]
    found["interval: Cox hazard ratio"] = term["lower"] <= 1 <= term["upper"]
    return found


def others(claims, spells, seed):
    own = spells["age"] == AGE
    end = np.minimum((pd.Timestamp(WINDOW[1]) - claims["onset"][own]).dt.days + 1, 1096)
    table = (
        TurnbullEM().fit(seen_at_visits(spells[own], 30, np.random.default_rng(seed), end)).table_
    )
    bounds = v.confidence_intervals(table)
    invalid = simulate_claims(
        BCAC, len(claims) // 4, window=WINDOW, ages=AGES, state="invalidity", seed=seed
    )
    low, high = v.closed_claims_test(invalid, BCAC.invalidity, BUILDER).fair_interval
    return {
        "interval: survivors, Turnbull": bounds.lower.loc[AGE, MONTH]
        <= TRUTH["survivors"].loc[AGE, MONTH]
        <= bounds.upper.loc[AGE, MONTH],
        "interval: fair closed-claims margin": low <= 0 <= high,
    }


def portfolio(seed, size, draws):
    warnings.simplefilter("ignore")
    claims = simulate_claims(
        BCAC,
        size,
        window=WINDOW,
        ages=AGES,
        deductibles=[0, 0, 3, 30, 90],
        covariates={"sex": {"F": 1, "M": 1}},
        seed=seed,
    )
    spells = BUILDER.transform(claims)
    return intervals(spells, draws, seed) | tests(claims, spells) | others(claims, spells, seed)


def calibrate(portfolios, size, draws, jobs=1):
    """The share of portfolios in which each interval covers, or each test rejects."""
    rows = Parallel(jobs)(delayed(portfolio)(seed, size, draws) for seed in range(portfolios))
    return pd.DataFrame(rows, dtype=float).mean().sort_index()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--portfolios", type=int, default=1000)
    parser.add_argument("--claims", type=int, default=20_000)
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    print(f"{options.portfolios:,} simulated portfolios of {options.claims:,} claims")
    for name, share in calibrate(
        options.portfolios, options.claims, options.draws, options.jobs
    ).items():
        print(f"{name:<58}{share:7.1%}")
