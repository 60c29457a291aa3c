"""Settings in plain words, for those who type neither options nor Python."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial

from survlaws._base.declarations import declared, is_declared
from survlaws._base.language import Language
from survlaws._base.messages import ASIDE, Setting, spelled


def caption(name: str, say: Language, job: str = "") -> str:
    """A setting's title; empty if it has none."""
    return say(*declared(name, job).title) if is_declared(name) else ""


def choices(name: str, say: Language, part: str = "values") -> dict[str, str]:
    """The titles of a setting's `values`, or of its `keys`."""
    titles = getattr(declared(name), part) if is_declared(name) else {}
    return {value: say(*pair) for value, pair in titles.items()}


def as_control(setting: Setting) -> Setting:
    """A deductible that names a column is, to a reader, that column's role."""
    is_column = setting.name == "deductible" and str(setting.value).startswith("COL")
    return Setting("columns", "deductible") if is_column and setting.is_placeholder else setting


def in_words(setting: Setting, lang: str, job: str = "") -> str:
    """A setting by its title, as the app labels its control."""
    if setting.name == ASIDE:
        return ""
    say, setting = Language(lang), as_control(setting)
    text, values = caption(setting.name, say, job) or setting.name, choices(setting.name, say)
    if setting.key is not None and not (setting.key == "ROLE" and setting.is_placeholder):
        text += " › " + choices(setting.name, say, "keys").get(setting.key, setting.key)
    value = str(setting.value)
    if setting.value is False and not values:
        value = say("no", "non")
    is_stated = setting.value is not None and (setting.value is not True or values)
    if is_stated and not setting.is_placeholder and setting.name != "fetch":
        text = say("{name}: {value}", "{name} : {value}", name=text, value=values.get(value, value))
    return say("“{text}”", "« {text} »", text=text)


def in_plain_words(job: str = "") -> AbstractContextManager[None]:
    return spelled(partial(in_words, job=job))


@contextmanager
def for_readers(lang: str, job: str = "") -> Iterator[None]:
    """Options and parameters are English words, so a French document names settings by title."""
    if lang == "fr":
        with in_plain_words(job):
            yield
    else:
        yield
