"""A workbook: one table, or a set of laws on sheets that are named after them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from survlaws._base.errors import SurvlawsError, listing, located, refusal
from survlaws._base.language import LANGUAGES, Language
from survlaws._base.messages import compose
from survlaws._base.notes import note
from survlaws._base.time import RADIX
from survlaws._files.labels import key
from survlaws._laws.names import law_title
from survlaws._laws.records import LAWS, Continuance, Law, Record, Transition
from survlaws._laws.sets import law_set, wrong_kind
from survlaws._laws.words import LAW_OF
from survlaws._tables.cells import Rows, says
from survlaws._tables.interpret import Hints, interpret
from survlaws._tables.kinds import DERIVED, PASSAGE, TRANSITIONS
from survlaws._tables.layouts import Found
from survlaws._tables.remarks import from_sheet, noted_law, with_notes
from survlaws._tables.stacks import chosen_table

_EXACT = {key(law_title(role, Language(lang))): role for role in LAWS for lang in LANGUAGES}
_EXACT |= {
    "incapacite": "incapacity",
    "invalidite": "invalidity",
    "passage": "transition",
    "transition": "transition",
}
_STATES = {"incapacity": r"inc|incap\w*|itt?", "invalidity": r"inv|inval\w*|ip[pt]?"}
_OTHER_LAWS = r"deces|dc|deaths?|mortalit\w+|combine\w*|incidence"
# Two sheets that give the same law may differ by this share, because of rounding.
_ROUNDING = 0.01


def from_sheets(
    sheets: dict[str, list[list[Any]]], hints: Hints, about: dict[str, Any], *, is_chosen: bool
) -> Record:
    notes = {name: from_sheet(rows) for name, rows in sheets.items()}
    filled = {
        name: rows
        for name, rows in sheets.items()
        if sum(isinstance(c, int | float) or str(c)[:1].isdigit() for row in rows for c in row) > 5
    }
    is_ours = any(
        re.match("(Survivors per|Maintien pour) 10", str(rows[0][0]))
        for rows in sheets.values()
        if rows and rows[0]
    )
    named: dict[str, list[str]] = {}
    for role in LAWS:
        exact = [name for name in sheets if _EXACT.get(key(name)) == role]
        if names := exact or [name for name in filled if not is_ours and _role(name) == role]:
            named[role] = names
    if named and not is_chosen and (len(named) > 1 or is_ours):
        unused = [name for name in filled if not any(name in own for own in named.values())]
        laws = _set(sheets, named, hints, about, [] if is_ours else unused)
        noted = {
            role: noted_law(law, [item for name in named[role] for item in notes[name]])
            for role, law in laws.items()
        }
        return law_set(noted, **about)
    if len(filled) > 1:
        raise refusal("several-table-sheets", sheets=listing(filled, 20))
    name, rows = next(iter((filled or sheets).items()), ("", []))
    return with_notes(interpret(_found(name, rows, hints), hints, about), notes.get(name, []))


def _role(name: str) -> str | None:
    if says(f"{DERIVED}|{_OTHER_LAWS}", name):
        return None
    states = [role for role, words in _STATES.items() if says(words, name)]
    if says(PASSAGE, name) or len(states) > 1:
        return "transition"
    return states[0] if states else None


def _found(name: str, rows: Rows, hints: Hints) -> Found:
    sheet = f"{name} (transition)" if _role(name) == "transition" else name
    return replace(chosen_table(rows, hints.column), sheet=sheet)


@contextmanager
def _in_sheet(name: str) -> Iterator[None]:
    try:
        yield
    except SurvlawsError as error:
        raise located(compose("Sheet {name!r}", "Feuille {name!r}", name=name), error) from error


def _set(
    sheets: dict[str, list[list[Any]]],
    named: dict[str, list[str]],
    hints: Hints,
    about: dict[str, Any],
    unused: list[str],
) -> dict[str, Law]:
    laws: dict[str, Law] = {}
    answered: set[str] = set()
    for role, names in named.items():
        read = {}
        for name, found in _pieces({name: sheets[name] for name in names}, hints).items():
            with _in_sheet(name):
                law = _answering(found, role, hints, about, answered)
                if not isinstance(law, Law):
                    raise wrong_kind(role, "LifeTable")
                beside = {"incapacity": laws.get("incapacity")} if role == "transition" else {}
                placed = law_set({**beside, role: law})
                read[name] = placed.transition or law
                _check_radix(read[name])
        first, *others = sorted(read, key=lambda name: "given_as" in read[name].provenance)
        if not all(_agree(read[first], read[other]) for other in others):
            raise refusal("sheets-disagree", law=LAW_OF[role], sheets=listing(read, 20))
        notes = [note("table-sheet", law=LAW_OF[role], sheet=first)]
        notes += [note("sheets-agree", sheets=listing(others))] if others else []
        notes += [note("sheets-unused", sheets=listing(unused))] if unused and not laws else []
        laws[role] = replace(read[first], notes=(*read[first].notes, *notes))
    if any(getattr(hints, name) and name not in answered for name in ("kind", "step")):
        raise refusal("options-need-one-sheet")
    return laws


def _pieces(sheets: dict[str, list[list[Any]]], hints: Hints) -> dict[str, Found]:
    """The table on each sheet; or one table, if the sheets share no cell."""
    pieces = {}
    for name, rows in sheets.items():
        with _in_sheet(name):
            pieces[name] = _found(name, rows, hints)
    cells = {place: cell for found in pieces.values() for place, cell in found.cells.items()}
    if len(cells) < sum(len(found.cells) for found in pieces.values()):
        return pieces
    or_less = any(found.or_less for found in pieces.values())
    return {" + ".join(pieces): replace(next(iter(pieces.values())), cells=cells, or_less=or_less)}


def _answering(
    found: Found, role: str, hints: Hints, about: dict[str, Any], answered: set[str]
) -> Record:
    """Read one sheet of a set, using the options `kind` and `step` only if it needs them.

    `answered` records which of them were used.
    """
    fits = hints.kind is not None and (hints.kind in TRANSITIONS) == (role == "transition")
    own = replace(hints, kind=None, step=None)
    while True:
        try:
            return interpret(found, own, about)
        except SurvlawsError as error:
            if "kind" in error.settings and fits and own.kind is None:
                own = replace(own, kind=hints.kind)
                answered.add("kind")
            elif "step" in error.settings and hints.step and own.step is None:
                own = replace(own, step=hints.step)
                answered.add("step")
            else:
                raise


def _check_radix(law: Law) -> None:
    """Refuse counts of transitions that are not on the same radix as the survivors beside them."""
    if not isinstance(law, Transition) or law.total is None or "given_as" in law.provenance:
        return
    total = law.total
    is_shifted = total.first_day != law.first_day or total.provenance.get("rebased") is False
    alive = total.alive_on(law.grid, law.bands[:, 0])
    passing, most = np.nansum(law.counts[:, -1]), 3 * np.nansum(alive[:, -1]) + len(alive)
    # If the survivors are out of 1,000, small counts could be out of 1,000 or out of 10,000.
    scale = total.provenance.get("radix", RADIX) / RADIX
    if is_shifted or passing > most or (scale < 1 and 0 < passing < most * scale):
        raise refusal("counts-on-other-radix")


def _agree(one: Law, other: Law) -> bool:
    ages = np.intersect1d(one.ages, other.ages)
    if one.grid != other.grid or not len(ages):
        return False
    first, second = (np.nan_to_num(law.figures[law.rows(ages)]) for law in (one, other))
    if not isinstance(one, Continuance):
        first, second = first.cumsum(axis=1), second.cumsum(axis=1)
    return bool(np.allclose(first, second, rtol=_ROUNDING, atol=2))
