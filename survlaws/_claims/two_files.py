"""Claims in incapacity and claims in invalidity, from a file each, as one portfolio."""

import numpy as np
import pandas as pd

from survlaws._base.errors import refusal
from survlaws._base.notes import Note
from survlaws._claims.coded import Claims, as_dates, stacked
from survlaws._claims.codes import OUTCOMES, PASSED
from survlaws._claims.reasons import CODES, REPLACED, as_reasons
from survlaws._claims.states import link_states


def check_apart(first: Claims, second: Claims) -> None:
    """The file of invalidities must not be the first one over again, unless rows state theirs."""
    if "state" not in second.coded.columns and first.coded.equals(second.coded):
        raise refusal("same-claims-twice")


def together(first: Claims, second: Claims | None) -> tuple[Claims, list[Note]]:
    """The same claims as one file with a state column would give."""
    if second is None:
        return first, []
    if (first.rows.get("state", pd.Series()) == "invalidity").any():
        raise refusal("states-and-second-file")
    check_apart(first, second)
    both = stacked({"incapacity": first, "invalidity": _invalidities(second)})
    ids, people = (
        pd.factorize(both.rows[name].replace("", None))[0]
        if name in first.rows.columns and name in second.rows.columns
        else None
        for name in ("id", "person")
    )
    if "birth" not in both.coded.columns:
        return both, []
    notes = link_states(both.coded, ids, people, has_owners=not (ids is None and people is None))
    if notes:
        for name in ("onset", "exit"):
            both.rows[name] = as_dates(both.coded[name].to_numpy())
        both.rows["outcome"] = pd.Categorical.from_codes(
            np.maximum(both.coded["outcome"], -1), OUTCOMES
        )
    return both, notes


def _invalidities(claims: Claims) -> Claims:
    """Without the incapacities that the second file may show too, as a date of invalidity does."""
    coded = claims.coded
    if "state" not in coded.columns:
        return claims
    is_stated = "state" in claims.rows.attrs.get("columns", {"state"})
    is_sick = (coded["state"] == 0) & (is_stated | (coded["outcome"] == PASSED))
    reason = coded["reason"].mask(
        is_sick & coded["reason"].isin((0, *REPLACED)), CODES["other-state"]
    )
    return Claims(
        claims.rows.assign(excluded=as_reasons(reason.to_numpy())), coded.assign(reason=reason)
    )
