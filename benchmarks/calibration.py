"""Count how often the 95% intervals cover the truth, and the 5% tests reject it.

python benchmarks/calibration.py [--portfolios 1000] [--claims 50000] [--draws 200] [--rough]

Portfolios are simulated from a known law, with mixed deductibles and a five-year window. The law
is BCAC 2010 with its exit rates smoothed or, with --rough, as it is.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import studies
from common import seen_at_visits
from scipy.special import expit, logit
from threadpoolctl import threadpool_limits

from survlaws import (
    ContinuanceTable,
    LawSet,
    SpellBuilder,
    TransitionTable,
    load_reference,
    simulate_claims,
)
from survlaws import validation as v
from survlaws.estimators import (
    AdditiveLaw,
    CoxHeterogeneity,
    KaplanMeierLaw,
    TurnbullEM,
    WhittakerHendersonSmoother,
    smooth_values,
)
from survlaws.reserves import invalidity_factors

WINDOW, AGES, RATE = ("2019-01-01", "2023-12-31"), (40, 49), 0.02
AGE, MONTH, LATE_MONTH = 45, 12, 30
BUILDER = SpellBuilder(WINDOW)
TESTS = {
    "chi-square": v.chi_square_test,
    "deviance": v.deviance_test,
    "signs": v.signs_test,
    "runs": v.runs_test,
}


def known_laws(rough):
    """The true laws, and the true value of each figure."""
    laws = load_reference("bcac2010")
    if not rough:
        rates = laws.incapacity.exit_rates.loc[AGES[0] : AGES[1]].to_numpy(copy=True)
        rates[:, :35] = expit(smooth_values(logit(rates[:, :35]), penalty=(100, 5)).fitted)
        rates[:, 35] = rates[:, 35].mean()
        alive = np.hstack([np.ones((len(rates), 1)), np.cumprod(1 - rates, axis=1)])
        table = ContinuanceTable(pd.DataFrame(alive, index=range(AGES[0], AGES[1] + 1)))
        laws = laws.replace(
            incapacity=table,
            transition=TransitionTable(
                table.survivors.diff(-1, axis=1).iloc[:, :-1] * np.linspace(0.01, 0.6, 36)
            ),
        )
    table = laws.incapacity
    figures = (
        table.survivors,
        table.exit_rates,
        table.expectancy(),
        invalidity_factors(table, RATE),
    )
    return laws, dict(
        zip(("survivors", "exit_rates", "expectancy", "reserves"), figures, strict=True)
    )


def covers(found, truth):
    """By age and duration: 1 if the limits hold the truth, 0 if not, NaN if there are none.

    The last duration's expectancy, and the first survivors, are certain.
    """
    truth = truth[found.of].loc[AGES[0] : AGES[1]]
    columns = slice(1, 35) if found.of == "survivors" else slice(0, 34)
    inside = (found.lower <= truth) & (truth <= found.upper)
    return inside.astype(float).where(found.lower.notna()).loc[:, columns]


def intervals(spells, truth, draws, seed):
    """Pointwise intervals are judged at two months for each age, and bands at all months."""
    crude, smooth = KaplanMeierLaw(ages=AGES), WhittakerHendersonSmoother(KaplanMeierLaw(ages=AGES))
    tables = {"crude": crude.fit(spells).table_, "smoothed": smooth.fit(spells).table_}
    tables["additive"] = AdditiveLaw(ages=AGES).fit(spells).table_
    drawn = v.bootstrap(crude, spells, draws=draws, seed=seed)
    found = {}
    for of in truth:
        rate = RATE if of == "reserves" else None
        for band in (False, True):
            options = {"of": of, "rate": rate, "simultaneous": band}
            results = {
                "crude": v.confidence_intervals(tables["crude"], **options),
                "crude, bootstrap": drawn.intervals(**options),
            }
            if of in ("survivors", "exit_rates"):
                for name in ("smoothed", "additive"):
                    results[name] = v.confidence_intervals(tables[name], **options)
            for name, result in results.items():
                inside = covers(result, truth)
                found[f"{'band' if band else 'interval'}: {of}, {name}"] = (
                    inside.min(axis=1) if band else inside[MONTH]
                ).mean()
                if not band:
                    found[f"at month {LATE_MONTH}: {of}, {name}"] = inside[LATE_MONTH].mean()
                    found[f"cells withheld: {of}, {name}"] = inside.isna().to_numpy().mean()
    found["test, own smoothed table: chi-square"] = (
        v.chi_square_test(spells, tables["smoothed"]).p_value < 0.05
    )
    return found


def tests(claims, spells, laws):
    found = {}
    for label, table in (
        ("true table", laws.incapacity),
        ("10% off", laws.incapacity.with_margin(0.1)),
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
    years = v.backtest_years(claims, laws, [2021]).years.iloc[0]
    found["interval: transitions in a year"] = (
        years["transitions_lower"] <= years["observed_transitions"] <= years["transitions_upper"]
    )
    cells = v.backtest_exits(spells, laws.incapacity, exposure="exact").cells
    found["interval: exits by cell"] = (
        cells["observed"].between(cells["lower"], cells["upper"]).mean()
    )
    found["test, true table: log-rank"] = (
        v.logrank_test(spells, "sex")["overall_p_value"].iloc[0] < 0.05
    )
    term = CoxHeterogeneity(["sex"]).fit(spells).summary_.iloc[0]
    found["interval: Cox hazard ratio"] = term["lower"] <= 1 <= term["upper"]
    return found


def others(claims, spells, laws, seed):
    own = spells["age"] == AGE
    end = np.minimum((pd.Timestamp(WINDOW[1]) - claims["onset"][own]).dt.days + 1, 1096)
    table = (
        TurnbullEM().fit(seen_at_visits(spells[own], 30, np.random.default_rng(seed), end)).table_
    )
    bounds = v.confidence_intervals(table)
    invalid = simulate_claims(
        laws, len(claims) // 4, window=WINDOW, ages=AGES, state="invalidity", seed=seed
    )
    low, high = v.closed_claims_test(invalid, laws.invalidity, BUILDER).fair_interval
    return {
        "interval: survivors, Turnbull": bounds.lower.loc[AGE, MONTH]
        <= laws.incapacity.survivors.loc[AGE, MONTH]
        <= bounds.upper.loc[AGE, MONTH],
        "interval: fair closed-claims margin": low <= 0 <= high,
    }


def portfolio(seed, size, draws, rough):
    laws, truth = known_laws(rough)
    warnings.simplefilter("ignore")
    claims = simulate_claims(
        laws,
        size,
        window=WINDOW,
        ages=AGES,
        deductibles=[0, 0, 3, 30, 90],
        covariates={"sex": {"F": 1, "M": 1}},
        seed=seed,
    )
    spells = BUILDER.transform(claims)
    return (
        intervals(spells, truth, draws, seed)
        | tests(claims, spells, laws)
        | others(claims, spells, laws, seed)
    )


def calibrate(portfolios, size, draws, rough=False, jobs=1):
    """The share of portfolios in which each interval covers, or each test rejects."""
    one = partial(portfolio, size=size, draws=draws, rough=rough)
    with ProcessPoolExecutor(jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
        rows = list(pool.map(one, range(portfolios), chunksize=5))
    return pd.DataFrame(rows, dtype=float).mean().sort_index()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--portfolios", type=int, default=1000)
    parser.add_argument("--claims", type=int, default=50_000)
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--rough", action="store_true")
    parser.add_argument("--jobs", type=int, help="processes (default: one a core)")
    parser.add_argument(
        "--studies", type=int, metavar="N", help="run N whole studies a scenario instead"
    )
    options = parser.parse_args()
    if options.studies:
        shares = studies.calibrate(options.studies, jobs=options.jobs)
        print(
            f"{options.studies:,} simulated portfolios a column (claims / deductible), in percent"
        )
        print((100 * shares).round(1).to_string())
        raise SystemExit
    print(f"{options.portfolios:,} simulated portfolios of {options.claims:,} claims")
    for name, share in calibrate(
        options.portfolios, options.claims, options.draws, options.rough, options.jobs
    ).items():
        print(f"{name:<58}{share:7.1%}")
