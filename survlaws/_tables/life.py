"""The life table."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from survlaws._base import plots
from survlaws._base.language import Language
from survlaws._base.notes import Note
from survlaws._laws.build import life_from_series
from survlaws._laws.records import Life
from survlaws._tables.base import Stored, as_label


class LifeTable(Stored[Life]):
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

    def __init__(
        self, survivors: pd.Series, *, name: str = "", provenance: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(life_from_series(survivors, **as_label(name, provenance)))

    @property
    def notes(self) -> tuple[Note, ...]:
        """How the table was read, if it comes from a file."""
        return self._law.notes

    @property
    def survivors(self) -> pd.Series:
        """``l(x)``."""
        ages = pd.RangeIndex(self._law.ages[0], self._law.ages[-1] + 1, name="age")
        return pd.Series(self._law.survivors, index=ages, name="survivors", copy=True)

    @property
    def death_rates(self) -> pd.Series:
        """``q(x) = 1 − l(x+1) / l(x)``. At the last age it is 1 if the table has run out."""
        return pd.Series(self._law.rates, index=self.survivors.index, name="death_rate", copy=True)

    def to_frame(self) -> pd.DataFrame:
        """Survivors and death rates by age."""
        return pd.concat([self.survivors, self.death_rates], axis=1)

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """Draw the death rates."""
        say = Language(lang)
        label = say("Death rate", "Taux de décès")
        ax = plots.axes(ax, say("Age", "Âge"), label, self.name)
        return plots.curves(ax, {label: self.death_rates}, say, log=True)
