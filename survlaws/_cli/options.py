"""The options of the jobs, made from the settings' declarations."""

import argparse
from collections.abc import Callable
from typing import Any

from survlaws._base.declarations import Declaration, groups_of
from survlaws._cli import values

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


def add_job(parser: Any, job: str) -> None:
    """Every option of a job, in groups. One that replaces another is listed right after it."""
    groups = groups_of(job)
    replacements = {s.instead_of: s for group in groups.values() for s in group if s.instead_of}
    for group, settings in groups.items():
        section = parser.add_argument_group(group.title[0].lower())
        for setting in (s for s in settings if s.flag and not s.instead_of):
            if setting.name in replacements:
                either = section.add_mutually_exclusive_group()
                add_setting(either, setting)
                add_setting(either, replacements[setting.name])
            else:
                add_setting(section, setting)


def add_setting(parser: Any, setting: Declaration) -> None:
    words = _help(setting).replace("%", "%%")
    if setting.type == "files":
        count = "+" if setting.required else "*"
        parser.add_argument(setting.name, nargs=count, metavar=setting.flag, help=words)
        return
    how = {"action": _switch(setting)} if setting.type == "flag" else _with_value(setting)
    parser.add_argument(
        setting.flag, dest=setting.name, required=setting.required, help=words, **how
    )


def _switch(setting: Declaration) -> Any:
    """A flag that is not off by default has a ``--no-`` form."""
    if setting.flag.startswith("--no-"):
        return "store_false"
    return "store_true" if setting.default is False else argparse.BooleanOptionalAction


def _with_value(setting: Declaration) -> dict[str, Any]:
    how: dict[str, Any] = {"metavar": setting.metavar}
    if setting.is_keyed:
        return how | {"action": values.Pairs}
    if setting.type == "names":
        return how | {"action": values.Names, "nargs": "+"}
    how |= {"type": _READERS.get(setting.type), "choices": setting.choices or None}
    if setting.synonyms:
        how["type"] = lambda text: setting.synonyms.get(text, text)
    if setting.name == "laws":  # the one default that the released parsers hold themselves
        how["default"] = values.Default(setting.default)
    return how


def _help(setting: Declaration) -> str:
    sentences = [setting.help[0].replace("`", "")]
    if setting.is_keyed and setting.choices:
        sentences.append(f"One of: {', '.join(setting.choices)}.")
    if setting.is_keyed:
        sentences.append("May be repeated.")
    if setting.default and not setting.flag.startswith("--no-"):
        sentences.append(f"Default: {'yes' if setting.default is True else setting.default}.")
    return " ".join(sentences)
