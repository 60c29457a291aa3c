"""The error and the warning that users meet, and the checks on parameters that raise them."""

import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

OLDEST_AGE = 120


class SurvlawsError(ValueError):
    """An error that the user can mend. Its message gives the cause and the remedy.

    Examples
    --------
    >>> from survlaws import SurvlawsError, load_reference
    >>> try:
    ...     load_reference("bcac1900")
    ... except SurvlawsError as error:
    ...     print(str(error)[:26])
    name must be one of 'bcac2
    """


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
    texts = [str(item) if len(str(item)) <= 60 else f"{str(item)[:57]}..." for item in items]
    shown = ", ".join(repr(text) if quote else text for text in texts[:most])
    return shown + (f", ... (+{len(texts) - most})" if len(texts) > most else "")


def check_choice(name: str, value: object, allowed: Collection[str]) -> str:
    """Return `value` if it is one of `allowed`."""
    if not isinstance(value, str) or value not in allowed:
        raise SurvlawsError(f"{name} must be one of {listing(allowed, 20)}; got {value!r}.")
    return value


def check_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float if it is finite and within ``[low, high]``."""
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not (is_number and low <= value <= high):
        raise SurvlawsError(f"{name} must be a number{_span(low, high)}; got {value!r}.")
    return float(value)


def check_whole(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """Return `value` as an int if it is whole and within ``[low, high]``."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not (is_whole and low <= value <= high):
        raise SurvlawsError(f"{name} must be a whole number{_span(low, high)}; got {value!r}.")
    return int(value)


def check_ages(ages: Any, name: str = "ages") -> tuple[int, int]:
    """Return an inclusive range of ages."""
    if not isinstance(ages, tuple | list) or len(ages) != 2:
        raise SurvlawsError(f"{name} must be a pair (first, last) such as (20, 65); got {ages!r}.")
    first = check_whole(f"The first of {name}", ages[0], 0, OLDEST_AGE)
    return first, check_whole(f"The last of {name}", ages[1], first, OLDEST_AGE)


def _span(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low:g} to {high:g}"
    return f" of at least {low:g}" if low > -math.inf else ""
