"""Recognise the output of `read_claims`, even from a saved file, and read it unchanged."""

from survlaws._base.messages import compose
from survlaws._claims.reasons import CODES
from survlaws._reading.cells import Cells
from survlaws._reading.propose.draft import Draft
from survlaws._reading.terms import UNUSED

# In that output, each of these columns has the role of the same name.
ROLES = (
    "id person birth onset entry exit origin reported outcome state age duration deductible weight "
    "benefit invalidity_benefit paid end_age"
).split()
_AS_READ = compose(
    "survlaws has already read these claims, so they are used as they stand.",
    "Ces sinistres ont déjà été mis en forme par survlaws : ils sont repris tels quels.",
)


def is_view(cells: Cells) -> bool:
    has_columns = {"birth", "onset", "exit", "outcome", "excluded"} <= set(cells.frame.columns)
    return has_columns and set(cells.labels("excluded")) <= set(CODES)


def keep_view(draft: Draft, place: int, cells: Cells) -> bool:
    """If a source is output of `read_claims`, make all its decisions and return True."""
    if not is_view(cells):
        return False
    empty = {name for name in ("birth", "onset") if not any(cells.labels(name)[:2])}
    unused = empty | ({"exit"} if "onset" in empty else {"duration"})
    unused |= set() if "birth" in empty else {"age"}
    taken = {*draft.plan.of(place).roles.values(), *draft.answers.columns}
    for header in cells.headers:
        is_role = header in ROLES and header not in unused | taken
        draft.decide(place, "role", header if is_role else UNUSED, _AS_READ, column=header)
    rules = {"view": True, "rows": "claims", "key": "id" if "id" in cells.headers else "none"}
    for name, value in (rules | {"open_by": "blank-status"}).items():
        draft.decide(place, name, value, _AS_READ)
    if "benefit_per" in cells.headers and draft.plan.of(place).has("benefit"):
        draft.decide(place, "unit", "year", _AS_READ, column="benefit")
    draft.saved.add(place)
    return True
