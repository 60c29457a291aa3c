"""Read the claims for the file's page. After an error, what was found before it is kept."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from survlaws._app.edits import Edits, edited_reader, with_edits
from survlaws._base.errors import SurvlawsError
from survlaws._files import formats
from survlaws._files.workbook import open_book
from survlaws._reading.controls import Controls
from survlaws._reading.history import History
from survlaws._reading.plan import Plan, SourceName
from survlaws._reading.questions import Question
from survlaws._reading.reader import Reader, sources_of
from survlaws._study.settings import CLAIMS_FILES, JobSettings
from survlaws._workflows.inputs import Job, new_job
from survlaws._workflows.open_claims import unvalued_controls
from survlaws._workflows.window import likely_window

_ROWS_SHOWN = 6


@dataclass(frozen=True)
class AsRead:
    """The claims as read with the proposed answers. `accepted` is the plan with those answers.

    `settings` make a job read the claims in that very way.
    """

    history: History
    controls: Controls
    window: tuple[str, str] | None
    accepted: Plan
    settings: dict[str, Any]


@dataclass
class Proposal:
    """What reading a file gave: `read` or an `error`, and perhaps a plan. Empty with no file."""

    name: str = ""
    sheets: tuple[str, ...] = ()
    first_rows: list[tuple[SourceName, pd.DataFrame]] = field(default_factory=list)
    plan: Plan | None = None
    questions: Sequence[Question] = ()
    read: AsRead | None = None
    error: SurvlawsError | None = None


def propose(settings: dict[str, Any], edits: Edits) -> Proposal:
    found = Proposal()
    try:
        job = new_job(JobSettings(), None, settings, None)
        found.name, found.sheets = job.names, _sheets(Path(job.settings.file))
        reader = _reader(found, job, edits)
        found.plan, found.questions = reader.weighed.plan, reader.weighed.that_matter
        found.read = _as_read(reader, settings)
    except SurvlawsError as error:
        found.error = error
    return found


def _sheets(path: Path) -> tuple[str, ...]:
    with formats.reading(path) as file:
        if formats.detect_format(file) != "workbook":
            return ()
        with open_book(file) as book:
            return tuple(book.names)


def _reader(found: Proposal, job: Job[JobSettings], edits: Edits) -> Reader:
    """A reader with the user's edits. If they fail, `found` keeps the plan to be corrected."""
    request = job.request()
    sources = sources_of(job.claims("file"), job.claims("invalidity"), request)
    for source in sources:
        cells = source.part("", None, 1, 0)
        found.first_rows.append((source.name, cells.frame.head(_ROWS_SHOWN)[cells.headers]))
    reader = Reader(sources, request)
    if not edits:
        return reader
    found.plan = reader.weighed.plan  # it stays on show if a value that was typed is refused
    found.plan = with_edits(found.plan, edits)
    return edited_reader(reader, found.plan)


def _as_read(reader: Reader, given: dict[str, Any]) -> AsRead:
    history = reader.history(as_proposed=True)
    accepted, _ = reader.weighed.settled(accept=True, asks=True)
    # The plan holds every answer, so only the files are passed on. Claims that were already read
    # take no plan, so for them all the settings are passed on.
    is_view = any(own.rule("view") for own in accepted.parts)
    kept = {name: value for name, value in given.items() if is_view or name in CLAIMS_FILES}
    settings = kept | {"plan": accepted, "accept": True}
    return AsRead(
        history, unvalued_controls(history, None), likely_window(history), accepted, settings
    )
