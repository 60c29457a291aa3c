"""A review of the claims themselves, before any table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.errors import check_choice
from survlaws._base.language import Language
from survlaws._base.notes import Note, note
from survlaws._base.result import Result
from survlaws._base.time import day_number, iso_date, today
from survlaws._claims.codes import MISSING, ONGOING
from survlaws._spells import rules
from survlaws._spells.builder import SpellBuilder, observe
from survlaws._spells.observed import Observed

_LENGTHS = (0, 7, 30, 90, 180, 365, 730, 1096, 1826, 3652, np.inf)
# A month is under-reported below this share of what earlier years lead one to expect.
_REPORTED_SHARE = 0.85
_MONTHS_CHECKED = 6


@dataclass(frozen=True, repr=False, eq=False)
class ClaimsReview(Result):
    """The result of `review_claims`.

    Attributes
    ----------
    onsets_by_month, onsets_by_weekday : Series
        Claims that start inside the window. Weekday 0 is Monday.
    ages : Series
        Spells used, by entry age.
    durations : Series
        Exits, by the most days that they lasted.
    notes : tuple
        Signs that the file or the window is not what it seems.
    """

    onsets_by_month: pd.Series
    onsets_by_weekday: pd.Series
    ages: pd.Series
    durations: pd.Series
    notes: tuple[Note, ...]

    def to_frame(self) -> pd.DataFrame:
        """The four distributions, one under the other."""
        parts = {
            name: getattr(self, name).rename(index=str)
            for name in ("onsets_by_month", "onsets_by_weekday", "ages", "durations")
        }
        return pd.concat(parts, names=["of", "value"]).rename("claims").reset_index()

    def plot(self, kind: str = "months", *, ax: Any = None, lang: str = "en") -> Any:
        """Bars for ``months``, ``weekdays``, ``ages`` or ``durations``."""
        say = Language(lang)
        days = say("Mon Tue Wed Thu Fri Sat Sun", "lun mar mer jeu ven sam dim").split()
        values, label = {
            "months": (
                self.onsets_by_month.rename(index=str),
                say("Month of onset", "Mois de survenance"),
            ),
            "weekdays": (
                self.onsets_by_weekday.set_axis(days),
                say("Day of onset", "Jour de survenance"),
            ),
            "ages": (self.ages, plots.age_label(say)),
            "durations": (
                self.durations,
                say("Length of closed claims (days)", "Durée des arrêts clos (jours)"),
            ),
        }[check_choice("kind", kind, ("months", "weekdays", "ages", "durations"))]
        every = (12 * (len(values) // 72 + 1) if len(values) > 24 else 6) if kind == "months" else 1
        ax = plots.axes(ax, label, say("Claims", "Sinistres"))
        plots.bars(ax, values.to_frame(), say, every=every)
        ax.tick_params(axis="x", labelsize="small")
        return ax

    def _headline(self) -> str:
        return f"{self.ages.sum():,.0f} spells, of which {self.durations.sum():,.0f} end in an exit"

    def _preview(self) -> pd.DataFrame:
        return self.durations.to_frame("exits")


def review_claims(claims: Any, builder: SpellBuilder | None = None) -> ClaimsReview:
    """Onsets by month and weekday, ages and durations, with warnings on the window.

    The last months are called under-reported when, up to six in a row, each holds less than 85%
    of the onsets that the same month of earlier years and the recent trend lead one to expect,
    and the shortfall is beyond chance. Claims reported late are the usual cause.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, simulate_claims
    >>> from survlaws.validation import review_claims
    >>> claims = simulate_claims(load_reference("bcac2010"), 20_000, seed=1)
    >>> late = claims[(claims["onset"] < "2023-11-01") | (claims.index % 2 == 0)]
    >>> review = review_claims(late, SpellBuilder(("2019-01-01", "2023-12-31")))
    >>> [item.code for item in review.notes]
    ['under-reported']
    """
    return review(observe(claims, builder or SpellBuilder()))


def review(observed: Observed) -> ClaimsReview:
    scope, frame = observed.scope, observed.claims.coded
    spells = observed.ruled[["onset", "age", "start", "stop", "cause", "weight", "reason"]]
    used = spells[spells["reason"] == 0]
    exits = used[used["cause"] > 0]
    labels = [f"≤{most}" for most in _LENGTHS[1:-1]] + [f">{_LENGTHS[-2]}"]
    lengths = np.bincount(
        np.searchsorted(_LENGTHS, exits["stop"]) - 1, exits["weight"], len(labels)
    )
    durations = pd.Series(lengths, labels).iloc[: np.flatnonzero(lengths).max(initial=0) + 1]
    ages = used.groupby("age")["weight"].sum()
    by_month, by_weekday, notes = pd.Series(dtype=float), pd.Series(0.0, range(7)), []
    if scope.last_day is not None and len(used):
        first = used["onset"].min() if scope.first_day is None else scope.first_day
        new = used[used["onset"] >= first]
        months = pd.period_range(iso_date(first), iso_date(scope.last_day), freq="M")
        by_month = _monthly(new["onset"], new["weight"], months)
        # A claim cannot be reported inside its deductible, so it counts from when it could be.
        reported = _monthly(new["onset"] + new["start"], new["weight"], months)
        by_weekday = pd.Series(np.bincount((new["onset"] + 3) % 7, new["weight"], 7))
        sound = frame[frame["reason"] == 0]
        notes = _under_reporting(reported, first, scope.last_day) + _window_faults(sound, scope)
    return ClaimsReview(by_month, by_weekday, ages, durations, tuple(notes))


def _monthly(days: pd.Series, weight: pd.Series, months: pd.PeriodIndex) -> pd.Series:
    month = days.to_numpy().astype("M8[D]").astype("M8[M]").view(np.int64) - months[0].ordinal
    return pd.Series(np.bincount(month, weight, len(months)), months)


def _under_reporting(by_month: pd.Series, first: int, last: int) -> list[Note]:
    """Look at the last whole months only."""
    starts_whole = iso_date(first).endswith("-01")
    whole = by_month.iloc[
        int(not starts_whole) : None if iso_date(last + 1).endswith("-01") else -1
    ]
    counts, settled = whole.to_numpy(), len(whole) - _MONTHS_CHECKED
    if settled < 6:
        return []
    recent = np.arange(max(0, settled - 12), settled)
    expected = np.full(_MONTHS_CHECKED, counts[recent].mean())
    if settled >= 12:  # the same months of earlier years, at the level of the last settled year
        season = np.array([counts[:settled][month::12].mean() for month in range(12)])
        years = settled / 12
        trust = 1 - min(
            1.0, season.mean() / years / max(season.var(), 1e-9)
        )  # chance alone makes seasons
        expected *= 1 + trust * (
            season[np.arange(settled, len(counts)) % 12] / max(season.mean(), 1e-9) - 1
        )
    short = int(np.cumprod((counts[settled:] < _REPORTED_SHARE * expected)[::-1]).sum())
    seen, due = counts[len(counts) - short :].sum(), expected[_MONTHS_CHECKED - short :].sum()
    if not short or due - seen < 4 * np.sqrt(due):
        return []
    end = iso_date(day_number("", whole.index[-short].start_time) - 1)
    return [note("under-reported", months=short, share=seen / due, end=end)]


def _window_faults(sound: pd.DataFrame, scope: rules.Scope) -> list[Note]:
    """Signs that the file covers less than the window, at either end."""
    assert scope.last_day is not None
    notes, closed = [], sound[sound["outcome"] != ONGOING]
    dates = np.concatenate([sound["onset"], sound["exit"]])
    latest = dates[dates <= max(today(), scope.last_day)].max(initial=MISSING)
    if (sound["exit"] == MISSING).any() and len(sound) >= 100 and scope.last_day - latest > 45:
        notes.append(note("window-past-data", last=iso_date(latest)))
    if len(closed) >= 100:
        first_exit, typical = (
            closed["exit"].min(),
            (closed["exit"] - closed["onset"]).quantile(0.25),
        )
        waiting = sound["onset"] < first_exit - max(typical, 30)
        if "entry" in sound.columns and scope.use_entry:
            waiting &= sound["entry"] < first_exit - 30
        if "deductible" in sound.columns:
            waiting &= sound["onset"] + sound["deductible"] < first_exit - 30
        if (
            waiting.sum() >= 25 + (scope.deductible or 0) * len(sound) / 365
            and (scope.first_day or MISSING) < first_exit - 45
        ):
            notes.append(
                note("window-before-data", count=waiting.sum(), first=iso_date(first_exit))
            )
        pile = (closed["exit"] == closed["exit"].max()).sum()
        if (
            pile >= 10 + 10 * len(closed) / closed["exit"].nunique()
            and closed["exit"].max() <= scope.last_day
        ):
            last = closed["exit"].max()
            notes.append(
                note("exits-on-last-day", count=pile, last=iso_date(last), eve=iso_date(last - 1))
            )
    return notes
