"""What one browser tab holds: its language, its files and what was typed. Pages only show it."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from shiny import reactive, ui

from survlaws._app import controls
from survlaws._app.edits import Edits, topic_of
from survlaws._app.forms import CONTROLS, FORMS, OWN_TABLE, STUDY_LAWS, Control
from survlaws._base.errors import SurvlawsError
from survlaws._base.language import Language

# What was typed, by the key of each control: ``form-setting``.
Typed = dict[str, Any]
# Two more keys of `Typed`: the user's edits of the reading plan, and the confirmed reading.
EDITS, CONFIRMED = "edits", "confirmed"
_MOVABLE_AGES = range(55, 71)


class Desk:
    """The state of one tab. `drawn` counts the redrawings of each form; typing causes none."""

    def __init__(self, input: Any, session: Any, lang: str) -> None:
        self.input, self.session = input, session
        self.say = reactive.Value(Language(lang))
        self.typed = reactive.Value[Typed]({})
        self.suggested = reactive.Value[Typed]({})
        self.headers = reactive.Value[tuple[str, ...]](())
        self.edits = reactive.Value[Edits]({})
        # The settings that make a job obey the plan that was confirmed.
        self.confirmed = reactive.Value[dict[str, Any] | None](None)
        # Whether the claims are the simulated portfolio, with its reading unchanged.
        self.is_demo = reactive.Value(False)
        # The name of the last study's claims, and the file of its laws.
        self.last_laws = reactive.Value[tuple[str, Path] | None](None)
        self.are_laws_stale = reactive.Value(False)
        self.drawn = {form: reactive.Value(0) for form in FORMS}
        self.folder, self._numbers = Path(tempfile.mkdtemp()), count()
        session.on_ended(lambda: shutil.rmtree(self.folder, ignore_errors=True))
        reactive.effect(priority=1)(reactive.event(input.edit)(self._edit))
        for key in (key for key, control in CONTROLS.items() if control.kind == "files"):
            self._watch_uploads(key)

    def new_folder(self) -> Path:
        folder = self.folder / str(next(self._numbers))
        folder.mkdir()
        return folder

    def without_folders(self, text: str) -> str:
        """Remove the temporary folders from a text, so that uploads appear by name alone."""
        return re.sub(rf"{re.escape(str(self.folder))}[\\/]\d+[\\/]", "", text)

    def values(self, *forms: str) -> Typed:
        """The values in these forms, and in the forms of the uploaded tables that they name."""
        every = {key: control.default for key, control in CONTROLS.items()}
        every |= self.suggested() | self.typed()
        found = {key: v for key, v in every.items() if key.rpartition("-")[0] in forms}
        for key, chosen in list(found.items()):
            if CONTROLS[key].kind == "table" and chosen == OWN_TABLE:
                found |= self.values(key)
            elif CONTROLS[key].kind == "table" and chosen == STUDY_LAWS:
                found[STUDY_LAWS] = self.last_laws()
        if "file" in forms:
            found |= {EDITS: self.edits(), CONFIRMED: self.confirmed()}
        return found

    def give(self, key: str, paths: Iterable[Path]) -> None:
        """Put files in a control. The answers given about the earlier file are forgotten.

        A saved plan stays, since it is meant for a new file.
        """
        form, typed = key.rpartition("-")[0], self.typed()
        if form == "file":
            self._ask_again()
        if key in ("file-file", "file-plan"):
            self.edits.set({})
        if key == "file-file":
            typed = {
                k: v
                for k, v in typed.items()
                if k == "file-plan" or not (k.startswith("file-") or CONTROLS[k].of_file)
            }
            self.suggested.set({})
            self.headers.set(())
        elif key.endswith("-file"):
            typed = {k: v for k, v in typed.items() if not k.startswith(f"{form}-")}
        self.typed.set(typed | {key: tuple(paths)})
        self.redraw(*(FORMS if key == "file-file" else [form.partition("-")[0]]))

    def decide(self, key: str, text: str) -> None:
        """Edit a decision of the plan. An empty text restores the proposed value."""
        others = {k: v for k, v in self.edits().items() if k != key}
        self.edits.set(others | {key: text} if text else others)
        self._ask_again()

    def undo(self) -> None:
        """Forget the edits of the plan, and the columns that were named."""
        self.edits.set({})
        self.typed.set(self.typed() | {"file-columns": {}})
        self._ask_again()

    def _ask_again(self) -> None:
        self.confirmed.set(None)
        self.is_demo.set(False)

    def redraw(self, *forms: str) -> None:
        for form in forms:
            self.drawn[form].set(self.drawn[form]() + 1)

    def _edit(self) -> None:
        edit = self.input.edit()
        key, value, typed = edit["control"], edit["value"], self.typed()
        control = CONTROLS[key]
        if key.startswith("file-"):  # the control prevails over an earlier edit of the same rule
            self.edits.set({k: v for k, v in self.edits().items() if topic_of(k) != control.name})
            self._ask_again()
        if control.kind == "files":
            if edit.get("coming"):  # an upload has begun: the earlier file no longer counts
                self.typed.set(typed | {key: ()})
            else:
                self.give(key, ())
            return
        if control.kind == "mapping":
            kept = {k: v for k, v in typed.get(key, {}).items() if k != edit["key"]}
            value = kept if value is None else kept | {edit["key"]: value}
        elif control.kind == "date":  # once understood, it holds in either language
            with suppress(SurvlawsError):
                value = controls.value_of(control, value, self.say()) or ""
        self.typed.set(typed | {key: tuple(value) if isinstance(value, list) else value})

    def _watch_uploads(self, key: str) -> None:
        uploads = self.input[controls.upload_id(key)]

        @reactive.effect
        @reactive.event(uploads)
        def keep() -> None:
            paths = []
            for file in uploads():
                name = re.sub(r"[^\w. ()+&',-]", "_", file["name"])[-100:].strip(". ") or "upload"
                paths.append(Path(shutil.move(file["datapath"], self.new_folder() / name)))
            self.give(key, paths)

    def form(self, form: str) -> Any:
        """Draw a form with its current values."""
        say = self.say()
        self.drawn[form.partition("-")[0]]()
        with reactive.isolate():
            typed, parts = self.values(form), []
            for title, group in FORMS[form]:
                drawn = [self._control(form, control, typed, say) for control in group]
                keys = [(f"{form}-{control.name}", control.default) for control in group]
                is_used = any(typed[key] != default for key, default in keys)
                parts.append(
                    ui.tags.details(ui.tags.summary(say(*title)), *drawn, open=is_used)
                    if title
                    else drawn
                )
        return ui.TagList(*parts)

    def _control(self, form: str, control: Control, typed: Typed, say: Language) -> Any:
        key = f"{form}-{control.name}"
        if key.endswith("-file") and form != "file":
            return controls.wrapped(key, "", controls.upload(key, typed[key], say))
        drawn = controls.draw(control, form, typed[key], say, self._options(control, say))
        if control.kind != "table":
            return drawn
        own = ui.div(
            self.form(key), {"data-own": key}, hidden=typed[key] != OWN_TABLE, class_="own"
        )
        return drawn, own

    def _options(self, control: Control, say: Language) -> Mapping[str, str]:
        if control.kind in ("column", "columns"):
            return {header: header for header in self.headers()}
        if control.name == "attained_age":
            return {str(a): say("move to {a}", "déplacer à {a} ans", a=a) for a in _MOVABLE_AGES}
        if control.kind != "table":
            return {}
        own = {OWN_TABLE: say("My own file…", "Mon fichier…")}
        if (last := self.last_laws()) and control.name in ("laws", "compare", "table"):
            return {STUDY_LAWS: say("Last study ({f})", "Dernière étude ({f})", f=last[0])} | own
        return own
