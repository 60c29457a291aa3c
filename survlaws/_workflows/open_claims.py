"""What every job does to a history before it values it, and the controls that follow."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError, refusal
from survlaws._base.notes import note
from survlaws._base.types import Array
from survlaws._claims.codes import ONGOING
from survlaws._claims.segments import own_header
from survlaws._reading.controls import Controls, controls_of
from survlaws._reading.history import History
from survlaws._reading.propose.headers import names_people
from survlaws.reserves._open_claims import OpenClaims


def in_days(deductible: int | str | None) -> int | None:
    """The setting `deductible`, unless it names a column: the plan has then given it that role."""
    return None if isinstance(deductible, str) else deductible


def check_valued_together(history: History) -> None:
    plan, rows = history.plan, history.rows
    if "age" in rows.columns and rows["birth"].notna().any():
        raise refusal("births-and-ages")
    if any(name.is_second for name in plan.sources):
        firsts = [place for place, name in enumerate(plan.sources) if not name.is_second]
        is_first = history.links["source"].isin(firsts) & ~history.links.get(
            "is_implied", np.False_
        )
        if (is_first.to_numpy() & (rows["state"] == "invalidity").to_numpy()).any():
            raise refusal("states-and-second-file")


def with_usual_benefits(history: History, *days: int) -> History:
    """Give open claims that have no amount the mean of their state, if the plan says so.

    Where half of them or more lack one, there is no mean to trust, and the valuation will refuse.
    """
    rule, rows = history.plan.rule("missing_benefit"), history.rows
    if rule == "stop" or "benefit" not in rows.columns:
        return history
    coded, benefit = history.claims.coded, rows["benefit"].to_numpy().copy()
    state, count = np.asarray(coded.get("state", 0 * coded["reason"])), 0
    for day in sorted(days, reverse=True):
        is_sound = (history.as_of(day).coded["reason"] == 0) & (coded["onset"] <= day)
        is_open = (is_sound & ((coded["outcome"] == ONGOING) | (coded["exit"] > day))).to_numpy()
        for is_own in (is_open & (state == 0), is_open & (state == 1)):
            lacks = is_own & np.isnan(benefit)
            if 0 < lacks.sum() < is_own.sum() / 2:
                benefit[lacks] = np.sort(benefit[is_own & ~lacks]).mean() if rule == "mean" else 0.0
                count += lacks.sum()
    if not count:
        return history
    return history.with_rows(rows.assign(benefit=benefit), note("mean-benefit", count=count))


def without_names(
    rows: pd.DataFrame, columns: Iterable[str | None], like: pd.DataFrame | None = None
) -> pd.DataFrame:
    """With a number in place of each name, in those of some columns that would name claimants.

    The numbers are those of the frame `like`, if it is given.
    """
    for wanted in filter(None, columns):
        try:
            header = own_header(wanted, list(rows.columns))
        except SurvlawsError:  # whatever uses the column will say so
            continue
        if names_people(wanted):
            known = pd.Index((rows if like is None else like)[header].dropna().unique())
            places = known.get_indexer(rows[header])
            labels = np.array([*(f"#{n}" for n in range(1, len(known) + 1)), None], dtype=object)
            rows = rows.assign(**{header: labels[places]})
    return rows


def controls_at(history: History, found: OpenClaims, reserves: Array) -> Controls:
    claims = {
        "state": found.is_invalid.astype(np.int64),
        "benefit": found.benefit,
        "weight": found.weight,
    }
    return controls_of(history, found.rows, pd.DataFrame(claims | {"reserve": reserves}))


def unvalued_controls(history: History, day: int | None) -> Controls:
    """For claims that were not valued: those open at the end of a day, or else still ongoing."""
    coded = history.claims.coded
    is_open = (coded["reason"] == 0) & (coded["outcome"] == ONGOING)
    if day is not None:
        is_open = (is_open | ((coded["reason"] == 0) & (coded["exit"] > day))) & (
            coded["onset"] <= day
        )
    rows = np.flatnonzero(is_open)
    benefit = history.rows["benefit"].to_numpy()[rows] if "benefit" in history.rows else np.nan
    own = coded.iloc[rows].assign(benefit=benefit)
    return controls_of(
        history, rows, own.assign(state=own.get("state", 0), weight=own.get("weight", 1.0))
    )
