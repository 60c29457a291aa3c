"""A study's workbook: its summary, its laws beside the reference, then the supporting data."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError
from survlaws._base.language import Language
from survlaws._base.plots import duration_label
from survlaws._base.types import Array
from survlaws._claims.reasons import explain, faults_first
from survlaws._files.write_sheets import Chart, Sheet
from survlaws._laws.names import law_title, shown_name
from survlaws._laws.records import Law, fitted
from survlaws._laws.sets import completed
from survlaws._report import verdict
from survlaws._report.check_sections import grouping_title
from survlaws._report.drift_sections import drift_frame
from survlaws._report.files import actual_frame, segment_laws
from survlaws._report.pictures import mean_curve
from survlaws._report.reading_sections import reading_sheets
from survlaws._report.sheets import factor_sheets, framed
from survlaws._study.records import REFERENCE, Fit, LawStudy, Study
from survlaws._tables.export import corner_label, law_sheet, wide
from survlaws.reserves._terms import Terms

_EXCLUDED_SHOWN = 5_000
# A backtest with more cells than this, such as a daily one, is summed by duration in the workbook.
# Its CSV file still has every cell.
_CELLS_SHOWN = 10_000
_HEADINGS = {
    "entry_age": ("Entry age", "Âge à l'entrée"),
    "duration": ("Duration", "Ancienneté"),
    "exposure": ("Exposure", "Exposition"),
    "observed": ("Observed", "Observé"),
    "expected": ("Expected", "Attendu"),
    "variance": ("Variance", "Variance"),
    "lower": ("Lower limit", "Borne basse"),
    "upper": ("Upper limit", "Borne haute"),
    "ratio": ("Ratio", "Ratio"),
    "residual": ("Residual", "Résidu"),
    "law": ("Law", "Loi"),
    "by": ("Grouped by", "Regroupement"),
    "group": ("Group", "Groupe"),
    "days": ("Days at risk", "Jours d'exposition"),
    "unrated": ("Exits with no rate", "Sorties sans taux"),
    "exits_ratio": ("Exits over expected", "Sorties sur attendu"),
    "passages_ratio": ("Passages over expected", "Passages sur attendu"),
    "reserve": ("Reserve", "Provision"),
    "change": ("Change", "Écart"),
    "laws": ("Laws", "Lois"),
    "year": ("Year", "Exercice"),
    "open_claims": ("Open claims", "Sinistres en cours"),
    "observed_days": ("Days observed", "Jours observés"),
    "expected_days": ("Days expected", "Jours attendus"),
    "days_lower": ("Days, lower limit", "Jours, borne basse"),
    "days_upper": ("Days, upper limit", "Jours, borne haute"),
    "observed_transitions": ("Transitions observed", "Passages observés"),
    "expected_transitions": ("Transitions expected", "Passages attendus"),
    "transitions_lower": ("Transitions, lower limit", "Passages, borne basse"),
    "transitions_upper": ("Transitions, upper limit", "Passages, borne haute"),
}


def study_sheets(study: Study) -> list[Sheet]:
    say = Language(study.settings.lang)
    shorts = {"incapacity": "inc.", "transition": say("trans.", "pass."), "invalidity": "inv."}
    laws, beside, behind = [], [], []
    for role, law in study.laws.items():
        title, short = law_title(role, say), shorts[role]
        if law.fit is not None and study.experience is not None:
            laws.append(law_sheet(title, study.experience.need(role), say))
            beside.append(_comparison(law, law.fit, short, say))
            behind += _fit_sheets(law.fit, short, say)
        if law.reference is not None:
            beside.append(
                law_sheet(say("Reference {s}", "Référence {s}", s=short), law.reference, say)
            )
        if REFERENCE in law.trials:
            name, found = study.reference.name, law.trials[REFERENCE].shown
            cells = (
                found.cells if len(found.cells) <= _CELLS_SHOWN else found.by_duration.reset_index()
            )
            title = say(
                "{law}: against {name}",
                "{law} : observé et attendu selon {name}",
                law=title,
                name=name,
            )
            behind.append(Sheet(f"Backtest {short}", title, _headed(cells, say), is_list=True))
    for state, dying in study.deaths.laws.present.items() if study.deaths else ():
        sheet = law_sheet(say("Deaths {s}", "Décès {s}", s=shorts[state]), dying, say)
        beside.append(
            replace(
                sheet,
                title=say(
                    "Survivors from death alone, among those still in the state",
                    "Table de survie des assurés présents dans l'état, le décès étant la seule "
                    "cause de sortie",
                ),
            )
        )
    sheets = [*laws, *beside, *_factors(study, say), *_segments(study, say), *_years(study, say)]
    sheets += _drift(study, say)
    sheets += [
        _actual(study, say),
        *reading_sheets(study.controls, study.plan, say),
        *_rows(study, say),
        *behind,
    ]
    return framed([_summary(study, sheets, say), *sheets], study.notes, study.settings)


def _summary(study: Study, sheets: list[Sheet], say: Language) -> Sheet:
    title, subtitle = verdict.titles(study, say)
    rows = [(say("Claims", "Sinistres"), subtitle)]
    rows += [(label, word) for label, word, _ in verdict.badges(study, say)]
    rows += [("", ""), *verdict.key_figures(study, say), ("", "")]
    brief = say("In brief", "En bref")
    rows += [(brief * (n == 0), text) for n, text in enumerate(verdict.findings(study, say))]
    rows += [("", ""), (say("SHEETS", "FEUILLES"), ""), *((own.name, own.title) for own in sheets)]
    frame = pd.DataFrame(rows, columns=[say("Subject", "Sujet"), say("Finding", "Constat")])
    return Sheet(say("Summary", "Synthèse"), title, frame)


def _comparison(law: LawStudy, fit: Fit, short: str, say: Language) -> Sheet:
    """The experience beside the reference, over the claims' ages."""
    step, name = fit.law.grid.step, say("Comparison {s}", "Comparaison {s}", s=short)
    tables = {say("Experience", "Expérience"): fit.law, say("Crude", "Brute"): fit.crude}
    curves = {
        n: mean_curve(own, law.spells, step, fit.crude.first_day) for n, own in tables.items()
    }
    frame = pd.DataFrame(curves)
    if law.reference is not None:
        other = mean_curve(law.reference, law.spells, step, fit.crude.first_day)
        column = say("Reference: {n}", "Référence : {n}", n=law.reference.name)
        frame.insert(1, column, np.interp(frame.index, other.index, other, right=np.nan))
    is_transition = law.role == "transition"
    what = say("Survivors per 10,000", "Maintien pour 10 000")
    if is_transition:
        what = say("Transitions so far, per 10,000", "Passages cumulés, pour 10 000")
    is_log = law.role == "incapacity" and bool((frame.fillna(1) > 0).all(axis=None))
    chart = Chart(what, name, range(1, frame.shape[1] + 1), is_log)
    title = say(
        "{law}: {what}, over the claims' ages",
        "{law} : {what}, à la structure par âge du portefeuille",
        law=law_title(law.role, say),
        what=what.lower(),
    )
    frame.index = pd.Index(
        frame.index.to_numpy().round().astype(int), name=duration_label(say, step)
    )
    return Sheet(name, title, frame.reset_index(), "#,##0.0", charts=[chart])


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


def _factors(study: Study, say: Language) -> list[Sheet]:
    """The sheets of reserve factors; none if the laws cannot value a claim, as a note says."""
    try:
        basis = completed(study.experience or study.reference, study.reference)[0]
        name = shown_name(basis.name, say)
        return factor_sheets(basis, Terms(rate=study.settings.rate), name, say)
    except SurvlawsError:
        return []


def _segments(study: Study, say: Language) -> list[Sheet]:
    """A sheet for each segment. Tabs are numbered, since Excel's limits may cut names short."""
    sheets = []
    for number, level, own in segment_laws(study):
        tab = f"S{number} " + re.sub(r"[][:*?/\\'\x00-\x1f]|[^\x00-\uffff]", " ", level)
        sheet = law_sheet(tab[:31].strip(), own, say)
        title = say(
            "{t}, {by}: {level}",
            "{t}, {by} : {level}",
            t=sheet.title,
            by=study.settings.by,
            level=level,
        )
        if study.profiles and study.settings.by in study.profiles.model.dropped_:
            title += say(
                ". The claims show no difference between segments.",
                ". Les données ne font apparaître aucune différence entre les segments.",
            )
        sheets.append(replace(sheet, title=title))
    return sheets


def _actual(study: Study, say: Language) -> Sheet:
    frame = actual_frame(study).rename(columns={"low": "lower", "high": "upper"})
    frame["law"] = [law_title(role, say) for role in frame["law"]]
    frame["by"] = [grouping_title(name, say) for name in frame["by"]]
    title = say(
        "Exits observed against {n}",
        "Sorties observées et attendues selon {n}",
        n=study.reference.name,
    )
    name = say("Actual vs expected", "Observé sur attendu")
    return Sheet(name, title, _headed(frame, say), "#,##0.000", is_list=True)


def _drift(study: Study, say: Language) -> list[Sheet]:
    if (years := drift_frame(study)) is None:
        return []
    frame = _headed(years.reset_index().rename(columns={"low": "lower", "high": "upper"}), say)
    title = say(
        "The reserve on each year's experience",
        "Provision selon l'expérience de chaque exercice",
    )
    amounts = {say(*_HEADINGS["reserve"]): "#,##0"}
    return [Sheet(say("Drift", "Dérive"), title, frame, "0.0%", formats=amounts, is_list=True)]


def _years(study: Study, say: Language) -> list[Sheet]:
    if study.years is None:
        return []
    names = {REFERENCE: study.reference.name}
    years = pd.concat(
        [found.years for found in study.years.by_laws.values()],
        keys=[names.get(which, say("Experience", "Expérience")) for which in study.years.by_laws],
        names=["laws"],
    )
    title = say("Backtest by calendar year", "Backtest par exercice")
    frame = _headed(years.reset_index(level=0), say)
    return [Sheet(say("Years", "Exercices"), title, frame, "#,##0.0", is_list=True)]


def _rows(study: Study, say: Language) -> list[Sheet]:
    """What became of the rows of each file: in numbers, then those left out one by one."""
    file, reason, counts, parts = say("File", "Fichier"), say("Reason", "Motif"), [], []
    for role, state in study.states.items():
        source, room = state.source, _EXCLUDED_SHOWN
        name = f"{source.name} ({law_title(role, say)})" if len(study.states) > 1 else source.name
        words = {why: explain(why, say) for why in source.audit.index}
        counts += [(name, words[why], int(n)) for why, n in source.audit.items()]
        for rows in source.excluded:
            own = faults_first(rows).head(room)
            own = own.assign(excluded=own["excluded"].astype(str).map(words))
            parts += [own.assign(file=name)] if len(own) else []
            if not (room := room - len(own)):
                break
    audit = pd.DataFrame(counts, columns=[file, reason, say("Rows", "Lignes")])
    sheets = [Sheet(say("Rows", "Lignes"), say("Rows read", "Lignes lues"), audit)]
    if parts:
        names = {
            "file": file,
            "line": say("Line", "Ligne"),
            "id": say("Claim", "Sinistre"),
            "excluded": reason,
        }
        frame = pd.concat(parts)
        frame = frame[[name for name in names if name in frame.columns]].rename(columns=names)
        title = say("Rows left out", "Lignes écartées")
        if len(frame) < sum(s.source.rows_read - s.source.rows_used for s in study.states.values()):
            title += say(
                " (the first ones only: excluded.csv lists them all)",
                " (extrait ; la liste complète est dans excluded.csv)",
            )
        sheets.append(Sheet(say("Excluded", "Écartées"), title, frame, is_list=True))
    return sheets


def _headed(frame: pd.DataFrame, say: Language) -> pd.DataFrame:
    return frame.rename(columns=lambda name: say(*_HEADINGS[name]))
