"""A plan's decisions in words: what each is about, its value, and the setting that changes it."""

from typing import Any

from survlaws._base.messages import Setting, Text, compose
from survlaws._reading.plan import WHOLE, Decision, Plan
from survlaws._reading.terms import OUTCOME_ROLES, UNUSED

_TOPICS = {
    "role": compose("role", "rôle"),
    "unit": compose("unit", "unité"),
    "pension_unit": compose("unit, for pensions", "unité, pour les rentes"),
    "scale": compose("multiplied by", "multipliée par"),
}


def titles_of(plan: Plan, decision: Decision) -> str:
    """The setting whose `values` or `keys` give titles to a decision's values."""
    if decision.topic == "label":
        role = plan.of(decision.source).roles[decision.column]
        return (
            "units" if role == "unit" else "outcomes" if role in OUTCOME_ROLES else "state_labels"
        )
    by_topic = {
        "role": "columns",
        "unit": "units",
        "pension_unit": "units",
        "dates": "dates",
        "date_origin": "dates",
    }
    return by_topic.get(decision.topic, "rule_values")


def value_text(plan: Plan, decision: Decision, value: Any) -> Text:
    if decision.topic in ("known_until", "last_inventory") or not isinstance(value, str | bool):
        return compose("{v}", "{v}", v=value)
    template = f"{{v:@{titles_of(plan, decision)}}}"
    return compose(template, template, v=value)


def topic_text(decision: Decision) -> Text:
    """What is decided, without the column."""
    if decision.topic == "label":
        return compose("label {label!r}", "libellé {label!r}", label=decision.label)
    return _TOPICS.get(decision.topic) or compose("{t:@answers}", "{t:@answers}", t=decision.topic)


def subject_text(plan: Plan, decision: Decision) -> Text:
    text = topic_text(decision)
    if decision.column:
        text = compose("column {c!r}, {t}", "colonne {c!r}, {t}", c=decision.column, t=text)
    has_name = decision.source != WHOLE and len(plan.sources) > 1
    return (
        compose("{s}, {t}", "{s}, {t}", s=plan.title(decision.source), t=text) if has_name else text
    )


def answer(plan: Plan, decision: Decision, value: Any) -> Setting:
    """The setting that gives a decision that value."""
    topic, column, is_sole = decision.topic, decision.column, len(plan.sources) == 1
    if topic == "role":
        return (
            Setting("columns", decision.value, "")
            if value == UNUSED
            else Setting("columns", value, column)
        )
    if topic == "label":
        name = titles_of(plan, decision)
        return Setting("outcomes" if name == "outcomes" else "state_labels", decision.label, value)
    if topic == "unit":
        return Setting("units", column, value)
    if topic == "open_within" or (topic in ("dates", "decimal", "state") and is_sole):
        return Setting(topic, value=value)
    as_rows = {("key", "dates"): "payments", ("pieces", "inventories"): "inventories"}
    if (topic, value) in as_rows and (is_sole or topic == "pieces"):
        return Setting("rows", value=as_rows[topic, value])
    where = column or ("" if decision.source == WHOLE or is_sole else plan.title(decision.source))
    return Setting("answers", f"{topic}:{where}" if where else topic, value)
