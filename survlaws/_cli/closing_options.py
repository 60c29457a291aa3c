"""The options of `reserve` and `runoff`."""

import argparse
from typing import Any

from survlaws._cli import values
from survlaws._cli.claims_options import add_claims


def add_reserve(parser: Any) -> None:
    parser.add_argument("--date", help="the valuation date: 2022-12-31 or 31/12/2022")
    _add_closing(parser, "also give the change to these laws, law by law")
    group = parser.add_argument_group("other scopes")
    group.add_argument("--incapacity-only", action="store_true", help="value no pension")
    group.add_argument(
        "--horizon", type=int, metavar="DAYS", help="value incapacity alone, up to this duration"
    )
    group.add_argument(
        "--combined",
        action="store_true",
        help="on the combined law, where the present state is unknown",
    )
    group = parser.add_argument_group("death cover")
    group.add_argument(
        "--capital", metavar="COLUMN", help="the capital; or the yearly premium waived"
    )
    group.add_argument(
        "--deaths", metavar="NAME_OR_FILE", help="the death tables (default: bcac2002-death)"
    )
    group.add_argument(
        "--death-basis",
        choices=("conditional", "cohort"),
        help="whom those tables count deaths among, if they do not say",
    )
    group.add_argument(
        "--death-method",
        choices=("capital", "ratio", "premium", "premium-ratio"),
        help="default: capital",
    )
    group.add_argument(
        "--mean-death-rate",
        type=values.rate,
        metavar="Q",
        help="the portfolio's, for the premium methods",
    )
    add_claims(parser)


def add_runoff(parser: Any) -> None:
    parser.add_argument("--from", dest="first_day", metavar="DATE", help="the first closing")
    parser.add_argument("--to", dest="last_day", metavar="DATE", help="the second closing")
    _add_closing(parser, "the laws of the second closing, if they differ")
    rates = parser.add_mutually_exclusive_group()
    rates.add_argument(
        "--closing-rate",
        type=values.rate,
        metavar="R",
        help="that of the second closing, if it differs",
    )
    rates.add_argument("--closing-curve", metavar="FILE", help="or its yield curve")
    parser.add_argument(
        "--ignore-entry", action="store_true", help="a claim was known whatever its entry date"
    )
    add_claims(parser)


def _add_closing(parser: Any, compare: str) -> None:
    parser.add_argument("file", nargs="*", metavar="FILE", help="the claims, with their benefits")
    parser.add_argument(
        "--config",
        metavar="FILE.toml",
        help="settings to replay, or that say how to read the claims",
    )
    rates = parser.add_mutually_exclusive_group()
    rates.add_argument(
        "--rate", type=values.rate, metavar="R", help="the yearly discount rate: 0.02 or 2%%"
    )
    rates.add_argument("--curve", metavar="FILE", help="a yield curve, or EIOPA's workbook")
    add_curve(parser)
    parser.add_argument(
        "--tme",
        type=values.rate,
        help="its 24-month mean, to check the rate against the legal ceiling",
    )
    parser.add_argument(
        "--laws",
        metavar="NAME_OR_FILE",
        default=values.Default("bcac2010"),
        help="default: %(default)s",
    )
    parser.add_argument("--compare", metavar="NAME_OR_FILE", help=compare)
    parser.add_argument(
        "--out", metavar="DIR", help="where to write (default: print the summary only)"
    )
    _add_terms(parser.add_argument_group("benefits and conventions"))


def _add_terms(group: Any) -> None:
    group.add_argument("--benefit", type=float, metavar="AMOUNT", help="for claims that have none")
    group.add_argument(
        "--benefit-per",
        choices=("day", "month", "year"),
        help="the period benefits are stated for (default: year)",
    )
    group.add_argument(
        "--deductible",
        type=values.days_or_column,
        metavar="DAYS_OR_COLUMN",
        help="days of incapacity that are not paid",
    )
    group.add_argument(
        "--indexation", type=values.rate, metavar="G", help="yearly growth of benefits"
    )
    group.add_argument(
        "--expenses",
        type=values.rate,
        metavar="SHARE",
        help="handling expenses, as a share of benefits",
    )
    group.add_argument(
        "--end",
        choices=("table", "birthday"),
        help="pay pensions on the table's whole ages (the default), or to the birthday",
    )
    group.add_argument(
        "--end-age",
        type=values.number,
        metavar="AGE",
        help="the exact age at which pensions end, for claims that have none",
    )
    group.add_argument(
        "--stop-incapacity", action="store_true", help="incapacity too stops at the end age"
    )
    group.add_argument(
        "--at-three-years",
        choices=("stop", "invalidity"),
        help="those still in incapacity get nothing (the default), or a pension",
    )
    group.add_argument(
        "--timing", choices=("trapezoid", "advance", "arrears"), help="default: trapezoid"
    )
    group.add_argument(
        "--formula",
        choices=("current", "averaged"),
        help="for pending invalidity (default: current)",
    )


def add_curve(parser: Any) -> None:
    parser.add_argument("--country", help="the curve to take, from a file of several")
    parser.add_argument(
        "--adjusted",
        action=argparse.BooleanOptionalAction,
        help="with EIOPA's volatility adjustment, or without",
    )
