"""The page that takes the claims, shows their reading plan, and asks for one confirmation."""

from contextlib import suppress
from typing import Any

import pandas as pd
from shiny import reactive, ui

from survlaws._app import downloads, messages, naming, plan_table, rows, views
from survlaws._app.desk import CONFIRMED, EDITS, Desk, Typed
from survlaws._app.edits import topic_of
from survlaws._app.proposal import Proposal, propose
from survlaws._app.settings import settings_of
from survlaws._app.work import Work
from survlaws._base.captions import caption
from survlaws._base.errors import SurvlawsError
from survlaws._base.language import Language
from survlaws._base.time import day_number, iso_date
from survlaws._reading.plan import Plan
from survlaws._reading.public import ReadingPlan
from survlaws._reading.terms import RULES, UNUSED
from survlaws._workflows.inputs import Progress

# A column with one of these roles may still serve as a segment.
_SEGMENT_ROLES = (UNUSED, "state", "deductible", "status", "cover", "nature")


class Reading:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.work = work = Work(desk, "file", ("file",), self._read, is_automatic=True)
        work.heeds = lambda key: key != CONFIRMED
        work.error_in = lambda found: found.error
        reactive.effect(self._suggest)
        reactive.effect(self._confirm_the_demo)
        reactive.effect(reactive.event(desk.input.decide)(self._decide))
        reactive.effect(reactive.event(desk.input.run)(self._clicked))
        views.serve_frame(work)
        for name in ("sheet", "confirmation", "summary", "decisions", "details"):
            work.output(name, getattr(self, f"_{name}"))
        work.download("saved", lambda: "plan.toml", self._plan_file)
        work.download(
            "excluded",
            lambda: desk.say()("excluded.csv", "lignes_écartées.csv"),
            rows.excluded_file,
        )

    def page(self, say: Language) -> Any:
        place = self.work.place
        return views.beside(
            [place("form"), place("sheet"), ui.div(place("confirmation"), class_="run")],
            *views.results(self.work, place("summary")),
            place("decisions"),
            ui.div(place("details"), {"data-results": "file"}),
        )

    def _read(self, typed: Typed, say: Language, tell: Progress) -> Proposal:
        if not typed["file-file"]:
            return Proposal()
        tell(say("Reading the file", "Lecture du fichier"))
        return propose(settings_of("file", typed, say, self.desk), typed[EDITS])

    def _decide(self) -> None:
        """Take an edit of the plan. Once understood, a date holds in either language."""
        edit = self.desk.input.decide()
        key, text = edit["key"], edit["value"].strip()
        if RULES.get(topic_of(key)) is str:
            with suppress(SurvlawsError):
                text = iso_date(day_number("date", text, self.desk.say().code))
        self.desk.decide(key, text)

    def _clicked(self) -> None:
        if self.desk.input.run() == "confirm":
            self._confirm()
        elif self.desk.input.run() == "undo":
            self.desk.undo()

    def _confirm(self) -> None:
        """Only the plan on show is confirmed, and only if no edit has come since."""
        outcome = self.work.shown()
        if outcome and outcome.value and outcome.value.read and outcome.typed == self.work.typed():
            self.desk.confirmed.set(outcome.value.read.settings)

    def _confirm_the_demo(self) -> None:
        if self.desk.is_demo():
            self._confirm()

    def _suggest(self) -> None:
        """Fill the other forms from the file. A value that the user typed is kept."""
        outcome = self.work.shown()
        read = outcome.value.read if outcome and outcome.value else None
        dates: Typed = {}
        headers: dict[str, None] = {}
        if read and read.window:
            first, last = read.window
            before = (pd.Timestamp(last) - pd.DateOffset(years=1)).isoformat()[:10]
            dates = dict.fromkeys(("study-last_day", "reserve-date", "runoff-last_day"), last)
            dates |= {"study-first_day": first, "runoff-first_day": before}
        if read:
            headers = dict.fromkeys(
                header
                for source in read.accepted.parts
                for header, role in source.roles.items()
                if role in _SEGMENT_ROLES and header in read.history.rows
            )
        with reactive.isolate():
            if (dates, tuple(headers)) != (self.desk.suggested(), self.desk.headers()):
                self.desk.suggested.set(dates)
                self.desk.headers.set(tuple(headers))
                self.desk.redraw("study", "reserve", "runoff")

    def _plan(self, found: Proposal) -> Plan | None:
        """Once the reading is confirmed, the proposed answers are recorded as accepted."""
        return found.read.accepted if found.read and self.desk.confirmed() else found.plan

    def _plan_file(self, found: Proposal, say: Language) -> bytes:
        with reactive.isolate():
            plan = self._plan(found)
        assert plan is not None
        return downloads.written(".toml", ReadingPlan(plan, lang=say.code).save)

    def _sheet(self, say: Language) -> Any:
        found = self.work.value()
        with reactive.isolate():
            return naming.sheet(found, self.desk.values("file")["file-sheet"], say)

    def _confirmation(self, say: Language) -> Any:
        if self.work.value().read is None:
            return None
        if not self.desk.confirmed():
            return ui.tags.button(
                say("Confirm this reading", "Confirmer cette lecture"),
                {"data-run": "confirm", "data-place": "file-accept"},
                disabled=self.work.is_stale(),
                class_="btn btn-primary",
            )
        onward = {
            "study": say("Go to the laws", "Passer aux lois"),
            "reserve": say("Go to the reserve", "Passer à la provision"),
        }
        done = say("The reading is confirmed.", "La lecture est confirmée.")
        return ui.div(done, class_="confirmed alert alert-success", role="status"), [
            ui.tags.button(title, {"data-page": page}, class_="btn btn-primary mt-1")
            for page, title in onward.items()
        ]

    def _summary(self, say: Language) -> Any:
        found = self.work.value()
        if not (found.name or found.error):
            text = say(
                "Choose your claims on the left: one file, or all the pieces of one portfolio. "
                "You will see how they are read, and may change it before you confirm.",
                "Choisissez à gauche votre fichier de sinistres, ou tous les fichiers d'un même "
                "portefeuille. Vous pourrez vérifier et corriger leur lecture avant de la "
                "confirmer.",
            )
            return ui.p(text, class_="lead")
        asked = found.plan and plan_table.questions(found.plan, found.questions, self.work, say)
        if found.read is None:
            return ui.div(self._undo(say), class_="heading"), asked
        save = ui.download_button(
            "file_saved",
            say("Download the plan", "Télécharger le plan"),
            class_="btn-outline-primary btn-sm",
        )
        return (
            ui.div(
                ui.h2(found.name),
                ui.div(self._undo(say), save, class_="downloads"),
                class_="heading",
            ),
            asked,
            views.controls(found.read.controls, say),
            messages.warnings(found.read.history.notes, self.work, say),
        )

    def _undo(self, say: Language) -> Any:
        with reactive.isolate():
            typed = self.desk.values("file")
        if not (typed[EDITS] or typed["file-columns"]):
            return None
        title = say("Undo my changes", "Annuler mes modifications")
        return ui.tags.button(title, {"data-run": "undo"}, class_="btn btn-outline-primary btn-sm")

    def _decisions(self, say: Language) -> Any:
        found = self.work.value()
        if (plan := self._plan(found)) is None:
            with reactive.isolate():
                return naming.columns(found, self.desk.values("file")["file-columns"], say)
        title = ui.h3(caption("plan", say), {"data-place": "file"})
        return title, plan_table.table(plan, say)

    def _details(self, say: Language) -> Any:
        found = self.work.value()
        if found.read is None:
            return rows.as_written(found, say)
        history = found.read.history
        notes = [item for item in history.notes if item.code != "how-read"]
        return (
            rows.as_written(found, say),
            rows.as_read(history, say),
            messages.conventions(notes, self.work, say, is_open=True),
        )
