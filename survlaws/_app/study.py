"""The page that runs a study."""

import copy
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from shiny import reactive, render, req, ui

from survlaws._app import widgets
from survlaws._app.study_layout import role_labels
from survlaws._base.errors import SurvlawsError
from survlaws._base.language import Language
from survlaws._claims import vocabulary
from survlaws._claims.codes import OUTCOMES
from survlaws._claims.read import distinct_cells
from survlaws._claims.reasons import explain
from survlaws._files.write import write_workbook
from survlaws._report import pictures
from survlaws._report.report import render as render_report
from survlaws._report.verdict import findings
from survlaws._study import data, demo, run
from survlaws._study.checks import by_year, review, run_checks
from survlaws._study.laws import fit_law, layout
from survlaws._study.output import sheets
from survlaws._study.settings import Settings
from survlaws.validation import backtest_exits

_LABELS = 30


class StudyPage:
    """One browser tab's study. `fitted` gives it at the smoothing that the sliders ask for."""

    def __init__(self, input: Any, say: Language) -> None:
        self.input, self.say = input, say
        self.cells = widgets.attempted(
            lambda: distinct_cells(self._path(), input.study_sheet() or None, _LABELS + 1)
        )
        self.first = widgets.attempted(reactive.event(input.study_run)(self._run))
        self.fitted = widgets.attempted(self._refit)
        for name in ("columns", "labels", "summary", "smoothing", "audit"):
            widgets.output(f"study_{name}", render.ui, getattr(self, f"_{name}"))
        for name in ("curves", "rates", "backtest"):
            widgets.output(f"study_{name}", render.ui, getattr(self, f"_{name}"))
        for name, file in (
            ("report", "report.html"),
            ("workbook", "tables.xlsx"),
            ("settings", "settings.toml"),
        ):
            widgets.output(
                f"study_{name}", render.download_button(filename=file), getattr(self, f"_{name}")
            )

    def _path(self) -> Path:
        return widgets.uploaded(self.input.study_file())

    def _columns(self) -> Any:
        if self.cells().error:
            return self.cells().alert()
        headers = list(self.cells().value)
        found, choices = vocabulary.suggest_roles(headers), {"": "—"} | {h: h for h in headers}
        boxes = [
            ui.input_select(
                f"role_{role}", label, choices, selected=found.get(role, ""), width="12.5rem"
            )
            for role, label in role_labels(self.say).items()
        ]
        return ui.h6(self.say("Check the columns", "Vérifiez les colonnes")), ui.div(
            *boxes, class_="d-flex flex-wrap column-gap-3 small"
        )

    def _outcome_labels(self) -> list[str]:
        labels = self.cells().get().get(self.input.role_outcome(), [])
        return list(dict.fromkeys(labels)) if len(labels) <= _LABELS else []

    def _labels(self) -> Any:
        say, labels = self.say, self._outcome_labels()
        names = say(
            "Ongoing,Recovery,Invalidity,Death,Other exit,Retirement",
            "En cours,Reprise,Invalidité,Décès,Autre sortie,Retraite",
        ).split(",")
        choices = {"": say("Choose...", "Choisir...")} | dict(zip(OUTCOMES, names, strict=True))
        boxes = [
            ui.input_select(
                f"label_{index}",
                label or say("(empty)", "(vide)"),
                choices,
                selected=OUTCOMES[code] if code >= 0 else "",
                width="12.5rem",
            )
            for index, (label, code) in enumerate(
                zip(labels, vocabulary.outcome_codes(labels, {}), strict=True)
            )
        ]
        req(boxes)
        return ui.h6(say("Check the outcomes", "Vérifiez les motifs")), ui.div(
            *boxes, class_="d-flex flex-wrap column-gap-3 small"
        )

    def _run(self) -> run.Study:
        input = self.input
        settings = Settings(
            ages=[input.study_youngest(), input.study_oldest()],
            ignore_entry=input.study_ignore_entry(),
            lang=self.say.code,
            engine="memory",
        )
        if input.study_source() == "demo":
            study = run.start(
                replace(
                    settings,
                    file=demo.FILES["incapacity"],
                    first_day=demo.WINDOW[0],
                    last_day=demo.WINDOW[1],
                )
            )
            study.data["incapacity"] = data.from_claims(
                study.settings.file, demo.demo_claims("incapacity"), study.builder("incapacity")
            )
        else:
            study = run.start(self._with_file(settings))
            run.read(study, ExitStack(), lambda step: None)
        run.fit(study, lambda step: None)
        review(study)
        by_year(study)
        return study

    def _with_file(self, settings: Settings) -> Settings:
        input = self.input
        if not input.study_file():
            raise SurvlawsError(
                self.say(
                    "Choose a claims file first.", "Choisissez d'abord un fichier de sinistres."
                )
            )
        self.cells().get()
        chosen = {
            label: input[f"label_{index}"]() for index, label in enumerate(self._outcome_labels())
        }
        return replace(
            settings,
            file=str(self._path()),
            first_day=input.study_from().strip() or None,
            last_day=input.study_to().strip() or None,
            sheet=input.study_sheet() or None,
            dates=input.study_dates() or None,
            columns={role: input[f"role_{role}"]() for role in role_labels(self.say)},
            outcomes={
                label: outcome
                for label, outcome in chosen.items()
                if outcome and (label or outcome != "ongoing")
            },
        )

    def _refit(self) -> run.Study:
        """Only the law on show is fitted again; the downloads refit the rest."""
        first: run.Study = self.first().get()
        powers = self.input.study_by_age(), self.input.study_by_duration()
        if not any(powers):
            return first
        penalty = [
            value * 10**power
            for value, power in zip(first.main_law.model.penalty_, powers, strict=True)
        ]
        law = copy.copy(first.main_law)
        study: run.Study = replace(
            first, settings=replace(first.settings, penalty=penalty), laws={law.role: law}
        )
        fit_law(
            law,
            study.settings,
            study.reference,
            layout(law.role, study.settings, study.retirement_age, law.spells),
        )
        return study

    def _summary(self) -> Any:
        say = self.say
        if not self.input.study_run():
            return ui.help_text(
                say(
                    "Choose the claims, then run the study. Nothing leaves this computer.",
                    "Choisissez les sinistres, puis lancez l'étude. Rien ne quitte cet ordinateur.",
                )
            )
        if self.first().error:
            return self.first().alert()
        study = self.first().value
        buttons = widgets.downloads(
            study_report=say("Report", "Rapport"),
            study_workbook=say("Workbook", "Classeur"),
            study_settings=say("Settings", "Paramètres"),
        )
        return [
            *widgets.alerts(study.notes, say),
            ui.tags.ul(*map(ui.tags.li, findings(study, say)), class_="mb-0"),
            buttons,
        ]

    def _smoothing(self) -> Any:
        if self.fitted().error:
            return self.fitted().alert()
        model = self.fitted().value.main_law.model
        text = self.say(
            "Penalties: {age:,.4g} on age, {duration:,.4g} on duration; {edf:.1f} degrees of "
            "freedom.",
            "Pénalités : {age:,.4g} sur l'âge, {duration:,.4g} sur l'ancienneté ; {edf:.1f} "
            "degrés de liberté.",
            age=model.penalty_[0],
            duration=model.penalty_[1],
            edf=model.edf_,
        )
        return ui.strong(text)

    def _audit(self) -> Any:
        say, audit = self.say, self.first().get().main.audit
        rows = {
            say("Rows", "Lignes"): [explain(reason, say) for reason in audit.index],
            say("Count", "Nombre"): audit.to_numpy(dtype=float),
        }
        return ui.div(widgets.table(pd.DataFrame(rows), say), style="max-width: 36rem")

    def _curves(self) -> Any:
        law = self.fitted().get().main_law
        return widgets.figure(
            lambda ax: pictures.three_curves(
                ax, {"crude": law.crude, **law.tables}, law.spells, self.say
            )
        )

    def _rates(self) -> Any:
        law = self.fitted().get().main_law
        return widgets.figure(
            lambda ax: pictures.rates_at_ages(ax, law.crude, law.table, law.spells, self.say)
        )

    def _backtest(self) -> Any:
        law = self.fitted().get().main_law
        result, other = (
            backtest_exits(law.spells, law.table, exposure="exact"),
            law.backtests["reference"].by_duration["ratio"],
        )
        return widgets.figure(
            lambda ax: pictures.two_backtests(ax, result, other, law.reference.name, self.say)
        )

    def complete(self, *, checks: bool = True) -> run.Study:
        """Every law at the chosen smoothing, as the command line would give with these settings."""
        study: run.Study = replace(self.fitted().get(), laws={}, checks={}, found=[])
        run.fit(study, lambda step: None)
        if checks:
            run_checks(study, lambda step: None)
        return study

    def _report(self) -> Iterator[bytes]:
        yield render_report(self.complete()).encode()

    def _workbook(self) -> Iterator[bytes]:
        yield widgets.file_bytes(
            ".xlsx", lambda path: write_workbook(sheets(self.complete()), path)
        )

    def _settings(self) -> Iterator[bytes]:
        settings = self.fitted().get().settings
        yield settings.dumps(Path(settings.file).absolute().parent).encode()
