"""Notes: what a result has to say about itself. Their texts are in ``texts/notes*.toml``."""

import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from survlaws._base.errors import SurvlawsWarning
from survlaws._base.messages import Text, catalog, compose, in_python

SEVERITIES = VOID, CAUTION, INFO = ("void", "caution", "info")
IN_FRENCH = {VOID: "inutilisable", CAUTION: "attention", INFO: "info"}
# A caution says that the result may be off by 5%. What touches less than this share of it
# cannot do that, even if those claims are wrong by twice their worth.
MINOR_REACH = 0.025


class _Texts(NamedTuple):
    code: str
    message: str
    message_fr: str


class Note(_Texts):
    """What a result says of itself. It unpacks as ``(code, message, message_fr)``.

    Attributes
    ----------
    code : str
        A stable name for the kind of note.
    message, message_fr : str
        What was seen and what to do, in English and in French.
    severity : {"void", "caution", "info"}
        Do not use the result; it may be off by 5% or more, and someone must decide; a convention,
        or too small to matter.
    settings : tuple of str
        The settings that the message offers as remedies.
    """

    _severity: str | None = None
    _wording: Text | None = None

    @property
    def severity(self) -> str:
        return self._severity or catalog("notes").get(self.code, {}).get("severity", CAUTION)

    @property
    def settings(self) -> tuple[str, ...]:
        return wording(self).settings

    def text(self, lang: str) -> str:
        """The message in a language."""
        return wording(self).render(lang)

    def about(self, english: str, french: str) -> "Note":
        """The same note, prefixed with what it is about."""
        return on(Text((english,), (french,)), self)


def note(code: str, *, reach: float = 1.0, **values: Any) -> Note:
    """The note of that code. `reach` is the share of the result that it touches, if known."""
    entry = catalog("notes")[code]
    return reaching(reach, _make(code, compose(entry["en"], entry["fr"], **values), INFO))


def on(subject: str | Text, item: Note) -> Note:
    """A note, prefixed with what it is about."""
    return _make(item.code, wording(item).about(subject), item.severity)


def as_info(item: Note) -> Note:
    """A note where it does not bear on the result."""
    return reaching(0.0, item)


def reaching(reach: float, item: Note) -> Note:
    """A note, ranked by the share of the result that it touches."""
    usual = catalog("notes")[item.code]["severity"]
    return _make(
        item.code, wording(item), INFO if usual == CAUTION and reach < MINOR_REACH else usual
    )


def wording(item: Note) -> Text:
    return item._wording or Text((item.message,), (item.message_fr,))


def note_to_json(item: Note) -> dict[str, Any]:
    stored = {**item._asdict(), "severity": item.severity}
    return stored | ({"wording": wording(item).to_json()} if item.settings else {})


def note_from_json(stored: Mapping[str, Any]) -> Note:
    plain = Note(stored["code"], stored["message"], stored["message_fr"])
    text = Text.from_json(stored["wording"]) if "wording" in stored else wording(plain)
    return _make(plain.code, text, stored.get("severity", plain.severity))


def _make(code: str, text: Text, severity: str) -> Note:
    item = Note(code, text.render("en", in_python), text.render("fr", in_python))
    item._severity, item._wording = SEVERITIES[SEVERITIES.index(severity)], text
    return item


def is_warning(item: Note) -> bool:
    """Whether a note bears on trust in the result."""
    return item.severity != INFO


def ranked(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Each note once, the gravest first."""
    return tuple(dict.fromkeys(sorted(notes, key=lambda item: SEVERITIES.index(item.severity))))


def warn(notes: Iterable[Note], lang: str = "en") -> None:
    """Raise a Python warning for each note that is more than information."""
    for item in filter(is_warning, ranked(notes)):
        warnings.warn(
            f"[{item.code}] {item.text(lang)}", SurvlawsWarning, stacklevel=_callers_level()
        )


def _callers_level() -> int:
    """How far up the stack the first line outside the package is, as `warnings.warn` counts."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").startswith("survlaws."):
        frame, level = frame.f_back, level + 1
    return level


@contextmanager
def quiet(codes: Iterable[str] = (".*",)) -> Iterator[None]:
    """Hold back our warnings, or some, for callers that pass on the results' notes themselves."""
    with warnings.catch_warnings():
        for code in codes:
            warnings.filterwarnings("ignore", rf"\[{code}\]", SurvlawsWarning)
        yield


def remarks(notes: Iterable[Note], lang: str = "en") -> list[str]:
    """A line for each note, the gravest first."""
    return [f"{gravity(item, lang)} [{item.code}] {item.text(lang)}" for item in ranked(notes)]


def gravity(item: Note, lang: str) -> str:
    return IN_FRENCH[item.severity] if lang == "fr" else item.severity
