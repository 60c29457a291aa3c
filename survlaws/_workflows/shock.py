"""The calendar shock: how much a whole year's claims do better or worse together."""

import numpy as np

from survlaws._base.time import GRACE, YEAR, iso_date
from survlaws._claims.codes import ONGOING, STATES, UNREADABLE
from survlaws._laws.records import Laws
from survlaws._reading.history import History
from survlaws._spells.builder import SpellBuilder, observe
from survlaws._study.settings import RunOffSettings
from survlaws._workflows.open_claims import in_days
from survlaws.reserves._open_claims import states_of
from survlaws.validation._cost import has_benefits, run_off, yearly_benefits

_LEAST_YEARS, _MOST_YEARS = 3, 12


def earlier_shock(
    history: History, settings: RunOffSettings, laws: Laws, first: int, rate: float
) -> tuple[float, int]:
    """Its standard deviation as a share of the reserve, and the number of years behind that.

    Each whole year before the first closing is run off on the same laws. The shock is the spread of
    their gains, beyond chance. With under three years there is no estimate, and it is 0.
    """
    coded = history.claims.coded
    is_sound = coded["reason"] == 0
    exits = coded["exit"][is_sound & (coded["outcome"] != ONGOING) & (coded["exit"] > UNREADABLE)]
    if len(history.inventories) or not len(exits):
        return 0.0, 0
    count = min(int((first - exits.quantile(0.002) + 31) // YEAR), _MOST_YEARS)
    if count < _LEAST_YEARS:
        return 0.0, 0
    periods = [
        (first + 1 - round(YEAR * k), first - round(YEAR * (k - 1))) for k in range(1, count + 1)
    ]
    is_invalid = states_of(history.claims, None if "state" in coded.columns else settings.state)
    parts = []
    for state in (STATES[k] for k in np.unique(is_invalid[is_sound]).astype(int)):
        is_sick = state == STATES[0]
        builder = SpellBuilder(
            (iso_date(periods[-1][0]), iso_date(first)),
            not settings.ignore_entry,
            deductible=in_days(settings.deductible) if is_sick else None,
            retirement_age=None if is_sick else laws.retirement_age,
            state=state,
            grace=GRACE * is_sick,
        )
        observed = observe(history.claims, builder)
        if len(observed.used):
            benefits = yearly_benefits(observed) if has_benefits(observed) else None
            parts.append(
                run_off(observed, laws, state, periods, rate, benefits, pensions=True, once=True)
            )
    years = sum(own[["reserve", "loss", "variance"]] for own in parts) if parts else None
    if (
        years is None
        or len(years := years[years["reserve"] > 0.2 * years["reserve"].max()]) < _LEAST_YEARS
    ):
        return 0.0, 0
    beyond = (years["loss"] / years["reserve"]).var() - (
        years["variance"] / years["reserve"] ** 2
    ).mean()
    return float(np.sqrt(max(beyond, 0))), len(years)
