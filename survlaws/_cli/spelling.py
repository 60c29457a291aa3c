"""How the command line writes a setting that a message names."""

import re
from collections.abc import Mapping

from survlaws._base.messages import AS_COMMANDS, ASIDE, Setting, Spelling, in_python


def as_options(options: Mapping[str, Mapping[str, str]], command: str) -> Spelling:
    """`options` gives, for each command, the option that fills in each setting."""
    command = "study" if command == "demo" else command  # the demo is one

    def spell(setting: Setting, lang: str) -> str:
        if setting.name == ASIDE:
            return str(setting.value)
        if setting.name in AS_COMMANDS:
            return _as_command(setting)
        if command == "runoff" and setting.name == "date":
            return options[command]["last_day"]
        owner = next(
            (
                c
                for c in (command, *sorted(options, key="inspect".__eq__))
                if setting.name in options[c]
            ),
            None,
        )
        if owner is None:
            return f"{in_python(setting, lang)} ({'en' if lang == 'fr' else 'in'} Python)"
        words = [options[owner][setting.name]]
        if setting.value is False:
            words = ["--no-" + words[0].removeprefix("--").removeprefix("no-")]
        elif setting.value is not None and setting.value is not True:
            value = str(setting.value) if setting.key is None else f"{setting.key}={setting.value}"
            words.append(_quoted(value))
        return " ".join(words if owner == command else [*words, f"(survlaws {owner})"])

    return spell


def _as_command(setting: Setting) -> str:
    """``<<convert.COLUMN=FILE>>`` is the whole command that extracts one table from a file."""
    if setting.name == "convert" and setting.key is not None:
        file, column = _quoted(str(setting.value)), _quoted(setting.key)
        return f"survlaws table show {file} --column {column} --out NEW.csv"
    return AS_COMMANDS[setting.name].format(setting.value)


def _quoted(value: str) -> str:
    return value if re.fullmatch(r"[\w.=:/%-]+", value) else f'"{value}"'
