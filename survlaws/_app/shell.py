"""The pages together, in one browser tab, drawn again in place when the language changes."""

from importlib.resources import files
from typing import Any
from urllib.parse import parse_qs

from shiny import reactive, render, ui

from survlaws._app import messages
from survlaws._app.desk import Desk
from survlaws._app.extend import Extending
from survlaws._app.home import Home
from survlaws._app.reading import Reading
from survlaws._app.reserves import Reserves
from survlaws._app.study import Studying
from survlaws._app.work import Work
from survlaws._base.language import LANGUAGES, Language


def document(request: Any, lang: str | None) -> Any:
    """The language is that of the address, else of the command, else of the browser."""
    preferred = lang or request.headers.get("accept-language", "")[:2]
    code = parse_qs(request.url.query).get("lang", [preferred])[0]
    code = code if code in LANGUAGES else "en"
    style, script = (
        files("survlaws._app.assets").joinpath(name).read_text(encoding="utf-8")
        for name in ("app.css", "app.js")
    )
    return ui.page_bootstrap(
        ui.head_content(ui.tags.style(ui.HTML(style)), ui.tags.link(rel="icon", href="data:,")),
        ui.div(ui.input_text("lang", None, code), hidden=True),
        ui.output_ui("shell"),
        ui.tags.script(ui.HTML(script)),
        title="survlaws",
        lang=code,
    )


def serve(input: Any, output: Any, session: Any) -> None:
    with reactive.isolate():
        desk = Desk(input, session, input.lang() if input.lang() in LANGUAGES else "en")
    home, reading, study = Home(desk), Reading(desk), Studying(desk)
    reserves, extend = Reserves(desk), Extending(desk)
    works: list[Work[Any]] = [
        extend.work,
        extend.fetching,
        reserves.runoff,
        reserves.work,
        study.work,
        reading.work,
    ]

    @render.ui
    def shell() -> Any:
        say = desk.say()
        pages: dict[str, tuple[str, Any]] = {
            "home": (say("Start", "Accueil"), home),
            "file": (say("1. My file", "1. Mon fichier"), reading),
            "study": (say("2. The laws", "2. Les lois"), study),
            "reserve": (say("3. The reserve", "3. La provision"), reserves),
            "extend": (say("Extend a table", "Prolonger une table"), extend),
        }
        with reactive.isolate():
            chosen = input.page() if input.page.is_set() else "home"
        other = ui.a(
            say("Français", "English"), {"data-lang": say("fr", "en")}, href="#", class_="nav-link"
        )
        closed = say(
            "survlaws has stopped, or this page has lost its connection. Start it again, and "
            "reload the page.",
            "survlaws s'est arrêté, ou la connexion a été perdue. Relancez l'application, puis "
            "rechargez la page.",
        )
        return ui.div(closed, class_="closed alert alert-danger"), ui.navset_underline(
            ui.nav_control(ui.span("survlaws", class_="brand")),
            *(
                ui.nav_panel(title, own.page(say), value=name)
                for name, (title, own) in pages.items()
            ),
            ui.nav_spacer(),
            ui.nav_control(other),
            id="page",
            selected=chosen,
        )

    @reactive.effect
    @reactive.event(input.language)
    def translate() -> None:
        desk.say.set(Language(input.language()))

    @reactive.effect
    def open_the_demo() -> None:
        claims, invalidity = home.demo.value()
        with reactive.isolate():
            desk.give("file-plan", [])
            desk.give("file-file", [claims])
            desk.give("file-invalidity", [invalidity])
            desk.is_demo.set(True)
            ui.update_navset("page", "file")

    @reactive.effect
    async def mark() -> None:
        """Tell the page which controls have a question, and which results are out of date."""
        asked: dict[str, str] = {}
        for work in works:
            asked |= messages.questions(work, desk.say())
        stale = [work.name for work in works if work.is_stale()]
        await session.send_custom_message("marks", {"asked": asked, "stale": stale})
