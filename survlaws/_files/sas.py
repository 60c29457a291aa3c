"""SAS data sets. pyreadstat gives the rows that are not deleted; text and dates are read here."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survlaws._base.errors import refusal
from survlaws._files import limits, text
from survlaws._files.access import damaged, opened

# Where the header declares the encoding, and the code of Latin-1, which gives back every byte.
_ENCODING_BYTE, _LATIN_1 = 70, 29
_ORIGIN = np.datetime64("1960-01-01")
_FARTHEST_SECONDS = 1e12  # about 30,000 years, which is beyond SAS's own calendar
# The formats, less their width, that show a count of days, and those that show a count of seconds.
_OF_DAYS = re.compile(
    r"DATE|DAY|DOWNAME|JULDAY|JULIAN|MINGUO|MONNAME|MONTH|MONYY|NENGO|QTRR?|WEEKDAY|WEEK[UVW]"
    r"|(WEEK|WORD)DAT[EX]|YEAR|YYMON|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?"
    r"|([BE]|IS)8601DA|NLDATE\w*|(EUR|FRA|FRS)DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)"
)
_OF_SECONDS = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|TOD|DT(DATE|MONYY|WKDATX|YEAR|YYQC)"
    r"|([BE]|IS)8601(D[NTXZ]|LX)|NLDATM\w*|(EUR|FRA|FRS)DFDT"
)


def read_sas(path: Path, encoding: str | None) -> pd.DataFrame:
    """Read a SAS data set, in the encoding given, or else declared, or else detected."""
    limits.check_limit(path.stat().st_size, limits.UNPACKED_BYTES, "sas-too-large")
    with opened(path) as file:
        content = io.BytesIO(file.read())
    with damaged("damaged-sas"), content:
        encoding = encoding or _declared_encoding(content)
        content.seek(_ENCODING_BYTE)
        content.write(bytes([_LATIN_1]))
        _check_size(content)
        frame, about = _parse(content)
        texts = [name for name, kind in about.readstat_variable_types.items() if kind == "string"]
        encoding = encoding or _shown_encoding(frame, texts)
        columns = [
            _as_text(column, encoding)
            if name in texts
            else _as_dates(column, about.original_variable_types[name] or "")
            for name, column in frame.items()
        ]
        names = [_decoded(name, encoding) for name in frame.columns]
        return pd.DataFrame(dict(zip(names, columns, strict=True)))


def _parse(content: io.BytesIO, *, header_only: bool = False) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    content.seek(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame, about = pyreadstat.read_sas7bdat(
            content, metadataonly=header_only, disable_datetime_conversion=True
        )
    return frame, about


def _check_size(content: io.BytesIO) -> None:
    """Check the rows that the header announces: pyreadstat makes room for them all at once."""
    about = _parse(content, header_only=True)[1]
    rows = about.number_rows or 0
    if not about.number_columns or rows > content.seek(0, io.SEEK_END):
        raise ValueError(f"{rows} × {about.number_columns}")
    limits.check_limit(about.number_columns, limits.COLUMNS, "too-many-columns")
    limits.check_limit(8 * rows * about.number_columns, limits.UNPACKED_BYTES, "sas-too-large")


def _declared_encoding(content: io.BytesIO) -> str | None:
    """The encoding that the header declares.

    It is None if there is no code, if the code is unknown, or if the column names cannot be decoded
    with it.
    """
    import pyreadstat

    content.seek(_ENCODING_BYTE)
    if content.read(1) == b"\0":
        return None
    try:
        return str(_parse(content, header_only=True)[1].file_encoding)
    except (pyreadstat.ReadstatError, UnicodeError):
        return None


def _shown_encoding(frame: pd.DataFrame, texts: list[str]) -> str:
    cells = (cell for name in texts for cell in frame[name].dropna().unique())
    return text.detect_encoding(["\n".join([*frame.columns, *cells, ""]).encode("latin-1")])


def _decoded(cell: str, encoding: str) -> str:
    try:
        return cell.encode("latin-1").decode(encoding)
    except LookupError as error:
        raise refusal("unknown-encoding", name=encoding) from error
    except UnicodeError as error:
        raise refusal("wrong-encoding", name=encoding) from error


def _as_text(column: pd.Series, encoding: str) -> pd.Series:
    """Decode a column of text. Blanks, which are SAS's missing text, become NaN."""
    codes, cells = pd.factorize(column)
    decoded = [_decoded(cell, encoding) or np.nan for cell in cells]
    return pd.Series(np.array([*decoded, np.nan], dtype=object)[codes], dtype=object)


def _as_dates(column: pd.Series, sas_format: str) -> pd.Series:
    """Numbers as dates if their format shows dates, in units that reach the years 1 and 9999."""
    name = sas_format.upper().rstrip("0123456789.")
    if _OF_DAYS.fullmatch(name):
        counts, seconds = np.floor(column.to_numpy(float)), 86_400
    elif _OF_SECONDS.fullmatch(name):
        counts, seconds = column.to_numpy(float), 1
    else:
        return column
    if (np.abs(counts) > _FARTHEST_SECONDS / seconds).any():
        return column
    return pd.Series(_ORIGIN + np.round(1000 * seconds * counts).astype("timedelta64[ms]"))
