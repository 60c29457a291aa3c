"""Assemble the report: one HTML file that needs nothing else and shows no individual claim."""

import jinja2

from survlaws._base.language import Language
from survlaws._base.notes import VOID, is_warning
from survlaws._base.version import __version__
from survlaws._report import check_sections, data_sections, law_sections, reserve_sections, verdict
from survlaws._report.page import Page
from survlaws._study.records import Study


def render(study: Study) -> str:
    say = Language(study.settings.lang)
    page = Page(say)
    data_sections.data(page, study)
    data_sections.conventions(page, study)
    law_sections.laws(page, study)
    law_sections.heterogeneity(page, study)
    check_sections.tests(page, study)
    check_sections.backtests(page, study)
    if study.comparison is not None:
        reserve_sections.comparison(page, study, study.comparison)
    if study.reserves is not None:
        reserve_sections.reserves(page, study, study.reserves)
    data_sections.record(page, study)
    title, subtitle = verdict.titles(study, say)
    warnings = [item for item in study.notes if is_warning(item)]
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("survlaws._report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return templates.get_template("report.html").render(
        say=say,
        title=title,
        subtitle=f"{subtitle} · survlaws {__version__}",
        grave=[item for item in warnings if item.severity == VOID],
        doubts=[item for item in warnings if item.severity != VOID],
        figures=verdict.key_figures(study, say),
        findings=verdict.findings(study, say),
        blocks=page.blocks,
    )
