"""Usage errors on the command line, in the language that its ``--lang`` asks for."""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

# The French for argparse's messages, then for those of the module `values`.
_IN_FRENCH = {
    r"^the following arguments are required: ": "il faut indiquer ",
    r"^unrecognized arguments: ": "arguments inconnus : ",
    r"^argument (\S+): ": r"\1 : ",
    r"invalid choice: (.*) \(choose from (.*)\)": r"\1 n'est pas admis ; choisissez parmi \2",
    r"invalid int value: ": "il faut un nombre entier, et non ",
    r"invalid float value: ": "il faut un nombre, et non ",
    r"expected (at least )?one argument": "il manque sa valeur",
    r"ignored explicit argument": "n'admet pas la valeur",
    r"not allowed with argument": "est incompatible avec",
    r"give FIRST:LAST, such as (\S+), not": r"indiquez DÉBUT:FIN, par exemple \1, et non",
    r"give a rate such as 0.02 or 2%, not": "indiquez un taux, par exemple 0,02 ou 2%, et non",
    r"give a number such as 62.75, not": "indiquez un nombre, par exemple 62,75, et non",
    r"^(\S+) takes (\S+), not": r"\1 attend \2, et non",
}


def language_of(words: Sequence[str]) -> str:
    """The language that a command line asks for. As for any option, the last ``--lang`` wins."""
    asked = re.findall(r"(?:^| )--lang[ =](en|fr)\b", " ".join(words))
    return asked[-1] if asked else "en"


class Parser(argparse.ArgumentParser):
    """A parser that raises `UsageError`, as the error's language depends on the whole line."""

    def __init__(self, *, example: str, **options: Any) -> None:
        super().__init__(**options)
        self.example = example

    def format_help(self) -> str:
        """The help, then the example. As an epilog, the example would be wrapped by argparse."""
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
