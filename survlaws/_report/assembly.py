"""Assemble the report: one HTML file that needs nothing else and shows no individual claim."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

from survlaws._base.notes import VOID, Note, is_warning
from survlaws._base.version import __version__
from survlaws._reading.controls import Controls
from survlaws._report.page import Page
from survlaws._report.reading_sections import control_lines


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
    html: str = template("report.html").render(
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
    return html


@cache
def template(name: str) -> Any:
    import jinja2

    loader = jinja2.PackageLoader("survlaws._report")
    return jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    ).get_template(name)
