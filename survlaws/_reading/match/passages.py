"""Which pension follows which incapacity. Nothing else in the package decides that.

These work on the heads of episodes, in place. `pension` gives the head of the pension that follows
an incapacity, or -1.
"""

import numpy as np
import pandas as pd

from survlaws._base.notes import Note, note
from survlaws._base.time import GRACE, INCAPACITY_DAYS
from survlaws._base.types import Array
from survlaws._claims.codes import CLOSED, MISSING, ONGOING, PASSED, UNREADABLE
from survlaws._claims.reasons import CODES
from survlaws._reading.endings import LAST_PAID, SAID, UNSAID
from survlaws._reading.match.rows import column
from survlaws._reading.plan import Plan

# A pension may start on the first of the month after the last daily benefit.
_LONGEST_WAIT = 32
# If the birth date is all that links a pension to an incapacity, the pension must start within this
# many days of the incapacity's end.
_AT_ONCE = 3
_NO_EXIT = CODES["closed-without-exit"]
_FACTS = ("owner", "id", "person", "life", "onset", "entry", "exit", "outcome", "passage", "stamp")


def may_pass(rows: pd.DataFrame) -> Array:
    """Which episodes may be linked.

    They are the sound ones, and the incapacities that passed to invalidity and lack only an exit
    date.
    """
    is_undated = (rows["reason"] == _NO_EXIT) & (rows["outcome"] == PASSED)
    return np.asarray((rows["reason"] == 0) | is_undated)


def link(rows: pd.DataFrame, plan: Plan, among: Array, *, across: bool = False) -> list[Note]:
    """Link the episodes `among` the rows: within one inventory or, if `across`, between any two.

    The incapacity then ends as a passage, and a pension that bore its onset gets its own.
    """
    is_pension = rows["state"].to_numpy() == 1
    if not (among & is_pension).any() or not (among & ~is_pension).any():
        return []
    sick, pensions = (
        _facts(rows, np.flatnonzero(among & own)) for own in (~is_pension, is_pension)
    )
    if not across:
        for side in (sick, pensions):
            side["life"] = side["life"].astype(np.int64) * 2**20 + side["stamp"].clip(0)
    has_births = all(
        own.about(own.column("birth") or "", "unit", "day") != "middle" and not own.has("age")
        for own in plan.parts
    )
    # Dates alone link an open incapacity only through a date of passage, or between inventories.
    may_be_dated = (sick["outcome"] != ONGOING) | (sick["passage"] > UNREADABLE)
    may_be_dated |= across or bool((pensions["passage"] > UNREADABLE).any())
    pairs = _judged(_candidates(sick, pensions, may_be_dated), has_births=has_births, across=across)
    has_ended = pairs["exit"].between(UNREADABLE + 1, pairs["start"] - 1) & (
        pairs["outcome"] != ONGOING
    )
    is_clear = (pairs["start"] > pairs["onset_sick"]) & ~has_ended
    best = pairs.drop_duplicates("row_sick")
    rows.loc[best["row_sick"], "pension"] = best["row"].to_numpy()
    moved = pairs[is_clear & (pairs["start"] != pairs["onset"])].drop_duplicates("row")
    start_pensions(rows, moved["row"].to_numpy(), moved["start"].to_numpy())
    rows.loc[pairs["row"], "has_sickness"] = True
    ended = best[is_clear[best.index]]
    is_dated = (
        ended["is_same"] | (ended["passage_sick"] > UNREADABLE) | (ended["passage"] > UNREADABLE)
    )
    is_dated |= (ended["outcome_sick"] == ONGOING) | (ended["exit_sick"] == MISSING)
    rows.loc[ended["row_sick"], "exit"] = (
        (ended["start"] - 1).where(is_dated, ended["exit_sick"]).to_numpy()
    )
    if across:  # the inventory that lists a claim as open still shows it so on its own date
        listed = ended[ended["outcome_sick"] == ONGOING]
        last = np.maximum(listed["start"] - 1, listed["stamp_sick"] + 1)
        rows.loc[listed["row_sick"], "exit"] = last.to_numpy()
    rows.loc[ended["row_sick"], ["outcome", "reason"]] = PASSED, 0
    twice = best[~is_clear[best.index] & (best[["outcome_sick", "outcome"]] == ONGOING).all(axis=1)]
    counts = {
        "states-linked": (ended["is_same"] | (ended["outcome_sick"] != PASSED)).sum(),
        "open-in-both-states": 0 if across else len(twice),
    }
    return [note(code, count=count) for code, count in counts.items() if count]


def _facts(rows: pd.DataFrame, own: Array) -> pd.DataFrame:
    facts = pd.DataFrame({name: column(rows, name)[own] for name in _FACTS}).assign(row=own)
    later = facts["onset"] if rows["state"].iloc[own[0]] else facts["exit"] + 1
    return facts.assign(day=facts["passage"].where(facts["passage"] > UNREADABLE, later))


def _candidates(
    sick: pd.DataFrame, pensions: pd.DataFrame, may_be_dated: pd.Series
) -> pd.DataFrame:
    """The pairs of an incapacity and a pension that may belong to the same claimant.

    `is_named` marks the pairs that share an identifier, and not just a birth date and nearby dates.
    """
    found, is_alike = [], may_be_dated & sick["life"].isin(pensions["life"])
    for key in ("owner", "id", "person", "onset", "day"):
        is_named = key in ("owner", "id", "person")
        sides = [side[side[key] >= 0] if is_named else side for side in (sick, pensions)]
        if not is_named:  # dates alone cannot link an incapacity that had another outcome
            is_ended = sick["outcome"].isin((CLOSED, PASSED, ONGOING))
            sides[0] = sick[is_ended & is_alike]
        sides[1] = sides[1] if len(sides[0]) else sides[1][:0]
        left, right = (side[["row", "life", key]] for side in sides)
        pairs = left.merge(right, on=["life", key], suffixes=("_sick", ""))
        found.append(pairs[["row_sick", "row"]].assign(is_named=is_named))
    undated = sick[(sick["passage"] <= UNREADABLE) & is_alike]
    later = pensions[pensions["life"].isin(undated["life"])]
    left, right = (side[["row", "life", "day"]].sort_values("day") for side in (undated, later))
    nearest = pd.merge_asof(
        left, right, on="day", by="life", suffixes=("_sick", ""), direction="nearest"
    )
    last = later.sort_values("day").drop_duplicates("life", keep="last")[["row", "life"]]
    latest = undated[undated["outcome"] == ONGOING].merge(last, on="life", suffixes=("_sick", ""))
    found += [own[["row_sick", "row"]].assign(is_named=False) for own in (nearest, latest)]
    pairs = pd.concat(found).astype({"row": np.int64}).drop_duplicates(["row_sick", "row"])
    return pairs.merge(sick.add_suffix("_sick"), on="row_sick").merge(pensions, on="row")


def _judged(pairs: pd.DataFrame, *, has_births: bool, across: bool) -> pd.DataFrame:
    """The pairs that are one claim, the surest first, with the day on which the pension starts."""
    onset, end, outcome = (pairs[f"{name}_sick"] for name in ("onset", "exit", "outcome"))
    is_same, has_date = pairs["onset"] == onset, pairs["passage_sick"] > UNREADABLE
    first_paid = pairs["entry"].where(pairs["entry"] > np.maximum(onset, pairs["entry_sick"]))
    after = (end + 1).where(end > UNREADABLE, MISSING)
    start = pairs["passage_sick"].where(has_date, first_paid.fillna(after))
    start = start.where(is_same & (pairs["passage"] <= UNREADABLE), pairs["day"]).astype(np.int64)
    wait, has_passed, is_open = start - end, outcome == PASSED, outcome == ONGOING
    may_end = has_passed | is_open | (outcome == CLOSED)
    is_agreed = has_date & (pairs["passage_sick"] == start)
    is_within = (start > onset) & ((start - onset <= INCAPACITY_DAYS + GRACE) | is_agreed)
    is_next = (wait > -GRACE) & (is_open | has_passed | (wait <= _LONGEST_WAIT))
    by_name = is_same & (may_end | (outcome == pairs["outcome"]) | (wait <= 1))
    by_name |= (
        (may_end | (is_agreed & (wait <= 1))) & is_within & (is_next | (is_agreed & (wait <= 1)))
    )
    by_dates = (has_passed | has_date) & (is_same | is_agreed) & by_name
    by_dates |= has_passed & ~has_date & (wait.abs() <= GRACE) & (start > onset)
    if has_births:
        by_dates |= is_same & may_end & (pairs["passage"] > UNREADABLE)
        by_dates |= (outcome == CLOSED) & wait.between(1, _AT_ONCE) & ~is_same
    if across:  # an open claim left the inventories just as a pension of that birth came in
        is_later = pairs["stamp"] > pairs["stamp_sick"]
        is_new = is_within & (start > pairs["stamp_sick"] - GRACE)
        by_dates |= is_open & is_later & (is_same | is_new)
        by_name &= is_later | ~is_open
    are_others = (pairs["person"] >= 0) & (pairs["person_sick"] >= 0)
    are_others &= pairs["person"] != pairs["person_sick"]
    pairs = pairs.assign(
        start=start, is_same=is_same, gap=(wait - 1).abs().where(end > UNREADABLE, GRACE)
    )
    pairs["is_named"] &= by_name
    pairs = pairs[(pairs["is_named"] | by_dates) & ~are_others]
    pairs = pairs.assign(is_own=(pairs["id"] == pairs["id_sick"]) & (pairs["id"] >= 0))
    order = ["is_named", "is_own", "is_same", "gap", "start"]
    return _one_to_one(pairs.sort_values(order, ascending=[False, False, False, True, True]))


def _one_to_one(pairs: pd.DataFrame) -> pd.DataFrame:
    """Choose among the pairs, which come with the surest first.

    A pension linked by an identifier ends all the matching incapacities, one for each cover. A
    pension linked by dates alone ends only one.
    """
    taken, left = [pairs[pairs["is_named"]]], pairs
    while True:
        is_free = ~left["row"].isin(taken[-1]["row"]) & ~left["row_sick"].isin(
            taken[-1]["row_sick"]
        )
        if not len(left := left[is_free]):
            return pd.concat(taken)
        taken.append(left.drop_duplicates("row_sick").drop_duplicates("row"))


def start_pensions(rows: pd.DataFrame, own: Array, start: Array) -> None:
    """Set the onset of some pensions to `start`.

    Their deductible becomes 0, as it applied to the incapacity.
    """
    rows.loc[own, "onset"] = start
    is_unpaid = (rows["outcome"].to_numpy()[own] == ONGOING) & (
        rows["exit"].to_numpy()[own] < start
    )
    rows.loc[own[is_unpaid], "exit"] = MISSING
    for name in {"deductible", "gap_days"} & set(rows.columns):
        rows.loc[own, name] = 0


def start_at_first_payment(rows: pd.DataFrame, plan: Plan) -> None:
    """Start pensions at their first payment, where the plan says that their onset is the leave's.

    This applies if the incapacity is not in the file. The start is at most three years after that
    onset.
    """
    places = [own.place for own in plan.parts if own.rule("pension_start") == "entry"]
    is_own = rows["source"].isin(places) & (rows["state"] == 1) & ~rows["has_sickness"]
    is_own &= (rows["outcome"] == ONGOING) | (rows["exit"] >= column(rows, "entry"))
    is_own &= (column(rows, "entry") > rows["onset"]) & (column(rows, "passage") == MISSING)
    if len(own := np.flatnonzero(is_own & (rows["reason"] == 0))):
        latest = rows["onset"].to_numpy()[own] + INCAPACITY_DAYS
        start_pensions(rows, own, np.minimum(rows["entry"].to_numpy()[own], latest))


def add_implied(rows: pd.DataFrame, plan: Plan) -> tuple[pd.DataFrame, list[Note]]:
    """Add the missing pension, or incapacity, of each unlinked episode with a date of invalidity.

    The new rows come last. `row` says which row of the sources each comes from.
    """
    passage, among = rows["passage"].to_numpy(), may_pass(rows)
    rows.loc[among & (passage == UNREADABLE), "reason"] = CODES["unreadable-onset"]
    is_dated = among & (passage > UNREADABLE)
    is_pension, onset = rows["state"].to_numpy() == 1, rows["onset"].to_numpy().copy()
    # The date of invalidity may belong to the person, and be repeated on claims that had ended
    # before it.
    had_ended = ~rows["outcome"].isin((ONGOING, PASSED)) & (rows["exit"] < passage - 1)
    event = pd.MultiIndex.from_arrays([rows["life"], rows["person"], passage])
    is_taken = event.isin(event[is_dated & ~had_ended]) & had_ended & ~is_pension
    passes = np.flatnonzero(is_dated & ~is_pension & (rows["pension"] < 0) & ~is_taken)
    started = np.flatnonzero(is_dated & is_pension & ~rows["has_sickness"])
    alone = [own.place for own in plan.parts if own.rule("state") == "invalidity"]
    was_sick = started[(passage > onset)[started] & ~rows["source"].isin(alone).to_numpy()[started]]
    pensions, sick = _pensions_of(rows.iloc[passes]), rows.iloc[was_sick].assign(state=0)
    start_pensions(rows, started, passage[started])
    _go_on(rows, started)
    added = pd.concat([pensions, sick]).assign(is_implied=True, twin=np.append(passes, was_sick))
    added = added.set_axis(len(rows) + np.arange(len(added))).assign(claim=lambda own: own.index)
    rows = pd.concat([rows.assign(is_implied=False, twin=-1), added])
    new_pensions, new_sick = np.split(added.index.to_numpy(), [len(passes)])
    ended = np.append(passes, new_sick)
    rows.loc[ended, "pension"] = np.append(new_pensions, was_sick)
    rows.loc[ended, "exit"] = rows["passage"].to_numpy()[ended] - 1
    rows.loc[ended, ["outcome", "reason", "basis"]] = PASSED, 0, SAID
    length = (rows["exit"] - rows["onset"] + 1).to_numpy()[ended]
    rows.loc[ended[length == 0], "reason"] = CODES["other-state"]
    rows.loc[ended[length < 0], "reason"] = CODES["exit-before-onset"]
    return rows, [note("both-states", count=len(added))] * bool(len(added))


def _pensions_of(sick: pd.DataFrame) -> pd.DataFrame:
    """The pensions of rows that hold both states. The row's ending is that of the whole claim."""
    pensions = sick.assign(state=1, reason=0, has_sickness=True).reset_index(drop=True)
    start_pensions(pensions, pensions.index.to_numpy(), pensions["passage"].to_numpy())
    if "entry" in pensions.columns:
        pensions["entry"] = MISSING
    if "invalidity_exit" in pensions.columns:
        end, outcome = pensions["invalidity_exit"], pensions["invalidity_outcome"]
        is_whole = pensions["exit"] > pensions["onset"]
        is_own = (outcome != UNSAID) | ~is_whole
        is_cause = (
            (outcome == CLOSED) & (pensions["exit"] == end) & (pensions["outcome"] != ONGOING)
        )
        is_cause &= pensions["outcome"] != PASSED
        pensions["outcome"] = pensions["outcome"].mask(
            is_own & ~is_cause, outcome.replace(UNSAID, ONGOING)
        )
        pensions["exit"] = pensions["exit"].mask(is_own, end)
        pensions["basis"] = pensions["basis"].mask(is_own, SAID)
    _go_on(pensions, pensions.index.to_numpy())
    return pensions


def _go_on(rows: pd.DataFrame, own: Array) -> None:
    """Reopen the pensions whose recorded ending is really that of their incapacity.

    That is so for an exit by invalidity, and for a last payment that precedes the pension.
    """
    onset, end, outcome, basis = (
        rows[name].to_numpy()[own] for name in ("onset", "exit", "outcome", "basis")
    )
    is_its_eve = (basis != SAID) & (end >= onset - _AT_ONCE)
    is_earlier = (end <= onset) & ((outcome == ONGOING) | (basis == LAST_PAID) | is_its_eve)
    goes_on = (outcome == PASSED) | is_earlier
    rows.loc[own[goes_on], ["exit", "outcome"]] = MISSING, ONGOING
    faults = {
        "exit-before-onset": (end > UNREADABLE) & (end < onset),
        "unreadable-exit": end == UNREADABLE,
        "closed-without-exit": (end == MISSING) & (outcome != ONGOING),
    }
    for name, is_faulty in faults.items():
        rows.loc[own[is_faulty & ((end == UNREADABLE) | ~goes_on)], "reason"] = CODES[name]
