"""The options of a command, made from the settings' declarations."""

import argparse
from collections.abc import Callable
from typing import Any

from survlaws._base.declarations import Declaration
from survlaws._base.language import Language
from survlaws._cli import values
from survlaws._cli.commands import Command
from survlaws._cli.help import explanation, metavar_of, placeholder, sections

# How the text of an option becomes its value, by the setting's type. Other types stay as text.
_READERS: dict[str, Callable[[str], Any]] = {
    "whole": int,
    "whole-or-text": values.whole_or_text,
    "number": values.number,
    "amount": float,
    "rate": values.rate,
    "span": values.span,
    "bands": values.bands,
    "per-axis": values.per_axis,
}


def add_options(parser: argparse.ArgumentParser, command: Command, say: Language) -> None:
    """Every option of a command, in groups. One that replaces another is listed right after it."""
    replacements = {s.instead_of: s for s in command.settings if s.instead_of}
    for heading, settings in sections(command, say).items():
        section = parser.add_argument_group(heading)
        for setting in settings:
            if setting.name in replacements:
                either = section.add_mutually_exclusive_group()
                _add_setting(either, setting, say)
                _add_setting(either, replacements[setting.name], say)
            else:
                _add_setting(section, setting, say)


def _add_setting(section: Any, setting: Declaration, say: Language) -> None:
    words = explanation(setting, say)
    if setting.is_positional:
        metavar = placeholder(setting.flag, say)
        section.add_argument(setting.name, metavar=metavar, help=words, **_positional(setting))
        return
    how = {"action": _switch(setting)} if setting.type == "flag" else _with_value(setting, say)
    flags = (setting.flag, *setting.aliases)
    section.add_argument(*flags, dest=setting.name, required=setting.required, help=words, **how)


def _positional(setting: Declaration) -> dict[str, Any]:
    if setting.type == "files":
        return {"nargs": "+" if setting.required else "*"}
    return {"nargs": "*", "default": []} if setting.type == "names" else {}


def _switch(setting: Declaration) -> Any:
    """A flag that is not off by default has a ``--no-`` form."""
    if setting.default is False:
        return "store_true"
    return "store_false" if setting.flag.startswith("--no-") else argparse.BooleanOptionalAction


def _with_value(setting: Declaration, say: Language) -> dict[str, Any]:
    how: dict[str, Any] = {"metavar": placeholder(metavar_of(setting), say)}
    if setting.is_keyed:
        return how | {"action": values.Pairs}
    if setting.type == "names":
        return how | {"action": values.Names, "nargs": "+"}
    how |= {"type": _READERS.get(setting.type), "choices": setting.choices or None}
    if setting.synonyms:
        how["type"] = lambda text: setting.synonyms.get(text, text)
    # These few defaults are held by the parser itself, as in the released versions.
    if setting.name == "laws":
        how["default"] = values.Default(setting.default)
    elif setting.name in ("out", "port") and setting.default:
        how["default"] = setting.default
    return how
