"""How the text of an option becomes its value."""

import argparse
from collections.abc import Sequence
from typing import Any

from survlaws._base.declarations import declared


class Default(str):
    """An option's default value, which a file of settings may override."""


def span(text: str) -> list[int]:
    first, _, last = text.replace("-", ":").partition(":")
    if not (first.strip().isdecimal() and last.strip().isdecimal()):
        raise argparse.ArgumentTypeError(f"give FIRST:LAST, such as 20:65, not {text!r}")
    return [int(first), int(last)]


def bands(text: str) -> Any:
    return int(text) if text.isdecimal() else [span(band) for band in text.split(",")]


def per_axis(text: str) -> Any:
    try:
        values = [int(part) if part.isdecimal() else float(part) for part in text.split(",")]
    except ValueError:
        return text
    return values[0] if len(values) == 1 else values


def rate(text: str) -> float:
    try:
        return float(text.replace(",", ".").rstrip("% ")) / (100 if "%" in text else 1)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a rate such as 0.02 or 2%, not {text!r}") from None


def number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number such as 62.75, not {text!r}") from None


def whole_or_text(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdecimal() else text


class Pairs(argparse.Action):
    """Repeated ``KEY=VALUE`` options, as a mapping."""

    def __call__(
        self,
        parser: Any,
        namespace: Any,
        values: str | Sequence[Any] | None,
        option_string: str | None = None,
    ) -> None:
        text = str(values)
        split = text.partition if declared(self.dest).split == "first" else text.rpartition
        key, equals, value = split("=")
        if not equals:
            parser.error(f"{option_string} takes {self.metavar}, not {text!r}")
        setattr(namespace, self.dest, {**getattr(namespace, self.dest, {}), key.strip(): value})


class Names(argparse.Action):
    """Names separated by commas or spaces."""

    def __call__(
        self,
        parser: Any,
        namespace: Any,
        values: str | Sequence[Any] | None,
        option_string: str | None = None,
    ) -> None:
        names = [name.strip() for text in values or () for name in text.split(",")]
        setattr(namespace, self.dest, [*getattr(namespace, self.dest, []), *filter(None, names)])
