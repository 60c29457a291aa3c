"""English and French: the choice between two texts, and numbers as each language writes them."""

from dataclasses import dataclass
from typing import Any

from survlaws._base.errors import check_choice
from survlaws._base.messages import Spelling, Text, compose, format_value, in_python

LANGUAGES = ("en", "fr")


@dataclass(frozen=True)
class Language:
    """``say = Language("fr")``, then ``say("{n:,} rows", "{n:,} lignes", n=1200)``.

    `spell` is how the front end that shows the text writes a setting.
    """

    code: str = "en"
    spell: Spelling = in_python

    def __post_init__(self) -> None:
        check_choice("lang", self.code, LANGUAGES)

    def __call__(self, english: str, french: str, /, **values: Any) -> str:
        """The text in this language, with its fields filled in."""
        return self.text(compose(english, french, **values))

    def text(self, text: Text) -> str:
        return text.render(self.code, self.spell)

    def format_field(self, value: Any, spec: str) -> str:
        """One value, by Python's format specification. A missing number is a dash."""
        return format_value(value, spec, self.code)

    def date(self, iso: str | None) -> str:
        """An ISO date, as the language writes it."""
        return "/".join(reversed((iso or "").split("-"))) if self.code == "fr" else iso or ""

    def steps(self, step: str) -> str:
        """The plural name of a step."""
        return self(f"{step}s", {"day": "jours", "month": "mois", "year": "années"}[step])
