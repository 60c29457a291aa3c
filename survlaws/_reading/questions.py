"""Try each assumption's other answers, and ask the user only if the result would change."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from survlaws._base.errors import SurvlawsError, refusal
from survlaws._base.messages import Text, compose
from survlaws._base.notes import MINOR_REACH, Note, note, quiet
from survlaws._claims.codes import ONGOING, PASSED, RETIRED, UNREADABLE
from survlaws._reading.history import History
from survlaws._reading.plan import ACCEPTED, ALWAYS, ASSUMED, IF_IT_MATTERS, STATED, Decision, Plan
from survlaws._reading.propose.proposer import Proposer
from survlaws._reading.wording import answer, subject_text, value_text

# Other decisions follow from these, so trying another answer means proposing again.
_FOUNDING = ("role", "rows", "key", "state", "pieces", "open_by", "dates", "decimal")
FIGURES = {
    "reserve": compose("the reserve", "la provision"),
    "gain": compose("the gain, as a share of the reserve,", "le boni, rapporté à la provision,"),
    "open": compose("the number of open claims", "le nombre de sinistres en cours"),
    "exits": compose("the number of exits", "le nombre de sorties"),
    "passages": compose(
        "the number of passages to invalidity", "le nombre de passages en invalidité"
    ),
    "days": compose("the number of days of incapacity", "le nombre de jours d'incapacité"),
    "benefits": compose("the yearly benefits", "les prestations annuelles"),
}


@dataclass(frozen=True)
class Measure:
    """How to compute a job's results from a history, under their names in `FIGURES`.

    A change in a figure that is listed in `aside` does not stop the job with a question.
    """

    figures: Callable[[History], Mapping[str, float]]
    aside: tuple[str, ...] = ()


def _counts(history: History) -> dict[str, float]:
    coded = history.claims.coded
    used = coded[coded["reason"] == 0]
    sick = used[used["state"] == 0] if "state" in used.columns else used
    end = sick["exit"].where(
        sick["exit"] > UNREADABLE, np.max(used[["onset", "exit"]].to_numpy(), initial=0)
    )
    is_open = (coded["reason"] == 0) & (coded["outcome"] == ONGOING)
    benefits = history.rows["benefit"].to_numpy()[is_open] if "benefit" in history.rows else 0
    return {
        "open": float(is_open.sum()),
        "exits": float((~used["outcome"].isin((ONGOING, RETIRED))).sum()),
        "passages": float((used["outcome"] == PASSED).sum()),
        "days": float((end - sick["onset"] + 1).sum()),
        "benefits": float(np.nansum(benefits)),
    }


# For a study, and for claims read with no job in view: tables do not depend on amounts.
OF_CLAIMS = Measure(_counts, aside=("benefits",))


@dataclass(frozen=True)
class Question:
    """What the plan assumed, and what another answer would change.

    Attributes
    ----------
    subject : str
        What is asked about: a column's role or unit, a label, or a rule.
    proposed : str or int
        The answer that ``accept=True`` takes.
    effects : dict
        For each other answer, the largest relative change that it makes to the result.
    """

    _plan: Plan
    _decision: Decision
    _changes: Mapping[Any, tuple[str, float]]

    @property
    def subject(self) -> str:
        return subject_text(self._plan, self._decision).render()

    @property
    def proposed(self) -> Any:
        return self._decision.value

    @property
    def effects(self) -> dict[Any, float]:
        return {value: change for value, (_, change) in self._changes.items()}

    def text(self, lang: str = "en") -> str:
        """The whole question, in ``en`` or ``fr``."""
        return wording_of(self).render(lang)

    def __repr__(self) -> str:
        return self.text()


def decision_of(question: Question) -> Decision:
    return question._decision  # noqa: SLF001


def wording_of(question: Question) -> Text:
    plan, decision, changes = question._plan, question._decision, question._changes  # noqa: SLF001
    text = compose(
        "{subject}: “{value}” is proposed. {reason}",
        "{subject} : la réponse proposée est « {value} ». {reason}",
        subject=subject_text(plan, decision),
        value=value_text(plan, decision, decision.value),
        reason=decision.reason,
    )
    for value, (figure, change) in changes.items():
        effect = compose(
            ", which would change {figure} by {change:+.1%}",
            ", ce qui ferait varier {figure} de {change:+.1%}",
            figure=FIGURES.get(figure, ""),
            change=change,
        )
        text = compose(
            "{text} For “{value}”, give {answer}{effect}.",
            "{text} Pour « {value} », indiquez {answer}{effect}.",
            text=text,
            value=value_text(plan, decision, value),
            answer=answer(plan, decision, value),
            effect=effect if figure else "",
        )
    return text


@dataclass(frozen=True)
class Weighed:
    """A plan's assumptions: those to ask about, and the others with their largest effect."""

    plan: Plan
    questions: list[Question]
    others: list[tuple[Question, float]]

    @property
    def that_matter(self) -> list[Question]:
        """The questions, and the assumptions that move only a figure that this job sets aside."""
        return [*self.questions, *(own for own, effect in self.others if effect >= MINOR_REACH)]

    def settled(self, *, accept: bool, asks: bool) -> tuple[Plan, list[Note]]:
        """The plan to obey, and its notes. Without `asks`, most questions are only warnings."""
        plan, others = self.plan, list(self.others)
        if accept:
            plan = plan.changed(replace(decision_of(q), basis=ACCEPTED) for q in self.that_matter)
            others = [(own, effect) for own, effect in others if effect < MINOR_REACH]
        elif self.questions and (
            asks or any(decision_of(own).asked != IF_IT_MATTERS for own in self.questions)
        ):
            raise asking(self.questions)
        else:
            others += [(own, 1.0) for own in self.questions]
        notes = [
            note("assumed-reading", question=wording_of(own), reach=effect)
            for own, effect in others
            if effect
        ]
        for decision in (decision for decision in plan.decisions if decision.basis == ACCEPTED):
            subject, value = (
                subject_text(plan, decision),
                value_text(plan, decision, decision.value),
            )
            notes.append(note("accepted-answer", subject=subject, value=value))
        return plan, notes


def asking(questions: list[Question]) -> SurvlawsError:
    listed: Text | str = ""
    for number, question in enumerate(questions, 1):
        template = "{listed}\n{number}. {question}"
        listed = compose(
            template, template, listed=listed, number=number, question=wording_of(question)
        )
    return refusal("questions", questions=listed)


def weigh(proposer: Proposer, measure: Measure) -> Weighed:
    plan = proposer.plan()

    def figures(tried: Plan) -> Mapping[str, float]:
        with quiet():
            return measure.figures(History.of(proposer.sample, tried))

    @cache
    def base() -> Mapping[str, float]:
        with suppress(SurvlawsError):  # the job itself will say what is wrong
            return figures(plan)
        return {}

    def results(decision: Decision) -> Iterator[tuple[Any, Mapping[str, float]]]:
        for value in decision.alternatives:
            other = replace(decision, value=value, basis=STATED, alternatives=())
            with suppress(SurvlawsError):  # an answer that cannot be obeyed is no alternative
                is_founding = decision.topic in _FOUNDING
                yield value, figures(proposer.plan(other) if is_founding else plan.changed([other]))

    questions, others = [], []
    for decision in (decision for decision in plan.decisions if decision.basis == ASSUMED):
        tried = dict(results(decision)) if base() else {}
        main = {
            v: _largest(base(), own, set(base()) - set(measure.aside)) for v, own in tried.items()
        }
        if decision.asked == ALWAYS:
            unknown = dict.fromkeys(decision.alternatives, ("", 0.0))
            questions.append(
                Question(plan, decision, unknown | {v: c for v, c in main.items() if c[1]})
            )
        elif any(abs(change) > MINOR_REACH for _, change in main.values()):
            questions.append(Question(plan, decision, main))
        elif every := {value: _largest(base(), own, set(base())) for value, own in tried.items()}:
            others.append((Question(plan, decision, every), max(abs(c) for _, c in every.values())))
    return Weighed(plan, questions, others)


def _largest(
    base: Mapping[str, float], other: Mapping[str, float], names: set[str]
) -> tuple[str, float]:
    """The figure that moves most. A gain may be near 0, so it is set against the reserve."""
    changes = {}
    for name in (name for name in base if name in names):
        scale = abs(base["reserve" if name == "gain" else name]) or abs(other[name]) or 1.0
        changes[name] = (other[name] - base[name]) / scale
    return max(changes.items(), key=lambda item: abs(item[1]))
