"""Write docs/settings.md from the settings' declarations.

python tests/project/settings_page.py
"""

import json
from pathlib import Path

from survlaws._base.declarations import JOBS, declared, groups, settings_of

PAGE = Path(__file__).parents[2] / "docs" / "settings.md"
INTRODUCTION = """\
<!-- tests/project/settings_page.py writes this page from survlaws/_base/texts/settings*.toml. -->

# Every setting

A setting has the same name in Python and in `settings.toml`, an option on the command line, and a
title in the app, given here in English and in French. In Python, the jobs `study`, `backtest`,
`reserve` and `runoff` are `run_study`, `run_backtest`, `run_valuation` and `run_runoff`.
[Commands and settings](commands.md) explains how settings are saved and replayed.

A setting whose meaning or default depends on the job has a row for each case.
"""
HEADER = "| Setting | Option | Meaning | Default | Jobs |\n|---|---|---|---|---|"


def page():
    names = dict.fromkeys(setting.name for job in JOBS for setting in settings_of(job))
    parts = [INTRODUCTION]
    for group in groups():
        rows = [row for name in names if declared(name).group == group.name for row in _rows(name)]
        if rows:
            parts.append("\n".join([f"## {group.title[0]}\n", HEADER, *rows, ""]))
    return "\n".join(parts)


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
    if setting.type in ("flag", "files"):
        return f"`{setting.flag}`"
    value = setting.metavar or ("CHOICE" if setting.choices else setting.name.upper())
    return " or ".join(f"`{setting.flag} {form}`" for form in value.split("|"))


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
