"""Claims in incapacity and claims in invalidity, from a file each, as one portfolio."""

import numpy as np
import pandas as pd

from survlaws._base.errors import refusal
from survlaws._base.notes import Note
from survlaws._base.types import Array
from survlaws._claims.coded import Claims, as_dates, is_dated, stacked
from survlaws._claims.codes import MISSING, OUTCOMES, PASSED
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
    first, second, notes = linked(first, _invalidities(second))
    return stacked({"incapacity": first, "invalidity": second}), notes


def linked(first: Claims, second: Claims) -> tuple[Claims, Claims, list[Note]]:
    """Each file, with the passages to invalidity that only the two together show."""
    files = first, second
    can_link = all("birth" in own.coded.columns and is_dated(own.rows) for own in files)
    if not can_link or (first.rows.get("state", pd.Series()) == "invalidity").any():
        return first, second, []
    parts = first.coded.assign(state=0), _invalidities(second).coded.assign(state=1)
    both = pd.concat(
        [part.assign(entry=part.get("entry", MISSING)) for part in parts],
        ignore_index=True,
        join="inner",
    )
    ids, people = (
        _numbered(np.concatenate([own.rows[name].to_numpy(object) for own in files]))
        if all(name in own.rows.columns for own in files)
        else None
        for name in ("id", "person")
    )
    notes = link_states(both, ids, people, has_owners=not (ids is None and people is None))
    if not notes:
        return first, second, []
    size = len(first.coded)
    return _dated(first, both[:size]), _dated(second, both[size:]), notes


def _numbered(labels: Array) -> Array:
    """A number for each label, and -1 for none."""
    codes, distinct = pd.factorize(labels)
    return np.where(np.isin(codes, np.flatnonzero(distinct == "")), -1, codes)


def _dated(claims: Claims, settled: pd.DataFrame) -> Claims:
    codes = {name: settled[name].to_numpy() for name in ("onset", "exit", "outcome")}
    rows = claims.rows.assign(
        onset=as_dates(codes["onset"]),
        exit=as_dates(codes["exit"]),
        outcome=pd.Categorical.from_codes(np.maximum(codes["outcome"], -1), OUTCOMES),
    )
    return Claims(rows, claims.coded.assign(**codes))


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
