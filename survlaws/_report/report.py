"""Assemble the report: one HTML file that needs nothing else and shows no individual claim."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache

import jinja2

from survlaws._base.language import Language
from survlaws._base.notes import VOID, Note, is_warning
from survlaws._base.version import __version__
from survlaws._reading.controls import Controls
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
from survlaws._report.reading_sections import control_lines, plan_section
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


def assemble(
    page: Page,
    titles: tuple[str, str],
    notes: Iterable[Note],
    figures: list[tuple[str, str]],
    findings: list[str],
    controls: Controls,
    meanwhile: Sequence[Callable[[], object]] = (),
) -> str:
    """The HTML of a report: key figures, findings, warnings and controls, then the page."""
    (title, subtitle), say = titles, page.say
    warnings = [item for item in notes if is_warning(item)]
    return template("report.html").render(
        say=say,
        title=title,
        subtitle=f"{subtitle} · survlaws {__version__}",
        grave=[item for item in warnings if item.severity == VOID],
        doubts=[item for item in warnings if item.severity != VOID],
        figures=figures,
        findings=findings,
        controls=control_lines(controls, say),
        blocks=page.drawn(meanwhile),
    )


@cache
def template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("survlaws._report")
    return jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    ).get_template(name)
