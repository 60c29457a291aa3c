"""English and French: the choice between two texts, and numbers as each language writes them."""

from dataclasses import dataclass
from typing import Any

from survlaws._base.errors import check_choice
from survlaws._base.messages import Text, compose, format_value

LANGUAGES = ("en", "fr")


@dataclass(frozen=True)
class Language:
    """``say = Language("fr")``, then ``say("{n:,} rows", "{n:,} lignes", n=1200)``."""

    code: str = "en"

    def __post_init__(self) -> None:
        check_choice("lang", self.code, LANGUAGES)

    def __call__(self, english: str, french: str, /, **values: Any) -> str:
        """The text in this language, with its fields filled in."""
        return self.text(compose(english, french, **values))

    def text(self, text: Text) -> str:
        return text.render(self.code)

    def format_field(self, value: Any, spec: str) -> str:
        """One value, by Python's format specification. A missing number is a dash."""
        return format_value(value, spec, self.code)

    def date(self, iso: str | None) -> str:
        """An ISO date, as the language writes it."""
        return "/".join(reversed((iso or "").split("-"))) if self.code == "fr" else iso or ""

    def steps(self, step: str) -> str:
        """The plural name of a step."""
        return self(f"{step}s", {"day": "jours", "month": "mois", "year": "années"}[step])
