"""SAS data sets."""

import warnings
from pathlib import Path

import pandas as pd

from survlaws._base.errors import refusal
from survlaws._files import limits, text
from survlaws._files.access import damaged, opened

_ENCODING_BYTE = 70


def read_sas(path: Path, encoding: str | None) -> pd.DataFrame:
    """In the encoding given, else the one declared, else the one that its text shows."""
    limits.check_limit(path.stat().st_size, limits.UNPACKED_BYTES, "sas-too-large")
    if encoding is not None:
        try:
            "".encode(encoding)
        except LookupError as error:
            raise refusal("unknown-encoding", name=encoding) from error
    with damaged("damaged-sas"):
        if encoding is not None or _declares_its_encoding(path):
            return _read(path, encoding or "infer")
        frame = _read(path, "latin-1")
        cells = (cell for _, column in frame.items() for cell in column.unique())
        texts = [cell for cell in (*frame.columns, *cells) if isinstance(cell, str)]
        sample = "\n".join([*texts, ""]).encode("latin-1")
        return frame if sample.isascii() else _read(path, text.detect_encoding([sample]))


def _declares_its_encoding(path: Path) -> bool:
    """By a code that pandas knows. Some of its versions take 0, or any other, for Latin text."""
    with opened(path) as file:
        if file.read(_ENCODING_BYTE + 1)[_ENCODING_BYTE:] == b"\0":
            return False
    with (
        opened(path) as file,
        pd.read_sas(file, format="sas7bdat", encoding="latin-1", iterator=True) as reader,
    ):
        return not reader.inferred_encoding.startswith("unknown")


def _read(path: Path, encoding: str) -> pd.DataFrame:
    with opened(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return pd.read_sas(file, format="sas7bdat", encoding=encoding).rename(columns=str)
        except UnicodeDecodeError as error:
            raise refusal("wrong-encoding", name=error.encoding) from error
