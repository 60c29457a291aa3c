"""The command `app`."""

import importlib.util
from typing import Any

from survlaws._base.errors import SurvlawsError, check_whole


def app(options: dict[str, Any]) -> None:
    if importlib.util.find_spec("shiny") is None:
        raise SurvlawsError(
            'The app needs Shiny. In the survlaws folder, run: pip install ".[app]"'
        )
    from survlaws._app.server import serve

    serve(
        check_whole("--port", options["port"], 0, 65_535),
        open_browser=not options.get("no_browser", False),
    )
