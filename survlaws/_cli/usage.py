"""Errors in a command's words, in the language that those words ask for."""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

# argparse's messages, then those of `values`.
_IN_FRENCH = {
    r"^the following arguments are required: ": "il faut indiquer ",
    r"^unrecognized arguments: ": "arguments inconnus : ",
    r"^argument (\S+): ": r"\1 : ",
    r"invalid choice: (.*) \(choose from (.*)\)": r"\1 n'est pas admis ; choisissez parmi \2",
    r"invalid int value: ": "il faut un nombre entier, et non ",
    r"invalid float value: ": "il faut un nombre, et non ",
    r"expected (at least )?one argument": "il manque sa valeur",
    r"ignored explicit argument": "n'admet pas la valeur",
    r"not allowed with argument": "ne va pas avec",
    r"give FIRST:LAST, such as (\S+), not": r"indiquez DÉBUT:FIN, tel que \1, et non",
    r"give a rate such as 0.02 or 2%, not": "indiquez un taux tel que 0,02 ou 2%, et non",
    r"give a number such as 62.75, not": "indiquez un nombre tel que 62,75, et non",
    r"^(\S+) takes (\S+), not": r"\1 attend \2, et non",
}


def language_of(words: Sequence[str]) -> str:
    """As for any option, the last ``--lang`` holds."""
    asked = re.findall(r"(?:^| )--lang[ =](en|fr)\b", " ".join(words))
    return asked[-1] if asked else "en"


class Parser(argparse.ArgumentParser):
    """It raises `UsageError`, since only the whole line tells the language."""

    def __init__(self, *, example: str, **options: Any) -> None:
        super().__init__(**options)
        self.example = example

    def format_help(self) -> str:
        """The example is not an epilog, which argparse would wrap: it must stay one line."""
        return f"{super().format_help()}\n{self.example}\n"

    def error(self, message: str) -> NoReturn:
        raise UsageError(self, message)


class UsageError(Exception):
    def __init__(self, parser: Parser, message: str) -> None:
        self.parser, self.message = parser, message

    def exit(self, words: Sequence[str]) -> NoReturn:
        if language_of(words) != "fr":
            argparse.ArgumentParser.error(self.parser, self.message)
        message, command = self.message, self.parser.prog
        for english, french in _IN_FRENCH.items():
            message = re.sub(english, french, message)
        print(f"{command} : erreur : {message}. Voir {command} --help", file=sys.stderr)
        sys.exit(2)
