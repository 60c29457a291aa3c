"""A first look at claims files: what they hold, and as much as could be understood of them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import narwhals as nw
import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError
from survlaws._base.time import day_number, iso_date
from survlaws._base.types import Array
from survlaws._claims import vocabulary
from survlaws._claims.cells import Cells
from survlaws._claims.coded import Claims, last_day_seen
from survlaws._claims.codes import MISSING, ONGOING, OUTCOMES, STATES, UNREADABLE
from survlaws._claims.decode import Dialect
from survlaws._claims.read import read_claims, records_of
from survlaws._claims.states import NEITHER, state_codes
from survlaws._files import formats
from survlaws._files.labels import is_empty, tidy
from survlaws._files.workbook import open_book
from survlaws._study.settings import JobSettings

_ROWS_SHOWN, _MOST_LABELS = 6, 60
# A file whose last date is this close to a month's end was, it is suggested, drawn up then.
_CLOSE_TO_THE_END = 7
# A month with under a third of the usual exits is not yet wholly in the file.
_USUAL_SHARE = 3


@dataclass(frozen=True)
class Contents:
    """What there is to choose from in a file, and what was recognised without being told.

    `labels` gives, for the settings `outcomes` and `state_labels`, each label and its meaning.
    """

    sheets: tuple[str, ...] = ()
    headers: tuple[str, ...] = ()
    roles: dict[str, str] = field(default_factory=dict)
    labels: dict[str, dict[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Preview:
    """One file, or the pieces of one. There are `claims`, or else an `error`."""

    name: str
    contents: Contents
    first_rows: pd.DataFrame
    claims: pd.DataFrame | None
    error: SurvlawsError | None


def preview(paths: Sequence[Path], settings: JobSettings, setting: str) -> Preview:
    """`setting` is the one that names these files."""
    with suppress(SurvlawsError):
        settings = replace(settings, **settings.reading_of(setting, paths[0]))
    name, contents, rows = " + ".join(path.name for path in paths), Contents(), pd.DataFrame()
    options = {k: v for k, v in settings.reading.items() if k not in ("sheet", "encoding")}
    with suppress(SurvlawsError):  # reading them, below, says what is wrong
        with formats.reading(paths[0]) as file:
            if formats.detect_format(file) == "workbook":
                with open_book(file) as book:
                    contents = Contents(tuple(book.names))
        dialect = Dialect.of(**options)
        found = records_of(paths, dialect, settings.sheet, settings.encoding)
        cells = [Cells(piece, None) for piece in found.values()]
        contents = replace(_contents(cells, dialect), sheets=contents.sheets)
        first = cells[0]
        shown = [header for header in first.values if not first.is_padding(header)]
        rows = first.frame[shown].head(_ROWS_SHOWN).astype(object)
    try:
        claims = read_claims(list(paths), **settings.reading)
    except SurvlawsError as error:
        return Preview(name, contents, rows, None, error)
    return Preview(name, replace(contents, roles=dict(claims.attrs["columns"])), rows, claims, None)


def _contents(pieces: list[Cells], dialect: Dialect) -> Contents:
    values: dict[str, list[object]] = {}
    for cells in pieces:
        for header in (header for header in cells.values if not cells.is_padding(header)):
            values.setdefault(header, []).extend(cells.values[header][: _MOST_LABELS + 1])
    try:
        roles = vocabulary.find_roles(
            list(values), dialect.columns, values.__getitem__, dialect.states
        )
    except SurvlawsError:
        told = {*dialect.columns.values()}
        roles = vocabulary.suggest_roles([h for h in values if h not in told]) | {**dialect.columns}

    def labels(*names: str) -> list[str]:
        texts = (tidy(cell) for role in names for cell in values.get(roles.get(role, ""), []))
        return list(dict.fromkeys("" if is_empty(text) else text for text in texts))[:_MOST_LABELS]

    outcomes, states = labels("outcome", "status"), labels("state")
    by_outcome = dict(enumerate(OUTCOMES))
    by_state = dict(enumerate(STATES)) | {MISSING: NEITHER}
    known = {
        "outcomes": zip(
            outcomes, map(by_outcome.get, vocabulary.outcome_codes(outcomes, {})), strict=True
        ),
        "state_labels": zip(states, map(by_state.get, state_codes(states, {})), strict=True),
    }
    meanings = {name: {label: own or "" for label, own in pairs} for name, pairs in known.items()}
    return Contents((), tuple(values), {role: h for role, h in roles.items() if h}, meanings)


def likely_window(claims: pd.DataFrame) -> tuple[str, str] | None:
    """A window to suggest: from when exits are listed in their usual numbers, to the file's end.

    A list of open claims does not show its end: the last onset is a whole deductible earlier.
    """
    coded = Claims.of(claims).coded
    last = last_day_seen(nw.from_native(coded)) if claims["onset"].notna().any() else None
    if last is None:
        return None
    sound = coded[(coded["reason"] == 0) & (coded["onset"] <= last)]
    if claims.attrs["rows"] == "inventories" and "inventory" in claims.columns:
        last = max(last, int(claims["inventory"].max()))
    elif not (sound["exit"] > UNREADABLE).any():
        if not (stamp := claims.attrs.get("extracted")):
            return None
        last = day_number("last_day", stamp)
    else:
        last = _drawn_up(sound["onset"].to_numpy(), last)
    exits = sound["exit"][(sound["outcome"] != ONGOING) & (sound["exit"] > UNREADABLE)]
    days = (exits if len(exits) else sound["onset"]).to_numpy().clip(max=last)
    months, counts = np.unique(days.astype("M8[D]").astype("M8[M]"), return_counts=True)
    # Earlier claims were listed because they lasted, or escaped a purge.
    is_usual = counts >= np.median(counts[-24:]) // _USUAL_SHARE
    return f"{months[is_usual.argmax()]}-01", iso_date(last)


def _drawn_up(onsets: Array, last: int) -> int:
    """When a file was likely drawn up. Dates long after its last onset are those of sick notes."""
    latest = int(onsets.max())
    silence = max(_CLOSE_TO_THE_END, 10 * 365 // int((onsets > latest - 365).sum()))
    # Sick notes run a few months ahead at most; a file that stops its onsets runs on for longer.
    last = latest if 2 * silence < last - latest <= 92 and silence < 15 else last
    reach = min(silence, 92) if last == latest else _CLOSE_TO_THE_END
    day = pd.Timestamp(iso_date(last))
    ends = (
        day_number("last_day", day + end) for end in (pd.offsets.YearEnd(0), pd.offsets.MonthEnd(0))
    )
    return next((end for end in ends if end - last <= reach), last)
