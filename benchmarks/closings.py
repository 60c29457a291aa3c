"""Test whole closings: the claims not yet known, the alarms on drift, and the range of the gain.

python benchmarks/closings.py [--portfolios 100]   on steady simulated portfolios
python benchmarks/closings.py --real FILE          on the file of `survlaws fetch portfolio`
python benchmarks/closings.py --cost 1000000       time and memory, beside a plain valuation
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import runoffs
from common import machine, measure
from threadpoolctl import threadpool_limits
from truth import FIRST, LAST, Truth, extract

from survlaws import SpellBuilder, run_runoff, run_study, run_valuation
from survlaws.estimators import AdditiveLaw

TRUTH = Truth()
# Claims a year, their deductible, and the mean delay of their report after it. With no delay,
# the file has no dates of report.
STREAMS = ((300, 30, 20), (3000, 90, 45), (1000, 60, 0))
SIZES = (10_000,)
REAL_CLOSINGS = ("2006-12-31", "2007-06-30", "2007-12-31")


def holds(limits, value):
    return limits[0] <= value <= limits[1]


def unknown_claims(seed, per_year, deductible, mean_delay):
    """The estimate against the claims that were hidden, and the days that they went on to cost."""
    warnings.simplefilter("ignore")
    claims = TRUTH.reported(per_year, seed, deductible, mean_delay)
    hidden = claims[claims["reported"] > LAST]
    cost = (hidden["days"] - deductible) @ hidden["benefit"] / 365.25
    terms = {"date": LAST, "rate": 0, "deductible": deductible, "incapacity_only": True}
    known = extract(claims).drop(columns=[] if mean_delay else "reported")
    run = run_valuation(known, laws=TRUTH.laws, unknown_claims=True, **terms)
    found = run.unknown
    return {
        "any warning": any(item.severity != "info" for item in run.notes),
        "count: mean error": found.claims / len(hidden) - 1,
        "count: range holds": holds(found.claims_range, len(hidden)),
        "reserve: mean error": found.reserve / cost - 1,
        "reserve: range holds": holds(found.reserve_range, cost),
    }


def steady_year(seed, size):
    """A study up to the end of 2022, and the run-off of 2023 on its laws."""
    warnings.simplefilter("ignore")
    claims, closing = runoffs.portfolio(seed, size), "2022-12-31"
    study = run_study(extract(claims, closing), first_day=FIRST, last_day=closing, deductible=30)
    codes = {item.code for item in study.notes if item.severity != "info"}
    terms = {"first_day": closing, "last_day": LAST, "rate": 0.02, "deductible": 30}
    run = run_runoff(claims, laws=study.laws, **terms)
    parts = run.summary["prediction_parts"]
    margin = 1.959964 * np.hypot(parts["chance"], parts["laws"])
    return {
        "warns drift": "drift" in codes,
        "warns repeated-transitions": "repeated-transitions" in codes,
        "range of chance holds": holds(run.range, run.gain),
        "with the error of the laws": abs(run.gain - np.mean(run.range)) <= margin,
        "prediction_range holds": holds(run.prediction_range, run.gain),
    }


def simulated(portfolios, streams=STREAMS, sizes=SIZES, jobs=None):
    """Two frames of shares, with a column for each scenario."""
    with ProcessPoolExecutor(jobs, initializer=threadpool_limits, initargs=(1,)) as pool:

        def shares(job, **scenario):
            rows = pool.map(partial(job, **scenario), range(portfolios))
            return pd.DataFrame(rows, dtype=float).mean()

        unknown = {
            f"{n:,} / {d} d / {m} d": shares(unknown_claims, per_year=n, deductible=d, mean_delay=m)
            for n, d, m in streams
        }
        steady = {f"{size:,}": shares(steady_year, size=size) for size in sizes}
    return pd.DataFrame(unknown), pd.DataFrame(steady)


def real_claims(file):
    """The real portfolio without its entry dates, which are not dates of truncation."""
    rows = pd.read_csv(file).query("BirthDate > '1900'")
    dates = {"birth": "BirthDate", "onset": "OccurDate", "exit": "ExitDate"}
    claims = pd.DataFrame({role: pd.to_datetime(rows[name]) for role, name in dates.items()})
    ages = (claims["onset"] - claims["birth"]).dt.days // 365.25
    return claims.assign(outcome=rows["JobComebackType"].replace("on-going", "ongoing"))[
        ages.between(20, 65)
    ]


def real_closing(claims, closing):
    """Laws fitted on what was known at a closing, and the gain of the next year as a share."""
    later = f"{pd.Timestamp(closing) + pd.DateOffset(years=1):%Y-%m-%d}"
    study = partial(run_study, extract(claims, closing), first_day="2005-01-01", last_day=closing)
    bases = {"BCAC 2010": "bcac2010", "experience": study().laws}
    bases["half-life of 6 months"] = study(half_life=0.5).laws
    found, terms = {}, {"first_day": closing, "last_day": later, "rate": 0.02, "benefit": 1}
    for name, laws in bases.items():
        run = run_runoff(extract(claims, later), laws=laws, **terms)
        found[f"gain on {name}"] = run.gain / run.summary["opening"]
        if name == "experience":
            for kind in ("range", "prediction_range"):
                low, high = np.divide(getattr(run, kind), run.summary["opening"])
                found |= {f"{kind}, low": low, f"{kind}, high": high}
    return found | real_unknown_claims(claims, closing)


def real_unknown_claims(claims, closing):
    """As if the cover had a 90-day deductible."""
    is_long = (claims["exit"] - claims["onset"]).dt.days >= 90
    long = claims[is_long & claims["onset"].between("2005-01-01", closing)]
    is_known = long["onset"] + pd.Timedelta(90, "D") <= closing
    terms = {"date": closing, "rate": 0.02, "benefit": 1, "deductible": 90, "unknown_claims": True}
    found = run_valuation(extract(long[is_known], closing), **terms).unknown
    return {"unknown claims, error": found.claims / (~is_known).sum() - 1}


def cost(count, seconds=20):
    """A valuation on 6 and on 24 profiles, with the unknown claims, beside a plain one."""
    random, levels = np.random.default_rng(0), {"sex": 2, "job": 3, "region": 4}
    claims = extract(TRUTH.reported(count / 4.2, 0, 90, 45))[-count:]
    claims = claims.assign(
        **{name: random.choice(list("ABCD")[:n], len(claims)) for name, n in levels.items()}
    )
    sample = claims.sample(min(len(claims), 20_000), random_state=0)
    spells = SpellBuilder((FIRST, LAST), deductible=90).transform(sample)
    models = {6: AdditiveLaw(["sex", "job"]).fit(spells), 24: AdditiveLaw([*levels]).fit(spells)}
    job = partial(run_valuation, claims, date=LAST, rate=0.02, deductible=90)
    plain, *before = measure(partial(job, laws=models[6].table_), seconds)
    print(f"{machine()}\n{len(claims):,} claims, {len(plain.valuation.claims):,} of them open")
    columns = {"plain": before}
    for size, model in models.items():
        _, *after = measure(partial(job, laws=model, unknown_claims=True), seconds)
        columns |= {f"{size} profiles": after, f"{size}: ratio": np.divide(after, before)}
    print(pd.DataFrame(columns, ["seconds", "MB"]).round(2).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--portfolios", type=int, default=100)
    parser.add_argument("--real", metavar="FILE")
    parser.add_argument("--jobs", type=int, help="processes (default: one a core)")
    parser.add_argument("--cost", type=int, metavar="CLAIMS")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.cost:
        raise SystemExit(cost(options.cost))
    if options.real:
        portfolio = real_claims(options.real)
        tables = [pd.DataFrame({day: real_closing(portfolio, day) for day in REAL_CLOSINGS})]
    else:
        tables = simulated(options.portfolios, jobs=options.jobs)
    print("In percent", *((100 * table).round(1).to_string() for table in tables), sep="\n\n")
