"""The reading plan as users hold it."""

import html
import os
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from survlaws._base.errors import check_whole, refusal
from survlaws._base.language import Language
from survlaws._base.messages import Text
from survlaws._base.result import Result
from survlaws._base.types import FilePath
from survlaws._base.version import __version__
from survlaws._files import formats
from survlaws._files.atomic import whole_file
from survlaws._reading.plan import WHOLE, Decision, Plan
from survlaws._reading.questions import Question
from survlaws._reading.storage import FORMAT, dump_plan, load_plan
from survlaws._reading.terms import ROLES, RULES, UNUSED
from survlaws._reading.wording import topic_text, value_text

SETTINGS_FILE = "settings.toml"


class ReadingPlan(Result):
    """How some claims are read: every decision, with its reason. `plan_reading` gives one.

    Give it, or the file that it was saved to, as `plan` to `read_claims` or to any job.

    Attributes
    ----------
    questions : tuple of Question
        The assumptions that matter, each with its proposed answer and its effect.

    Examples
    --------
    >>> import pandas as pd
    >>> from survlaws import plan_reading, read_claims
    >>> rows = pd.DataFrame({"DT_NAIS": ["14/10/1967"], "DT_SURV": ["25/05/2021"], "MT_IJ": [40]})
    >>> plan_reading(rows).save("plan.toml")
    >>> read_claims(rows.assign(Rente=1), plan="plan.toml")["benefit"].tolist()
    [14610.0]
    """

    def __init__(self, plan: Plan, questions: Sequence[Question] = (), lang: str = "en") -> None:
        self._plan, self._say = plan, Language(lang)
        self.questions = tuple(questions)

    def to_frame(self) -> pd.DataFrame:
        """A row for each column, each label and each rule.

        Its columns are `source`, `column`, `role`, `unit`, `label`, `rule`, `value` (the meaning of
        the label, or the rule's value), `basis` and `reason`.
        """
        plan, rows = self._plan, []
        for own in in_order(plan):
            role = plan.of(own.source).roles[own.column] if own.column else ""
            unit = (
                plan.by_subject.get((own.source, "unit", own.column, ""))
                if own.topic == "role"
                else None
            )
            shown = unit if unit and unit.basis != "evidenced" else own
            rows.append(
                {
                    "source": "" if own.source == WHOLE else plan.title(own.source),
                    "column": own.column,
                    "role": role,
                    "unit": unit.value if unit else "",
                    "label": own.label,
                    "rule": "" if own.topic in ("role", "label") else own.topic,
                    "value": "" if own.topic == "role" else own.value,
                    "basis": shown.basis,
                    "reason": " ".join(
                        dict.fromkeys(self._say.text(d.reason) for d in (own, unit) if d)
                    ),
                }
            )
        return pd.DataFrame(rows)

    def save(self, path: FilePath) -> None:
        """Write the plan as a TOML file, which may be edited. It overwrites that file."""
        text = f'format = {FORMAT}\nsurvlaws = "{__version__}"\n\n'
        text += dump_plan(self._plan, self._say.code)
        with whole_file(path) as draft:
            draft.write_text(text, encoding="utf-8", newline="\n")

    def _headline(self) -> str:
        names = " + ".join(dict.fromkeys(source.file for source in self._plan.sources))
        return self._say("Reading plan", "Plan de lecture") + self._say(
            ": {n}", " : {n}", n=names
        ) * bool(names)

    def _preview(self) -> pd.DataFrame:
        return in_words(self._plan, self._say)

    def _remarks(self) -> list[str]:
        return [
            f"Question {n}. {own.text(self._say.code)}" for n, own in enumerate(self.questions, 1)
        ]

    def __repr__(self) -> str:
        return "\n".join([self._headline(), as_text(self._preview()), *self._remarks()])

    def _repr_html_(self) -> str:
        remarks = "".join(f"<p>{html.escape(text)}</p>" for text in self._remarks())
        table = self._preview().to_html(index=False, justify="left")
        return f"<p><strong>{html.escape(self._headline())}</strong></p>{table}{remarks}"


def in_order(plan: Plan) -> list[Decision]:
    """The decisions in the order shown to the user.

    For each source come the columns in use with their labels, then the unused columns, then the
    rules.
    """

    def rank(own: Decision) -> tuple[Any, ...]:
        subject = plan.of(own.source).roles[own.column] if own.column else own.topic
        place = order.index(subject) if own.column else len(order) + list(RULES).index(subject)
        return own.source == WHOLE, own.source, place, own.column, own.topic != "role", own.label

    order = [*ROLES, UNUSED]
    return sorted((own for own in plan.decisions if own.topic != "unit"), key=rank)


def in_words(plan: Plan, say: Language) -> pd.DataFrame:
    """The plan for a reader: column, role or value, unit, basis and reason."""
    rows = []
    for own in in_order(plan):
        unit = (
            plan.by_subject.get((own.source, "unit", own.column, ""))
            if own.topic == "role"
            else None
        )
        what: Text | str = own.column if own.topic == "role" else topic_text(own)
        rows.append(
            [
                "" if own.source == WHOLE else plan.title(own.source),
                say("{w}", "{w}", w=what)
                if own.topic == "role" or not own.column
                else say("  · {w}", "  · {w}", w=what),
                say.text(value_text(plan, own, own.value)),
                say.text(value_text(plan, unit, unit.value)) if unit else "",
                say(
                    "{b:@bases}",
                    "{b:@bases}",
                    b=(unit if unit and unit.basis != "evidenced" else own).basis,
                ),
                " ".join(dict.fromkeys(say.text(d.reason) for d in (own, unit) if d)),
            ]
        )
    titles = say(
        "Source;Column or rule;Role or value;Unit;Basis;Reason",
        "Source;Colonne ou règle;Rôle ou valeur;Unité;Fondement;Raison",
    )
    frame = pd.DataFrame(rows, columns=[title.strip() for title in titles.split(";")])
    return frame.iloc[:, int(len(plan.sources) == 1) :]


def as_text(frame: pd.DataFrame) -> str:
    """A frame as left-aligned text, with no cell cut short."""
    rows = [list(frame.columns), *frame.to_numpy().tolist()]
    widths = [max(len(row[place]) for row in rows) for place in range(frame.shape[1])]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def read_toml(file: Path) -> tuple[int, dict[str, Any]]:
    """A file of settings: its format, and what it holds."""
    try:
        values = tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise refusal("settings-not-toml", cause=error) from error
    values.pop("survlaws", None)
    if (version := check_whole("format", values.pop("format", 1), 1)) > FORMAT:
        raise refusal("settings-too-new")
    return version, values


def plan_in(given: Any) -> Plan | None:
    """The plan that the setting `plan` gives: an object, a saved plan, or a job's settings."""
    if given is None or isinstance(given, Plan):
        return given
    if isinstance(given, ReadingPlan):
        return given._plan  # noqa: SLF001
    if not isinstance(given, str | os.PathLike):
        raise refusal("not-a-plan")
    with formats.reading(plan_file(given)) as file:
        if "plan" not in (values := read_toml(file)[1]):
            raise refusal("not-a-plan")
        return load_plan(values["plan"])


def plan_file(given: FilePath) -> Path:
    """The file that holds a plan. For a job's folder, that is its file of settings."""
    return Path(given, SETTINGS_FILE) if Path(given).is_dir() else Path(given)
