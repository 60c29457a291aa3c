"""Fit on earlier years, and test on later ones."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from sklearn.base import clone

from survlaws._base import plots
from survlaws._base.errors import refusal
from survlaws._base.language import Language
from survlaws._base.notes import Note, quiet
from survlaws._base.result import Result
from survlaws._base.time import day_number, iso_date
from survlaws._spells.builder import SpellBuilder, observe
from survlaws._spells.observed import window_of
from survlaws._tables.public import Table
from survlaws._tables.unwrap import law_of
from survlaws.validation._exits import backtest_exits
from survlaws.validation._scores import log_likelihood


@dataclass(frozen=True, repr=False, eq=False)
class OutOfTime(Result):
    """The result of `out_of_time_test`.

    Attributes
    ----------
    split : str
        The first day of the test period.
    table : ContinuanceTable or TransitionTable
        The table fitted on what was known before `split`.
    scores : DataFrame
        For the `fitted` table and the `reference`: exits `observed` and `expected` in the test
        period, their `ratio` with `lower` and `upper` limits, and the mean `log_likelihood`. The
        limits leave out the fitted table's own error.
    notes : tuple
        The notes of the fitted table.
    """

    split: str
    table: Table
    scores: pd.DataFrame
    notes: tuple[Note, ...]

    def to_frame(self) -> pd.DataFrame:
        """The scores."""
        return self.scores.copy()

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """Observed over expected exits, for both tables."""
        say = Language(lang)
        labels = [
            say("Fitted on the earlier period", "Ajustée sur la période antérieure"),
            say("Reference", "Référence"),
        ]
        ax = plots.axes(ax, say("Observed / expected", "Observé / attendu"))
        return plots.forest(
            ax, labels, *(self.scores[name] for name in ("ratio", "lower", "upper"))
        )

    def _headline(self) -> str:
        return f"Fitted before {self.split}, tested from then on"


def out_of_time_test(
    claims: Any, builder: SpellBuilder, estimator: Any, split: Any, reference: Table
) -> OutOfTime:
    """Fit `estimator` on what was known before `split`, and test it after, beside `reference`.

    A claim that spans the split is censored there for the fit, and enters there for the test.

    Parameters
    ----------
    claims : DataFrame
        As from `read_claims`.
    builder : SpellBuilder
        The whole window, and the conventions.
    estimator : estimator
        Any of `survlaws.estimators`; a copy is fitted.
    split : date
        The first day of the test period.
    reference : ContinuanceTable or TransitionTable
        The table that the fitted one is compared with.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.estimators import PositionedLaw
    >>> from survlaws.validation import out_of_time_test
    >>> bcac = load_reference("bcac2010").incapacity
    >>> claims = simulate_claims(bcac.with_margin(0.2), 20_000, seed=1)
    >>> builder = SpellBuilder(("2019-01-01", "2023-12-31"))
    >>> model = PositionedLaw(method="ratio")
    >>> result = out_of_time_test(claims, builder, model, "2023-01-01", bcac)
    >>> result.scores["ratio"].round(1).to_dict()
    {'fitted': 1.0, 'reference': 0.8}
    """
    observed = observe(claims, clone(builder))
    day, first, last = day_number("split", split), observed.scope.first_day, observed.scope.last_day
    if last is None or day > last or (first is not None and day <= first):
        window = window_of(observed.scope)
        raise refusal("split-outside-window", window=window, day=iso_date(day))
    has_covariates = "covariates" in estimator.get_params()
    earlier = observed.within(last_day=day - 1).spells(with_columns=has_covariates)
    with quiet():
        table = clone(estimator).fit(earlier).table_
    later = observed.within(first_day=day).spells(with_columns=False)
    return tested_from(day, later, table, reference)


def tested_from(day: int, later: pd.DataFrame, table: Table, reference: Table) -> OutOfTime:
    """Set a table fitted before a day, and a reference, against the spells from that day on."""
    later = later.assign(weight=later["weight"] * ~law_of(table).outside(later["age"].to_numpy()))
    rows = {}
    for name, law in (("fitted", table), ("reference", reference)):
        exits = backtest_exits(later, law, exposure="exact")
        rows[name] = [
            exits.observed,
            exits.expected,
            exits.ratio,
            *exits.interval,
            log_likelihood(later, law),
        ]
    columns = ["observed", "expected", "ratio", "lower", "upper", "log_likelihood"]
    return OutOfTime(
        iso_date(day),
        table,
        pd.DataFrame.from_dict(rows, orient="index", columns=columns),
        table.notes,
    )
