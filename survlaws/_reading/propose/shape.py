"""What a source's rows are, and what tells which of them are one claim."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.chance import beyond_chance
from survlaws._base.errors import refusal
from survlaws._base.messages import Text, compose
from survlaws._base.types import Array
from survlaws._claims.codes import ONGOING, UNREADABLE
from survlaws._reading.cells import Cells
from survlaws._reading.columns import Columns
from survlaws._reading.match.rows import column
from survlaws._reading.plan import EVIDENCED, STATED, WHOLE, SourcePlan
from survlaws._reading.propose.draft import Draft
from survlaws._reading.propose.headers import names_people
from survlaws._reading.propose.layout import follow_on
from survlaws._reading.propose.profile import Profile, share
from survlaws._reading.propose.words import phrase
from survlaws._reading.terms import END_ROLES, UNUSED

# If a smaller share of the rows than this have the same birth and onset as another, joining them
# would hardly change a result.
_MANY = 0.01
_MOST_INVENTORIES = 150
_BY_DATES = compose(
    "Rows with the same birth date and the same onset belong to one claim.",
    "Les lignes qui ont les mêmes dates de naissance et de survenance forment un seul sinistre.",
)


def decide_shape(
    draft: Draft, place: int, rows: pd.DataFrame, columns: Mapping[str, Profile]
) -> None:
    """Decide what a source's rows are, and which key groups them into claims.

    `rows` are its observations, with the column `life`.
    """
    plan, stated = draft.plan.of(place), draft.answers.rows
    if not plan.has("onset", "last_worked", "exit", "id"):  # nothing can be ordered in time
        return
    labels = [
        phrase(label) for header in plan.columns("state") for label in columns[header].labels or ()
    ]
    if any(words.has("tranche") for words in labels):
        reason = compose(
            "The labels of the state column also name tranches or options.",
            "Les libellés d'état distinguent aussi des tranches ou des options de garantie.",
        )
        draft.decide(place, "covers_in_states", True, reason)
    if stated == "claims":
        draft.state(place, "key", "none")
    same = group_rows([rows[name].to_numpy() for name in ("life", "onset", "person", "state")])[0]
    if not draft.knows(place, "key"):
        _decide_key(draft, place, rows, same, columns)
    plan = draft.plan.of(place)
    claim = {"id": rows["id"].to_numpy(), "none": np.arange(len(rows))}.get(plan.rule("key"), same)
    if plan.rule("key") == "id" and (claim < 0).all() and (header := plan.column("id")):
        claim = columns[header].cells.numbered(header)
    claim = group_rows([np.where(claim < 0, -1 - same, claim), rows["onset"].to_numpy()])[0]
    if plan.rule("key") == "id" and (count := _relapses(rows)):
        reason = compose(
            "{count:,} rows reuse the number of a claim that ended less than a year before, which "
            "suggests relapses.",
            "{count:,} lignes reprennent le numéro d'un sinistre terminé depuis moins d'un an : "
            "il s'agit vraisemblablement de rechutes.",
            count=count,
        )
        draft.decide(WHOLE, "same_number", "join", reason)
    if not draft.knows(place, "rows") or plan.rule("rows") == "inventories":
        _decide_rows(draft, place, rows, claim, columns)


def _decide_key(
    draft: Draft, place: int, rows: pd.DataFrame, same: Array, columns: Mapping[str, Profile]
) -> None:
    plan = draft.plan.of(place)
    ids, people = rows["id"].to_numpy(), rows["person"].to_numpy()
    is_ledger = follow_on(same, column(rows, "entry"), rows["exit"].to_numpy())
    repeats = len(same) - (same.max() + 1)
    if plan.has("id") and not (plan.has("person") and _extend(people, people >= 0, ids, rows)):
        is_own = _count(same, ids) - (same.max() + 1) > repeats / 2
        if is_ledger and is_own and draft.answers.rows is None:  # `id` numbers lines, not claims
            return draft.decide(place, "key", "dates", _BY_DATES)
        reason = compose(
            "Rows with one number are one claim.",
            "Les lignes qui portent le même numéro forment un seul sinistre.",
        )
        return draft.decide(place, "key", "id", reason)
    if plan.has("person"):
        reason = compose(
            "A person's rows that share their onset, or that follow one another, are one claim.",
            "Les lignes d'un même assuré forment un seul sinistre si elles ont la même date de "
            "survenance ou si leurs périodes se suivent.",
        )
        return draft.decide(place, "key", "person", reason)
    if not plan.has("birth") and draft.answers.rows is not None:
        raise refusal("lines-without-owner")
    births = column(rows, "birth")
    if _extend(births, births > UNREADABLE, np.arange(len(rows)), rows):
        reason = compose(
            "Many rows start the day after the end of another row with the same birth date, as "
            "extensions do.",
            "De nombreuses lignes débutent le lendemain de la fin d'une ligne de même date de "
            "naissance : il s'agit vraisemblablement de prolongations.",
        )
        return draft.decide(place, "key", "birth", reason, others=["none"])
    is_sure = is_ledger or draft.answers.rows is not None
    return _decide_without_numbers(draft, place, rows, same, columns, is_sure=is_sure)


def _relapses(rows: pd.DataFrame) -> int:
    """How many rows resume a claim after a return to work.

    It is 0 if they are few, or if the gaps are so long that the number more likely identifies a
    person.
    """
    own = rows[(rows["id"] >= 0) & (rows["state"] <= 0) & (rows["onset"] > UNREADABLE)]
    spells = own.groupby(["id", "life", "onset"], as_index=False)["exit"].max()
    before = spells.groupby(["id", "life"])["exit"].shift()
    gaps = (spells["onset"] - before)[before > UNREADABLE].loc[lambda days: days > 1]
    return (
        len(gaps) if len(gaps) >= 5 and (gaps <= 366).mean() > 0.95 and gaps.median() <= 92 else 0
    )


def _extend(people: Array, is_known: Array, ids: Array, rows: pd.DataFrame) -> bool:
    """Whether many of a person's rows take over from the one before, under a new number."""
    own = np.flatnonzero(is_known & (rows["state"] == 0))
    own = own[np.lexsort((rows["onset"].to_numpy()[own], people[own]))]
    is_next = (np.diff(people[own]) == 0) & (np.diff(ids[own]) != 0)
    is_next &= rows["onset"].to_numpy()[own][1:] == rows["exit"].to_numpy()[own][:-1] + 1
    return bool(is_next.sum() > max(2, 0.05 * len(np.unique(ids[own]))))


def _decide_without_numbers(
    draft: Draft,
    place: int,
    rows: pd.DataFrame,
    same: Array,
    columns: Mapping[str, Profile],
    *,
    is_sure: bool,
) -> None:
    """Rows that share a birth and an onset are one claim only if chance cannot explain them."""
    plan = draft.plan.of(place)
    is_dated = ((rows["life"] > UNREADABLE) & (rows["onset"] > UNREADABLE)).to_numpy()
    told = [
        same,
        *(column(rows, name, 0) for name in ("entry", "exit", "outcome", "benefit", "paid")),
    ]
    stamp = _stamps(columns, plan, same)
    told += [] if stamp is None else [stamp[1]]
    firsts = group_rows([same[is_dated]])[1]
    shared = _count(*(own[is_dated] for own in told)) - len(firsts) if is_dated.any() else 0
    chance = _by_chance(*(rows[name].to_numpy()[is_dated][firsts] for name in ("life", "onset")))
    is_beyond = plan.has("birth") and shared > 3 * chance and beyond_chance(shared, chance, 1e-4)
    if not (is_sure or (is_beyond and shared > _MANY * len(rows))):
        reason = compose(
            "Few or no rows share a birth date and an onset, so each row is one claim.",
            "Les lignes n'ont jamais, ou presque, les mêmes dates de naissance et de survenance : "
            "chacune est un sinistre.",
        )
        return draft.decide(place, "key", "none", reason)
    if place not in draft.saved and (header := _key_column(same, columns, plan)):
        reason = compose(
            "This column has one value for each pair of birth date and onset, like a claim number.",
            "Cette colonne prend une valeur par couple de dates de naissance et de survenance, "
            "comme un numéro de sinistre.",
        )
        _recast(draft, place, header, "id", reason)
        return draft.decide(place, "key", "id", _BY_DATES)
    if is_sure or stamp is not None or plan.has("paid", "cover"):
        return draft.decide(place, "key", "dates", _BY_DATES)
    reason = compose(
        "{count:,} of {total:,} rows have the same birth date and onset as another row, which is "
        "more than chance would explain.",
        "{count:,} lignes sur {total:,} ont les mêmes dates de naissance et de survenance qu'une "
        "autre ligne, ce que le hasard ne suffit pas à expliquer.",
        count=shared,
        total=len(rows),
    )
    return draft.decide(place, "key", "none", reason, others=["dates"])


def _decide_rows(
    draft: Draft, place: int, rows: pd.DataFrame, claim: Array, columns: Mapping[str, Profile]
) -> None:
    plan = draft.plan.of(place)
    own = group_rows([claim, rows["state"].to_numpy(), rows["cover"].to_numpy()])[0]
    stamp = _stamps(columns, plan, own)
    repeats = len(own) - (own.max() + 1 if stamp is None else _count(own, stamp[1]))
    is_listed = (
        stamp is not None
        and columns[stamp[0]].scores.get("extracted", 0) >= 0.9
        and plan.has("benefit")
    )
    follows = (
        follow_on(
            2 * claim + (rows["state"] == 1).to_numpy(),
            column(rows, "entry"),
            rows["exit"].to_numpy(),
        )
        and not is_listed
    )
    is_paid = (
        "paid" in rows.columns
        and repeats > 0.1 * len(rows)
        and _count(own, rows["paid"].to_numpy(), rows["exit"].to_numpy()) > own.max() + 1
    )
    if stamp is None and _is_log(plan, rows, claim):
        reason = compose(
            "Each row is a dated event of a claim, and no column gives an end date.",
            "Chaque ligne est un événement daté du sinistre, et aucune colonne ne donne de date "
            "de fin.",
        )
        draft.decide(place, "rows", "payments", reason)
        draft.decide(place, "open_by", "last-event", reason)
    elif plan.rule("rows") != "inventories" and (follows or is_paid):
        reason = compose(
            "Each claim has several lines, for successive periods or payments.",
            "Un même sinistre compte plusieurs lignes, une par période indemnisée ou par "
            "règlement.",
        )
        draft.decide(place, "rows", "payments", reason)
    elif stamp is not None:
        reason = compose(
            "The same claims appear again for each value of {h!r}.",
            "Les mêmes sinistres se retrouvent pour chaque valeur de la colonne {h!r}.",
            h=stamp[0],
        )
        if not plan.has("extracted"):
            _recast(draft, place, stamp[0], "extracted", reason)
        draft.decide(place, "rows", "inventories", reason)
    else:
        reason = compose(
            "Most claims have one row in each state.",
            "La plupart des sinistres ont une ligne par état.",
        )
        draft.decide(place, "rows", "claims", reason)


def _is_log(plan: SourcePlan, rows: pd.DataFrame, claim: Array) -> bool:
    """Whether rows are events. Their date has its own column, or was taken for the onset."""
    if not plan.has("outcome", "situation") or plan.has(*END_ROLES, "duration"):
        return False
    if plan.has("entry"):
        return bool(_count(claim, rows["entry"].to_numpy()) > 1.2 * (claim.max() + 1))
    number = rows["id" if plan.has("id") else "person"]
    is_later = (number >= 0) & (rows["onset"] > rows["onset"].groupby(number).transform("min"))
    has_ended = (rows["outcome"] != ONGOING).to_numpy()
    return bool(has_ended.mean() < 0.6 and share(is_later.to_numpy(), has_ended) > 0.9)


def _stamps(
    columns: Mapping[str, Profile], plan: SourcePlan, claim: Array
) -> tuple[str, Array] | None:
    """The column that dates inventories: one of a few dates that tells a claim's rows apart."""
    repeats = len(claim) - (claim.max() + 1)
    if header := plan.column("extracted"):
        codes = columns[header].cells.codes(header)
        return (header, codes) if _count(claim, codes) - (claim.max() + 1) > 0.2 * repeats else None
    for header in _unused(plan) if repeats > 0.05 * len(claim) else ():
        cells, words = columns[header].cells, columns[header].words
        if 1 < len(cells.values(header)) <= _MOST_INVENTORIES and not words.has(
            "pay", "start", "end"
        ):
            is_telling = _count(claim, cells.codes(header)) - (claim.max() + 1) > 0.9 * repeats
            if is_telling and (_as_stamps(cells, plan, header) > UNREADABLE).all():
                return header, cells.codes(header)
    return None


def _as_stamps(cells: Cells, plan: SourcePlan, header: str) -> Array:
    role = replace(plan.plan.by_subject[plan.place, "role", header, ""], value="extracted")
    days = Columns(cells, plan.plan.changed([role]).of(plan.place)).dates("extracted")
    return np.where(days > 0, days, UNREADABLE)


def _unused(plan: SourcePlan) -> list[str]:
    own = (
        d
        for d in plan.plan.decisions
        if (d.source, d.topic, d.value) == (plan.place, "role", UNUSED)
    )
    return sorted(decision.column for decision in own if decision.basis != STATED)


def _recast(draft: Draft, place: int, header: str, role: str, reason: Text) -> None:
    subject = (place, "role", header, "")
    changes = {"value": role, "reason": reason, "basis": EVIDENCED, "alternatives": ()}
    draft.decisions[subject] = replace(draft.decisions[subject], **changes)  # type: ignore[arg-type]


def _key_column(same: Array, columns: Mapping[str, Profile], plan: SourcePlan) -> str | None:
    """A column that, whatever its header, has one value for each claim."""
    count = same.max() + 1
    for header in _unused(plan) if count > 1 else ():
        own = columns[header]
        if own.is_nameless and not own.is_written_date and not names_people(header):
            pairs = _count(same, codes := own.cells.codes(header))
            if (
                pairs <= 1.05 * count
                and _count(codes) >= 0.995 * pairs
                and share(own.is_filled, same >= 0) > 0.99
            ):
                return header
    return None


def _count(*columns: Array) -> int:
    return len(group_rows(columns)[1])


def _by_chance(births: Array, onsets: Array) -> float:
    """How many claims would share a birth date and an onset with another by chance alone."""
    size = len(births)
    filled = float(size)
    for dates in (births, onsets):
        counts = np.unique(dates, return_counts=True)[1].astype(float)
        filled *= counts @ (counts - 1) / max(size * (size - 1), 1)
    return size * filled / 2 if filled < 0.3 else np.inf
