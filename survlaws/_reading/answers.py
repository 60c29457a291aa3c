"""What a user states about some claims. In the plan, each answer becomes a stated decision."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from survlaws._base.errors import check_choice, check_whole, listing, refusal
from survlaws._base.messages import Text, compose
from survlaws._base.time import day_number, iso_date
from survlaws._claims.codes import STATES
from survlaws._reading import terms

_OF_THE_JOB = ("has_benefit", "wants_reports")


@dataclass(frozen=True, kw_only=True)
class Answers:
    """The user's answers, named as in `plan_reading`, and two facts about the job.

    `has_benefit`: it was given a default benefit. `wants_reports`: it needs dates of report.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    outcomes: Mapping[str, str] = field(default_factory=dict)
    state_labels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    answers: Mapping[str, Any] = field(default_factory=dict)
    dates: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    exit_is_return: bool = False
    duplicates: str = "keep"
    max_gap: int | None = None
    rows: str | None = None
    open_within: int | None = None
    state: str | None = None
    benefit_per: str | None = None
    has_benefit: bool = False
    wants_reports: bool = False

    @classmethod
    def of(cls, **given: Any) -> "Answers":
        """Build the answers, refusing unknown names. A value of None means no answer."""
        known = [item.name for item in fields(cls) if item.name not in _OF_THE_JOB]
        if unknown := [name for name in given if name not in (*known, *_OF_THE_JOB)]:
            raise refusal("unknown-setting", names=listing(unknown), known=listing(known, 60))
        return cls(**{name: value for name, value in given.items() if value is not None})

    def __post_init__(self) -> None:
        for role in self.columns:
            subject = compose("A role in <<columns>>", "Un rôle dans <<columns>>")
            check_choice(subject, role, terms.ROLES)
        meanings = {
            "outcomes": terms.OUTCOME_MEANINGS,
            "state_labels": terms.STATE_MEANINGS,
            "units": (*terms.AMOUNT_UNITS, "middle", "utc"),
        }
        for name, allowed in meanings.items():
            for label, meaning in getattr(self, name).items():
                check_choice(_within(name, label), meaning, allowed)
        choices = {
            "dates": (*terms.DATE_ORDERS, *terms.DATE_ORIGINS),
            "decimal": (".", ","),
            "duplicates": ("keep", "drop"),
            "rows": terms.ROW_KINDS[:3],
            "state": STATES,
            "benefit_per": ("day", "month", "year"),
        }
        for name in (name for name in choices if getattr(self, name) is not None):
            check_choice(name, getattr(self, name), choices[name])
        self.rules()

    def rules(self) -> dict[tuple[str, str], Any]:
        """The rules that are stated, by name and by source. An empty source stands for all."""
        order = "dates" if self.dates in terms.DATE_ORDERS else "date_origin"
        plain: dict[str, Any] = {
            order: self.dates,
            "decimal": self.decimal,
            "exit_is_return": bool(self.exit_is_return) or None,
            "duplicates": self.duplicates if self.duplicates != "keep" else None,
        }
        for name in ("max_gap", "open_within"):
            plain[name] = (
                None if getattr(self, name) is None else check_whole(name, getattr(self, name))
            )
        found = {(name, ""): value for name, value in plain.items() if value is not None}
        for written, value in self.answers.items():
            name, _, source = (part.strip() for part in written.partition(":"))
            if name == "pension_unit":  # its source is a column
                found[name, source] = check_choice(
                    _within("answers", written), value, terms.PER_YEAR
                )
                continue
            check_choice(
                compose("A rule in <<answers>>", "Une règle dans <<answers>>"), name, terms.RULES
            )
            found[name, source] = rule_value(_within("answers", written), name, value)
        return found


def _within(setting: str, key: str) -> Text:
    return compose(
        "The value of {key!r} in <<{setting}>>",
        "La valeur de {key!r} dans <<{setting}>>",
        key=key,
        setting=setting,
    )


def rule_value(subject: Text, name: str, value: Any) -> Any:
    """A rule's value, checked. It may come as text, from a command line."""
    allowed = terms.RULES[name]
    if isinstance(allowed, tuple):
        return check_choice(subject, value, allowed)
    if allowed is bool:
        return check_choice(subject, str(value).lower(), ("true", "false")) == "true"
    if allowed is int:
        return check_whole(subject, int(value) if str(value).isdecimal() else value)
    return iso_date(day_number(subject, value))
