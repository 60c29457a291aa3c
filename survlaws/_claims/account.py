"""How a file of claims was read, for `inspect`, the report and the workbooks."""

import pandas as pd

from survlaws._base.messages import compose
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
    roles = ", ".join(f"{role} = '{header}'" for role, header in about["columns"].items())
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
