"""The error and the warning that users meet, and the checks on parameters that raise them."""

import math
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

from survlaws._base.messages import Setting, Text, catalog, compose, in_python

OLDEST_AGE = 120
# What a check is about: the name of a setting, or words in both languages.
Subject = str | Text


class SurvlawsError(ValueError):
    """An error that the user can mend. Its message gives the cause and the remedy.

    Attributes
    ----------
    code : str
        A stable name for the kind of error.
    severity : str
        Always ``void``: there is no result.
    settings : tuple of str
        The settings that the message names.

    Examples
    --------
    >>> from survlaws import SurvlawsError, load_reference
    >>> try:
    ...     load_reference("bcac1900")
    ... except SurvlawsError as error:
    ...     print(error.code, error.settings, str(error)[:26], error.text("fr")[:23], sep="; ")
    not-a-choice; ('name',); name must be one of 'bcac2; name doit valoir 'bcac2
    """

    code = "error"
    severity = "void"
    _wording: Text | None = None

    @property
    def settings(self) -> tuple[str, ...]:
        """The settings that the message names."""
        return cause_of(self).settings

    def text(self, lang: str) -> str:
        """The message in ``en`` or ``fr``."""
        return cause_of(self).render(lang)


def refusal(code: str, /, **values: Any) -> SurvlawsError:
    """The error of that code in ``texts/errors_*.toml``, with its fields filled in."""
    entry = catalog("errors")[code]
    return _make(code, compose(entry["en"], entry["fr"], **values))


def located(where: str | Text, error: SurvlawsError) -> SurvlawsError:
    """An error, prefixed with the file or sheet that it is about."""
    return _make(error.code, cause_of(error).about(where))


def cause_of(error: SurvlawsError) -> Text:
    """An error's message, to put inside another."""
    return error._wording or Text((str(error),), (str(error),))


def _make(code: str, text: Text) -> SurvlawsError:
    error = SurvlawsError(text.render("en", in_python))
    error.code, error._wording = code, text
    return error


class SurvlawsWarning(UserWarning):
    """A result was produced, but something bears on how far it can be trusted.

    Examples
    --------
    >>> import warnings
    >>> from survlaws import SurvlawsWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", SurvlawsWarning)  # stop rather than go on
    """


def listing(items: Iterable[object], most: int = 8, *, quote: bool = True) -> str:
    """The first few items, for a message."""
    every = list(items)
    texts = [text if len(text) <= 60 else f"{text[:57]}..." for text in map(str, every[:most])]
    shown = ", ".join(repr(text) if quote else text for text in texts)
    return shown + (f", ... (+{len(every) - most})" if len(every) > most else "")


def check_choice(name: Subject, value: object, allowed: Collection[str]) -> str:
    """Return `value` if it is one of `allowed`."""
    if not isinstance(value, str) or value not in allowed:
        raise refusal("not-a-choice", name=named(name), allowed=listing(allowed, 20), value=value)
    return value


def check_number(
    name: Subject, value: Any, low: float = -math.inf, high: float = math.inf
) -> float:
    """Return `value` as a float if it is finite and within ``[low, high]``."""
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not (is_number and low <= value <= high):
        raise refusal("not-a-number", name=named(name), span=_span(low, high), value=value)
    return float(value)


def check_whole(name: Subject, value: Any, low: int = 0, high: float = math.inf) -> int:
    """Return `value` as an int if it is whole and within ``[low, high]``."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not (is_whole and low <= value <= high):
        raise refusal("not-whole", name=named(name), span=_span(low, high), value=value)
    return int(value)


def check_ages(ages: Any, name: Subject = "ages") -> tuple[int, int]:
    """Return an inclusive range of ages."""
    if not isinstance(ages, tuple | list) or len(ages) != 2:
        raise refusal("not-a-span", name=named(name), value=ages)
    start = compose("The first of {name}", "Le début de {name}", name=named(name))
    end = compose("The last of {name}", "La fin de {name}", name=named(name))
    first = check_whole(start, ages[0], 0, OLDEST_AGE)
    return first, check_whole(end, ages[1], first, OLDEST_AGE)


def named(name: Subject) -> Setting | Text:
    return Setting(name) if isinstance(name, str) else name


def _span(low: float, high: float) -> Text | str:
    if high < math.inf:
        return compose(" from {low:g} to {high:g}", " de {low:g} à {high:g}", low=low, high=high)
    return (
        compose(" of at least {low:g}", " d'au moins {low:g}", low=low) if low > -math.inf else ""
    )


@contextmanager
def speaking(lang: object) -> Iterator[None]:
    """Let errors raised meanwhile print in a language."""
    try:
        yield
    except SurvlawsError as error:
        error.args = (error.text(str(lang)),)
        raise
