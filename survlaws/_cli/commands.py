"""The one declaration of each command, read from ``texts/commands.toml``.

An entry is named by the words that follow ``survlaws``, such as ``table extend``. A job takes the
settings that are declared for it. Any other command takes those that it lists in ``common`` and
``others``, and those in its parent's ``of_each_action``. Under ``options``, an entry changes a
setting's declaration for this command and its actions, or declares an option of its own.
"""

from dataclasses import dataclass
from functools import cache

from survlaws._base.declarations import JOBS, Declaration, Words, amended, settings_of
from survlaws._base.messages import catalog

PROGRAM = "survlaws"


@dataclass(frozen=True)
class Command:
    """A command, an action of ``table``, or the program itself.

    Attributes
    ----------
    summary
        What it does, as the list of commands says it.
    usage, example
        The arguments that it usually needs; a line that works, without the program's name.
    settings, common
        Its arguments and options; the names of those that its help lists first.
    """

    name: str
    summary: Words
    usage: str
    example: str
    settings: tuple[Declaration, ...]
    common: tuple[str, ...]

    @property
    def children(self) -> list["Command"]:
        """The program's commands, or a command's actions."""
        return [command(name) for name in catalog("commands") if _parent(name) == self.name]


@cache
def command(name: str = PROGRAM) -> Command:
    entry, parent = catalog("commands")[name], catalog("commands").get(_parent(name), {})
    if name in JOBS:
        settings = [setting for setting in settings_of(name) if setting.flag]
    else:
        names = [*entry["common"], *entry.get("others", ()), *parent.get("of_each_action", ())]
        inherited, own = parent.get("options", {}), entry.get("options", {})
        settings = [amended(n, inherited.get(n, {}) | own.get(n, {})) for n in names]
    return Command(
        name,
        tuple(entry["summary"]),
        entry.get("usage", ""),
        entry["example"],
        tuple(settings),
        tuple(entry["common"]),
    )


def _parent(name: str) -> str:
    return "" if name == PROGRAM else name.rpartition(" ")[0] or PROGRAM
