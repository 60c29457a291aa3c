"""The commands and their options. An option that is not given is absent, not defaulted."""

import argparse
from typing import Any

from survlaws._base.version import __version__
from survlaws._cli import values
from survlaws._cli.claims_options import (
    STATES,
    add_claims,
    add_language,
    add_output,
    add_reading,
    add_text,
)
from survlaws._cli.closing_options import add_curve, add_reserve, add_runoff
from survlaws._cli.usage import Parser

_STEPS = ("day", "month", "year")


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
    add_output(demo)

    study = _command(
        commands, "study", "fit experience tables on a claims file, and write the report"
    )
    study.add_argument("--out", metavar="DIR", required=True, help="where to write")
    study.add_argument(
        "--reference", metavar="NAME_OR_FILE", help="the laws to compare with (default: bcac2010)"
    )
    _add_study(study)
    _add_fitting(study)

    backtest = _command(
        commands, "backtest", "monitor an existing table on a claims file, with no fit"
    )
    backtest.add_argument(
        "--table",
        dest="reference",
        metavar="NAME_OR_FILE",
        help="the table or laws to monitor (default: bcac2010)",
    )
    backtest.add_argument(
        "--out", metavar="DIR", help="where to write the report (default: print the summary only)"
    )
    _add_study(backtest)

    add_reserve(_command(commands, "reserve", "value the open claims of a file"))
    add_runoff(
        _command(commands, "runoff", "give the gain or loss on a reserve, between two closings")
    )
    _add_inspect(
        _command(commands, "inspect", "show how a claims file, table or curve is read, and why")
    )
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

    add_language(fetch)

    app = _command(commands, "app", "open the local web app")
    app.add_argument(
        "--port", type=int, metavar="N", default=8642, help="on 127.0.0.1 (default: %(default)s)"
    )
    app.add_argument("--no-browser", action="store_true", help="do not open a browser")
    add_language(app, "of the terminal and the pages (default: the browser's)")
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


def _add_study(parser: Any) -> None:
    parser.add_argument(
        "file",
        nargs="*",
        metavar="FILE",
        help="the claims, in one piece or more: CSV, xlsx, xls, ods, Parquet or sas7bdat",
    )
    parser.add_argument(
        "--config", metavar="FILE.toml", help="settings to replay; other options override them"
    )
    parser.add_argument(
        "--from",
        dest="first_day",
        metavar="DATE",
        help="first day of observation, such as 2019-01-01",
    )
    parser.add_argument(
        "--to",
        dest="last_day",
        metavar="DATE",
        help="last day (default: the last date in the file)",
    )
    parser.add_argument(
        "--ignore-entry",
        action="store_true",
        help="do not take the entry date for the start of observation",
    )
    parser.add_argument(
        "--both-states", action="store_true", help="with a state column, study invalidity too"
    )
    parser.add_argument("--ages", type=values.span, metavar="FIRST:LAST", help="entry ages to keep")
    parser.add_argument(
        "--deductible",
        type=values.days_or_column,
        metavar="DAYS_OR_COLUMN",
        help="days before a claim is reported",
    )
    parser.add_argument(
        "--grace",
        type=int,
        metavar="DAYS",
        help="exits this soon after day 1,096 count on that day (default: 92)",
    )
    parser.add_argument(
        "--rate", type=values.rate, help="discount rate for the effect on reserves (default: 0.02)"
    )
    parser.add_argument(
        "--engine",
        choices=("auto", "memory", "duckdb"),
        help="default: DuckDB for files too large for memory",
    )
    add_claims(parser)


def _add_fitting(parser: Any) -> None:
    group = parser.add_argument_group("fitting")
    group.add_argument(
        "--estimator",
        choices=("auto", "kaplan-meier", "additive", "turnbull", "hoem", "positioned"),
        help="default: auto, which is kaplan-meier unless the claims call for additive",
    )
    group.add_argument(
        "--attained-age",
        type=values.days_or_column,
        metavar="keep|remove|AGE",
        help="fit exits at a fixed age, such as retirement, apart: keep, remove or move them",
    )
    group.add_argument(
        "--borrow-segments",
        action=argparse.BooleanOptionalAction,
        help="fit the segments of --by together, so that small ones borrow (default: yes)",
    )
    group.add_argument("--step", choices=_STEPS, help="of the incapacity law (default: month)")
    group.add_argument(
        "--age-bands",
        type=values.bands,
        metavar="WIDTH_OR_BANDS",
        help='such as 5, or "20:39,40:49,50:65"',
    )
    group.add_argument(
        "--order",
        type=values.per_axis,
        metavar="Z_OR_AGE,DURATION",
        help="of the smoothing (default: 2)",
    )
    group.add_argument(
        "--penalty",
        type=values.per_axis,
        metavar="reml|gcv|AGE,DURATION",
        help="of the smoothing (default: reml)",
    )
    group.add_argument(
        "--no-weekly", dest="weekly", action="store_false", help="by day, do not model weekly peaks"
    )
    group.add_argument(
        "--shape",
        action=argparse.BooleanOptionalAction,
        help="fit how exits fall inside each month (default: yes)",
    )
    group.add_argument(
        "--borrow-switch",
        action=argparse.BooleanOptionalAction,
        help="blend a thinly seen switch at three years with the reference's (default: yes)",
    )
    group.add_argument(
        "--covariates",
        nargs="+",
        action=values.Names,
        metavar="COLUMN",
        help="give their effects, and a table for each level",
    )
    group.add_argument(
        "--draws", type=int, metavar="N", help="bootstrap the whole fit N times, for its intervals"
    )


def _add_inspect(parser: Any) -> None:
    parser.add_argument("file", nargs="+", metavar="FILE", help="claims, a table or a curve")
    parser.add_argument("--config", metavar="FILE.toml", help="earlier answers")
    parser.add_argument("--out", metavar="DIR", help="save the answers on claims, as settings.toml")
    add_language(parser)
    add_reading(parser)
    group = parser.add_argument_group("reading a table or a curve")
    _add_kind(group)
    add_curve(group)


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
        add_language(action, "default: en; in files, fr with --french-csv")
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
                "--law", choices=(STATES[0], "transition", STATES[1]), help="one law of a set"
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
        _add_kind(group)
        group.add_argument("--column", metavar="HEADER", help="one of several tables side by side")
        add_text(group)


def _add_factors(parser: Any) -> None:
    parser.add_argument(
        "--rate",
        type=values.rate,
        metavar="R",
        required=True,
        help="the yearly discount rate: 0.02 or 2%%",
    )
    parser.add_argument(
        "--indexation", type=values.rate, metavar="G", help="yearly growth of benefits"
    )
    parser.add_argument(
        "--timing", choices=("trapezoid", "advance", "arrears"), help="default: trapezoid"
    )
    parser.add_argument(
        "--formula",
        choices=("current", "averaged"),
        help="for pending invalidity (default: current)",
    )
    parser.add_argument(
        "--law",
        choices=(STATES[0], "transition", "pending", STATES[1]),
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
    parser.add_argument("--law", choices=STATES, help="one law of a set (default: incapacity)")


def _add_kind(group: Any) -> None:
    group.add_argument(
        "--kind",
        choices=("survivors", "exit_rates", "stay-rates", "transition", "transition-rates", "life"),
        help="what a table's figures are",
    )
    group.add_argument("--step", choices=_STEPS, help="the unit of its durations")
