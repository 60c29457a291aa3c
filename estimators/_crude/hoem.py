"""Hoem's estimator."""

from typing import Any

import numpy as np

from survlaws._base.arrays import divide, survival
from survlaws._base.errors import check_choice
from survlaws._base.notes import Note, note
from survlaws._base.time import Grid
from survlaws._base.types import Array
from survlaws._spells.counts import Counts
from survlaws.estimators._crude import rates as kernels
from survlaws.estimators._crude.base import CountingLaw
from survlaws.estimators._crude.rates import Rates
from survlaws.estimators._shared.within import Within

_HOEM_BIAS = 0.05


class HoemExposure(CountingLaw):
    """Hoem's estimator: ``q = exits / initial exposure``, capped at 1.

    An exit stays exposed to the end of its period.

    Parameters
    ----------
    step, horizon, ages, cause, age_bands, retirement_age, from_day, half_life
        As for `KaplanMeierLaw`.
    exposure : {"initial", "central", "exact"}
        ``initial`` is the market's: half a period carries half its risk. That is far from true of
        a spell that enters the first month after a deductible, and the table then warns.
        ``exact`` counts part of a period for its share of the risk, by the daily shape.
        With ``central``, ``q = 1 − exp(−exits / central exposure)``. That takes the hazard to be
        constant within a period, which it is far from in the first month of sick leave.

    See Also
    --------
    KaplanMeierLaw : Rates that need no exposure.
    survlaws.validation.check_exposures : Compares the two.

    References
    ----------
    Caritat. *Présentation des nouvelles tables BCAC*. It uses Hoem's rates to check exposures.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws.estimators import HoemExposure
    >>> spells = pd.DataFrame({"age": 40, "stop": [10, 45, 50, 70], "event": [1, 1, 1, 0]})
    >>> HoemExposure(horizon=2).fit(spells).table_.exit_rates.loc[40].round(3).tolist()
    [0.25, 0.667]
    """

    _NAME = "Hoem"

    def __init__(
        self,
        step: str = "month",
        horizon: int | None = None,
        ages: tuple[int, int] | None = None,
        cause: str | None = None,
        *,
        age_bands: Any = None,
        retirement_age: int | None = None,
        from_day: int = 0,
        exposure: str = "initial",
        half_life: float | None = None,
    ) -> None:
        super().__init__(
            step,
            horizon,
            ages,
            cause,
            age_bands=age_bands,
            retirement_age=retirement_age,
            from_day=from_day,
            half_life=half_life,
        )
        self.exposure = exposure

    def _rates(
        self, counts: Counts, grid: Grid, exposures: tuple[Array, Array], within: Within
    ) -> tuple[Rates, list[Note]]:
        kind = check_choice("exposure", self.exposure, ("initial", "central", "exact"))
        central = kind == "central"
        own = kernels.hoem(
            counts, grid, exposures[0 if central else 1], self.cause, central=central
        )
        if within.hazards is None:
            return own, []
        is_observed = np.logical_or.accumulate(counts.at_risk.any(axis=0))
        exposure = kernels.exposure_by_risk(counts, grid, within.hazards * is_observed)
        exact = kernels.hoem(counts, grid, exposure, self.cause, central=False)
        if kind == "exact":
            return exact, []
        # Survivors of the first three periods, at the mean rates of all ages.
        weights = exposure[:, :3]
        seen, right = (
            survival(divide(np.nansum(r.total[:, :3] * weights, axis=0), weights.sum(axis=0)))[-1]
            for r in (own, exact)
        )
        gap = float(divide(seen, right, 1.0)) - 1
        is_biased = abs(gap) > _HOEM_BIAS and counts.exits().sum() >= 100
        return own, [note("hoem-biased", gap=gap)] if is_biased else []
