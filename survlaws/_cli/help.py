"""The words and the layout of ``--help``, in English and in French."""

import argparse
import re
import textwrap
from collections.abc import Iterable
from typing import Any

from survlaws._base.declarations import Declaration, groups
from survlaws._base.language import Language
from survlaws._cli.commands import PROGRAM, Command

# The words that stand for a value, where French differs.
_PLACEHOLDERS = {
    "AGE": "ÂGE",
    "AMOUNT": "MONTANT",
    "BANDS": "TRANCHES",
    "CHOICE": "CHOIX",
    "COLUMN": "COLONNE",
    "COMMAND": "COMMANDE",
    "COUNTRY": "PAYS",
    "DAYS": "JOURS",
    "DIR": "DOSSIER",
    "DURATION": "ANCIENNETÉ",
    "ENCODING": "ENCODAGE",
    "FILE": "FICHIER",
    "FIRST": "DÉBUT",
    "FOLDER": "DOSSIER",
    "HEADER": "EN-TÊTE",
    "LABEL": "LIBELLÉ",
    "LAST": "FIN",
    "MARK": "SIGNE",
    "NAME": "NOM",
    "NUMBER": "NUMÉRO",
    "OR": "OU",
    "OUTCOME": "MOTIF",
    "R": "TAUX",
    "ROLE": "RÔLE",
    "RULE": "RÈGLE",
    "SHARE": "PART",
    "STATE": "ÉTAT",
    "UNIT": "UNITÉ",
    "VALUE": "VALEUR",
    "WIDTH": "LARGEUR",
    "YEARS": "ANNÉES",
}
# Most files are read without any of these groups' options, so they come last.
_OF_READING = ("claims", "contents", "reading", "figures")


class _English(argparse.HelpFormatter):
    def _split_lines(self, text: str, width: int) -> list[str]:
        """Wrap a help text, without cutting an option or a value at one of its hyphens."""
        return textwrap.wrap(text, width, break_on_hyphens=False)


class _French(_English):
    def add_usage(
        self, usage: str | None, actions: Iterable[Any], groups: Iterable[Any], prefix: Any = None
    ) -> None:
        super().add_usage(usage, actions, groups, "utilisation : " if prefix is None else prefix)

    def start_section(self, heading: str | None) -> None:
        super().start_section(heading and f"{heading} ")  # argparse adds the colon


def page_of(command: Command, say: Language) -> dict[str, Any]:
    """The arguments that give a command's parser its help."""
    summary = say(*command.summary)
    usage = ["%(prog)s", placeholder(command.usage, say), "[options]"]
    return {
        "usage": " ".join(filter(None, usage)),
        "description": f"{summary[0].upper()}{summary[1:]}.",
        "formatter_class": _French if say.code == "fr" else _English,
        "example": _example(command, say),
    }


def _example(command: Command, say: Language) -> str:
    heading = say("Example:", "Exemple :")
    if command.name == PROGRAM:
        heading = say(
            "Each command has its own --help. Start with:",
            "Chaque commande a son aide (--help). Pour commencer :",
        )
    elif "survlaws-demo/" in command.example:
        heading = say(
            "Example, on the files that the demo writes:",
            "Exemple, sur les fichiers créés par la commande demo :",
        )
    return f"{heading}\n  {PROGRAM} {command.example}{say('', ' --lang fr')}"


def sections(command: Command, say: Language) -> dict[str, list[Declaration]]:
    """A command's options by heading, the common ones first.

    An option that replaces another is left out: it is listed right after that one.
    """
    by_name = {setting.name: setting for setting in command.settings if not setting.instead_of}
    common = [by_name.pop(name) for name in command.common]
    found = {say("Common options", "Options courantes"): common}
    for group in sorted(groups(), key=lambda group: group.name in _OF_READING):
        if members := [setting for setting in by_name.values() if setting.group == group.name]:
            found[say(*group.title)] = members
    return found


def placeholder(text: str, say: Language) -> str:
    """A text with its words in capitals, such as ``NAME_OR_FILE``, in the reader's language."""
    if say.code != "fr":
        return text
    return re.sub("[A-Z]+", lambda word: _PLACEHOLDERS.get(word[0], word[0]), text)


def metavar_of(setting: Declaration) -> str:
    """The word that stands for an option's value."""
    return setting.metavar or ("CHOICE" if setting.choices else setting.name.upper())


def explanation(setting: Declaration, say: Language) -> str:
    """What an option does, the values that it takes, and its default."""
    sentences = [say(*setting.help).replace("`", "")]
    if setting.choices:
        listed = ", ".join(_titled(setting, value, say) for value in setting.choices)
        sentences.append(say("One of: {listed}.", "Au choix : {listed}.", listed=listed))
    if setting.is_keyed:
        sentences.append(say("May be repeated.", "Cette option peut être répétée."))
    if setting.default and not setting.flag.startswith("--no-"):
        default = say("yes", "oui") if setting.default is True else setting.default
        sentences.append(say("Default: {default}.", "Par défaut : {default}.", default=default))
    return " ".join(sentences).replace("%", "%%")


def _titled(setting: Declaration, value: str, say: Language) -> str:
    """A value as it is typed, with its meaning. A synonym is preferred: ``comma`` for ``,``."""
    typed = next((word for word, meant in setting.synonyms.items() if meant == value), value)
    title = say(*setting.values[value])
    return typed if title == typed else f"{typed} ({title})"
