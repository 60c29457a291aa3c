"""The backtest by calendar year: days paid and transitions of the claims open at each year end."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.arrays import divide, running_sum
from survlaws._base.chance import critical
from survlaws._base.errors import check_ages, check_whole, refusal
from survlaws._base.language import Language
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note
from survlaws._base.result import Result
from survlaws._base.time import RADIX, YEAR, day_number, iso_date
from survlaws._base.types import Array
from survlaws._claims.coded import numbers
from survlaws._claims.codes import ONGOING, RETIRED
from survlaws._claims.segments import segments
from survlaws._laws.daily import daily_counts, daily_survival
from survlaws._laws.records import Laws
from survlaws._spells.arrays import CAUSES
from survlaws._spells.builder import SpellBuilder, observe
from survlaws._spells.observed import Observed
from survlaws._tables.unwrap import resolve_laws
from survlaws.reserves._open_claims import check_amounts
from survlaws.validation._limits import count_limits

_PLAIN = [
    "open_claims",
    "observed_days",
    "expected_days",
    "observed_transitions",
    "expected_transitions",
]


@dataclass(frozen=True, repr=False, eq=False)
class YearlyBacktest(Result):
    """The result of `backtest_years`.

    Attributes
    ----------
    years : DataFrame
        `to_frame`'s columns, with the limits `days_lower`, `days_upper`, `transitions_lower` and
        `transitions_upper`, between which the observed figure falls if the laws are true.
    notes : tuple
        Notes on the claims that took another age's row, or for which the table has no rate.
    """

    years: pd.DataFrame
    notes: tuple[Note, ...]

    def to_frame(self) -> pd.DataFrame:
        """A row per year (and segment): open claims; days and transitions, seen and expected."""
        return self.years[
            [name for name in ("year", "segment", *_PLAIN) if name in self.years.columns]
        ]

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """Days paid over days expected, with the range due to chance."""
        say = Language(lang)
        names = {
            "observed_days": "observed",
            "expected_days": "expected",
            "days_lower": "lower",
            "days_upper": "upper",
        }
        rows = self.years.set_index("year").rename(columns=names)
        return plots.against_band(
            plots.axes(ax, say("Year", "Exercice"), say("Days paid", "Jours indemnisés")),
            rows,
            say,
        )

    def _headline(self) -> str:
        observed, expected = self.years["observed_days"].sum(), self.years["expected_days"].sum()
        return f"Days paid: {observed:,.0f} observed, {expected:,.0f} expected"


def backtest_years(
    claims: Any,
    laws: Any,
    years: Iterable[int],
    ages: tuple[int, int] | None = None,
    *,
    by: str | None = None,
    by_benefit: bool = False,
    builder: SpellBuilder | None = None,
    level: float = 0.95,
) -> YearlyBacktest:
    """For the claims open on 31 December, backtest the next year's days paid and transitions.

    A claim at duration a is followed for ``H = min(days in the year, table's end − a, days until
    censoring)``, and is expected to be paid ``Σ_{u<H} S(a+u) / S(a)`` days. Transitions fall within
    each month as all exits do, and are compared only for entry ages up to their table's last row.

    Parameters
    ----------
    claims : DataFrame
        As from `read_claims`.
    laws : LawSet or ContinuanceTable
        The law of incapacity and, if the set has one, the law of transition.
    years : list of int
        The calendar years followed. Each must lie inside the period that the claims cover.
    ages : (int, int), optional
        The entry ages to keep.
    by : str, optional
        A column whose segments each get their rows.
    by_benefit : bool
        Compare amounts instead of counts: days are weighted by the daily benefit, and transitions
        by the yearly one.
    builder : SpellBuilder, optional
        The window and conventions. By default entry dates are ignored, and observation ends on
        the last date in the claims. Claims not yet observed on 31 December are left out.
    level : float
        The level of the limits.

    Examples
    --------
    >>> from survlaws import load_reference, simulate_claims
    >>> from survlaws.validation import backtest_years
    >>> laws = load_reference("bcac2010")
    >>> claims = simulate_claims(laws, 100_000, seed=1)
    >>> years = backtest_years(claims, laws, [2021, 2022]).to_frame()
    >>> (years["observed_days"] / years["expected_days"]).round(1).tolist()
    [1.0, 1.0]
    """
    observed = observe(claims, builder or SpellBuilder(use_entry=False))
    if ages is not None:
        observed = observed.within(ages=check_ages(ages))
    wanted = [
        check_whole(compose("Each of <<years>>", "Chaque année de <<years>>"), year, 1901, 2199)
        for year in np.atleast_1d(list(years) if isinstance(years, Iterable) else years).tolist()
    ]
    if not wanted:
        raise refusal("no-years")
    basis = resolve_laws(laws)
    found = follow_years(observed, basis, wanted, by, by_benefit=by_benefit, level=level)
    return replace(found, notes=(*basis.doubts, *found.notes))


def follow_years(
    observed: Observed,
    laws: Laws,
    wanted: list[int],
    by: str | None = None,
    *,
    by_benefit: bool = False,
    level: float = 0.95,
) -> YearlyBacktest:
    claims, parts = observed.claims.rows, []
    for year in wanted:
        rows = _follow(observed, laws, year)
        benefit = np.ones(len(rows))
        if by_benefit:
            if "benefit" not in claims.columns:
                raise refusal("no-benefit-to-weigh")
            benefit = numbers(claims, "benefit")[rows.index]
            check_amounts(claims, rows.index.to_numpy(), benefit, "bad-benefits")
        part = _weighted(rows, benefit / (YEAR if by_benefit else 1), benefit).assign(
            year=year, age=rows["age"]
        )
        parts.append(
            part
            if by is None
            else part.assign(segment=np.asarray(segments(claims.iloc[rows.index], by)))
        )
    every = pd.concat(parts)
    notes = laws.staying("incapacity").lent(
        every.pop("age").to_numpy(), every["open_claims"].to_numpy()
    )
    if lost := every["expected_days"].isna().sum():
        notes.append(note("unrated-claims", count=lost, reach=lost / len(every)))
    sums = (
        every[every["expected_days"].notna()]
        .groupby(["year"] if by is None else ["year", "segment"])
        .sum()
    )
    sums = sums.reindex(pd.Index(wanted, name="year"), fill_value=0) if by is None else sums
    return YearlyBacktest(_with_limits(sums.reset_index(), level, laws, by_benefit), tuple(notes))


def _follow(observed: Observed, laws: Laws, year: int) -> pd.DataFrame:
    """Days paid and transitions in `year`, seen and expected, of each claim open at its start."""
    table, scope = laws.staying("incapacity"), observed.scope
    first, last = day_number("", f"{year}-01-01"), day_number("", f"{year}-12-31")
    if scope.last_day is None or first > scope.last_day or first < (scope.first_day or first):
        covered = (
            compose("no dates", "aucune date")
            if scope.last_day is None
            else compose("up to {day}", "jusqu'au {day}", day=iso_date(scope.last_day))
        )
        raise refusal("year-outside-window", year=year, covered=covered)
    last = min(last, scope.last_day)
    horizon = min(table.grid.days, scope.max_days or table.grid.days)
    spells = observed.open_on(first, last, horizon)
    age, start, stop = (spells[name].to_numpy() for name in ("age", "start", "stop"))
    is_censored = spells["outcome"].isin([ONGOING, RETIRED]).to_numpy()
    end = np.where(is_censored, stop, np.minimum(start + last - first + 1, horizon))
    alive, row = np.nan_to_num(daily_survival(table)), table.rows(age)
    total, moment = running_sum(alive), running_sum(alive * np.arange(alive.shape[1]))
    days = divide(total[row, end] - total[row, start], alive[row, start])
    square = (
        2 * divide(moment[row, end] - moment[row, start], alive[row, start])
        - (2 * start - 1) * days
    )
    chance, passed = (
        _transitions(laws, age, start, end, alive[row, start]),
        spells["cause"] == CAUSES.index("invalidity"),
    )
    columns = {
        "age": age,
        "weight": spells["weight"],
        "days": stop - start,
        "mean": days,
        "variance": np.maximum(square - days**2, 0),
    }
    return pd.DataFrame(
        columns | {"passed": passed & ~np.isnan(chance), "chance": np.nan_to_num(chance)},
        index=spells.index,
    )


def _transitions(laws: Laws, age: Array, start: Array, end: Array, alive: Array) -> Array:
    """The probability of passing to invalidity in ``(start, end]``; NaN for ages not compared."""
    table = laws.transition
    if table is None:
        return np.full(len(age), np.nan)
    ages, row = np.unique(age, return_inverse=True)
    passed = running_sum(daily_counts(table, ages)) / RADIX
    chance = np.minimum(divide(passed[row, end] - passed[row, start], alive), 1)
    return np.where(age <= table.bands[-1, 1], chance, np.nan)


def _weighted(rows: pd.DataFrame, per_day: Array, per_transition: Array) -> pd.DataFrame:
    sums = {
        "open_claims": np.ones(len(rows)),
        "observed_days": per_day * rows["days"],
        "expected_days": per_day * rows["mean"],
        "days_variance": per_day**2 * rows["variance"],
        "observed_transitions": per_transition * rows["passed"],
        "expected_transitions": per_transition * rows["chance"],
        "transitions_variance": per_transition**2 * rows["chance"] * (1 - rows["chance"]),
    }
    return pd.DataFrame(sums, index=rows.index).mul(rows["weight"], axis=0)


def _with_limits(sums: pd.DataFrame, level: float, laws: Laws, by_benefit: bool) -> pd.DataFrame:
    for what in ("days", "transitions"):
        expected, variance = (
            sums[f"expected_{what}"].to_numpy(dtype=float),
            sums.pop(f"{what}_variance").to_numpy(dtype=float),
        )
        margin = critical(level) * np.sqrt(variance)
        is_count = what == "transitions" and not by_benefit
        limits = (
            count_limits(expected, variance, level)
            if is_count
            else (np.maximum(expected - margin, 0), expected + margin)
        )
        sums[f"{what}_lower"], sums[f"{what}_upper"] = limits
    for name in ("open_claims", "observed_days", "observed_transitions"):
        if (sums[name] % 1 == 0).all():
            sums[name] = sums[name].astype(np.int64)
    if laws.transition is None:
        sums[sums.columns[sums.columns.str.contains("transitions")]] = np.nan
    return sums
