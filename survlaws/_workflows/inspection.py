"""How a file of claims, a table or a curve is read, and why. Nothing is computed from it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from survlaws._base.captions import choices
from survlaws._base.errors import SurvlawsError, refusal, speaking
from survlaws._base.language import Language
from survlaws._base.notes import remarks
from survlaws._base.types import FilePath
from survlaws._claims.reasons import audit, explain
from survlaws._files.guard import Destination
from survlaws._files.labels import plain
from survlaws._laws.records import Laws
from survlaws._reading.history import History
from survlaws._reading.propose.profile import Profile
from survlaws._reading.propose.views import ROLES as VIEW_ROLES
from survlaws._reading.public import ReadingPlan, as_text, in_words
from survlaws._reading.read import shown
from survlaws._reading.reader import Request
from survlaws._reading.sources import from_files
from survlaws._reading.terms import PER_YEAR
from survlaws._report.reading_sections import control_lines
from survlaws._study.replay import SETTINGS_FILE, dump_reading, settings_for
from survlaws._study.settings import JobSettings
from survlaws._tables.public import in_brief
from survlaws._tables.read import read_record
from survlaws._workflows.inputs import inputs_of, new_job
from survlaws._workflows.open_claims import unvalued_controls
from survlaws.reserves._curve import curve_with_notes

_CLAIMS_SHOWN = 5
_OF_TABLES, _OF_CURVES = ("kind", "step"), ("country", "adjusted")
Section = tuple[str, str | list[str]]


@dataclass(frozen=True)
class Inspection:
    """Each section has a heading, then a block of text or some sentences."""

    sections: list[Section]
    say: Language


def inspect(
    *, config: FilePath | None = None, out: FilePath | None = None, **given: Any
) -> Inspection:
    hints = {name: given.pop(name) for name in (*_OF_TABLES, *_OF_CURVES) if name in given}
    with speaking(given.get("lang")):
        base = settings_for(JobSettings, config)
        job = new_job(base, None, given, None)
        settings, say = job.settings, Language(job.settings.lang)
        if hints or not _is_claims(settings, job.request()):
            if out is not None:
                raise refusal("answers-of-a-table")
            return Inspection(_of_figures(settings, hints, say), say)
        reader = job.reader()
        plan = shown(reader, say.code)
        history = reader.history(as_proposed=bool(plan.questions))
        if out is not None:
            saved = dump_reading(replace(settings, plan=history.plan))
            own = history.plan.of(0)
            header = own.column("benefit") or ""
            figures = {
                "columns": history.frame().attrs["columns"],
                "rows": own.rule("rows"),
                "per_year": PER_YEAR.get(own.about(header, "unit")),
                "questions": [q.text(say.code) for q in plan.questions],
            }
            with Destination(Path(out), "inspect", inputs_of(job, config)).writing(
                figures, []
            ) as draft:
                (draft / SETTINGS_FILE).write_text(saved, encoding="utf-8", newline="\n")
    return Inspection(_of_claims(history, plan, say), say)


def _is_claims(settings: JobSettings, request: Request) -> bool:
    """Whether the options are those of claims, or the cells: no table has two columns of dates."""
    if (
        settings.pieces
        or settings.invalidity
        or settings.columns
        or settings.plan
        or settings.sheet == "all"
    ):
        return True
    try:
        sources = from_files(
            [Path(settings.file)], request.score, settings.sheet, settings.encoding
        )
    except SurvlawsError as error:
        return error.code not in ("empty-workbook", "sheet-without-header")
    for cells in (source.glance() for source in sources):
        headers = [header for header in cells.headers if plain(header) != "age"]
        if (
            request.score(headers) >= 2 + (len(headers) > 20)
            or sum(Profile(cells, h, None, None).is_written_date for h in headers) >= 2
        ):
            return True
    return False


def _of_claims(history: History, plan: ReadingPlan, say: Language) -> list[Section]:
    claims = history.rows
    counts = [
        f"{say.format_field(count, ',')} {explain(reason, say).lower()}"
        for reason, count in audit(claims).items()
    ]
    questions = [f"{n}. {own.text(say.code)}" for n, own in enumerate(plan.questions, 1)]
    if questions:
        questions.append(
            say(
                "To take the proposed answers, give <<accept=True>>.",
                "Pour retenir les réponses proposées, indiquez <<accept=True>>.",
            )
        )
    notes = [item for item in history.notes if item.code != "how-read"]
    first = first_claims(claims, say).to_string(index=False)
    return [
        (say("Reading plan", "Plan de lecture"), as_text(in_words(history.plan, say))),
        (say("Questions", "Questions"), questions or [say("None.", "Aucune.")]),
        (say("Rows", "Lignes"), counts),
        (say("Controls", "Contrôles"), control_lines(unvalued_controls(history, None), say)),
        (say("Evidence and doubts", "Indices et doutes"), remarks(notes, say.code) or ["–"]),
        (say("The first claims, as read", "Les premiers sinistres, tels que lus"), first),
    ]


def first_claims(claims: pd.DataFrame, say: Language) -> pd.DataFrame:
    """A few claims as text, with the titles of roles, outcomes and states, and no person."""
    labels = {"outcome": choices("outcomes", say), "state": choices("state", say)}

    def text(role: str, value: object) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, pd.Timestamp):
            return say.date(value.isoformat()[:10])
        if isinstance(value, float):
            return say.format_field(value, ",.0f" if value.is_integer() else ",.2f")
        return labels.get(role, {}).get(str(value), str(value))

    titles = choices("columns", say, "keys") | {"line": say("line", "ligne")}
    used = claims[claims["excluded"] == ""].head(_CLAIMS_SHOWN)
    roles = [role for role in used.columns if role in (*VIEW_ROLES, "line") and role != "person"]
    return pd.DataFrame({titles[r]: [text(r, value) for value in used[r]] for r in roles})


def _of_figures(settings: JobSettings, hints: dict[str, Any], say: Language) -> list[Section]:
    evidence = say("Evidence and doubts", "Indices et doutes")
    of_curve = {name: hints.pop(name) for name in _OF_CURVES if name in hints}
    try:
        if of_curve or not hints:
            curve, notes = curve_with_notes(settings.file, **of_curve)
            rates = (
                pd.Series(curve)
                .rename_axis(say("years", "années"))
                .to_string(max_rows=12, float_format=lambda v: say.format_field(v, ".5f"))
            )
            return [
                (say("Yield curve", "Courbe des taux"), rates),
                (evidence, remarks(notes, say.code) or ["–"]),
            ]
    except SurvlawsError as error:
        if of_curve or "adjusted" in error.settings:
            raise
    options = {name: settings.reading[name] for name in ("sheet", "decimal", "encoding")}
    table = read_record(settings.file, **options, **hints)
    parts = table.present.values() if isinstance(table, Laws) else [table]
    found = [item for part in (table, *parts) for item in getattr(part, "notes", ())]
    return [("Table", in_brief(table, say)), (evidence, remarks(found, say.code) or ["–"])]
