"""What a column of amounts holds: a benefit in some unit, or the sums that were paid."""

import re

import numpy as np
import pandas as pd

from survlaws._base.time import YEAR
from survlaws._base.types import Array
from survlaws._claims.codes import UNREADABLE
from survlaws._files.labels import plain

# Times in a year. In "Rente annuelle payée par mois", the first word is the unit.
_PERIODS = {
    r"jour|daily|\bday\b": YEAR,
    r"hebdo|semaine|week": YEAR / 7,
    r"mensu|\bmens\b|\bmois\b|month": 12.0,
    r"trimestr|\btrim\b|quarter": 4.0,
    r"semestr": 2.0,
    r"annu|year|\ban\b": 1.0,
}
_HIGHEST_DAILY = 400


def per_year(header: str) -> float | None:
    """What makes the amounts under a header yearly, if it states their period."""
    text = plain(header).replace("_", " ")
    found = [(m.start(), times) for word, times in _PERIODS.items() if (m := re.search(word, text))]
    found += [(len(text), YEAR)] if re.search(r"\bij\b", text) else []
    thousands = 1000 if re.search(r"\bk(€|eur)", text) else 1
    return min(found)[1] * thousands if found else None


def rates_of_totals(claims: pd.DataFrame, amounts: Array) -> Array | None:
    """Yearly benefits, if the amounts of one claim's lines go with the lengths of their periods."""
    if "entry" not in claims.columns:
        return None
    is_dated = (claims["entry"] > UNREADABLE) & (claims["exit"] >= claims["entry"])
    days = (claims["exit"] - claims["entry"] + 1).where(is_dated)
    owner = ["birth" if "birth" in claims.columns else "age", "onset"]
    lines = claims[owner].assign(days=days, amount=amounts)[is_dated & (amounts > 0)]
    lines = lines.sort_values([*owner, "days"])
    steps = lines[["days", "amount"]] / lines.groupby(owner)[["days", "amount"]].shift()
    steps = steps[steps["days"] > 1]
    goes_with = np.abs(steps["amount"] / steps["days"] - 1) < 0.005
    if not (len(steps) and goes_with.mean() > 0.5):
        return None
    return np.asarray(YEAR * np.where(amounts > 0, amounts, np.nan) / days)


def are_daily(claims: pd.DataFrame, amounts: Array) -> bool:
    """Whether amounts can be daily: they are small, and do not grow with the claim's length."""
    is_stated = amounts > 0
    if not is_stated.any():
        return True
    ended = is_stated & (claims["exit"] > UNREADABLE).to_numpy()
    pairs = pd.DataFrame({"amount": amounts, "days": claims["exit"] - claims["onset"]})[ended]
    grows = len(pairs) >= 20 and pairs.rank().corr().iloc[0, 1] > 0.6
    return bool(np.median(amounts[is_stated]) < _HIGHEST_DAILY and not grows)
