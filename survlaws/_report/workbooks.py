"""The sheets of a study's workbook, and those that frame every workbook."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from survlaws._base.language import Language
from survlaws._base.notes import Note
from survlaws._base.types import Array
from survlaws._files.write import Sheet
from survlaws._laws.names import law_title
from survlaws._laws.records import Law, fitted
from survlaws._report.files import segment_laws
from survlaws._study.records import REFERENCE, Fit, Study
from survlaws._study.settings import JobSettings
from survlaws._tables.export import corner_label, law_sheet, wide
from survlaws._tables.remarks import as_cell


def study_sheets(study: Study) -> list[Sheet]:
    """The laws first, then what stands behind them."""
    say = Language(study.settings.lang)
    shorts = {"incapacity": "inc.", "transition": say("trans.", "pass."), "invalidity": "inv."}
    laws, behind = [], []
    for role, law in study.laws.items():
        title = law_title(role, say)
        if law.fit is not None and study.experience is not None:
            laws.append(law_sheet(title, study.experience.need(role), say))
            behind += _fit_sheets(law.fit, shorts[role], say)
        if REFERENCE in law.trials:
            name, cells = study.reference.name, law.trials[REFERENCE].shown.cells
            title = say("{law}: against {name}", "{law} : face à {name}", law=title, name=name)
            behind.append(Sheet(f"Backtest {shorts[role]}", title, cells))
    for number, level, own in segment_laws(study):
        sheet = law_sheet(f"Segment {number}", own, say)
        behind.append(replace(sheet, title=f"{sheet.title}: {level}"))
    if study.years is not None:
        frames = {which: found.years for which, found in study.years.by_laws.items()}
        years = pd.concat(frames, names=["laws"]).reset_index(level=0)
        title = say("Backtest by calendar year", "Backtest par exercice")
        behind.append(Sheet(say("Years", "Exercices"), title, years, "#,##0.0"))
    return framed([*laws, *behind], study.notes, study.settings)


def _fit_sheets(fit: Fit, short: str, say: Language) -> list[Sheet]:
    def sheet(name: str, title: str, law: Law, values: Array | None, digits: str) -> Sheet:
        frame = wide(law, fitted(values), corner_label(fit.crude.grid.step, say))
        return Sheet(f"{name} {short}", title, frame, digits)

    crude, law = fit.crude, fit.law
    exits, exposure = say("Exits", "Sorties"), say("Exposure", "Exposition")
    errors = say("Standard errors, per 10,000", "Erreurs types, pour 10 000")
    return [
        law_sheet(say("Crude {law}", "Brute {law}", law=short), crude, say),
        sheet(exits, say("Exits observed", "Sorties observées"), crude, crude.exits, "#,##0"),
        sheet(
            exposure,
            say("Initial exposure", "Exposition initiale"),
            crude,
            crude.exposure,
            "#,##0.0",
        ),
        sheet(say("Errors", "Erreurs"), errors, law, law.std_error, "#,##0.00"),
    ]


def framed(sheets: list[Sheet], notes: Sequence[Note], settings: JobSettings) -> list[Sheet]:
    """With the warnings on top of the first sheet, and every note and setting at the end."""
    say = Language(settings.lang)
    rows = [(item.code, item.text(say.code), item.severity) for item in notes]
    remarks = pd.DataFrame(rows, columns=["code", "message", "severity"], dtype=object)
    values = pd.DataFrame(
        list(settings.shown().items()), columns=["setting", "value"], dtype=object
    )
    return [
        replace(sheets[0], remarks=as_cell(notes, say.code)),
        *sheets[1:],
        Sheet(
            say("Notes", "Remarques"), say("Warnings and notes", "Alertes et remarques"), remarks
        ),
        Sheet(say("Settings", "Paramètres"), say("Settings", "Paramètres"), values),
    ]
