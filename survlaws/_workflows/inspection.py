"""How a file of claims, a table or a curve is read, and why. Nothing is computed from it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from survlaws._base.errors import SurvlawsError, refusal, speaking
from survlaws._base.language import Language
from survlaws._base.notes import remarks
from survlaws._base.types import FilePath
from survlaws._claims.account import how_read, in_words
from survlaws._claims.read import distinct_cells, notes_of
from survlaws._claims.reasons import audit, explain
from survlaws._claims.vocabulary import ROLES, header_score
from survlaws._files.guard import Destination
from survlaws._laws.records import Laws
from survlaws._study.replay import SETTINGS_FILE, dump_answers, settings_for
from survlaws._study.settings import JobSettings
from survlaws._tables.public import in_brief
from survlaws._tables.read import read_record
from survlaws._workflows.inputs import inputs_of, new_job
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
        if hints or not _is_claims(settings):
            if out is not None:
                raise refusal("answers-of-a-table")
            return Inspection(_of_figures(settings, hints, say), say)
        claims = job.claims("file")
        if out is not None:
            figures = {name: claims.attrs[name] for name in ("columns", "rows", "per_year")}
            with Destination(Path(out), "inspect", inputs_of(job, config)).writing(
                figures, []
            ) as draft:
                (draft / SETTINGS_FILE).write_text(
                    dump_answers(settings), encoding="utf-8", newline="\n"
                )
    return Inspection(_of_claims(claims, say), say)


def _is_claims(settings: JobSettings) -> bool:
    """Whether the headers, or the options, are those of claims."""
    if settings.pieces or settings.columns or settings.sheet == "all":
        return True
    try:
        headers = list(distinct_cells(settings.file, settings.sheet, 0))
    except SurvlawsError as error:
        return error.code != "empty-workbook"
    return header_score({}, [h for h in headers if h.lower() not in ("age", "âge")]) >= 2


def _of_claims(claims: pd.DataFrame, say: Language) -> list[Section]:
    counts = [
        f"{say.format_field(count, ',')} {explain(reason, say).lower()}"
        for reason, count in audit(claims).items()
    ]
    used = claims[claims["excluded"] == ""]
    shown = used[[name for name in claims.columns if name in (*ROLES, "line")]].head(_CLAIMS_SHOWN)
    is_open = (used["outcome"] == "ongoing").sum()
    counts.append(
        say("Of those used, {n:,} are open.", "Parmi les retenues, {n:,} sont en cours.", n=is_open)
    )
    return [
        (say("Claims", "Sinistres"), [item.text(say.code) for item in how_read(claims)]),
        (say("Rows", "Lignes"), counts),
        (
            say("Evidence and doubts", "Indices et doutes"),
            remarks(notes_of(claims), say.code) or ["–"],
        ),
        (
            say("The first claims, as read", "Les premiers sinistres, tels que lus"),
            _as_typed(shown, say).to_string(index=False),
        ),
    ]


def _as_typed(claims: pd.DataFrame, say: Language) -> pd.DataFrame:
    """In English, the roles and values as one types them; in French, by their titles."""
    return claims if say.code == "en" else in_words(claims, say)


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
