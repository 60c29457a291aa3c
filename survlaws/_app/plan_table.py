"""A reading plan and its questions, with each value editable in place."""

from collections.abc import Sequence
from typing import Any

from shiny import ui

from survlaws._app import controls, messages
from survlaws._app.edits import allowed_values, key_of
from survlaws._app.work import Work
from survlaws._base.captions import choices
from survlaws._base.language import Language
from survlaws._reading.plan import EVIDENCED, WHOLE, Decision, Plan
from survlaws._reading.public import in_order
from survlaws._reading.questions import Question, decision_of, wording_of
from survlaws._reading.terms import UNUSED
from survlaws._reading.wording import answer, subject_text, topic_text, value_text


def questions(plan: Plan, asked: Sequence[Question], work: Work[Any], say: Language) -> Any:
    """Each question beside the list of its answers, which its links lead to."""
    if not asked:
        return None
    items = []
    for number, question in enumerate(asked, 1):
        place = f"file-question-{number}"
        text = messages.linked(wording_of(question), work, say, to=place)
        box = _editor(plan, decision_of(question), say, "question")
        items.append(ui.div(ui.div(f"{number}. ", text), ui.div(box, {"data-place": place})))
    hint = say(
        "By confirming the reading, you accept the proposed answers.",
        "En confirmant la lecture, vous acceptez les réponses proposées.",
    )
    return ui.div(
        ui.h3(say("Questions ({n})", "Questions ({n})", n=len(asked))),
        ui.p(hint, class_="help"),
        *items,
        class_="questions",
    )


def table(plan: Plan, say: Language) -> list[Any]:
    """For each source, its columns with their labels, its rules, and its unused columns, folded.

    The rules that hold for all the sources come last. A sole source lists them with its own.
    """
    is_sole = len(plan.sources) == 1
    by_source: dict[int, list[Decision]] = {}
    for decision in in_order(plan):
        by_source.setdefault(0 if is_sole else decision.source, []).append(decision)
    parts: list[Any] = []
    for place, decisions in by_source.items():
        if not is_sole:
            whole = say("All the sources", "Toutes les sources")
            parts.append(ui.h4(whole if place == WHOLE else plan.title(place), class_="source"))
        unused = [d for d in decisions if d.topic == "role" and d.value == UNUSED]
        columns = [d for d in decisions if d.column and d not in unused]
        parts.append(_grid(plan, say, columns, [d for d in decisions if not d.column]))
        if unused:
            title = say("Unused columns ({n})", "Colonnes non utilisées ({n})", n=len(unused))
            parts.append(ui.tags.details(ui.tags.summary(title), _grid(plan, say, unused, [])))
    return parts


def _grid(plan: Plan, say: Language, columns: list[Decision], rules: list[Decision]) -> Any:
    reason = say("Reason", "Raison")
    groups = (
        (columns, (say("Column", "Colonne"), say("Role", "Rôle"), say("Unit", "Unité"), reason)),
        (rules, (say("Rule", "Règle"), say("Value", "Valeur"), "", reason)),
    )
    bodies = (
        ui.tags.tbody(
            ui.tags.tr(*map(ui.tags.th, titles)), *(_row(plan, own, say) for own in decisions)
        )
        for decisions, titles in groups
        if decisions
    )
    return ui.tags.table(*bodies, class_="plan")


def _row(plan: Plan, decision: Decision, say: Language) -> Any:
    is_role = decision.topic == "role"
    unit = plan.by_subject.get((decision.source, "unit", decision.column, "")) if is_role else None
    basis = (unit if unit and unit.basis != EVIDENCED else decision).basis
    reasons = dict.fromkeys(say.text(own.reason) for own in (decision, unit) if own)
    name = decision.column if is_role else decision.label or say.text(topic_text(decision))
    return ui.tags.tr(
        ui.tags.td(name, class_="column" if is_role else "under" if decision.column else None),
        _cell(plan, decision, say),
        _cell(plan, unit, say) if unit else ui.tags.td(),
        ui.tags.td(
            None if basis == EVIDENCED else ui.span(choices("bases", say)[basis], class_="basis"),
            " ".join(reasons),
        ),
        class_=basis,
    )


def _cell(plan: Plan, decision: Decision, say: Language) -> Any:
    """A message that names the setting behind a decision links to this cell."""
    place = messages.field_of(answer(plan, decision, decision.value), "file")
    return ui.tags.td(_editor(plan, decision, say, "plan"), {"data-place": place})


def _editor(plan: Plan, decision: Decision, say: Language, where: str) -> Any:
    """A list of the decision's values, or a box for a number or a date."""

    def title(value: Any) -> str:
        return say.text(value_text(plan, decision, value))

    link: dict[str, Any] = {
        "data-decision": key_of(plan, decision),
        "data-in": where,
        "aria-label": say.text(subject_text(plan, decision)),
    }
    if (allowed := allowed_values(plan, decision)) is None:
        look = "form-control form-control-sm"
        return ui.tags.input(link, type="text", value=title(decision.value), class_=look)
    options = {str(value): title(value) for value in (*allowed, decision.value)}
    return controls.select(link, options, str(decision.value))
