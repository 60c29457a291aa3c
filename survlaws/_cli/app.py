"""The command `app`."""

import importlib.util
from typing import Any

from survlaws._base.errors import check_whole, refusal


def app(options: dict[str, Any]) -> None:
    if importlib.util.find_spec("shiny") is None:
        raise refusal("app-not-installed")
    from survlaws._app.server import serve

    serve(
        check_whole("port", options["port"], 0, 65_535),
        open_browser=not options.get("no_browser", False),
        lang=options.get("lang"),
    )
