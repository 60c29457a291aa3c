"""The continuance table (*loi de maintien*)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import check_choice, check_number, check_whole, refusal
from survlaws._base.language import Language
from survlaws._base.messages import compose
from survlaws._base.time import STEP_DAYS
from survlaws._laws import operations
from survlaws._laws.build import continuance_from_frame
from survlaws._laws.daily import daily_survival
from survlaws._laws.operations import TIMINGS
from survlaws._laws.records import Continuance
from survlaws._tables.base import GridTable, as_label
from survlaws._tables.life import LifeTable
from survlaws._tables.unwrap import continuance_of, resolve_life
from survlaws._tables.views import draw_curves, draw_map, labelled


class ContinuanceTable(GridTable[Continuance]):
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

    def __init__(
        self,
        survivors: pd.DataFrame,
        step: str = "month",
        *,
        name: str = "",
        last_age: int | None = None,
        provenance: Mapping[str, Any] | None = None,
    ) -> None:
        label = as_label(name, provenance)
        super().__init__(continuance_from_frame(survivors, step, last_age, **label))

    @property
    def survivors(self) -> pd.DataFrame:
        """``L(x, k)``, per 10,000. Empty past retirement."""
        return labelled(self._law, self._law.survivors)

    @property
    def exit_rates(self) -> pd.DataFrame:
        """``q(x, k) = 1 − L(x, k+1) / L(x, k)``. Missing where no one was at risk."""
        return labelled(self._law, self._law.rates)

    @property
    def rate_std_error(self) -> pd.DataFrame | None:
        """Standard errors of the exit rates."""
        return self._frame(self._law.rate_std_error)

    @property
    def retirement_age(self) -> int | None:
        """The age at which a triangular table ends, or None if all rows are equally long."""
        return self._law.retirement_age

    @property
    def death_basis(self) -> str | None:
        """For a table of deaths, whom it counts them among; None for any other table.

        ``conditional``: those still in the state. ``cohort``: all who entered it. ``unstated``:
        the BCAC's 2002 tables, which the market reads the first way, and appear to be the second.
        """
        return self._law.death_basis

    @property
    def daily_shape(self) -> pd.Series | None:
        """Each day's share of its period's hazard (in month 35, of its exits), by day from 1.

        None for a table without a shape, whose survivors are linear between grid points.
        """
        shape = self._law.shape
        if shape is None:
            return None
        return pd.Series(
            shape, pd.RangeIndex(1, len(shape) + 1, name="day"), name="share", copy=True
        )

    def without_shape(self) -> "ContinuanceTable":
        """The same figures, linear between grid points, as a spreadsheet would read them."""
        return self._wrapping(replace(self._law, shape=None))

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
        return labelled(self._law, scale * operations.expectancy(self._law, timing))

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
        return self._wrapping(
            operations.extend(self._law, to_age, resolve_life(mortality), loading)
        )

    def cut(self, to_age: int) -> "ContinuanceTable":
        """End the table at an earlier retirement age.

        Examples
        --------
        >>> from survlaws import load_reference
        >>> load_reference("bcac2010").invalidity.cut(60).retirement_age
        60
        """
        return self._wrapping(operations.cut(self._law, to_age))

    def to_monthly(self) -> "ContinuanceTable":
        """The table by month: a yearly one is linear in L, a daily one is read at month ends.

        Examples
        --------
        >>> from survlaws import load_reference
        >>> float(load_reference("bcac2010").invalidity.to_monthly().survivors.loc[40, 6])
        9875.5
        """
        return self._wrapping(operations.to_monthly(self._law))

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
        at = check_whole("at", at, 0, self._law.ends.max())
        tail = continuance_of(reference, "reference")
        return self._wrapping(operations.splice(self._law, tail, at, age_weights))

    def residual(self, duration: int) -> "ContinuanceTable":
        """The law of the time left to those still in the state at `duration` (in steps).

        Examples
        --------
        >>> from survlaws import load_reference
        >>> load_reference("bcac2010").incapacity.residual(12).horizon
        24
        """
        duration = check_whole("duration", duration, 0, self.horizon - 1)
        return self._wrapping(operations.residual(self._law, duration))

    def with_margin(self, margin: float) -> "ContinuanceTable":
        """Load the table for prudence: every exit rate is multiplied by ``1 − margin``.

        Examples
        --------
        >>> from survlaws import load_reference
        >>> table = load_reference("bcac2010").incapacity.with_margin(0.10)
        >>> round(float(table.survivors.loc[40, 1]), 1)
        4665.7
        """
        subject = compose("<<margin>> (0.05 for 5%)", "<<margin>> (0,05 pour 5 %)")
        return self._wrapping(
            operations.with_margin(self._law, check_number(subject, margin, -1, 1))
        )

    def deductible_cost(
        self, days: int, *, retroactive_to: int | None = None, claims_per_year: float | None = None
    ) -> pd.Series:
        """Expected days paid per claim, by entry age, under a deductible of F `days`.

        Continuous: ``E[(T − F)⁺]``. Retroactive to day t: ``E[(T − t) · 1{T > F}]``. T is the
        whole number of days in the state, up to the table's end.

        With `claims_per_year`, λ, the deductible is cumulated over the claims that a person
        starts in a year: ``E[(T₁ + … + T_N − F)⁺] / λ``, for N Poisson and independent lengths.

        Examples
        --------
        >>> from survlaws import load_reference
        >>> table = load_reference("bcac2010").incapacity
        >>> bool(table.deductible_cost(90, retroactive_to=3)[40] > table.deductible_cost(90)[40])
        True
        """
        days = check_whole("days", days, 0, self._law.grid.days - 1)
        back = days if retroactive_to is None else retroactive_to
        back = check_whole("retroactive_to", back, 0, days)
        if days < self._law.first_day:
            raise refusal("deductible-before-table", first=self._law.first_day, days=days)
        alive = np.nan_to_num(daily_survival(self._law))
        cost = alive[:, days:-1].sum(axis=1) + (days - back) * alive[:, days]
        if claims_per_year is not None:
            if retroactive_to is not None:
                raise refusal("terms-clash", name="claims_per_year", other="retroactive_to")
            if self._law.first_day:
                raise refusal("deductible-before-table", first=self._law.first_day, days=0)
            frequency = check_number("claims_per_year", claims_per_year, 1e-6, 50)
            cost = operations.cumulated_cost(alive[:, :-1], days, frequency)
        return pd.Series(cost, index=self.survivors.index, name="days_paid")

    def plot(
        self,
        kind: str = "survivors",
        *,
        ages: Sequence[int] | None = None,
        ax: Any = None,
        lang: str = "en",
    ) -> Any:
        """Draw ``survivors``, ``exit_rates`` or the ``expectancy`` for some ages.

        ``heatmap`` maps the exit rates of every age, and ``exposure`` a fitted table's exposure
        (as curves, given `ages`). Tables drawn on one `ax` each get their own dashes and name.

        Examples
        --------
        >>> from survlaws import load_reference
        >>> load_reference("bcac2010").incapacity.plot(ages=[30, 50]).get_xlabel()
        'Duration (months)'
        """
        say, law = Language(lang), self._law
        check_choice("kind", kind, ("survivors", "exit_rates", "heatmap", "expectancy", "exposure"))
        unit = say.steps(self.step)
        if kind == "expectancy":
            label = say("Residual expectancy ({u})", "Espérance résiduelle ({u})", u=unit)
            values = operations.expectancy(law, "trapezoid")
            return draw_curves(law, values, label, ax, ages, say, log=False)
        if kind == "exposure":
            if law.exposure is None:
                raise refusal("no-exposure-to-draw")
            label = say("Exposure ({u})", "Exposition ({u})", u=unit)
            values = np.where(law.exposure > 0, law.exposure, np.nan)
            return (draw_map if ages is None else draw_curves)(law, values, label, ax, ages, say)
        if kind == "survivors":
            label = say("Survivors per 10,000", "Maintien pour 10 000")
            return draw_curves(law, law.survivors, label, ax, ages, say)
        draw = draw_curves if kind == "exit_rates" else draw_map
        return draw(law, law.rates, say("Exit rate", "Taux de sortie"), ax, ages, say)
