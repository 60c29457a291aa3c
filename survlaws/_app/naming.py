"""The controls that need no plan: the choice of a sheet, and the column of each role."""

from typing import Any

from shiny import ui

from survlaws._app import controls
from survlaws._app.forms import CONTROLS
from survlaws._app.proposal import Proposal
from survlaws._base.captions import caption, choices
from survlaws._base.language import Language

_USUAL_ROLES = ("birth", "onset", "exit", "outcome", "id", "benefit")
# What a role's list holds, besides the headers. app.js sends them as no answer, and as none.
_AUTOMATIC, _NO_COLUMN = "\u200b", ""


def sheet(found: Proposal, chosen: str, say: Language) -> Any:
    if len(found.sheets) < 2 and not chosen:
        return None
    names = {name: name for name in found.sheets}
    return controls.draw(CONTROLS["file-sheet"], "file", chosen, say, names)


def columns(found: Proposal, given: dict[str, str], say: Language) -> list[Any]:
    headers = {header: header for _, rows in found.first_rows for header in rows.columns}
    if not (headers or given):
        return []
    options = {
        _AUTOMATIC: say("detected", "détection automatique"),
        _NO_COLUMN: say("no column", "aucune colonne"),
        **headers,
    }
    usual: list[Any] = []
    rarer: list[Any] = []
    for role, title in choices("columns", say, "keys").items():
        link = {"id": f"file-columns-{role}", "data-control": "file-columns", "data-key": role}
        box = controls.select(link, options, given.get(role, _AUTOMATIC))
        field = controls.wrapped(f"file-columns:{role}", title.capitalize(), box, target=link["id"])
        (usual if role in (*_USUAL_ROLES, *given) else rarer).append(field)
    fold = ui.tags.details(
        ui.tags.summary(say("Other roles", "Autres rôles")), ui.div(*rarer, class_="fields")
    )
    return [
        ui.h3(caption("columns", say)),
        controls.wrapped("file-columns", "", (ui.div(*usual, class_="fields"), fold)),
    ]
