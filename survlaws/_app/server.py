"""Serve the app on loopback."""

import signal
import socket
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
        server = uvicorn.Server(config)
        _stop_on_signals(server)
        print(
            say(
                "survlaws is at {a} (Ctrl-C stops it)",
                "survlaws est accessible à l'adresse {a} (Ctrl-C pour l'arrêter)",
                a=address,
            ),
            flush=True,
        )
        if open_browser:
            webbrowser.open(address)
        try:
            server.run([listener])
        except KeyboardInterrupt:
            print(
                say(
                    "Stopped. No upload was kept.",
                    "Application arrêtée. Aucun fichier n'a été conservé.",
                )
            )
        finally:
            tempfile.tempdir = None


def _stop_on_signals(server: uvicorn.Server) -> None:
    """Shut down cleanly on SIGTERM, or when the terminal closes, except under `nohup`.

    The handler raises nothing, so a second signal cannot interrupt the removal of the uploads.
    """

    def stop(*_: object) -> None:
        server.should_exit = True

    signal.signal(signal.SIGTERM, stop)
    for name in ("SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)
