"""How a file of claims was read, for `inspect`, the report and the workbooks."""

import pandas as pd

from survlaws._base.messages import compose
from survlaws._base.notes import Note, note

_KINDS = {
    "claims": compose("a claim", "un sinistre"),
    "payments": compose("a payment line", "un règlement"),
    "inventories": compose("a line of a dated inventory", "une ligne d'inventaire daté"),
}
_UNITS = {
    "day": compose(" Benefits are by day.", " Les prestations sont par jour."),
    "month": compose(" Benefits are by month.", " Les prestations sont par mois."),
    "year": compose(" Benefits are by year.", " Les prestations sont par an."),
    None: compose(
        " The benefits' header states no unit: it is a year, unless <<benefit_per>> is given.",
        " L'en-tête des prestations ne dit pas leur unité : c'est l'année, sauf <<benefit_per>>.",
    ),
}


def how_read(claims: pd.DataFrame) -> list[Note]:
    """What a row is, the columns' roles and the unit. The reader's notes give the evidence."""
    about = claims.attrs
    if "rows" not in about:
        return []
    roles = ", ".join(f"{role} = '{header}'" for role, header in about["columns"].items())
    unit = _UNITS[about["benefit_per"]] if "benefit" in about["columns"] else ""
    notes = [note("how-read", kind=_KINDS[about["rows"]], roles=roles, unit=unit)]
    return notes + ([note("state-by-header")] if about["state"] else [])
