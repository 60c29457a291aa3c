"""The life table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.arrays import append, divide
from survlaws._base.errors import SurvlawsError
from survlaws._base.language import Language
from survlaws._base.types import Array
from survlaws._tables.base import Stored


class LifeTable(Stored):
    """Survivors by attained age, on their own radix.

    Parameters
    ----------
    survivors : Series
        Indexed by consecutive whole ages.
    name : str
        Shown in summaries and plots.
    provenance : mapping, optional
        Where the figures come from.

    Examples
    --------
    >>> from survlaws import load_reference
    >>> round(float(load_reference("td88-90").death_rates[62]), 4)
    0.0181
    """

    _first_age: int
    _survivors: Array

    def __init__(
        self, survivors: pd.Series, *, name: str = "", provenance: Mapping[str, Any] | None = None
    ) -> None:
        try:
            ages, values = np.array(survivors.index, dtype=float), np.array(survivors, dtype=float)
        except (TypeError, ValueError) as error:
            raise SurvlawsError("survivors must be a Series of numbers indexed by age.") from error
        if len(ages) < 2 or not (ages[0] >= 0 and ages[0] % 1 == 0 and (np.diff(ages) == 1).all()):
            raise SurvlawsError("A life table needs consecutive whole ages, with none missing.")
        bad = ~(np.isfinite(values) & (values >= 0)) | np.append(False, values[1:] > values[:-1])
        if bad.any() or values[0] == 0:
            raise SurvlawsError(
                f"In the life table, survivors at age {ages[bad.argmax()]:.0f} are missing, "
                "negative or more than the year before. Correct that figure."
            )
        meta = {"name": name, "provenance": dict(provenance or {})}
        self._set(_first_age=int(ages[0]), _survivors=values, _meta=meta)

    @property
    def survivors(self) -> pd.Series:
        """``l(x)``."""
        ages = pd.RangeIndex(self._first_age, self._first_age + len(self._survivors), name="age")
        return pd.Series(self._survivors, index=ages, name="survivors", copy=True)

    @property
    def death_rates(self) -> pd.Series:
        """``q(x) = 1 − l(x+1) / l(x)``. At the last age it is 1 if the table has run out."""
        alive = self._survivors
        closed = alive[-1] < 1e-3 * alive[0]
        rates = append(1 - divide(alive[1:], alive[:-1], 0.0), 1.0 if closed else np.nan)
        return pd.Series(rates, index=self.survivors.index, name="death_rate")

    def to_frame(self) -> pd.DataFrame:
        """Survivors and death rates by age."""
        return pd.concat([self.survivors, self.death_rates], axis=1)

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """Draw the death rates."""
        say = Language(lang)
        label = say("Death rate", "Taux de décès")
        ax = plots.axes(ax, say("Age", "Âge"), label, self.name)
        return plots.curves(ax, {label: self.death_rates}, say, log=True)

    def _death_rates(self, ages: Array) -> Array:
        known = self.death_rates.dropna()
        last = known.index[-1]
        if ages.size and (ages.min() < self._first_age or (ages.max() > last and known[last] < 1)):
            raise SurvlawsError(
                f"The life table gives death rates from age {self._first_age} to {last}, but ages "
                f"{ages.min()} to {ages.max()} are needed. Use a table that covers them."
            )
        return np.asarray(known.to_numpy()[np.minimum(ages, last) - self._first_age])

    def _headline(self) -> str:
        return f"LifeTable {self.name!r}: ages {self._first_age}-{self.survivors.index[-1]}"
