"""How a file of claims was read, for `inspect`, the report and the workbooks."""

import pandas as pd

from survlaws._base.captions import choices
from survlaws._base.language import Language
from survlaws._base.messages import Text, compose
from survlaws._base.notes import Note, note

_KINDS = {
    "claims": compose("a claim", "un sinistre"),
    "payments": compose("a payment line", "un règlement"),
    "inventories": compose("a line of a dated inventory", "une ligne d'inventaire daté"),
}
_NO_UNIT = compose(
    " The benefits' header states no unit: it is a year, unless <<benefit_per>> is given.",
    " L'en-tête des prestations ne dit pas leur unité : c'est l'année, sauf <<benefit_per>>.",
)
_YEARLY = compose(" Benefits are by year.", " Les prestations sont par an.")


def how_read(claims: pd.DataFrame) -> list[Note]:
    """What a row is, the columns' roles and the unit. The reader's notes give the evidence."""
    about = claims.attrs
    if "rows" not in about:
        return []
    english, french = (
        ", ".join(f"{titles.get(role, role)} = '{h}'" for role, h in about["columns"].items())
        for titles in ({}, choices("columns", Language("fr"), "keys"))
    )
    roles = Text((english,), (french,))
    other = compose(
        " By their header, benefits count {n:g} times a year.",
        " D'après leur en-tête, les prestations comptent {n:g} fois par an.",
        n=about["per_year"] or 1,
    )
    unit = (
        {None: _NO_UNIT, 1: _YEARLY}.get(about["per_year"], other)
        if "benefit" in about["columns"]
        else ""
    )
    notes = [note("how-read", kind=_KINDS[about["rows"]], roles=roles, unit=unit)]
    return notes + ([note("state-by-header")] if about["state"] else [])


def in_words(claims: pd.DataFrame, say: Language) -> pd.DataFrame:
    """A few claims as text, with their roles, outcomes and states by their titles."""
    labels = {"outcome": choices("outcomes", say), "state": choices("state", say)}

    def text(role: str, value: object) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, pd.Timestamp):
            return say.date(value.isoformat()[:10])
        if isinstance(value, float):
            return say.format_field(value, ",.0f" if value.is_integer() else ",.2f")
        return labels.get(role, {}).get(str(value), str(value))

    titles = choices("columns", say, "keys") | {"line": say("line", "ligne")}
    roles = [role for role in claims.columns if role in titles]
    return pd.DataFrame({titles[r]: [text(r, value) for value in claims[r]] for r in roles})
