"""Columns that share a role with another: tranches and revaluations add up, and filters combine."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from survlaws._base.messages import Text, compose
from survlaws._base.types import Array
from survlaws._reading.propose.headers import NAMED
from survlaws._reading.propose.layout import Layout
from survlaws._reading.propose.profile import Profile, share, typical
from survlaws._reading.terms import PER_YEAR, UNUSED

_AMOUNTS = ("benefit", "invalidity_benefit", "paid", "reserve")
_OF_PENSIONS = ("pension", "invalidity")
_IN_A_REVALUATION = {
    *"revaluation amount benefit allowance pension invalidity incapacity gross pay".split(),
    *PER_YEAR,
}
_ANOTHER = compose(
    "This column shares the role with another column.",
    "Cette colonne partage ce rôle avec une autre.",
)


def companions(
    chosen: Mapping[str, Profile],
    free: Sequence[Profile],
    scores: Mapping[tuple[str, str], float],
    layout: Layout,
) -> Iterator[tuple[Profile, str, Text, list[str]]]:
    """Each column that shares a role, with that role, the reason, and the alternatives."""
    left = [column for column in free if column not in chosen.values() and not column.is_empty]
    for column in left:
        roles = [role for role in chosen if scores.get((column.header, role), 0) >= NAMED]
        if filters := [role for role in ("nature", "cover") if role in roles]:
            yield column, filters[0], _ANOTHER, []
        elif column.numbers is None:
            continue
        elif parts := [r for r in _AMOUNTS if r in roles and _is_a_part(column, r, chosen, left)]:
            role = max(
                parts,
                key=lambda role: scores[column.header, role] + _is_alike(column, chosen[role]),
            )
            yield column, role, _adds_to(chosen[role]), []
        elif revalued := _revalued(column, chosen, free, layout):
            is_sure = chosen[revalued].words.has("base", "not")
            yield column, revalued, _adds_to(chosen[revalued]), [UNUSED] * (not is_sure)


def _adds_to(main: Profile) -> Text:
    return compose(
        "Its amounts are added to those of {h!r}.",
        "Ces montants s'ajoutent à ceux de la colonne {h!r}.",
        h=main.header,
    )


def _is_alike(one: Profile, other: Profile) -> bool:
    return one.words.has(*_OF_PENSIONS) == other.words.has(*_OF_PENSIONS)


def _is_a_part(
    column: Profile, role: str, chosen: Mapping[str, Profile], left: Sequence[Profile]
) -> bool:
    """Whether a column adds to the one chosen for `role`.

    It does if it is another tranche of the same benefit, or holds the other state's payments or
    reserves.
    """
    main = chosen[role]
    if role in ("paid", "reserve"):
        states = (*_OF_PENSIONS, "allowance", "incapacity")
        if main.words.has(*states) and column.words.has(*states):
            return not _is_alike(column, main) or role == "reserve" or column.words.has("tranche")
    tranches = [own for own in left if own.words.has("tranche", "base") and _is_alike(own, main)]
    is_total = not main.words.has("tranche", "base") and (
        len(tranches) > 1 or main.words.has("total")
    )
    is_pair = column.words.has("tranche") or (
        column.words.has("base") and main.words.has("tranche")
    )
    return is_pair and _is_alike(column, main) and not is_total


def _revalued(
    column: Profile, chosen: Mapping[str, Profile], free: Sequence[Profile], layout: Layout
) -> str | None:
    """The role whose amounts a column of revaluations adds to, unless they already hold it."""
    amounts = _amounts(column)
    if not (column.words.has("revaluation") and set(column.words.senses) <= _IN_A_REVALUATION):
        return None
    roles = ["paid"] * (layout.is_ledger and "benefit" not in chosen) + [
        "invalidity_benefit",
        "benefit",
    ]
    for role in (role for role in roles if role in chosen and chosen[role].numbers is not None):
        main = _amounts(chosen[role])
        if role == "invalidity_benefit" and share(main > 0, amounts > 0) < 0.9:
            continue
        is_held = chosen[role].words.has("current", "total") or any(
            share(np.abs(_amounts(own) + amounts - main) < 0.02, amounts > 0) > 0.9
            for own in free
            if own.numbers is not None and own is not column
        )
        is_amount = len(np.unique(amounts)) > 0.02 * (amounts > 0).sum() and amounts.max() > 2
        return role if is_amount and not is_held and typical(amounts) < typical(main) else None
    return None


def _amounts(column: Profile) -> Array:
    assert column.numbers is not None
    return np.asarray(np.nan_to_num(column.numbers))
