"""Simulated claims from a known set of laws."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide, running_sum
from survlaws._base.errors import (
    check_ages,
    check_choice,
    check_number,
    check_whole,
    refusal,
)
from survlaws._base.messages import compose
from survlaws._base.time import LONGEST_SPELL, YEAR
from survlaws._base.types import Array
from survlaws._claims.coded import as_dates
from survlaws._claims.codes import (
    CLOSED,
    MISSING,
    OLDEST,
    ONGOING,
    OUTCOMES,
    RETIRED,
    STATES,
    YOUNGEST,
)
from survlaws._laws.daily import daily_hazards, spread_hazards
from survlaws._laws.deaths import check_basis, dying_in, on_basis
from survlaws._laws.records import Continuance
from survlaws._spells.builder import window_days
from survlaws._tables.continuance import ContinuanceTable
from survlaws._tables.lawset import LawSet
from survlaws._tables.unwrap import laws_of, survivors_of

_MEDIAN_BENEFIT, _BENEFIT_SPREAD = 18_000.0, 0.35


def simulate_claims(
    laws: LawSet | ContinuanceTable,
    n: int = 10_000,
    *,
    window: tuple[Any, Any] = ("2019-01-01", "2023-12-31"),
    ages: tuple[int, int] | None = None,
    deductibles: int | Sequence[int] | Mapping[int, float] = 0,
    covariates: Mapping[str, Mapping[Any, float]] | None = None,
    state: str | None = None,
    deaths: ContinuanceTable | None = None,
    death_basis: str | None = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """Draw dated claims from known laws, as an insurer would see them.

    Onsets arrive evenly, from long before the window, so some claims are under way when it
    opens. Claims that end within their deductible or before the window are never seen. Exits
    are spread evenly within each period; where a table rises, no one leaves.

    Parameters
    ----------
    laws : LawSet or ContinuanceTable
        The truth. With a transition table, some exits are to invalidity.
    n : int
        The number of claims seen.
    window : (date, date)
        First and last day of observation.
    ages : (int, int), optional
        Entry ages, drawn evenly. By default, those of the table.
    deductibles : int, sequence or mapping
        Days: one value, several equally likely, or ``{days: share}``.
    covariates : mapping, optional
        ``{column: {level: hazard ratio}}``. Levels are equally likely.
    state : "incapacity" or "invalidity", optional
        The law to draw from. By default incapacity, if the set has it.
    deaths : ContinuanceTable, optional
        Survivors from death alone, on the same step: some exits are then deaths.
    death_basis : "conditional" or "cohort", optional
        How `deaths` counts them, if it does not say: see `survlaws.reserves.death_factors`.
    seed : int, optional
        The same seed gives the same claims.

    Returns
    -------
    DataFrame
        As from `read_claims`, with a yearly `benefit`. A claim that outlasts the table ends in
        ``retirement`` or, if the table has none, as ``other`` on the day after its last.

    Examples
    --------
    >>> from survlaws import load_reference, simulate_claims
    >>> claims = simulate_claims(load_reference("bcac2010"), 1000, deductibles=[3, 90], seed=1)
    >>> len(claims), sorted(claims["deductible"].unique().tolist())
    (1000, [3, 90])
    """
    dying = [] if deaths is None else [survivors_of(deaths, "deaths")]
    check_basis(death_basis, dying)
    stated = on_basis(dying[0], death_basis) if dying else None
    draw = _Draw(laws, window, ages, deductibles, covariates or {}, state, stated, seed)
    n = check_whole("n", n, 1)
    parts: list[pd.DataFrame] = []
    while (have := sum(map(len, parts))) < n:
        if len(parts) >= 100 and have < len(parts):
            raise refusal("deductibles-too-long")
        parts.append(draw.batch(min(max(2 * n, 2000), 1_000_000)))
    claims = pd.concat(parts, ignore_index=True).iloc[:n].copy()
    claims.insert(
        0, "id", np.char.zfill(np.arange(1, n + 1).astype(str), len(str(n))).astype(object)
    )
    return claims


class _Draw:
    def __init__(
        self,
        laws: LawSet | ContinuanceTable,
        window: tuple[Any, Any],
        ages: tuple[int, int] | None,
        deductibles: int | Sequence[int] | Mapping[int, float],
        covariates: Mapping[str, Mapping[Any, float]],
        state: str | None,
        deaths: Continuance | None,
        seed: int | None,
    ) -> None:
        if isinstance(laws, ContinuanceTable):
            laws = LawSet(invalidity=laws) if state == "invalidity" else LawSet(laws)
        truth = laws_of(laws)
        state = state or ("invalidity" if truth.incapacity is None else "incapacity")
        self.table = table = truth.staying(check_choice("state", state, STATES))
        first, last = window_days(window)
        if first is None or last is None:
            raise refusal("simulation-window")
        self.first, self.last = first, last
        own = max(table.ages[0], YOUNGEST), min(table.ages[-1], OLDEST)
        youngest, oldest = check_ages(own if ages is None else ages)
        self.ages = np.arange(youngest, oldest + 1)
        self.deductibles, self.shares = _shares(deductibles)
        self.covariates = covariates
        self.random = np.random.default_rng(seed)
        hazard = np.nan_to_num(daily_hazards(table, self.ages))
        self.cumulative = running_sum(-np.log1p(-np.minimum(hazard, 1 - 1e-15)))
        self.ends = table.last_days(self.ages)
        causes = {}
        if state == "incapacity" and truth.transition is not None:
            causes["invalidity"] = daily_hazards(truth.transition, self.ages)
        if deaths is not None:
            dying = dying_in(table, deaths, self.ages)
            causes["death"] = spread_hazards(table, self.ages, dying)
        self.causes = {c: divide(np.nan_to_num(own), hazard, 0.0) for c, own in causes.items()}

    def batch(self, size: int) -> pd.DataFrame:
        random = self.random
        row = random.integers(len(self.ages), size=size)
        onset = random.integers(self.first - self.table.grid.days, self.last + 1, size)
        deductible = random.choice(self.deductibles, size, p=self.shares)
        # Whole days lived that give this entry age under floor(days / 365.25).
        least, most = (np.ceil((self.ages[row] + more) * YEAR).astype(int) for more in (0, 1))
        birth = onset - random.integers(least, most)
        levels, risk = self._levels(size)
        threshold = random.exponential(size=size) / risk
        length = np.empty(size, dtype=np.int64)
        for index, cumulative in enumerate(self.cumulative):
            length[row == index] = np.searchsorted(cumulative, threshold[row == index])
        end = self.ends[row]
        if self.table.retirement_age is not None:
            end = np.minimum(end, birth + int(np.ceil(self.table.retirement_age * YEAR)) - onset)
        retires = self.table.retirement_age is not None
        outcome = np.where(
            length > end, RETIRED if retires else CLOSED, self._outcomes(row, length)
        )
        exit_day = onset + np.minimum(length, end if retires else end + 1) - 1
        is_open = exit_day > self.last
        claims = {
            "birth": as_dates(birth),
            "onset": as_dates(onset),
            "entry": as_dates(onset + deductible),
            "exit": as_dates(np.where(is_open, MISSING, exit_day)),
            "outcome": pd.Categorical.from_codes(np.where(is_open, ONGOING, outcome), OUTCOMES),
            "deductible": deductible,
            "benefit": (_MEDIAN_BENEFIT * random.lognormal(0, _BENEFIT_SPREAD, size)).round(2),
        }
        is_seen = np.minimum(exit_day, self.last) >= np.maximum(onset + deductible, self.first)
        return pd.DataFrame(claims | levels)[is_seen]

    def _levels(self, size: int) -> tuple[dict[str, Array], Array]:
        levels, risk = {}, np.ones(size)
        each = compose("A hazard ratio in <<covariates>>", "Un rapport de risque de <<covariates>>")
        for name, ratios in self.covariates.items():
            if not isinstance(ratios, Mapping) or not ratios:
                raise refusal("bad-hazard-ratios", name=name)
            pick = self.random.integers(len(ratios), size=size)
            levels[name] = pd.Series(list(ratios)).to_numpy()[pick]
            risk *= np.array([check_number(each, r, 1e-6) for r in ratios.values()])[pick]
        return levels, risk

    def _outcomes(self, row: Array, length: Array) -> Array:
        day = np.clip(length, 1, self.table.grid.days) - 1
        outcome = np.full(len(row), OUTCOMES.index("recovery"))
        draw = self.random.random(len(row))
        for cause, shares in self.causes.items():
            outcome[(draw >= 0) & (draw < shares[row, day])] = OUTCOMES.index(cause)
            draw -= shares[row, day]
        return outcome


def _shares(deductibles: int | Sequence[int] | Mapping[int, float]) -> tuple[Array, Array]:
    if not isinstance(deductibles, Mapping):
        deductibles = dict.fromkeys(np.atleast_1d(deductibles).tolist(), 1.0)
    each = compose("A deductible in <<deductibles>>", "Une franchise de <<deductibles>>")
    share = compose("A share in <<deductibles>>", "Une part de <<deductibles>>")
    days = [check_whole(each, value, 0, LONGEST_SPELL) for value in deductibles]
    shares = np.array([check_number(share, v, 0) for v in deductibles.values()])
    if not shares.sum() > 0:
        raise refusal("no-deductibles")
    return np.array(days), shares / shares.sum()
