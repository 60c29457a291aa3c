"""The options that every command on claims shares."""

from typing import Any

from survlaws._cli import values

STATES = ("incapacity", "invalidity")


def add_language(parser: Any, words: str = "default: en") -> None:
    parser.add_argument("--lang", choices=("en", "fr"), help=words)


def add_output(parser: Any) -> None:
    add_language(parser, "of all that is printed and written (default: en)")
    parser.add_argument(
        "--french-csv", action="store_true", help="write CSV with semicolons and decimal commas"
    )


def add_text(group: Any) -> None:
    group.add_argument(
        "--decimal",
        type=lambda text: {"comma": ",", "point": "."}.get(text, text),
        choices=(",", "."),
        metavar="MARK",
        help="comma or point, where the file does not tell",
    )
    group.add_argument(
        "--sheet", metavar="NAME_OR_NUMBER", help="the sheet of a workbook; for claims, also: all"
    )
    group.add_argument("--encoding", help="of a text file, where it is not detected")


def add_claims(parser: Any) -> None:
    parser.add_argument("--invalidity", metavar="FILE", help="a second file, of invalidity claims")
    parser.add_argument(
        "--state", choices=STATES, help="what the claims of FILE are (default: incapacity)"
    )
    parser.add_argument("--by", metavar="COLUMN", help="give results by segment")
    parser.add_argument(
        "--age-convention",
        choices=("days", "birthday", "calendar"),
        help="default: days lived over 365.25",
    )
    parser.add_argument(
        "--retirement-age",
        type=int,
        metavar="AGE",
        help="where invalidity ends (default: the table's)",
    )
    add_output(parser)
    add_reading(parser)


def add_reading(parser: Any) -> None:
    group = parser.add_argument_group("reading the claims")
    group.add_argument(
        "--rows",
        choices=("claims", "payments", "inventories"),
        help="what a row is, where the data do not tell",
    )
    group.add_argument(
        "--open-within",
        type=int,
        metavar="DAYS",
        help="with no status, a claim paid to this close to the file's last day is open",
    )
    group.add_argument(
        "--state-label",
        dest="state_labels",
        action=values.Pairs,
        metavar="LABEL=STATE",
        help="incapacity, invalidity, or other to leave those rows out; may be repeated",
    )
    group.add_argument(
        "--column",
        dest="columns",
        action=values.Pairs,
        metavar="ROLE=HEADER",
        help="name a column; may be repeated",
    )
    group.add_argument(
        "--outcome",
        dest="outcomes",
        action=values.Pairs,
        metavar="LABEL=OUTCOME",
        help="say what a label means; may be repeated",
    )
    group.add_argument(
        "--dates",
        choices=("dmy", "mdy", "ymd", "excel", "excel1904", "sas"),
        help="their order or origin, where the file does not tell",
    )
    add_text(group)
    group.add_argument(
        "--exit-is-return", action="store_true", help="the exit date is the day of return to work"
    )
    group.add_argument(
        "--duplicates",
        choices=("keep", "drop"),
        help="rows that repeat in every column (default: keep)",
    )
    group.add_argument(
        "--max-gap", type=int, metavar="DAYS", help="join a person's claims this close, as relapses"
    )
