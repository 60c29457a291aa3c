"""Claims that `read_claims` gave are read again as they stand, wherever they have been since."""

from survlaws._base.messages import compose
from survlaws._claims.reasons import CODES
from survlaws._reading.cells import Cells
from survlaws._reading.propose.draft import Draft
from survlaws._reading.terms import UNUSED

# The columns of such claims that are roles, each under its own name.
ROLES = (
    "id person birth onset entry exit origin reported outcome state age duration deductible weight "
    "benefit invalidity_benefit paid end_age"
).split()
_AS_READ = compose("These claims were already read.", "Ces sinistres ont déjà été lus.")


def is_view(cells: Cells) -> bool:
    has_columns = {"birth", "onset", "exit", "outcome", "excluded"} <= set(cells.frame.columns)
    return has_columns and set(cells.labels("excluded")) <= set(CODES)


def keep_view(draft: Draft, place: int, cells: Cells) -> bool:
    """If a source is such claims, decide all that there is to decide of it."""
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
