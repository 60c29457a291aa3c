"""The cost of claims against their reserve, which measures prudence, and its sampling error.

V(t) is the value, for a benefit of 1 a year, of a claim that is still open after day t. Each day at
risk brings a *surprise*: the value of a pension if the claim passes to invalidity, less V(t) if it
leaves for any cause, less the expected value of that difference. If the laws are true, the
surprises have mean 0 and their variances add up, whatever the censoring. Over a year, their sum is
what was paid, plus the closing reserve, less the opening one.
"""

from collections.abc import Collection, Mapping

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
from survlaws.reserves._present_values.by_day import PRIOR_LIVES, Ahead, Costs


def run_off(
    observed: Observed,
    laws: Laws,
    state: str,
    periods: list[tuple[int, int]],
    rate: float,
    benefits: Array | None,
    *,
    pensions: bool,
    once: bool = False,
) -> pd.DataFrame:
    """For the claims open at the start of each period: their `reserve`, `loss` and its `variance`.

    Without `benefits`, each claim has a benefit of 1 a year.

    A loss in a claim's third year also belongs to the reserves set for it in the two years before,
    so it counts once for each year start that the claim has been through. In a steady portfolio,
    `loss` is then all that a year's opening reserve will turn out to lack. With `once`, it is
    the loss of that period alone.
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
        times = 1 + np.maximum(start - np.asarray(known_from), 0) // YEAR * (not once)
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
    """Whether claims can be weighted by benefit: 95% of the closed claims must state one.

    If only open claims had a benefit, the weights would depend on the outcome, and bias it.
    """
    if "benefit" not in observed.claims.rows.columns:
        return False
    is_stated = numbers(observed.claims.rows, "benefit") > 0
    ruled = observed.ruled
    is_closed = ((ruled["reason"] == 0) & (ruled["cause"] != CENSORED)).to_numpy()
    return bool(is_stated.any() and is_stated[is_closed].sum() >= 0.95 * is_closed.sum())


def yearly_benefits(observed: Observed) -> Array:
    stated = numbers(observed.claims.rows, "benefit")
    return np.where(stated > 0, stated, stated[stated > 0].mean())


def way_ahead(
    found: OpenClaims, laws: Laws, states: Collection[str], rate: float
) -> dict[str, Ahead]:
    """Project the benefits of the open claims, day by day.

    The result covers incapacity and, if it is among `states`, invalidity.
    """
    amounts, ways = found.benefit * found.weight, {}
    entrants: tuple[Array, Array] = np.zeros(0, dtype=np.int64), np.zeros(0)
    for state, is_own in (("incapacity", ~found.is_invalid), ("invalidity", found.is_invalid)):
        ages = np.concatenate([found.age[is_own], entrants[0]])
        if not len(ages) or (state == "invalidity" and state not in states):
            continue
        costs = Costs.of(laws, state, ages, rate, pensions=True)
        days = costs.leaving.shape[1]
        ahead = np.zeros((days + 1, len(costs.ages)))
        elapsed = np.concatenate([found.days[is_own], 0 * entrants[0]]).clip(0, days)
        np.add.at(ahead, (elapsed, ages - costs.ages[0]), np.append(amounts[is_own], entrants[1]))
        for day in range(days):
            ahead[day + 1] += costs.discount * (1 - costs.leaving[:, day]) * ahead[day]
        ways[state] = Ahead(costs, ahead[:-1].T)
        entrants = costs.ages + 2, (ways[state].benefits * costs.passing).sum(axis=1)
    return ways


def sampling_error(ahead: Mapping[str, Ahead], fitted_on: Mapping[str, Spells]) -> float:
    """The standard error of a reserve that comes from fitting its laws on these spells, by state.

    By the delta method: the rates at each day of duration are means over the n claims at risk on
    that day. If open claims with total benefits W have yet to go through that day, the variance is
    ``Σ W² · var / n``. Ages are pooled, as smoothing pools them.
    """
    variance = 0.0
    for state in (state for state in ahead if state in fitted_on):
        benefits, spread = ahead[state].benefits, ahead[state].costs.surprise[1]
        at_risk = pooled_counts(fitted_on[state], benefits.shape[1]).at_risk[0] + PRIOR_LIVES
        variance += ((benefits * spread).sum(axis=0) * benefits.sum(axis=0) / at_risk).sum()
    return float(np.sqrt(variance))
