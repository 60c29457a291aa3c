"""Among columns of figures side by side, the one to read."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from survlaws._base.errors import listing, refusal
from survlaws._files.labels import key, tidy
from survlaws._tables.cells import cell_at, says

# What a header may call its figures, in order of preference: as a whole, or among other words.
_KINDS = {
    "survivors": (
        "survivors|survivants?|lx?|effectifs?|maintien|survie|survival|nombresurvivants",
        "survivors|survivants?|lx|effectifs?",
    ),
    "transition": ("counts|transitions?|passages?", "transitions?|passages?"),
    "exit_rates": (
        "exitrates?|tauxsortie|qx?|deathrates?|tauxmortalite|tauxdeces",
        r"qx|(taux|proba\w*)( de)? (sortie|deces|mortalite)|(exit|death) rates?",
    ),
    "stay-rates": ("px?|stayrates?", r"px|(taux|proba\w*)( de)? (maintien|survie)|stay rates?"),
}


class Column(NamedTuple):
    """A column under its header, and under the title that it shares with its neighbours."""

    place: int
    header: str
    group: str

    @property
    def name(self) -> str:
        return f"{self.group} {self.header}".strip()

    @property
    def kind(self) -> str | None:
        for kind, (whole, among) in _KINDS.items():
            if re.fullmatch(whole, key(self.header)) or says(among, self.header):
                return kind
        return None

    @property
    def population(self) -> str:
        """What its name says besides the kind: the ``Hommes`` of ``lx_Hommes``."""
        rest, count = re.subn("[lqp]x", "", key(self.header), count=1)
        return key(self.group) + (rest if count and self.kind else "")


def columns_of(header: Sequence[Any], above: Sequence[Any], places: list[int]) -> list[Column]:
    """The columns at `places`.

    Where headers repeat, the title above tells them apart; a title covers the columns to its right,
    as a merged cell does.
    """
    titles = [tidy(cell) for cell in above]
    if len({key(cell_at(header, i)) for i in places}) == len(places):
        titles = []
    headers = [tidy(cell_at(header, i)) for i in places]
    if headers.count("lx") == headers.count("Lx") == 1:  # survivors, and years lived
        places = [i for i, own in zip(places, headers, strict=True) if own != "Lx"]
    return [
        Column(i, tidy(cell_at(header, i)), next(filter(None, titles[: i + 1][::-1]), ""))
        for i in places
    ]


def choose(columns: list[Column], wanted: str | None) -> Column:
    """The column asked for or, failing that, the only one.

    Among columns that describe the same population, the kind listed first in `_KINDS` is preferred.
    """
    names = [column.name for column in columns]
    if len(set(map(key, names))) < len(names):
        names = [f"{column.name} {column.place + 1}" for column in columns]
    kept = columns
    if wanted is not None:
        kept = [c for c, name in zip(columns, names, strict=True) if key(name) == key(wanted)]
        kept = kept or [c for c in columns if key(wanted) in (key(c.header), key(c.group))]
        kept = kept or [c for c in columns if key(wanted) == c.population]
        if not kept:
            raise refusal("no-such-table-column", column=wanted, columns=listing(names, 20))
    named = [c for kind in _KINDS for c in kept if c.kind == kind]
    rivals = named or kept
    is_alone = sum(c.kind == rivals[0].kind for c in rivals) == 1
    if not is_alone or len({c.population for c in rivals}) > 1:
        shown = [name for c, name in zip(columns, names, strict=True) if c in rivals]
        raise refusal("several-table-columns", columns=listing(shown, 20), first=shown[0])
    return rivals[0]
