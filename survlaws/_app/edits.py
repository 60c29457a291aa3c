"""What the user changed in a reading plan, and the reading that follows from those changes."""

import json
from collections.abc import Mapping
from dataclasses import astuple, replace
from typing import Any

from survlaws._base.errors import check_number
from survlaws._reading import terms
from survlaws._reading.answers import rule_value
from survlaws._reading.plan import STATED, WHOLE, Decision, Plan
from survlaws._reading.propose.draft import AS_STATED
from survlaws._reading.reader import Reader
from survlaws._reading.wording import subject_text

# Each new value as text, by the `key_of` its decision. The latest comes last.
Edits = Mapping[str, str]


def key_of(plan: Plan, decision: Decision) -> str:
    """A decision's key. It names the source, so an edit never applies to another sheet."""
    source = None if decision.source == WHOLE else astuple(plan.sources[decision.source])
    return json.dumps([decision.topic, decision.column, decision.label, source])


def topic_of(key: str) -> str:
    return str(json.loads(key)[0])


def allowed_values(plan: Plan, decision: Decision) -> tuple[Any, ...] | None:
    """The values that a decision may take; None for a number or a date."""
    if not decision.column:
        allowed = terms.RULES[decision.topic]
        return allowed if isinstance(allowed, tuple) else (True, False) if allowed is bool else None
    source = plan.of(decision.source)
    role = source.roles[decision.column]
    units = tuple(unit for unit in terms.units_of(role) if unit != "row" or source.has("unit"))
    return {
        "role": (terms.UNUSED, *terms.ROLES),
        "label": terms.MEANINGS.get(role, ()),
        "unit": units,
        "pension_unit": tuple(unit for unit in units if unit in terms.PER_YEAR),
        "scale": None if role in terms.NUMBER_ROLES else (),
    }[decision.topic]


def with_edits(plan: Plan, edits: Edits) -> Plan:
    """Make each edit a stated decision, unless its source or its column has left the plan."""
    places = {None: WHOLE} | {astuple(name): place for place, name in enumerate(plan.sources)}
    for key in sorted(edits, key=lambda key: topic_of(key) != "role"):
        topic, column, label, source = json.loads(key)
        place = places.get(source and tuple(source))
        if place is None or (column and column not in plan.of(place).roles):
            continue
        edit = Decision(place, topic, column, label, edits[key], STATED, AS_STATED)
        plan = _with_role(plan, edit) if topic == "role" else plan.changed(_checked(plan, edit))
    return plan


def _checked(plan: Plan, edit: Decision) -> list[Decision]:
    """The edit with its value in the right type; nothing if its column's role rules it out."""
    if (allowed := allowed_values(plan, edit)) is not None:
        return [replace(edit, value=value) for value in allowed if str(value) == edit.value]
    subject = subject_text(plan, edit)
    if edit.topic != "scale":
        return [replace(edit, value=rule_value(subject, edit.topic, edit.value))]
    text = edit.value.replace(",", ".")
    number = float(text) if text.replace(".", "", 1).isdecimal() else edit.value
    return [replace(edit, value=check_number(subject, number, 0))]


def _with_role(plan: Plan, edit: Decision) -> Plan:
    """Give a column a role. If only one column may have it, the former one becomes unused.

    A column whose role changes loses its unit and the meanings of its labels.
    """
    source = plan.of(edit.source)
    is_shared = edit.value in (*terms.SHARED_ROLES, terms.UNUSED)
    holders = [] if is_shared else source.columns(edit.value)
    roles = dict.fromkeys(holders, terms.UNUSED) | {edit.column: edit.value}
    changed = {(edit.source, header) for header in roles if roles[header] != source.roles[header]}
    kept = (d for d in plan.decisions if d.topic == "role" or (d.source, d.column) not in changed)
    return replace(plan, decisions=tuple(kept)).changed(
        replace(edit, column=header, value=role) for header, role in roles.items()
    )


def edited_reader(reader: Reader, edited: Plan) -> Reader:
    """A reader that obeys the edits of its plan, and proposes again what follows from them.

    The roles of the other columns stand, so that no column takes a role that the user gave up.
    """
    proposed, request = reader.weighed.plan, reader.request
    changes = [d for d in edited.decisions if d != proposed.by_subject.get(d.subject)]
    recast = {d.source for d in changes if d.topic == "role"}
    roles = [d for d in edited.decisions if d.topic == "role" and d.source in recast]
    return Reader(reader.sources, replace(request, stated=(*roles, *changes)))
