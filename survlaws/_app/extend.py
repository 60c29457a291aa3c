"""The page that extends an invalidity table, and gives it by month."""

from collections.abc import Callable, Iterator
from typing import Any

from shiny import render, ui

from survlaws._app import widgets
from survlaws._base.language import Language
from survlaws._laws import operations
from survlaws._laws.records import Continuance
from survlaws._tables.export import corner_label, wide
from survlaws._tables.public import wrap
from survlaws._tables.references import LIFE_TABLES
from survlaws._tables.unwrap import resolve_laws, resolve_life


def page(say: Language) -> Any:
    own = {"upload": say("My own table", "Ma propre table")}
    controls = ui.sidebar(
        ui.input_select(
            "extend_table",
            say("Invalidity table", "Table d'invalidité"),
            {"bcac2010": "BCAC 2010", "bcac2013": "BCAC 2013"} | own,
        ),
        ui.panel_conditional(
            "input.extend_table === 'upload'", widgets.upload("extend_file", "Table", say)
        ),
        ui.input_numeric(
            "extend_age", say("Retirement age", "Âge de départ à la retraite"), 64, min=50, max=80
        ),
        ui.input_select("extend_life", say("Life table", "Table de mortalité"), LIFE_TABLES | own),
        ui.panel_conditional(
            "input.extend_life === 'upload'",
            widgets.upload("extend_life_file", say("Ages and survivors", "Âges et effectifs"), say),
        ),
        ui.input_slider(
            "extend_loading",
            say("Loading on death rates", "Majoration des taux de décès"),
            0,
            5,
            1,
            step=0.05,
            pre="× ",
        ),
        width=320,
    )
    tabs = [
        ui.nav_panel(
            title,
            ui.output_ui(f"{name}_plot"),
            widgets.downloads(**{f"{name}_csv": "CSV", f"{name}_xlsx": "Excel"}),
            ui.output_ui(f"{name}_cells"),
        )
        for name, title in (
            ("yearly", say("Extended table", "Table prolongée")),
            ("monthly", say("Monthly table", "Table mensualisée")),
        )
    ]
    return ui.layout_sidebar(
        controls, ui.output_ui("extend_message"), ui.navset_underline(*tabs), fillable=False
    )


def serve(input: Any, say: Language) -> None:
    def source(choice: str, files: Any) -> Any:
        return widgets.uploaded(files()) if choice == "upload" else choice

    def extend_table() -> Continuance:
        table = resolve_laws(source(input.extend_table(), input.extend_file)).staying("invalidity")
        life, age = source(input.extend_life(), input.extend_life_file), input.extend_age()
        is_earlier = isinstance(age, int) and age < (table.retirement_age or 0)
        if is_earlier:
            return operations.cut(table, age)
        return operations.extend(table, age, resolve_life(life), input.extend_loading())

    extended = widgets.attempted(extend_table, say)

    @render.ui
    def extend_message() -> Any:
        return extended().alert()

    _tab("yearly", lambda: extended().get(), say)
    _tab("monthly", lambda: operations.to_monthly(extended().get()), say)


def _tab(name: str, table: Callable[[], Continuance], say: Language) -> None:
    def plot() -> Any:
        return widgets.figure(lambda ax: wrap(table()).plot(ax=ax, lang=say.code), 10.5)

    def cells() -> Any:
        shown = wide(table(), table().survivors, corner_label(table().grid.step, say))
        more = say(
            "The first five years. The downloads hold them all.",
            "Les cinq premières années. Les fichiers les contiennent toutes.",
        )
        return [
            widgets.table(shown.iloc[:, :62], say, ",.1f"),
            ui.help_text(more) if name == "monthly" else None,
        ]

    def download(suffix: str) -> Callable[[], Iterator[bytes]]:
        def content() -> Iterator[bytes]:
            yield widgets.file_bytes(
                suffix, lambda path: wrap(table()).export(path, french=say.code == "fr")
            )

        return content

    widgets.output(f"{name}_plot", render.ui, plot)
    widgets.output(f"{name}_cells", render.ui, cells)
    for kind in ("csv", "xlsx"):
        widgets.output(
            f"{name}_{kind}",
            render.download_button(filename=f"invalidity_{name}.{kind}"),
            download(f".{kind}"),
        )
