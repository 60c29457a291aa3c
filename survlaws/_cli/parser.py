"""The parser, made from the commands' declarations. An option that is not given is absent."""

import argparse
from typing import Any

from survlaws._base.language import Language
from survlaws._base.version import __version__
from survlaws._cli.commands import PROGRAM, Command, command
from survlaws._cli.help import page_of, placeholder
from survlaws._cli.options import add_options
from survlaws._cli.usage import Parser

_STRICT: dict[str, Any] = {
    "argument_default": argparse.SUPPRESS,
    "allow_abbrev": False,
    "add_help": False,  # argparse's own is in English
}


def build_parser(lang: str = "en") -> argparse.ArgumentParser:
    """The parser of every command. `lang` changes its help, and nothing that it accepts."""
    say, program = Language(lang), command()
    parser = Parser(prog=PROGRAM, **page_of(program, say), **_STRICT)
    _fill(parser, program, say)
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


def _fill(parser: argparse.ArgumentParser, own: Command, say: Language) -> None:
    if own.children:
        _add_children(parser, own, say)
    add_options(parser, own, say)
    section = parser.add_argument_group(say("Help", "Aide"))
    section.add_argument(
        "-h", "--help", action="help", help=say("Show this help.", "Affiche cette aide.")
    )
    if own.name == PROGRAM:
        section.add_argument(
            "--version",
            action="version",
            version=f"{PROGRAM} {__version__}",
            help=say("Show the version.", "Affiche le numéro de version."),
        )


def _add_children(parser: argparse.ArgumentParser, own: Command, say: Language) -> None:
    kind = "command" if own.name == PROGRAM else "action"
    children = parser.add_subparsers(
        title=say("Commands", "Commandes") if kind == "command" else "Actions",
        prog=parser.prog,
        dest=kind,
        required=True,
        metavar=placeholder(kind.upper(), say),
    )
    for child in own.children:
        word, summary = child.name.split()[-1], say(*child.summary)
        _fill(children.add_parser(word, help=summary, **page_of(child, say), **_STRICT), child, say)
