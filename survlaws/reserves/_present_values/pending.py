"""What an incapacity claim may cost once it has passed to invalidity."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survlaws._base.arrays import append, divide, tail_sum
from survlaws._base.errors import check_choice
from survlaws._base.time import YEAR
from survlaws._base.types import Array
from survlaws._laws.records import Laws
from survlaws._laws.sets import retiring
from survlaws.reserves._present_values.annuity import Annuity, CashFlows
from survlaws.reserves._present_values.discount import Discount

FORMULAS = ("current", "averaged")
# An invalidity that starts later is valued on a grid of delays. This one holds every half month,
# so monthly factors are exact; between its points the error is below 1e-8.
_DELAYS_PER_YEAR = 384


@dataclass(frozen=True)
class _Passage:
    """One period's transitions, for the first `count` positions: those not yet past that period."""

    period: int
    count: int
    chance: Array
    corners: list[tuple[Array, Array]]

    def of(self, values: Array) -> Array:
        """Read `values`, by invalidity entry age and delay, linearly in both."""
        return np.asarray(sum(values.take(index) * weight for index, weight in self.corners))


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
        # Each term holds the transitions by period, and the point of the period at which they fall.
        self.terms = [(counts, 0.5)]
        if check_choice("formula", formula, FORMULAS) == "averaged":
            self.terms = [(counts / 2, 0.0), (append(counts[:, 1:], 0) / 2, 1.0)]

        # The claims still in incapacity at the table's end, except any that the last period's
        # transitions already count.
        alive = np.nan_to_num(self.sick.survivors)
        self.survivors = np.clip(alive[:, -2] - counts[:, -1], 0, alive[:, -1])

    def to_come(self, row: Array, position: Array) -> Array:
        """The transitions still to come after a position, per 10,000 entrants."""
        counts = np.sum([own for own, _ in self.terms], axis=0)
        period = np.minimum(position.astype(np.int64), counts.shape[1] - 1)
        current = counts[row, period] * self.sick.exits_left(row, position)
        return np.asarray((tail_sum(counts) - counts)[row, period] + current)

    @cached_property
    def _values(self) -> list[Array]:
        return list(
            map(self._before_retirement, self.invalid.moments(0 * self.delays, self.delays))
        )

    def moments(self, positions: Array, *, survivors: bool = False) -> tuple[Array, Array, Array]:
        """With J the pending value and I the incapacity's: ``E[J]``, ``E[J²]`` and ``E[I·J]``.

        With `survivors`, J is the pension of the claims still in incapacity at the table's end, if
        they all passed to invalidity.
        """
        means, squares = self._values
        if self._is_daily and not survivors:
            return self._daily_moments(positions)
        first, second = self.sick.payments(self.sick.schedule(positions))
        paid = np.cumsum(first + second, axis=1) - second * (not survivors)
        mean, square, cross = np.zeros((3, len(self.ages), len(positions)))
        for passage in self._last(positions) if survivors else self._passages(positions):
            value = passage.chance * passage.of(means)
            mean[:, : passage.count] += value
            cross[:, : passage.count] += value * paid[: passage.count, passage.period]
            square[:, : passage.count] += passage.chance * passage.of(squares)
        alive = self.sick.alive(positions)
        return divide(mean, alive), divide(square, alive), divide(cross, alive)

    def lump_sums(self, rates: Array, positions: Array, *, with_survivors: bool = False) -> Array:
        """The value of 1 paid on an event in invalidity, whose rates are by `entry_ages`."""
        values = self._before_retirement(
            self.invalid.lump_sums(rates, 0 * self.delays, self.delays)
        )
        total = np.zeros((len(self.ages), len(positions)))
        total += self._by_lag(values, 1.0, positions) if self._is_daily else 0
        for passage in self._every(positions, with_survivors):
            total[:, : passage.count] += passage.chance * passage.of(values)
        return divide(total, self.sick.alive(positions))

    def add_flows(
        self, flows: CashFlows, benefits: Array, positions: Array, *, with_survivors: bool
    ) -> None:
        per_head = divide(benefits, self.sick.alive(positions), 0.0)
        starting = np.zeros((len(self.entry_ages), len(self.delays)))
        if self._is_daily:
            self._add_by_lag(starting, per_head, positions)
        for passage in self._every(positions, with_survivors):
            amounts = per_head[:, : passage.count] * passage.chance
            for index, weight in passage.corners:
                np.add.at(starting.ravel(), index.ravel(), (amounts * weight).ravel())
        self.invalid.add_flows(
            flows, self._before_retirement(starting), 0 * self.delays, self.delays
        )

    # A daily table has too many periods to walk through. Its positions are whole, so a passage's
    # value depends on its day and on its lag alone, and the sum over days is a correlation.

    @property
    def _is_daily(self) -> bool:
        return self.sick.grid.step == "day"

    def _daily_moments(self, positions: Array) -> tuple[Array, Array, Array]:
        (means, squares), alive = self._values, self.sick.alive(positions)
        first, second = self.sick.payments(self.sick.schedule(np.zeros(1)))
        paid = (np.cumsum(first + second, axis=1) - second)[0]
        mean, square, cross = (
            divide(self._by_lag(values, factor, positions), alive)
            for values, factor in ((means, 1.0), (squares, 1.0), (means, paid))
        )
        return mean, square, cross

    def _by_lag(self, values: Array, factor: Array | float, positions: Array) -> Array:
        total = np.zeros((len(self.ages), self.sick.grid.periods + 1))
        for rows, counts, delay, share in self._lags():
            own = values[rows][:, delay] * (1 - share) + values[rows][:, delay + 1] * share
            total[:, :-1] += _correlation(counts, own * factor)
        return np.asarray(total[:, positions.astype(np.int64)])

    def _add_by_lag(self, starting: Array, per_head: Array, positions: Array) -> None:
        by_day = np.zeros((len(self.ages), self.sick.grid.periods + 1))
        by_day[:, positions.astype(np.int64)] = per_head
        for rows, counts, delay, share in self._lags():
            amounts = _correlation(counts, by_day[:, :-1])
            starting[rows, delay] += amounts * (1 - share)
            starting[rows, delay + 1] += amounts * share

    def _lags(self) -> Iterator[tuple[slice, Array, Array, Array]]:
        """Yield the daily transitions, by the whole years that they add to the entry age.

        Each item holds the rows of the invalidity table, the transitions, and the place of each lag
        on the grid of delays, as an index and a fraction.
        """
        day = np.arange(self.sick.grid.periods)
        for older in range(len(self.entry_ages) - len(self.ages) + 1):
            weight = np.maximum(1 - np.abs((day + 0.5) / YEAR - older), 0)
            for counts, place in self.terms if weight.any() else ():
                delay, share = np.divmod((day + place) / YEAR * _DELAYS_PER_YEAR, 1)
                yield (
                    slice(older, older + len(self.ages)),
                    counts * weight,
                    delay.astype(int),
                    share,
                )

    def _before_retirement(self, values: Array) -> Array:
        return np.where(self.entry_ages[:, None] < self.retirement_age, values, 0.0)

    def _every(self, positions: Array, with_survivors: bool) -> Iterator[_Passage]:
        yield from () if self._is_daily else self._passages(positions)
        yield from self._last(positions) if with_survivors else ()

    def _passages(self, positions: Array) -> Iterator[_Passage]:
        left = self.sick.exits_left(np.arange(len(self.ages))[:, None], positions)
        left = np.broadcast_to(left, (len(self.ages), len(positions)))
        for period in range(self.sick.grid.periods):
            here = positions[: np.searchsorted(positions, period + 1)]
            begin = np.maximum(here, period)
            share = period + 1 - begin
            ahead = np.where(here > period, left[:, : len(here)], 1.0)
            for counts, place in self.terms:
                corners = self._corners(begin + share / 2, begin + place * share - here)
                yield _Passage(period, len(here), counts[:, [period]] * ahead, corners)

    def _last(self, positions: Array) -> Iterator[_Passage]:
        periods = self.sick.grid.periods
        corners = self._corners(np.full(len(positions), float(periods)), periods - positions)
        yield _Passage(periods - 1, len(positions), self.survivors[:, None], corners)

    def _corners(self, duration: Array, delay: Array) -> list[tuple[Array, Array]]:
        """Where to read a pension that starts at a duration and after a delay, both in steps."""
        per_year, width = self.sick.grid.per_year, len(self.delays)
        older, age_share = np.divmod(duration / per_year, 1)
        delay, delay_share = np.divmod(delay / per_year * _DELAYS_PER_YEAR, 1)
        index = width * np.arange(len(self.ages))[:, None] + (older * width + delay).astype(
            np.int64
        )
        return [
            (
                index + up * width + later,
                np.abs(1 - up - age_share) * np.abs(1 - later - delay_share),
            )
            for up in (0, 1)
            for later in (0, 1)
        ]


def _correlation(later: Array, earlier: Array) -> Array:
    """``out[:, n] = Σ_k later[:, n + k] · earlier[:, k]``, by FFT, with rounding noise set to 0."""
    from scipy.fft import irfft, next_fast_len, rfft

    width, size = later.shape[1], 2 * next_fast_len(later.shape[1], real=True)
    out = irfft(rfft(later, size) * rfft(earlier, size).conj(), size)[:, :width]
    scale = later.max(axis=1, keepdims=True) * earlier.max(axis=1, keepdims=True)
    return np.where(out > 1e-12 * scale, out, 0.0)
