"""Tables in the BCAC layout, for spreadsheets: a row per entry age, a column per duration."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from survlaws._base.captions import for_readers
from survlaws._base.errors import refusal
from survlaws._base.language import Language
from survlaws._base.notes import Note
from survlaws._base.types import Array, FilePath
from survlaws._files.atomic import whole_file
from survlaws._files.write import write_csv
from survlaws._files.write_sheets import Sheet, write_workbook
from survlaws._laws.names import full_name, law_title
from survlaws._laws.records import GridLaw, Law, Laws, Life, Record, Transition
from survlaws._tables.remarks import as_cell, as_comments, identity
from survlaws._tables.steps import step_from_shape


def export(item: Record, path: FilePath, *, french: bool) -> None:
    with whole_file(path) as draft:
        write_export(item, draft, french=french)


def write_export(item: Record, path: Path, *, french: bool, lang: str | None = None) -> None:
    """Write a table to `path`. Its text is in `lang` or, without one, in French if `french`."""
    say = Language(lang or ("fr" if french else "en"))
    with for_readers(say.code):
        _write_export(item, path, say, french=french)


def _write_export(item: Record, path: Path, say: Language, *, french: bool) -> None:
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise refusal("export-format", suffix=suffix)
    if isinstance(item, Laws) and suffix == ".csv":
        raise refusal("laws-in-one-csv")
    if isinstance(item, Laws):
        sheets = [_alone(law_title(role, say), law, say) for role, law in item.present.items()]
        write_workbook(sheets, path, say)
    elif suffix == ".csv":
        # Only a study's table gets its warnings, so that other tables stay easy for programs to
        # read.
        notes = [*(item.warnings if "study" in item.provenance else ()), *identity(item)]
        write_table_csv(item, path, notes, say, french=french)
    else:
        write_workbook([_alone("Table", item, say)], path, say)


def _alone(name: str, table: Law | Life, say: Language) -> Sheet:
    notes = [*getattr(table, "notes", ()), *identity(table)]
    return replace(law_sheet(name, table, say), remarks=as_cell(notes, say.code))


def write_table_csv(
    table: Law | Life,
    path: Path,
    notes: Iterable[Note],
    say: Language,
    *,
    french: bool | None = None,
) -> None:
    """The figures, then a comment line for each warning. `french` is by default the language's."""
    write_csv(plain_frame(table), path, french=say.code == "fr" if french is None else french)
    with path.open("a", encoding="utf-8", newline="\n") as file, for_readers(say.code):
        file.write(as_comments(notes, say.code))


def plain_frame(table: Law | Life) -> pd.DataFrame:
    """The header is ``entry_age,0,1,…``, unless `read_table` would need more to tell what it is."""
    if isinstance(table, Life):
        return pd.DataFrame({"age": table.ages, "survivors": table.survivors})
    corner = "entry_age"
    if isinstance(table, Transition):
        corner += f" / transitions by {table.grid.step}"
    elif step_from_shape(table.bands[:, 0], table.survivors, table.grid.periods) != table.grid.step:
        corner += f" / {table.grid.step}"
    return wide(table, table.figures, corner)


def wide(table: GridLaw, values: Array, corner: str) -> pd.DataFrame:
    frame = pd.DataFrame(values, copy=True)
    frame.insert(0, corner, table.labels)
    return frame


def corner_label(step: str, say: Language) -> str:
    return say("Entry age / {unit}", "Âge à l'entrée / {unit}", unit=say.steps(step))


def law_sheet(name: str, table: Law | Life, say: Language) -> Sheet:
    if isinstance(table, Life):
        return Sheet(name, table.name, plain_frame(table), "#,##0")
    if isinstance(table, Transition):
        what, digits = (
            say("Transitions per original 10,000", "Passages pour 10 000 à l'origine"),
            "0.00",
        )
    else:
        what, digits = say("Survivors per 10,000", "Maintien pour 10 000"), "#,##0"
    title = f"{what} ({source})" if (source := full_name(table, say)) else what
    return Sheet(
        name,
        title,
        wide(table, table.figures, corner_label(table.grid.step, say)),
        digits,
        as_cell(table.notes, say.code),
    )
