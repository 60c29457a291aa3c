"""The continuance table (*loi de maintien*)."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide, interpolate, survival, tail_sum
from survlaws._base.errors import SurvlawsError, check_choice, check_number, check_whole
from survlaws._base.language import Language
from survlaws._base.notes import note
from survlaws._base.time import RADIX, STEP_DAYS, Grid
from survlaws._base.types import Array
from survlaws._tables import operations
from survlaws._tables.base import GridTable, name_cells, unpack
from survlaws._tables.life import LifeTable

# The share of a period's payment that falls at its start; the rest falls at its end.
TIMINGS = {"trapezoid": 0.5, "advance": 1.0, "arrears": 0.0}


class ContinuanceTable(GridTable):
    """Survivors in a state by entry age and duration: ``L(x, k) = 10,000 × P(stop > k steps)``.

    The table is immutable: its properties return copies, and its operations new tables.

    Parameters
    ----------
    survivors : DataFrame
        A row per entry age, a column per duration from 0, on any radix. Cells past retirement
        are empty. Where ages are skipped, a row serves every age up to the next row.
    step : {"month", "day", "year"}
        The unit of durations.
    name : str
        Shown in summaries and plots.
    last_age : int, optional
        The last age that the last row serves, if that row is a band.
    provenance : mapping, optional
        Where the figures come from, in values that JSON can hold.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws import ContinuanceTable
    >>> table = ContinuanceTable(pd.DataFrame([[100, 50, 40]], index=[40]))
    >>> table.survivors.loc[40].tolist(), table.exit_rates.loc[40].round(2).tolist()
    ([10000.0, 5000.0, 4000.0], [0.5, 0.2])
    """

    _MAIN = "survivors"

    def __init__(
        self,
        survivors: pd.DataFrame,
        step: str = "month",
        *,
        name: str = "",
        last_age: int | None = None,
        provenance: Mapping[str, Any] | None = None,
    ) -> None:
        bands, values = unpack(survivors, step, last_age, "survivors")
        if values.shape[1] < 2 or not (values[:, 0] > 0).all():
            raise SurvlawsError("survivors needs durations 0 and 1 at least, with people at 0.")
        values = values * (RADIX / values[:, :1])
        rises = np.diff(values) > 0
        cells = name_cells(bands[:, 0].tolist(), rises)
        notes = [note("rising-cells", count=rises.sum(), cells=cells)] if cells else []
        grid = Grid(step, values.shape[1] - 1)
        self._fill(
            bands, grid, {"survivors": values}, name=name, provenance=provenance, notes=notes
        )

    @classmethod
    def _from_rates(
        cls,
        bands: Array,
        grid: Grid,
        rates: Array,
        layers: Mapping[str, Array] | None = None,
        *,
        retirement_age: int | None = None,
        **meta: Any,
    ) -> Self:
        """Chain exit rates into survivors, and empty the cells past retirement."""
        layers = {"survivors": RADIX * survival(rates), "exit_rates": rates, **(layers or {})}
        if retirement_age is not None:
            layers = operations.blank_after(layers, bands, grid, retirement_age)
        return cls._make(bands, grid, layers, **meta)

    @property
    def _survivors(self) -> Array:
        return self._layers["survivors"]

    @property
    def _rates(self) -> Array:
        if "exit_rates" in self._layers:
            return self._layers["exit_rates"]
        return divide(-np.diff(self._survivors), self._survivors[:, :-1]) + 0.0

    @property
    def _ends(self) -> Array:
        """The last duration of each row."""
        return np.asarray((~np.isnan(self._survivors)).sum(axis=1) - 1)

    @property
    def _knots(self) -> Array:
        """The grid's knots, held back to the day from which the law is known."""
        return np.asarray(np.maximum(self._grid.knots, self._meta["first_day"]))

    @property
    def survivors(self) -> pd.DataFrame:
        """``L(x, k)``, per 10,000. Empty past retirement."""
        return self._frame(self._survivors)

    @property
    def exit_rates(self) -> pd.DataFrame:
        """``q(x, k) = 1 − L(x, k+1) / L(x, k)``. Missing where no one was at risk."""
        return self._frame(self._rates)

    @property
    def rate_std_error(self) -> pd.DataFrame | None:
        """Standard errors of the exit rates."""
        return self._layer("rate_std_error")

    @property
    def retirement_age(self) -> int | None:
        """The age at which a triangular table ends, or None if all rows are equally long."""
        ends = self._ends
        if np.ptp(ends) == 0 and not (len(ends) == 1 and self.step == "year"):
            return None
        return round(float((self._bands[:, 0] + ends / self._grid.per_year).max()))

    def expectancy(self, timing: str = "trapezoid", *, unit: str | None = None) -> pd.DataFrame:
        """Residual expectancy at each duration y, to the end of the table.

        ``advance`` is ``Σ_{k≥y} L(k) / L(y)``, ``arrears`` is ``Σ_{k>y} L(k) / L(y)``, and
        ``trapezoid`` is the area under L, linear between grid points, over ``L(y)``. The result
        is in the table's steps, or in `unit` (``day``, ``month`` or ``year``).

        Examples
        --------
        >>> from survlaws import load_reference
        >>> table = load_reference("bcac2010").incapacity
        >>> round(float(table.expectancy().loc[25, 0]), 4)
        1.7645
        """
        check_choice("timing", timing, TIMINGS)
        scale = STEP_DAYS[self.step] / STEP_DAYS[check_choice("unit", unit or self.step, STEP_DAYS)]
        alive = self._survivors
        total = tail_sum(np.nan_to_num(alive))
        last = alive[np.arange(len(alive)), self._ends, None]
        left_out = {"advance": 0.0, "arrears": alive, "trapezoid": (alive + last) / 2}[timing]
        return self._frame(scale * divide(total - left_out, alive))

    def extend(
        self, to_age: int, mortality: LifeTable | str = "td88-90", loading: float = 1.0
    ) -> "ContinuanceTable":
        """Extend a yearly table to a later retirement age, with death as the only exit.

        ``L(x, k+1) = L(x, k) × (1 − min(1, loading × q(x+k)))``, with q from `mortality`: a life
        table, or the name or file of one. New entry ages run on the life table alone.

        Examples
        --------
        >>> from survlaws import load_reference
        >>> table = load_reference("bcac2010").invalidity.extend(65)
        >>> table.survivors.loc[40, 23:25].round(1).tolist()
        [6384.2, 6260.1, 6130.9]
        """
        from survlaws._tables.references import resolve_life

        check_number("loading", loading, 0)
        return operations.extend(self, to_age, resolve_life(mortality), loading)

    def cut(self, to_age: int) -> "ContinuanceTable":
        """End the table at an earlier retirement age.

        Examples
        --------
        >>> from survlaws import load_reference
        >>> load_reference("bcac2010").invalidity.cut(60).retirement_age
        60
        """
        return operations.cut(self, to_age)

    def to_monthly(self) -> "ContinuanceTable":
        """The table by month: a yearly one is linear in L, a daily one is read at month ends.

        Examples
        --------
        >>> from survlaws import load_reference
        >>> float(load_reference("bcac2010").invalidity.to_monthly().survivors.loc[40, 6])
        9875.5
        """
        return operations.to_monthly(self)

    def splice(
        self,
        reference: "ContinuanceTable",
        at: int,
        *,
        age_weights: Mapping[int, float] | pd.Series | None = None,
    ) -> "ContinuanceTable":
        """Keep this table up to duration `at` (in its steps), then exit as `reference` does.

        The result keeps this table's step. Onto a monthly reference, 30, 60... 360 days count
        as whole months. A band of ages takes the rates of its oldest age or, with `age_weights`
        (claims by entry age), the weighted mean of its ages' rates.

        Examples
        --------
        >>> import pandas as pd
        >>> from survlaws import ContinuanceTable, load_reference
        >>> own = ContinuanceTable(pd.DataFrame([[100, 30, 20]], index=[40]))
        >>> own.splice(load_reference("bcac2010").incapacity, at=2).horizon
        36
        """
        check_whole("at", at, 0, self._ends.max())
        return operations.splice(self, continuance(reference, "reference"), int(at), age_weights)

    def residual(self, duration: int) -> "ContinuanceTable":
        """The law of the time left to those still in the state at `duration` (in steps).

        Examples
        --------
        >>> from survlaws import load_reference
        >>> load_reference("bcac2010").incapacity.residual(12).horizon
        24
        """
        return operations.residual(self, check_whole("duration", duration, 0, self.horizon - 1))

    def with_margin(self, margin: float) -> "ContinuanceTable":
        """Load the table for prudence: every exit rate is multiplied by ``1 − margin``.

        Examples
        --------
        >>> from survlaws import load_reference
        >>> table = load_reference("bcac2010").incapacity.with_margin(0.10)
        >>> round(float(table.survivors.loc[40, 1]), 1)
        4665.7
        """
        return operations.with_margin(self, check_number("margin (0.05 for 5%)", margin, -1, 1))

    def deductible_cost(self, days: int, *, retroactive_to: int | None = None) -> pd.Series:
        """Expected days paid per claim, by entry age, under a deductible of F `days`.

        Continuous: ``E[(T − F)⁺]``. Retroactive to day t: ``E[(T − t) · 1{T > F}]``. T is the
        whole number of days in the state, up to the table's end.

        Examples
        --------
        >>> from survlaws import load_reference
        >>> table = load_reference("bcac2010").incapacity
        >>> bool(table.deductible_cost(90, retroactive_to=3)[40] > table.deductible_cost(90)[40])
        True
        """
        days = check_whole("days", days, 0, self._grid.days - 1)
        back = days if retroactive_to is None else retroactive_to
        back = check_whole("retroactive_to", back, 0, days)
        if days < self._meta["first_day"]:
            raise SurvlawsError(
                f"This table is known only from day {self._meta['first_day']}, so it cannot price "
                f"a deductible of {days} days. Fit it on claims with a shorter deductible."
            )
        alive = np.nan_to_num(self._daily_survival())
        cost = alive[:, days:-1].sum(axis=1) + (days - back) * alive[:, days]
        return pd.Series(cost, index=self.survivors.index, name="days_paid")

    def plot(
        self,
        kind: str = "survivors",
        *,
        ages: Sequence[int] | None = None,
        ax: Any = None,
        lang: str = "en",
    ) -> Any:
        """Draw ``survivors`` or ``exit_rates`` for some ages, or a ``heatmap`` of exit rates.

        Examples
        --------
        >>> from survlaws import load_reference
        >>> load_reference("bcac2010").incapacity.plot(ages=[30, 50]).get_xlabel()
        'Duration (months)'
        """
        say = Language(lang)
        if check_choice("kind", kind, ("survivors", "exit_rates", "heatmap")) == "survivors":
            label = say("Survivors per 10,000", "Maintien pour 10 000")
            return self._draw(self._survivors, label, ax, ages, say)
        label = say("Exit rate", "Taux de sortie")
        if kind == "exit_rates":
            return self._draw(self._rates, label, ax, ages, say)
        if ages is not None:
            raise SurvlawsError("A heat map shows every age: leave out ages.")
        return self._draw_map(self._rates, label, ax, say)

    def _last_days(self, ages: Array) -> Array:
        """The day on which the law of each entry age ends."""
        return np.asarray(self._grid.knots[self._ends[self._rows(ages)]])

    def _daily_survival(self) -> Array:
        """``P(stop > t)`` for t from 0 to the last day, linear in L between knots."""
        days = np.arange(self._grid.days + 1)
        return np.array([np.interp(days, self._knots, row / RADIX) for row in self._survivors])

    def _alive_on(self, grid: Grid, ages: Array) -> Array:
        """Survivors at the start of each period of another grid."""
        return interpolate(self._survivors[self._rows(ages)], self._grid.position(grid.knots[:-1]))

    def _rates_like(self, other: "ContinuanceTable", ages: Array) -> Array:
        """The exit rates on the periods of `other`, each row's last rate running on.

        Between different steps, the force of exit is constant within this table's periods.
        """
        rows = self._rows(ages)
        middles = (other._grid.edges[:-1] + other._grid.edges[1:]) / 2
        period = np.minimum(middles // STEP_DAYS[self.step], self._ends[rows, None] - 1)
        rates = np.clip(np.nan_to_num(self._rates[rows[:, None], period.astype(np.int64)]), 0, 1)
        return np.asarray(1 - (1 - rates) ** (STEP_DAYS[other.step] / STEP_DAYS[self.step]))

    def _daily_hazard(self, ages: Array, rates: Array) -> Array:
        """``P(exit on day t | at risk)`` for days from 1, of exits whose period rates are `rates`.

        Exits are spread evenly over each period. Missing where the rate is.
        """
        period, knots = self._grid.period_of_day, self._knots
        elapsed = np.arange(self._grid.days) - knots[period]
        total = np.maximum(self._rates[self._rows(ages)], 0)[:, period]
        hazard = divide(rates[:, period], np.diff(knots)[period] - total * elapsed)
        return np.where(elapsed >= 0, hazard, np.nan)


def continuance(table: object, name: str = "table") -> ContinuanceTable:
    """Return `table` if it is a continuance table of exits from all causes."""
    if not isinstance(table, ContinuanceTable):
        raise SurvlawsError(
            f"{name} must be a ContinuanceTable; got {type(table).__name__}. From a LawSet, pass "
            ".incapacity or .invalidity; from an estimator, .table_."
        )
    if table._meta["provenance"].get("decrement") == "death":
        raise SurvlawsError(
            f"{name} ({table.name}) holds survivors from death alone, which serve death cover "
            "only. Pass a table of exits from all causes."
        )
    return table
