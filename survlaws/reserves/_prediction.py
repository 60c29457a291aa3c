"""The part of a run-off's uncertainty that comes from the sampling error of the fitted laws."""

import numpy as np

from survlaws._base.arrays import divide, survival
from survlaws._base.types import Array
from survlaws._laws.records import Continuance
from survlaws.reserves._portfolio import Portfolio
from survlaws.reserves._present_values.by_day import PRIOR_LIVES, Costs


def error_of_laws(opening: Portfolio, length: int, rate: float) -> float:
    """The standard error of the gain over the next `length` days, due to fitting the laws.

    The rates at each day of duration are means over the n claims that were at risk on that day. If
    open claims with total benefits W will go through that day, the variance is ``Σ W² · var / n``.
    Laws that record no exposure add nothing.
    """
    variance = 0.0
    for state, is_own in (("incapacity", ~opening.is_invalid), ("invalidity", opening.is_invalid)):
        law = opening.laws.staying(state) if is_own.any() else None
        if law is None or law.exposure is None:
            continue
        ages, amounts = opening.age[is_own], opening.amounts[is_own]
        costs = Costs.of(opening.laws, state, ages, rate, pensions=True)
        mix = divide(np.bincount(ages - costs.ages[0], amounts), amounts.sum(), 0.0)
        alive = mix @ survival(costs.leaving)
        first = np.minimum(opening.days[is_own], law.grid.days)
        per_head, size = divide(amounts, alive[first], 0.0), law.grid.days + 1
        joining = np.bincount(first, per_head, size)
        joining -= np.bincount(np.minimum(first + length, law.grid.days), per_head, size)
        passing_through = (np.cumsum(joining) * alive)[:-1]
        variance += passing_through**2 * (mix @ costs.surprise[1]) @ (1 / _at_risk(law))
    return float(np.sqrt(variance))


def _at_risk(law: Continuance) -> Array:
    """About how many claims were at risk on each day of duration, when the law was fitted."""
    exposure = law.exposure if law.central_exposure is None else law.central_exposure
    assert exposure is not None
    return np.asarray(np.nansum(exposure, axis=0)[law.grid.period_of_day] + PRIOR_LIVES)
