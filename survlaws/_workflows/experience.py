"""The experience laws as a study delivers them: with its warnings, and their conditions of use."""

from dataclasses import replace

import numpy as np

from survlaws._base.arrays import rows_where
from survlaws._base.notes import Note, is_warning, note, on, ranked
from survlaws._base.types import Array
from survlaws._claims.codes import MISSING
from survlaws._laws.conditions import Conditions, breaches
from survlaws._laws.records import Law, Laws
from survlaws._laws.sets import law_set
from survlaws._spells.arrays import as_spells
from survlaws._spells.signs import pooled_counts
from survlaws._study.records import EXPERIENCE, LawStudy, Source, State

# A duration or an age counts as covered from this many claims; in a large portfolio, this share.
_LEAST_AT_RISK = 5
_LEAST_SHARE = 0.0005
# These speak of the run, not of the laws.
_LEFT_BEHIND = ("sampled",)


def experience_of(
    states: dict[str, State],
    laws: dict[str, LawStudy],
    checksums: dict[str, str],
    retirement: int,
    others: tuple[Note, ...] = (),
) -> Laws:
    """`others` are doubts on the main state's laws together."""
    delivered: dict[str, Law] = {}
    for role, own in laws.items():
        assert own.fit is not None
        name = "incapacity" if role == "transition" else role
        state, law = states[name], own.fit.law
        doubts = [*state.notes, *laws[name].notes, *own.notes]
        doubts += others if name == next(iter(states)) else ()
        notes = [item for item in doubts if is_warning(item) and item.code not in _LEFT_BEHIND]
        conditions = _conditions(state.source, own, retirement).to_json()
        provenance = {**law.provenance, "study": state.source.name, "conditions": conditions}
        delivered[role] = replace(law, notes=ranked([*notes, *law.notes]), provenance=provenance)
    about = {"source": next(iter(states.values())).source.name, "sha256": checksums}
    return law_set(delivered, name="Experience", provenance=about)


def _conditions(source: Source, law: LawStudy, retirement: int) -> Conditions:
    spells = as_spells(law.spells)
    by_age = np.bincount(spells.age, spells.weight)
    at_risk = pooled_counts(spells, law.laws[EXPERIENCE].grid.days).at_risk[0]
    ages = np.flatnonzero(by_age > _LEAST_SHARE * by_age.sum())
    days = np.flatnonzero(at_risk >= min(_LEAST_AT_RISK, at_risk.max()))
    deductibles, weights = new_claims(source)[1:]
    by_day = np.bincount(deductibles, weights)
    shortest, longest = np.quantile(
        np.arange(len(by_day)), [0.005, 0.995], weights=by_day, method="inverted_cdf"
    )
    return Conditions(
        (int(ages[0]), int(ages[-1])),
        (int(days[0]) + 1, int(days[-1]) + 1),
        (int(shortest), int(longest)),
        retirement,
        source.window[1],
    )


def new_claims(source: Source) -> tuple[Array, Array, Array]:
    """The age, deductible and weight of the claims used. The window's start is no deductible."""
    used, first = source.observed.used, source.observed.scope.first_day
    own = np.maximum(np.asarray(used.get("deductible", 0)), source.observed.scope.deductible or 0)
    is_cut = np.asarray(used["start"] <= (MISSING if first is None else first) - used["onset"])
    kept = (
        used.assign(start=own)
        if is_cut.all()
        else rows_where(used, ~is_cut, "age", "start", "weight")
    )
    return kept["age"].to_numpy(), kept["start"].to_numpy(), kept["weight"].to_numpy()


def misuse(reference: Laws, states: dict[str, State], retirement: int) -> list[Note]:
    """Notes on monitoring laws outside the conditions that their own study set."""
    notes = []
    for name, state in states.items():
        law, (ages, deductibles, weights) = reference.staying(name), new_claims(state.source)
        own = deductibles if name == "incapacity" else None
        notes += breaches(law, ages, weights, state.source.window[1], own)
        conditions = Conditions.of(law)
        if conditions is not None and conditions.retirement_age != retirement:
            ends = {"own": conditions.retirement_age, "used": retirement}
            notes.append(on(law.origin, note("other-retirement-age", **ends)))
    return notes
