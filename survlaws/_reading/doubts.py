"""Notes on what looks wrong in the claims once they are read, and that the plan cannot settle."""

import numpy as np
import pandas as pd

from survlaws._base.captions import choices
from survlaws._base.errors import listing
from survlaws._base.language import Language
from survlaws._base.messages import Text, compose
from survlaws._base.notes import Note, as_info, note
from survlaws._base.time import day_number, iso_date
from survlaws._claims.coded import dummy_births
from survlaws._claims.codes import CLOSED, ONGOING, UNREADABLE
from survlaws._reading import terms
from survlaws._reading.cells import Cells
from survlaws._reading.columns import Columns
from survlaws._reading.history import History
from survlaws._reading.plan import STATED, SourcePlan
from survlaws._reading.propose.openness import crowds
from survlaws._reading.propose.profile import Profile, profiles, share
from survlaws._reading.propose.units import LOWEST_YEARLY
from survlaws._reading.propose.words import phrase

_ENOUGH, _HIGHEST_YEARLY = 10, 500_000
# The notes in `OF_AMOUNTS` matter only to a reserve, and those in `OF_TABLES` only to a table.
OF_AMOUNTS = (
    "small-benefits",
    "large-benefits",
    "pension-as-allowance",
    "unused-share",
    "unreadable-benefit",
    "equal-lines",
)
OF_TABLES = ("no-exits", "unused-dates")


def doubts(history: History, parts: list[Cells], sample: list[Cells]) -> list[Note]:
    """All the notes on a history.

    `parts` hold its rows, and `sample` the rows on which the plan was proposed.
    """
    notes = [*dummy_births(history.claims.coded), *_in_arrears(history), *_unfollowed(history)]
    for cells, seen, plan in zip(parts, sample, history.plan.parts, strict=True):
        if plan.rule("rows") != terms.UNUSED and not plan.rule("view"):
            notes += [_how_read(plan), *_of_cells(cells, plan), *_of_unused(seen, plan)]
    return notes + _of_benefits(history)


def for_job(notes: tuple[Note, ...], moot: tuple[str, ...]) -> list[Note]:
    return [as_info(item) if item.code in moot else item for item in notes]


def _how_read(plan: SourcePlan) -> Note:
    used = [(role, header) for role in terms.ROLES for header in plan.columns(role)]
    english, french = (
        ", ".join(f"{titles.get(role, role)} = '{header}'" for role, header in used)
        for titles in ({}, choices("columns", Language("fr"), "keys"))
    )
    kind = compose("{k:@rule_values}", "{k:@rule_values}", k=plan.rule("rows"))
    found = note("how-read", kind=kind, roles=Text((english,), (french,)))
    title = plan.plan.title(plan.place)
    return found.about(title, title) if len(plan.plan.sources) > 1 else found


def _of_cells(cells: Cells, plan: SourcePlan) -> list[Note]:
    notes, read = [], Columns(cells, plan)
    if cells.found.skipped:
        notes.append(note("layout-rows", lines=listing(cells.found.skipped, quote=False)))
    if plan.rule("rows") == "claims" and not plan.has(
        *terms.END_ROLES, *terms.OUTCOME_ROLES, "duration"
    ):
        notes.append(note("no-exits"))
    for header in (h for role in terms.BENEFIT_ROLES for h in plan.columns(role)):
        if (unreadable := cells.numbers(header, read.decimal)[1]).any():
            line = cells.found.lines[unreadable.argmax()]
            notes.append(
                note(
                    "unreadable-benefit", count=unreadable.sum(), line=line, reach=unreadable.mean()
                )
            )
    return notes


def _of_unused(cells: Cells, plan: SourcePlan) -> list[Note]:
    """Notes on the unused columns that might change a result, such as a share of coinsurance."""
    notes, columns = [], profiles(cells, None)
    for header in (*plan.columns(terms.UNUSED), *plan.columns("cover")):
        is_stated = plan.plan.by_subject[plan.place, "role", header, ""].basis == STATED
        if is_stated or (own := columns.get(header)) is None:
            continue
        if own.words.has("share") and not own.words.has("admin") and own.numbers is not None:
            if part := share(~np.isin(own.numbers, (1, 100)), np.isfinite(own.numbers)):
                notes.append(note("unused-share", column=header, reach=part))
        elif _may_be_entries(own, plan):
            notes.append(note("unused-dates", column=header))
        elif _may_be_states(own, plan):
            notes.append(note("coded-states", column=header))
    return notes


def _may_be_entries(column: Profile, plan: SourcePlan) -> bool:
    """Whether a column may hold entry dates: its header says nothing, and they follow the onset."""
    if plan.has("entry") or not (column.is_nameless and column.is_written_date):
        return False
    days, onset = column.days, Columns(column.cells, plan).dates("onset")
    if days is None:
        return False
    return share(days >= onset, (days > UNREADABLE) & (onset > UNREADABLE)) > 0.9


def _may_be_states(column: Profile, plan: SourcePlan) -> bool:
    """Whether a column may give the state in code, where no other column gives it.

    Such a column has a few short codes, under a header such as *Garantie*.
    """
    if plan.has("state", "situation", "invalidity_onset") or plan.rule("state") != "unsaid":
        return False
    is_named = column.scores.get("state", 0) >= 0.85 and column.words.has("cover", "status")
    labels = (column.labels or []) if is_named and not column.words.unknown else []
    return 1 < len(labels) <= 4 and all(len(own) <= 4 and not phrase(own).senses for own in labels)


def _in_arrears(history: History) -> list[Note]:
    """Warn if many claims read as closed stop on the same recent day.

    They may be open claims that are paid in arrears.
    """
    plan, coded = history.plan, history.claims.coded
    if (until := plan.rule("known_until")) is None:
        return []
    last, used = day_number("", until), coded[coded["reason"] == 0]
    piles = crowds(used["exit"][used["outcome"].isin((CLOSED, ONGOING))].to_numpy(), last)
    closed = used["exit"][(used["outcome"] == CLOSED) & used["exit"].isin(piles.index)]
    counts = closed.value_counts().loc[lambda own: own >= 5]
    if not len(counts):
        return []
    part = counts.sum() / max((used["outcome"] == ONGOING).sum(), 1)
    about = {
        "count": counts.sum(),
        "day": iso_date(counts.idxmax()),
        "days": last - counts.index.min(),
    }
    return [note("paid-in-arrears", share=part, reach=part, **about)]


def _unfollowed(history: History) -> list[Note]:
    """Warn if the file seems not to follow its pensions.

    The sign is that 50 or more are known only by a date of invalidity, and that none of them ends
    although other claims do.
    """
    coded = history.claims.coded
    if "is_implied" not in history.links.columns:
        return []
    is_used, is_implied = coded["reason"] == 0, history.links["is_implied"].to_numpy()
    pensions = coded["outcome"][is_used & is_implied & (coded["state"] == 1)]
    has_ends = (
        coded["outcome"][is_used & (history.links["pension"].to_numpy() < 0)].ne(ONGOING).any()
    )
    is_odd = len(pensions) >= 50 and has_ends and (pensions == ONGOING).all()
    return [note("invalidities-unfollowed", count=len(pensions))] * bool(is_odd)


def _of_benefits(history: History) -> list[Note]:
    rows, coded, notes = history.rows, history.claims.coded, []
    if "benefit" not in rows.columns:
        return []
    is_open = ((coded["reason"] == 0) & (coded["outcome"] == ONGOING)).to_numpy()
    state, benefit = np.asarray(coded.get("state", 0 * coded["reason"])), rows["benefit"].to_numpy()
    is_known = is_open & (benefit > 1)
    by_state = pd.Series(benefit[is_known]).groupby(state[is_known])
    is_enough = by_state.size() >= _ENOUGH
    medians, lowest = by_state.median()[is_enough], by_state.quantile(0.25)[is_enough].min()
    if lowest < LOWEST_YEARLY and medians.min() < 1.5 * LOWEST_YEARLY:
        notes.append(note("small-benefits", amount=lowest))
    if medians.max() > _HIGHEST_YEARLY:
        notes.append(note("large-benefits", amount=medians.max()))
    is_pension = is_open & (state == 1)
    has_none = is_pension & (benefit > 0) & ~(np.asarray(rows.get("invalidity_benefit", 0)) > 0)
    for plan in history.plan.parts:
        header = plan.column("benefit") or ""
        is_allowance = phrase(header).has("allowance") and not phrase(header).has("pension")
        is_daily = plan.about(header, "unit") == "day" and not plan.about(header, "pension_unit")
        lacks = has_none & (history.links["source"].to_numpy() == plan.place)
        if is_allowance and is_daily and lacks.any():
            about = {"count": lacks.sum(), "column": header, "reach": share(lacks, is_pension)}
            notes.append(note("pension-as-allowance", **about))
    return notes
