"""The rows of the user's file: the first as they are written and as read, and those left out."""

import datetime
from typing import Any

import pandas as pd
from shiny import ui

from survlaws._app import downloads, views
from survlaws._app.proposal import Proposal
from survlaws._base.captions import choices
from survlaws._base.language import Language
from survlaws._claims.reasons import audit, explain, faults_first
from survlaws._files.labels import tidy
from survlaws._files.write import write_csv
from survlaws._reading.history import History
from survlaws._workflows.inspection import first_claims

_EXCLUDED_SHOWN = 100


def as_written(found: Proposal, say: Language) -> list[Any]:
    """The first rows of each source, with each column's role under its header."""
    titles, parts = choices("columns", say, "keys"), []
    for place, (name, rows) in enumerate(found.first_rows):
        roles = found.plan.of(place).roles if found.plan else {}
        title = " › ".join(filter(None, (name.file, name.sheet)))
        parts += [
            ui.h3(say("The first rows of {f}", "Premières lignes de {f}", f=title)),
            views.table(
                rows.astype(object).map(lambda cell: _text(cell, say)),
                roles=[titles.get(roles.get(header, ""), "") for header in rows.columns],
            ),
        ]
    return parts


def _text(cell: Any, say: Language) -> str:
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, datetime.date):
        return say.date(cell.isoformat()[:10])
    return say.format_field(cell, ".10g") if isinstance(cell, float) else tidy(cell)[:60]


def as_read(history: History, say: Language) -> list[Any]:
    counts = [
        (explain(reason, say), say.format_field(count, ","))
        for reason, count in audit(history.rows).items()
    ]
    parts = [
        ui.h3(say("The first claims, as read", "Premiers sinistres, après lecture")),
        views.table(first_claims(history.rows, say)),
        ui.h3(say("What became of the rows", "Lignes retenues et écartées")),
        views.table(
            pd.DataFrame(counts, columns=[say("Rows", "Lignes"), say("Count", "Nombre")]),
            kind="numbers narrow",
        ),
    ]
    if len(excluded := _excluded(history, say, _EXCLUDED_SHOWN)):
        parts += [
            ui.h3(
                say(
                    "Rows left out, the faulty first",
                    "Lignes écartées, en commençant par les anomalies",
                )
            ),
            views.table(excluded.astype(object).where(excluded.notna(), ""), kind="narrow"),
            ui.download_button(
                "file_excluded",
                say("Download all the rows left out", "Télécharger toutes les lignes écartées"),
                class_="btn-outline-primary btn-sm mb-3",
            ),
        ]
    return parts


def _excluded(history: History, say: Language, most: int | None = None) -> pd.DataFrame:
    """List the rows that were left out, which do not include those merged into another."""
    titles = {
        "source": say("Source", "Source"),
        "line": say("Line", "Ligne"),
        "id": say("Claim", "Sinistre"),
        "excluded": say("Reason", "Motif"),
    }
    plan, rows = history.plan, history.rows.filter(["line", "id", "excluded"])
    if len(plan.sources) > 1:
        names = {own.place: plan.title(own.place) for own in plan.parts}
        rows = rows.assign(source=history.links["source"].map(names).to_numpy())
    rows = faults_first(rows[~rows["excluded"].isin(("", "merged"))])[:most].filter(list(titles))
    words = {reason: explain(reason, say) for reason in rows["excluded"].unique()}
    return rows.assign(excluded=rows["excluded"].astype(str).map(words)).rename(columns=titles)


def excluded_file(found: Proposal, say: Language) -> bytes:
    assert found.read is not None
    rows = _excluded(found.read.history, say)
    return downloads.written(".csv", lambda path: write_csv(rows, path, french=say.code == "fr"))
