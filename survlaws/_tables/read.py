"""Read a table from a file: one that survlaws saved, or one laid out by hand."""

import re
from pathlib import Path
from typing import Any

from survlaws._base.errors import (
    OLDEST_AGE,
    SurvlawsError,
    check_choice,
    check_whole,
    listing,
    located,
    refusal,
)
from survlaws._base.language import LANGUAGES, Language
from survlaws._base.messages import compose
from survlaws._base.notes import Note
from survlaws._base.time import STEP_DAYS
from survlaws._base.types import FilePath
from survlaws._files import formats, limits, records, text
from survlaws._files.guard import are_results
from survlaws._files.labels import key
from survlaws._laws.names import law_title
from survlaws._laws.records import LAWS, Law, Record
from survlaws._laws.sets import law_set, wrong_kind
from survlaws._tables import remarks, storage
from survlaws._tables.interpret import KINDS, Hints, interpret
from survlaws._tables.layouts import Rows, find_table
from survlaws._tables.remarks import with_notes

_LARGEST_TEXT = 256 * 2**20
_SHEET_ROLES = {key(law_title(role, Language(lang))): role for role in LAWS for lang in LANGUAGES}
_SHEET_ROLES |= {
    "incapacite": "incapacity",
    "invalidite": "invalidity",
    "passage": "transition",
    "transition": "transition",
}


def read_record(
    path: FilePath,
    *,
    kind: str | None = None,
    step: str | None = None,
    sheet: str | int | None = None,
    age: int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Record:
    """The table in a file. `read_table` documents the options."""
    hints = Hints(
        None if kind is None else check_choice("kind", kind, KINDS),
        None if step is None else check_choice("step", step, STEP_DAYS),
        None if age is None else check_whole("age", age, 0, OLDEST_AGE),
        decimal,
    )
    with formats.reading(path) as file:
        form = formats.detect_format(file)
        records.check_options(form, sheet, encoding)
        about = {"name": file.stem, "provenance": {"source": file.name}}
        if form == "workbook":
            sheets = formats.read_sheets(file, sheet)
            notes = [item for rows in sheets.values() for item in remarks.from_sheet(rows)]
            return with_notes(
                _from_sheets(sheets, hints, about, is_chosen=sheet is not None), notes
            )
        if form != "text":
            return _from_rows(_frame_rows(file, form, encoding), hints, about)
        content = b"".join(text.read_blocks(file, encoding, _LARGEST_TEXT))
        if not content.startswith(storage.MAGIC.encode()):
            content, notes = remarks.from_text(content)
            table = _from_rows(_text_rows(content), hints, about)
            return with_notes(table, _study_warnings(file) or notes)
        if hints != Hints(None, None, None, None):
            raise refusal("saved-with-options")
        return storage.loads(content.decode())


def _study_warnings(file: Path) -> list[Note]:
    """For a table that still lies where a study wrote it: the warnings saved with that study."""
    saved = file.with_name("laws.csv")
    if not are_results(file, saved):
        return []
    return list(storage.loads(saved.read_text(encoding="utf-8")).warnings)


def _from_rows(rows: Rows, hints: Hints, about: dict[str, Any]) -> Record:
    limits.check_limit(sum(map(len, rows)), limits.TABLE_CELLS, "table-too-large")
    return interpret(find_table(rows), hints, about)


def _from_sheets(
    sheets: dict[str, list[list[Any]]], hints: Hints, about: dict[str, Any], *, is_chosen: bool
) -> Record:
    named = {_SHEET_ROLES[key(name)]: name for name in sheets if key(name) in _SHEET_ROLES}
    is_ours = any(
        re.match("(Survivors per|Maintien pour) 10", str(rows[0][0]))
        for rows in sheets.values()
        if rows
    )
    if named and not is_chosen and (len(named) > 1 or is_ours):
        if hints.kind or hints.step:
            raise refusal("options-need-one-sheet")
        laws: dict[str, Law] = {}
        for role, name in named.items():
            try:
                law = _from_rows(
                    [[name], *sheets[name]]
                    if role == "transition" and not is_ours
                    else sheets[name],
                    hints,
                    about,
                )
            except SurvlawsError as error:
                raise located(
                    compose("Sheet {name!r}", "Feuille {name!r}", name=name), error
                ) from error
            if not isinstance(law, Law):
                raise wrong_kind(role, "LifeTable")
            laws[role] = law
        return law_set(laws, **about)
    filled = {
        name: rows
        for name, rows in sheets.items()
        if sum(isinstance(c, int | float) or str(c)[:1].isdigit() for row in rows for c in row) > 5
    }
    if len(filled) > 1:
        raise refusal("several-table-sheets", sheets=listing(filled, 20))
    return _from_rows(next(iter((filled or sheets).values()), []), hints, about)


def _text_rows(content: bytes) -> Rows:
    """Split on the separator that most rows have. A comma comes last: it may be a decimal mark."""
    lines = [line for line in content[: 2 * limits.LINE_BYTES].split(b"\n")[:400] if line.strip()]
    if not lines:
        raise refusal("empty-file")
    shares = {
        s: sum(s.encode() in line for line in lines) / len(lines)
        for s in (";", "\t", "|", ",", " ")
    }
    separator = next(
        (s for s, share in shares.items() if share > 0.5), max(shares, key=lambda s: shares[s])
    )
    limits.check_limit(content.count(separator.encode()), limits.TABLE_CELLS, "table-too-large")
    rows: list[list[str]] = []
    for first, last, cells in text.split_rows(content, separator):
        rows += [cells] + [[]] * (last - first)
    return rows


def _frame_rows(file: Path, form: str, encoding: str | None) -> Rows:
    frame = formats.read_parquet(file) if form == "parquet" else formats.read_sas(file, encoding)
    limits.check_limit(frame.size, limits.TABLE_CELLS, "table-too-large")
    # pandas stores a frame's index as the last column.
    frame = frame[
        sorted(frame.columns, key=lambda name: not re.search("age|index_level", key(name) + name))
    ]
    return [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
