"""Read a table from a file: one that survlaws saved, or one laid out by hand."""

from pathlib import Path

from survlaws._base.errors import OLDEST_AGE, check_choice, check_whole, refusal
from survlaws._base.notes import Note
from survlaws._base.time import STEP_DAYS
from survlaws._base.types import FilePath
from survlaws._files import formats, records, text
from survlaws._files.guard import are_results
from survlaws._laws.records import Laws, Record
from survlaws._tables import remarks, storage
from survlaws._tables.cells import LARGEST_TEXT, frame_rows, text_rows
from survlaws._tables.interpret import Hints, interpret
from survlaws._tables.kinds import KINDS
from survlaws._tables.remarks import with_notes
from survlaws._tables.sheets import from_sheets
from survlaws._tables.stacks import chosen_table


def read_record(
    path: FilePath,
    *,
    kind: str | None = None,
    step: str | None = None,
    sheet: str | int | None = None,
    column: str | None = None,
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
        None if column is None else str(column),
    )
    with formats.reading(path) as file:
        form = formats.detect_format(file)
        records.check_options(form, sheet, encoding)
        about = {"name": file.stem, "provenance": {"source": file.name}}
        if form == "workbook":
            sheets = formats.read_sheets(file, sheet)
            return from_sheets(sheets, hints, about, is_chosen=sheet is not None)
        if form != "text":
            return interpret(
                chosen_table(frame_rows(file, form, encoding), hints.column), hints, about
            )
        content = b"".join(text.read_blocks(file, encoding, LARGEST_TEXT))
        if not content.startswith(storage.MAGIC.encode()):
            content, notes = remarks.from_text(content)
            table = interpret(chosen_table(text_rows(content), hints.column), hints, about)
            return with_notes(table, _study_warnings(file) or notes)
        if hints != Hints():
            raise refusal("saved-with-options")
        return storage.loads(content.decode())


def _study_warnings(file: Path) -> list[Note]:
    """For a table that still lies where a study wrote it: the warnings saved with its law."""
    saved = file.with_name("laws.csv")
    if not are_results(file, saved):
        return []
    laws = storage.loads(saved.read_text(encoding="utf-8"))
    assert isinstance(laws, Laws)
    role = file.stem.removeprefix("crude_").removeprefix("smoothed_")
    own = laws.present.get(role) or next(iter(laws.present.values()))
    return list(own.notes)
