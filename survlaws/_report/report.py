"""Assemble the report: one HTML file that needs nothing else and shows no individual claim."""

import jinja2

from survlaws import __version__
from survlaws._base.language import Language
from survlaws._report import check_sections, data_sections, law_sections, reserve_sections, verdict
from survlaws._report.page import Page
from survlaws._study.run import GRAVE, Study


def render(study: Study) -> str:
    say = Language(study.settings.lang)
    page = Page(say)
    data_sections.data(page, study)
    data_sections.conventions(page, study)
    if not study.is_backtest:
        law_sections.laws(page, study)
    law_sections.heterogeneity(page, study)
    check_sections.tests(page, study)
    check_sections.backtests(page, study)
    if "comparison" in study.checks:
        reserve_sections.comparison(page, study)
    if "reserves" in study.checks or "valuation" in study.checks:
        reserve_sections.reserves(page, study)
    data_sections.record(page, study)
    first, last = study.main.window
    window = (
        say("to {last}", "jusqu'au {last}", last=say.date(last))
        if last
        else say("no dates", "sans dates")
    )
    if first:
        window = say(
            "{first} to {last}", "du {first} au {last}", first=say.date(first), last=say.date(last)
        )
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("survlaws._report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return templates.get_template("report.html").render(
        say=say,
        title=say("Monitoring of {name}", "Suivi de {name}", name=study.reference.name)
        if study.is_backtest
        else say("Experience study", "Étude d'expérience"),
        subtitle=f"{study.main.name} · {window} · survlaws {__version__}",
        grave=[item for item in study.warnings if item.code in GRAVE],
        doubts=[item for item in study.warnings if item.code not in GRAVE],
        figures=verdict.key_figures(study, say),
        findings=verdict.findings(study, say),
        blocks=page.blocks,
    )
