"""The conditions of use of a fitted law, which it keeps in its provenance."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from survlaws._base.arrays import divide
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note, on
from survlaws._base.types import Array
from survlaws._laws.records import GridLaw

YEARS_VALID, YEARS_UNMONITORED = 4, 2


@dataclass(frozen=True)
class Conditions:
    """What the data behind a law cover. Pairs are inclusive; durations are in days.

    `observed_to` is the window's last day, if the claims have dates.
    """

    ages: tuple[int, int]
    durations: tuple[int, int]
    deductibles: tuple[int, int]
    retirement_age: int
    observed_to: str | None

    def expiry(self, years: int = YEARS_VALID) -> str | None:
        if self.observed_to is None:
            return None
        return f"{int(self.observed_to[:4]) + years}{self.observed_to[4:]}".replace(
            "-02-29", "-02-28"
        )

    def to_json(self) -> dict[str, Any]:
        stored = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}
        return stored | {"expires": self.expiry()}

    @classmethod
    def of(cls, law: GridLaw) -> "Conditions | None":
        if "study" not in law.provenance or (stored := law.provenance.get("conditions")) is None:
            return None
        ages, durations, deductibles = (
            tuple(stored[k]) for k in ("ages", "durations", "deductibles")
        )
        return cls(ages, durations, deductibles, stored["retirement_age"], stored["observed_to"])


def breaches(
    law: GridLaw, ages: Array, weights: Array, date: str | None, deductibles: Array | None = None
) -> list[Note]:
    """Notes on the use of a law, at a date, for claims outside its conditions."""
    if (conditions := Conditions.of(law)) is None:
        return []
    notes = []
    if date is not None and date > (expiry := conditions.expiry() or date):
        notes.append(note("table-expired", expiry=expiry, years=YEARS_VALID))
    for values, (first, last), what in (
        (ages, conditions.ages, compose("an entry age", "un âge à l'entrée")),
        (deductibles, conditions.deductibles, compose("a deductible", "une franchise")),
    ):
        if values is not None and (is_outside := (values < first) | (values > last)).any():
            share = float(divide(weights[is_outside].sum(), np.sum(weights), 0.0))
            limits = compose("{a} to {b}", "{a} à {b}", a=first, b=last) if first < last else first
            figures = {"count": is_outside.sum(), "share": share, "what": what, "limits": limits}
            notes.append(note("outside-conditions", reach=share, **figures))
    return [on(law.origin, item) for item in notes]
