"""Messages as data: a text in both languages, with the settings it names left unspelled.

A template holds ``{fields}``, as for `str.format`, and ``<<settings>>``:

====================================  ================================  =========================
template                              in Python                         on the command line
====================================  ================================  =========================
``<<last_day>>``                      ``last_day``                      ``--to``
``<<dates={order}>>``                 ``dates="dmy"``                   ``--dates dmy``
``<<ignore_entry=True>>``             ``ignore_entry=True``             ``--ignore-entry``
``<<columns.onset=HEADER>>``          ``columns={"onset": HEADER}``     ``--column onset=HEADER``
====================================  ================================  =========================

A value in capitals stands for one that the user must supply. Text in ``[[double brackets]]`` is
for those who type code or commands. ``{role:@columns}`` gives a setting's keys or values by their
titles.
"""

import json
import math
import re
import string
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass
from functools import cache, lru_cache
from importlib.resources import files
from numbers import Integral, Real
from typing import Any

from survlaws._base.causes import describe


@dataclass(frozen=True)
class Setting:
    """A setting by its name in ``settings.toml``, with a key if it is a mapping, and a value."""

    name: str
    key: str | None = None
    value: str | int | None = None
    is_placeholder: bool = False


Part = str | Setting
# The name of a `Setting` whose value is a text in double brackets.
ASIDE = ""
# How a front end writes a setting, in a language.
Spelling = Callable[[Setting, str], str]

# Remedies that are a command or a call of their own.
AS_COMMANDS = {
    "fetch": "survlaws fetch {}",
    "convert": "survlaws table show FILE ... --out NEW.csv",
}
_CALLS = {"fetch": "fetch({})", "convert": "read_table(path, ...)"}
# Settings that SpellBuilder names otherwise.
_IN_BUILDER = {"first_day": "window", "last_day": "window", "ignore_entry": "use_entry=False"}


def in_python(setting: Setting, lang: str = "en") -> str:
    """A setting as a keyword argument."""
    value = setting.value
    if setting.name == ASIDE:
        return str(value)
    if isinstance(value, str) and not setting.is_placeholder:
        value = json.dumps(value, ensure_ascii=False)
    if setting.name in _CALLS:
        return _CALLS[setting.name].format(value)
    if setting.key is not None:
        value = f"{{{json.dumps(setting.key, ensure_ascii=False)}: {value}}}"
    text = setting.name if value is None else f"{setting.name}={value}"
    if setting.name in _IN_BUILDER:
        text += f" ({'dans' if lang == 'fr' else 'in'} SpellBuilder, {_IN_BUILDER[setting.name]})"
    return text


_FRONT_END: ContextVar[Spelling] = ContextVar("spelling", default=in_python)


@contextmanager
def spelled(spell: Spelling) -> Iterator[None]:
    """Write settings a front end's way, in every text that is rendered meanwhile."""
    token = _FRONT_END.set(spell)
    try:
        yield
    finally:
        _FRONT_END.reset(token)


@dataclass(frozen=True)
class Text:
    """Words and settings, in English and in French."""

    en: tuple[Part, ...]
    fr: tuple[Part, ...]

    def render(self, lang: str = "en", spell: Spelling | None = None) -> str:
        parts, spell = self.fr if lang == "fr" else self.en, spell or _FRONT_END.get()
        return "".join(part if isinstance(part, str) else spell(part, lang) for part in parts)

    @property
    def settings(self) -> tuple[str, ...]:
        """The names of the settings that the text offers as remedies."""
        return tuple(dict.fromkeys(part.name for part in self.remedies))

    @property
    def remedies(self) -> list[Setting]:
        return [part for part in self.en if isinstance(part, Setting) and part.name != ASIDE]

    def about(self, subject: "str | Text") -> "Text":
        """The same text, prefixed with what it is about."""
        return compose("{subject}: {text}", "{subject} : {text}", subject=subject, text=self)

    def to_json(self) -> dict[str, list[Any]]:
        return {
            lang: [part if isinstance(part, str) else asdict(part) for part in parts]
            for lang, parts in (("en", self.en), ("fr", self.fr))
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, list[Any]]) -> "Text":
        english, french = (
            tuple(part if isinstance(part, str) else Setting(**part) for part in stored[lang])
            for lang in ("en", "fr")
        )
        return cls(english, french)


def compose(english: str, french: str, /, **values: Any) -> Text:
    """Fill in two templates. A value may be a `Text` or a `Setting`; any other stays as it is."""
    return Text(_parts(english, "en", values), _parts(french, "fr", values))


@cache
def catalog(kind: str) -> dict[str, dict[str, Any]]:
    """The entries, by code, of the files in ``texts/`` whose names start with `kind`."""
    entries: dict[str, dict[str, Any]] = {}
    texts = files("survlaws._base").joinpath("texts")
    for file in sorted(texts.iterdir(), key=lambda file: file.name):
        if file.name.startswith(kind):
            entries |= tomllib.loads(file.read_text(encoding="utf-8"))
    return entries


def format_value(value: Any, spec: str, lang: str) -> str:
    """One value, by Python's format specification. A missing number is a dash."""
    if spec.startswith("@"):
        entry = catalog("settings")[spec[1:]]
        titles = {**entry.get("values", {}), **entry.get("keys", {})}
        return re.sub(r"[\w-]+", lambda m: titles.get(m[0], [m[0]] * 2)[lang == "fr"], str(value))
    if isinstance(value, BaseException):
        return describe(value, lang)
    if lang == "fr" and isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return "/".join(reversed(value.split("-")))
    if not isinstance(value, Real):
        return format(value, spec)
    if math.isnan(value):
        return "–"
    text = format(value, spec)
    if lang == "fr":
        text = text.replace(",", "\u00a0").replace(".", ",").replace("%", "\u00a0%")
    return text


@lru_cache(4096)
def _pieces(template: str, lang: str) -> list[str]:
    """Plain text and markup in turn, with French's unbreakable spaces."""
    if lang == "fr":
        template = re.sub(r" (?=[:;?!»%])|(?<=«) ", "\u00a0", template)
    return re.split(r"(<<.*?>>|\[\[.*?\]\])", template)


def _parts(template: str, lang: str, values: Mapping[str, Any]) -> tuple[Part, ...]:
    parts: list[Part] = []
    for place, piece in enumerate(_pieces(template, lang)):
        own: list[Part] = [] if place % 2 else list(_filled(piece, lang, values))
        if place % 2:
            is_aside = piece.startswith("[[")
            aside = Setting(ASIDE, value=piece[2:-2].format_map(values)) if is_aside else None
            own = [aside or _setting(piece[2:-2], values)]
        for part in own:
            if parts and isinstance(part, str) and isinstance(parts[-1], str):
                parts[-1] += part
            else:
                parts.append(part)
    return tuple(parts)


def _filled(piece: str, lang: str, values: Mapping[str, Any]) -> Iterator[Part]:
    for literal, name, spec, conversion in string.Formatter().parse(piece):
        yield literal
        value = "" if name is None else values[name]
        if isinstance(value, Text):
            yield from value.fr if lang == "fr" else value.en
        elif isinstance(value, Setting):
            yield value
        else:
            yield repr(value) if conversion == "r" else format_value(value, spec or "", lang)


def _setting(piece: str, values: Mapping[str, Any]) -> Setting:
    """The template is split before it is filled in, so users' text cannot change its sense."""
    target, equals, written = piece.partition("=")
    name, dot, key = target.partition(".")
    value: Any = values[written[1:-1]] if written.startswith("{") else written
    if written in ("True", "False") or written.isdecimal():
        value = int(written) if written.isdecimal() else written == "True"
    elif not isinstance(value, bool):
        value = int(value) if isinstance(value, Integral) else str(value)
    return Setting(
        name.format_map(values),
        key.format_map(values) if dot else None,
        value if equals else None,
        written.isupper(),
    )
