"""How sources fit together: the state of each, and whether they are parts or inventories."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import narwhals as nw
import numpy as np
import pandas as pd

from survlaws._base.messages import compose
from survlaws._base.time import iso_date
from survlaws._claims.coded import last_day_seen
from survlaws._claims.codes import MISSING, ONGOING, UNREADABLE
from survlaws._reading.columns import Columns
from survlaws._reading.plan import GUESS, STATED, WHOLE, SourceName, SourcePlan
from survlaws._reading.propose.draft import Draft
from survlaws._reading.propose.layout import Layout
from survlaws._reading.propose.profile import share
from survlaws._reading.propose.words import phrase
from survlaws._reading.terms import UNUSED

# Pieces whose last dates are further apart than this were extracted at different times.
_SAME_EXTRACT = 20
_OF_PENSIONS, _OF_ALLOWANCES = ("invalidity", "pension"), ("incapacity", "allowance")


def state_named(text: str) -> str | None:
    """The state that a header, or the name of a file or a sheet, states."""
    is_pension, is_sick = (phrase(text).has(*own) for own in (_OF_PENSIONS, _OF_ALLOWANCES))
    return None if is_pension == is_sick else "invalidity" if is_pension else "incapacity"


def _name_says(name: SourceName) -> str | None:
    return state_named(name.sheet) or state_named(PurePath(name.file).stem)


def decide_states(draft: Draft, layouts: Sequence[Layout]) -> None:
    """Decide the state of each source that has no column for it.

    A file's name counts only when there are several sources.
    """
    parts = [own for own in draft.plan.parts if own.rule("rows") not in ("people", UNUSED)]
    first = [own for own in parts if not draft.names[own.place].is_second]
    for own in (own for own in parts if draft.names[own.place].is_second):
        draft.state(own.place, "state", "invalidity")
    silent = [own for own in first if not own.has("state", "situation")]
    signs = {own.place: _sign(own, layouts[own.place], draft.names[own.place]) for own in first}
    is_split = "invalidity" in signs.values() and any(
        sign != "invalidity" for sign in signs.values()
    )
    for own in silent:
        place, header = own.place, own.column("onset") or ""
        if is_split and signs[place] == "invalidity":
            reason = compose(
                "The name or the columns of this source refer to pensions, unlike those of other "
                "sources.",
                "Contrairement à d'autres sources, celle-ci fait référence à des rentes, par son "
                "nom ou par ses colonnes.",
            )
            draft.decide(place, "state", "invalidity", reason)
        elif is_split or own.has("invalidity_onset") or own.rule("rows") == "details":
            continue
        elif draft.answers.state is not None:
            draft.state(place, "state", draft.answers.state)
        elif state_named(header) == "invalidity":
            reason = compose(
                "The onset column, {h!r}, refers to invalidity.",
                "La colonne de survenance, {h!r}, fait référence à l'invalidité.",
                h=header,
            )
            draft.decide(place, "state", "invalidity", reason)
        else:
            _assume_state(draft, own, layouts[place], signs)


def _sign(plan: SourcePlan, layout: Layout, name: SourceName) -> str | None:
    """The state that a source seems to hold, beside others."""
    if plan.has("state", "situation") or plan.rule("rows") == "details":
        return None
    if (layout.days("invalidity_onset") > UNREADABLE).mean() > 0.95:
        return "invalidity"
    if plan.has("invalidity_onset"):
        return None
    amounts = {
        state_named(h)
        for role in ("benefit", "invalidity_benefit", "paid")
        for h in plan.columns(role)
    }
    by_amounts = "invalidity" if amounts - {None} == {"invalidity"} else None
    others = (own for own in plan.plan.parts if own.place != plan.place)
    has_contrast = any(
        state_named(h) == "incapacity" for own in others for h in own.columns("benefit")
    )
    return (
        state_named(plan.column("onset") or "")
        or _name_says(name)
        or (by_amounts if has_contrast else None)
    )


def _assume_state(
    draft: Draft, plan: SourcePlan, layout: Layout, signs: dict[int, str | None]
) -> None:
    place = plan.place
    is_long = layout.looks_like_pensions(np.ones(layout.size, dtype=bool))
    if is_long or state_named(draft.names[place].sheet) == "invalidity":
        reason = compose(
            "No column gives the state, but the sheet's name or the length of the claims suggests "
            "pensions.",
            "L'état n'est pas renseigné, mais le nom de la feuille ou la durée des sinistres "
            "laisse supposer des rentes d'invalidité.",
        )
        draft.decide(place, "state", "invalidity", reason, others=["incapacity"])
    elif signs[place] is None and any(_name_says(name) == "incapacity" for name in draft.names):
        reason = compose(
            "The name of another source refers to incapacity, and this source does not give its "
            "state.",
            "Le nom d'une autre source fait référence à l'incapacité ; pour celle-ci, l'état "
            "n'est pas précisé.",
        )
        draft.decide(place, "state", "incapacity", reason, others=["invalidity"])


def decide_details(draft: Draft, rows: pd.DataFrame) -> None:
    """Mark as ``details`` the payments of claims that another source lists.

    Such payments give those claims their amounts, not their lengths.
    """
    kinds = {own.place: own.rule("rows") for own in draft.plan.parts}
    for own in draft.plan.parts:
        lists = [place for place, kind in kinds.items() if kind == "claims" and place != own.place]
        lists = [place for place in lists if draft.plan.of(place).has("onset", "last_worked")]
        is_bare = not own.has("onset", "last_worked", "duration")
        if not (lists and own.has("id") and (kinds[own.place] == "payments" or is_bare)):
            continue
        ids = rows["id"][rows["source"] == own.place]
        is_listed = ids.isin(rows["id"][rows["source"].isin(lists) & (rows["id"] >= 0)])
        earlier = draft.decisions.get((own.place, "rows", "", ""))
        is_fixed = own.place in draft.saved or (earlier is not None and earlier.basis == STATED)
        if (is_listed.mean() > 0.9 or is_bare) and not is_fixed:
            draft.decisions.pop((own.place, "rows", "", ""), None)
            reason = compose(
                "These lines have the numbers of claims that another source lists.",
                "Ces lignes se rattachent, par leur numéro, aux sinistres d'une autre source.",
            )
            draft.decide(own.place, "rows", "details", reason)


def decide_pieces(draft: Draft, rows: pd.DataFrame, columns: Sequence[Columns]) -> None:
    """Whether the lists of claims are parts of one extract, or inventories; and their order."""
    parts = [own for own in draft.plan.parts if own.rule("rows") in ("claims", "inventories")]
    by_place = {own.place: rows[rows["source"] == own.place] for own in parts}
    if len(parts) > 1 and draft.answers.sheet is None:
        _drop_copies(draft, by_place)
    is_dated = all(own.has("extracted") for own in parts)
    stamps = {own.place: columns[own.place].dates("extracted") for own in parts}
    is_told = draft.answers.rows == "inventories"
    if len(parts) > 1:
        if is_dated:
            ranks = {place: int(own.max()) for place, own in stamps.items()}
        else:
            ranks = _ranks(draft, by_place, is_told=is_told)
        if draft.answers.rows is None:
            _decide_fit(draft, by_place, ranks)
        if not is_dated and (is_told or draft.knows(WHOLE, "pieces")):
            reason = compose(
                "The inventories are put in order by their latest dates.",
                "Les inventaires sont classés d'après leurs dates les plus récentes.",
            )
            for place, rank in ranks.items():
                draft.decide(place, "rank", rank, reason)
    if parts and is_dated and (last := max(own.max() for own in stamps.values())) > UNREADABLE:
        reason = compose(
            "This is the latest inventory date in the data.",
            "C'est la date d'inventaire la plus récente des données.",
        )
        draft.decide(WHOLE, "last_inventory", iso_date(last), reason)


def _claims_in(rows: pd.DataFrame) -> pd.MultiIndex:
    names = [name for name in ("life", "onset", "state", "exit", "benefit") if name in rows.columns]
    return pd.MultiIndex.from_frame(rows[names].fillna(0))


def _drop_copies(draft: Draft, by_place: dict[int, pd.DataFrame]) -> None:
    """Leave out a sheet if all its claims appear, unchanged, in a longer sheet of the same file."""
    for place, own in list(by_place.items()):
        name = draft.names[place]
        if place in draft.saved or re.search(r"20\d\d", name.sheet):  # it may be an inventory
            continue
        wholes = (
            other
            for other, whole in by_place.items()
            if draft.names[other].file == name.file
            and (len(own), other) < (len(whole), place)
            and _claims_in(own).isin(_claims_in(whole)).all()
        )
        if (other := next(wholes, None)) is not None:
            reason = compose(
                "All the claims in this sheet are also in {s!r}.",
                "Tous les sinistres de cette feuille figurent aussi dans la feuille {s!r}.",
                s=draft.names[other].sheet,
            )
            draft.decisions.pop((place, "rows", "", ""), None)
            draft.decide(place, "rows", UNUSED, reason)
            del by_place[place]


def _ranks(draft: Draft, by_place: dict[int, pd.DataFrame], *, is_told: bool) -> dict[int, int]:
    """Rank the sources in time, by the year in each sheet's name or else by their latest dates.

    Where each state has pieces of its own, their latest go together, then those before, and so on.
    """
    states = pd.Series({place: own["state"].mean() for place, own in by_place.items()})
    is_by_state = states.isin((0, 1)).all() and all(
        not draft.plan.of(p).has("state") or len(by_place[p]) >= 10 for p in by_place
    )
    years = pd.Series(
        {p: "".join(re.findall(r"(?<!\d)20\d\d(?!\d)", draft.names[p].sheet)) for p in by_place}
    )
    last = pd.Series(
        {p: last_day_seen(nw.from_native(own)) or MISSING for p, own in by_place.items()}
    )
    kinds = states * is_by_state
    if (years.str.len() == 4).all() and years.groupby(kinds).nunique().sum() == len(years):
        back = years.astype(int).groupby(kinds).rank(ascending=False)
    elif is_told:
        back = last.groupby(kinds).transform("size") + 1 - last.groupby(kinds).rank("first")
    else:
        latest = last.groupby(kinds).transform("max")
        last = last.where(last < latest - _SAME_EXTRACT, latest)
        back = last.groupby(kinds).rank("dense", ascending=False)
    return {int(place): int(rank) for place, rank in (back.max() - back).items()}


def _decide_fit(draft: Draft, by_place: dict[int, pd.DataFrame], ranks: dict[int, int]) -> None:
    older = [own for place, own in by_place.items() if ranks[place] < max(ranks.values())]
    if not older:
        return
    every = pd.concat([own.assign(rank=ranks[place]) for place, own in by_place.items()])
    last = every.groupby(["life", "onset"])["rank"].transform("max").to_numpy()
    is_old = ((every["rank"] < every["rank"].max()) & (every["outcome"] == ONGOING)).to_numpy()
    if share(last > every["rank"].to_numpy(), is_old) > 0.05:
        reason = compose(
            "Claims that are open in one source appear again in a later one.",
            "Des sinistres en cours dans une source se retrouvent dans une source plus récente.",
        )
        draft.decide(WHOLE, "pieces", "inventories", reason)
    elif (
        is_old.any()
        and every["outcome"][~is_old].eq(ONGOING).nunique() > 1
        and not all(_are_by_onset(own) for own in older)
    ):
        reason = compose(
            "{count:,} claims are open in a source that stops earlier than the others, and appear "
            "in no later source. If the sources are successive inventories, these claims have "
            "ended.",
            "{count:,} sinistres sont en cours dans une source arrêtée avant les autres, et "
            "absents des suivantes. S'il s'agit d'inventaires successifs, ces sinistres sont "
            "clos.",
            count=is_old.sum(),
        )
        draft.decide(WHOLE, "pieces", "parts", reason, others=["inventories"], asked=GUESS)
    else:
        reason = compose(
            "The sources do not list the same claims again.",
            "Les sources portent sur des sinistres distincts.",
        )
        draft.decide(WHOLE, "pieces", "parts", reason)


def _are_by_onset(rows: pd.DataFrame) -> bool:
    """Whether claims end long after the last onset, as in a part that holds one year's onsets."""
    return bool(rows["exit"].max() > rows["onset"].max() + 366)
