"""A reading plan: every decision on what some sources mean, each with its basis and its reason."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from survlaws._base.messages import Text
from survlaws._reading.terms import RULES, UNUSED

BASES = STATED, EVIDENCED, ASSUMED, ACCEPTED = ("stated", "evidenced", "assumed", "accepted")
# When an assumption is put to the user. A frame that a program built stops only for a `GUESS`
# that matters, or for what is asked `ALWAYS`.
IF_IT_MATTERS, GUESS, ALWAYS = "if-it-matters", "guess", "always"
WHOLE = -1
Subject = tuple[int, str, str, str]
NO_REASON = Text(("",), ("",))


@dataclass(frozen=True)
class Decision:
    """One line of a plan. `source` is a place among its sources, or `WHOLE`.

    `topic` is a rule's name; or, of a `column`, its ``role``, its ``unit``, its unit on rows of
    invalidity (``pension_unit``), its ``scale``, or the meaning of one ``label``.
    """

    source: int
    topic: str
    column: str
    label: str
    value: Any
    basis: str
    reason: Text = NO_REASON
    alternatives: tuple[Any, ...] = ()
    asked: str = IF_IT_MATTERS

    @property
    def subject(self) -> Subject:
        return self.source, self.topic, self.column, self.label


@dataclass(frozen=True)
class SourceName:
    """A file or a sheet. `is_second` marks the file that was given as that of invalidity."""

    file: str = ""
    sheet: str = ""
    is_second: bool = False


@dataclass(frozen=True)
class Plan:
    sources: tuple[SourceName, ...]
    decisions: tuple[Decision, ...] = field(repr=False)
    # The `sheet` and the `encoding` that the files are opened with, if they were stated.
    opening: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def by_subject(self) -> dict[Subject, Decision]:
        return {decision.subject: decision for decision in self.decisions}

    def of(self, place: int) -> "SourcePlan":
        return SourcePlan(self, place)

    @property
    def parts(self) -> list["SourcePlan"]:
        return [self.of(place) for place in range(len(self.sources))]

    def rule(self, name: str, source: int = WHOLE) -> Any:
        """A rule's value; if it was not decided, its default."""
        if decision := self.by_subject.get((source, name, "", "")):
            return decision.value
        allowed = RULES[name]
        return allowed[0] if isinstance(allowed, tuple) else None

    def changed(self, decisions: Iterable[Decision]) -> "Plan":
        """With these decisions in the place of those on the same subjects."""
        merged = self.by_subject | {decision.subject: decision for decision in decisions}
        return replace(self, decisions=tuple(merged.values()))

    def title(self, place: int) -> str:
        """What tells a source from the others: its sheet, its file, or both."""
        own = self.sources[place]
        has_files = len({source.file for source in self.sources}) > 1
        has_sheets = sum(source.file == own.file for source in self.sources) > 1
        return ": ".join(filter(None, (own.file * has_files, own.sheet * has_sheets))) or own.file


@dataclass(frozen=True)
class SourcePlan:
    """What a plan says of one source."""

    plan: Plan
    place: int

    def rule(self, name: str) -> Any:
        """A rule's value.

        If the sources are successive inventories, the rule `rows` is ``inventories`` in place of
        ``claims``.
        """
        value = self.plan.rule(name, self.place)
        is_listed = (name, value) == ("rows", "claims") and self.plan.rule("pieces") != "parts"
        return "inventories" if is_listed else value

    @cached_property
    def roles(self) -> dict[str, str]:
        """The role of each column, `UNUSED` included."""
        own = (d for d in self.plan.decisions if d.source == self.place and d.topic == "role")
        return {decision.column: decision.value for decision in own}

    @property
    def used(self) -> list[str]:
        return [header for header, role in self.roles.items() if role != UNUSED]

    def columns(self, role: str) -> list[str]:
        return [header for header, own in self.roles.items() if own == role]

    def column(self, role: str) -> str | None:
        return next(iter(self.columns(role)), None)

    def has(self, *roles: str) -> bool:
        """Whether a column has any of these roles."""
        return any(role in roles for role in self.roles.values())

    def about(self, header: str, topic: str, default: Any = None) -> Any:
        decision = self.plan.by_subject.get((self.place, topic, header, ""))
        return default if decision is None else decision.value

    def meaning(self, header: str, label: str) -> str | None:
        decision = self.plan.by_subject.get((self.place, "label", header, label))
        return None if decision is None else str(decision.value)
