"""The entry point. Only the parser loads before a command runs, so that help is instant."""

import gc
import importlib
import io
import sys
from collections.abc import Callable, Sequence
from typing import Any

from survlaws._base.errors import SurvlawsError, cause_of, refusal
from survlaws._base.language import Language
from survlaws._base.messages import spelled
from survlaws._base.notes import quiet
from survlaws._cli.parser import build_parser, options_by_command
from survlaws._cli.spelling import as_options

_MODULES = {
    "demo": "study",
    "backtest": "study",
    "fetch": "tables",
    "table": "tables",
    "app": "app",
}


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console may lack a character of a user's label
    parser = build_parser()
    options = vars(parser.parse_args(argv))
    command = options.pop("command")
    # The commands show the notes themselves, in place of Python's warnings.
    with spelled(as_options(options_by_command(parser), command)), quiet():
        try:
            _load(command)(options)
            sys.stdout.flush()
        except (SurvlawsError, MemoryError) as error:
            cause = error if isinstance(error, SurvlawsError) else refusal("out-of-memory")
            say = Language(options.get("lang", "en"))
            print(
                say("survlaws: error: {c}", "survlaws : erreur : {c}", c=cause_of(cause)),
                file=sys.stderr,
            )
            return 2
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            sys.stdout = io.StringIO()
        except KeyboardInterrupt:
            print("survlaws: interrupted. Earlier results are unchanged.", file=sys.stderr)
            return 130
    return 0


def _load(command: str) -> Callable[[dict[str, Any]], None]:
    """Import a command. Sweeping scipy's objects for garbage, now or later, would cost a second."""
    gc.disable()
    try:
        module = importlib.import_module(f"survlaws._cli.{_MODULES.get(command, command)}")
    finally:
        gc.freeze()
        gc.enable()
    run: Callable[[dict[str, Any]], None] = getattr(module, command)
    return run
