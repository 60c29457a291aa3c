"""The manual's reference of settings is the one that their declarations give."""

import argparse
import re

from settings_page import PAGE, page

from survlaws._base.declarations import JOBS
from survlaws._cli.parser import build_parser


def test_the_page_is_up_to_date():
    remedy = "docs/settings.md is stale. Run: python tests/project/settings_page.py"
    assert PAGE.read_text(encoding="utf-8") == page(), remedy


def typed(parser, words=()):
    """Each option and argument of the real parser, with the words of its command."""
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, child in action.choices.items():
                yield from typed(child, (*words, word))
        else:
            yield from ((words, flag) for flag in action.option_strings or [action.metavar])


def documented(words):
    """What the page lists for a command: in its own rows, not in another command's."""
    introduction, *sections = PAGE.read_text(encoding="utf-8").split("\n## ")
    found = {"-h", "--help"} if "`-h` or `--help`" in introduction else set()
    if not words:
        return set(re.findall(r"--?[a-z]+", introduction))
    for section in sections:
        is_of_jobs = not section.startswith("survlaws ")
        if words[0] in JOBS if is_of_jobs else section.startswith(f"survlaws {words[0]}\n"):
            for row in re.findall(r"^\| (`.*) \|$", section, re.M):
                cells = row.split(" | ")
                if len(cells) == 3 or {"all", words[-1]} & set(cells[-1].split(", ")):
                    found |= set(re.findall(r"`([\w-]+)[^`]*`", cells[is_of_jobs]))
    return found


def test_every_option_of_every_command_is_in_the_manual():
    options = list(typed(build_parser()))
    assert (("table", "splice"), "--onto") in options
    assert "--onto" not in documented(("table", "show"))
    listed = {words: documented(words) for words in {words for words, _ in options}}
    assert [(words, flag) for words, flag in options if flag not in listed[words]] == []
