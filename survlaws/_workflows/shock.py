"""The calendar shock: how much a whole year's claims do better or worse together."""

import numpy as np
import pandas as pd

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
    is_invalid = states_of(history.claims, None if "state" in coded.columns else settings.state)
    is_closed = (
        (coded["reason"] == 0) & (coded["outcome"] != ONGOING) & (coded["exit"] > UNREADABLE)
    )
    # Before its first exits, a state shows only the claims that lasted.
    starts = coded["exit"][is_closed].groupby(is_invalid[is_closed]).quantile(0.002) - 31
    if len(history.inventories) or starts.empty:
        return 0.0, 0
    count = min(int((first - starts.iloc[0]) // YEAR), _MOST_YEARS)
    if count < _LEAST_YEARS:
        return 0.0, 0
    periods = [
        (first + 1 - round(YEAR * k), first - round(YEAR * (k - 1))) for k in range(1, count + 1)
    ]
    years = pd.DataFrame(0.0, range(count), ["reserve", "loss", "variance"])
    for state in np.unique(is_invalid[coded["reason"] == 0]):
        own = _years_of(history, settings, laws, STATES[int(state)], periods, rate)
        if own is not None:
            own.loc[own["first"] < starts.get(state, np.inf), ["loss", "variance"]] = 0
            years += own[years.columns]
    years = years[years["reserve"] > 0.2 * years["reserve"].max()]
    if len(years) < _LEAST_YEARS:
        return 0.0, 0
    by_chance = (years["variance"] / years["reserve"] ** 2).mean()
    return float(np.sqrt(max((years["loss"] / years["reserve"]).var() - by_chance, 0))), len(years)


def _years_of(
    history: History,
    settings: RunOffSettings,
    laws: Laws,
    state: str,
    periods: list[tuple[int, int]],
    rate: float,
) -> pd.DataFrame | None:
    """The run-off of one state's claims in each period; None if it has no claims in them."""
    is_sick = state == STATES[0]
    builder = SpellBuilder(
        (iso_date(periods[-1][0]), iso_date(periods[0][1])),
        not settings.ignore_entry,
        deductible=in_days(settings.deductible) if is_sick else None,
        retirement_age=None if is_sick else laws.retirement_age,
        state=state,
        grace=GRACE * is_sick,
    )
    observed = observe(history.claims, builder)
    if not len(observed.used):
        return None
    benefits = yearly_benefits(observed) if has_benefits(observed) else None
    return run_off(observed, laws, state, periods, rate, benefits, pensions=True, once=True)
