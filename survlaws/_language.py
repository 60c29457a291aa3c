"""English and French: the choice between two texts, and numbers as each language writes them."""

import math
import re
import string
from dataclasses import dataclass
from numbers import Real
from typing import Any

from survlaws._errors import check_choice

LANGUAGES = ("en", "fr")


@dataclass(frozen=True)
class Language(string.Formatter):
    """``say = Language("fr")``, then ``say("{n:,} rows", "{n:,} lignes", n=1200)``."""

    code: str = "en"

    def __post_init__(self) -> None:
        check_choice("lang", self.code, LANGUAGES)

    def __call__(self, english: str, french: str, /, **values: Any) -> str:
        """The text in this language, with its fields filled in."""
        if self.code == "en":
            return self.format(english, **values)
        return self.format(re.sub(r" (?=[:;?!»%])|(?<=«) ", "\u00a0", french), **values)

    def format_field(self, value: Any, format_spec: str) -> str:
        """One value, by Python's format specification. A missing number is a dash."""
        if not isinstance(value, Real):
            return format(value, format_spec)
        if math.isnan(value):
            return "–"
        text = format(value, format_spec)
        if self.code == "fr":
            text = text.replace(",", "\u00a0").replace(".", ",").replace("%", "\u00a0%")
        return text

    def date(self, iso: str | None) -> str:
        """An ISO date, as the language writes it."""
        return "/".join(reversed((iso or "").split("-"))) if self.code == "fr" else iso or ""

    def steps(self, step: str) -> str:
        """The plural name of a step."""
        return self(f"{step}s", {"day": "jours", "month": "mois", "year": "années"}[step])
