"""A plan while it is being drawn up."""

from collections.abc import Iterable, Sequence
from typing import Any

from survlaws._base.messages import Text, compose
from survlaws._reading.answers import Answers
from survlaws._reading.plan import (
    ASSUMED,
    EVIDENCED,
    IF_IT_MATTERS,
    STATED,
    Decision,
    Plan,
    SourceName,
    Subject,
)

AS_STATED = compose("You stated it.", "Ce choix a été indiqué par l'utilisateur.")


class Draft:
    """The decisions made so far. The first decision on a subject stands.

    So the user's answers are entered first, then those of a saved plan, then the proposals.

    `saved` holds the places of the sources whose roles come from a saved plan.
    """

    def __init__(self, names: Sequence[SourceName], answers: Answers) -> None:
        self.names, self.answers = tuple(names), answers
        self.decisions: dict[Subject, Decision] = {}
        self.saved: set[int] = set()

    @property
    def plan(self) -> Plan:
        return Plan(self.names, tuple(self.decisions.values()))

    def keep(self, decisions: Iterable[Decision]) -> None:
        for decision in decisions:
            self.decisions.setdefault(decision.subject, decision)

    def knows(self, source: int, topic: str, column: str = "", label: str = "") -> bool:
        return (source, topic, column, label) in self.decisions

    def state(self, source: int, topic: str, value: Any, column: str = "", label: str = "") -> None:
        """Record the user's answer. It replaces any earlier decision, even a saved plan's."""
        decision = Decision(source, topic, column, label, value, STATED, AS_STATED)
        self.decisions[decision.subject] = decision

    def decide(
        self,
        source: int,
        topic: str,
        value: Any,
        reason: Text,
        *,
        column: str = "",
        label: str = "",
        others: Sequence[Any] = (),
        asked: str = IF_IT_MATTERS,
    ) -> None:
        """Record a proposal, unless the subject is already decided.

        Its basis is *assumed* if the evidence leaves `others` possible, and *evidenced* if not.
        """
        basis = ASSUMED if (others := tuple(o for o in others if o != value)) else EVIDENCED
        self.keep([Decision(source, topic, column, label, value, basis, reason, others, asked)])
