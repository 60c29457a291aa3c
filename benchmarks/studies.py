"""Calibration of whole studies on clean simulated portfolios, whose true reserve is known.

How often does an alarm fire, is the true law called prudent or not, and does the interval of the
change in reserve cover? How far is the fitted reserve from the true one?
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from truth import FIRST, LAST, WINDOW, Truth, extract

from survlaws import SpellBuilder, load_reference, run_backtest, run_study, simulate_claims
from survlaws.reserves import value_claims
from survlaws.validation import review_claims

TRUTH = Truth()
# Claims, and their deductible.
SCENARIOS = ((400, 0), (400, 90), (3000, 30), (15_000, 90), (50_000, 0))
ALARMS = (
    "switch-unseen switch-unlabelled late-exits recent-transitions-low early-transitions-low "
    "deductible-missing thin-start exits-at-one-duration never-closed no-open-claims "
    "weights-not-counts recent-exits-low transitions-missing exits-by-month benefit-matters "
    "under-reported"
).split()


def portfolio(seed, size, deductible):
    warnings.simplefilter("ignore")
    claims, bcac = extract(TRUTH.draw(size, [seed, size], deductible)), load_reference("bcac2010")
    study = run_study(claims, deductible=deductible, **WINDOW)
    codes = {item.code for item in study.notes if item.severity != "info"}
    # By month, with the true shape: the same reserve as by day, within 0.2%, and sooner.
    truth = TRUTH.laws.replace(
        incapacity=TRUTH.laws.incapacity.to_monthly(), transition=TRUTH.laws.transition
    )
    judged = run_backtest(claims, reference=truth, deductible=deductible, **WINDOW).verdicts[
        "reference"
    ]
    right, before = (value_claims(claims, laws, LAST, 0.02).total for laws in (truth, bcac))
    change = study.summary["reserve_change"]
    invalid = simulate_claims(bcac, size // 4, state="invalidity", seed=seed)
    review = review_claims(
        invalid, SpellBuilder((FIRST, LAST), state="invalidity", retirement_age=62)
    )
    decided = ("prudent", "not-prudent")
    return {f"alarm: {code}": code in codes for code in ALARMS} | {
        "alarm: retirement-as-exit": any(
            item.code == "retirement-as-exit" for item in review.notes
        ),
        "any void note": any(item.severity == "void" for item in study.notes),
        "true law called prudent or not": judged in decided,
        "true law called in line": judged == "in-line",
        "experience called prudent or not": study.verdicts["experience"] in decided,
        "interval covers the true reserve": change
        and change["low"] <= right / before - 1 <= change["high"],
        "reserve, mean error": change and (1 + change["share"]) * before / right - 1,
    }


def calibrate(portfolios, scenarios=SCENARIOS, jobs=None):
    """A column of shares for each scenario."""
    columns = {}
    with ProcessPoolExecutor(jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
        for size, deductible in scenarios:
            one = partial(portfolio, size=size, deductible=deductible)
            rows = pd.DataFrame(pool.map(one, range(portfolios)), dtype=float)
            rows["reserve, standard deviation of the error"] = np.std(rows["reserve, mean error"])
            columns[f"{size:,} / {deductible} d"] = rows.mean()
    return pd.DataFrame(columns)
