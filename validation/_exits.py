"""Observed exits against those that a table expects."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.arrays import divide
from survlaws._base.errors import check_choice
from survlaws._base.language import Language
from survlaws._base.notes import Note
from survlaws._base.result import Result
from survlaws._laws.records import Law
from survlaws._spells.arrays import as_spells
from survlaws._spells.expected import ExpectedExits, expected_cells
from survlaws._tables.public import Table
from survlaws._tables.unwrap import law_of
from survlaws.validation._limits import count_limits, ratio_limits

_SUMS = ["exposure", "observed", "expected", "variance"]


@dataclass(frozen=True, repr=False, eq=False)
class ExitBacktest(Result):
    """The result of `backtest_exits`.

    Attributes
    ----------
    observed, expected : float
        The total numbers of exits.
    ratio : float
        Observed over expected exits. Most exits are early ones, so this ratio says little about the
        prudence of a reserve.
    interval : (float, float)
        Exact limits for the ratio.
    cells, by_age, by_duration : DataFrame
        `exposure`, `observed`, `expected`, `variance`; `lower` and `upper`, between which the
        observed count falls if the table is true; `ratio`, and the standardised `residual`.
    notes : tuple
        The notes, which include the table's own warnings, and how many claims took another age's
        row.
    """

    observed: float
    expected: float
    ratio: float
    interval: tuple[float, float]
    cells: pd.DataFrame
    by_age: pd.DataFrame
    by_duration: pd.DataFrame
    notes: tuple[Note, ...]
    _step: str

    def to_frame(self) -> pd.DataFrame:
        """A row per cell with exposure."""
        return self.cells.copy()

    def plot(self, kind: str = "duration", *, ax: Any = None, lang: str = "en") -> Any:
        """Observed over expected by ``duration`` or ``age``, or a heat map of ``residuals``."""
        say = Language(lang)
        by_duration, by_age = plots.duration_label(say, self._step), plots.age_label(say)
        if check_choice("kind", kind, ("duration", "age", "residuals")) == "age":
            return plots.against_band(plots.axes(ax, by_age), self.by_age, say)
        if kind == "duration":
            return plots.against_band(plots.axes(ax, by_duration), self.by_duration, say)
        from matplotlib.colors import Normalize

        grid = self.cells.pivot(index="entry_age", columns="duration", values="residual")
        grid = grid.reindex(index=self.by_age.index, columns=range(grid.columns.max() + 1))
        reach = max(4.0, float(self.cells["residual"].abs().quantile(0.95)))
        label = say(
            "Observed − expected, in standard deviations", "Observé − attendu, en écarts types"
        )
        return plots.heat_map(
            plots.axes(ax, by_duration, by_age),
            grid,
            say,
            label=label,
            norm=Normalize(-reach, reach),
        )

    def _headline(self) -> str:
        low, high = self.interval
        return (
            f"Exits: {self.observed:,.0f} observed, {self.expected:,.0f} expected; "
            f"ratio {self.ratio:.3f} ({low:.3f} to {high:.3f})"
        )

    def _preview(self) -> pd.DataFrame:
        return self.by_duration[["observed", "expected", "lower", "upper", "ratio"]]


def backtest_exits(
    spells: Any, table: Table, *, exposure: str = "initial", level: float = 0.95
) -> ExitBacktest:
    """Set observed exits against a table's, by cell, by age and by duration.

    Parameters
    ----------
    spells : DataFrame
        As from `SpellBuilder`.
    table : ContinuanceTable or TransitionTable
        The table to test. An age outside it takes its first or its last row.
    exposure : {"initial", "exact"}
        ``initial`` is the market's method: ``E·q ± z √(E·q·(1−q))`` on initial exposure E. It is
        biased where spells start or are censored inside a period of high rate, as with short
        deductibles. ``exact`` gives each spell its own probability, and has no such bias.
    level : float
        The level of the limits.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws import load_reference
    >>> from survlaws.validation import backtest_exits
    >>> spells = pd.DataFrame({"age": 40, "stop": [10] * 70 + [30] * 30, "event": 1})
    >>> result = backtest_exits(spells, load_reference("bcac2010").incapacity)
    >>> result.observed, round(result.expected, 2)
    (100.0, 59.27)
    """
    exact = check_choice("exposure", exposure, ("initial", "exact")) == "exact"
    usable, law = as_spells(spells), law_of(table)
    found = exits_against(expected_cells(usable, law, exact=exact), law, level)
    return replace(found, notes=(*law.doubts, *found.notes))


def exits_against(found: ExpectedExits, law: Law, level: float = 0.95) -> ExitBacktest:
    index = pd.MultiIndex.from_product(
        [found.ages, range(found.exposure.shape[1])], names=["entry_age", "duration"]
    )
    sums = pd.DataFrame({name: getattr(found, name).ravel() for name in _SUMS}, index=index)
    by_age, by_duration = (_judged(sums.groupby(axis).sum(), level) for axis in index.names)
    observed, expected, variance = (float(sums[name].sum()) for name in _SUMS[1:])
    return ExitBacktest(
        observed,
        expected,
        float(divide(observed, expected)),
        ratio_limits(observed, expected, variance, level),
        _judged(sums[sums["exposure"] > 0], level).reset_index(),
        by_age,
        by_duration,
        found.notes,
        law.all_exits.grid.step,
    )


def _judged(sums: pd.DataFrame, level: float) -> pd.DataFrame:
    observed, expected, variance = (sums[name].to_numpy() for name in _SUMS[1:])
    lower, upper = count_limits(expected, variance, level)
    residual = divide(observed - expected, np.sqrt(variance))
    return sums.assign(
        lower=lower, upper=upper, ratio=divide(observed, expected), residual=residual
    )
