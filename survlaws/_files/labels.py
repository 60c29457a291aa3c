"""Compare headers and labels whatever their case, accents, spacing and small words."""

import contextlib
import re
import unicodedata
from typing import Any

import pandas as pd

_SMALL_WORDS = frozenset(
    ("a", "at", "au", "d", "de", "des", "du", "en", "l", "la", "le", "of", "the")
)
_EMPTY = frozenset(
    ("", "na", "n/a", "nan", "nat", "null", "none", "\\n", "<na>", ".", "-", "–", "—")
)
# What a formula with no stored value reads as.
NOT_COMPUTED = "#FORMULA!"
_ERROR = re.compile(r"#(N/[AD]|[A-Z_]+[!?]|DIV/0!|GETTING_DATA)", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))


def tidy(value: Any) -> str:
    """A cell as text, without padding, invisible marks or Excel's guards."""
    if not isinstance(value, str):
        if value is None or value is pd.NA or value != value:
            return ""
        if isinstance(value, bytes):
            return tidy(value.decode("latin-1"))
        return str(int(value) if isinstance(value, float) and value.is_integer() else value)
    text = value.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text[:1] == "'" and text[1:2] in tuple("=+-@0123456789") else text


def is_empty(text: str) -> bool:
    return text.lower() in _EMPTY


def is_error(text: str) -> bool:
    """Whether a cell is a spreadsheet's error, such as ``#N/A``: neither a value nor a blank."""
    return bool(_ERROR.fullmatch(text))


def plain(value: Any) -> str:
    """Lower case without accents. UTF-8 that was once misread as Windows-1252 is mended."""
    text = tidy(value)
    if not text.isascii():
        with contextlib.suppress(UnicodeError):
            text = text.encode("cp1252").decode()
        text = "".join(
            c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
        )
    return text.lower()


def words(value: Any) -> list[str]:
    return [word for word in re.findall(r"[^\W_]+", plain(value)) if word not in _SMALL_WORDS]


def key(value: Any) -> str:
    """What two spellings of one label have in common."""
    return "".join(words(value)) or plain(value)
