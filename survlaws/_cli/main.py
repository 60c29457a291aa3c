"""The entry point. Only the parser loads before a command runs, so that help is instant."""

import gc
import importlib
import io
import sys
from collections.abc import Callable, Sequence
from typing import Any

from survlaws._base.errors import SurvlawsError
from survlaws._cli.parser import build_parser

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
    options = vars(build_parser().parse_args(argv))
    command = options.pop("command")
    try:
        _load(command)(options)
        sys.stdout.flush()
    except SurvlawsError as error:
        print(f"survlaws: error: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print(
            "survlaws: error: Out of memory. For a large file, try --engine duckdb.",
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
