"""Write docs/settings.md from the declarations of the settings and of the commands.

python tests/project/settings_page.py
"""

import json
from pathlib import Path

from survlaws._base.declarations import JOBS, declared, groups, settings_of
from survlaws._cli.commands import command
from survlaws._cli.help import metavar_of

PAGE = Path(__file__).parents[2] / "docs" / "settings.md"
INTRODUCTION = """\
<!-- tests/project/settings_page.py writes this page from the catalogs in survlaws/_base/texts. -->

# Every setting

A setting has the same name in Python and in `settings.toml`, an option on the command line, and a
title in the app, given here in English and in French. In Python, the jobs `study`, `backtest`,
`reserve` and `runoff` are `run_study`, `run_backtest`, `run_valuation` and `run_runoff`.
[Commands and settings](commands.md) explains how settings are saved and replayed.

A setting whose meaning or default depends on the job has a row for each case. The options of
[`demo`](#survlaws-demo), [`table`](#survlaws-table), [`fetch`](#survlaws-fetch) and
[`app`](#survlaws-app) come last. Every command also takes `-h` or `--help`.
`survlaws --version` prints the version, and `--lang` may also come before the command.
"""
HEADER = "| Setting | Option | Meaning | Default | Jobs |\n|---|---|---|---|---|"


def page():
    names = dict.fromkeys(setting.name for job in JOBS for setting in settings_of(job))
    parts = [INTRODUCTION]
    for group in groups():
        rows = [row for name in names if declared(name).group == group.name for row in _rows(name)]
        if rows:
            parts.append("\n".join([f"## {group.title[0]}\n", HEADER, *rows, ""]))
    parts += [_section(own) for own in command().children if own.name not in JOBS]
    return "\n".join(parts)


def _section(own):
    """The options of a command that is no job. Those of `table` say which actions take them."""
    cases = {}
    for action in own.children or [own]:
        for setting in action.settings:
            cells = (_option(setting), _meaning(setting), _default(setting))
            cases.setdefault(setting.name, {}).setdefault(cells, []).append(action.name.split()[-1])
    header = ["Option", "Meaning", "Default", "Actions"]
    rows = [
        [*cells, "all" if len(actions) == len(own.children) else ", ".join(actions)]
        for variants in cases.values()
        for cells, actions in variants.items()
    ]
    width = 4 if own.children else 3
    lines = [f"| {' | '.join(row[:width])} |" for row in (header, *rows)]
    lines.insert(1, "|---" * width + "|")
    return "\n".join([f"## survlaws {own.name}\n", *lines, ""])


def _rows(name):
    cases = {}
    for job in declared(name).jobs:
        setting = declared(name, job)
        cells = (f"`{name}`", _option(setting), _meaning(setting), _default(setting))
        cases.setdefault(cells, []).append(job)
    return [
        f"| {' | '.join(cells)} | {'all' if len(jobs) == len(JOBS) else ', '.join(jobs)} |"
        for cells, jobs in cases.items()
    ]


def _option(setting):
    if not setting.flag:
        return "none"
    if setting.type == "flag" and setting.default is not False and "--no-" not in setting.flag:
        return f"`{setting.flag}`, `--no-{setting.flag[2:]}`"
    if setting.type == "flag" or setting.is_positional:
        return f"`{setting.flag}`"
    flags, forms = (setting.flag, *setting.aliases), metavar_of(setting).split("|")
    return " or ".join(f"`{flag} {form}`" for flag in flags for form in forms)


def _meaning(setting):
    english, french = setting.title
    sentences = [f"**{english}** (*{french}*). {setting.help[0]}"]
    if setting.choices or setting.is_keyed:
        for words, titles in (("Keys", setting.keys), ("Values", setting.values)):
            listed = [_titled(value, title) for value, (title, _) in titles.items() if value]
            sentences += [f"{words}: {', '.join(listed)}."] if listed else []
    if setting.limits and setting.limits[1] < float("inf"):
        sentences.append("From {} to {}.".format(*setting.limits))
    return " ".join(sentences)


def _titled(value, title):
    return f"`{value}`" if title == value else f"`{value}` ({title})"


def _default(setting):
    if setting.required:
        return "required"
    return "none" if setting.default in (None, "") else f"`{json.dumps(setting.default)}`"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
