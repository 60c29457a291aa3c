"""A claim's value on each day of its law, by backward recursion, and each day's random change."""

from dataclasses import dataclass

import numpy as np

from survlaws._base.time import YEAR
from survlaws._base.types import Array
from survlaws._laws.daily import daily_hazards
from survlaws._laws.records import Laws
from survlaws._laws.sets import retiring
from survlaws.reserves._present_values.annuity import Annuity
from survlaws.reserves._present_values.discount import Discount

# A rate is taken to rest on this many more claims, so its error is finite where none was followed.
PRIOR_LIVES = 5.0


@dataclass(frozen=True)
class Costs:
    """A claim's value, its daily chances of leaving and of passing, and the value of its pension.

    Arrays are by entry age and day, for a benefit of 1 a year. `value` starts on day 0, and the
    others on day 1.
    """

    ages: Array
    discount: float
    value: Array
    leaving: Array
    passing: Array
    pension: Array

    @classmethod
    def of(cls, laws: Laws, state: str, ages: Array, rate: float, *, pensions: bool) -> "Costs":
        """The costs of a state on some laws. Without `pensions`, pending invalidity is left out."""
        law, ages = laws.staying(state), np.arange(ages.min(), ages.max() + 1)
        leaving, discount = (
            np.minimum(np.nan_to_num(daily_hazards(law, ages)), 1),
            (1 + rate) ** (-1 / YEAR),
        )
        passing, pension = np.zeros((2, *leaving.shape))
        if pensions and state == "incapacity":
            passing = np.nan_to_num(daily_hazards(laws.passing(), ages))
            invalid, retirement = retiring(laws)
            entries = np.arange(ages[0], ages[-1] + 5)
            annuity = Annuity(invalid, entries, Discount(rate), "trapezoid")
            means, _ = annuity.moments(np.zeros(1))
            worth = means[:, 0]  # of a pension on its first day
            attained = ages[:, None] + np.arange(1, law.grid.days + 1) / YEAR
            pension = np.interp(attained, entries, np.nan_to_num(worth) * (entries < retirement))
        is_covered = np.arange(law.grid.days) < law.last_days(ages)[:, None]
        paid, kept = (is_covered * (1 / YEAR + passing * pension)).T, (discount * (1 - leaving)).T
        value = np.zeros((law.grid.days + 1, len(ages)))
        for day in range(law.grid.days - 1, -1, -1):
            value[day] = paid[day] + kept[day] * value[day + 1]
        return cls(ages, discount, value.T, leaving, passing, pension)

    @property
    def surprise(self) -> tuple[Array, Array]:
        """The mean and the variance of each day's change in a claim's cost.

        The change is the value of a pension if the claim passes to invalidity, less the reserve
        that is released if it leaves.
        """
        released = self.discount * self.value[:, 1:]
        mean = self.passing * self.pension - self.leaving * released
        square = (
            self.passing * self.pension * (self.pension - 2 * released) + self.leaving * released**2
        )
        return mean, np.maximum(square - mean**2, 0)


@dataclass(frozen=True)
class Ahead:
    """The discounted yearly `benefits` of the open claims that will reach each day, by age."""

    costs: Costs
    benefits: Array
