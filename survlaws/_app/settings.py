"""From what was typed in the forms to the settings of a job."""

from pathlib import Path
from typing import Any

from survlaws._app.controls import value_of
from survlaws._app.desk import CONFIRMED, Desk, Typed
from survlaws._app.forms import CONTROLS, OWN_TABLE, STUDY_LAWS
from survlaws._base.errors import SurvlawsError, refusal
from survlaws._base.language import Language
from survlaws._tables import storage
from survlaws._tables.read import read_record


class FormError(Exception):
    """An error with the form that it comes from, since forms may share a setting's name."""

    def __init__(self, form: str, error: SurvlawsError) -> None:
        self.form, self.error = form, error


def settings_of(form: str, typed: Typed, say: Language, desk: Desk) -> dict[str, Any]:
    """The settings that differ from an empty control, by name."""
    found = {}
    for key, control in CONTROLS.items():
        if key.rpartition("-")[0] != form or key not in typed:
            continue
        try:
            value = value_of(control, typed[key], say)
            if control.kind == "table":
                value = _table(key, value, typed, say, desk)
        except SurvlawsError as error:
            raise FormError(form, error) from error
        if control.kind == "files" and value and key != "file-file":
            (value,) = value
        if value is not None:
            found[control.name] = value
    return found


def claims_of(typed: Typed, say: Language) -> dict[str, Any]:
    """The settings that give the claims, with the plan that was confirmed."""
    if not typed["file-file"]:
        raise refusal("no-file-chosen")
    return {**typed[CONFIRMED], "lang": say.code}


def _table(
    key: str, chosen: str | None, typed: Typed, say: Language, desk: Desk
) -> Path | str | None:
    """The chosen table as settings can name it: a reference, or a file needing no options."""
    if chosen == STUDY_LAWS:
        return Path(typed[STUDY_LAWS][1])
    if chosen != OWN_TABLE:
        return chosen
    options = settings_of(key, typed, say, desk)
    if "file" not in options:
        raise refusal("no-table-chosen", name=CONTROLS[key].name)
    path = Path(options.pop("file"))
    try:
        table = read_record(path, **options)
    except SurvlawsError as error:
        raise FormError(key, error) from error
    if options:
        storage.save(table, path := desk.new_folder() / f"{path.stem}.survlaws.csv")
    return path
