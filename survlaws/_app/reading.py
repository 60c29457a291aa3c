"""The page that takes the claims, for every other page, and shows how they were read."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from shiny import reactive, ui

from survlaws._app import controls, downloads, messages, views
from survlaws._app.desk import Desk, Typed
from survlaws._app.forms import CONTROLS
from survlaws._app.settings import claims_of
from survlaws._app.work import Work
from survlaws._base.captions import caption, choices
from survlaws._base.language import Language
from survlaws._base.notes import Note, on
from survlaws._claims.account import how_read, in_words
from survlaws._claims.read import notes_of
from survlaws._claims.reasons import audit, explain, faults_first
from survlaws._files.labels import tidy
from survlaws._files.write import write_csv
from survlaws._study.settings import CLAIMS_FILES, JobSettings
from survlaws._workflows.inputs import Progress
from survlaws._workflows.preview import Contents, Preview, likely_window, preview

_USUAL_ROLES = ("birth", "onset", "exit", "outcome", "id", "benefit")
_ROWS_SHOWN = 100
# What a role's list holds, besides the headers. app.js sends them as no answer, and as none.
_AUTOMATIC, _NO_COLUMN = "\u200b", ""


@dataclass(frozen=True)
class _Read:
    files: list[Preview]
    window: tuple[str, str] | None


class Reading:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.work = work = Work(desk, "file", ("file",), self._read, is_automatic=True)
        self.contents = reactive.Value(Contents())
        work.error_in = lambda found: next((f.error for f in found.files if f.error), None)
        reactive.effect(self._suggest)
        views.serve_frame(work)
        for name in ("summary", "choices", "rows", "details"):
            work.output(name, getattr(self, f"_{name}"))
        work.download(
            "excluded", lambda: desk.say()("excluded.csv", "lignes_écartées.csv"), _excluded_file
        )

    def page(self, say: Language) -> Any:
        place = self.work.place
        return views.beside(
            [place("form")],
            *views.results(self.work, place("summary"), place("rows")),
            place("choices"),
            ui.div(place("details"), {"data-results": "file"}),
        )

    def _read(self, typed: Typed, say: Language, tell: Progress) -> _Read:
        if not typed["file-file"]:
            return _Read([], None)
        tell(say("Reading the file", "Lecture du fichier"))
        settings = JobSettings().changed(claims_of(typed, say, self.desk))
        files = [
            preview(p, settings, name) for name in CLAIMS_FILES if (p := typed[f"file-{name}"])
        ]
        return _Read(files, None if files[0].claims is None else likely_window(files[0].claims))

    def _suggest(self) -> None:
        """Fill the other forms from the file. What was typed there prevails."""
        outcome = self.work.shown()
        found = outcome.value if outcome and outcome.value else _Read([], None)
        contents = found.files[0].contents if found.files else Contents()
        for other in found.files[1:]:
            labels = other.contents.labels
            both = {n: labels.get(n, {}) | own for n, own in contents.labels.items()}
            contents = replace(contents, labels=both)
        dates = {}
        if found.window:
            first, last = found.window
            before = (pd.Timestamp(last) - pd.DateOffset(years=1)).isoformat()[:10]
            dates = dict.fromkeys(("study-last_day", "reserve-date", "runoff-last_day"), last)
            dates |= {"study-first_day": first, "runoff-first_day": before}
        claims = found.files[0].claims if found.files else None
        has_role = {
            h for r, h in contents.roles.items() if r not in ("state", "deductible", "status")
        }
        headers = tuple(
            h for h in contents.headers if claims is not None and h in claims and h not in has_role
        )
        with reactive.isolate():
            if contents != self.contents() and not (outcome and outcome.value is None):
                self.contents.set(contents)
            if (dates, headers) != (self.desk.suggested(), self.desk.headers()):
                self.desk.suggested.set(dates)
                self.desk.headers.set(headers)
                self.desk.redraw("study", "reserve", "runoff")

    def _summary(self, say: Language) -> Any:
        found = self.work.value()
        if not found.files:
            text = say(
                "Choose your claims on the left: one file, or all the pieces of one portfolio. "
                "The laws and the reserve both use them.",
                "Choisissez vos sinistres à gauche : un fichier, ou tous les morceaux d'un "
                "portefeuille. Les lois et la provision s'en serviront.",
            )
            return ui.p(text, class_="lead")
        read = [file.claims for file in found.files if file.claims is not None]
        if len(read) < len(found.files):
            return None
        used = [claims[claims["excluded"] == ""] for claims in read]
        counts = [
            (sum(map(len, read)), say("rows read", "lignes lues")),
            (sum(map(len, used)), say("claims", "sinistres retenus")),
            (
                sum((own["outcome"] == "ongoing").sum() for own in used),
                say("still open", "en cours"),
            ),
        ]
        figures = [(say.format_field(n, ","), label) for n, label in counts]
        if found.window:
            figures.append(
                (
                    say.date(found.window[1]),
                    say("where the file seems to end", "fin apparente du fichier"),
                )
            )
        onward = {
            "study": say("Go to the laws", "Passer aux lois"),
            "reserve": say("Go to the reserve", "Passer à la provision"),
        }
        buttons = (
            ui.tags.button(t, {"data-page": p}, class_="btn btn-primary btn-sm")
            for p, t in onward.items()
        )
        return (
            ui.div(
                ui.h2(" + ".join(file.name for file in found.files)),
                ui.div(*buttons, class_="downloads"),
                class_="heading",
            ),
            views.tiles(figures),
            messages.warnings(_notes(found), self.work, say),
        )

    def _rows(self, say: Language) -> Any:
        titles, parts = choices("columns", say, "keys"), []
        for file in (file for file in self.work.value().files if len(file.first_rows.columns)):
            roles = {header: titles.get(role, "") for role, header in file.contents.roles.items()}
            cells = file.first_rows.map(lambda cell: _text(cell, say))
            parts += [
                ui.h3(
                    say(
                        "The first rows of {f}, and their roles",
                        "Les premières lignes de {f}, et leurs rôles",
                        f=file.name,
                    )
                ),
                views.table(cells, roles=[roles.get(header, "") for header in cells.columns]),
            ]
        return parts

    def _choices(self, say: Language) -> Any:
        contents = self.contents()
        self.desk.drawn["file"]()
        with reactive.isolate():
            typed = self.desk.values("file")
        parts = []
        if len(contents.sheets) > 1 or typed["file-sheet"]:
            sheets = {name: name for name in contents.sheets}
            parts.append(
                ui.div(
                    controls.draw(CONTROLS["file-sheet"], "file", typed["file-sheet"], say, sheets),
                    class_="fields",
                )
            )
        if contents.headers or typed["file-columns"]:
            parts += _roles(contents, typed["file-columns"], say)
        for name in ("outcomes", "state_labels"):
            given = typed[f"file-{name}"]
            known = dict.fromkeys(given, "") | contents.labels.get(name, {})
            known = {label: known[label] for label in (*contents.labels.get(name, {}), *given)}
            parts += _labels(name, known, given, say) if known else []
        return parts

    def _details(self, say: Language) -> Any:
        found, parts = self.work.value(), []
        for file in found.files:
            if (claims := file.claims) is None:
                return None
            counts = [
                (explain(why, say), say.format_field(n, ",")) for why, n in audit(claims).items()
            ]
            parts += [
                ui.h3(
                    say(
                        "The first claims of {f}, as read",
                        "Les premiers sinistres de {f}, tels que lus",
                        f=file.name,
                    )
                ),
                views.table(in_words(claims[claims["excluded"] == ""].head(6), say)),
                ui.h3(say("What became of its rows", "Ce que sont devenues ses lignes")),
                views.table(
                    pd.DataFrame(counts, columns=[say("Rows", "Lignes"), say("Count", "Nombre")]),
                    kind="numbers narrow",
                ),
            ]
        if len(excluded := _excluded(found, say, _ROWS_SHOWN)):
            parts += [
                ui.h3(
                    say("Rows left out, the faulty first", "Lignes écartées, les erronées d'abord")
                ),
                views.table(excluded.fillna(""), kind="narrow"),
                ui.download_button(
                    "file_excluded",
                    say("All of them", "Toutes ces lignes"),
                    class_="btn-outline-primary btn-sm mb-3",
                ),
            ]
        return parts, messages.conventions(_notes(found), self.work, say, is_open=True)


def _notes(found: _Read) -> list[Note]:
    return [
        on(file.name, item) if len(found.files) > 1 else item
        for file in found.files
        if file.claims is not None
        for item in (*how_read(file.claims), *notes_of(file.claims))
    ]


def _text(cell: Any, say: Language) -> str:
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, datetime.date):
        return say.date(cell.isoformat()[:10])
    return say.format_field(cell, ".10g") if isinstance(cell, float) else tidy(cell)[:60]


def _keyed(
    name: str, number: int, key: str, title: str, options: dict[str, str], chosen: str
) -> Any:
    link = {"id": f"file-{name}-{number}", "data-control": f"file-{name}", "data-key": key}
    return controls.wrapped(
        f"file-{name}:{key}", title, controls.select(link, options, chosen), target=link["id"]
    )


def _roles(contents: Contents, given: dict[str, str], say: Language) -> list[Any]:
    boxes: dict[bool, list[Any]] = {True: [], False: []}
    for number, (role, title) in enumerate(choices("columns", say, "keys").items()):
        found = contents.roles.get(role, say("not found", "non trouvée"))
        first = say("detect it", "détection automatique") if role in given else f"({found})"
        options = {_AUTOMATIC: first, _NO_COLUMN: say("no column", "aucune colonne")}
        options |= {header: header for header in contents.headers}
        box = _keyed(
            "columns", number, role, title.capitalize(), options, given.get(role, _AUTOMATIC)
        )
        boxes[role in (*_USUAL_ROLES, *contents.roles, *given)].append(box)
    rarer = ui.tags.details(
        ui.tags.summary(say("Other roles", "Autres rôles")), ui.div(*boxes[False], class_="fields")
    )
    hint = say("What was recognised is in brackets.", "Ce qui a été reconnu est entre parenthèses.")
    return [
        ui.h3(caption("columns", say)),
        controls.wrapped(
            "file-columns",
            "",
            (ui.div(hint, class_="help"), ui.div(*boxes[True], class_="fields"), rarer),
        ),
    ]


def _labels(name: str, known: dict[str, str], given: dict[str, str], say: Language) -> list[Any]:
    meanings, boxes = choices(name, say), []
    for number, (label, meaning) in enumerate(known.items()):
        first = f"({meanings[meaning]})" if meaning else say("choose…", "à choisir…")
        title = label or say("(empty)", "(vide)")
        box = _keyed(
            name, number, label, title, {_AUTOMATIC: first} | meanings, given.get(label, _AUTOMATIC)
        )
        boxes.append(box if meaning else box.add_class("unknown"))
    return [
        ui.h3(caption(name, say)),
        controls.wrapped(f"file-{name}", "", ui.div(*boxes, class_="fields")),
    ]


def _excluded(found: _Read, say: Language, most: int | None = None) -> pd.DataFrame:
    titles = {
        "file": say("File", "Fichier"),
        "line": say("Line", "Ligne"),
        "id": say("Claim", "Sinistre"),
        "excluded": say("Reason", "Motif"),
    }
    parts = [
        file.claims[file.claims["excluded"] != ""].filter(list(titles)[1:]).assign(file=file.name)
        for file in found.files
        if file.claims is not None
    ]
    if not any(map(len, parts)):
        return pd.DataFrame()
    rows = faults_first(pd.concat(filter(len, parts)))[:most].filter(list(titles))
    words = {why: explain(why, say) for why in rows["excluded"].unique()}
    return rows.assign(excluded=rows["excluded"].astype(str).map(words)).rename(columns=titles)


def _excluded_file(found: _Read, say: Language) -> bytes:
    return downloads.written(
        ".csv", lambda path: write_csv(_excluded(found, say), path, french=say.code == "fr")
    )
