"""What the pages share: their frame, key figures, tables, and the report's own sections."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from shiny import reactive, ui

from survlaws._app import messages
from survlaws._app.work import Work
from survlaws._base.language import Language
from survlaws._base.types import Array
from survlaws._laws.records import Law
from survlaws._reading.controls import Controls
from survlaws._report.assembly import template
from survlaws._report.page import Page
from survlaws._report.reading_sections import control_lines
from survlaws._tables.export import corner_label

_MOST_COLUMNS = 600


def serve_frame(work: Work[Any]) -> None:
    """Draw the form and the status line that every job has."""
    work.output("form", lambda say: work.desk.form(work.name))
    work.output("status", lambda say: messages.status(work, say))


def run_button(work: Work[Any], title: str) -> Any:
    return ui.div(
        ui.tags.button(title, {"data-run": work.name}, class_="btn btn-primary"), class_="run"
    )


def results(work: Work[Any], *parts: Any) -> Any:
    """The work's status, then what it found, which the page greys while it is out of date."""
    return work.place("status"), ui.div(*parts, {"data-results": work.name})


def beside(side: Sequence[Any], *main: Any) -> Any:
    return ui.div(ui.tags.aside(*side), ui.tags.main(*main), class_="beside")


def tabs(work: Work[Any], name: str, panels: dict[str, tuple[str, Any]]) -> Any:
    """Tabs by their key, each with its title and content. The open tab stays open."""
    key = f"{work.name}_{name}_tab"
    with reactive.isolate():
        chosen = work.desk.input[key]() if work.desk.input[key].is_set() else None
    return ui.navset_underline(
        *(ui.nav_panel(title, content, value=value) for value, (title, content) in panels.items()),
        id=key,
        selected=chosen if chosen in panels else None,
    )


def tiles(figures: Iterable[tuple[str, str]], *more: Any) -> Any:
    return ui.div(
        *more, *(ui.div(ui.strong(value), label) for value, label in figures), class_="figures"
    )


def sentences(texts: Iterable[str]) -> Any:
    return ui.tags.ul(*map(ui.tags.li, texts), class_="findings")


def controls(found: Controls, say: Language) -> Any:
    """The figures that tie a result back to the file."""
    lines = ui.tags.ul(*map(ui.tags.li, control_lines(found, say)))
    return ui.div(ui.strong(say("Controls", "Contrôles")), lines, class_="controls")


def sections(say: Language, *fills: Callable[[Page], object]) -> Any:
    """Parts of the report, as it draws them."""
    page = Page(say)
    for fill in fills:
        fill(page)
    return ui.div(ui.HTML(template("blocks.html").render(blocks=page.drawn())), class_="report")


def table(
    frame: pd.DataFrame, *, marked: Array | None = None, roles: Sequence[str] = (), kind: str = ""
) -> Any:
    """A frame of texts, whose header and first column stay in view."""
    marks = np.zeros(frame.shape, dtype=bool) if marked is None else marked
    under = [f"<small>{escape(role)}</small>" for role in roles] or [""] * frame.shape[1]
    head = "".join(
        f"<th>{escape(str(n))}{role}</th>" for n, role in zip(frame.columns, under, strict=True)
    )
    rows = (
        "".join(
            f"<td{' class=new' * bool(mark)}>{escape(str(cell))}</td>"
            for cell, mark in zip(row, own, strict=True)
        )
        for row, own in zip(frame.to_numpy(), marks, strict=True)
    )
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return ui.div(
        ui.HTML(f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"),
        class_=f"grid {kind}",
    )


def figures_table(
    values: Array,
    law: Law,
    columns: Iterable[int],
    corner: str,
    say: Language,
    marked: Array | None = None,
    spec: str = ",.1f",
) -> Any:
    """Figures by the law's entry ages."""
    cells = [["" if np.isnan(v) else say.format_field(v, spec) for v in row] for row in values]
    frame = pd.DataFrame(cells, columns=list(columns))
    frame.insert(0, corner, law.labels)
    return table(
        frame, marked=None if marked is None else np.pad(marked, ((0, 0), (1, 0))), kind="numbers"
    )


def whole_law(law: Law, say: Language, marked: Array | None = None, spec: str = ",.1f") -> Any:
    """A law in the BCAC's layout."""
    values = law.figures[:, :_MOST_COLUMNS]
    marks = None if marked is None else marked[:, :_MOST_COLUMNS]
    grid = figures_table(
        values, law, range(values.shape[1]), corner_label(law.grid.step, say), say, marks, spec
    )
    more = say(
        "The downloads hold the later durations.",
        "Les anciennetés suivantes figurent dans les fichiers à télécharger.",
    )
    return grid, ui.p(more, class_="help") if values.shape != law.figures.shape else None
