"""When each row was extracted, for stacked inventories."""

import re
from collections.abc import Mapping, Sequence

import narwhals as nw
import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.errors import refusal
from survlaws._base.time import day_number
from survlaws._base.types import Array
from survlaws._claims.cells import Cells
from survlaws._claims.coded import last_day_seen
from survlaws._claims.codes import MISSING, UNREADABLE
from survlaws._claims.dates import parse_dates
from survlaws._claims.decode import Dialect
from survlaws._claims.vocabulary import DATE_ROLES
from survlaws._files.labels import plain, tidy

# Pieces whose last dates are further apart than this were extracted at different times.
_SAME_EXTRACT = 20
_MOST_INVENTORIES = 150
# An inventory of fewer claims may be all of one state by chance.
_A_STATE = 10
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?=(?:\d\d){0,2}(?!\d))")
_PART = re.compile(r"(?<![a-z])([tqs])\W?([1-4])(?!\d)")


def stamp_column(
    claims: pd.DataFrame, cells: Cells, headers: Sequence[str], content: Array
) -> str | None:
    """A column of a few dated labels, whatever its header, that tells a claim's rows apart."""
    dated = [
        header
        for header in headers
        if 1 < len(cells.values[header]) <= _MOST_INVENTORIES
        and all(_YEAR.search(tidy(value)) for value in cells.values[header])
    ]
    if not dated or "birth" not in claims.columns:
        return None
    same, firsts = group_rows([claims["birth"].to_numpy(), claims["onset"].to_numpy()])
    repeats = content.max() + 1 - len(firsts)
    for header in dated if repeats > 0.05 * len(claims) else ():
        if len(group_rows([same, cells.codes[header]])[1]) - len(firsts) > 0.9 * repeats:
            return header
    return None


def from_column(cells: Cells, roles: Mapping[str, str], dialect: Dialect) -> Array:
    """Dates, months, quarters or years. The other columns settle the order of day and month."""
    header = roles["extracted"]
    columns = {r: cells.values[roles[r]] for r in ("extracted", *DATE_ROLES) if r in roles}
    days = parse_dates(columns, dialect.dates, is_sas=dialect.is_sas)["extracted"]
    for place in np.flatnonzero(days == UNREADABLE).tolist():
        text = plain(columns["extracted"][place])
        if year := _YEAR.search(text):
            part = _PART.search(text)
            months = min(int(part[2]) * (6 if part[1] == "s" else 3), 12) if part else 12
            days[place] = day_number("", pd.Period(f"{year[0]}-{months:02}").end_time.date())
    return np.asarray(days[cells.codes[header]])


def check_known(stamps: Array, header: str) -> None:
    if count := (stamps <= UNREADABLE).sum():
        raise refusal("undated-inventory", count=count, column=header)


def from_pieces(claims: pd.DataFrame, pieces: Array, *, are_inventories: bool) -> Array:
    """By each piece's last date. Those known to be inventories are otherwise in the order given.

    Where each state has pieces of its own, their latest go together, then those before, and so on.
    """
    states = claims.get("state", pd.Series(0, claims.index)).groupby(pieces)
    is_by_state = states.nunique().max() == 1 and states.first().nunique() > 1
    if is_by_state and not are_inventories and states.first().is_unique:
        return np.zeros(len(claims), dtype=np.int64)
    is_by_state &= states.size().min() >= _A_STATE
    kinds = (states.first() * is_by_state).to_numpy()
    last = pd.Series(
        [last_day_seen(nw.from_native(own)) or MISSING for _, own in claims.groupby(pieces)]
    )
    if are_inventories:
        back = last.groupby(kinds).transform("size") - last.groupby(kinds).rank("first")
        return np.asarray((back.max() - back).to_numpy(dtype=np.int64)[pieces])
    latest = last.groupby(kinds).transform("max")
    last = last.where(last < latest - _SAME_EXTRACT, latest)
    back = last.groupby(kinds).rank("dense", ascending=False)
    return np.asarray(last.groupby(back).transform("max").to_numpy()[pieces])
