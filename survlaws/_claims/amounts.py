"""What a column of amounts holds: a benefit in some unit, or the sums that were paid."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.time import YEAR
from survlaws._base.types import Array
from survlaws._claims.codes import UNREADABLE
from survlaws._files.labels import is_empty, plain, tidy

# Times in a year. In "Rente annuelle payée par mois", the first word is the unit.
_PERIODS = {
    r"jour|daily|\bday\b": YEAR,
    r"hebdo|semaine|week": YEAR / 7,
    r"mensu|\bmens\b|\bmois\b|month": 12.0,
    r"trimestr|\btrim\b|quarter": 4.0,
    r"semestr": 2.0,
    r"annu|year|\ban\b": 1.0,
}
_LETTERS = {"j": YEAR, "d": YEAR, "h": YEAR / 7, "m": 12.0, "t": 4.0, "q": 4.0, "a": 1.0, "y": 1.0}
_HIGHEST_DAILY = 400


def per_year(header: str) -> float | None:
    """What makes the amounts under a header yearly, if it states their period."""
    text = plain(header).replace("_", " ")
    found = [(m.start(), times) for word, times in _PERIODS.items() if (m := re.search(word, text))]
    found += [(len(text), YEAR)] if re.search(r"\bij\b", text) else []
    thousands = 1000 if re.search(r"\bk(€|eur)", text) else 1
    return min(found)[1] * thousands if found else None


def units_of(labels: Sequence[Any]) -> Array:
    """Times in a year for labels such as Mensuelle or M: NaN if empty, 0 if it is no period."""
    texts = [plain(label) for label in labels]
    return np.array([np.nan if is_empty(t) else _LETTERS.get(t) or per_year(t) or 0 for t in texts])


def are_units(header: str, labels: Sequence[Any]) -> bool:
    """Whether a column holds periods alone. Initials count only under a header that says so."""
    if len(labels) > len(_PERIODS) + 1:
        return False
    is_named = re.search("period|unit|frequenc|fractionn", plain(header)) is not None
    filled = [text for text in map(tidy, labels) if not is_empty(text)]
    is_worded = all(3 < len(text) < 16 for text in filled)
    return bool(filled and (is_named or is_worded) and (units_of(filled) > 0).all())


def are_by_unit(amounts: Array, units: Array) -> bool | None:
    """Whether amounts are per their row's period, or the period is only how often they are paid.

    In the first case they are alike once made yearly; in the second, as they stand. None if the
    figures do not tell.
    """
    is_known = (amounts > 0) & (units > 0)
    typical = pd.Series(np.log(amounts[is_known])).groupby(np.log(units[is_known])).median()
    if len(typical) < 2:
        return None if typical.index.to_numpy().any() else False
    slope = np.polyfit(typical.index, typical, 1)[0]
    return True if slope < -0.7 else False if slope > -0.3 else None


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


def end_ages(cells: Sequence[Any]) -> Array:
    """Ages in years, as 62,75 or 62 ans et 9 mois: NaN if empty, and -1 if unreadable."""

    def age(text: str) -> float:
        found = re.fullmatch(
            r"(\d+(?:[.,]\d+)?) ?(?:(?:ans?|years?|a)(?: et| and)? ?(?:(\d+) ?m\w*)?)?", text
        )
        if found is None:
            return np.nan if is_empty(text) else -1.0
        return float(found[1].replace(",", ".")) + int(found[2] or 0) / 12

    return np.array([age(plain(cell)) for cell in cells])
