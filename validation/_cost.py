"""What a reserve pays, set against the reserve: the measure of prudence, and its sampling error.

V(t) is the value, for a benefit of 1 a year, of a claim still there after day t. Each day at risk
then brings a surprise: the pension if it passes, less V(t) if it leaves, less the mean of both. If
the laws are true the surprises have mean 0 and their variances add up, whatever the censoring.
Over a year, their sum is what was paid, plus the closing reserve, less the opening one.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from survlaws._base.arrays import running_sum
from survlaws._base.time import YEAR
from survlaws._base.types import Array
from survlaws._claims.coded import numbers
from survlaws._laws.records import Laws
from survlaws._spells.arrays import CAUSES, CENSORED, Spells
from survlaws._spells.observed import Observed
from survlaws._spells.signs import pooled_counts
from survlaws.reserves._open_claims import OpenClaims
from survlaws.reserves._present_values.by_day import Costs

# Where no claim was followed, a rate is still known about as well as from this many.
_PRIOR_LIVES = 5.0


def run_off(
    observed: Observed,
    laws: Laws,
    state: str,
    periods: list[tuple[int, int]],
    rate: float,
    benefits: Array | None,
    *,
    pensions: bool,
) -> pd.DataFrame:
    """For the claims open at the start of each period: their `reserve`, `loss` and its `variance`.

    Without `benefits`, each counts for 1 a year.

    A loss in a claim's third year also belongs to the reserves set for it in the two years before,
    so it counts once for each year start that the claim has been through. In a steady portfolio,
    `loss` is then all that a year's opening reserve will turn out to lack.
    """
    days, ages = laws.staying(state).grid.days, observed.used["age"]
    costs = Costs.of(laws, state, ages.to_numpy(), rate, pensions=pensions)
    drift, spread = map(running_sum, costs.surprise)
    benefits = np.ones(len(observed.ruled)) if benefits is None else benefits
    rows = []
    for first, last in periods:
        claims = observed.open_on(first, last, days)
        row = claims["age"].to_numpy() - costs.ages[0]
        start, stop, cause = (claims[name].to_numpy() for name in ("start", "stop", "cause"))
        outcome = costs.pension[row, stop - 1] * (cause == CAUSES.index("invalidity"))
        outcome -= costs.discount * costs.value[row, stop] * (cause != CENSORED)
        known_from = np.maximum(claims.get("deductible", 0), observed.scope.deductible or 0)
        times = 1 + np.maximum(start - np.asarray(known_from), 0) // YEAR
        weight, amount = claims["weight"].to_numpy(), benefits[claims.index]
        rows.append(
            {
                "first": first,
                "last": last,
                "claims": weight.sum(),
                "reserve": weight @ (amount * costs.value[row, start]),
                "loss": weight
                @ (times * amount * (outcome - drift[row, stop] + drift[row, start])),
                "variance": weight
                @ ((times * amount) ** 2 * (spread[row, stop] - spread[row, start])),
            }
        )
    return pd.DataFrame(rows, columns=["first", "last", "claims", "reserve", "loss", "variance"])


def has_benefits(observed: Observed) -> bool:
    """Whether benefits can weigh claims. If only open ones have any, they weigh the outcome."""
    if "benefit" not in observed.claims.rows.columns:
        return False
    is_stated = numbers(observed.claims.rows, "benefit") > 0
    ruled = observed.ruled
    is_closed = ((ruled["reason"] == 0) & (ruled["cause"] != CENSORED)).to_numpy()
    return bool(is_stated.any() and is_stated[is_closed].sum() >= 0.95 * is_closed.sum())


def yearly_benefits(observed: Observed) -> Array:
    stated = numbers(observed.claims.rows, "benefit")
    return np.where(stated > 0, stated, stated[stated > 0].mean())


def sampling_error(
    found: OpenClaims, laws: Laws, fitted_on: Mapping[str, Spells], rate: float
) -> float:
    """The standard error of a reserve that comes from fitting its laws on these spells, by state.

    By the delta method: a day's rates are means over the n claims then at risk, and the reserve
    has W of its own claims still to go through that day, so the variance is ``Σ W² · var / n``.
    Ages are pooled, as smoothing pools them.
    """
    amounts, variance = found.benefit * found.weight, 0.0
    entrants: tuple[Array, Array] = np.zeros(0, dtype=np.int64), np.zeros(0)
    for state, is_own in (("incapacity", ~found.is_invalid), ("invalidity", found.is_invalid)):
        ages = np.concatenate([found.age[is_own], entrants[0]])
        if not len(ages) or (state == "invalidity" and state not in fitted_on):
            continue
        costs = Costs.of(laws, state, ages, rate, pensions=True)
        days = costs.leaving.shape[1]
        ahead = np.zeros((days + 1, len(costs.ages)))
        elapsed = np.concatenate([found.days[is_own], 0 * entrants[0]]).clip(0, days)
        np.add.at(ahead, (elapsed, ages - costs.ages[0]), np.append(amounts[is_own], entrants[1]))
        for day in range(days):
            ahead[day + 1] += costs.discount * (1 - costs.leaving[:, day]) * ahead[day]
        ahead = ahead[:-1].T
        if state in fitted_on:
            at_risk = pooled_counts(fitted_on[state], days).at_risk[0] + _PRIOR_LIVES
            variance += (
                (ahead * costs.surprise[1]).sum(axis=0) * ahead.sum(axis=0) / at_risk
            ).sum()
        entrants = costs.ages + 2, (ahead * costs.passing).sum(axis=1)
    return float(np.sqrt(variance))
