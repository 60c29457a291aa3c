"""Sets of laws: putting them together, and the combined law that they give."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from survlaws._base.arrays import divide
from survlaws._base.errors import SurvlawsError, refusal
from survlaws._base.messages import compose
from survlaws._base.notes import Note, as_info, note, on
from survlaws._base.time import RADIX, Grid
from survlaws._base.types import Array
from survlaws._laws import operations
from survlaws._laws.build import blank_after, name_cells, single_ages, steps_to_age
from survlaws._laws.names import KINDS, LAW_TITLES
from survlaws._laws.records import Continuance, Law, Laws, Life, Transition, from_all_causes
from survlaws._laws.roles import check_role, to_three_years


def law_set(laws: Mapping[str, Law | None], **label: Any) -> Laws:
    """Laws by role as a set, the transitions being read against the incapacity law."""
    given = {role: law for role, law in laws.items() if law is not None}
    if not given:
        raise refusal("empty-law-set")
    for role, law in given.items():
        if isinstance(law, Transition) != (role == "transition"):
            raise wrong_kind(role, KINDS[type(law)])
        if isinstance(law, Continuance):
            check_role(law, role)
    found = Laws(**given, **label)  # type: ignore[arg-type]  # each kind was checked above
    if found.incapacity is not None:
        found = replace(found, incapacity=to_three_years(found.incapacity, found.transition))
    if found.transition is None:
        return found
    if found.transition.cause != "invalidity":
        raise refusal("transition-of-other-cause", cause=found.transition.cause)
    if found.incapacity is None:
        return found
    return replace(found, transition=_attached(found.transition, found.incapacity))


def wrong_kind(role: str, got: str) -> SurvlawsError:
    kind = KINDS[Transition if role == "transition" else Continuance]
    return refusal("law-of-wrong-kind", role=role, kind=kind, got=got)


def replaced(laws: Laws, changes: Mapping[str, Law], name: str | None = None) -> Laws:
    """A set with some laws changed. A new incapacity law keeps the old *rates* of transition."""
    every, sick = {**laws.present, **changes}, changes.get("incapacity")
    kept = None if "transition" in changes else laws.transition
    if isinstance(sick, Continuance) and kept is not None and laws.incapacity is not None:
        every["transition"] = _rebased(kept, from_all_causes(sick, "incapacity"))
    # Profiles keep their own laws, unless one of those is what changes.
    profiles = laws.profiles
    if profiles is not None and not changes.keys().isdisjoint(profiles.laws[0]):
        profiles = None
    name = laws.name if name is None else name
    return law_set(every, name=name, provenance=laws.provenance, profiles=profiles)


def completed(laws: Laws, reference: Laws) -> tuple[Laws, list[Note]]:
    """`laws` with those it lacks taken from `reference`, and a note for each."""
    lacking = [role for role in reference.present if role not in laws.present]
    notes = []
    for role in lacking:
        item = on(LAW_TITLES[role], note("borrowed-law", reference=reference.name))
        # A study of incapacity claims has no invalidity law to give, and no one expects one.
        is_usual = role == "invalidity" and "sha256" in laws.provenance
        notes.append(as_info(item) if is_usual else item)
    if lacking:
        laws = replace(replaced(reference, laws.present, laws.name), profiles=laws.profiles)
    return laws, notes


def retiring(laws: Laws) -> tuple[Continuance, int]:
    """The invalidity law with a row per entry age up to retirement, and that age."""
    law = operations.by_single_age(laws.staying("invalidity"))
    age = law.retirement_age
    if age is None or (law.ends < steps_to_age(law.ages, law.grid, age)).any():
        raise refusal("uneven-retirement")
    ages = np.arange(law.bands[0, 0], age)
    if len(ages) > len(law.ages):
        layers = {"survivors": law.survivors[law.rows(ages)]}
        law = operations.cut(law.derive("last row lent", single_ages(ages), law.grid, layers), age)
    return law, age


def retiring_at(laws: Laws, age: int | None, life: Life) -> Laws:
    """`laws` with their invalidity law cut to `age`, or extended to it on `life`."""
    law = laws.invalidity
    if age is None or law is None:
        return laws
    if law.retirement_age is None or age < law.retirement_age:
        law = operations.cut(law, age)
    if law.grid.step == "day" and law.retirement_age != age:
        law = operations.to_monthly(law)
    if law.grid.step == "year" or (law.retirement_age or age) < age:
        law = operations.extend(law, age, life, 1.0)
    profiles = laws.profiles
    if profiles is not None and "invalidity" in profiles.laws[0]:
        each = (retiring_at(law_set(own), age, life).present for own in profiles.laws)
        profiles = replace(profiles, laws=tuple(each))
    return replace(replaced(laws, {"invalidity": law}), profiles=profiles)


def combined(laws: Laws, *, cap_transitions: bool | None = None) -> Continuance:
    """Survivors off work in either state, by month. `LawSet.combined` gives the formula.

    `cap_transitions` is None where the user has no such setting.
    """
    incapacity = operations.to_monthly(laws.staying("incapacity"))
    invalidity, retirement = retiring(laws)
    first = min(incapacity.bands[0, 0], laws.passing().bands[0, 0])
    ages = np.arange(first, min(retirement - 1, incapacity.bands[-1, 1]) + 1)
    if not len(ages):
        raise refusal("all-past-retirement", age=retirement)
    grid = Grid("month", int(12 * (retirement - first)))
    sick = np.nan_to_num(incapacity.survivors[incapacity.rows(ages)])
    passing = laws.passing().counts_on(incapacity.grid, ages)
    if cap_transitions:
        passing = np.minimum(passing, np.maximum(-np.diff(sick), 0))
    is_excess = excess_transitions(passing, sick) > 0
    cells = name_cells(ages.tolist(), is_excess)
    months = grid.periods + 1
    alive = _padded(sick, months)
    invalid = _padded(np.nan_to_num(operations.to_monthly(invalidity).survivors), months) / RADIX
    for month in range(min(incapacity.grid.periods, grid.periods)):
        rows = invalidity.rows(ages + (month + 1) // 12)
        alive[:, month + 1 :] += passing[:, [month]] * invalid[rows, : months - month - 1]
    bands = single_ages(ages)
    remedy = compose(
        "; <<cap_transitions=True>> caps them", " ; <<cap_transitions=True>> les plafonne"
    )
    about: dict[str, Any] = {"cells": cells, "remedy": "" if cap_transitions is None else remedy}
    notes = [note("excess-transitions", count=is_excess.sum(), **about)] if cells else []
    made_by = {
        k: v for law in laws.present.values() for k, v in law.provenance.items() if k == "study"
    }
    return Continuance(
        bands=bands,
        grid=grid,
        survivors=blank_after({"": alive}, bands, grid, retirement)[""],
        first_day=incapacity.first_day,
        name=f"{laws.name} combined".strip(),
        provenance={"source": laws.name, "capped_transitions": bool(cap_transitions), **made_by},
        notes=(*laws.warnings, *notes),
    )


def excess_transitions(passing: Array, alive: Array) -> Array:
    """By cell, how many more people pass to invalidity than leave incapacity."""
    excess = passing - np.maximum(-np.diff(alive), 0)
    return np.where(excess > 1e-9, excess, 0.0)


def _attached(transition: Transition, incapacity: Continuance) -> Transition:
    """`transition`, read against the survivors of `incapacity`."""
    if abs(transition.grid.days - incapacity.grid.days) > 1:
        raise refusal(
            "horizons-differ", incapacity=incapacity.grid.days, transition=transition.grid.days
        )
    if "given_as" in transition.provenance and transition.stated_rates is not None:
        return _at_stated_rates(transition, transition.stated_rates, incapacity)
    own = transition.total
    if own is not None and not np.array_equal(own.survivors, incapacity.survivors, equal_nan=True):
        transition = replace(transition, stated_rates=None, rate_std_error=None)
    return replace(transition, total=incapacity)


def _at_stated_rates(transition: Transition, rates: Array, incapacity: Continuance) -> Transition:
    """Keep the transition probabilities as given, and compute the counts on `incapacity`."""
    ages = np.arange(
        min(transition.ages[0], incapacity.ages[0]),
        max(transition.ages[-1], incapacity.ages[-1]) + 1,
    )
    rates = rates[transition.rows(ages)]
    return replace(
        transition,
        bands=single_ages(ages),
        counts=rates * incapacity.alive_on(transition.grid, ages),
        stated_rates=rates,
        total=incapacity,
        notes=tuple(item for item in transition.notes if item.code != "incapacity-assumed"),
    )


def _rebased(transition: Transition, incapacity: Continuance) -> Transition:
    old, grid = transition.all_exits, transition.grid
    first = min(transition.ages[0], incapacity.ages[0])
    ages = np.arange(first, max(transition.ages[-1], incapacity.ages[-1]) + 1)
    before, after = (law.alive_on(grid, ages) for law in (old, incapacity))
    counts = transition.counts_on(grid, ages) * divide(after, before, 0.0)
    operation = f"rates applied to {incapacity.name or 'another incapacity table'}"
    return transition.derive(operation, single_ages(ages), grid, {"counts": counts}, total=None)


def _padded(values: Array, width: int) -> Array:
    return np.pad(values[:, :width], ((0, 0), (0, max(0, width - values.shape[1]))))
