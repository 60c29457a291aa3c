"""Actual exits against those that a table expects, in any groups."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.arrays import divide, group_rows
from survlaws._base.chance import critical
from survlaws._base.errors import OLDEST_AGE, listing, refusal
from survlaws._base.language import Language
from survlaws._base.notes import Note, note
from survlaws._base.result import Result
from survlaws._base.time import LONGEST_SPELL
from survlaws._base.types import Array
from survlaws._claims.segments import EMPTY, own_header
from survlaws._laws.records import Law
from survlaws._spells.arrays import Spells, as_frame, as_spells
from survlaws._spells.expected import SpellExpectation
from survlaws._spells.recency import calendar_years, origins_of
from survlaws._tables.public import Table
from survlaws._tables.unwrap import law_of
from survlaws.validation._bands import age_bands_of, duration_bands_of
from survlaws.validation._limits import ratio_limits

YEAR, AGE_BAND, DURATION_BAND = "calendar_year", "age_band", "duration_band"
# Out of the way of any column that a user may group by.
_SUMS = tuple(f"sum of {name}" for name in ("days", "observed", "expected", "variance", "unrated"))
_GROUPS_DRAWN = 40


@dataclass(frozen=True, repr=False, eq=False)
class ActualVsExpected(Result):
    """The result of `actual_vs_expected`.

    Attributes
    ----------
    groups : DataFrame
        A row for each group, indexed by what `by` named. `days` is the time at risk; `observed`
        and `expected` are exits; `ratio` is the first over the second, between the exact limits
        `low` and `high`. `unrated` counts the exits at durations where the table has no rate,
        such as after its end: they are in both `observed` and `expected`.
    total : Series
        The same for all the spells together.
    notes : tuple
        The table's own warnings, and how many claims it has no row or no rate for.
    """

    groups: pd.DataFrame
    total: pd.Series
    notes: tuple[Note, ...]

    def to_frame(self) -> pd.DataFrame:
        """The groups."""
        return self.groups.copy()

    def plot(self, *, ax: Any = None, lang: str = "en") -> Any:
        """Each group's ratio and limits. Of more than 40 groups, those with the most exits."""
        say, rows = Language(lang), self.groups[self.groups["expected"] > 0]
        rows = rows[rows["expected"].rank(method="first", ascending=False) <= _GROUPS_DRAWN]
        is_new = ax is None
        ax = plots.axes(ax, say("Exits observed over expected", "Sorties observées sur attendues"))
        if is_new:
            ax.figure.set_figheight(max(2.5, 1 + 0.22 * len(rows)))
        labels = [", ".join(map(str, np.atleast_1d(np.array(key, object)))) for key in rows.index]
        highest = max(3.0, 1.1 * rows["ratio"].max())
        plots.forest(ax, labels, rows["ratio"], rows["low"], rows["high"].clip(upper=highest))
        plots.plain_ticks(ax.xaxis, say, ".0%")
        return ax

    def _headline(self) -> str:
        return (
            "Exits: {observed:,.0f} observed, {expected:,.0f} expected; "
            "ratio {ratio:.3f} ({low:.3f} to {high:.3f})"
        ).format_map(self.total)


def actual_vs_expected(
    spells: Any,
    table: Table,
    by: str | Sequence[str] = (),
    *,
    age_bands: Any = None,
    duration_bands: Any = None,
    level: float = 0.95,
) -> ActualVsExpected:
    """Set the exits observed against those that a table expects, in groups of your choice.

    A ratio above 1 means that claims end sooner than the table says. Each spell is given its own
    probability of leaving, as in ``backtest_exits(exposure="exact")``, so deductibles and the ends
    of years bias nothing. Expected exits add up to the same total however they are grouped.

    Parameters
    ----------
    spells : DataFrame
        As from `SpellBuilder`.
    table : ContinuanceTable or TransitionTable
        With a transition table, only exits by its cause count.
    by : str or list of str
        Any columns of the spells, and these three. ``"calendar_year"`` cuts each spell at every
        new year, and needs the column `onset`. ``"age_band"`` groups entry ages, and
        ``"duration_band"`` cuts each spell by its duration.
    age_bands : int or list of (int, int), optional
        The width of the bands, or their first and last ages. By default, ten years. Giving it
        adds ``"age_band"`` to `by`.
    duration_bands : int or list of (int, int), optional
        The same, in the table's periods from 0. By default, bands that widen with duration.
    level : float
        The level of the limits, which are Clopper and Pearson's.

    See Also
    --------
    backtest_exits : The same by single age and period, also on the market's initial exposure.

    References
    ----------
    R package actxps, whose `exp_stats` gives such a table for lapses and deaths.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.validation import actual_vs_expected
    >>> bcac = load_reference("bcac2010")
    >>> claims = simulate_claims(bcac, 20_000, covariates={"sex": {"F": 1, "M": 1.3}}, seed=1)
    >>> spells = SpellBuilder(("2019-01-01", "2023-12-31")).transform(claims)
    >>> found = actual_vs_expected(spells, bcac.incapacity, by="sex")
    >>> found.to_frame()["ratio"].round(1).to_dict()
    {'F': 1.0, 'M': 1.2}
    """
    frame, law = as_frame(spells), law_of(table)
    usable, names = as_spells(frame), [by] if isinstance(by, str) else list(by or ())
    for name, bands in ((AGE_BAND, age_bands), (DURATION_BAND, duration_bands)):
        names += [name] * (bands is not None)
    # A user's own column of that name is taken as it is, unless bands were asked for.
    made = {YEAR, AGE_BAND, DURATION_BAND} - set(frame.columns)
    made |= {AGE_BAND} if age_bands is not None else set()
    made |= {DURATION_BAND} if duration_bands is not None else set()
    keys = {
        name: None if name in made else _column(frame, name).iloc[usable.row]
        for name in dict.fromkeys(names)
    }
    origins = None
    if YEAR in made & keys.keys() and (origins := origins_of(frame, usable)) is None:
        raise refusal("years-without-onset")
    found = tally(usable, law, keys, origins, (age_bands, duration_bands), level)
    return replace(found, notes=(*law.doubts, *found.notes))


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    headers = list(map(str, frame.columns))
    if name not in frame.columns and name.lower() not in map(str.lower, headers):
        made = listing((YEAR, AGE_BAND, DURATION_BAND))
        raise refusal("no-such-group", name=name, columns=listing(headers, 30), made=made)
    return frame[own_header(name, headers)]


def tally(
    spells: Spells,
    law: Law,
    keys: Mapping[str, Any],
    origins: Array | None = None,
    bands: tuple[Any, Any] = (None, None),
    level: float = 0.95,
) -> ActualVsExpected:
    """`keys` gives each spell's value in each grouping column; None stands for a made-up one."""
    critical(level)
    if not len(spells):
        raise refusal("no-usable-spell")
    levels = {name: _levels(values) for name, values in keys.items() if values is not None}
    if AGE_BAND in keys.keys() - levels.keys():
        levels[AGE_BAND] = age_bands_of(np.minimum(spells.age, OLDEST_AGE), bands[0])
    everyone = np.zeros(len(spells), dtype=np.int8)
    group, member = group_rows([everyone, *(own.codes for own in levels.values())])
    labels = pd.DataFrame({name: own[member] for name, own in levels.items()}, range(len(member)))
    durations: Mapping[str, tuple[int, int]] = {"": (0, LONGEST_SPELL)}
    if DURATION_BAND in keys.keys() - levels.keys():
        durations = duration_bands_of(law.all_exits.grid, bands[1])
    expectation, parts = SpellExpectation.of(law, spells.age), []
    for (year, opens, closes), (band, days) in product(_years(spells, origins), durations.items()):
        first, last = np.maximum(opens, days[0]), np.minimum(closes, days[1])
        piece, places = spells.between(first, last)
        figures = (piece.stop - piece.start, *expectation.of_each(piece))
        sums = [np.bincount(group[places], piece.weight * v, len(member)) for v in figures]
        made = {YEAR: year, DURATION_BAND: band}
        made = {name: value for name, value in made.items() if name not in levels}
        parts.append(labels.assign(**made, **dict(zip(_SUMS, sums, strict=True))))
    rows = pd.concat(parts)
    if DURATION_BAND not in levels:
        rows[DURATION_BAND] = pd.Categorical(rows[DURATION_BAND], list(durations))
    rows = rows[rows[_SUMS[0]] > 0]
    whole = rows[list(_SUMS)].sum().to_frame("all").T
    groups = rows.groupby(list(keys), observed=True)[list(_SUMS)].sum() if keys else whole
    total, notes = _judged(whole, level).iloc[0], law.lent(spells.age, spells.weight)
    if count := total["unrated"]:
        notes.append(note("exits-without-rate", count=count, reach=count / total["observed"]))
    return ActualVsExpected(_judged(groups, level), total, tuple(notes))


def _levels(values: Any) -> pd.Categorical:
    """In their own order and type, with empty cells as a level."""
    levels = pd.Categorical(values)
    if not levels.isna().any():
        return levels
    return levels.set_categories([*levels.categories.drop(EMPTY, "ignore"), EMPTY]).fillna(EMPTY)


def _years(spells: Spells, origins: Array | None) -> Iterator[tuple[int, Any, Any]]:
    """Each calendar year, with each spell's duration on the eve of it and at its end."""
    if origins is None:
        yield 0, 0, LONGEST_SPELL
        return
    for year, opens, closes in calendar_years(spells, origins):
        yield year, opens - origins, closes - origins


def _judged(sums: pd.DataFrame, level: float) -> pd.DataFrame:
    """From the sums on the rated durations. The unrated exits add to both sides, with no error."""
    days, observed, expected, variance, unrated = sums.to_numpy(dtype=float).T
    expected = np.maximum(expected, 0)
    limits = [
        np.array(ratio_limits(*row, level)) * row[1]
        for row in zip(observed, expected, np.maximum(variance, 0), strict=True)
    ]
    observed, expected = observed + unrated, expected + unrated
    low, high = (divide(counts + unrated, expected) for counts in np.transpose(limits))
    columns = {"days": days, "observed": observed, "expected": expected}
    ratios = {"ratio": divide(observed, expected), "low": low, "high": high, "unrated": unrated}
    return pd.DataFrame(columns | ratios, index=sums.index)
