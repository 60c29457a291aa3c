"""The sheets that several workbooks have: factor grids, notes and settings."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from survlaws._base.captions import caption
from survlaws._base.language import Language
from survlaws._base.notes import Note, gravity, quiet
from survlaws._files.write_sheets import Sheet
from survlaws._laws.names import with_borrowed
from survlaws._laws.records import Laws
from survlaws._study.settings import JobSettings
from survlaws._tables.export import corner_label
from survlaws._tables.remarks import as_cell
from survlaws.reserves._factors import factor_grids
from survlaws.reserves._results import kind_title
from survlaws.reserves._terms import Terms

FACTOR_TABS = {
    "incapacity": ("Factors inc.", "Barème inc."),
    "pending_invalidity": ("Factors pend.", "Barème att."),
    "invalidity": ("Factors inv.", "Barème inv."),
}


def factor_sheets(
    laws: Laws, terms: Terms, name: str, say: Language, suffix: str = ""
) -> list[Sheet]:
    with quiet():
        grids = factor_grids(laws, terms)
    rate = say("on the curve", "sur la courbe")
    if isinstance(terms.rate, int | float):
        rate = say("at {r:.2%}", "à {r:.2%}", r=terms.rate)
    return [
        Sheet(
            say(*FACTOR_TABS[kind]) + suffix,
            say(
                "{kind} on {name}, {rate}, per 1 of yearly benefit. Whole ages, and no deductible.",
                "{kind} selon {name}, {rate}, pour 1 de prestation annuelle. Âges entiers, sans "
                "franchise.",
                kind=kind_title(kind, say),
                name=name if kind == "incapacity" else with_borrowed(name, laws, say),
                rate=rate,
            ),
            grid.rename_axis(corner_label(step, say)).reset_index(),
            "0.0000",
        )
        for kind, (grid, step) in grids.items()
    ]


def framed(sheets: list[Sheet], notes: Sequence[Note], settings: JobSettings) -> list[Sheet]:
    """With the warnings on top of the first sheet, and every note and setting at the end."""
    say = Language(settings.lang)
    rows = [(item.code, item.text(say.code), gravity(item, say.code)) for item in notes]
    remarks = pd.DataFrame(
        rows, columns=["code", "message", say("severity", "gravité")], dtype=object
    )
    values = pd.DataFrame(
        [(name, value, caption(name, say)) for name, value in settings.shown().items()],
        columns=[say("setting", "paramètre"), say("value", "valeur"), say("meaning", "sens")],
        dtype=object,
    )
    replay = say("Settings, as settings.toml holds them", "Paramètres, tels que dans settings.toml")
    return [
        replace(sheets[0], remarks=as_cell(notes, say.code)),
        *sheets[1:],
        Sheet(
            say("Notes", "Remarques"), say("Warnings and notes", "Alertes et remarques"), remarks
        ),
        Sheet(say("Settings", "Paramètres"), replay, values),
    ]
