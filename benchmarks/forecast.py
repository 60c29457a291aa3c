"""Which model best predicts claims that it has not seen, and how fast it is fitted.

python benchmarks/forecast.py [FILE] [--claims 556137] [--sizes 2000 20000 0]

Half of the claims are set aside. Models are fitted on samples of the other half (0: all of it), and
give each whole month of the rest, from month 1, its probability of exit. The score is the
log-likelihood gained over BCAC 2010, per 1,000 months. Claims are simulated unless a file is given.
"""

import argparse
import subprocess
import tempfile
import time
import warnings
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from common import WINDOW, machine, measure, simulated, tuned_r
from sklearn.ensemble import HistGradientBoostingClassifier

from survlaws import SpellBuilder, load_reference, read_claims
from survlaws import estimators as e

COVARIATES, AGES = ["Gender", "JobStopType", "UWType", "JobType"], (20, 65)
MONTH = 365.25 / 12
KNOTS = np.append(np.floor(np.arange(36) * MONTH), 1096).astype(int)
KEYS = ["age", "month", "attained", *COVARIATES]
REPEATS = {2000: 5, 20_000: 3}
BOOSTING = HistGradientBoostingClassifier(random_state=0)
ADDITIVE = e.AdditiveLaw(COVARIATES, ages=AGES, attained_age=True)
MODELS = {
    "Smoothed Kaplan-Meier": e.WhittakerHendersonSmoother(e.KaplanMeierLaw(ages=AGES)),
    "Additive": e.AdditiveLaw(ages=AGES),
    "Cox, covariates": e.CoxHeterogeneity(["age", *COVARIATES], ridge=0.1),
    "Additive, covariates": ADDITIVE,
    "Boosting, covariates": e.ClassifierLaw(BOOSTING, COVARIATES, ages=AGES),
}


def halves(file, count, seed=0):
    """The spells to fit on, and those set aside."""
    random = np.random.default_rng(seed)
    claims = read_claims(file) if file else simulated(count)
    if not file:
        claims[COVARIATES[2:]] = random.choice(list("abc"), (count, 2))
    spells = SpellBuilder(WINDOW, use_entry=False, ages=AGES, max_days=1096).transform(claims)
    spells = spells.loc[
        spells["weight"] > 0, ["age", "start", "stop", "cause", "birth", "onset", *COVARIATES]
    ]
    spells = spells.assign(JobType=spells["JobType"].astype(object).fillna("none"))
    is_aside = random.random(len(spells)) < 0.5
    return spells[~is_aside], spells[is_aside]


def whole_months(spells):
    """Exits and claims by cell, over the months in which a claim could be seen throughout."""
    parts, left = [], (pd.Timestamp(WINDOW[1]) - spells["onset"]).dt.days + 1
    spells = spells.assign(lived=(spells["onset"] - spells["birth"]).dt.days, seen=left)
    for month, (first, last) in enumerate(pairwise(KNOTS)):
        spells = spells[spells["stop"] > first]
        leaves = (spells["stop"] <= last) & (spells["cause"] != "censored")
        is_whole = (
            (spells["start"] <= first)
            & (spells["seen"] >= last)
            & (leaves | (spells["stop"] >= last))
        )
        own = spells.assign(month=month, exits=leaves, attained=(spells["lived"] + first) // MONTH)
        parts.append(own[is_whole])
    cells = pd.concat(parts).groupby(KEYS, observed=True)
    sums = {"exits": ("exits", "sum"), "size": ("exits", "size")}
    return cells.agg(**sums, birth=("birth", "first"), onset=("onset", "first")).reset_index()


def gain(cells, rates):
    table = load_reference("bcac2010").incapacity.exit_rates.reindex(range(20, 67)).bfill()
    scores = []
    for own in (rates, table.to_numpy()[cells["age"] - 20, cells["month"]]):
        own = np.clip(np.nan_to_num(own), 1e-4, 1 - 1e-4)
        scores.append(
            cells["exits"] @ np.log(own) + (cells["size"] - cells["exits"]) @ np.log1p(-own)
        )
    return 1000 * (scores[0] - scores[1]) / cells["size"].sum()


def ours(model, spells, cells):
    """The score, and the seconds of the fit, counting included."""
    began = time.perf_counter()
    model.fit(spells)
    seconds = time.perf_counter() - began
    alive = model.predict_survival(cells).to_numpy()
    before, after = (alive[np.arange(len(cells)), cells["month"] + k] for k in (0, 1))
    return gain(cells, 1 - after / np.maximum(before, 1e-300)), seconds


def mgcv(spells, cells):
    """The score, and the seconds of the fit, on cells that are already counted."""
    with tempfile.TemporaryDirectory() as folder:
        train = whole_months(spells)
        train["attained"] = train["attained"].where(train["attained"].isin([719, 720]), 0)
        train["JobStopType"] = train["JobStopType"] == "work accident"
        train.groupby(KEYS, observed=True)[["exits", "size"]].sum().reset_index().to_csv(
            Path(folder, "train.csv"), index=False
        )
        cells.assign(JobStopType=cells["JobStopType"] == "work accident")[
            [*KEYS, "exits", "size"]
        ].to_csv(Path(folder, "test.csv"), index=False)
        command = ["Rscript", Path(__file__).with_suffix(".R"), folder]
        seconds = float(subprocess.check_output(command, stderr=subprocess.DEVNULL))
        return gain(cells, np.loadtxt(Path(folder, "rates.txt"))), seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file", nargs="?")
    parser.add_argument("--claims", type=int, default=556_137, help="how many to simulate")
    parser.add_argument("--sizes", type=int, nargs="+", default=[2000, 20_000, 0])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    half, aside = halves(options.file, options.claims)
    test, times = whole_months(aside).query("month > 0"), {}
    jobs = {name: partial(ours, model) for name, model in MODELS.items()}
    jobs |= {"R mgcv, covariates": mgcv} if tuned_r() else {}
    print(
        f"{machine()}\n{'Claims fitted':24}",
        *(f"{n or len(half):>9,}" for n in options.sizes),
        " seconds",
    )
    for name, job in jobs.items():
        scores = []
        for size in options.sizes:
            seeds = range(REPEATS.get(size, 1))
            runs = [job(half.sample(size, random_state=k) if size else half, test) for k in seeds]
            score, times[name] = np.mean(runs, axis=0)
            scores.append(f"{score:9.2f}")
        print(f"{name:24}", *scores, f"{times[name]:8.2f}", flush=True)
    peak = measure(lambda: ADDITIVE.fit(half), budget=0)[2]
    print(f"The additive law with covariates allocates {peak:,.0f} MB.")
    if peer := times.get("R mgcv, covariates"):
        print(f"mgcv's time over its: {peer / times['Additive, covariates']:.1f}")
