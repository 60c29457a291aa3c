"""What an incapacity claim may cost once it has passed to invalidity."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from survlaws._base.arrays import append, divide
from survlaws._base.errors import check_choice
from survlaws._base.types import Array
from survlaws._laws.records import Laws
from survlaws._laws.sets import retiring
from survlaws.reserves._annuity import Annuity, CashFlows
from survlaws.reserves._discount import Discount

FORMULAS = ("current", "averaged")
# An invalidity that starts later is valued on a grid of delays. This one holds every half month,
# so monthly factors are exact; between its points the error is below 1e-8.
_DELAYS_PER_YEAR = 384


@dataclass(frozen=True)
class _Passage:
    """Passages in one period, for the positions not yet past it (the first `count`)."""

    period: int
    count: int
    chance: Array
    corners: list[tuple[Array, Array]]

    def of(self, values: Array) -> Array:
        """Read `values`, by invalidity entry age and delay, linearly in both."""
        return np.asarray(sum(values.ravel()[index] * weight for index, weight in self.corners))


class Pending:
    """``Σ_k P(k) · a(x + (k+½)/12, 0) · v^{(k−y+½)/12} / L(y)``. Positions must be sorted."""

    def __init__(
        self, laws: Laws, ages: Array, discount: Discount, timing: str, formula: str = "current"
    ) -> None:
        self.ages = ages
        self.sick = Annuity(laws.staying("incapacity"), ages, discount, timing)
        self.table, self.retirement_age = retiring(laws)
        grid = self.sick.grid
        years = int(np.ceil(grid.periods / grid.per_year)) + 1
        self.entry_ages = np.arange(ages[0], ages[-1] + years + 2)
        self.invalid = Annuity(self.table, self.entry_ages, discount, timing)
        self.delays = np.arange(years * _DELAYS_PER_YEAR + 2) / _DELAYS_PER_YEAR
        counts = laws.passing().counts_on(grid, ages)
        # Each term: passages by period, and where in the period they are taken to fall.
        self.terms = [(counts, 0.5)]
        if check_choice("formula", formula, FORMULAS) == "averaged":
            self.terms = [(counts / 2, 0.0), (append(counts[:, 1:], 0) / 2, 1.0)]

    def moments(self, positions: Array) -> tuple[Array, Array, Array]:
        """With J the pending value and I the incapacity's: ``E[J]``, ``E[J²]`` and ``E[I·J]``."""
        means, squares = map(
            self._before_retirement, self.invalid.moments(0 * self.delays, self.delays)
        )
        first, second = self.sick.payments(self.sick.schedule(positions))
        paid = np.cumsum(first + second, axis=1) - second
        mean, square, cross = np.zeros((3, len(self.ages), len(positions)))
        for passage in self._passages(positions):
            value = passage.chance * passage.of(means)
            mean[:, : passage.count] += value
            cross[:, : passage.count] += value * paid[: passage.count, passage.period]
            square[:, : passage.count] += passage.chance * passage.of(squares)
        alive = self.sick.alive(positions)
        return divide(mean, alive), divide(square, alive), divide(cross, alive)

    def lump_sums(self, rates: Array, positions: Array) -> Array:
        """The value of 1 paid on an event in invalidity, whose rates are by `entry_ages`."""
        values = self._before_retirement(
            self.invalid.lump_sums(rates, 0 * self.delays, self.delays)
        )
        total = np.zeros((len(self.ages), len(positions)))
        for passage in self._passages(positions):
            total[:, : passage.count] += passage.chance * passage.of(values)
        return divide(total, self.sick.alive(positions))

    def add_flows(self, flows: CashFlows, benefits: Array, positions: Array) -> None:
        per_head = divide(benefits, self.sick.alive(positions), 0.0)
        starting = np.zeros((len(self.entry_ages), len(self.delays)))
        for passage in self._passages(positions):
            amounts = per_head[:, : passage.count] * passage.chance
            for index, weight in passage.corners:
                np.add.at(starting.ravel(), index.ravel(), (amounts * weight).ravel())
        self.invalid.add_flows(
            flows, self._before_retirement(starting), 0 * self.delays, self.delays
        )

    def _before_retirement(self, values: Array) -> Array:
        return np.where(self.entry_ages[:, None] < self.retirement_age, values, 0.0)

    def _passages(self, positions: Array) -> Iterator[_Passage]:
        per_year, width = self.sick.grid.per_year, len(self.delays)
        left = self.sick.exits_left(positions)
        for period in range(self.sick.grid.periods):
            here = positions[: np.searchsorted(positions, period + 1)]
            begin = np.maximum(here, period)
            share = period + 1 - begin
            ahead = np.where(here > period, left[:, : len(here)], 1.0)
            older, age_share = np.divmod((begin + share / 2) / per_year, 1)
            for counts, place in self.terms:
                delay, delay_share = np.divmod(
                    (begin + place * share - here) / per_year * _DELAYS_PER_YEAR, 1
                )
                index = (np.arange(len(self.ages))[:, None] * width + older * width + delay).astype(
                    np.int64
                )
                corners = [
                    (
                        index + up * width + later,
                        np.abs(1 - up - age_share) * np.abs(1 - later - delay_share),
                    )
                    for up in (0, 1)
                    for later in (0, 1)
                ]
                yield _Passage(period, len(here), counts[:, [period]] * ahead, corners)
