"""Serve the app on loopback."""

import signal
import socket
import sys
import tempfile
import warnings
import webbrowser

import matplotlib
import uvicorn
from shiny import App

from survlaws._app import shell
from survlaws._app.guard import Guard
from survlaws._base.errors import SurvlawsWarning, refusal
from survlaws._base.language import Language


def serve(port: int, *, open_browser: bool, lang: str | None) -> None:
    say = Language(lang or "en")
    matplotlib.use("Agg")
    warnings.simplefilter("ignore", SurvlawsWarning)  # the pages show the notes themselves
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise refusal("port-in-use", port=str(port), cause=error) from error
    port = listener.getsockname()[1]
    address = f"http://127.0.0.1:{port}"
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    # Uploads and drafts all land in one private folder, which goes when the app ends.
    with (
        listener,
        tempfile.TemporaryDirectory(prefix="survlaws-app-") as folder,
    ):
        tempfile.tempdir = folder
        config = uvicorn.Config(
            Guard(App(lambda request: shell.document(request, lang), shell.serve), port),
            log_level="warning",
            timeout_graceful_shutdown=3,
        )
        print(
            say(
                "survlaws is at {a} (Ctrl-C stops it)",
                "survlaws est à {a} (Ctrl-C l'arrête)",
                a=address,
            ),
            flush=True,
        )
        if open_browser:
            webbrowser.open(address)
        try:
            uvicorn.Server(config).run([listener])
        except KeyboardInterrupt:
            print(say("Stopped. No upload was kept.", "Arrêté. Aucun fichier n'a été conservé."))
        finally:
            tempfile.tempdir = None
