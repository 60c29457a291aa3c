"""The Kaplan-Meier estimator."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.notes import Note
from survlaws._base.time import Grid
from survlaws._base.types import Array
from survlaws._laws.build import continuance_from_rates
from survlaws._laws.records import Law
from survlaws._spells.counts import Counts
from survlaws.estimators._crude import rates as kernels
from survlaws.estimators._crude.base import CountingLaw
from survlaws.estimators._crude.rates import Rates
from survlaws.estimators._shared.layout import band_of
from survlaws.estimators._shared.within import Within


class KaplanMeierLaw(CountingLaw):
    """The product-limit estimator by day, read on the table's grid, with Greenwood's variance.

    ``S(t) = Π_{u ≤ t} (1 − d_u / n_u)``, where a spell is at risk on day u if
    ``start < u ≤ stop``. With `cause`, the Aalen-Johansen increments ``Σ S(u−1) d_u,cause / n_u``.

    Parameters
    ----------
    step : {"month", "day", "year"}
        The unit of durations.
    horizon : int, optional
        The number of periods; longer spells are censored there. By default the table runs to
        `retirement_age` if given, else 36 months, 1,096 days or, by year, to the longest spell.
    ages : (int, int), optional
        First and last entry age. By default, those of the spells.
    cause : "recovery", "invalidity", "death" or "other", optional
        Count exits by this cause alone; `table_` is then a `TransitionTable`.
    age_bands : int or list of (int, int), optional
        A row per band of ages: their width, or the bands themselves.
    retirement_age : int, optional
        End each row at this age, for invalidity.
    from_day : int
        Give the law of those still in the state after this day. Use it when so few are observed
        in the first days that one exit empties the table.
    half_life : float, optional
        Weigh recent calendar time more: exposure this many years old counts half as much. The
        spells need `onset`. Exits, exposures and errors are then those of the effective sample.

    Attributes
    ----------
    table_ : ContinuanceTable or TransitionTable
        With its exits, exposure and errors.

    See Also
    --------
    WhittakerHendersonSmoother : Smooths these rates.
    TurnbullEM : The same where exits are known only within intervals.
    HoemExposure : Rates from exposures.

    References
    ----------
    Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations.
    *Journal of the American Statistical Association*, 53, 457-481.

    Roussel, J.-B. and Zaouï, R. (2014). *Loi expérimentale de maintien en incapacité temporaire
    avec un pas quotidien*. It applies the estimator to sick leave.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws.estimators import KaplanMeierLaw
    >>> spells = pd.DataFrame({"age": 40, "stop": [10, 20, 45, 70], "event": [1, 0, 1, 0]})
    >>> KaplanMeierLaw(horizon=2).fit(spells).table_.survivors.loc[40].tolist()
    [10000.0, 7500.0, 3750.0]
    """

    _NAME = "Kaplan-Meier"

    def _rates(
        self, counts: Counts, grid: Grid, exposures: tuple[Array, Array], within: Within
    ) -> tuple[Rates, list[Note]]:
        return kernels.product_limit(counts, grid, exposures[1], self.cause), []

    def _refitter(self, spells: pd.DataFrame) -> Callable[[Array], Law]:
        """Survivors alone, without exposures or errors: several times faster than `fit`."""
        if self.cause is not None or self.half_life is not None:
            return super()._refitter(spells)
        law = self._law()
        bands, grid = law.bands, law.grid
        own = self._spells(spells, None, intervals=False)[0].until(grid.days)
        base, size = band_of(bands, own.age) * (grid.days + 1), len(bands) * (grid.days + 1)
        starts, stops = base + own.start, base + own.stop + size * own.exits()
        about: dict[str, Any] = {
            "name": self._NAME,
            "first_day": law.first_day,
            "shape": law.all_exits.shape,
        }

        def refit(weight: Array) -> Law:
            weight = weight[own.row].astype(float)
            entries = np.bincount(starts, weight, size).reshape(len(bands), -1)
            leaving = np.bincount(stops, weight, 2 * size).reshape(2, len(bands), -1)
            counts = Counts(entries, leaving)
            rates = kernels.exit_rates(kernels.staying_within(counts, grid), counts, grid)
            return continuance_from_rates(
                bands, grid, rates, retirement_age=self.retirement_age, **about
            )

        return refit
