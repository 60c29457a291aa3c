"""The report of a study or a backtest, in the order of a certifying actuary's duties."""

from collections.abc import Callable, Sequence

from survlaws._base.language import Language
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
from survlaws._report.assembly import assemble
from survlaws._report.page import Page
from survlaws._report.reading_sections import plan_section
from survlaws._study.records import Study


def render(study: Study, meanwhile: Sequence[Callable[[], object]] = ()) -> str:
    say = Language(study.settings.lang)
    page = Page(say)
    page.duty("Validation of the data", "Validation des données")
    data_sections.data(page, study)
    page.duty("Construction of the laws", "Construction des lois")
    data_sections.conventions(page, study)
    law_sections.laws(page, study)
    death_sections.deaths(page, study)
    difference_sections.heterogeneity(page, study)
    check_sections.tests(page, study)
    page.duty("Prudence", "Prudence")
    duty_sections.verdicts(page, study)
    if study.reserves is not None:
        reserve_sections.reserves(page, study, study.reserves)
    drift_sections.drift(page, study)
    if study.comparison is not None:
        reserve_sections.comparison(page, study, study.comparison)
    check_sections.backtests(page, study)
    page.duty("Conditions of use", "Conditions d'emploi")
    duty_sections.conditions(page, study)
    page.duty("Yearly follow-up", "Suivi annuel")
    duty_sections.follow_up(page, study)
    if study.years is not None:
        check_sections.years(page, study, study.years)
    page.duty("Record", "Traçabilité")
    plan_section(page, study.plan)
    data_sections.record(page, study)
    figures, findings = verdict.key_figures(study, say), verdict.findings(study, say)
    return assemble(
        page, verdict.titles(study, say), study.notes, figures, findings, study.controls, meanwhile
    )
