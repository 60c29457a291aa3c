"""When each claim of a history became known and, from those delays, what is not yet known."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide
from survlaws._base.errors import refusal
from survlaws._base.time import iso_date, month_numbers
from survlaws._base.types import Array
from survlaws._claims.coded import Claims, day_numbers, last_day_of
from survlaws._claims.codes import MISSING, ONGOING, UNREADABLE
from survlaws.reserves._open_claims import Cover, deductibles_of, states_of
from survlaws.reserves._unknown.counts import Development
from survlaws.reserves._unknown.pattern import Delays

_RECENT = 730  # days of onsets that give the mix of deductibles, ages and benefits
# A file whose share of closed claims is below this is taken for a list of open claims.
_LEAST_CLOSED = 0.2
# If more than this share of the closed claims ended inside their deductible, the insurer is taken
# to know of claims from their onset.
_MOST_SHORT = 0.02
_MONTHS_SHOWN, _PRIOR_CLAIMS = 24, 20
_MOST_DEDUCTIBLES, _WITH_A_USUAL_WAIT = 10, 0.8
_ENOUGH_EXITS, _LEAST_UNSTATED = 30, 10


@dataclass(frozen=True)
class Reports:
    """The incapacity claims of a history. `rows` are their places in it, and days are numbers.

    `known` is the day of a claim's report, or else the first day after its deductible. The data
    hold the claims known up to the day `until`.
    """

    rows: Array
    onset: Array
    last: Array
    deductible: Array
    weight: Array
    known: Array
    is_reported: Array
    is_misdated: Array
    until: int

    @classmethod
    def of(cls, claims: Claims, cover: Cover, closing: int) -> "Reports":
        coded = claims.coded
        rows = np.flatnonzero((coded["reason"] == 0) & ~states_of(claims, cover.state))
        onset, end, outcome = (
            coded[n].to_numpy(np.int64)[rows] for n in ("onset", "exit", "outcome")
        )
        deductible = deductibles_of(claims.rows, rows, cover.deductible).astype(np.int64)
        if "entry" in coded.columns:
            waits = coded["entry"].to_numpy(np.int64)[rows] - onset
            deductible = np.maximum(deductible, _usual_waits(waits, onset > closing - _RECENT))
        reported = report_days(claims.rows)[rows]
        is_reported = reported >= onset
        days = np.maximum(np.maximum(onset, reported), np.where(outcome == ONGOING, MISSING, end))
        return cls(
            rows,
            onset,
            np.where(outcome == ONGOING, -UNREADABLE, end),
            deductible,
            np.asarray(coded.get("weight", pd.Series(1.0, coded.index))).clip(0)[rows],
            np.where(is_reported, reported, onset + deductible),
            is_reported,
            (reported > UNREADABLE) & ~is_reported,
            max(closing, last_day_of(days)) if len(rows) else closing,
        )

    def take(self, keep: Array, until: int) -> "Reports":
        names = (field.name for field in fields(self) if field.name != "until")
        return Reports(**{name: getattr(self, name)[keep] for name in names}, until=until)

    @cached_property
    def outlast_their_deductible(self) -> bool:
        """Whether the file holds only the claims that lasted longer than their deductible."""
        is_short = self.last < self.onset + self.deductible
        return bool(is_short.sum() <= _MOST_SHORT * (self.last < -UNREADABLE).sum())

    def deductibles_at(self, rows: Array) -> Array:
        """The deductibles of some of these claims, given by their places in the history."""
        return np.asarray(self.deductible[np.searchsorted(self.rows, rows)])

    def check_deductibles(self) -> None:
        """Refuse claims that all last far beyond their deductible: a longer one is not stated.

        The claims to come would be valued as if they could be shorter than any in the file.
        """
        is_closed = self.last < -UNREADABLE
        paid = np.sort((self.last - self.onset - self.deductible)[is_closed])
        if len(paid) < _ENOUGH_EXITS:
            return
        # The first hundredth may be slips. The next tenth shows how soon exits follow each other.
        first, later = paid[len(paid) // 100], paid[len(paid) // 10]
        if first > max(_LEAST_UNSTATED, 2 * (later - first)):
            stated = int(self.deductible.min())
            raise refusal("unknown-needs-deductible", days=int(paid[paid > first / 2][0]) + stated)

    def recent(self, closing: int) -> Array:
        """Which claims began in the two years to the closing. They stand for the unknown ones."""
        return np.asarray((self.onset <= closing) & (self.onset > closing - _RECENT))


def _usual_waits(waits: Array, is_recent: Array) -> Array:
    """The deductibles that the days from onset to entry show; 0 if they show none.

    They show deductibles if most recent claims have one of a few values. A claim with another
    value, such as one that was under way when the extract starts, takes the commonest.
    """
    values, counts = np.unique(waits[is_recent & (waits >= 0)], return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[:_MOST_DEDUCTIBLES]
    if not counts[commonest].sum() > _WITH_A_USUAL_WAIT * is_recent.sum():
        return np.zeros_like(waits)
    usual = values[commonest]
    return np.where(np.isin(waits, usual), waits, np.minimum(usual[0], waits).clip(0))


def report_days(rows: pd.DataFrame) -> Array:
    """Each row's day of report; missing where it has none."""
    if "reported" not in rows.columns or rows["reported"].dtype.kind != "M":
        return np.full(len(rows), MISSING)
    return day_numbers(rows["reported"])


@dataclass(frozen=True)
class Hidden:
    """The development of the counts. `split` shares its days `to_come` among `deductibles`."""

    development: Development
    deductibles: Array
    split: Array
    triangle: pd.DataFrame
    shares: pd.Series


def hidden_in(reports: Reports, closing: int) -> Hidden:
    _check(reports)
    first = _first_whole_month(reports)
    months = pd.period_range(iso_date(min(first, closing)), iso_date(closing), freq="M")
    days = np.arange(min(first, closing), closing + 1)
    month_of = month_numbers(days) - months[0].ordinal
    own = reports.take((reports.onset >= first) & (reports.known <= reports.until), reports.until)
    if not len(own.rows):
        raise refusal("history-too-short", months=0, count=0, least=12, claims=30)
    shortest, shares, variance = _pattern(own)
    is_recent = reports.recent(closing) & (reports.known <= reports.until)
    deductibles, group = np.unique(reports.deductible[is_recent], return_inverse=True)
    # By deductible and day of onset: the chance that such a claim is known by now.
    room = reports.until - days - deductibles[:, None] - shortest
    chances = np.append(0, shares)[np.clip(room + 1, 0, len(shares))]
    mix = divide(
        np.bincount(group, reports.weight[is_recent]), chances[:, -_RECENT:].sum(axis=1), 0.0
    )
    mix = divide(mix, mix.sum(), 0.0)
    usual = _by_weekday(own)[days % 7]
    seen = np.bincount(month_of, usual * (mix @ chances))
    split = mix[:, None] * np.array([np.bincount(month_of, usual * (1 - c)) for c in chances])
    begun = own.take(own.onset <= closing, own.until)
    month = month_numbers(begun.onset) - months[0].ordinal
    known = np.bincount(month, begun.weight, len(months))
    development = Development(months, known, seen, split.sum(axis=0), variance)
    delays = np.arange(max(len(shares) + shortest + deductibles.max(initial=0), 1))
    by_delay = np.clip(delays - deductibles[:, None] - shortest + 1, 0, len(shares))
    pattern = pd.Series(mix @ np.append(0, shares)[by_delay]).rename_axis("days")
    return Hidden(development, deductibles, split, _triangle(begun, months), pattern)


def _by_weekday(reports: Reports) -> Array:
    """How many claims start on each day of the week, relative to the mean. Mondays have most."""
    counts = np.bincount(reports.onset % 7, reports.weight, 7) + _PRIOR_CLAIMS
    return np.asarray(counts / counts.mean())


def _check(reports: Reports) -> None:
    is_closed = reports.last < -UNREADABLE
    if not len(reports.rows) or is_closed.mean() < _LEAST_CLOSED:
        raise refusal("unknown-needs-history")
    waits = reports.deductible.any() and reports.outlast_their_deductible
    if not (reports.is_reported.any() or waits):
        raise refusal("unknown-needs-delays")


def _first_whole_month(reports: Reports) -> int:
    """The first day of the first month whose claims are all in the file.

    An extract holds the claims that were still open on some day. For the months before that day it
    has only the longest claims, so their low counts would be mistaken for a steep growth.
    """
    ends = (reports.last - reports.deductible)[reports.last < -UNREADABLE]
    first = max(int(np.quantile(ends, 0.001)), int(reports.onset.min()))
    start = month_numbers(np.array([first + 15]))[0]
    month = month_numbers(reports.onset) - start
    counts = np.bincount(month[month >= 0], minlength=13)
    while len(counts) > 13 and counts[0] < np.median(counts[1:13]) / 2:
        counts, start = counts[1:], start + 1
    return int(np.datetime64(int(start), "M").astype("M8[D]").astype(np.int64))


def _pattern(reports: Reports) -> tuple[int, Array, float]:
    """The pattern of reporting delays, counted from the end of the deductible.

    The results are the shortest delay, the share of claims known on each day from that one on, and
    the variance of the mean delay.
    """
    timed = reports.take(reports.is_reported | ~reports.is_reported.any(), reports.until)
    payable = timed.onset + timed.deductible
    delays, room = timed.known - payable, timed.until - payable
    shortest = int(delays.min())
    shares, variance = Delays(delays - shortest, room - shortest, timed.weight, year=365).recent()
    # A delay as long as the history cannot be observed. So the pattern is trusted only if 95% of
    # the claims are known within half of that time.
    if shares[min(int(room.max() - shortest) // 2, len(shares) - 1)] < 0.95:
        raise refusal("delays-too-long", days=int(timed.until - timed.onset.min()))
    return shortest, shares, variance


def _triangle(reports: Reports, months: pd.PeriodIndex) -> pd.DataFrame:
    """The known claims, cumulated by month of onset and months of delay."""
    onset = month_numbers(reports.onset)
    delay = np.minimum(month_numbers(reports.known) - onset, _MONTHS_SHOWN)
    counts = np.zeros((len(months), delay.max(initial=0) + 1))
    np.add.at(counts, (onset - months[0].ordinal, delay), reports.weight)
    room = month_numbers(np.array([reports.until])) - months.asi8[:, None]
    cumulated = np.where(np.arange(counts.shape[1]) <= room, counts.cumsum(axis=1), np.nan)
    return pd.DataFrame(cumulated, months).rename_axis(index="onset_month", columns="delay")
