"""From a pandas frame of claims to the coded columns that the rules work on."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from survlaws._base.arrays import divide, rows_where
from survlaws._base.errors import listing, refusal
from survlaws._base.messages import compose
from survlaws._base.notes import Note, note
from survlaws._base.time import iso_date, today
from survlaws._base.types import Array
from survlaws._claims.codes import LAST_DAY, MISSING, ONGOING, OUTCOMES, STATES, UNREADABLE
from survlaws._claims.reasons import CODES
from survlaws._claims.settle import greater, settle

DATE_COLUMNS = ("birth", "onset", "entry", "exit")
# The column that gives a pension the last day of the incapacity that it follows.
SICK_UNTIL = "incapacity_exit"


@dataclass(frozen=True)
class Claims:
    """Claims as `read_claims` gives them, and the same rows coded for the rules."""

    rows: pd.DataFrame
    coded: pd.DataFrame

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Claims":
        return cls(rows, coded(rows))

    def take(self, keep: Array) -> "Claims":
        return Claims(self.rows[keep], rows_where(self.coded, keep).reset_index(drop=True))


def is_dated(claims: pd.DataFrame) -> bool:
    return "duration" not in claims.columns or bool(claims["onset"].notna().any())


def coded(claims: pd.DataFrame) -> pd.DataFrame:
    """Standard claims as settled whole-number columns, indexed by position."""
    columns = {name: day_numbers(claims[name]) for name in DATE_COLUMNS if name in claims.columns}
    if "age" in claims.columns and claims["birth"].isna().all():
        del columns["birth"]
        columns["age"] = whole_numbers(np.floor(numbers(claims, "age")))
    if not is_dated(claims):
        del columns["onset"], columns["exit"]
        columns["duration"] = whole_numbers(numbers(claims, "duration"))
    columns["outcome"] = _codes(claims, "outcome", OUTCOMES)
    if "state" in claims.columns and claims["state"].isin(STATES).all():
        columns["state"] = _codes(claims, "state", STATES)
    if "excluded" in claims.columns:
        columns["reason"] = _codes(claims, "excluded", tuple(CODES))
    if "gap_days" in claims.columns:
        columns["gap_days"] = np.nan_to_num(numbers(claims, "gap_days")).astype(np.int64)
    if "weight" in claims.columns:
        columns["weight"] = weights(numbers(claims, "weight"))
    return apply(settle, pd.DataFrame(columns, copy=False))


def apply(rule: Any, frame: pd.DataFrame, *args: Any, **options: Any) -> pd.DataFrame:
    """Run one of the rules on pandas."""
    # Day numbers fit in 32 bits, even times four, and the rules run twice as fast on those.
    narrow = {name: v.astype(np.int32) if v.dtype == np.int64 else v for name, v in frame.items()}
    frame = pd.DataFrame(narrow, copy=False)
    return rule(nw.from_native(frame, eager_only=True), *args, **options).to_native()


def last_day_seen(frame: Any) -> int | None:
    """The latest onset or exit of sound claims, leaving aside future dates and a few strays."""
    return last_day_among([frame])


def last_day_among(frames: Iterable[Any]) -> int | None:
    """As `last_day_seen`, for coded claims that come in parts."""
    counts = pd.concat([_last_days(frame) for frame in frames])
    for _, own in counts.groupby("is_future"):
        return _before_strays(own.groupby("day", as_index=False).sum())
    return None


def last_day_of(days: Array) -> int:
    """The latest of some days, leaving aside future ones and a few strays."""
    past = days[days <= today()]
    day, count = np.unique(past if len(past) else days, return_counts=True)
    return _before_strays(pd.DataFrame({"day": day, "count": count, "open": 1}))


def _last_days(frame: Any) -> pd.DataFrame:
    """How many claims have each day as their latest, and how many of those are open."""
    sound = frame.select("onset", "exit", "reason").filter(nw.col("reason") == 0)
    for limit in (today(), LAST_DAY):
        past = [
            nw.when(nw.col(c) <= limit).then(nw.col(c)).otherwise(MISSING)
            for c in ("onset", "exit")
        ]
        days = sound.select(day=greater(*past), open=(nw.col("exit") == MISSING).cast(nw.Int64))
        counts = days.group_by("day").agg(nw.col("open").sum(), count=nw.len()).lazy()
        found = counts.collect(backend="pandas").to_native().query(f"day > {UNREADABLE}")
        if len(found):
            break
    return found.assign(is_future=limit == LAST_DAY)


def _before_strays(days: pd.DataFrame) -> int:
    """The last day, ignoring a few dates that follow a long gap, which are likely typing errors.

    The gap must exceed 60 days, or a year if no claim is open.
    """
    day, count = days["day"].to_numpy(dtype=np.int64), days["count"].to_numpy(dtype=np.int64)
    later, total = count.sum() - np.cumsum(count)[:-1], count.sum()
    silence = max(
        60 if days["open"].sum() else 366, 20 * np.ptp(day[: len(day) * 9 // 10 + 1]) / total
    )
    is_cut = (np.diff(day) > silence) & (later <= max(0.002 * total, total >= 100))
    return int(day[is_cut.argmax()] if is_cut.any() else day[-1])


def day_numbers(dates: pd.Series) -> Array:
    if isinstance(dates.dtype, pd.DatetimeTZDtype):
        dates = dates.dt.tz_localize(None)
    days = dates.to_numpy().astype("M8[D]")
    return np.where(
        np.isnat(days), MISSING, np.clip(days.view(np.int64), UNREADABLE + 1, -UNREADABLE)
    )


def as_dates(days: Array) -> Array:
    seconds = np.where(days > UNREADABLE, days.astype(np.int64) * 86_400, np.iinfo(np.int64).min)
    return seconds.view("M8[s]")


def whole_numbers(values: Array) -> Array:
    is_whole = (values == np.floor(values)) & (np.abs(values) < 1e6)
    fallback = np.where(np.isnan(values), MISSING, UNREADABLE)
    return np.where(is_whole, values, fallback).astype(np.int64)


def weights(values: Array) -> Array:
    return np.where(np.isfinite(values), values, -1.0)


def _codes(claims: pd.DataFrame, name: str, labels: tuple[str, ...]) -> Array:
    codes, found = pd.factorize(claims[name])
    unknown = [label for label in found if label not in labels]
    if unknown:
        raise refusal(
            "unknown-labels", column=name, labels=listing(unknown), allowed=listing(labels[:6])
        )
    return np.asarray(np.array([*map(labels.index, found), 0], dtype=np.int64)[codes])


def numbers(frame: pd.DataFrame, name: str) -> Array:
    column = frame[name]
    if isinstance(column, pd.DataFrame):
        raise refusal("repeated-column", column=name)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        return np.asarray(column)
    if column.dtype.kind in "mM":
        cause = compose("it holds dates or time spans", "elle contient des dates ou des durées")
        raise refusal("column-not-numbers", column=name, cause=cause)
    try:
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    except (TypeError, ValueError) as error:
        raise refusal("column-not-numbers", column=name, cause=error) from error


def reach(claims: pd.DataFrame, touched: Array) -> float:
    """The largest share of the portfolio that the `touched` claims make up.

    The shares compared are those of claims, of days, of open claims and of open claims' benefits.
    """
    is_sound = (claims["reason"] == 0).to_numpy() | touched
    is_open = is_sound & (claims["outcome"] == ONGOING).to_numpy()
    onset, end = claims["onset"].to_numpy(), claims["exit"].to_numpy()
    end = np.where(end > UNREADABLE, end, onset[is_sound].max(initial=0))
    measures = [is_sound, is_sound * (onset > UNREADABLE) * (end - onset).clip(0), is_open]
    if "benefit" in claims.columns:
        measures.append(is_open * np.nan_to_num(claims["benefit"].to_numpy()).clip(0))
    return max(float(divide(each[touched].sum(), each.sum(), 0.0)) for each in measures)


def dummy_births(claims: pd.DataFrame) -> list[Note]:
    """A note on one birth date that far more claims bear than any other."""
    if "birth" not in claims.columns:
        return []
    is_sound = (claims["reason"] == 0).to_numpy()
    counts = claims["birth"][is_sound].value_counts()
    if len(counts) < 20 or counts.iloc[0] < max(20, 10 * counts.iloc[1]):
        return []
    touched = is_sound & (claims["birth"] == counts.index[0]).to_numpy()
    about = {"count": counts.iloc[0], "date": iso_date(counts.index[0])}
    return [note("dummy-births", reach=reach(claims, touched), **about)]
