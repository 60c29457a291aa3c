"""The entry point. Only the parser loads before a command runs, so that help is instant."""

import errno
import gc
import importlib
import io
import os
import signal
import sys
import threading
import time
import tomllib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, NoReturn

from survlaws._base.errors import SurvlawsError, cause_of, refusal
from survlaws._base.language import Language
from survlaws._base.messages import spelled
from survlaws._base.notes import quiet
from survlaws._base.sharing import with_helpers
from survlaws._cli.parser import build_parser, options_by_command
from survlaws._cli.spelling import as_options
from survlaws._cli.usage import UsageError, language_of

_MODULES = {
    "demo": "study",
    "backtest": "study",
    "runoff": "reserve",
    "fetch": "tables",
    "table": "tables",
    "app": "app",
}
_STOPS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_CLEANING_SECONDS, _OBJECTS_BETWEEN_SWEEPS = 3, 100_000
# As shells report them: 128, plus the number of the signal.
_SIGNALLED, _CLOSED_PIPE = 128, 141


def run() -> NoReturn:
    """The command itself. It freezes its objects: sweeping them at exit takes half a second."""
    status = main()
    gc.freeze()
    raise SystemExit(status)


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console may lack a character of a user's label
    try:
        try:
            return _run(argv)
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt as stop:
        with suppress(OSError):
            say = Language(language_of(sys.argv[1:] if argv is None else argv))
            print(
                say(
                    "survlaws: interrupted. No result was left half written.",
                    "survlaws : interrompu. Aucun résultat partiel n'a été enregistré.",
                ),
                file=sys.stderr,
            )
        _drop_unsent()
        return _SIGNALLED + (stop.number if isinstance(stop, _Stopped) else int(signal.SIGINT))
    except OSError as error:
        is_closed_on_windows = os.name == "nt" and error.errno == errno.EINVAL
        if not (isinstance(error, BrokenPipeError) or is_closed_on_windows):
            raise
        _drop_unsent()
        return _CLOSED_PIPE


def _run(argv: Sequence[str] | None) -> int:
    if "numpy" not in sys.modules:  # the matrices are small, and idle BLAS threads hog the cores
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parser = build_parser(language_of(sys.argv[1:] if argv is None else argv))
    try:
        options = vars(parser.parse_args(argv))
    except UsageError as error:
        error.exit(sys.argv[1:] if argv is None else argv)
    command = options.pop("command")
    # The commands show the notes themselves, in place of Python's warnings.
    with spelled(as_options(options_by_command(parser), command)), quiet():
        try:
            # A signal is the normal way to stop the app, which handles it itself.
            with nullcontext() if command == "app" else _stoppable(), with_helpers():
                _load(command)(options)
        except (SurvlawsError, MemoryError) as error:
            cause = error if isinstance(error, SurvlawsError) else refusal("out-of-memory")
            say = Language(options.get("lang") or _saved_language(options.get("config")))
            print(
                say("survlaws: error: {c}", "survlaws : erreur : {c}", c=cause_of(cause)),
                file=sys.stderr,
            )
            return 2
    return 0


def _saved_language(config: str | None) -> str:
    with suppress(OSError, ValueError):
        saved = tomllib.loads(Path(config or "").read_text(encoding="utf-8-sig"))
        return "fr" if saved.get("lang") == "fr" else "en"
    return "en"


class _Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__()
        self.number, self.when = number, time.monotonic()


@contextmanager
def _stoppable() -> Iterator[None]:
    """Turn signals into an exception, so that drafts and copies of the claims are removed."""
    stops: list[_Stopped] = []

    def stop(number: int, _: object) -> None:
        if not stops or time.monotonic() > stops[-1].when + _CLEANING_SECONDS:
            stops.append(_Stopped(number))
            raise stops[-1]

    def unraisable(event: Any) -> None:
        if not isinstance(event.exc_value, _Stopped):
            hook(event)

    names = _STOPS if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    heeded = [n for n in numbers if signal.getsignal(n) not in (signal.SIG_IGN, None)]
    earlier = {number: signal.signal(number, stop) for number in heeded}
    hook, sys.unraisablehook = sys.unraisablehook, unraisable
    try:
        yield
    finally:
        sys.unraisablehook = hook
        for number, handler in earlier.items():
            signal.signal(number, handler)
        if stops:  # a library may have swallowed it, or made it an error of its own
            raise stops[0]


def _drop_unsent() -> None:
    """Discard output for a closed pipe, which Python would try again to write as it exits."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _load(command: str) -> Callable[[dict[str, Any]], None]:
    """Import a command, without garbage collection: scanning scipy's objects takes a second."""
    gc.disable()
    try:
        module = importlib.import_module(f"survlaws._cli.{_MODULES.get(command, command)}")
    finally:
        gc.freeze()
        gc.enable()
        gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)  # other libraries are imported later
    run: Callable[[dict[str, Any]], None] = getattr(module, command)
    return run
