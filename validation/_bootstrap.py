"""The bootstrap of a whole fit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from survlaws._base.arrays import divide
from survlaws._base.chance import critical
from survlaws._base.errors import check_whole
from survlaws._base.notes import quiet
from survlaws._base.result import Result
from survlaws._base.types import Array
from survlaws._laws.records import Continuance, Law, Transition
from survlaws._spells.arrays import as_frame, as_spells
from survlaws._tables.public import Table, wrap
from survlaws._tables.unwrap import law_of
from survlaws.estimators._shared.base import refitter
from survlaws.validation._intervals import Intervals, around, largest_error, measure_of


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap(Result):
    """The result of `bootstrap`.

    Attributes
    ----------
    table : ContinuanceTable or TransitionTable
        The table fitted on the original spells.
    tables : list
        The table of each draw, without its exposures and errors.
    """

    table: Table
    tables: list[Table]

    def intervals(
        self,
        of: str = "survivors",
        *,
        level: float = 0.95,
        simultaneous: bool = False,
        rate: Any = None,
    ) -> Intervals:
        """As `confidence_intervals`, with errors and bands from the draws."""
        table, measure = law_of(self.table).all_exits, measure_of(of, rate)
        estimate = measure(table)
        draws = np.full((len(self.tables), *estimate.shape), np.nan)
        for values, drawn in zip(draws, (law_of(t).all_exits for t in self.tables), strict=True):
            own = measure(drawn)[drawn.rows(table.bands[:, 0]), : estimate.shape[1]]
            values[:, : own.shape[1]] = own
        count = (~np.isnan(draws)).sum(axis=0)
        draws -= divide(np.nansum(draws, axis=0), count)
        error = np.sqrt(divide(np.nansum(draws**2, axis=0), count - 1))
        z = largest_error(draws, error, level) if simultaneous else np.array(critical(level))
        return around(table, of, estimate, error, z, level, is_band=simultaneous)

    def interval_of(
        self, statistic: Callable[[Any], float], *, level: float = 0.95
    ) -> tuple[float, float]:
        """The percentile interval of any figure made from the table, such as a total reserve."""
        critical(level)
        with quiet():
            low, high = np.quantile(
                [statistic(table) for table in self.tables], [(1 - level) / 2, (1 + level) / 2]
            )
        return float(low), float(high)

    def to_frame(self) -> pd.DataFrame:
        """The 95% intervals of survivors."""
        return self.intervals().to_frame()

    def plot(self, **options: Any) -> Any:
        """The 95% intervals of survivors at one age."""
        return self.intervals().plot(**options)

    def _headline(self) -> str:
        return f"Bootstrap of {self.table.name or 'a table'}: {len(self.tables):,} draws"


def bootstrap(estimator: Any, spells: Any, *, draws: int = 200, seed: int | None = 0) -> Bootstrap:
    """Repeat the whole fit, smoothing and its choice of penalty included, on resampled spells.

    Equal spells are merged first, and each draw gives every distinct spell a Poisson count, so the
    cost does not grow with the number of claims. The draws show the fit's variance, not the bias
    of smoothing.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.estimators import KaplanMeierLaw
    >>> from survlaws.validation import bootstrap
    >>> claims = simulate_claims(load_reference("bcac2010"), 5000, ages=(40, 40), seed=1)
    >>> spells = SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)
    >>> found = bootstrap(KaplanMeierLaw(), spells, draws=100).intervals("reserves", rate=0.02)
    >>> bool(found.lower.loc[40, 12] < 12.34 / 12 < found.upper.loc[40, 12])
    True
    """
    frame = as_frame(spells)
    usable = as_spells(frame, intervals=True)
    settings = estimator.get_params()
    needs_columns = "covariates" in settings or any(
        value is not None for name, value in settings.items() if name.endswith("half_life")
    )
    frame = (
        frame.iloc[usable.row].assign(weight=usable.weight)
        if needs_columns
        else usable.merged().to_frame()
    )
    weight, random = frame.pop("weight").to_numpy(), np.random.default_rng(seed)
    with quiet():
        model = clone(estimator).fit(frame, sample_weight=weight)
        table, refit = model.table_, refitter(model, frame)
        tables = [
            wrap(_slim(refit(drawn)))
            for drawn in _poisson(weight, check_whole("draws", draws, 2), random)
        ]
    return Bootstrap(table, tables)


def _poisson(means: Array, draws: int, random: np.random.Generator) -> Iterator[Array]:
    """Yield Poisson counts with these means, for each draw.

    Most means are 1. For those, it is faster to draw one Poisson total and scatter it at random.
    """
    ones, others = np.flatnonzero(means == 1), np.flatnonzero(means != 1)
    for _ in range(draws):
        picked = ones[random.integers(len(ones) or 1, size=random.poisson(len(ones)))]
        counts = np.bincount(picked, minlength=len(means))
        counts[others] = random.poisson(means[others])
        yield counts


def _slim(law: Law) -> Law:
    """A law without its exposures and errors."""
    kept = {name: v for name, v in law.layers.items() if name in (law.MAIN, Continuance.RATES)}
    slim = law.with_layers(kept, provenance={}, notes=())
    return (
        replace(slim, total=_slim(law.all_exits).all_exits)
        if isinstance(slim, Transition)
        else slim
    )
