"""The commands and their options. An option that is not given is absent, not defaulted."""

import argparse
from typing import Any

from survlaws._base.declarations import declared
from survlaws._base.version import __version__
from survlaws._cli import values
from survlaws._cli.options import add_job, add_setting
from survlaws._cli.usage import Parser

_JOBS = {
    "study": "fit experience tables on a claims file, and write the report",
    "backtest": "monitor an existing table on a claims file, with no fit",
    "reserve": "value the open claims of a file",
    "runoff": "give the gain or loss on a reserve, between two closings",
    "inspect": "show how a claims file, table or curve is read, and why",
}


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="survlaws",
        description="Experience tables, backtests and reserves for French sick-leave and "
        "disability cover.",
        epilog="Start with: survlaws demo",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"survlaws {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    demo = _command(commands, "demo", "run the whole study on a simulated portfolio, offline")
    demo.add_argument(
        "--out",
        metavar="DIR",
        default="survlaws-demo",
        help="where to write (default: %(default)s)",
    )
    _add_declared(demo, "lang", "french_csv")

    for job, summary in _JOBS.items():
        add_job(_command(commands, job, summary), job)
    _add_table(
        _command(commands, "table", "show, extend, combine or splice a table, or give its factors")
    )

    fetch = _command(
        commands, "fetch", "download reference tables and the real portfolio (CASdatasets, GPL)"
    )
    fetch.add_argument(
        "names",
        nargs="*",
        default=[],
        metavar="NAME",
        help="bcac2013, bcac2002-death, tv88-90, th00-02, tf00-02, portfolio (default: all)",
    )
    fetch.add_argument(
        "--from",
        dest="source",
        metavar="FOLDER_OR_URL",
        help="where the .rda files are, for a machine without internet",
    )
    _add_declared(fetch, "lang")

    app = _command(commands, "app", "open the local web app")
    app.add_argument(
        "--port", type=int, metavar="N", default=8642, help="on 127.0.0.1 (default: %(default)s)"
    )
    app.add_argument("--no-browser", action="store_true", help="do not open a browser")
    _add_language(app, "of the terminal and the pages (default: the browser's)")
    return parser


def options_by_command(parser: argparse.ArgumentParser) -> dict[str, dict[str, str]]:
    """For each command, what the user types for each setting."""
    found: dict[str, dict[str, str]] = {}
    for action in _actions(parser):
        for name, own in action.choices.items() if isinstance(action.choices, dict) else ():
            found[name] = {a.dest: [*a.option_strings, a.metavar][0] for a in _actions(own)}
            for nested in options_by_command(own).values():
                found[name] |= nested
    return found


def _actions(parser: argparse.ArgumentParser) -> list[Any]:
    return parser._actions  # noqa: SLF001  # argparse has no public way to list them


def _command(commands: Any, name: str, summary: str) -> Any:
    return commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )


def _add_declared(parser: Any, *names: str, job: str = "") -> None:
    """Options that a command shares with the jobs."""
    for name in names:
        add_setting(parser, declared(name, job))


def _add_language(parser: Any, words: str) -> None:
    parser.add_argument("--lang", choices=declared("lang").choices, help=words)


def _add_table(parser: Any) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    summaries = {
        "show": "print a table, or convert it with --out",
        "extend": "extend an invalidity table to a later retirement age",
        "monthly": "give a table by month",
        "combine": "give the combined law of incapacity and invalidity",
        "factors": "give the grids of reserve factors (barèmes)",
        "splice": "keep a table up to a duration, then follow a reference",
    }
    for name, summary in summaries.items():
        action = _command(actions, name, summary)
        action.add_argument("source", metavar="NAME_OR_FILE", help="such as bcac2010")
        action.add_argument("--out", metavar="FILE", help=".csv or .xlsx (default: print it)")
        action.add_argument("--french-csv", action="store_true", help="write for French Excel")
        _add_language(action, "default: en; in files, fr with --french-csv")
        if name == "combine":
            action.add_argument(
                "--cap",
                dest="cap_transitions",
                action="store_true",
                help="cap transitions at the month's exits",
            )
        if name in ("factors", "splice"):
            (_add_factors if name == "factors" else _add_splice)(action)
        if name in ("show", "monthly"):
            action.add_argument(
                "--law", choices=tuple(declared("law").values), help="one law of a set"
            )
        if name not in ("show", "splice"):
            action.add_argument(
                "--to-age",
                type=int,
                metavar="AGE",
                required=name == "extend",
                help="the retirement age to extend invalidity to",
            )
            action.add_argument(
                "--mortality",
                metavar="NAME_OR_FILE",
                help="the life table of the extension (default: td88-90)",
            )
            action.add_argument(
                "--loading", type=values.number, help="multiplies its death rates (default: 1)"
            )
        group = action.add_argument_group("reading a file that does not tell")
        _add_declared(group, "kind", "step", job="inspect")
        group.add_argument("--column", metavar="HEADER", help="one of several tables side by side")
        _add_declared(group, "decimal", "sheet", "encoding")


def _add_factors(parser: Any) -> None:
    parser.add_argument(
        "--rate",
        type=values.rate,
        metavar="R",
        required=True,
        help="the yearly discount rate: 0.02 or 2%%",
    )
    _add_declared(parser, "indexation", "timing", "formula")
    parser.add_argument(
        "--law",
        choices=("incapacity", "transition", "pending", "invalidity"),
        help="one grid; that of transition is pending",
    )


def _add_splice(parser: Any) -> None:
    parser.add_argument(
        "--at",
        type=int,
        metavar="N",
        required=True,
        help="the last duration kept, in the table's steps",
    )
    parser.add_argument(
        "--reference", "--onto", metavar="NAME_OR_FILE", help="what follows (default: bcac2010)"
    )
    parser.add_argument(
        "--law", choices=declared("state").choices, help="one law of a set (default: incapacity)"
    )
