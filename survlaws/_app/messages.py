"""Errors and notes on a page. Each setting that they name is a link to its control."""

from collections.abc import Iterable
from typing import Any

from shiny import ui

from survlaws._app.forms import CONTROLS, STUDY_LAWS
from survlaws._app.work import Work
from survlaws._base.captions import as_control, in_words
from survlaws._base.errors import cause_of
from survlaws._base.language import Language
from survlaws._base.messages import Setting, Text
from survlaws._base.notes import VOID, Note, is_warning, ranked, wording

# Where a setting is looked for, after the form that the message is about.
_FORMS = ("file", "reserve", "study", "extend", "fetch")
_ALIASES = {"runoff-date": "runoff-last_day", "fetch-fetch": "fetch-source"}


def field_of(setting: Setting, form: str) -> str | None:
    """The key of a setting's control, sought first in `form`, with the setting's key if any."""
    forms, setting = [form, *_FORMS], as_control(setting)
    keys = (_ALIASES.get(key, key) for key in (f"{own}-{setting.name}" for own in forms))
    key = next((key for key in keys if key in CONTROLS), None)
    return key if key is None or setting.key in (None, "ROLE") else f"{key}:{setting.key}"


def linked(
    text: Text, work: Work[Any], say: Language, form: str = "", *, to: str = ""
) -> ui.TagList:
    """Each setting links to its own control, or else `to` the list of a question's answers."""
    parts: list[Any] = []
    for part in text.fr if say.code == "fr" else text.en:
        if isinstance(part, str):
            parts.append(work.desk.without_folders(part))
            continue
        words = in_words(part, say.code, work.name)
        words = say("that answer", "cette réponse") if to and words else words
        field = to or field_of(part, form or work.name)
        parts.append(ui.a(words, {"data-goto": field}, href="#") if field and words else words)
    return ui.TagList(*parts)


def status(work: Work[Any], say: Language) -> Any:
    """What the work is doing; or that its results are out of date; or why there are none."""
    if step := work.step():
        return ui.div(
            ui.span(class_="spinner-border spinner-border-sm"),
            step,
            class_="working",
            role="status",
        )
    if work.waits():
        return _unconfirmed(say)
    outcome = work.shown()
    if work.is_stale() and not work.is_automatic:
        text = say(
            "The settings have changed. Run it again: what is below is out of date.",
            "Les paramètres ont changé. Relancez le calcul : le résultat ci-dessous est périmé.",
        )
        return ui.div(text, class_="stale alert alert-warning", role="status")
    if (
        outcome
        and outcome.error is None
        and STUDY_LAWS in outcome.typed
        and work.desk.are_laws_stale()
    ):
        text = say(
            "The study's settings have changed since its laws were fitted. What is below rests on "
            "the earlier laws.",
            "Les paramètres de l'étude ont changé depuis l'ajustement de ses lois. Les résultats "
            "ci-dessous reposent sur les lois précédentes.",
        )
        return ui.div(text, class_="stale alert alert-warning", role="status")
    if outcome is None or outcome.error is None:
        return None
    cause = linked(cause_of(outcome.error), work, say, outcome.form)
    return ui.div(cause, class_="alert alert-danger", role="alert")


def _unconfirmed(say: Language) -> Any:
    text = say(
        "Nothing is worked out until you confirm how your file is read. ",
        "Aucun calcul n'est lancé tant que la lecture de votre fichier n'est pas confirmée. ",
    )
    title = say("Check and confirm the reading", "Vérifier et confirmer la lecture")
    link = ui.a(title, {"data-page": "file"}, href="#")
    return ui.div(text, link, class_="unconfirmed alert alert-warning", role="status")


def questions(work: Work[Any], say: Language) -> dict[str, str]:
    """The controls that the error names. The first gets its text; the others only a mark."""
    outcome = work.shown()
    if outcome is None or outcome.error is None or (work.is_stale() and not work.is_automatic):
        return {}
    text = cause_of(outcome.error)
    fields = [field for s in text.remedies if (field := field_of(s, outcome.form or work.name))]
    if "-" in outcome.form:  # the error is about an uploaded table
        fields = fields or [f"{outcome.form}-file"]
    words = str(linked(text, work, say, outcome.form))
    return dict.fromkeys(fields, "") | dict.fromkeys(fields[:1], words)


def warnings(
    notes: Iterable[Note], work: Work[Any], say: Language, *, grave: bool | None = None
) -> Any:
    """Warnings, gravest first. `grave` keeps those that void the result, or else the others."""
    shown = []
    for item in filter(is_warning, ranked(notes)):
        is_void = item.severity == VOID
        if grave in (None, is_void):
            lead = (
                say("Do not use. ", "Résultat inutilisable. ")
                if is_void
                else say("Caution. ", "Attention. ")
            )
            text = linked(wording(item), work, say)
            shown.append(
                ui.div(
                    ui.strong(lead),
                    text,
                    class_=f"alert alert-{'danger' if is_void else 'warning'}",
                )
            )
    return shown


def conventions(
    notes: Iterable[Note], work: Work[Any], say: Language, *, is_open: bool = False
) -> Any:
    minor = [linked(wording(item), work, say) for item in ranked(notes) if not is_warning(item)]
    title = say(
        "Conventions and minor points ({n})", "Conventions et points mineurs ({n})", n=len(minor)
    )
    fold = ui.tags.details(
        ui.tags.summary(title), ui.tags.ul(*map(ui.tags.li, minor)), open=is_open
    )
    return fold if minor else None
