"""The page that values the open claims, and gives the run-off between two closings."""

from dataclasses import fields
from functools import partial
from typing import Any

from shiny import ui

from survlaws._app import downloads, messages, views
from survlaws._app.desk import Desk, Typed
from survlaws._app.forms import CONTROLS
from survlaws._app.settings import claims_of, settings_of
from survlaws._app.work import Work
from survlaws._base.language import Language
from survlaws._report import closing_report
from survlaws._report.closing_words import terms_of
from survlaws._study.closings import Closing, RunOff
from survlaws._study.records import Study
from survlaws._study.settings import RunOffSettings
from survlaws._workflows.inputs import Progress
from survlaws._workflows.results import RunOffResult, ValuationResult, found_in, translated
from survlaws._workflows.runoff import run_runoff
from survlaws._workflows.valuation import run_valuation

# The settings of the reserve that a run-off takes as they stand.
_SHARED = {f"reserve-{item.name}" for item in fields(RunOffSettings)} - {"reserve-compare"}


class Reserves:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.work = Work(desk, "reserve", ("file", "reserve"), self._value)
        self.runoff = Work(desk, "runoff", ("file", "reserve", "runoff"), self._run_off)
        self.runoff.heeds = lambda key: (
            "-".join(key.split("-")[:2]) in _SHARED or not key.startswith("reserve-")
        )
        for work, workbook in ((self.work, "reserves.xlsx"), (self.runoff, "runoff.xlsx")):
            views.serve_frame(work)
            downloads.serve(work, workbook)
            work.output("title", partial(_title, work))
            work.output("summary", partial(_summary, work))

    def page(self, say: Language) -> Any:
        def results(work: Work[Any]) -> Any:
            heading = ui.div(work.place("title"), work.place("downloads"), class_="heading")
            return views.results(work, heading, work.place("summary"))

        run = views.run_button(self.runoff, say("Work out the run-off", "Calculer le boni-mali"))
        panels = {
            "reserve": (say("Reserve", "Provision"), results(self.work)),
            "runoff": (
                say("Run-off", "Boni-mali"),
                (ui.div(self.runoff.place("form"), run, class_="across"), results(self.runoff)),
            ),
        }
        return views.beside(
            [
                self.work.place("form"),
                views.run_button(self.work, say("Value the claims", "Calculer la provision")),
            ],
            views.tabs(self.work, "job", panels),
        )

    def _settings(self, typed: Typed, say: Language) -> dict[str, Any]:
        own = settings_of("reserve", typed, say, self.desk)
        if own.get("benefit_per") == CONTROLS["reserve-benefit_per"].default:
            del own["benefit_per"]  # if it were stated, it would overrule the plan's evidence
        return claims_of(typed, say) | own

    def _value(self, typed: Typed, say: Language, tell: Progress) -> ValuationResult:
        return run_valuation(progress=tell, **self._settings(typed, say))

    def _run_off(self, typed: Typed, say: Language, tell: Progress) -> RunOffResult:
        own = settings_of("runoff", typed, say, self.desk)
        return run_runoff(progress=tell, **self._settings(typed, say), **own)


def _found(work: Work[Any], say: Language) -> Closing | RunOff:
    found = found_in(translated(work.value(), say.code))
    assert not isinstance(found, Study)
    return found


def _title(work: Work[Any], say: Language) -> Any:
    if work.shown() is not None:
        return ui.h2(" · ".join(closing_report.titles(_found(work, say), say)))
    text = say(
        "Check the valuation date, give the discount rate, then value the claims open that day.",
        "Vérifiez la date d'évaluation, indiquez le taux d'actualisation, puis calculez la "
        "provision des sinistres en cours ce jour-là.",
    )
    if work.name == "runoff":
        text = say(
            "Work out the gain or loss on the claims open at the first closing. The rate, the "
            "laws and the conventions are those of the form on the left.",
            "Calculez le boni ou le mali de liquidation des sinistres en cours à la première "
            "clôture. Le taux, les lois et les conventions sont ceux du formulaire de gauche.",
        )
    return ui.p(text, class_="lead")


def _summary(work: Work[Any], say: Language) -> Any:
    found = _found(work, say)
    terms = " · ".join(
        say("{a}: {b}", "{a} : {b}", a=a, b=b) for a, b in terms_of(found, say).items()
    )
    return (
        messages.warnings(found.notes, work, say, grave=True),
        views.tiles(closing_report.key_figures(found, say)),
        ui.p(terms, class_="help"),
        views.controls(found.controls, say),
        views.sentences(closing_report.findings(found, say)),
        messages.warnings(found.notes, work, say, grave=False),
        messages.conventions(found.notes, work, say),
        views.sections(say, lambda page: closing_report.results(page, found)),
    )
