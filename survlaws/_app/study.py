"""The page that fits the laws and judges them."""

from functools import partial
from typing import Any

from shiny import reactive, ui

from survlaws._app import downloads, messages, views
from survlaws._app.desk import Desk, Typed
from survlaws._app.settings import claims_of, settings_of
from survlaws._app.work import Work
from survlaws._base.language import Language
from survlaws._base.messages import compose
from survlaws._laws.names import law_title
from survlaws._report import (
    check_sections,
    data_sections,
    death_sections,
    difference_sections,
    drift_sections,
    duty_sections,
    law_sections,
    reserve_sections,
    verdict,
)
from survlaws._report.page import Page
from survlaws._study.records import EXPERIENCE, Study
from survlaws._workflows.inputs import Progress
from survlaws._workflows.results import StudyResult, study_of
from survlaws._workflows.study import run_study

_LAWS = ("incapacity", "transition", "invalidity")
_SECTIONS = {
    "deaths": ("Deaths", "Décès"),
    "residuals": ("Residuals", "Résidus"),
    "prudence": ("Prudence", "Prudence"),
    "segments": ("Segments", "Segments"),
    "estimator": ("Estimator", "Estimateur"),
    "claims": ("Claims", "Sinistres"),
}


class Studying:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.work = work = Work(desk, "study", ("file", "study"), self._run)
        views.serve_frame(work)
        downloads.serve(work, "tables.xlsx", lambda say: {"laws": say("Laws", "Lois")})
        work.download(
            "laws", lambda: "laws.csv", lambda r, _: downloads.written(".csv", r.laws.save)
        )
        for name in ("title", "summary", "tabs"):
            work.output(name, getattr(self, f"_{name}"))
        for role in _LAWS:
            work.output(role, partial(self._law, role))
        for name in _SECTIONS:
            work.output(name, partial(self._section, name))
        reactive.effect(self._keep_laws)
        reactive.effect(self._mark_laws)

    def page(self, say: Language) -> Any:
        place = self.work.place
        return views.beside(
            [place("form"), views.run_button(self.work, say("Run the study", "Lancer l'étude"))],
            *views.results(
                self.work,
                ui.div(place("title"), place("downloads"), class_="heading"),
                place("summary"),
                place("tabs"),
            ),
        )

    def _run(self, typed: Typed, say: Language, tell: Progress) -> StudyResult:
        settings = claims_of(typed, say) | settings_of("study", typed, say, self.desk)
        powers = [float(power) for power in settings.pop("penalty")]
        if any(powers):  # the sliders multiply REML's choice, which a first fit gives
            estimator = settings["estimator"]
            is_smoothed = (
                estimator not in ("additive", "positioned") and "attained_age" not in settings
            )
            chosen = [1.0, 1.0]  # where there is no smoothing to move, the study says so
            if is_smoothed:
                first = settings | {
                    "estimator": estimator.replace("auto", "kaplan-meier"),
                    "by": None,
                    "covariates": None,
                    "draws": None,
                }
                law = study_of(run_study(progress=tell, **first)).main_law
                chosen = law.laws[EXPERIENCE].provenance["penalty"]
            settings["penalty"] = [v * 10**power for v, power in zip(chosen, powers, strict=True)]
        return run_study(progress=tell, **settings)

    def _keep_laws(self) -> None:
        """Save the study's laws, so that the other pages can use them, even on another file."""
        result = self.work.value()
        result.laws.save(path := self.desk.new_folder() / "laws.csv")
        with reactive.isolate():
            self.desk.last_laws.set((study_of(result).main.name, path))
            self.desk.redraw("reserve", "runoff", "extend")

    def _mark_laws(self) -> None:
        self.desk.are_laws_stale.set(self.work.is_stale())

    def _title(self, say: Language) -> Any:
        if self.work.shown() is None:
            text = say(
                "Check the period of observation, then run the study. It fits your laws, and "
                "tests them and the reference on your claims.",
                "Vérifiez la période d'observation, puis lancez l'étude. Elle construit vos lois "
                "d'expérience, puis les confronte à vos sinistres, de même que les lois de "
                "référence.",
            )
            return ui.p(text, class_="lead")
        return ui.h2(verdict.titles(study_of(self.work.value()), say)[1])

    def _summary(self, say: Language) -> Any:
        study = study_of(self.work.value())
        badges = (
            ui.div(ui.strong(word), name, class_=f"verdict {code}")
            for name, word, code in verdict.badges(study, say)
        )
        return (
            messages.warnings(study.notes, self.work, say, grave=True),
            views.tiles(verdict.key_figures(study, say), *badges),
            views.controls(study.controls, say),
            views.sentences(verdict.findings(study, say)[:-1]),
            messages.warnings(study.notes, self.work, say, grave=False),
            messages.conventions(study.notes, self.work, say),
        )

    def _tabs(self, say: Language) -> Any:
        study, place = study_of(self.work.value()), self.work.place
        titles = {
            role: law_title(role, say) for role in _LAWS if role in (*study.laws, "invalidity")
        }
        titles |= {
            name: say(*title)
            for name, title in _SECTIONS.items()
            if name != "deaths" or study.deaths
        }
        return views.tabs(self.work, "results", {n: (t, place(n)) for n, t in titles.items()})

    def _law(self, role: str, say: Language) -> Any:
        law = study_of(self.work.value()).laws.get(role)
        if law is None or law.fit is None:
            text = compose(
                "This law was not fitted: the reference's is kept. It needs invalidity claims, "
                "enough of which have ended. Give them with <<invalidity>>, "
                "<<columns.state=HEADER>> or <<columns.invalidity_onset=HEADER>>.",
                "Cette loi n'a pas été ajustée : la loi de référence est conservée. L'ajustement "
                "nécessite des sinistres d'invalidité, dont un nombre suffisant de sinistres "
                "clos. Indiquez-les avec <<invalidity>>, <<columns.state=EN-TÊTE>> ou "
                "<<columns.invalidity_onset=EN-TÊTE>>.",
            )
            return ui.p(messages.linked(text, self.work, say), class_="lead")
        fit, is_transition = law.fit, role == "transition"
        what = say("Transitions", "Passages") if is_transition else say("Survivors", "Maintien")
        return (
            views.sections(say, lambda page: law_sections.curves(page, law, fit)),
            ui.h3(say("{what} per 10,000", "{what} pour 10 000", what=what)),
            views.whole_law(fit.law, say, spec=",.1f" if is_transition else ",.0f"),
            views.sections(say, lambda page: page.figures(*law_sections.heat_maps(page, fit))),
        )

    def _section(self, name: str, say: Language) -> Any:
        fill = {
            "deaths": death_sections.deaths,
            "residuals": check_sections.tests,
            "prudence": _prudence,
            "segments": difference_sections.heterogeneity,
            "estimator": law_sections.methods,
            "claims": data_sections.data,
        }[name]
        return views.sections(say, lambda page: fill(page, study_of(self.work.value())))


def _prudence(page: Page, study: Study) -> None:
    duty_sections.verdicts(page, study)
    if study.reserves is not None:
        reserve_sections.reserves(page, study, study.reserves)
    drift_sections.drift(page, study)
    check_sections.backtests(page, study)
