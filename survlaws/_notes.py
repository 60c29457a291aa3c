"""Notes: what a result has to say about itself. Their texts are in ``_notes.toml``."""

import tomllib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from survlaws._errors import SurvlawsWarning
from survlaws._language import Language


class Note(NamedTuple):
    """A stable code, and its message in English and in French."""

    code: str
    message: str
    message_fr: str

    def text(self, lang: str) -> str:
        """The message in a language."""
        return self.message_fr if lang == "fr" else self.message

    def about(self, english: str, french: str) -> "Note":
        """The same note, prefixed with what it is about."""
        return Note(self.code, f"{english}: {self.message}", f"{french}\u00a0: {self.message_fr}")


@cache
def _catalog() -> dict[str, dict[str, str]]:
    return tomllib.loads(files("survlaws").joinpath("_notes.toml").read_text(encoding="utf-8"))


def note(code: str, **values: Any) -> Note:
    """The note of that code, with its fields filled in."""
    texts = _catalog()[code]
    english, french = (Language(lang)(texts["en"], texts["fr"], **values) for lang in ("en", "fr"))
    return Note(code, english, french)


def is_warning(item: Note) -> bool:
    """Whether a note bears on trust in the result, or only records a convention."""
    return not _catalog().get(item.code, {}).get("routine")


def warn(notes: Iterable[Note]) -> None:
    """Raise a Python warning for each note that is not routine."""
    for item in filter(is_warning, notes):
        warnings.warn(f"[{item.code}] {item.message}", SurvlawsWarning, stacklevel=3)


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back our warnings, for callers that pass on the results' notes themselves."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SurvlawsWarning)
        yield
