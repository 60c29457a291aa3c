"""The table of exits by one cause (*loi de passage*)."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from survlaws._base.errors import check_choice
from survlaws._base.language import Language
from survlaws._laws.build import transition_from_frame
from survlaws._laws.records import Transition
from survlaws._tables.base import GridTable, as_label
from survlaws._tables.continuance import ContinuanceTable
from survlaws._tables.views import draw_curves, draw_map, labelled


class TransitionTable(GridTable[Transition]):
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
        label = as_label(name, provenance)
        super().__init__(transition_from_frame(counts, step, last_age, cause=cause, **label))

    @property
    def cause(self) -> str:
        """The cause of these exits."""
        return self._law.cause

    @property
    def counts(self) -> pd.DataFrame:
        """``P(x, k)``: exits by this cause in period k, per original 10,000."""
        return labelled(self._law, self._law.counts)

    @property
    def continuance(self) -> ContinuanceTable:
        """The law of exits from all causes, of which these are a part."""
        return ContinuanceTable._wrapping(self._law.all_exits)

    @property
    def rates(self) -> pd.DataFrame:
        """``P(x, k) / L(x, k)``: the probability of leaving by this cause in period k."""
        return labelled(self._law, self._law.rates)

    def plot(
        self,
        kind: str = "counts",
        *,
        ages: Sequence[int] | None = None,
        ax: Any = None,
        lang: str = "en",
    ) -> Any:
        """Draw the ``counts`` for some ages, or a ``heatmap`` of them all."""
        say, law = Language(lang), self._law
        is_map = check_choice("kind", kind, ("counts", "heatmap")) == "heatmap"
        label = say("Transitions per 10,000", "Passages pour 10 000")
        return (draw_map if is_map else draw_curves)(law, law.counts, label, ax, ages, say)
