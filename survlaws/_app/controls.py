"""A control for each kind of setting: how it is drawn, and how what was typed becomes a value."""

import re
from collections.abc import Mapping
from typing import Any

from shiny import ui

from survlaws._app.forms import Control
from survlaws._base.captions import caption, choices
from survlaws._base.declarations import declared
from survlaws._base.errors import check_number, check_whole, refusal
from survlaws._base.language import Language
from survlaws._base.messages import Setting
from survlaws._base.time import day_number, iso_date

# A percentage under this is queried: someone who types 0.02 may well mean 2%.
_SUSPECT_PERCENT = 0.1
_LARGEST_PERCENT = {"expenses": 50}


def value_of(control: Control, typed: Any, say: Language) -> Any:
    """The setting's value; None where the control is empty."""
    name, kind = control.name, control.kind
    if kind == "span":
        ends = [_whole(name, text) for text in typed or ()]
        return None if not any(ends) else [ends[0] or 0, ends[1] or 120]
    if kind == "flag":
        return bool(typed)
    if not isinstance(typed, str):
        return typed or None
    if not (typed := typed.strip()):
        return None
    if kind == "date":
        return iso_date(day_number(name, typed, say.code))
    if kind == "percent":
        value = _number(name, typed.removesuffix("%"))
        if 0 < abs(value) < _SUSPECT_PERCENT and "%" not in typed:
            raise refusal("fraction-or-percent", name=name, value=value, percent=100 * value)
        most = _LARGEST_PERCENT.get(name, 15)
        return round(check_number(name, value, -15, most) / 100, 12)
    if kind == "amount" and re.fullmatch(r"[1-9]\d{0,2}[,.]\d{3}", typed):
        raise refusal("decimals-or-thousands", name=name, value=typed)
    if kind in ("number", "amount"):
        return _number(name, typed.removesuffix("€"))
    if kind == "whole" or (kind == "choice" and typed.isdecimal() and name != "sheet"):
        return _whole(name, typed)
    return {"True": True, "False": False}.get(typed, typed) if name == "adjusted" else typed


def _number(name: str, text: str) -> float:
    """Read a typed number. A comma is always a decimal mark; only spaces separate thousands."""
    plain = re.sub(r"\s", "", text).replace(",", ".").replace("−", "-")
    if not re.fullmatch(r"[+-]?(\d{1,15}\.?\d*|\.\d+)", plain):
        raise refusal("not-a-number", name=Setting(name), span="", value=text)
    return float(plain)


def _whole(name: str, text: str) -> int | None:
    return check_whole(name, _number(name, text)) if text.strip() else None


def draw(control: Control, form: str, typed: Any, say: Language, options: Mapping[str, str]) -> Any:
    """Draw a control. `options` are the choices that depend on the file or on earlier work."""
    name, kind, key = control.name, control.kind, f"{form}-{control.name}"
    title, hint = caption(name, say, form), say(*control.hint)
    link: dict[str, Any] = {"id": key, "data-control": key}
    body: Any
    if kind == "flag":
        box = ui.tags.input(link, type="checkbox", class_="form-check-input", checked=bool(typed))
        return _with_help(name, form, say, "", ui.tags.label(box, title, class_="flag"))
    if kind in ("choice", "column", "table"):
        listed = ({"": hint} if hint else {}) | {
            **(control.options or choices(name, say)),
            **options,
        }
        body = select(link, listed, typed)
    elif kind == "columns":
        boxes = (
            ui.tags.label(
                ui.tags.input(
                    {"data-control": key},
                    type="checkbox",
                    value=header,
                    checked=header in typed,
                    class_="form-check-input",
                ),
                header,
                class_="flag",
            )
            for header in options
        )
        body = ui.div(*boxes, class_="several")
    elif kind in ("span", "sliders"):
        body = _pair(control, key, typed, say)
    elif kind == "files":
        body = upload(key, typed, say, multiple=name == "file")
    else:
        shown = (
            say.date(typed) if kind == "date" and re.fullmatch(r"\d{4}-\d\d-\d\d", typed) else typed
        )
        hint = say("YYYY-MM-DD", "JJ/MM/AAAA") if kind == "date" else hint
        box = ui.tags.input(
            link,
            type="text",
            value=shown,
            placeholder=hint,
            class_="form-control",
            autocomplete="off",
        )
        body = ui.div(box, _suffix(kind, say), class_="input-group input-group-sm")
    return _with_help(name, form, say, title, body)


def _with_help(name: str, form: str, say: Language, title: str, body: Any) -> Any:
    """The help is written under the control, or else shown on hovering in a job's form."""
    setting = declared(name, form, in_app=True)
    words = say(*setting.help).replace("`", "")
    field = wrapped(f"{form}-{name}", title, body, words if setting.explained else "")
    if not setting.explained and form in ("file", *setting.jobs):
        field.attrs["title"] = words
    return field


def wrapped(key: str, title: str, body: Any, help_text: str = "", *, target: str = "") -> Any:
    """A control under its title, with a place for an error message that concerns it."""
    return ui.div(
        ui.tags.label(title, {"for": target or key}) if title else None,
        body,
        ui.div(help_text, class_="help") if help_text else None,
        ui.div(class_="ask", role="alert"),
        {"data-field": key},
        class_="field",
    )


def select(link: Mapping[str, str], options: Mapping[str, str], chosen: Any) -> Any:
    """A drop-down list. It shows the chosen value even if that is no longer an option."""
    listed = {**options} | ({chosen: chosen} if chosen and chosen not in options else {})
    items = (ui.tags.option(t, value=v, selected=v == chosen) for v, t in listed.items())
    return ui.tags.select(dict(link), *items, class_="form-select form-select-sm")


def upload(key: str, paths: Any, say: Language, *, multiple: bool = False) -> Any:
    box = ui.input_file(
        upload_id(key),
        None,
        multiple=multiple,
        width="100%",
        button_label=say("Browse", "Parcourir"),
        placeholder=" + ".join(path.name for path in paths or ())
        or say("No file", "Aucun fichier"),
    )
    remove = ui.tags.button(
        "×", {"data-remove": key}, title=say("Remove", "Retirer"), class_="btn btn-sm"
    )
    return ui.div(box, remove if paths else None, {"data-upload": key}, class_="upload")


def upload_id(key: str) -> str:
    return key.replace("-", "_") + "_upload"


def _suffix(kind: str, say: Language) -> Any:
    if kind != "date":
        unit = {"percent": "%", "amount": "€"}.get(kind)
        return unit and ui.span(unit, class_="input-group-text")
    # The browser's own date box would read what is typed in the browser's order, not the page's.
    picker = ui.tags.input(
        {"data-picker": say.code, "aria-label": say("Calendar", "Calendrier")}, type="date"
    )
    return ui.span(picker, class_="input-group-text picker")


def _pair(control: Control, key: str, typed: Any, say: Language) -> Any:
    titles = (say("from", "de"), say("to", "à"))
    look: dict[str, Any] = {"type": "text", "class_": "form-control form-control-sm"}
    if control.kind == "sliders":
        titles = (say("across ages", "selon l'âge"), say("across durations", "selon l'ancienneté"))
        look = {"type": "range", "min": "-3", "max": "3", "step": "0.5", "class_": "form-range"}
    boxes = (
        ui.tags.label(
            title,
            ui.tags.b(value) if control.kind == "sliders" else None,
            ui.tags.input({"data-control": key, "data-pair": ""}, value=value, **look),
        )
        for title, value in zip(titles, typed, strict=True)
    )
    return ui.div(*boxes, class_="pair")
