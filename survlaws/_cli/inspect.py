"""The command `inspect`."""

from typing import Any

from survlaws._cli import terminal
from survlaws._workflows.inspection import inspect as run


def inspect(options: dict[str, Any]) -> None:
    found = run(**options)
    for heading, body in found.sections:
        print(f"\n{heading}")
        print(body if isinstance(body, str) else "\n".join(map(terminal.paragraph, body)))
    terminal.show_folder(options.get("out"), "settings.toml", found.say)
