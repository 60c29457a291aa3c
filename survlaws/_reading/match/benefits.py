"""The yearly benefit of each episode over time, from the amounts on its rows.

On any day, the benefit is the sum of the rows that cover that day. A stated benefit that several
rows repeat counts once for each cover; sums paid all count.
"""

import numpy as np
import pandas as pd

from survlaws._base.arrays import divide, group_rows
from survlaws._base.time import YEAR
from survlaws._base.types import Array
from survlaws._claims.codes import LAST_DAY, MISSING, ONGOING, UNREADABLE
from survlaws._claims.reasons import CODES
from survlaws._reading.apply import DEDUCTION
from survlaws._reading.match.rows import column, is_line, is_sound
from survlaws._reading.plan import Plan

BENEFITS = ("benefit", "invalidity_benefit")
# An amount under this share of a cover's largest benefit is a supplement to it. An amount within
# this share of that benefit may be a revision of it.
SUPPLEMENT = 0.25


def keep_periods(rows: pd.DataFrame) -> None:
    """Save each row's own period and status, before joining gives it those of its episode."""
    entry = column(rows, "entry")
    rows["line_from"] = np.where(entry > UNREADABLE, entry, MISSING)
    rows["line_to"], rows["line_onset"] = rows["exit"], rows["onset"]
    rows["runs_on"] = (rows["outcome"] == ONGOING) & ~is_line(rows)


def complete_periods(rows: pd.DataFrame) -> None:
    """Give a first day to each payment that lacks one.

    It is worked back from the days paid, if they are given. Otherwise the payment covers the days
    since the previous payment or, for the first, since the end of the deductible.
    """
    first, end = rows["line_from"].to_numpy().copy(), rows["line_to"].to_numpy()
    if len(own := np.flatnonzero((first == MISSING) & is_line(rows) & (end > UNREADABLE))):
        lines = pd.DataFrame({"claim": rows["claim"].to_numpy()[own], "end": end[own]})
        dated = lines.drop_duplicates().sort_values("end")
        dated["since"] = dated.groupby("claim")["end"].shift(fill_value=MISSING) + 1
        first[own] = lines.merge(dated, "left")["since"]
        days = column(rows, "days_paid", np.nan)[own]
        first[own] = np.where(days > 0, end[own] - np.nan_to_num(days) + 1, first[own])
    if (is_undated := rows["is_undated"].to_numpy()).any():  # date these on the claim's last day
        last = pd.Series(end).groupby(rows["claim"].to_numpy()).transform("max").to_numpy()
        first[is_undated] = rows.loc[is_undated, "line_to"] = last[is_undated]
    unpaid = column(rows, "deductible", 0).clip(0) * is_line(rows)
    rows["line_from"] = np.where(first > UNREADABLE, first, rows["line_onset"] + unpaid)


def settle_benefits(rows: pd.DataFrame, plan: Plan) -> None:
    """Give each episode its latest benefits and its totals.

    Each line also gets the benefit that was in force on its first day.
    """
    claim = rows["claim"].to_numpy()
    is_implied = column(rows, "is_implied", False)
    counts = (is_sound(rows) | (rows["reason"] == CODES["merged"]).to_numpy()) & ~is_implied
    is_joined = np.bincount(claim, minlength=len(rows))[claim] > 1
    rates = _rates_of_sums(rows, plan) if _are_summed(rows, plan, "day", "month").any() else None
    for name in (
        n for n in BENEFITS if n in rows.columns or (n == "benefit" and rates is not None)
    ):
        stated = np.where(
            rows["is_back"] | rows["is_undated"].to_numpy(), np.nan, column(rows, name, np.nan)
        )
        own = np.flatnonzero(counts & is_joined & (stated > 0))
        lines = (
            _distinct(_lines(rows, own, stated), plan) if len(own) else _lines(rows, own, stated)
        )
        if name == "benefit" and rates is not None:
            has_own = np.nan_to_num(np.fmax(stated, column(rows, BENEFITS[1], np.nan))) > 0
            is_told = np.bincount(claim, has_own & counts, minlength=len(rows))[claim] > 0
            derived = _lines(rows, np.flatnonzero(counts & ~is_told & np.isfinite(rates)), rates)
            lines = pd.concat([lines, derived])
        rows[name], rows[f"line_{name}"] = _in_force(rows, lines, column(rows, name, np.nan))
    if "paid" in rows.columns:
        rows["line_paid"] = rows["paid"].mask(is_implied, 0.0)
    for name in {"paid", "days_paid", "reserve"} & set(rows.columns):
        values = rows[name].where(counts)
        if name == "reserve":  # a ledger repeats the claim's on each line
            values = values.where(~is_line(rows) | (claim == np.arange(len(rows))))
        totals = values.groupby(claim).sum(min_count=1) if is_joined.any() else values
        rows[name] = totals.reindex(rows.index).where(claim == rows.index, rows[name])
    if (is_mean := _are_summed(rows, plan, "mean")).any():
        mean = YEAR * divide(column(rows, "paid", np.nan), column(rows, "days_paid", np.nan))
        benefit = column(rows, "benefit", np.nan)
        rows["benefit"] = np.where(is_mean & np.isnan(benefit) & (mean > 0), mean, benefit)
    _share_with_implied(rows)


def _lines(rows: pd.DataFrame, own: Array, amounts: Array) -> pd.DataFrame:
    end = rows["line_to"].to_numpy()[own]
    names = {"claim": "claim", "cover": "cover", "start": "line_from", "runs_on": "runs_on"}
    lines = pd.DataFrame({new: rows[name].to_numpy()[own] for new, name in names.items()}, own)
    return lines.assign(end=np.where(end > UNREADABLE, end, LAST_DAY), amount=amounts[own])


def _distinct(lines: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Keep the stated benefits that are paid side by side, and end each when it is replaced."""
    cover = group_rows([lines["claim"].to_numpy(), lines["cover"].to_numpy()])[0]
    lines = lines.assign(cover=cover).sort_values(["cover", "start", "end"], kind="stable")
    is_last = lines["end"] == lines.groupby("cover")["end"].transform("max")
    is_last &= lines["end"] >= lines.groupby("claim")["start"].transform("max")
    lines["end"] = lines["end"].mask(is_last & lines["runs_on"], LAST_DAY)
    lines = lines.drop_duplicates(["cover", "start", "amount"], keep="last")
    if plan.rule("close_benefits") == "last":
        largest = lines.groupby(["cover", "start"])["amount"].transform("max")
        is_close = lines["amount"] >= (1 - SUPPLEMENT) * largest
        repeats = lines.assign(close=is_close).duplicated(["cover", "start", "close"], keep="last")
        lines = lines[~(is_close & repeats)]
    is_minor = lines["amount"] < SUPPLEMENT * lines.groupby("cover")["amount"].transform("max")
    starts = lines[["cover", "start"]].assign(is_minor=is_minor)
    later = starts.drop_duplicates()
    later = later.assign(next=later.groupby(["cover", "is_minor"])["start"].shift(-1))
    return lines.assign(
        end=np.fmin(lines["end"], starts.merge(later, "left")["next"].to_numpy() - 1)
    )


def _rates_of_sums(rows: pd.DataFrame, plan: Plan) -> Array:
    """Each payment as a yearly amount: by its days or, where the plan says so, by its months."""
    first, end = rows["line_from"].to_numpy(), rows["line_to"].to_numpy()
    is_paid = is_line(rows) & (end >= first) & (column(rows, "mark", 0) != DEDUCTION)
    is_paid &= _are_summed(rows, plan, "day", "month") & ~rows["is_undated"].to_numpy()
    paying = pd.Series(first).where(column(rows, "paid", np.nan) > 0)
    is_first = first == paying.groupby(rows["claim"].to_numpy()).transform("min")
    stated = column(rows, "days_paid", np.nan)
    days = np.where(is_first & (stated > 0), stated, end - first + 1)  # part may be the deductible
    times = np.where(is_paid, YEAR / days.clip(1), np.nan)
    own = np.flatnonzero(is_paid & _are_summed(rows, plan, "month"))
    months = whole_months(first[own], end[own])
    times[own] = np.where(months > 0, 12 / months.clip(1), times[own])
    return np.asarray(column(rows, "paid", np.nan) * times)


def _are_summed(rows: pd.DataFrame, plan: Plan, *ways: str) -> Array:
    """Which rows have their benefit derived from the sums paid, in one of these `ways`."""
    rules = [[own.rule("incapacity_sums"), own.rule("pension_sums")] for own in plan.parts]
    return np.asarray(np.isin(rules, ways)[rows["source"].to_numpy(), rows["state"].to_numpy()])


def whole_months(first: Array, last: Array) -> Array:
    """How many months each period lasts; 0 if that is no whole number."""
    start, after = first.astype("M8[D]"), (last + 1).astype("M8[D]")
    begun, ended = start.astype("M8[M]"), after.astype("M8[M]")
    return np.asarray((ended - begun).astype(np.int64) * (start - begun == after - ended))


def _in_force(rows: pd.DataFrame, lines: pd.DataFrame, own: Array) -> tuple[Array, Array]:
    """The benefit of each episode on its last day, and on the first day of each of its `lines`."""
    last, at_start = own.copy(), np.full(len(rows), np.nan)
    if not len(lines):
        return last, at_start
    lines = lines.sort_values(["claim", "amount"])  # so that no sum depends on the order of rows
    day = lines["end"].where(lines["amount"] > 0).groupby(lines["claim"]).transform("max")
    totals = lines[(lines["start"] <= day) & (lines["end"] >= day)].groupby("claim")["amount"].sum()
    last[totals.index] = totals.where(totals > 0)
    ends = lines.assign(start=lines["end"] + 1, amount=-lines["amount"])
    changes = pd.concat([lines, ends]).groupby(["claim", "start"])["amount"].sum()
    running = changes.groupby("claim").cumsum()
    at_start[lines.index] = running.reindex(pd.MultiIndex.from_frame(lines[["claim", "start"]]))
    return last, at_start


def _share_with_implied(rows: pd.DataFrame) -> None:
    """Copy to each implied episode the benefits of the row that implies it.

    An episode that has payments of its own keeps its own `benefit`.
    """
    if "twin" in rows.columns:
        new = np.flatnonzero(rows["is_implied"])
        twin = rows["twin"].to_numpy()[new]
        is_bare = np.bincount(rows["claim"], minlength=len(rows))[new] == 1
        for name in (name for name in BENEFITS if name in rows.columns):
            takes = is_bare | (name != "benefit")
            rows.loc[new[takes], name] = rows[name].to_numpy()[twin[takes]]
        if "reserve" in rows.columns:  # the file's reserve is that of the later state
            is_pension = rows["state"].to_numpy()[new] == 1
            rows.loc[new[is_pension], "reserve"] = rows["reserve"].to_numpy()[twin[is_pension]]
    if "invalidity_benefit" in rows.columns:
        pension, benefit = rows["invalidity_benefit"], column(rows, "benefit", np.nan)
        is_own = (rows["state"] == 1) & ((pension > 0) | np.isnan(benefit))
        rows["benefit"] = np.where(is_own, pension, benefit)
