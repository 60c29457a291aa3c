"""A plan as TOML, with a line for each decision: the table ``[plan]`` of a file of settings."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from survlaws._base.errors import check_choice, check_number, listing, refusal
from survlaws._base.messages import Text, compose
from survlaws._reading import terms
from survlaws._reading.answers import rule_value
from survlaws._reading.plan import (
    ASSUMED,
    BASES,
    IF_IT_MATTERS,
    NO_REASON,
    STATED,
    WHOLE,
    Decision,
    Plan,
    SourceName,
)

# The version of the format of settings files. Plans have been saved in them since version 3.
FORMAT = 3
_TABLES = {"role": "roles", "unit": "units", "pension_unit": "pension_units", "scale": "scales"}
_NAME_KEYS = ("file", "sheet", "is_second")


def dump_plan(plan: Plan, lang: str) -> str:
    """A plan as TOML text, with its reasons in the language `lang`."""
    lines = ["[plan]", *(f"{name} = {_toml(value)}" for name, value in plan.opening.items())]
    lines += _tables("plan", [d for d in plan.decisions if d.source == WHOLE], lang)
    for place, name in enumerate(plan.sources):
        own = {key: getattr(name, key) for key in _NAME_KEYS}
        lines += ["", "[[plan.sources]]", *(f"{k} = {_toml(v)}" for k, v in own.items() if v)]
        lines += _tables("plan.sources", [d for d in plan.decisions if d.source == place], lang)
    return "\n".join([*lines, ""])


def _tables(prefix: str, decisions: list[Decision], lang: str) -> Iterator[str]:
    tables: dict[str, list[str]] = {name: [] for name in ("rules", *_TABLES.values())}
    for own in sorted(decisions, key=lambda d: (d.value == terms.UNUSED, d.subject)):
        table = (
            f"labels.{_toml(own.column)}"
            if own.topic == "label"
            else _TABLES.get(own.topic, "rules")
        )
        key = own.label if own.topic == "label" else own.column
        entry = {"value": own.value, "basis": own.basis, "reason": own.reason.render(lang)}
        entry |= (
            {"alternatives": own.alternatives, "asked": own.asked} if own.basis == ASSUMED else {}
        )
        body = ", ".join(f"{name} = {_toml(value)}" for name, value in entry.items())
        tables.setdefault(table, []).append(
            f"{own.topic if table == 'rules' else _toml(key)} = {{ {body} }}"
        )
    for name, entries in tables.items():
        yield from ["", f"[{prefix}.{name}]", *entries] * bool(entries)


def _toml(value: Any) -> str:
    """A value as TOML. JSON has the same syntax for these values, except for the character DEL."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def load_plan(stored: Any) -> Plan:
    """Read a plan from the table ``[plan]``, checking each entry. An entry may be a bare value."""
    stored = _table("plan", stored, ("sheet", "encoding", "rules", "sources"))
    sources = stored.get("sources")
    if not isinstance(sources, list) or not sources:
        raise refusal("plan-without-sources")
    decisions, names = list(_rules(WHOLE, "plan.rules", stored.get("rules", {}))), []
    for place, source in enumerate(sources):
        where = "plan.sources" + f"[{place + 1}]" * (len(sources) > 1)
        source = _table(where, source, (*_NAME_KEYS, "rules", "labels", *_TABLES.values()))
        names.append(
            SourceName(
                str(source.get("file", "")),
                str(source.get("sheet", "")),
                source.get("is_second") is True,
            )
        )
        decisions += _rules(place, f"{where}.rules", source.get("rules", {}))
        decisions += _of_columns(place, where, source)
    opening = {name: stored[name] for name in ("sheet", "encoding") if name in stored}
    return Plan(tuple(names), tuple(decisions), opening)


def _table(where: str, stored: Any, allowed: Any = None) -> Mapping[str, Any]:
    if not isinstance(stored, dict):
        raise refusal("plan-entry-no-table", entry=where)
    if allowed is not None and (unknown := [key for key in stored if key not in allowed]):
        raise refusal(
            "plan-entry-unknown", entry=f"{where}.{unknown[0]}", allowed=listing(allowed, 30)
        )
    return stored


def _rules(place: int, where: str, stored: Any) -> Iterator[Decision]:
    allowed = terms.WHOLE_RULES if place == WHOLE else terms.SOURCE_RULES
    for name, entry in _table(where, stored, allowed).items():
        yield _decision((place, name, "", ""), f"{where}.{name}", entry, name)


def _of_columns(place: int, where: str, source: Mapping[str, Any]) -> Iterator[Decision]:
    roles: dict[str, str] = {}
    for header, entry in _table(f"{where}.roles", source.get("roles", {})).items():
        found = _decision(
            (place, "role", header, ""),
            f"{where}.roles.{header}",
            entry,
            (*terms.ROLES, terms.UNUSED),
        )
        if found.value in roles.values() and found.value not in (*terms.SHARED_ROLES, terms.UNUSED):
            first = next(h for h, role in roles.items() if role == found.value)
            raise refusal("plan-role-twice", role=found.value, columns=listing([first, header]))
        roles[header] = found.value
        yield found
    for topic in ("unit", "pension_unit", "scale"):
        table = f"{where}.{_TABLES[topic]}"
        for header, entry in _table(table, source.get(_TABLES[topic], {}), roles).items():
            # A column that the user has just set aside may keep its other entries.
            if allowed := terms.units_of(roles[header]) or roles[header] in terms.NUMBER_ROLES:
                yield _decision(
                    (place, topic, header, ""),
                    f"{table}.{header}",
                    entry,
                    None if topic == "scale" else allowed,
                )
    for header, labels in _table(f"{where}.labels", source.get("labels", {}), roles).items():
        for label, entry in _table(f"{where}.labels.{header}", labels).items():
            if meanings := terms.MEANINGS.get(roles[header]):
                yield _decision(
                    (place, "label", header, label),
                    f"{where}.labels.{header}.{label}",
                    entry,
                    meanings,
                )


def _decision(subject: tuple[int, str, str, str], where: str, entry: Any, allowed: Any) -> Decision:
    """Read one entry of a plan.

    `allowed` is the tuple of choices, or a rule's name, or None for a positive number.
    """
    keys = ("value", "basis", "reason", "alternatives", "asked")
    entry = _table(where, entry, keys) if isinstance(entry, dict) else {"value": entry}
    name = compose("The entry {e} of the plan", "L'entrée {e} du plan", e=where)

    def checked(value: Any) -> Any:
        if isinstance(allowed, str):
            return rule_value(name, allowed, value)
        return (
            check_choice(name, value, allowed)
            if isinstance(allowed, tuple)
            else check_number(name, value, 0)
        )

    value, others = checked(entry.get("value")), entry.get("alternatives", [])
    others = tuple(others) if isinstance(others, list) else ()
    basis = check_choice(name, entry.get("basis", STATED), BASES)
    if basis == ASSUMED and (value in others or not others):  # the user has answered
        return Decision(*subject, value, STATED)
    reason = (
        Text((str(entry["reason"]),), (str(entry["reason"]),)) if "reason" in entry else NO_REASON
    )
    others = tuple(map(checked, others)) * (basis == ASSUMED)
    return Decision(*subject, value, basis, reason, others, str(entry.get("asked", IF_IT_MATTERS)))
