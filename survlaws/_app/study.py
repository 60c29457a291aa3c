"""The page that runs a study."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from shiny import reactive, render, req, ui

from survlaws._app import widgets
from survlaws._app.spelling import role_labels
from survlaws._base.errors import refusal
from survlaws._base.language import Language
from survlaws._claims import vocabulary
from survlaws._claims.codes import OUTCOMES
from survlaws._claims.read import distinct_cells
from survlaws._claims.reasons import explain
from survlaws._files.write import write_workbook
from survlaws._report import pictures
from survlaws._report.report import render as render_report
from survlaws._report.verdict import findings
from survlaws._report.workbooks import study_sheets
from survlaws._study.records import EXPERIENCE, REFERENCE, LawStudy, Study
from survlaws._study.replay import dump_settings
from survlaws._workflows import demo
from survlaws._workflows.laws import resmoothed
from survlaws._workflows.results import study_of
from survlaws._workflows.study import run_study

_LABELS = 30


class StudyPage:
    """One browser tab's study. `fitted` gives it at the smoothing that the sliders ask for."""

    def __init__(self, input: Any, say: Language) -> None:
        self.input, self.say = input, say
        self.cells = widgets.attempted(
            lambda: distinct_cells(self._path(), input.study_sheet() or None, _LABELS + 1), say
        )
        self.first = widgets.attempted(reactive.event(input.study_run)(self._run), say)
        self.complete = reactive.calc(self._complete)
        self.fitted = widgets.attempted(self._refit, say)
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
        headers = list(self.cells().get())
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

    def _run(self) -> Study:
        input = self.input
        settings = {
            "ages": [input.study_youngest(), input.study_oldest()],
            "ignore_entry": input.study_ignore_entry(),
            "lang": self.say.code,
            "engine": "memory",
            "estimator": "kaplan-meier" if input.study_source() == "demo" else "auto",
        }
        if input.study_source() != "demo":
            return study_of(run_study(**settings, **self._file_settings()))
        first, last = demo.WINDOW
        file = widgets.demo_file("incapacity")
        return study_of(run_study(file, first_day=first, last_day=last, **settings))

    def _file_settings(self) -> dict[str, Any]:
        input = self.input
        if not input.study_file():
            raise refusal("no-file-chosen")
        self.cells().get()
        chosen = {
            label: input[f"label_{index}"]() for index, label in enumerate(self._outcome_labels())
        }
        return {
            "file": str(self._path()),
            "first_day": input.study_from().strip() or None,
            "last_day": input.study_to().strip() or None,
            "sheet": input.study_sheet() or None,
            "dates": input.study_dates() or None,
            "columns": {role: input[f"role_{role}"]() for role in role_labels(self.say)},
            "outcomes": {
                label: outcome
                for label, outcome in chosen.items()
                if outcome and (label or outcome != "ongoing")
            },
        }

    def _penalty(self) -> list[float] | None:
        """What the sliders ask for, unless that is REML's own choice."""
        powers = self.input.study_by_age(), self.input.study_by_duration()
        chosen = self.first().get().main_law.laws[EXPERIENCE].provenance.get("penalty")
        return (
            [v * 10**power for v, power in zip(chosen, powers, strict=True)]
            if chosen and any(powers)
            else None
        )

    def _refit(self) -> LawStudy:
        """Only the law on show is fitted again; the downloads run the whole study."""
        study, penalty = self.first().get(), self._penalty()
        return study.main_law if penalty is None else resmoothed(study, penalty)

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
        study = self.first().get()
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
        about = self.fitted().get().laws[EXPERIENCE].provenance
        if "penalty" not in about:
            return ui.strong(
                self.say(
                    "The additive law chooses its own smoothing: the sliders do not apply.",
                    "La loi additive choisit son lissage : les curseurs sont sans effet.",
                )
            )
        text = self.say(
            "Penalties: {age:,.4g} on age, {duration:,.4g} on duration; {edf:.1f} degrees of "
            "freedom.",
            "Pénalités : {age:,.4g} sur l'âge, {duration:,.4g} sur l'ancienneté ; {edf:.1f} "
            "degrés de liberté.",
            age=about["penalty"][0],
            duration=about["penalty"][1],
            edf=about["edf"],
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
        law = self.fitted().get()
        return widgets.figure(lambda ax: pictures.law_curves(ax, law, self.say))

    def _rates(self) -> Any:
        law = self.fitted().get()
        fit = widgets.needed(law.fit)
        return widgets.figure(lambda ax: pictures.rates_at_ages(ax, fit, law.spells, self.say))

    def _backtest(self) -> Any:
        law = self.fitted().get()
        own, other = law.trials[EXPERIENCE].exact, law.trials[REFERENCE].shown.by_duration["ratio"]
        name = law.laws[REFERENCE].name
        return widgets.figure(lambda ax: pictures.two_backtests(ax, own, other, name, self.say))

    def _complete(self) -> Study:
        """The whole study at the chosen smoothing."""
        study, penalty = self.first().get(), self._penalty()
        if penalty is None:
            return study
        return study_of(run_study(**replace(study.settings, penalty=penalty).by_name()))

    def _report(self) -> Iterator[bytes]:
        yield render_report(self.complete()).encode()

    def _workbook(self) -> Iterator[bytes]:
        yield widgets.file_bytes(
            ".xlsx", lambda path: write_workbook(study_sheets(self.complete()), path)
        )

    def _settings(self) -> Iterator[bytes]:
        settings = self.complete().settings
        yield dump_settings(settings, Path(settings.file).parent).encode()
