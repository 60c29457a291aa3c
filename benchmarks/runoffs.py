"""Count how often a run-off's range of chance holds its gain, when the laws are true.

python benchmarks/runoffs.py [--portfolios 400]

Each simulated portfolio has 3,000 incapacities past a 30-day deductible, their pensions, and 1,000
older pensions. It is run off over 2023, on the market's conventions and with every option on.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from truth import LAST, Truth, extract

from survlaws import load_reference, run_runoff

TRUTH = Truth()
OPTIONS = {
    "The market's conventions": {},
    "Every option": {
        "end": "birthday",
        "at_three_years": "invalidity",
        "indexation": 0.01,
        "expenses": 0.03,
        "rate": {1: 0.03, 10: 0.02},
    },
}


def pensions(birth, onset, benefit, random):
    """Exits are drawn from BCAC 2010. A pension that lasts ends on the eve of the 62nd birthday."""
    table = load_reference("bcac2010").invalidity.survivors
    lived = (onset - birth).dt.days.to_numpy()
    ages, luck = (lived // 365.25).astype(int), 1e4 * random.random(len(lived))
    years = np.full(len(lived), np.inf)
    for age in np.unique(ages[ages < 62]):
        alive = table.loc[age].dropna()
        years[ages == age] = np.interp(-luck[ages == age], -alive, alive.index, right=np.inf)
    to_retirement = np.ceil(62 * 365.25) - lived
    days = np.minimum(np.ceil(years * 365.25), to_retirement)
    claims = pd.DataFrame({"birth": birth, "onset": onset, "benefit": benefit, "days": days})
    claims["exit"] = onset + pd.to_timedelta(days - 1, "D")
    claims["outcome"] = np.where(days < to_retirement, "death", "retirement")
    return claims[(days > 0) & (onset <= LAST)].assign(state="invalidity")


def portfolio(seed, size=3000):
    random = np.random.default_rng([1, seed])
    sick = TRUTH.draw(size, seed, 30).assign(state="incapacity")
    passed = sick[sick["outcome"] == "invalidity"]
    onset = pd.Series(
        pd.Timestamp("2022-12-01") - pd.to_timedelta(random.integers(0, 3000, 1000), "D")
    )
    birth = onset - pd.to_timedelta(random.integers(30 * 366, 61 * 365, 1000), "D")
    parts = (
        sick,
        pensions(passed["birth"], passed["exit"] + pd.Timedelta(1, "D"), passed["benefit"], random),
        pensions(birth, onset, 12_000.0, random),
    )
    return extract(pd.concat(parts, ignore_index=True))


def errors(seed):
    """For each set of options: the gain less its mean, in standard deviations."""
    warnings.simplefilter("ignore")
    claims, found = portfolio(seed), {}
    for name, options in OPTIONS.items():
        settings = {"first_day": "2022-12-31", "last_day": LAST, "rate": 0.02, "deductible": 30}
        run = run_runoff(claims, laws=TRUTH.laws, **settings | options)
        found[name] = (run.gain - np.mean(run.range)) / (np.ptp(run.range) / 2 / 1.959964)
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--portfolios", type=int, default=400)
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        rows = pd.DataFrame(pool.map(errors, range(parser.parse_args().portfolios), chunksize=5))
    figures = {"covered": (rows.abs() < 1.959964).mean(), "mean": rows.mean(), "spread": rows.std()}
    print(pd.DataFrame(figures).round(3))
