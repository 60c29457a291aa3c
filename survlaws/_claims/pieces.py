"""A portfolio in several files or sheets, as one set of records."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from survlaws._base.errors import SurvlawsError, located, refusal
from survlaws._claims import vocabulary
from survlaws._claims.amounts import per_year
from survlaws._claims.cells import distinct
from survlaws._claims.decode import Dialect
from survlaws._files.labels import plain
from survlaws._files.records import Records

PIECE = "piece"
# A piece that lacked one of these would pass for open claims, or for the other state.
_IN_EVERY_PIECE = {
    "birth",
    "age",
    "onset",
    "exit",
    "duration",
    "outcome",
    "status",
    "state",
    "weight",
}
_STATE_WORDS = {
    "incapacity": r"incap|(?<![a-z])(ij|itt)(?![a-z])",
    "invalidity": r"inval|(?<![a-z])(rentes?|ipt)(?![a-z])",
}


def stack(pieces: Mapping[str, Records], dialect: Dialect) -> Records:
    """The pieces one under the other, with a column that names each. Headers may differ."""
    if len(pieces) == 1:
        return next(iter(pieces.values()))
    roles = {name: _roles(name, found.frame, dialect) for name, found in pieces.items()}
    headers = {role: h for own in reversed(roles.values()) for role, h in own.items()}
    states = {
        name: vocabulary.state_in_header(own) or state_in(name) or "incapacity"
        for name, own in roles.items()
    }
    are_states = "state" not in headers and set(states.values()) == {"incapacity", "invalidity"}
    frames = []
    for name, found in pieces.items():
        own = roles[name]
        for role in sorted(_IN_EVERY_PIECE & headers.keys() - own.keys()):
            raise refusal("piece-lacks-column", piece=name, column=headers[role], role=role)
        units = {per_year(each["benefit"]) for each in (own, headers) if "benefit" in own}
        if len(units) > 1:
            if not (are_states and _are_allowance_and_pension(roles, states)):
                raise refusal("pieces-in-two-units", first=headers["benefit"], other=own["benefit"])
            own = {role: header for role, header in own.items() if role != "benefit"}
        frame = found.frame.rename(columns={own[role]: headers[role] for role in own})
        added = {PIECE: name} | ({"state": states[name]} if are_states else {})
        frames.append(frame.astype(object).assign(**added))
    return replace(
        next(iter(pieces.values())),
        frame=pd.concat(frames, ignore_index=True),
        lines=np.concatenate([found.lines for found in pieces.values()]),
        ragged=np.concatenate([found.ragged for found in pieces.values()]),
        is_typed=False,
        skipped=tuple(line for found in pieces.values() for line in found.skipped),
    )


def _are_allowance_and_pension(
    roles: Mapping[str, Mapping[str, str]], states: Mapping[str, str]
) -> bool:
    """Whether the two states' benefits can stand side by side, as they may in one file."""
    pairs = {(states[name], own.get("benefit", "")) for name, own in roles.items()}
    if len(pairs) != 2 or any("invalidity_benefit" in own for own in roles.values()):
        return False
    (_, daily), (_, pension) = sorted(pairs)
    return vocabulary.daily_beside_pension({"benefit": pension}, [daily]) is not None


def state_in(name: str) -> str | None:
    """The state that the name of a file or a sheet states."""
    text = plain(name.rpartition(": ")[2])
    found = [state for state, words in _STATE_WORDS.items() if re.search(words, text)]
    return found[0] if len(found) == 1 else None


def _roles(name: str, frame: pd.DataFrame, dialect: Dialect) -> dict[str, str]:
    try:
        return vocabulary.find_roles(
            list(frame.columns), dialect.columns, lambda h: distinct(frame[h])[1], dialect.states
        )
    except SurvlawsError as error:
        raise located(name, error) from error
