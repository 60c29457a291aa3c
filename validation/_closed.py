"""The test of an invalidity table on closed claims."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.arrays import divide, running_sum
from survlaws._base.chance import critical
from survlaws._base.errors import refusal
from survlaws._base.language import Language
from survlaws._base.result import Result
from survlaws._base.time import YEAR
from survlaws._claims.coded import apply
from survlaws._claims.codes import MISSING
from survlaws._laws.daily import daily_survival
from survlaws._laws.records import Continuance
from survlaws._spells import rules
from survlaws._spells.builder import SpellBuilder, observe
from survlaws._spells.observed import Observed
from survlaws._tables.continuance import ContinuanceTable
from survlaws._tables.unwrap import continuance_of


@dataclass(frozen=True, repr=False, eq=False)
class ClosedClaims(Result):
    """The result of `closed_claims_test`. A margin is expected over observed length, less 1.

    Attributes
    ----------
    claims : float
        The number of closed claims.
    observed, naive_expected, fair_expected : float
        Mean years in the state, from the start of observation.
    naive_margin : float
        The margin against the unconditional expectancy. Even a true table shows one here.
    fair_margin : float
        The margin against the expectancy of a claim that is known to close inside the window.
    fair_interval : (float, float)
        The limits of `fair_margin`. If the table is true, they should contain 0.
    """

    claims: float
    observed: float
    naive_expected: float
    fair_expected: float
    naive_margin: float
    fair_margin: float
    fair_interval: tuple[float, float]

    def to_frame(self) -> pd.DataFrame:
        """A row for each form of the test."""
        rows = {
            "naive": [self.observed, self.naive_expected, self.naive_margin, np.nan, np.nan],
            "fair": [self.observed, self.fair_expected, self.fair_margin, *self.fair_interval],
        }
        return pd.DataFrame.from_dict(
            rows, orient="index", columns=["observed", "expected", "margin", "lower", "upper"]
        )

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """The three mean lengths."""
        say = Language(lang)
        labels = [
            say("Observed", "Observée"),
            say("Expected, fair", "Attendue corrigée"),
            say("Expected, naive", "Attendue apparente"),
        ]
        values = pd.DataFrame(
            {"": [self.observed, self.fair_expected, self.naive_expected]}, index=labels
        )
        return plots.bars(
            plots.axes(ax, "", say("Mean length (years)", "Durée moyenne (années)")), values, say
        )

    def _headline(self) -> str:
        return (
            f"{self.claims:,.0f} closed claims: margin {self.fair_margin:+.1%} "
            f"(naive: {self.naive_margin:+.1%})"
        )


def closed_claims_test(
    claims: Any, table: ContinuanceTable, builder: SpellBuilder, *, level: float = 0.95
) -> ClosedClaims:
    """Compare the length of closed claims with the length that the table expects, in two ways.

    The naive way takes ``E[T − s | T > s]``, s being the start of observation. Closed claims are
    the short ones, so that shows a margin even for a true table. The fair way takes
    ``E[T − s | s < T ≤ c]``, where c is the day on which the claim would have been censored.

    Parameters
    ----------
    claims : DataFrame
        Invalidity claims, as from `read_claims`.
    table : ContinuanceTable
        The table to test. Claims are censored at its retirement age, unless `builder` has one.
    builder : SpellBuilder
        The window and conventions.
    level : float
        The level of the limits.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.validation import closed_claims_test
    >>> laws = load_reference("bcac2010")
    >>> claims = simulate_claims(laws, 50_000, state="invalidity", seed=1)
    >>> builder = SpellBuilder(("2019-01-01", "2023-12-31"))
    >>> result = closed_claims_test(claims, laws.invalidity, builder)
    >>> abs(result.fair_margin) < 0.05, result.naive_margin > 1
    (True, True)
    """
    return closed_claims(observe(claims, builder), continuance_of(table), level)


def closed_claims(observed: Observed, table: Continuance, level: float = 0.95) -> ClosedClaims:
    scope, frame = observed.scope, observed.claims.coded
    if scope.last_day is None:
        raise refusal("closed-test-without-dates")
    scope = replace(scope, retirement_age=scope.retirement_age or table.retirement_age)
    spells = apply(rules.spells, frame, scope)
    endless = apply(rules.spells, frame.assign(exit=MISSING), scope)
    alive, row = np.nan_to_num(daily_survival(table)), table.rows(spells["age"].to_numpy())
    last = table.last_days(spells["age"].to_numpy())
    start, limit = (
        np.minimum(days.to_numpy(), last) for days in (spells["start"], endless["stop"])
    )
    is_closed = (
        (spells["cause"] > 0) & (spells["stop"] <= last) & (alive[row, start] > alive[row, limit])
    ).to_numpy()
    if not is_closed.any():
        raise refusal("no-closed-claim")
    row, start, limit, last = (values[is_closed] for values in (row, start, limit, last))
    weight, length = spells["weight"][is_closed], spells["stop"][is_closed] - start
    total, moment = running_sum(alive), running_sum(alive * np.arange(alive.shape[1]))
    naive = (total[row, last] - total[row, start]) / alive[row, start]
    area, span, staying = total[row, limit] - total[row, start], limit - start, alive[row, limit]
    chance = alive[row, start] - staying
    fair = (area - span * staying) / chance
    square = (
        2 * (moment[row, limit] - moment[row, start]) - (2 * start - 1) * area - span**2 * staying
    ) / chance
    seen, expected = float(weight @ length), float(weight @ fair)
    margin = critical(level) * np.sqrt(weight @ np.maximum(square - fair**2, 0))
    low, high = (float(divide(expected, seen + sign * margin, np.inf) - 1) for sign in (1, -1))
    years = float(weight.sum()) * YEAR
    unconditional = float(weight @ naive)
    return ClosedClaims(
        float(weight.sum()),
        seen / years,
        unconditional / years,
        expected / years,
        unconditional / seen - 1,
        expected / seen - 1,
        (low, high),
    )
