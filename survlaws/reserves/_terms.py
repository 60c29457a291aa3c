"""The terms of a valuation: how benefits are paid and discounted, and which conventions hold."""

from dataclasses import dataclass
from typing import Any

from survlaws._base.errors import check_choice, check_number, check_whole, refusal
from survlaws._base.time import INCAPACITY_DAYS
from survlaws._laws.operations import TIMINGS
from survlaws._laws.records import Laws
from survlaws.reserves._discount import Discount
from survlaws.reserves._pending import FORMULAS

AT_THREE_YEARS, ENDS = ("stop", "invalidity"), ("table", "birthday")
DEATH_METHODS = ("capital", "ratio", "premium", "premium-ratio")
NO_DEATHS: dict[str, Any] = {"deaths": None, "death_method": "capital", "mean_death_rate": None}


@dataclass(frozen=True, kw_only=True)
class Terms:
    """As the parameters of `value_claims`, checked. `shift` moves the whole curve."""

    rate: Any
    indexation: float = 0.0
    timing: str = "trapezoid"
    formula: str = "current"
    at_three_years: str = "stop"
    end: str = "table"
    stop_incapacity: bool = False
    incapacity_only: bool = False
    horizon: int | None = None
    combined: bool = False
    expenses: float = 0.0
    deaths: Laws | None = None
    death_method: str = "capital"
    mean_death_rate: float | None = None
    shift: float = 0.0

    def __post_init__(self) -> None:
        Discount(self.rate, self.indexation)
        choices = {"timing": TIMINGS, "formula": FORMULAS, "at_three_years": AT_THREE_YEARS}
        for name, allowed in (choices | {"end": ENDS, "death_method": DEATH_METHODS}).items():
            check_choice(name, getattr(self, name), allowed)
        if check_number("expenses", self.expenses, 0) > 0.5:
            raise refusal("expenses-as-percentage", value=self.expenses)
        if self.horizon is not None:
            check_whole("horizon", self.horizon, 1, INCAPACITY_DAYS)
        check_death_method(self.death_method, self.mean_death_rate)
        if self.deaths is None and self.death_method != "capital":
            raise refusal("deaths-without-capital")
        self._check_together()

    def _check_together(self) -> None:
        """No setting is accepted where it could have no effect."""
        of_pending = ["at_three_years", "formula"]
        alone = "horizon" if self.horizon is not None else "incapacity_only"
        clashes = {"combined": [*of_pending, "deaths", "stop_incapacity", alone], alone: of_pending}
        for name, others in clashes.items():
            for other in others if getattr(self, name) else ():
                if getattr(self, other) != getattr(Terms, other):
                    raise refusal("terms-clash", name=name, other=other)

    @property
    def discount(self) -> Discount:
        return Discount(self.rate, self.indexation, self.shift)

    @property
    def has_pensions(self) -> bool:
        return self.horizon is None and not self.incapacity_only


def check_death_method(method: str, mean_death_rate: float | None) -> None:
    if method.startswith("premium") == (mean_death_rate is None):
        raise refusal("death-rate-and-method")
    if mean_death_rate is not None:
        check_number("mean_death_rate", mean_death_rate, 1e-6, 0.1)
