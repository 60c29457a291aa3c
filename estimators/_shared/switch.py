"""The statutory switch to invalidity at three years, as an event of its own.

About half of a reserve can hang on it. Exposure earlier in month 35 says nothing of it: it is seen
only by claims that could be followed to its days.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import pdtr

from survlaws._base.arrays import divide, survival
from survlaws._base.messages import Text, compose
from survlaws._base.notes import Note, note
from survlaws._base.time import INCAPACITY_DAYS, INCAPACITY_MONTHS, SWITCH_DAY, SWITCH_MONTH, Grid
from survlaws._base.types import Array
from survlaws._laws.operations import to_monthly
from survlaws._laws.records import Laws
from survlaws._spells.counts import Counts

# With this many claims, a share near 80% is known to within about 5 points.
_CREDIBLE_LIVES = 50
_FEW_LIVES = 30
# Of the claims that would reach the switch if none were censored, a window of one year sees a
# quarter. Far fewer means that the portfolio is too young, not just small.
_USUAL_SHARE = 0.15
# What is known of a switch without data: about this share of the claims leave, give or take.
TYPICAL, SPREAD = 0.85, 0.15


@dataclass(frozen=True)
class Switch:
    """How well the switch was seen. `lives` counts claims followed through it."""

    lives: float
    is_unseen: bool
    is_seen_by_row: Array

    @property
    def credibility(self) -> float:
        """The weight of the portfolio's own switch, by the square-root rule."""
        return min(1.0, float(np.sqrt(self.lives / _CREDIBLE_LIVES)))

    def notes(self, lender: str | Text | None, lent: float | None = None) -> list[Note]:
        """`lender` names the reference that makes up for it, if one does, for the share `lent`."""
        if self.credibility == 1 or not (lender or self.is_unseen):
            return []
        outcome = compose(
            "The table lacks most of it, so a reserve may be half too low. Smooth it with "
            "<<borrow_switch=True>>, or splice it onto a reference.",
            "La table en est largement privée : une provision peut être moitié trop basse. "
            "Lissez-la avec <<borrow_switch=True>>, ou raccordez-la à une référence.",
        )
        if lender:
            outcome = compose(
                "It was taken from {name}, for {share:.0%}. Check that this suits the contracts, "
                "or add older claims.",
                "Il a été repris de {name}, à {share:.0%}. Vérifiez que cela convient aux "
                "contrats, ou ajoutez des sinistres plus anciens.",
                name=lender,
                share=1 - self.credibility if lent is None else lent,
            )
        return [note("switch-unseen", count=self.lives, outcome=outcome, reach=self.is_unseen)]


def watch_switch(counts: Counts, grid: Grid, retirement_age: int | None) -> Switch | None:
    """None for a table that does not end on the switch."""
    if grid.days != INCAPACITY_DAYS or retirement_age is not None:
        return None
    exits, at_risk = counts.exits().sum(axis=0), counts.at_risk.sum(axis=0)
    lives = float(_lives(exits, at_risk))
    alive = survival(np.minimum(divide(exits, at_risk, 0.0), 0.5)[:SWITCH_MONTH])
    due = counts.entries.sum(axis=0)[: SWITCH_MONTH + 1] @ divide(alive[-1], alive, 0.0)
    is_young = lives < _FEW_LIVES and pdtr(lives, _USUAL_SHARE * due) < 0.005
    return Switch(lives, bool(lives == 0 or is_young), _lives(counts.exits(), counts.at_risk) > 0)


def _lives(exits: Array, at_risk: Array) -> Array:
    """The size of the cohort that month 35's thinnest day stands for, until most have left."""
    month = np.s_[..., SWITCH_MONTH:INCAPACITY_DAYS]
    alive = survival(divide(exits[month], at_risk[month], 0.0))[..., :-1]
    return np.asarray(np.where(alive > 0.25, divide(at_risk[month], alive), np.inf).min(axis=-1))


def with_typical_switch(hazards: Array, switch: Switch | None) -> Array:
    """Daily hazards for the shape of a table that borrows its switch."""
    if switch is None or switch.credibility == 1:
        return hazards
    days, z = slice(SWITCH_DAY - 1, INCAPACITY_DAYS), switch.credibility
    hazards = hazards.copy()
    hazards[days] = z * hazards[days] + (1 - z) * (1 - np.sqrt(1 - TYPICAL))
    return hazards


def borrow_switch(
    rates: Array, shares: Array, grid: Grid, ages: Array, reference: Laws, credibility: float
) -> tuple[Array, Array]:
    """Exit rates and invalidity's share of them, with the switch blended with a reference's.

    The reference's switch is what its month 35 has over its month 34. It comes on top of the
    table's own ordinary rate, that of the period before. The last period takes the difference.
    """
    monthly = to_monthly(reference.staying("incapacity"))
    before, during = np.nan_to_num(monthly.rates_by_age(ages)[:, 34:INCAPACITY_MONTHS]).T
    passing = reference.passing().counts_on(monthly.grid, ages)[:, INCAPACITY_MONTHS - 1]
    exits = monthly.survivors[monthly.rows(ages), INCAPACITY_MONTHS - 1] * during
    first = int(grid.period_of_day[SWITCH_DAY - 1])
    staying = (1 - np.nan_to_num(rates[:, first - 1])) * divide(1 - during, 1 - before, 0.0)
    lent = 1 - np.minimum(staying, 1)
    lent_passing = lent * np.minimum(divide(passing, exits, 0.0), 1)
    # By day, the switch has two periods.
    own, alive = rates[:, first:], survival(rates[:, first:])
    own_passing = (alive[:, :-1] * own * shares[:, first:]).T
    leaving = credibility * (1 - alive[:, -1]) + (1 - credibility) * lent
    passed = credibility * own_passing.sum(axis=0) + (1 - credibility) * lent_passing
    rates, shares = rates.copy(), shares.copy()
    rates[:, first:-1] *= credibility
    reaching = survival(rates[:, first:-1])[:, -1]
    last = np.maximum(leaving - (1 - reaching), 0)
    rates[:, -1] = np.minimum(divide(last, reaching, 1.0), 1)
    passed -= credibility * own_passing[:-1].sum(axis=0)
    shares[:, -1] = np.clip(divide(passed, last, 0.0), 0, 1)
    return rates, shares
