"""Put the three pages together, and serve them on loopback."""

import signal
import socket
import sys
import tempfile
import warnings
import webbrowser
from typing import Any
from urllib.parse import parse_qs

import matplotlib
import uvicorn
from shiny import App, reactive, ui

from survlaws._app import extend, reserves, study, study_layout
from survlaws._app.guard import Guard
from survlaws._app.spelling import as_controls
from survlaws._base.errors import SurvlawsWarning, refusal
from survlaws._base.language import LANGUAGES, Language
from survlaws._base.messages import spelled

_STYLE = """
:root { --bs-primary: #1f5a96; --bs-link-color: #1f5a96; }
.navbar-brand { color: #1f5a96; font-weight: 700; }
.btn-primary { --bs-btn-bg: #1f5a96; --bs-btn-border-color: #1f5a96; }
.table { font-variant-numeric: tabular-nums; font-size: 0.85rem; white-space: nowrap; }
.table td + td, .table th + th { text-align: right; padding-left: 1rem; }
.scroll { max-height: 26rem; overflow: auto; }
.scroll thead th { position: sticky; top: 0; }
.alert { padding: 0.5rem 0.9rem; margin-bottom: 0.5rem; overflow-wrap: anywhere; }
.bslib-sidebar-layout > .sidebar > .sidebar-content { gap: 0.6rem; }
.shiny-file-input-progress { margin-bottom: 0; }
"""


def _language(code: str | None) -> Language:
    return Language(code if code in LANGUAGES else "en")


def _page(request: Any) -> Any:
    preferred = request.headers.get("accept-language", "")[:2]
    say = _language(parse_qs(request.url.query).get("lang", [preferred])[0])
    return ui.page_navbar(
        ui.nav_panel(
            say("Extend a table", "Prolonger une table"), extend.page(say), value="extend"
        ),
        ui.nav_panel(say("Study", "Étude"), study_layout.page(say), value="study"),
        ui.nav_panel(say("Reserves", "Provisions"), reserves.page(say), value="reserves"),
        ui.nav_spacer(),
        ui.nav_control(
            ui.a(say("Français", "English"), href=say("?lang=fr", "?lang=en"), class_="nav-link")
        ),
        header=ui.TagList(
            ui.tags.style(_STYLE), ui.div(ui.input_text("lang", None, say.code), hidden=True)
        ),
        title="survlaws",
        lang=say.code,
    )


def _session(input: Any, output: Any, session: Any) -> None:
    with reactive.isolate():
        say = _language(input.lang())
    extend.serve(input, say)
    reserves.ReservesPage(input, say, study.StudyPage(input, say))


def serve(port: int, *, open_browser: bool) -> None:
    matplotlib.use("Agg")
    warnings.simplefilter("ignore", SurvlawsWarning)  # the pages show the notes themselves
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise refusal("port-in-use", port=str(port), cause=error.strerror) from error
    port = listener.getsockname()[1]
    address = f"http://127.0.0.1:{port}"
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    # Uploads and drafts all land in one private folder, which goes when the app ends.
    with (
        listener,
        spelled(as_controls),
        tempfile.TemporaryDirectory(prefix="survlaws-app-") as folder,
    ):
        tempfile.tempdir = folder
        config = uvicorn.Config(
            Guard(App(_page, _session), port), log_level="warning", timeout_graceful_shutdown=3
        )
        print(f"survlaws is at {address} (Ctrl-C stops it)", flush=True)
        if open_browser:
            webbrowser.open(address)
        try:
            uvicorn.Server(config).run([listener])
        except KeyboardInterrupt:
            print("Stopped. No upload was kept.")
        finally:
            tempfile.tempdir = None
