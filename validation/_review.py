"""A review of the claims themselves, before any table."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base import plots
from survlaws._base.arrays import divide, rows_where
from survlaws._base.errors import check_choice
from survlaws._base.language import Language
from survlaws._base.notes import VOID, Note, note, ranked
from survlaws._base.result import Result
from survlaws._base.time import INCAPACITY_DAYS, iso_date, month_numbers
from survlaws._base.types import Array
from survlaws._spells.builder import SpellBuilder, observe
from survlaws._spells.observed import Observed, spells_of
from survlaws._spells.rules import Scope
from survlaws._spells.signs import odd_weights, pooled_counts
from survlaws.validation._cause_alarms import (
    missing_transitions,
    never_closed,
    retirements_as_exits,
    unlabelled_switch,
)
from survlaws.validation._drift_alarms import dated_by_month, drifting_exits
from survlaws.validation._start_alarms import exit_wall, missing_deductible, thin_start
from survlaws.validation._window_alarms import under_reporting, window_faults

_LENGTHS = (0, 7, 30, 90, 180, 365, 730, 1096, 1826, 3652, np.inf)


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
        The number of exits, by band of length in days. Each band is labelled by its upper limit.
    notes : tuple
        Signs that the file or the window is not what it seems.
    settled_until : str or None
        With ``recent-transitions-low`` or ``recent-exits-low``, the last day before the shortfall.
    weekdays : DataFrame
        Exits by the weekday of onset (rows) and of the last day in the state (columns).
    """

    onsets_by_month: pd.Series
    onsets_by_weekday: pd.Series
    ages: pd.Series
    durations: pd.Series
    notes: tuple[Note, ...]
    settled_until: str | None = None
    weekdays: pd.DataFrame = field(default_factory=lambda: _by_weekdays(np.zeros(49)))

    @property
    def exits_by_weekday(self) -> pd.Series:
        """Exits by the weekday of the last day in the state. 0 is Monday."""
        return self.weekdays.sum()

    def to_frame(self) -> pd.DataFrame:
        """The four distributions, one under the other."""
        parts = {
            name: getattr(self, name).rename(index=str)
            for name in ("onsets_by_month", "onsets_by_weekday", "ages", "durations")
        }
        return pd.concat(parts, names=["of", "value"]).rename("claims").reset_index()

    def plot(self, kind: str = "months", *, ax: Any = None, lang: str = "en") -> Any:
        """Bars for ``months``, ``weekdays``, ``ages`` or ``durations``.

        ``exit_weekdays`` gives exits by their last day, split by the weekday of onset.
        """
        say = Language(lang)
        days = say("Mon Tue Wed Thu Fri Sat Sun", "lun mar mer jeu ven sam dim").split()
        check_choice("kind", kind, ("months", "weekdays", "ages", "durations", "exit_weekdays"))
        if kind == "exit_weekdays":
            ax = plots.axes(
                ax, say("Last day of the claim", "Dernier jour d'arrêt"), say("Exits", "Sorties")
            )
            plots.bars(ax, self.weekdays.T.set_axis(days).set_axis(days, axis=1), say)
            ax.set_xlim(-0.6, 7.6)  # room for the legend
            plots.legend(ax, say("Onset", "Survenance"))
            return ax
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
                say("Length of closed claims (days)", "Durée des sinistres clos (jours)"),
            ),
        }[kind]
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
    """Onsets by month and weekday, ages and durations, with the study's alarms on the data.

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
    scope, used = observed.scope, observed.used
    exits = rows_where(used, used["cause"] > 0, "onset", "exit", "stop", "weight")
    labels = [f"≤{most}" for most in _LENGTHS[1:-1]] + [f">{_LENGTHS[-2]}"]
    lengths = np.bincount(
        np.searchsorted(_LENGTHS, exits["stop"]) - 1, exits["weight"], len(labels)
    )
    durations = pd.Series(lengths, labels).iloc[: np.flatnonzero(lengths).max(initial=0) + 1]
    ages = used.groupby("age")["weight"].sum()
    by_month, by_weekday = pd.Series(dtype=float), pd.Series(0.0, range(7))
    if scope.last_day is not None and len(used):
        first, months = _months(used, scope)
        new = rows_where(used, used["onset"] >= first, "onset", "weight")
        by_month = _monthly(new["onset"], new["weight"], months)
        by_weekday = pd.Series(np.bincount((new["onset"] + 3) % 7, new["weight"], 7))
    notes, settled = _alarms(observed, used) if len(used) else ([], None)
    until = None if settled is None else iso_date(settled)
    pairs: Array = np.zeros(49)
    if scope.last_day is not None:
        cells = 7 * ((exits["onset"] + 3) % 7) + (exits["exit"] + 3) % 7
        pairs = np.bincount(cells, exits["weight"], 49)
    return ClaimsReview(
        by_month, by_weekday, ages, durations, ranked(notes), until, _by_weekdays(pairs)
    )


def _by_weekdays(pairs: Array) -> pd.DataFrame:
    return pd.DataFrame(pairs.reshape(7, 7), dtype=float).rename_axis(index="onset", columns="exit")


def _alarms(observed: Observed, used: pd.DataFrame) -> tuple[list[Note], int | None]:
    """The alarms, and the last day before any recent shortfall of exits or transitions."""
    scope, spells = observed.scope, spells_of(used)
    notes, settled = odd_weights(spells), None
    is_long = np.average(spells.stop > INCAPACITY_DAYS + 366, weights=spells.weight) > 0.2
    if scope.state == "invalidity" or (scope.state is None and (scope.retirement_age or is_long)):
        return [*notes, *retirements_as_exits(used), *_window_alarms(observed, used)], None
    counts = pooled_counts(spells, INCAPACITY_DAYS)
    by_month = dated_by_month(used) if scope.last_day is not None else []
    if (day := missing_deductible(counts, 32 if by_month else 3)) is not None:
        # Look for other faults with the deductible applied, since its absence would set off several
        # other alarms.
        mended = observed.within(deductible=day)
        others, settled = _alarms(mended, mended.used)
        first = slice(0, day)
        share = divide(counts.exits()[0, first].sum(), counts.entries[0, first].sum(), 0.0)
        found = note("deductible-missing", day=day, share=float(share))
        return [found, *(item for item in others if item.code != found.code)], settled
    late = observed.late_exits()
    notes += [
        *thin_start(counts, np.average(spells.age, weights=spells.weight)),
        *exit_wall(counts),
    ]
    notes += [*late, *unlabelled_switch(used, scope, is_late=bool(late))]
    notes += [*missing_transitions(used), *by_month, *(window := _window_alarms(observed, used))]
    if scope.last_day is not None and not _is_void(window):
        drift, settled = drifting_exits(used, scope.last_day)
        notes += [*drift, *never_closed(used, scope.last_day)]
    return notes, settled


def _window_alarms(observed: Observed, used: pd.DataFrame) -> list[Note]:
    scope, frame = observed.scope, observed.claims.coded
    if scope.last_day is None:
        return []
    first, months = _months(used, scope)
    new = rows_where(used, used["onset"] >= first, "onset", "start", "weight")
    # A claim cannot be reported inside its deductible, so it counts from when it could be.
    reported = _monthly(new["onset"] + new["start"], new["weight"], months)
    faults = window_faults(rows_where(frame, frame["reason"] == 0), scope)
    return faults if _is_void(faults) else under_reporting(reported, first, scope.last_day) + faults


def _is_void(notes: list[Note]) -> bool:
    """Whether a note voids the study. The window is then wrong, and other alarms would mislead."""
    return any(item.severity == VOID for item in notes)


def _months(used: pd.DataFrame, scope: Scope) -> tuple[int, pd.PeriodIndex]:
    """The window's first day, or the first onset, and the months from then on."""
    first = int(used["onset"].min()) if scope.first_day is None else scope.first_day
    return first, pd.period_range(iso_date(first), iso_date(scope.last_day or first), freq="M")


def _monthly(days: pd.Series, weight: pd.Series, months: pd.PeriodIndex) -> pd.Series:
    month = month_numbers(days.to_numpy()) - months[0].ordinal
    return pd.Series(np.bincount(month, weight, len(months)), months)
