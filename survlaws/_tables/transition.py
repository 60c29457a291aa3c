"""The table of exits by one cause (*loi de passage*)."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide, interpolate, running_sum
from survlaws._base.errors import SurvlawsError, check_choice
from survlaws._base.language import Language
from survlaws._base.time import RADIX, Grid
from survlaws._base.types import Array
from survlaws._tables.base import GridTable, unpack
from survlaws._tables.continuance import ContinuanceTable


class TransitionTable(GridTable):
    """Exits by one cause in each period, per *original* 10,000, as the BCAC prints them.

    Parameters
    ----------
    counts : DataFrame
        A row per entry age, a column per period from 0.
    step : {"month", "day", "year"}
        The unit of durations.
    cause : str
        The cause of these exits.
    name, last_age, provenance
        As for `ContinuanceTable`.

    Examples
    --------
    >>> from survlaws import load_reference
    >>> float(load_reference("bcac2010").transition.counts.loc[20, 35])
    39.0
    """

    _MAIN = "counts"
    _cause: str = "invalidity"
    _continuance: ContinuanceTable | None = None

    def __init__(
        self,
        counts: pd.DataFrame,
        step: str = "month",
        *,
        cause: str = "invalidity",
        name: str = "",
        last_age: int | None = None,
        provenance: Mapping[str, Any] | None = None,
    ) -> None:
        bands, values = unpack(counts, step, last_age, "counts")
        if (np.nansum(values, axis=1) > RADIX * (1 + 1e-9)).any():
            raise SurvlawsError(
                "A row of counts adds up to more than 10,000. Give exits per original 10,000; "
                "survivors belong in a ContinuanceTable."
            )
        self._fill(
            bands, Grid(step, values.shape[1]), {"counts": values}, name=name, provenance=provenance
        )
        self._set(_cause=cause)

    @classmethod
    def _from_rates(
        cls,
        total: ContinuanceTable,
        cause: str,
        rates: Array,
        layers: Mapping[str, Array],
        **facts: Any,
    ) -> Self:
        """From the probability of leaving by `cause` in each period, and the law of all exits."""
        alive = total._survivors
        counts = np.where(np.isnan(alive[:, 1:]), np.nan, alive[:, :-1] * np.nan_to_num(rates))
        shared = {k: v for k, v in total._layers.items() if k.endswith("exposure")}
        all_layers = {"counts": counts, "rates": rates, **shared, **layers}
        if "rate_std_error" in layers and "std_error" in total._layers:
            from_alive = np.nan_to_num(rates) * total._layers["std_error"][:, :-1]
            all_layers["std_error"] = np.hypot(from_alive, alive[:, :-1] * layers["rate_std_error"])
        meta = {**total._meta, "provenance": total.provenance | facts}
        return cls._make(total._bands, total._grid, all_layers, **meta)._with(cause, total)

    def _with(self, cause: str, total: ContinuanceTable | None) -> Self:
        table = self._make(self._bands, self._grid, self._layers, **self._meta)
        table._set(_cause=cause, _continuance=total)
        return table

    @property
    def cause(self) -> str:
        """The cause of these exits."""
        return self._cause

    @property
    def counts(self) -> pd.DataFrame:
        """``P(x, k)``: exits by this cause in period k, per original 10,000."""
        return self._frame(self._layers["counts"])

    @property
    def continuance(self) -> ContinuanceTable:
        """The law of exits from all causes, of which these are a part."""
        if self._continuance is None:
            raise SurvlawsError(
                "This transition table stands alone, so the number still in the state is unknown. "
                "Put it in a LawSet with its incapacity table."
            )
        return self._continuance

    @property
    def rates(self) -> pd.DataFrame:
        """``P(x, k) / L(x, k)``: the probability of leaving by this cause in period k."""
        return self._frame(self._rates)

    @property
    def _rates(self) -> Array:
        if "rates" in self._layers:
            return self._layers["rates"]
        return divide(
            self._layers["counts"], self.continuance._alive_on(self._grid, self._bands[:, 0])
        )

    def _counts_on(self, grid: Grid, ages: Array) -> Array:
        """Counts on another grid, spread evenly inside each period."""
        counts = np.nan_to_num(self._layers["counts"][self._rows(ages)])
        if grid == self._grid:
            return np.asarray(counts)
        return np.diff(interpolate(running_sum(counts), self._grid.position(grid.knots)))

    def _rates_by_age(self, ages: Array) -> Array:
        """The probability of leaving by this cause, on the grid of the continuance table."""
        total = self.continuance
        if "rates" in self._layers and total._grid == self._grid:
            return np.asarray(self._layers["rates"][self._rows(ages)])
        return divide(self._counts_on(total._grid, ages), total._survivors[total._rows(ages), :-1])

    def plot(
        self,
        kind: str = "counts",
        *,
        ages: Sequence[int] | None = None,
        ax: Any = None,
        lang: str = "en",
    ) -> Any:
        """Draw the ``counts`` for some ages, or a ``heatmap`` of them all."""
        say = Language(lang)
        label = say("Transitions per 10,000", "Passages pour 10 000")
        if check_choice("kind", kind, ("counts", "heatmap")) == "counts":
            return self._draw(self._layers["counts"], label, ax, ages, say)
        if ages is not None:
            raise SurvlawsError("A heat map shows every age: leave out ages.")
        return self._draw_map(self._layers["counts"], label, ax, say)
