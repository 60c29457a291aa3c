"""What became of the claims open at a closing, from a history or from two inventories."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.errors import listing, refusal
from survlaws._base.time import GRACE, iso_date
from survlaws._base.types import Array
from survlaws._claims.coded import Claims, day_numbers
from survlaws._claims.codes import MISSING, ONGOING, OUTCOMES, UNREADABLE
from survlaws._claims.reasons import REPLACED
from survlaws.reserves._open_claims import OpenClaims, states_of

CAUSES = (*OUTCOMES, "vanished")
PASSED, VANISHED = CAUSES.index("invalidity"), CAUSES.index("vanished")
# An inventory may be dated some days after its closing. A month or a year stands for its middle.
_AFTER, _MID_MONTH, _MID_YEAR = 62, 20, 190
# A pension that starts this close to the end of a claim that is merely closed follows from it.
_AT_ONCE = 3


def views(claims: Claims, first: int, last: int) -> tuple[Claims, Claims]:
    """The same rows as they stood at each closing. Those that did not then count are excluded."""
    if claims.rows.attrs.get("rows") != "inventories":
        return claims, claims
    every = np.unique(claims.rows["inventory"])
    is_dated = "extracted" in claims.rows.attrs["columns"]
    opening, closing = (_stamp(every, day) for day in (first, last)) if is_dated else every[[0, -1]]
    if (
        opening is None
        or closing is None
        or opening == closing
        or not (is_dated or len(every) == 2)
    ):
        found = listing(map(iso_date, every), quote=False) if is_dated else len(every)
        raise refusal("which-inventories", found=found)
    return _view(claims, opening, is_alone=True), _view(claims, closing, is_alone=False)


def as_of(claims: Claims, day: int) -> Claims:
    """Of dated inventories, the one drawn up on a day, if it is an earlier one."""
    about = claims.rows.attrs
    if about.get("rows") != "inventories" or "extracted" not in about["columns"]:
        return claims
    stamp = _stamp(every := np.unique(claims.rows["inventory"]), day)
    return claims if stamp in (None, every[-1]) else _view(claims, stamp, is_alone=True)


def _stamp(every: Array, day: int) -> float | None:
    are_years = all(iso_date(stamp)[5:] in ("06-30", "07-01", "07-02") for stamp in every)
    near = every[
        (every <= day + _AFTER) & (every >= day - (_MID_YEAR if are_years else _MID_MONTH))
    ]
    return float(near[np.abs(near - day).argmin()]) if len(near) else None


def _view(claims: Claims, stamp: float | None, *, is_alone: bool) -> Claims:
    """An inventory; unless `is_alone`, with the claims that had ended in earlier ones."""
    stamps, reason = claims.rows["inventory"].to_numpy(), claims.coded["reason"]
    reason = reason.mask(reason.isin(REPLACED) & (stamps == stamp), 0)
    reason = reason.mask(stamps != stamp if is_alone else stamps > stamp, REPLACED[0])
    return Claims(claims.rows, claims.coded.assign(reason=reason))


@dataclass(frozen=True)
class Fates:
    """For each opening claim. Days count from the first closing, and stop at the second.

    It stays in its state for `stop` days, then leaves by `cause`, if any. A pension that follows
    runs from `start` to `end`. `row` and `pension_row` are those at the second closing, or -1.
    """

    row: Array
    cause: Array
    stop: Array
    pension_row: Array
    start: Array
    end: Array
    is_paid_on: Array


def follow(
    opening: OpenClaims, before: Claims, after: Claims, state: str | None, first: int, last: int
) -> Fates:
    frame, length = after.coded, last - first
    is_invalid, is_sound = states_of(after, state), (frame["reason"] == 0).to_numpy()
    keys = _keys(after).assign(is_invalid=is_invalid)
    row = opening.rows if after is before else _again(keys, opening.rows, is_sound)
    exits, outcome = frame["exit"].to_numpy(), frame["outcome"].to_numpy()
    has_left = (outcome != ONGOING) & (exits <= last)
    cause = np.where(row < 0, VANISHED, (outcome * has_left)[row])
    cause[opening.is_invalid & (cause == PASSED)] = CAUSES.index("other")
    stop = np.where(row < 0, length // 2, np.where(has_left, exits - first, length)[row])
    is_new = (
        is_invalid & is_sound & ~np.isin(np.arange(len(frame)), row) & (keys["onset"] <= last + 1)
    )
    leavers = keys.iloc[opening.rows].assign(
        cause=cause, day=first + stop + 1, place=np.arange(len(row))
    )
    leavers = leavers[
        ~opening.is_invalid & np.isin(cause, (PASSED, VANISHED, CAUSES.index("other")))
    ]
    pension = _pensions(leavers, keys[is_new.to_numpy()], first, len(row))
    onset = keys["onset"].to_numpy()
    is_dated = (pension >= 0) & (onset[pension] > onset[opening.rows])
    start = np.where(is_dated, onset[pension] - 1 - first, stop).clip(0, length)
    stop = np.where((cause == VANISHED) & (pension >= 0), start, stop.clip(0, length))
    cause[pension >= 0] = PASSED
    has_ended = (pension >= 0) & has_left[pension]
    end = np.where(has_ended, (exits[pension] - first).clip(start, length), length)
    is_paid_on = (cause == ONGOING) | ((cause == PASSED) & ~has_ended)
    return Fates(
        row, cause, stop, pension, start, np.where(cause == PASSED, end, start), is_paid_on
    )


def _keys(claims: Claims) -> pd.DataFrame:
    """What tells a claim in either inventory. An identifier may be reused, so goes with a birth."""
    frame, size = claims.coded, len(claims.coded)
    ids = pd.factorize(claims.rows["id"])[0] if "id" in claims.rows.columns else np.full(size, -1)
    life = frame["birth"] if "birth" in frame.columns else frame["age"]
    ids = group_rows(
        [np.where(ids < 0, -1 - np.arange(size), ids), frame.get("birth", 0 * life).to_numpy()]
    )[0]
    return pd.DataFrame({"id": ids, "life": life, "onset": frame["onset"]})


def _again(keys: pd.DataFrame, rows: Array, is_sound: Array) -> Array:
    """The row of each claim in the later inventory, by the surest key that finds it; or -1."""
    found, later = np.full(len(rows), -1), keys[is_sound]
    for names in (
        ["id", "is_invalid", "onset"],
        ["life", "is_invalid", "onset"],
        ["id", "is_invalid"],
    ):
        left = later[~later.index.isin(found)]
        own = keys.iloc[rows[found < 0]]
        sides = [side.assign(nth=side.groupby(names).cumcount()) for side in (own, left)]
        pairs = sides[0].merge(sides[1].reset_index(), "left", on=[*names, "nth"])
        found[found < 0] = pairs["index"].fillna(-1)
    # Two lines of one claim may have been merged in the later inventory.
    first = later.reset_index().drop_duplicates(["id", "is_invalid", "onset"])
    found[found < 0] = (
        keys.iloc[rows[found < 0]]
        .merge(first, "left", on=["id", "is_invalid", "onset"])["index"]
        .fillna(-1)
    )
    return found


def _pensions(leavers: pd.DataFrame, pensions: pd.DataFrame, first: int, count: int) -> Array:
    """The pension that follows each claim: by identifier, or by birth and the nearest day."""
    pensions = pensions.reset_index()
    pairs = pd.concat(
        leavers.merge(pensions, on=name, suffixes=("_sick", "")).assign(is_sure=name == "id")
        for name in ("id", "life")
    )
    pairs["is_sure"] |= pairs["onset"] == pairs["onset_sick"]  # it kept the first onset
    gap = (pairs["onset"] - pairs["day"]).abs()
    is_likely = gap <= np.where(pairs["cause"] == PASSED, GRACE, _AT_ONCE)
    is_likely |= (pairs["cause"] == VANISHED) & (pairs["onset"] > first - GRACE)
    pairs = pairs.assign(gap=gap, is_unsure=~pairs["is_sure"], is_vague=pairs["cause"] == VANISHED)
    pairs = pairs[is_likely | (pairs["is_sure"] & (pairs["onset"] >= pairs["onset_sick"]))]
    pairs = (
        pairs.sort_values(["is_unsure", "is_vague", "gap"])
        .drop_duplicates("place")
        .drop_duplicates("index")
    )
    found = np.full(count, -1)
    found[pairs["place"]] = pairs["index"]
    return found


def ledger_payments(
    rows: pd.DataFrame, opening: OpenClaims, fates: Fates, first: int, last: int
) -> Array | None:
    """What a ledger paid each claim for the days between the closings, whenever it paid it."""
    if "line_paid" not in rows.columns:
        return None
    begin, end = (day_numbers(rows[name]) for name in ("line_from", "line_to"))
    owner = rows["line_claim"].to_numpy()
    # Without a first day, a line pays for the days since the one before it.
    dated = pd.DataFrame({"owner": owner, "end": end}).drop_duplicates().sort_values("end")
    dated["since"] = dated.groupby("owner")["end"].shift(fill_value=MISSING) + 1
    since = pd.DataFrame({"owner": owner, "end": end}).merge(dated, "left")["since"].to_numpy()
    begin = np.where(begin > UNREADABLE, begin, np.maximum(since, day_numbers(rows["onset"])))
    share = (np.minimum(end, last) - np.maximum(begin - 1, first)).clip(0) / (end - begin + 1).clip(
        1
    )
    is_used = rows["excluded"].isin(("", "merged")).to_numpy() & (end > UNREADABLE)
    sums = pd.Series(np.nan_to_num(rows["line_paid"]) * share * is_used).groupby(owner).sum()
    own, pension = owner[opening.rows], owner[fates.pension_row]
    is_apart = (fates.pension_row >= 0) & (pension != own)
    return np.asarray(sums[own].to_numpy() + is_apart * sums[pension].to_numpy())
