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
    """By each piece's last date. Those known to be inventories are otherwise in the order given."""
    states = claims["state"].groupby(pieces).unique() if "state" in claims.columns else None
    if not are_inventories and states is not None and states.explode().is_unique:
        return np.zeros(len(claims), dtype=np.int64)  # a piece for each state
    last = np.array(
        [last_day_seen(nw.from_native(own)) or MISSING for _, own in claims.groupby(pieces)]
    )
    if are_inventories:
        return np.asarray(np.argsort(np.argsort(last, kind="stable"))[pieces])
    return np.asarray(np.where(last < last.max() - _SAME_EXTRACT, last, last.max())[pieces])
