"""The terms of a valuation: how benefits are paid and discounted, and which conventions hold."""

from dataclasses import dataclass
from typing import Any

from survlaws._base.declarations import DECLARED, check_fields, declared, with_defaults
from survlaws._base.errors import check_number, check_whole, refusal
from survlaws._base.time import INCAPACITY_DAYS
from survlaws._laws.records import Laws
from survlaws.reserves._present_values.discount import Discount

DEATH_METHODS = declared("death_method").choices
NO_DEATHS: dict[str, Any] = {
    name: declared(name).default for name in ("deaths", "death_method", "mean_death_rate")
}


@dataclass(frozen=True, kw_only=True)
@with_defaults("reserve")
class Terms:
    """The parameters of `value_claims`, checked. `shift` is added to every rate of the curve."""

    rate: Any
    indexation: float = DECLARED
    timing: str = DECLARED
    formula: str = DECLARED
    at_three_years: str = DECLARED
    end: str = DECLARED
    stop_incapacity: bool = DECLARED
    incapacity_only: bool = DECLARED
    horizon: int | None = DECLARED
    combined: bool = DECLARED
    expenses: float = DECLARED
    deaths: Laws | None = DECLARED
    death_method: str = DECLARED
    mean_death_rate: float | None = DECLARED
    shift: float = 0.0

    def __post_init__(self) -> None:
        Discount(self.rate, self.indexation)
        check_fields(self, "reserve")
        if check_number("expenses", self.expenses, 0) > 0.5:
            raise refusal("expenses-as-percentage", value=self.expenses)
        if self.horizon is not None:
            check_whole("horizon", self.horizon, 1, INCAPACITY_DAYS)
        check_death_method(self.death_method, self.mean_death_rate)
        if self.deaths is None and self.death_method != "capital":
            raise refusal("deaths-without-capital")
        self._check_together()

    def _check_together(self) -> None:
        """Refuse a setting that another one would leave without effect."""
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
