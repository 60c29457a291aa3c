"""Warnings as lines of an exported file, so that they are seen there and come back with it."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from survlaws._base.notes import IN_FRENCH, Note, is_warning, note, note_from_json, ranked, remarks
from survlaws._laws.records import Continuance, Law, Laws, Life, Record

_LINE = re.compile(
    r'"?(?:# )?(void|caution|inutilisable|attention|info) \[([a-z-]+)\] (.*?)[",;]*\s*'
)
_DEATHS = ("deaths-conditional", "deaths-cohort", "deaths-unstated")
_SEVERITIES = {word: severity for severity, word in IN_FRENCH.items()}


def as_cell(notes: Iterable[Note], lang: str) -> str:
    """The warnings as text, for the cell above a sheet's table."""
    kept = (item for item in notes if is_warning(item) or item.code in _DEATHS)
    return "\n".join(" ".join(line.split()) for line in remarks(kept, lang))


def identity(table: Law | Life) -> list[Note]:
    """What an exported table of deaths must say of itself, since its figures do not."""
    if not isinstance(table, Continuance) or table.death_basis is None:
        return []
    return [note(f"deaths-{table.death_basis}", day=table.provenance.get("cohort_day", 0))]


def as_comments(notes: Iterable[Note], lang: str) -> str:
    """The warnings as comment lines, for the end of a CSV file.

    A space is added wherever a spreadsheet could take the text after a separator for a formula.
    """
    text = re.sub(r'(?<=[,;])(?=[=+\-@"])', " ", as_cell(notes, lang))
    return "".join(f"# {line}\n" for line in text.splitlines())


def from_text(content: bytes) -> tuple[bytes, list[Note]]:
    """Split a file into its content without the lines of warnings, and those warnings."""
    lines = content.split(b"\n")
    found = [_parsed(line.decode()) if line.lstrip(b'"')[:2] == b"# " else [] for line in lines]
    kept = [b"" if notes else line for line, notes in zip(lines, found, strict=True)]
    return b"\n".join(kept), [item for notes in found for item in notes]


def from_sheet(rows: list[list[Any]]) -> list[Note]:
    """Take the warnings out of a sheet's rows."""
    notes = _parsed(str(rows[1][0])) if len(rows) > 1 and rows[1] else []
    if notes:
        rows[1][0] = ""
    return notes


def with_notes(record: Record, notes: list[Note]) -> Record:
    """A table that was read, with the warnings of the study that it came from."""
    return record if isinstance(record, Life | Laws) else noted_law(record, notes)


def noted_law(law: Law, notes: list[Note]) -> Law:
    if not notes:
        return law
    doubts, said = [*filter(is_warning, notes)], {n for n in notes if n.code in _DEATHS}
    provenance = {**law.provenance, **({"study": None} if doubts else {})}
    if said:
        provenance["decrement"] = "death"
    if len(said) == 1:  # if the sheets state different bases, the user must choose
        (item,) = said
        day = re.search(r"\d+", item.message)
        provenance |= {
            "death_basis": item.code.removeprefix("deaths-"),
            "cohort_day": int(day[0]) if day else 0,
        }
    return replace(law, notes=ranked([*law.notes, *doubts]), provenance=provenance)


def _parsed(text: str) -> list[Note]:
    matches = filter(None, map(_LINE.fullmatch, text.splitlines()))
    return [
        note_from_json(
            {
                "severity": _SEVERITIES.get(m[1], m[1]),
                "code": m[2],
                "message": m[3],
                "message_fr": m[3],
            }
        )
        for m in matches
    ]
